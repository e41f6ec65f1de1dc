//! Evaluates the model's expressions at nodes, for initial values, events, outputs and messages.

use crate::compile::Pair;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{MeasureKind, Model};
use crate::solve::linear::layout::Layout;
use crate::solve::space::equations::Equations;
use crate::solve::space::line::mesh::Mesh;
use crate::solve::space::powers::guard;
use crate::symbolic::{Expr, ExprMap, Tape};
use std::ops::Range;

/// Nodes evaluated at once: enough to hide the interpreter's overhead, few enough to stay in cache.
const BATCH: usize = 256;
/// A position within this share of an element from a node is that node.
const ON_NODE: f64 = 1e-9;

#[derive(Clone, Copy)]
enum Input {
    Position,
    Time,
    Parameter(usize),
    Value(usize),
    Gradient(usize),
    Allowance(usize),
    Measure(usize),
    Noise(usize),
    /// A field's value at an equilibrium that was searched for.
    Found(usize),
}

/// An expression of the model, ready to be evaluated.
pub(crate) struct Sampled {
    tape: Tape,
    inputs: Vec<Input>,
}

/// Turns the model's expressions into [`Sampled`] ones.
pub(crate) struct Preparer<'a> {
    equations: &'a mut Equations,
    inputs: ExprMap<Input>,
    prescribed: ExprMap<Expr>,
    allowances: ExprMap<Expr>,
}

impl<'a> Preparer<'a> {
    pub fn new(model: &Model, equations: &'a mut Equations) -> Self {
        let mut inputs: ExprMap<Input> =
            [(model.x, Input::Position), (model.t, Input::Time)].into_iter().collect();
        inputs.extend(
            model.parameters.iter().enumerate().map(|(i, p)| (p.symbol, Input::Parameter(i))),
        );
        inputs
            .extend(model.measures.iter().enumerate().map(|(i, m)| (m.symbol, Input::Measure(i))));
        inputs.extend(model.noises.iter().enumerate().map(|(i, n)| (n.symbol, Input::Noise(i))));
        inputs.extend(model.found_values.iter().map(|&(f, symbol)| (symbol, Input::Found(f))));
        for (slot, unknown) in equations.unknowns.iter().enumerate() {
            inputs.insert(unknown.symbol, Input::Value(slot));
            inputs.insert(unknown.gradient, Input::Gradient(slot));
            inputs.insert(unknown.allowance, Input::Allowance(slot));
        }
        let mut prescribed = ExprMap::default();
        if let Some(velocity) = equations.prescribed {
            prescribed.insert(velocity.symbol, velocity.value);
            prescribed
                .insert(velocity.gradient, equations.graph.derivative(velocity.value, model.x));
        }
        Preparer { allowances: equations.allowances(), equations, inputs, prescribed }
    }

    pub fn prepare(&mut self, expr: Expr) -> Sampled {
        let graph = &mut self.equations.graph;
        let expr = graph.substitute(expr, &self.prescribed);
        let guarded = guard(graph, &[expr], &self.allowances);
        let tape = Tape::new(graph, &guarded);
        Sampled { inputs: tape.inputs().iter().map(|input| self.inputs[input]).collect(), tape }
    }

    /// The profile and the argument of each of the model's measures.
    pub fn measures(&mut self, model: &Model) -> Vec<[Sampled; 2]> {
        let argument = |kind| match kind {
            MeasureKind::At { start: argument } | MeasureKind::Crossing { level: argument } => {
                argument
            }
            _ => Expr::ZERO,
        };
        model
            .measures
            .iter()
            .map(|m| [m.profile, argument(m.kind)].map(|expr| self.prepare(expr)))
            .collect()
    }
}

/// The solution at one time.
#[derive(Clone, Copy)]
pub(crate) struct Moment<'a> {
    pub t: f64,
    pub state: &'a [Pair],
    pub allowances: &'a [f64],
}

