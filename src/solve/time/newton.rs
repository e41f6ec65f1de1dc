//! Newton's method for one implicit step, reusing the Jacobian and its factors while they serve.

use super::seeds;
use super::system::{Extent, System, Work};
use super::tolerance::{Range, Tolerances};
use super::vector::{
    self, CHANGE, FROM_PREDICTED, FROM_PREVIOUS, HIGHEST, Implicit, MINUS_LOWEST, Maxima, Tile,
};
use crate::compile::Pair;
use crate::diagnostic::Result;
use crate::solve::array::Array;
use crate::solve::failure::{Failure, Outcome};

/// The error left by the iteration, in tolerances. It is a small part of the step's own error.
const GOAL: f64 = 0.2;
/// Iterations before giving up, when a shorter step is an option and when it is not.
const ITERATIONS: [usize; 2] = [6, 50];
/// A new Jacobian costs about three iterations, which is worth it at a slower rate than this.
const SLOW_RATE: f64 = 0.15;
/// A rough Jacobian may only halve the error, even when it is new.
const SLOW_WHEN_ROUGH: f64 = 0.6;
/// The rate of convergence assumed of a new Jacobian, until one is measured.
const FRESH_RATE: f64 = 0.02;
const FRESH_WHEN_ROUGH: f64 = 0.2;
/// Each step taken on trust raises the assumed rate by this factor, so it is soon measured again.
const RATE_AGEING: f64 = 1.5;
const LEAST_RATE: f64 = 0.005;
/// Steps after which the Jacobian is renewed in any case. A stale one can feign convergence.
const MAX_AGE: u32 = 25;
/// A slow iteration may be leaping to zero and back, as it does on a root. From then on a species
/// that is singular at zero keeps at least this share of its value each time.
const KEPT: f64 = 1e-3;
/// A drain on an empty node of less than this many tolerances a step is rounding error.
const REAL_DRAIN: f64 = 1e-3;

/// One implicit step: mass · (y − base)/γ = rates(t, y).
pub(crate) struct Step<'a> {
    pub t: f64,
    pub gamma: f64,
    /// The time from `previous`. Infinite if the change is a jump and so has no speed.
    pub length: f64,
    pub base: &'a [Pair],
    pub predicted: &'a [Pair],
    pub previous: &'a [Pair],
    /// Whether there is no shorter step to fall back on.
    pub is_forced: bool,
}

pub(crate) struct Newton {
    /// The latest iterate.
    pub state: Array,
    pub tolerances: Tolerances,
    /// A slot whose errors do not count: a rate that is only the derivative of a constraint.
    pub untested: Option<usize>,
    /// The growth rate of the fastest seed when the Jacobian was last renewed.
    pub seed_growth: f64,
    pub work: Work,
    extent: Extent,
    correction: Array,
    /// By slot: 0 for a species that is singular at zero and has shown no wish to cross it.
    floors: Vec<f64>,
    floor: Tile,
    small: Tile,
    pushes: Maxima<2>,
    progress: Maxima<5>,
    sizes: Maxima<1>,
    rate: f64,
    age: u32,
}

/// The range of each slot.
pub(crate) fn ranges(width: usize, state: &[Pair]) -> impl Iterator<Item = Range> + use<> {
    let mut maxima = Maxima::new(width);
    vector::range(state, &mut maxima);
    maxima.by_slot.into_iter().map(|[high, minus_low]| [-minus_low, high])
}

impl Newton {
    pub fn new(extent: Extent, tolerances: Tolerances) -> Result<Newton> {
        let floors = vec![f64::NEG_INFINITY; extent.width];
        Ok(Newton {
            state: Array::of_records(extent.records, extent.width)?,
            untested: None,
            work: Work::default(),
            extent,
            correction: Array::of_records(extent.records, extent.width)?,
            floor: Tile::new(&floors),
            floors,
            small: Tile::new(&tolerances.current),
            tolerances,
            pushes: Maxima::new(extent.width),
            progress: Maxima::new(extent.width),
            sizes: Maxima::new(extent.width),
            seed_growth: 0.0,
            rate: FRESH_RATE,
            age: MAX_AGE,
        })
    }

    /// Forgets the past, after a jump to `state`. An old Jacobian could seed a field that is now zero.
    pub fn restart(&mut self, system: &mut dyn System, state: &[Pair]) {
        for (slot, range) in ranges(self.extent.width, state).enumerate() {
            self.tolerances.accept(slot, range);
            let stays_positive = system.roles()[slot].is_singular_at_zero && range[0] >= 0.0;
            self.floors[slot] = if stays_positive { 0.0 } else { f64::NEG_INFINITY };
        }
        self.floor.set(&self.floors);
        system.set_allowances(&self.tolerances.allowances);
        self.age = MAX_AGE;
    }

