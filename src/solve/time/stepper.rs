//! Takes one step in time, choosing its length and order, or as backward Euler with a given step.

use super::bdf;
use super::history::History;
use super::newton::{Newton, Step};
use super::order_limit::OrderLimit;
use super::seeds;
use super::system::System;
use super::vector;
use crate::compile::Pair;
use crate::diagnostic::Result;
use crate::solve::array::Array;
use crate::solve::failure::{Failure, Outcome};

/// A new step aims at this share of the longest that the error estimate allows.
const SAFETY: f64 = 0.8;
/// A longer step needs new factors, which a smaller gain than this does not repay.
const WORTHWHILE_GROWTH: f64 = 1.25;
/// The error estimate says little about steps that differ from the last by more than these.
const MAX_GROWTH: f64 = 10.0;
const MAX_SHRINK: f64 = 0.1;
/// The cut after Newton's method fails, which gives no estimate.
const NEWTON_SHRINK: f64 = 0.25;
/// The first step after a jump, as a share of the time to the next stop. The error test cuts it.
const FIRST_STEP: f64 = 1e-4;
/// This many failures in a row suggest a kink, which makes the higher differences worthless.
const FAILURES_BEFORE_FIRST_ORDER: u32 = 4;
/// Steps between measurements of rounding noise, when no repeated failure calls for one.
const NOISE_INTERVAL: u64 = 64;
/// A step shorter than this share of the time since the last jump is lost to rounding.
const SHORTEST_STEP: f64 = 16.0 * f64::EPSILON;
/// The same at a jump, as a share of the time to the next stop.
const SHORTEST_FIRST_STEP: f64 = 1e-40;
/// Steps that differ by less than this are the same step, rounded differently.
const SAME_STEP: f64 = 1e-9;

pub(crate) struct Stepper {
    pub newton: Newton,
    /// At a spacing of `length`.
    history: History,
    pub predicted: Array,
    base: Array,
    order: usize,
    pub length: f64,
    /// How many steps have had this length and order.
    steady_steps: usize,
    order_limit: OrderLimit,
    /// How far the latest step tried was from its prediction, in tolerances.
    deviation: f64,
    /// Time counts from the last jump, so that a transient after it can be resolved however fast.
    origin: f64,
    elapsed: f64,
    /// Whether the last step ended at a stop, where the equations may have a kink.
    has_stopped: bool,
}

/// How much longer a step could be than one with this error, in tolerances.
fn allowed_growth(error: f64, order: usize) -> f64 {
    SAFETY * error.powf(-1.0 / (order + 1) as f64)
}

impl Stepper {
    pub fn new(newton: Newton, state: Array) -> Result<Stepper> {
        Ok(Stepper {
            newton,

            predicted: Array::zeros(state.len())?,
            base: Array::zeros(state.len())?,
            history: History::new(state)?,
            order: 1,
            length: 1.0,
            steady_steps: 0,
            order_limit: OrderLimit::new(),
            deviation: 0.0,
            origin: 0.0,
            elapsed: 0.0,
            has_stopped: false,
        })
    }

    pub fn time(&self) -> f64 {
        self.origin + self.elapsed
    }

    pub fn state(&self) -> &[Pair] {
        &self.history.rows[0]
    }

    /// The solution, to be changed before a [`Stepper::restart`].
    pub fn state_mut(&mut self) -> &mut [Pair] {
        &mut self.history.rows[0]
    }

    /// The solution at a time within the last step.
    pub fn interpolate(&self, t: f64, state: &mut [Pair]) {
        let steps = (t - self.origin - self.elapsed) / self.length;
        self.history.interpolate(self.order, steps, state);
    }

    /// Starts afresh at `t`, at first order, with `horizon` to go to the next stop.
    pub fn restart(&mut self, system: &mut dyn System, t: f64, horizon: f64) -> Outcome {
        (self.origin, self.elapsed, self.order, self.steady_steps) = (t, 0.0, 1, 0);
        (self.length, self.has_stopped) = (FIRST_STEP * horizon, false);
        let [state, slope, ..] = &mut self.history.rows[..] else { unreachable!() };
        self.newton.restart(system, state);
        self.newton.state.copy_from_slice(state);
        system.rates(t, state, slope)?;
        self.newton.work.residuals += 1;
        for (rate, &mass) in slope.as_flattened_mut().iter_mut().zip(system.mass().as_flattened()) {
            *rate = if mass == 0.0 { 0.0 } else { *rate * self.length / mass };
        }
        if vector::is_finite(slope) { Ok(()) } else { Err(Failure::NotFinite) }
    }

    fn rescale(&mut self, length: f64) {
        let ratio = length / self.length;
        if (ratio - 1.0).abs() > SAME_STEP {
            self.history.rescale(self.order, ratio);
            (self.length, self.steady_steps) = (length, 0);
        }
    }

    /// The size of ∇^(order + 1) y in tolerances, which the error at that order is a multiple of.
    fn difference(&mut self, order: usize) -> f64 {
        self.newton.norm(&self.history.rows[order + 1]).max(self.seed_difference(order))
    }

    fn seed_difference(&self, order: usize) -> f64 {
        seeds::difference(self.newton.seed_growth * self.length, order, self.newton.tolerances.rtol)
    }