pub(crate) struct Probe<'a> {
    pub model: &'a Model,
    pub equations: &'a Equations,
    pub layout: Layout,
    pub mesh: Mesh,
    parameters: &'a [f64],
    measures: &'a [[Sampled; 2]],
    /// The measures taken so far of the present moment.
    measured: Vec<Option<f64>>,
    /// The seed of each call of `noise`, and how many times new noise has been drawn.
    seeds: Vec<u64>,
    pub draws: u64,
    /// By field, if the initial values need them: those of the first equilibrium.
    pub found: Vec<f64>,
    work: Vec<f64>,
    values: Vec<f64>,
}

/// SplitMix64's finalizer. Noise is a hash, not a stream, so that it never depends on the order of use.
fn mix(mut bits: u64) -> u64 {
    bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

impl<'a> Probe<'a> {
    pub fn new(
        model: &'a Model,
        equations: &'a Equations,
        measures: &'a [[Sampled; 2]],
        mesh: Mesh,
        parameters: &'a [f64],
    ) -> Self {
        let bound = model.bind_parameters(parameters);
        let seeds = model
            .noises
            .iter()
            .map(|noise| mix(model.graph.evaluate(noise.seed, &bound).to_bits()));
        Probe {
            model,
            equations,
            layout: mesh.layout,
            mesh,
            parameters,
            measures,
            measured: vec![None; model.measures.len()],
            seeds: seeds.collect(),
            draws: 0,
            found: Vec::new(),
            work: Vec::new(),
            values: Vec::new(),
        }
    }

    /// To be called whenever the moment differs from the last one sampled.
    pub fn forget_measures(&mut self) {
        self.measured.fill(None);
    }

    /// Whether a `crossing` that this expression uses found none.
    pub fn lacks_crossing(&self, sampled: &Sampled) -> bool {
        sampled.inputs.iter().any(|&input| match input {
            Input::Measure(index) if self.measured[index].is_some_and(f64::is_nan) => {
                matches!(self.model.measures[index].kind, MeasureKind::Crossing { .. })
                    || self.measures[index].iter().any(|part| self.lacks_crossing(part))
            }
            _ => false,
        })
    }

    pub fn position(&self, state: &[Pair], node: usize) -> f64 {
        let moved =
            self.equations.displacement.map_or(0.0, |slot| self.layout.get(state, node, slot));
        self.mesh.origin(node) + moved
    }

    /// Second order: central, and at a closed end from a parabola through three nodes.
    fn gradient(&self, state: &[Pair], node: usize, slot: usize) -> f64 {
        let n = self.layout.elements;
        let element = |e: usize| {
            let rise = self.layout.get(state, e + 1, slot) - self.layout.get(state, e, slot);
            (rise, self.position(state, e + 1) - self.position(state, e))
        };
        if self.equations.periodic || 0 < node && node < n {
            let (left, right) = (element((node + n - 1) % n), element(node % n));
            return (left.0 + right.0) / (left.1 + right.1);
        }
        let (near, far) =
            if node == 0 { (element(0), element(1)) } else { (element(n - 1), element(n - 2)) };
        near.0 / near.1 + (near.0 / near.1 - far.0 / far.1) * near.1 / (near.1 + far.1)
    }

    fn fill(&self, input: Input, moment: Moment, first: usize, values: &mut [f64]) {
        let mut each = |value: &dyn Fn(usize) -> f64| {
            values.iter_mut().zip(first..).for_each(|(to, node)| *to = value(node))
        };
        match input {
            Input::Position => each(&|node| self.position(moment.state, node)),
            Input::Value(slot) => each(&|node| self.layout.get(moment.state, node, slot)),
            Input::Gradient(slot) => each(&|node| self.gradient(moment.state, node, slot)),
            Input::Noise(index) => each(&|node| {
                let bits = mix(mix(self.seeds[index] ^ self.draws) ^ node as u64);
                (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
            }),
            Input::Found(field) => values.fill(self.found[field]),
            Input::Time => values.fill(moment.t),
            Input::Parameter(index) => values.fill(self.parameters[index]),
            Input::Allowance(slot) => values.fill(moment.allowances[slot]),
            Input::Measure(index) => values.fill(self.measured[index].unwrap_or(f64::NAN)),
        }
    }

    /// The expression at each of `nodes`.
    fn at_nodes(
        &mut self,
        sampled: &Sampled,
        moment: Moment,
        nodes: Range<usize>,
    ) -> Result<&[f64]> {
        for &input in &sampled.inputs {
            if let Input::Measure(index) = input
                && self.measured[index].is_none()
            {
                self.measured[index] = Some(self.measure(index, moment)?);
            }
        }
        let (mut work, mut values) =
            (std::mem::take(&mut self.work), std::mem::take(&mut self.values));
        values.clear();
        for first in nodes.clone().step_by(BATCH) {
            let fill = |input: usize, column: &mut [f64]| {
                self.fill(sampled.inputs[input], moment, first, column)
            };
            values.extend(sampled.tape.run_many(&mut work, BATCH.min(nodes.end - first), fill));
        }
        (self.work, self.values) = (work, values);
        Ok(&self.values)
    }

    pub fn profile(&mut self, sampled: &Sampled, moment: Moment) -> Result<&[f64]> {
        self.at_nodes(sampled, moment, 0..self.layout.nodes())
    }

    pub fn at_node(&mut self, sampled: &Sampled, moment: Moment, node: usize) -> Result<f64> {
        Ok(self.at_nodes(sampled, moment, node..node + 1)?[0])
    }

    fn measure(&mut self, index: usize, moment: Moment) -> Result<f64> {
        let ([profile, argument], kind) = (&self.measures[index], self.model.measures[index].kind);
        let argument = self.at_node(argument, moment, 0)?;
        if let MeasureKind::At { .. } = kind {
            return self.at_material_point(index, moment, argument);
        }
        self.profile(profile, moment)?;
        let (values, n) = (&self.values, self.layout.elements);
        let x = |node| self.position(moment.state, node);
        let integral =
            || (0..n).map(|e| (values[e] + values[e + 1]) * (x(e + 1) - x(e))).sum::<f64>() / 2.0;
        Ok(match kind {
            _ if values.iter().any(|value| value.is_nan()) => f64::NAN,
            MeasureKind::Integral => integral(),
            MeasureKind::Mean => integral() / (x(n) - x(0)),
            MeasureKind::Minimum => values.iter().copied().fold(f64::INFINITY, f64::min),
            MeasureKind::Maximum => values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            _ => {
                // Reaching the level counts as passing it, but lying along it does not.
                let side = |node: usize| values[node].partial_cmp(&argument);
                (0..n).find(|&e| side(e) != side(e + 1)).map_or(f64::NAN, |e| {
                    x(e) + (x(e + 1) - x(e)) * (argument - values[e]) / (values[e + 1] - values[e])
                })
            }
        })
    }

    fn at_material_point(&mut self, index: usize, moment: Moment, start: f64) -> Result<f64> {
        let ([left, right], n) = (self.mesh.domain, self.layout.elements as f64);
        let place = (start - left) / (right - left) * n;
        let profile = &self.measures[index][0];
        if place.is_nan() {
            return Ok(f64::NAN);
        }
        if !(-ON_NODE..=n + ON_NODE).contains(&place) {
            let error = Diagnostic::error(format!(
                "`at` asks for the point {start}, which is outside the domain"
            ));
            let label = format!("the tissue began from {left} to {right}");
            return Err(error.at(&self.model.measures[index].span, label).into());
        }
        if (place - place.round()).abs() <= ON_NODE {
            return self.at_node(profile, moment, place.round() as usize);
        }
        let values = self.at_nodes(profile, moment, place as usize..place as usize + 2)?;
        Ok(values[0] + place.fract() * (values[1] - values[0]))
    }
}
