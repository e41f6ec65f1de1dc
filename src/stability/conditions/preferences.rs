//! Which parameter a condition should be solved for.

use crate::model::Model;
use crate::symbolic::{Binary, Expr, ExprMap, ExprSet, Graph, Node, Unary};

/// Which parameters a reader would rather see on the left.
pub(crate) struct Preferences<'a> {
    /// Those that scale a whole term, such as a rate constant.
    multipliers: ExprSet,
    /// Those in the equilibrium's values, which describe the state rather than act on it.
    in_state: Vec<Expr>,
    pub(super) parameters: ExprSet,
    pub(super) definitions: &'a ExprMap<Expr>,
}

impl<'a> Preferences<'a> {
    pub fn new(
        model: &Model,
        state: &[Expr],
        graph: &Graph,
        definitions: &'a ExprMap<Expr>,
    ) -> Self {
        let multipliers = multipliers(model, graph);
        let parameters = model.parameters.iter().map(|parameter| parameter.symbol).collect();
        Preferences { multipliers, in_state: graph.symbols_in(state), parameters, definitions }
    }

    /// The smaller, the more natural it is to solve for this parameter.
    pub(super) fn rank(&self, parameter: Expr) -> (bool, [bool; 2]) {
        let Preferences { multipliers, in_state, definitions, .. } = self;
        (
            definitions.contains_key(&parameter),
            [in_state.contains(&parameter), !multipliers.contains(&parameter)],
        )
    }
}

/// Each term, and whatever it is a multiple of.
fn multipliers(model: &Model, graph: &Graph) -> ExprSet {
    let mut multipliers = ExprSet::default();
    let mut pending: Vec<Expr> = model.terms.iter().map(|term| term.value).collect();
    while let Some(expr) = pending.pop() {
        match graph.node(expr) {
            _ if !multipliers.insert(expr) => {}
            Node::Binary(Binary::Mul, a, b) => pending.extend([a, b]),
            Node::Binary(Binary::Div, a, _) | Node::Unary(Unary::Neg, a) => pending.push(a),
            _ => {}
        }
    }
    multipliers
}