    /// Takes the latest iterate as the solution so far.
    pub fn accept(&mut self, system: &mut dyn System) {
        self.tolerances.age();
        let roles = self.tolerances.scales.iter_mut().zip(system.roles());
        roles.for_each(|(scale, role)| scale.is_rough = role.is_rough);
        for (slot, progress) in self.progress.by_slot.iter().enumerate() {
            self.tolerances.accept(slot, [-progress[MINUS_LOWEST], progress[HIGHEST]]);
        }
        system.set_allowances(&self.tolerances.allowances);
        self.small.set(&self.tolerances.current);
        (self.age, self.rate) = (self.age + 1, (self.rate * RATE_AGEING).min(1.0));
    }

    fn worst<const N: usize>(&self, maxima: &Maxima<N>, quantity: usize) -> (f64, usize) {
        let errors = maxima.by_slot.iter().map(|slot| slot[quantity]).enumerate();
        self.tolerances.worst(errors.filter(|error| Some(error.0) != self.untested))
    }

    /// How far the solution is from the prediction, in tolerances, and in which slot.
    pub fn deviation(&self) -> (f64, usize) {
        self.worst(&self.progress, FROM_PREDICTED)
    }

    /// The size of some errors, in tolerances.
    pub fn norm(&mut self, errors: &[Pair]) -> f64 {
        vector::largest(errors, &self.state, &self.tolerances.discount, &mut self.sizes);
        self.worst(&self.sizes, 0).0
    }

    pub fn solve(&mut self, system: &mut dyn System, step: &Step) -> Outcome {
        self.guess(step);
        let mut renew = self.age >= MAX_AGE;
        let (mut last_change, mut was_stuck) = (None, false);
        let mut failure = Failure::NotFinite;
        for iteration in 0..ITERATIONS[usize::from(step.is_forced)] {
            let kept = if iteration < 2 { 0.0 } else { KEPT };
            let (change, slot) = match self.iterate(system, step, renew, kept) {
                Ok(change) => change,
                Err(cause @ (Failure::Collapsed | Failure::NotFinite))
                    if step.is_forced && iteration > 0 =>
                {
                    self.retreat(step.previous);
                    (failure, renew, last_change) = (cause, true, None);
                    continue;
                }
                Err(cause) => {
                    self.age = MAX_AGE;
                    return Err(cause);
                }
            };
            failure = Failure::Unresolved(slot);
            let measured =
                last_change.replace(change).map(|last: f64| change / last.max(f64::MIN_POSITIVE));
            if let Some(rate) = measured {
                self.rate = rate.clamp(LEAST_RATE, 1.0);
            }
            let slow = if system.has_rough_jacobian() { SLOW_WHEN_ROUGH } else { SLOW_RATE };
            let is_stuck = self.is_stuck_near_zero(step.gamma);
            if !is_stuck && change * self.rate <= GOAL * (1.0 - self.rate).max(GOAL) {
                if measured.is_some_and(|rate| rate > slow) {
                    self.age = MAX_AGE;
                }
                return Ok(());
            }
            let is_diverging = measured.is_some_and(|rate| rate > 1.0) && !is_stuck;
            if is_diverging && renew && !step.is_forced {
                break;
            }
            renew = measured.is_some_and(|rate| rate > slow) || was_stuck;
            was_stuck = is_stuck;
            if is_diverging && self.age > 0 {
                self.guess(step);
                last_change = None;
            }
        }
        self.age = MAX_AGE;
        Err(failure)
    }

    fn guess(&mut self, step: &Step) {
        vector::copy_above(&mut self.state, step.predicted, &self.floor);
        // A very short step hardly corrects the speed of the whole, which would then be
        // extrapolated without check.
        if let Some(slot) = self.untested {
            let drift = step.predicted[slot][0] - step.previous[slot][0];
            let rates = self.state[slot..].iter_mut().step_by(self.extent.width);
            rates.flatten().for_each(|rate| *rate -= drift);
        }
    }

    /// Goes halfway back from a state where the equations have no value.
    fn retreat(&mut self, sound: &[Pair]) {
        let pairs = self.state.as_flattened_mut().iter_mut().zip(sound.as_flattened());
        pairs.for_each(|(y, sound)| *y = y.midpoint(*sound));
    }

