//! Looks for steady states by Newton's method from many starts. It may miss some.
//!
//! Each start holds some species at zero, and moves the others in their logarithms.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use super::steady_state::Uniform;
use super::system::is_unsigned;
use crate::model::Model;
use crate::symbolic::{Expr, Graph, Tape};

/// The starts times the square of the fields is kept near this, within [`STARTS`].
const WORK: usize = 30_000;
const STARTS: [usize; 2] = [40, 600];
const MAX_STEPS: usize = 50;
/// The decades around a field's own scale from which a start is drawn, each in turn.
const SPREADS: [f64; 4] = [0.3, 1.5, 3.0, 6.0];
/// The longest step, as a change in a logarithm.
const MAX_STEP: f64 = 1.5;
/// It keeps a step finite where the equations leave a direction free.
const DAMPING: f64 = 1e-14;
const CONVERGED: f64 = 1e-7;
/// A value this small beside its field's scale is tried at zero.
const ROUNDING: f64 = 1e-14;
/// States that agree to this fraction are one.
const SAME_WITHIN: f64 = 1e-6;
/// A smaller singular value of the scaled equations marks a curve of steady states.
const SINGULAR: f64 = 1e-10;

/// How hard to look, where the equilibria are wanted at many values.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// Whether to try exact algebra first.
    pub is_exact: bool,
    /// The share of the usual starts, and which are drawn.
    pub share: f64,
    pub seed: u64,
}

impl Effort {
    pub const FULL: Effort = Effort { is_exact: true, share: 1.0, seed: 1 };
}

/// A steady state, and the fields that are free there.
pub(super) type Found = (Vec<f64>, Vec<usize>);

pub(crate) fn is_same_state(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= SAME_WITHIN * a.abs().max(b.abs()))
}

/// The largest relative difference in any field, which tells apart states that pass for the same.
pub(super) fn mismatch(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs() / a.abs().max(b.abs())).fold(0.0, f64::max)
}

pub(super) struct Search<'a> {
    model: &'a Model,
    parameters: &'a [f64],
    /// The equations, and then each column of their Jacobian.
    tape: Tape,
    /// The field of each of its inputs.
    inputs: Vec<Option<usize>>,
    reference: &'a [f64],
}

impl<'a> Search<'a> {
    /// `equations` are in the fields alone: the rate of each, and then any conserved totals.
    pub fn new(
        model: &'a Model,
        parameters: &'a [f64],
        graph: &mut Graph,
        equations: &[Expr],
        reference: &'a [f64],
    ) -> Self {
        let mut roots = equations.to_vec();
        for field in &model.fields {
            let direction = [(field.symbol, Expr::ONE)].into_iter().collect();
            roots.extend(graph.derivatives_along(equations, &direction));
        }
        let tape = Tape::new(graph, &roots);
        let field_of = |&symbol: &Expr| model.fields.iter().position(|f| f.symbol == symbol);
        let inputs = tape.inputs().iter().map(field_of).collect();
        Search { model, parameters, tape, inputs, reference }
    }

    /// The equations and their Jacobian in changes relative to `sizes`, each row scaled to 1.
    /// With `is_per_head`, a species' equation is divided by the species, which hides its zero.
    fn scaled(
        &self,
        state: &[f64],
        sizes: &[f64],
        is_per_head: bool,
    ) -> (DVector<f64>, DMatrix<f64>) {
        let input = |index: usize| self.inputs[index].map_or(f64::NAN, |field| state[field]);
        let all: Vec<f64> = self.tape.run(&mut Vec::new(), input).collect();
        let count = all.len() / (state.len() + 1);
        let mut values = DVector::from_column_slice(&all[..count]);
        let slope =
            |i, j: usize| if sizes[j] == 0.0 { 0.0 } else { all[(j + 1) * count + i] * sizes[j] };
        let mut slopes = DMatrix::from_fn(count, state.len(), slope);
        for row in 0..count {
            if is_per_head && row < state.len() && is_unsigned(self.model, row) && state[row] > 0.0
            {
                slopes[(row, row)] -= values[row];
            }
            let scale =
                (0..state.len()).map(|j| slopes[(row, j)].abs()).sum::<f64>() + values[row].abs();
            if scale > 0.0 {
                values[row] /= scale;
                (0..state.len()).for_each(|j| slopes[(row, j)] /= scale);
            }
        }
        (values, slopes)
    }

    fn sizes(&self, state: &[f64], start: &[f64]) -> Vec<f64> {
        let floor = |i: usize| if is_unsigned(self.model, i) { 0.0 } else { start[i].abs() };
        (0..state.len()).map(|i| state[i].abs().max(floor(i))).collect()
    }

