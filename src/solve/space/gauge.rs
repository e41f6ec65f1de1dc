//! Makes the model's expressions ready to be evaluated outside the compiled code.

use super::coefficients::{join, separate};
use super::equations::{Equations, Input};
use super::modes::{Share, blend, comparisons};
use super::powers::{finite_or_expanded, guard};
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Node, Tape, Unary};

pub(crate) struct Gauge {
    /// What it was made from, by which equal gauges are known.
    pub expr: Expr,
    pub tape: Tape,
    pub inputs: Vec<Input>,
    /// What its derivatives and averages are of.
    pub parts: Vec<Gauge>,
    /// The same with its coefficients averaged about each node, if any may be sharp.
    pub averaged: Option<Box<Gauge>>,
}

impl Gauge {
    /// Whether it is the same at all times on a mesh that stands still.
    pub fn is_fixed(&self) -> bool {
        self.inputs
            .iter()
            .all(|input| matches!(input, Input::Position | Input::Ordinate | Input::Parameter(_)))
    }

    /// Whether it depends on no field, but only on position, time and parameters.
    pub fn is_given(&self) -> bool {
        self.inputs
            .iter()
            .all(|input| matches!(input, Input::Position | Input::Time | Input::Parameter(_)))
    }

    /// Whether it has a switch along which the solution may slide.
    pub fn may_slide(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input, Input::Share(_)))
    }
}

pub(crate) struct Gauges<'a> {
    pub equations: &'a mut Equations,
    prescribed: ExprMap<Expr>,
    allowances: ExprMap<Expr>,
    /// The inequalities that the equations switch on.
    switches: Vec<Expr>,
}

impl<'a> Gauges<'a> {
    pub fn new(equations: &'a mut Equations) -> Self {
        let (mut prescribed, mut switches) = (ExprMap::default(), Vec::new());
        if let Some(velocity) = equations.prescribed {
            let gradient = equations.graph.derivative(velocity.value, equations.x);
            prescribed.extend([(velocity.symbol, velocity.value), (velocity.gradient, gradient)]);
        }
        for expr in comparisons(equations) {
            let graph = &mut equations.graph;
            match graph.node(expr) {
                Node::Unary(Unary::Sign, a) => switches.extend(
                    [[Expr::ZERO, a], [a, Expr::ZERO]]
                        .map(|[a, b]| graph.binary(Binary::Less, a, b)),
                ),
                _ => switches.push(expr),
            }
        }
        Gauges { allowances: equations.allowances(), equations, prescribed, switches }
    }

    /// The value at each node, just as written.
    pub fn plain(&mut self, expr: Expr) -> Gauge {
        let expr = self.equations.centred(expr);
        self.with_parts(expr, ExprMap::default(), Vec::new())
    }

    /// Likewise, but a switch that the solution slides along holds for its share of the time.
    pub fn pointwise(&mut self, expr: Expr) -> Gauge {
        let expr = self.equations.centred(expr);
        let (blended, inputs) = self.with_shares(expr);
        self.with_parts(blended, inputs, Vec::new())
    }

    /// For a profile whose total matters.
    pub fn conserving(&mut self, expr: Expr) -> Gauge {
        let expr = self.equations.centred(expr);
        let averaged = separate(self.equations, expr).map(|separated| {
            let (mut averages, mut coefficients) = (ExprMap::default(), Vec::new());
            let joined = join(&mut self.equations.graph, &separated, |graph, coefficient| {
                let symbol = graph.symbol("average");
                averages.insert(symbol, Input::Average(coefficients.len()));
                coefficients.push(coefficient);
                symbol
            });
            let parts =
                coefficients.into_iter().map(|coefficient| self.plain(coefficient)).collect();
            let (blended, shares) = self.with_shares(joined);
            averages.extend(shares);
            Box::new(self.with_parts(blended, averages, parts))
        });
        Gauge { averaged, ..self.pointwise(expr) }
    }

    fn with_shares(&mut self, expr: Expr) -> (Expr, ExprMap<Input>) {
        let mut inputs = ExprMap::default();
        if self.switches.is_empty() {
            return (expr, inputs);
        }
        let share_of = |graph: &mut Graph, comparison, rewritten| {
            self.switches.contains(&comparison).then(|| {
                let share = graph.symbol("share");
                inputs.insert(share, Input::Share(comparison));
                let is_partial = graph.binary(Binary::LessEqual, Expr::ZERO, share);
                Share { value: graph.choose(is_partial, share, rewritten), is_partial }
            })
        };
        (blend(&mut self.equations.graph, expr, share_of), inputs)
    }

    fn with_parts(&mut self, expr: Expr, mut own: ExprMap<Input>, mut parts: Vec<Gauge>) -> Gauge {
        let derivatives = self.equations.derivatives_in(&[expr]);
        for derivative in &derivatives {
            own.insert(
                derivative.symbol,
                [Input::Derivative, Input::DerivativeY][derivative.axis](parts.len()),
            );
            parts.push(self.plain(derivative.of));
        }
        let graph = &mut self.equations.graph;
        let safe = finite_or_expanded(graph, &derivatives);
        let value = graph.substitute(expr, &safe);
        let value = graph.substitute(value, &self.prescribed);
        let guarded = guard(graph, &[value], &self.allowances);
        let tape = Tape::new(graph, &guarded);
        let input = |symbol| *own.get(symbol).unwrap_or_else(|| &self.equations.inputs[symbol]);
        Gauge {
            expr,
            inputs: tape.inputs().iter().map(input).collect(),
            tape,
            parts,
            averaged: None,
        }
    }
}
