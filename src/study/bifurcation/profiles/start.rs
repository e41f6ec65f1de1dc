//! Finds the steady solution nearest to the initial values.

use super::linear::Linear;
use super::problem::{Profiles, largest};
use crate::diagnostic::{Diagnostic, Result};
use crate::numbers::brief;
use crate::study::bifurcation::curve::{Curve, Sample};
use crate::study::bifurcation::problem::{Problem, moved, value_of};

const MAX_ITERATIONS: usize = 80;
const MAX_HALVINGS: i32 = 12;
/// Newton's method ends with a change this small, for each field's size.
const CONVERGED: f64 = 1e-7;
/// If it fails, the solution is let evolve for this many spells of this many steps, each of which
/// changes no field by more than the share that follows.
const SPELLS: [usize; 2] = [30, 15];
const MAX_CHANGE: f64 = 0.3;
/// Where the equations are singular at the start of the range, these shares of it are tried instead.
const SHARES: [f64; 3] = [0.0, 1e-5, 1e-2];
/// A rate this small beside the others is zero.
const ZERO_RATE: f64 = 1e-9;
/// A field that has fallen to this share of its initial values has vanished.
const VANISHED: f64 = 1e-12;
/// A domain this short, for its first length, has vanished too.
const SHRUNK: f64 = 1e-4;

impl Profiles<'_> {
    fn change(&self, state: &[f64], step: &[f64]) -> f64 {
        let sizes = self.sizes(state);
        let changes =
            sizes.iter().enumerate().map(|(slot, size)| largest(step, slot, sizes.len()) / size);
        if Linear::is_finite(step) { changes.fold(0.0, f64::max) } else { f64::INFINITY }
    }

    /// Whether a species is negative, or the domain has shrunk towards the steady state of having none.
    fn is_false(&self, state: &[f64]) -> bool {
        let sizes = self.sizes(state);
        let growth = |slot: usize| state[state.len() - sizes.len() + slot] - state[slot];
        let mesh = self.mesh.slots.iter().position(|slot| slot.moves_nodes);
        mesh.is_some_and(|slot| 1.0 + growth(slot) / self.typical[slot] < SHRUNK)
            || (0..state.len())
                .any(|i| self.is_unsigned(i) && state[i] < -CONVERGED * sizes[i % sizes.len()])
    }

    /// Newton's method, with each step shortened until the next one would be shorter.
    fn descend(&self, parameters: &[f64], mut state: Vec<f64>) -> Option<Vec<f64>> {
        for _ in 0..MAX_ITERATIONS {
            let mut linear = self.linear(parameters, &state)?;
            linear.aim(0.0);
            let mut step_at = |point: &[f64]| {
                let (rates, lacking) = (
                    self.frame(parameters)?.rates(point)?,
                    self.lacking(&linear, parameters, point)?,
                );
                Some(linear.solve(rates.iter().map(|rate| -rate).collect(), Some(&lacking)))
            };
            let step = step_at(&state)?;
            let size = self.change(&state, &step);
            if size < CONVERGED {
                return Some(moved(&state, 1.0, &step)).filter(|state| !self.is_false(state));
            }
            state = (0..MAX_HALVINGS).map(|halvings| 0.5_f64.powi(halvings)).find_map(|share| {
                let trial = moved(&state, share, &step);
                (self.change(&state, &step_at(&trial)?) < (1.0 - share / 4.0) * size)
                    .then_some(trial)
            })?;
        }
        None
    }

    /// Newton's method, tried after each spell of ever longer implicit steps in time.
    fn evolve(
        &self,
        parameters: &[f64],
        mut state: Vec<f64>,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Option<Vec<f64>> {
        let mut shift = None;
        for _ in (0..SPELLS[0]).take_while(|_| goes_on()) {
            if let Some(steady) = self.descend(parameters, state.clone()) {
                return Some(steady);
            }
            for _ in 0..SPELLS[1] {
                let mut linear = self.linear(parameters, &state)?;
                let shift = shift.get_or_insert(linear.survey().fastest.max(f64::EPSILON));

                linear.aim(*shift);
                let step = linear.solve(linear.rates.iter().map(|rate| -rate).collect(), None);
                let (next, size) = (moved(&state, 1.0, &step), self.change(&state, &step));
                // What has no mass jumps into balance, however short the step.
                let is_instant = *shift > linear.survey().fastest && size.is_finite();
                match (size < MAX_CHANGE || is_instant) && !self.is_false(&next) {
                    true => {
                        (state, *shift) = (next, *shift * (2.0 * size / MAX_CHANGE).clamp(0.5, 1.0))
                    }
                    false => *shift *= 4.0,
                }
            }
        }
        None
    }

    /// Takes each field's typical size from the solution, or else from how that changes.
    fn measure_by(&mut self, state: &[f64], change: &[f64]) {
        let width = self.typical.len();
        for (slot, typical) in self.typical.iter_mut().enumerate() {
            let sizes = [state, change]
                .map(|vector| largest(&vector[..width * self.mesh.nodes], slot, width));
            let size = sizes.into_iter().find(|&size| size > VANISHED * *typical);
            if self.mesh.slots[slot].field.is_some() {
                *typical = size.unwrap_or(*typical);
            }
        }
    }
}

/// The solution at the start of the range, or just inside it. `None` if `goes_on` said to stop.
pub(in crate::study::bifurcation) fn first_solution(
    curve: &mut Curve<Profiles>,
    name: &str,
    goes_on: &mut dyn FnMut() -> bool,
) -> Result<Option<Sample>> {
    let (range, mut was_found) = (curve.range, false);
    for value in SHARES.map(|share| range.at(share)) {
        let parameters = curve.problem.parameters(value)?;
        let initial = curve.problem.mesh.initial(&parameters)?;
        let Some(mut point) = curve.problem.evolve(&parameters, initial, goes_on) else { continue };
        point.push(value);
        was_found = true;
        let Some(place) = curve.settle(point) else { continue };
        let span = (range.at(0.1) - range.at(0.0)) / value_of(&place.tangent);
        let change: Vec<f64> = place.tangent.iter().map(|part| part * span).collect();
        let Some(sample) = curve.sample(place) else { continue };
        if sample.rates.all.iter().all(|rate| rate.norm() > ZERO_RATE * sample.rates.reach) {
            curve.problem.measure_by(&sample.place.point, &change);
            return Ok(Some(sample));
        }
    }
    let place = format!("{name} = {}", brief(range.ends[0]));
    let error = match was_found {
        _ if !goes_on() => return Ok(None),
        true => Diagnostic::error(format!(
            "the steady solution at {place} is not isolated, so it has no one branch"
        ))
        .with_help(
            "some field has a family of steady profiles: hold it at a boundary, or let it decay",
        ),
        false => Diagnostic::error(format!(
            "no steady solution was found near the initial values at {place}"
        ))
        .with_help("start the range where there is one, or give a nearer guess with `initial`"),
    };
    Err(error.into())
}
