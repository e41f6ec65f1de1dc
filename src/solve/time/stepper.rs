//! Takes one step in time, choosing its length and order, or as backward Euler with a given step.

use super::bdf;
use super::history::History;
use super::newton::{Newton, Step};
use super::noise;
use super::order_limit::OrderLimit;
use super::seeds;
use super::signs::{Ruling, Signs};
use super::system::{Role, Stride, Switches, System};
use super::tolerance::{ranges, size, span};
use super::vector;
use crate::compile::Pair;
use crate::diagnostic::Result;
use crate::solve::array::Array;
use crate::solve::failure::{Failure, Outcome};

/// A new step aims at this share of the longest that the error estimate allows.
const SAFETY: f64 = 0.8;
/// At first order that would leave two thirds of the tolerance in each step, and all of one sign.
const FIRST_ORDER_SAFETY: f64 = 0.5;
/// A longer step needs new factors, which cost about this many steps. The least growth that repays them
/// is kept within these bounds.
const COST_OF_FACTORS: f64 = 2.5;
const WORTHWHILE_GROWTH: [f64; 2] = [1.05, 1.25];
/// While a step suits its own order, the others are considered only once in so many steps.
const REVIEW_INTERVAL: usize = 3;
/// By order. Lengthening the step magnifies the rounding in the differences, and beyond these it would do so
/// faster than the steps between damp it. Conserved totals would then drift by the tolerance.
const MAX_GROWTH: [f64; bdf::MAX_ORDER] = [10.0, 8.0, 2.7, 2.3, 1.7];
/// The error estimate says little about a step that is shorter than this share of the last.
const MAX_SHRINK: f64 = 0.1;
/// The cut after Newton's method fails, which gives no estimate.
const NEWTON_SHRINK: f64 = 0.25;
/// The first step after a jump, as a share of the span to the next stop. The error test cuts it.
const FIRST_STEP: f64 = 1e-4;
/// This many failures in a row suggest a kink, which makes the higher differences worthless.
const FAILURES_BEFORE_FIRST_ORDER: u32 = 4;
/// Steps between measurements of rounding noise, when no repeated failure calls for one.
const NOISE_INTERVAL: u64 = 64;
/// A step shorter than this share of the time since the last jump is lost to rounding.
const SHORTEST_STEP: f64 = 16.0 * f64::EPSILON;
/// The same at a jump, as a share of the span to the next stop.
const SHORTEST_FIRST_STEP: f64 = 1e-60;
/// The cut of a first step that fails, which may be many powers of ten too long.
const FIRST_SHRINK: f64 = 0.01;
/// The cut of a step that leaves a species below zero.
const SIGN_SHRINK: f64 = 0.5;
/// How often a step may be aimed anew at a window. Each aim is along a straight line, so it takes a few.
const MOST_AIMS: usize = 40;
/// A clock that has been set back to zero is set back again only after this share of the time.
const RESET_PROGRESS: f64 = 1e-10;
/// Steps that differ by less than this are the same step, rounded differently.
const SAME_STEP: f64 = 1e-9;
/// An error shows a jump if a shorter step leaves this share of it, or if it is this many tolerances
/// just as a switch changes.
const STUBBORN: f64 = 0.7;
const PLAIN_LEAP: f64 = 100.0;

pub(crate) struct Stepper {
    pub newton: Newton,
    /// At a spacing of `length`.
    history: History,
    pub predicted: Array,
    base: Array,
    /// The order at which those two are already those of the next step.
    predicted_at: Option<usize>,
    order: usize,
    pub length: f64,
    /// How many steps have had this length and order.
    steady_steps: usize,
    /// The steps since other orders were last considered.
    unreviewed: u64,
    order_limit: OrderLimit,
    /// How far the latest step tried was from its prediction, in tolerances.
    deviation: f64,
    /// Time counts from the last jump, so that a transient after it can be resolved however fast.
    origin: f64,
    elapsed: f64,
    /// Whether the last step ended at a stop, where the equations may have a kink.
    has_stopped: bool,
    /// Whether an algebraic value leapt in the last step, so that the history is of no use.
    has_leapt: bool,
    /// Of the latest step tried, in tolerances.
    last_error: f64,
    signs: Signs,
    /// When the clock was last set back to zero because the step had shrunk to its rounding.
    reset_at: f64,
    /// Whether the first step has failed though it was shorter than the usual delay.
    is_in_transient: bool,
    /// Whether rounding within the terms was found to matter, so that it is to be kept up to date.
    has_cancellation: bool,
}

/// Why a step was rejected, and by what factor to shorten it.
struct Rejection(Failure, f64);