    /// The length of the next step. Once the table is steady, also moves to the order that allows
    /// the longest.
    fn choose_step(&mut self) -> f64 {
        if self.steady_steps <= self.order {
            return self.length;
        }
        let order = self.order;
        let lower = self.difference(order - 1);
        self.order_limit.observe(order, self.length, self.deviation / lower);
        let highest = self.order_limit.highest_order();
        let mut best = (0.0, order);
        for other in (order.min(highest + 1) - 1).max(1)..=(order + 1).min(highest) {
            let difference = match other {
                _ if other == order => self.deviation,
                _ if other + 1 == order => lower,
                _ => self.difference(other),
            };
            let growth = allowed_growth(bdf::error_constant(other) * difference, other);
            if growth > best.0 || growth == best.0 && other == order {
                best = (growth, other);
            }
        }
        if order <= highest && (SAFETY.sqrt()..WORTHWHILE_GROWTH).contains(&best.0) {
            return self.length;
        }
        (self.order, self.steady_steps) = (best.1, 0);
        self.length * best.0.min(MAX_GROWTH)
    }

    /// Takes one step of at most `longest` toward `stop`, and says whether it got there.
    pub fn step(&mut self, system: &mut dyn System, stop: f64, longest: f64) -> Outcome<bool> {
        let remaining = stop - self.origin - self.elapsed;
        let mut length = self.choose_step().min(longest);
        let mut failures = 0;
        loop {
            // Two even steps rather than one and a sliver.
            let arrives = remaining <= length * (1.0 + SAME_STEP);
            self.rescale(if arrives { remaining } else { length.min(remaining / 2.0) });
            let elapsed = if arrives { stop - self.origin } else { self.elapsed + self.length };
            let (failure, shrink) = match self.try_step(system, self.origin + elapsed) {
                Ok((error, _)) if error <= 1.0 => {
                    (self.elapsed, self.steady_steps) = (elapsed, self.steady_steps + 1);
                    self.accept(system);
                    self.has_stopped = arrives;
                    return Ok(arrives);
                }
                Ok((error, slot)) => {
                    if system.roles()[slot].rate_of.is_some() {
                        self.newton.tolerances.tie_more_loosely();
                    }
                    let shrink = allowed_growth(error, self.order);
                    let least =
                        if self.elapsed == 0.0 { MAX_SHRINK * MAX_SHRINK } else { MAX_SHRINK };
                    (Failure::Unresolved(slot), shrink.max(least))
                }
                Err(failure) => (failure, NEWTON_SHRINK),
            };
            self.newton.work.rejected_steps += 1;
            failures += 1;
            length = self.length * shrink;
            let shortest = (SHORTEST_STEP * self.elapsed).max(SHORTEST_FIRST_STEP * remaining);
            if matches!(failure, Failure::Fatal(_)) || length < shortest {
                return Err(failure);
            }
            // A kink sharp enough to fail two steps has spoilt the history and the error estimate.
            if self.has_stopped && failures == 2 {
                self.restart(system, self.time(), remaining)?;
            } else if failures >= FAILURES_BEFORE_FIRST_ORDER {
                self.order = 1;
            }
            if failures % 2 == 0 || self.elapsed == 0.0 && failures == 1 {
                self.measure_noise(system);
            }
        }
    }

    /// Solves for the step that ends at `t`. Returns its error in tolerances, and the worst slot.
    fn try_step(&mut self, system: &mut dyn System, t: f64) -> Outcome<(f64, usize)> {
        let (order, length) = (self.order, self.length);
        self.history.predict(order, &mut self.predicted, &mut self.base);
        let gamma = length / bdf::leading_coefficient(order);
        let (base, predicted, previous) = (&self.base, &self.predicted, &self.history.rows[0]);
        self.newton.solve(
            system,
            &Step { t, gamma, length, base, predicted, previous, is_forced: false },
        )?;
        let (deviation, slot) = self.newton.deviation();
        self.deviation = deviation.max(self.seed_difference(order));
        Ok((bdf::error_constant(order) * self.deviation, slot))
    }

    fn accept(&mut self, system: &mut dyn System) {
        self.history.advance(self.order, &self.newton.state, &self.predicted);
        self.newton.accept(system);
        self.newton.work.steps += 1;
        if self.newton.work.steps.is_multiple_of(NOISE_INTERVAL) {
            self.measure_noise(system);
        }
    }

    fn measure_noise(&mut self, system: &mut dyn System) {
        let t = self.origin + self.elapsed;
        self.newton.measure_noise(system, t, &self.history.rows[0], &mut self.base);
    }

    /// Solves backward Euler's equation for a step of `gamma` from the solution, at time `t`, leaving
    /// the result in `newton.state`. `length` is as in [`Step`].
    pub fn solve_euler(
        &mut self,
        system: &mut dyn System,
        t: f64,
        gamma: f64,
        length: f64,
    ) -> Outcome {
        self.predicted.copy_from_slice(&self.history.rows[0]);
        let attempt = |stepper: &mut Stepper, system: &mut dyn System| {
            let base = &stepper.history.rows[0];
            let step =
                Step { t, gamma, length, base, predicted: base, previous: base, is_forced: true };
            stepper.newton.solve(system, &step)
        };
        attempt(self, system).or_else(|_| {
            self.measure_noise(system);
            attempt(self, system)
        })
    }

    /// Takes one step of backward Euler, to `t`.
    pub fn step_euler(&mut self, system: &mut dyn System, t: f64) -> Outcome {
        let length = t - self.time();
        if (length / self.length - 1.0).abs() > SAME_STEP {
            self.length = length;
        }
        system.begin_forced_step(self.length);
        self.solve_euler(system, t, self.length, self.length)?;
        self.history.rows[1].fill([0.0; 2]);
        (self.origin, self.elapsed) = (t, 0.0);
        self.accept(system);
        Ok(())
    }
}