    fn descend(&self, start: &[f64], is_per_head: bool) -> Option<Vec<f64>> {
        let (mut state, count) = (start.to_vec(), start.len());
        for _ in 0..MAX_STEPS {
            let sizes = self.sizes(&state, start);
            let (values, slopes) = self.scaled(&state, &sizes, is_per_head);
            let normal = slopes.tr_mul(&slopes) + DMatrix::identity(count, count) * DAMPING;
            let step = normal.lu().solve(&slopes.tr_mul(&values))?;
            let length = step.iter().map(|part| part.abs()).sum::<f64>();
            if !length.is_finite() {
                return None;
            }
            for (i, value) in state.iter_mut().enumerate() {
                let change = -step[i] * (MAX_STEP / step.amax()).min(1.0);
                match is_unsigned(self.model, i) {
                    true => *value *= change.exp(),
                    false => *value += change * sizes[i],
                }
            }
            if length < CONVERGED {
                let cleared = |(value, size): (f64, f64)| {
                    if value.abs() < CONVERGED * size { 0.0 } else { value }
                };
                return (values.amax() < CONVERGED)
                    .then(|| state.into_iter().zip(sizes).map(cleared).collect());
            }
        }
        None
    }

    /// Values that a field might have: its own in the file, and parameters in the same unit.
    fn scales(&self, field: usize) -> Vec<f64> {
        let (model, values) = (self.model, self.model.bind_parameters(self.parameters));
        let named = model.equilibria.iter().map(|e| model.graph.evaluate(e.values[field], &values));
        let alike = model.parameters.iter().zip(self.parameters);
        let alike = alike.filter(|p| p.0.unit == model.fields[field].unit).map(|p| *p.1);
        let all = named.chain([self.reference[field]]).chain(alike).map(f64::abs);
        let scales: Vec<f64> = all.filter(|scale| scale.is_normal()).collect();
        if scales.is_empty() { vec![1.0] } else { scales }
    }

    fn start(&self, random: &mut Rng, scales: &[Vec<f64>], spread: f64) -> Vec<f64> {
        let zero_share = [0.0, 0.0, 0.3, 0.7][random.usize(..4)];
        let value = |(field, scales): (usize, &Vec<f64>)| {
            let scale = scales[if random.bool() { 0 } else { random.usize(..scales.len()) }];
            let size = scale * 10_f64.powf(spread * (2.0 * random.f64() - 1.0));
            match is_unsigned(self.model, field) || random.bool() {
                _ if random.f64() < zero_share => 0.0,
                true => size,
                false => -size,
            }
        };
        scales.iter().enumerate().map(value).collect()
    }

    /// The state with the reference's value for each field that can have any, and those fields.
    fn settled(&self, uniform: &Uniform, mut state: Vec<f64>) -> Found {
        let mut free = Vec::new();
        for field in 0..state.len() {
            let is_steady = |value: f64| {
                let mut other = state.clone();
                other[field] = value;
                uniform.unsteady(self.parameters, &other).is_none()
            };
            let (own, wanted) = (state[field].abs(), self.reference[field]);
            if is_steady(wanted) && is_steady(1.37 * own + 0.61 * wanted.abs() + 0.29) {
                state[field] = wanted;
                free.push(field);
            } else if own < ROUNDING * self.scales(field)[0] && is_steady(0.0) {
                state[field] = 0.0;
            }
        }
        (state, free)
    }

    /// Whether the fields that are neither zero nor free can change together, and stay steady.
    fn is_on_curve(&self, state: &[f64], free: &[usize]) -> bool {
        let moving =
            Vec::from_iter((0..state.len()).filter(|i| state[*i] != 0.0 && !free.contains(i)));
        let slopes = self.scaled(state, state, false).1.select_columns(&moving);
        !moving.is_empty()
            && slopes.iter().all(|slope| slope.is_finite())
            && slopes.singular_values().min() < SINGULAR
    }

    /// Each state found, with its free fields. Of a curve of them it keeps the first.
    pub fn states(&self, effort: Effort) -> Vec<Found> {
        let (size, uniform) = (self.reference.len(), Uniform::without_guess(self.model));
        let scales: Vec<Vec<f64>> = (0..size).map(|field| self.scales(field)).collect();
        let (mut random, mut tried) = (Rng::with_seed(effort.seed), Vec::<Vec<f64>>::new());
        let mut found: Vec<Found> = Vec::new();
        let starts = (WORK / size.pow(2).max(1)).clamp(STARTS[0], STARTS[1]);
        for round in 0..(effort.share * starts as f64).ceil() as usize {
            let start = match round {
                0 => self.reference.to_vec(),
                _ => self.start(&mut random, &scales, SPREADS[round % SPREADS.len()]),
            };
            let Some(rough) = self.descend(&start, random.u8(..3) > 0) else { continue };
            let rough = self.settled(&uniform, rough).0;
            if tried.iter().any(|known| is_same_state(known, &rough)) {
                continue;
            }
            tried.push(rough.clone());
            let Ok(state) = uniform.solve_from(self.parameters, &rough) else { continue };
            let (state, mut free) = self.settled(&uniform, state);
            let zeros = |state: &[f64]| Vec::from_iter(state.iter().map(|&value| value == 0.0));
            if self.is_on_curve(&state, &free) {
                free = (0..size).filter(|&field| state[field] != 0.0).collect();
                if found.iter().any(|known| known.1 == free && zeros(&known.0) == zeros(&state)) {
                    continue;
                }
            }
            found.push((state, free));
        }
        found
    }
}