/// How much longer a step could be than one with this error, in tolerances.
fn allowed_growth(error: f64, order: usize) -> f64 {
    let safety = if order == 1 { FIRST_ORDER_SAFETY } else { SAFETY };
    safety * error.powf(-1.0 / (order + 1) as f64)
}

impl Stepper {
    pub fn new(newton: Newton, state: Array) -> Result<Stepper> {
        let jobs = newton.extent.jobs;
        Ok(Stepper {
            signs: Signs::new(newton.tolerances.scales.len()),
            newton,
            reset_at: 0.0,
            is_in_transient: false,
            has_cancellation: false,

            predicted: Array::zeros(state.len())?,
            base: Array::zeros(state.len())?,
            history: History::new(state, jobs)?,
            predicted_at: None,
            order: 1,
            length: 1.0,
            steady_steps: 0,
            unreviewed: 0,
            order_limit: OrderLimit::new(),
            deviation: 0.0,
            origin: 0.0,
            elapsed: 0.0,
            has_stopped: false,
            has_leapt: false,
            last_error: f64::INFINITY,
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

    /// Likewise, but exactly the state at the step's end.
    pub fn solution_at(&self, t: f64, state: &mut [Pair]) {
        if t >= self.time() {
            state.copy_from_slice(self.state())
        } else {
            self.interpolate(t, state)
        }
    }

    /// Goes back to a time within the last step. A [`Stepper::restart`] must follow.
    pub fn rewind(&mut self, t: f64) {
        self.predicted_at = None;
        let mut state = std::mem::take(&mut self.predicted);
        self.solution_at(t, &mut state);
        self.predicted = std::mem::replace(&mut self.history.rows[0], state);
        (self.origin, self.elapsed) = (t, 0.0);
    }

    /// How far rounding alone may put a slot from its true value.
    pub fn noise_in(&mut self, system: &mut dyn System, slot: usize) -> Outcome<f64> {
        self.measure_noise(system, true)?;
        Ok(self.newton.tolerances.noise_floor(slot))
    }

    /// Starts afresh at `t`, at first order, with `horizon` to go to the next stop.
    pub fn restart(&mut self, system: &mut dyn System, t: f64, horizon: f64) -> Outcome {
        (self.origin, self.elapsed, self.order, self.steady_steps) = (t, 0.0, 1, 0);
        (self.length, self.has_stopped) = (FIRST_STEP * span(horizon), false);
        (self.is_in_transient, self.has_leapt, self.predicted_at) = (false, false, None);
        self.newton.tolerances.set_transient(None);
        let [state, slope, ..] = &mut self.history.rows[..] else { unreachable!() };
        self.newton.restart(system, t, state)?;
        self.signs.restart(system, &mut self.newton)?;
        self.newton.state.copy_from_slice(state);
        let width = system.extent().width;
        let first_step = |system: &mut dyn System, from: &[Pair], moves: &mut [Pair]| -> Outcome {
            system.rates(t, from, moves)?;
            for (rate, &mass) in
                moves.as_flattened_mut().iter_mut().zip(system.mass().as_flattened())
            {
                *rate = if mass == 0.0 { 0.0 } else { *rate * self.length / mass };
            }
            Ok(())
        };
        // An untested rate is only roughly known here, so a field that it drives may seem to slow down.
        if !self.newton.untested.is_empty() {
            self.base.copy_from_slice(state);
            self.base
                .chunks_exact_mut(width)
                .for_each(|record| record[self.newton.untested.clone()].fill([0.0; 2]));
            first_step(system, &self.base, &mut self.predicted)?;
        }
        first_step(system, state, slope)?;
        self.newton.work.residuals += 1;
        let moves =
            ranges(width, if self.newton.untested.is_empty() { slope } else { &self.predicted });
        self.newton.first_speeds = Some(moves.map(|range| size(range) / self.length).collect());
        if vector::is_finite(slope) { Ok(()) } else { Err(Failure::NotFinite) }
    }

    fn rescale(&mut self, length: f64) {
        let ratio = length / self.length;
        if (ratio - 1.0).abs() > SAME_STEP {
            self.history.rescale(self.order, ratio);
            (self.length, self.steady_steps, self.predicted_at) = (length, 0, None);
        }
    }

    /// The size of ∇^(order + 1) y in tolerances, which the error at that order is a multiple of.
    fn difference(&mut self, order: usize) -> f64 {
        let rows = &self.history.rows;
        let size = match order > self.order {
            true => self.newton.distance(&rows[order], &rows[order + 1]),
            false => self.newton.norm(&rows[order + 1]),
        };
        size.max(self.seed_difference(order))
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
        let (order, waited) = (self.order, self.steady_steps - self.order - 1);
        // A step that has lasted is likely to go on, and then a smaller gain repays new factors.
        let worthwhile = (1.0 + COST_OF_FACTORS / self.steady_steps as f64)
            .clamp(WORTHWHILE_GROWTH[0], WORTHWHILE_GROWTH[1]);
        let suits = |growth: f64| (SAFETY.sqrt()..worthwhile).contains(&growth);
        self.unreviewed += 1;
        if !waited.is_multiple_of(REVIEW_INTERVAL) && suits(allowed_growth(self.last_error, order))
        {
            return self.length;
        }
        let (lower, steps) = (self.difference(order - 1), std::mem::take(&mut self.unreviewed));

        self.order_limit.observe(order, self.length, self.deviation / lower, steps);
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
        if order <= highest && suits(best.0) {
            return self.length;
        }
        (self.order, self.steady_steps) = (best.1, 0);
        self.length * best.0.min(MAX_GROWTH[best.1 - 1])
    }

    /// Takes one step of at most `longest` toward `stop`, and says whether it got there.
    pub fn step(&mut self, system: &mut dyn System, stop: f64, longest: f64) -> Outcome<bool> {
        if self.has_leapt {
            self.restart(system, self.time(), (stop - self.time()).max(self.length))?;
        }
        let (mut length, mut failures) = (self.choose_step().min(longest), 0);
        loop {
            let remaining = stop - self.origin - self.elapsed;
            let arrives = self.aim(system, length, remaining)?;
            let elapsed = if arrives { stop - self.origin } else { self.elapsed + self.length };
            let Some(rejection) = self.attempt(system, self.origin + elapsed, failures)? else {
                if self.elapsed == 0.0 && self.is_in_transient {
                    self.newton.tolerances.set_transient(Some(self.length));
                }
                (self.elapsed, self.steady_steps) = (elapsed, self.steady_steps + 1);
                self.accept(system)?;
                self.has_stopped = arrives;
                return Ok(arrives);
            };
            failures += 1;
            length = self.recover(system, rejection, failures, remaining)?;
        }
    }

    fn shortest_step(&self, remaining: f64) -> f64 {
        (SHORTEST_STEP * self.elapsed).max(SHORTEST_FIRST_STEP * span(remaining))
    }

    /// Sets the step to about `length`, and says whether it reaches the stop.
    fn aim(&mut self, system: &mut dyn System, length: f64, remaining: f64) -> Outcome<bool> {
        // Two even steps rather than one and a sliver.
        let mut arrives = remaining <= length * (1.0 + SAME_STEP);
        self.rescale(if arrives { remaining } else { length.min(remaining / 2.0) });
        for _ in 0..MOST_AIMS {
            let predict =
                |share, state: &mut [Pair]| self.history.interpolate(self.order, share, state);
            let stride = Stride {
                t: self.time(),
                length: self.length,
                state: self.state(),
                predict: &predict,
            };
            let counts = |share: &f64| {
                share * self.length > self.shortest_step(remaining) && *share < 1.0 - SAME_STEP
            };
            let Some(share) = system.foresee(&stride)?.filter(counts) else { break };
            self.rescale(share * self.length);
            arrives = false;
        }
        Ok(arrives)
    }

    /// Tries the step that ends at `t`, after so many failures.
    fn attempt(
        &mut self,
        system: &mut dyn System,
        t: f64,
        failures: u32,
    ) -> Outcome<Option<Rejection>> {
        self.newton.tolerances.set_time(self.time(), self.elapsed);
        let is_first = self.elapsed == 0.0;
        let (error, slot) = match self.try_step(system, t) {
            Ok(error) => error,
            Err(fatal @ Failure::Fatal(_)) => return Err(fatal),
            Err(failure) => {
                self.last_error = f64::INFINITY;
                return Ok(Some(Rejection(
                    failure,
                    if is_first { FIRST_SHRINK } else { NEWTON_SHRINK },
                )));
            }
        };
        let is_stubborn = failures > 0 && error > STUBBORN * self.last_error;
        self.last_error = error;
        let leaps =
            error > 1.0 && self.is_leap(system, is_stubborn, !is_first && error > PLAIN_LEAP);
        if error > 1.0 && !leaps {
            if system.roles()[slot].rate_of.is_some() {
                self.newton.tolerances.tie_more_loosely();
            }
            self.is_in_transient |= is_first && self.length <= self.newton.tolerances.delay();
            let shrink = allowed_growth(error, self.order).max(if is_first {
                FIRST_SHRINK
            } else {
                MAX_SHRINK
            });
            return Ok(Some(Rejection(Failure::Unresolved(slot), shrink)));
        }
        Ok(match self.signs.judge(system, &mut self.newton, t, self.length)? {
            Ruling::Retry(slot) => Some(Rejection(Failure::Unresolved(slot), 1.0)),
            Ruling::Shorten(slot) if failures < FAILURES_BEFORE_FIRST_ORDER => {
                Some(Rejection(Failure::Unresolved(slot), SIGN_SHRINK))
            }
            _ => {
                self.has_leapt = leaps;
                None
            }
        })
    }

    /// Whether the step fails only because a switch has made an algebraic value jump, which no shorter
    /// step would mend. All that has mass passes the test, so the jump is placed well enough.
    fn is_leap(&mut self, system: &dyn System, is_stubborn: bool, is_large: bool) -> bool {
        let has_switches = system.switches() != Switches::None
            || system.roles().iter().any(Role::is_singular_and_steady);
        let may_jump = has_switches && is_stubborn || self.newton.has_switched && is_large;
        if !may_jump || self.length > self.newton.tolerances.moment() {
            return false;
        }
        let (solved, predicted) = (self.newton.state.as_flattened(), self.predicted.as_flattened());
        let deviations = self.base.as_flattened_mut().iter_mut().zip(system.mass().as_flattened());
        for ((deviation, &mass), (solved, predicted)) in
            deviations.zip(solved.iter().zip(predicted))
        {
            *deviation = if mass == 0.0 { 0.0 } else { solved - predicted };
        }
        self.newton.norm(&self.base) <= 1.0
    }

    /// Prepares to try again after a rejection, and returns the length to try.
    fn recover(
        &mut self,
        system: &mut dyn System,
        Rejection(failure, shrink): Rejection,
        failures: u32,
        remaining: f64,
    ) -> Outcome<f64> {
        self.newton.work.rejected_steps += 1;
        let (length, t) = (self.length * shrink, self.time());
        if length < self.shortest_step(remaining) {
            // What has just begun may only be too fast for a clock that has run so long.
            if t - self.reset_at <= RESET_PROGRESS * t || !matches!(failure, Failure::Unresolved(_))
            {
                return Err(failure);
            }
            self.reset_at = t;
            self.restart(system, t, remaining)?;
            return Ok(length);
        }
        // A kink sharp enough to fail two steps has spoilt the history and the error estimate.
        if self.has_stopped && failures == 2 {
            self.restart(system, t, remaining)?;
        } else if failures >= FAILURES_BEFORE_FIRST_ORDER {
            self.order = 1;
        }
        if failures.is_multiple_of(2) || self.elapsed == 0.0 && failures == 1 {
            self.measure_noise(system, failures > 1)?;
        }
        Ok(length)
    }

    /// Solves for the step that ends at `t`. Returns its error in tolerances, and the worst slot.
    fn try_step(&mut self, system: &mut dyn System, t: f64) -> Outcome<(f64, usize)> {
        let (order, length) = (self.order, self.length);
        if self.predicted_at.take() != Some(order) {
            self.history.predict(order, &mut self.predicted, &mut self.base);
        }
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

    fn accept(&mut self, system: &mut dyn System) -> Outcome {
        self.history.advance(self.order, &self.newton.state, &mut self.predicted, &mut self.base);
        self.predicted_at = Some(self.order);
        self.newton.accept(system);
        self.newton.work.steps += 1;
        if self.newton.work.steps.is_multiple_of(NOISE_INTERVAL) {
            self.measure_noise(system, false)?;
        }
        Ok(())
    }

    /// Looking into the terms is slow, and is done only when the step `is_failing` or it has mattered.
    fn measure_noise(&mut self, system: &mut dyn System, is_failing: bool) -> Outcome {
        let (t, state) = (self.origin + self.elapsed, &self.history.rows[0]);
        self.predicted_at = None;
        let mut within_terms = vec![0.0; system.extent().width];
        if is_failing || self.has_cancellation {
            system.add_rounding_noise(t, state, &mut within_terms)?;
        }
        self.has_cancellation =
            noise::measure(system, &mut self.newton, t, state, within_terms, &mut self.base);
        Ok(())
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
        self.predicted_at = None;
        let attempt = |stepper: &mut Stepper, system: &mut dyn System| {
            let base = &stepper.history.rows[0];
            let step =
                Step { t, gamma, length, base, predicted: base, previous: base, is_forced: true };
            stepper.newton.solve(system, &step)
        };
        attempt(self, system).or_else(|_| {
            self.measure_noise(system, true)?;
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
        self.newton.first_speeds = None;
        self.solve_euler(system, t, self.length, self.length)?;
        while let Ruling::Retry(_) = self.signs.judge(system, &mut self.newton, t, self.length)? {
            self.solve_euler(system, t, self.length, self.length)?;
        }
        self.history.rows[1].fill([0.0; 2]);
        (self.origin, self.elapsed) = (t, 0.0);
        self.accept(system)
    }
}