    /// One iteration. Returns its size in tolerances, and the slot that changed most.
    fn iterate(
        &mut self,
        system: &mut dyn System,
        step: &Step,
        renew: bool,
        kept: f64,
    ) -> Outcome<(f64, usize)> {
        self.evaluate(system, step.t)?;
        if renew || system.factored_for() != Some(step.gamma) {
            system.update_jacobian(&self.state);
            self.work.jacobians += 1;
            self.seed_growth =
                seeds::fastest_growth(system, &self.state, &self.correction, &self.tolerances);
            system.factor(step.gamma);
            self.work.factorizations += 1;
            self.age = 0;
            self.rate = if system.has_rough_jacobian() { FRESH_WHEN_ROUGH } else { FRESH_RATE };
        }
        // A correction is checked before it is applied, so that `state` still shows what went wrong.
        while !self.solve_for_correction(system, step) {
            if !system.matrix().discard_infinite_entries() {
                return Err(Failure::NotFinite);
            }
            system.factor(step.gamma);
            self.work.factorizations += 1;
            self.evaluate(system, step.t)?;
        }
        self.release_drained_species(step.gamma);
        let tiles = [&self.floor, &self.tolerances.discount];
        vector::correct(
            &mut self.state,
            &self.correction,
            [step.predicted, step.previous],
            tiles,
            kept,
            &mut self.progress,
        );
        for (slot, progress) in self.progress.by_slot.iter().enumerate() {
            let range = [-progress[MINUS_LOWEST], progress[HIGHEST]];
            // A field that has just come to a halt was predicted to move, and counts as moving.
            let distance = progress[FROM_PREVIOUS].max(progress[FROM_PREDICTED]);
            self.tolerances.assess(slot, range, distance / step.length);
        }
        for (slot, role) in system.roles().iter().enumerate().filter(|_| !step.is_forced) {
            role.rate_of.inspect(|&driven| self.tolerances.tie(slot, driven, step.length));
        }
        Ok(self.worst(&self.progress, CHANGE))
    }

    /// Puts the rates at the latest iterate in `correction`.
    fn evaluate(&mut self, system: &mut dyn System, t: f64) -> Outcome {
        self.work.residuals += 1;
        system.rates(t, &self.state, &mut self.correction)
    }

    /// Turns the rates into a correction, and says whether it is finite.
    fn solve_for_correction(&mut self, system: &mut dyn System, step: &Step) -> bool {
        let equation = Implicit {
            mass: system.mass(),
            irregular: self.extent.irregular,
            base: step.base,
            gamma: step.gamma,
        };
        vector::residual(
            &mut self.correction,
            &self.state,
            &equation,
            &self.small,
            &mut self.pushes,
        );
        system.matrix().solve(&mut self.correction);
        vector::is_finite(&self.correction)
    }

    /// A species that loses more even when it is empty really does go negative, and is let go.
    fn release_drained_species(&mut self, gamma: f64) {
        for (slot, &[_, drain]) in self.pushes.by_slot.iter().enumerate() {
            if self.floors[slot] == 0.0
                && gamma * drain > REAL_DRAIN * self.tolerances.current[slot]
            {
                self.floors[slot] = f64::NEG_INFINITY;
                self.floor.set(&self.floors);
            }
        }
    }

    /// Near a singularity at zero the slope is huge, so a correction is tiny however wrong the value.
    fn is_stuck_near_zero(&self, gamma: f64) -> bool {
        let pushes = self.pushes.by_slot.iter().zip(&self.floors).zip(&self.tolerances.current);
        pushes
            .into_iter()
            .any(|((&[push, _], &floor), &tolerance)| floor == 0.0 && gamma * push > tolerance)
    }

    /// Measures how far rounding errors in `state` move each field in a step. A field that is only
    /// noise, such as the speed of something at rest, must not be held to a relative tolerance.
    pub fn measure_noise(
        &mut self,
        system: &mut dyn System,
        t: f64,
        state: &[Pair],
        scratch: &mut [Pair],
    ) {
        let mut random = fastrand::Rng::with_seed(0);
        for (shaken, y) in self.state.iter_mut().zip(state) {
            let factor = 1.0 + f64::EPSILON * f64::from(random.i8(-2..=2));
            *shaken = y.map(|y| y * factor);
        }
        let rates = system.rates(t, state, scratch).and_then(|()| self.evaluate(system, t));
        self.work.residuals += 1;
        if rates.is_err() || system.factored_for().is_none() {
            return;
        }
        let pairs = self.correction.as_flattened_mut().iter_mut().zip(scratch.as_flattened());
        pairs.for_each(|(shaken, rate)| *shaken -= rate);
        system.matrix().solve(&mut self.correction);
        if vector::is_finite(&self.correction) {
            vector::largest(&self.correction, state, &self.tolerances.discount, &mut self.sizes);
            let scales = self.tolerances.scales.iter_mut().zip(system.roles());
            for ((scale, role), &[noise]) in scales.zip(&self.sizes.by_slot) {
                scale.noise = noise.min(role.most_noise);
            }
        }
    }
}
