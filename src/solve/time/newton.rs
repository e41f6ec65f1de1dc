//! Newton's method for one implicit step, reusing the Jacobian and its factors while they serve.

use super::script::Script;
use super::seeds;
use super::system::{Extent, Phase, Role, Switches, System, Work};
use super::tolerance::{Tolerances, ranges};
use super::vector::{
    self, CHANGE, FROM_PREDICTED, FROM_PREVIOUS, HIGHEST, Implicit, MINUS_LOWEST, Maxima, Tile,
};
use crate::compile::Pair;
use crate::diagnostic::Result;
use crate::solve::array::Array;
use crate::solve::failure::{Failure, Outcome};
use crate::solve::threads;
use std::sync::atomic::{AtomicBool, Ordering};

/// The error left by the iteration, in tolerances. It is a small part of the step's own error.
const GOAL: f64 = 0.2;
/// Iterations before giving up, when a shorter step is an option and when it is not.
const ITERATIONS: [usize; 2] = [6, 50];
/// A switch that changes its mode poses a new problem, and earns that many again, up to this in all.
const MOST_ITERATIONS: usize = 100;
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
/// A Jacobian that is dear is kept for a new γ within this share of its life.
const YOUTH: f64 = 0.5;
/// A slow iteration may be leaping to zero and back, as it does on a root. From then on a species
/// that is singular at zero keeps at least this share of its value each time.
const KEPT: f64 = 1e-3;
/// A drain on an empty node of less than this many tolerances a step is rounding error.
const REAL_DRAIN: f64 = 1e-3;

/// A steady species that gains this share of its value in one iteration is still on its way up from
/// zero, however small the gain is, down to the second share of its tolerance.
const CLIMB: f64 = 0.3;
const LEAST_CLIMB: f64 = 1e-9;
/// Iterations for each record, when the edge of a switch or of a dead core must cross the mesh.
const CROSSING: [usize; 2] = [6, 40];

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
    /// Slots whose errors do not count: a rate that is only the derivative of a constraint.
    pub untested: std::ops::Range<usize>,
    /// The growth rate of the fastest seed when the Jacobian was last renewed.
    pub seed_growth: f64,
    pub work: Work,
    pub script: Option<Script>,
    /// Whether a switch has changed its mode since the last step was accepted.
    pub has_switched: bool,
    pub extent: Extent,
    /// By slot: the greatest speed just after a jump, until a step has been taken from there.
    pub first_speeds: Option<Vec<f64>>,
    pub correction: Array,
    /// By slot: 0 for a species that is singular at zero and has shown no wish to cross it.
    floors: Vec<f64>,
    /// By slot: whether the system keeps it from negative roots, so that it needs no floor.
    is_guarded: Vec<bool>,
    floor: Tile,
    small: Tile,
    pushes: Maxima<3>,
    progress: Maxima<5>,
    sizes: Maxima<1>,
    rate: f64,
    age: u32,
    /// How many steps a Jacobian lasts before the iteration is slow, as last measured.
    life: f64,
}

/// How one solve has gone so far.
struct Course {
    /// Whether the next iteration is to have a new Jacobian.
    renew: bool,
    last_change: Option<f64>,
    was_stuck: bool,
    /// Iterations since the modes last changed.
    spent: usize,
}

impl Course {
    fn begin_again(&mut self) {
        (self.renew, self.last_change, self.spent) = (false, None, 0);
    }
}

enum Progress {
    Converged,
    Continuing,
    Diverging,
}

impl Newton {
    pub fn new(extent: Extent, tolerances: Tolerances) -> Result<Newton> {
        let floors = vec![f64::NEG_INFINITY; extent.width];
        Ok(Newton {
            state: Array::of_records(extent.records, extent.width)?,
            untested: 0..0,
            first_speeds: None,
            work: Work::default(),
            script: None,
            has_switched: false,
            extent,
            correction: Array::of_records(extent.records, extent.width)?,
            floor: Tile::new(&floors),
            is_guarded: vec![false; extent.width],
            floors,
            small: Tile::new(&tolerances.current),
            tolerances,
            pushes: Maxima::new(extent.width),
            progress: Maxima::new(extent.width),
            sizes: Maxima::new(extent.width),
            seed_growth: 0.0,
            rate: FRESH_RATE,
            age: MAX_AGE,
            life: MAX_AGE.into(),
        })
    }

    /// Forgets the past, after a jump to `state`. An old Jacobian could seed a field that is now zero.
    pub fn restart(&mut self, system: &mut dyn System, t: f64, state: &[Pair]) -> Outcome {
        for (slot, range) in ranges(self.extent.width, state).enumerate() {
            self.tolerances.accept(slot, range);
            let stays_positive = system.roles()[slot].is_singular_at_zero
                && range[0] >= 0.0
                && !self.is_guarded[slot];
            let (scale, role) = (&mut self.tolerances.scales[slot], system.roles()[slot]);
            (scale.is_auxiliary, scale.is_derived) = (role.is_auxiliary, role.is_derived);
            self.floors[slot] = if stays_positive { 0.0 } else { f64::NEG_INFINITY };
        }
        self.floor.set(&self.floors);
        system.set_allowances(&self.tolerances.allowances);
        self.age = MAX_AGE;
        system.restart(t, state)
    }

    /// Has the system guard a slot's sign in place of any floor, or leaves the slot quite free.
    pub fn guard(&mut self, system: &mut dyn System, slot: usize, is_guarded: bool) -> Outcome {
        (self.is_guarded[slot], self.floors[slot]) = (is_guarded, f64::NEG_INFINITY);
        self.floor.set(&self.floors);
        system.guard_sign(slot, is_guarded)
    }

    /// The lowest value of a slot in the latest iterate.
    pub fn lowest(&self, slot: usize) -> f64 {
        -self.progress.by_slot[slot][MINUS_LOWEST]
    }

    /// The greatest rate at which a floor added to a slot in the latest iteration.
    pub fn propped(&self, slot: usize) -> f64 {
        if self.floors[slot] == 0.0 { self.pushes.by_slot[slot][2] } else { 0.0 }
    }

    /// Takes the latest iterate as the solution so far.
    pub fn accept(&mut self, system: &mut dyn System) {
        self.tolerances.age();
        (self.first_speeds, self.has_switched) = (None, false);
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
        let worst = self.tolerances.worst(errors.filter(|error| !self.untested.contains(&error.0)));
        self.scripted(worst)
    }

    /// Every estimate that steers the stepping passes through here.
    fn scripted(&self, estimate: (f64, usize)) -> (f64, usize) {
        self.script.as_ref().map_or(estimate, |script| script.prompt(estimate))
    }

    /// How far the solution is from the prediction, in tolerances, and in which slot.
    pub fn deviation(&self) -> (f64, usize) {
        self.worst(&self.progress, FROM_PREDICTED)
    }

    /// The largest of some errors in each slot.
    pub fn sizes(&mut self, errors: &[Pair]) -> impl Iterator<Item = f64> {
        self.measure((errors, None));
        self.sizes.by_slot.iter().map(|size| size[0])
    }

    /// The size of some errors, in tolerances.
    pub fn norm(&mut self, errors: &[Pair]) -> f64 {
        self.measure((errors, None));
        self.worst(&self.sizes, 0).0
    }

    /// The size of a difference, in tolerances.
    pub fn distance(&mut self, first: &[Pair], second: &[Pair]) -> f64 {
        self.measure((first, Some(second)));
        self.worst(&self.sizes, 0).0
    }

    fn measure(&mut self, (errors, others): (&[Pair], Option<&[Pair]>)) {
        self.sizes.share(&mut self.state, self.extent.jobs, |start, state, sizes| {
            let errors = (&errors[start..][..state.len()], others.map(|others| &others[start..]));
            vector::largest(errors, state, self.tolerances.discount.as_ref(), sizes);
        });
    }

    pub fn solve(&mut self, system: &mut dyn System, step: &Step) -> Outcome {
        let outcome = self.converge(system, step);
        if outcome.is_err() {
            self.age = MAX_AGE;
        }
        outcome
    }

    fn converge(&mut self, system: &mut dyn System, step: &Step) -> Outcome {
        self.guess(step);
        let allowed = ITERATIONS[usize::from(step.is_forced)];
        let mut course =
            Course { renew: self.age >= MAX_AGE, last_change: None, was_stuck: false, spent: 0 };
        let mut failure = Failure::NotFinite;
        // With no shorter step to try, the edge of a switch may have to cross the mesh, node by node.
        let crossing = match step.is_forced {
            true if system.roles().iter().any(Role::is_singular_and_steady) => CROSSING[1],
            true if system.switches() != Switches::None => CROSSING[0],
            _ => 0,
        } * self.extent.records;
        for iteration in 0..MOST_ITERATIONS + crossing {
            let phase = if iteration == 0 { Phase::Guess } else { Phase::Iterate };
            let (change, slot) = match self.iterate(system, step, phase, &mut course) {
                Ok(change) => change,
                Err(cause @ (Failure::Collapsed | Failure::NotFinite))
                    if step.is_forced && iteration > 0 =>
                {
                    self.retreat(step.previous);
                    (failure, course.renew, course.last_change) = (cause, true, None);
                    continue;
                }
                Err(cause) => return Err(cause),
            };
            failure = Failure::Unresolved(slot);
            match self.judge(system, step, change, &mut course) {
                Progress::Converged if !self.changes_mode(system, step.t)? => return Ok(()),
                Progress::Converged => course.begin_again(),
                Progress::Continuing if course.spent < allowed => {}
                _ => break,
            }
        }
        Err(failure)
    }

    /// Whether the converged solution puts a switch in another mode than it was found with.
    fn changes_mode(&mut self, system: &mut dyn System, t: f64) -> Outcome<bool> {
        if system.switches() == Switches::None {
            return Ok(false);
        }
        self.evaluate(system, t)?;
        Ok(self.revise(system, Phase::Converged))
    }

    fn revise(&mut self, system: &mut dyn System, phase: Phase) -> bool {
        let has_changed = system.revise(phase);
        self.has_switched |= has_changed;
        has_changed
    }

    /// Decides what follows an iteration of this size.
    fn judge(
        &mut self,
        system: &dyn System,
        step: &Step,
        change: f64,
        course: &mut Course,
    ) -> Progress {
        let measured =
            course.last_change.replace(change).map(|last| change / last.max(f64::MIN_POSITIVE));
        if let Some(rate) = measured {
            self.rate = rate.clamp(LEAST_RATE, 1.0);
            if (1..MAX_AGE).contains(&self.age) {
                self.life = (f64::from(self.age) * SLOW_RATE / self.rate).min(MAX_AGE.into());
            }
        }
        let slow = if system.has_rough_jacobian() { SLOW_WHEN_ROUGH } else { SLOW_RATE };
        let is_climbing = self.is_climbing(system);
        if is_climbing {
            course.spent = course.spent.min(2);
        }
        let is_slow = measured.is_some_and(|rate| rate > slow);
        let is_stuck = is_climbing || self.is_stuck_near_zero(system, step.gamma);
        if !is_stuck && change * self.rate <= GOAL * (1.0 - self.rate).max(GOAL) {
            if is_slow {
                self.age = MAX_AGE;
            }
            return Progress::Converged;
        }
        let is_diverging = measured.is_some_and(|rate| rate > 1.0) && !is_stuck;
        if is_diverging && course.renew && !step.is_forced {
            return Progress::Diverging;
        }
        course.renew = is_slow || course.was_stuck;
        course.was_stuck = is_stuck;
        if is_diverging && self.age > 0 {
            self.guess(step);
            course.last_change = None;
        }
        Progress::Continuing
    }

    fn guess(&mut self, step: &Step) {
        let runs = vector::runs(&mut self.state, self.extent.width, self.extent.jobs);
        threads::for_each(runs, |(start, state)| {
            vector::copy_above(state, &step.predicted[start..], &self.floor)
        });
        // A very short step hardly corrects the speed of the whole, which would then be
        // extrapolated without check.
        for slot in self.untested.clone() {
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
        phase: Phase,
        course: &mut Course,
    ) -> Outcome<(f64, usize)> {
        self.evaluate(system, step.t)?;
        if system.switches() != Switches::None && self.revise(system, phase) {
            course.begin_again();
            self.evaluate(system, step.t)?;
        }
        let kept = if course.spent < 2 { 0.0 } else { KEPT };
        course.spent += 1;
        let has_new_gamma = system.factored_for() != Some(step.gamma);
        // A new γ is the time for a new Jacobian, unless that would be most of the cost.
        let may_keep = system.factored_for().is_some()
            && system.matrix().keeps_factors()
            && f64::from(self.age) < YOUTH * self.life;
        if course.renew || system.switches() == Switches::Sliding || has_new_gamma && !may_keep {
            system.update_jacobian(&self.state)?;
            self.work.jacobians += 1;
            let growth =
                seeds::fastest_growth(system, &self.state, &self.correction, &self.tolerances);
            self.seed_growth = self.scripted((growth, 0)).0;
            system.factor(step.gamma);
            self.work.factorizations += 1;
            self.age = 0;
            self.rate = if system.has_rough_jacobian() { FRESH_WHEN_ROUGH } else { FRESH_RATE };
        } else if has_new_gamma {
            system.factor(step.gamma);
            self.work.factorizations += 1;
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

        self.progress.share(&mut self.state, self.extent.jobs, |start, state, progress| {
            vector::correct(
                state,
                &self.correction[start..],
                [&step.predicted[start..], &step.previous[start..]],
                (&self.floor, kept),
                self.tolerances.discount.as_ref(),
                progress,
            );
        });
        for (slot, progress) in self.progress.by_slot.iter().enumerate() {
            let range = [-progress[MINUS_LOWEST], progress[HIGHEST]];
            // A field that has just come to a halt was predicted to move, and counts as moving.
            let distance = progress[FROM_PREVIOUS].max(progress[FROM_PREDICTED]);
            // A field that slows down in the first step is in a transient, which no delay excuses.
            let slows = |speeds: &Vec<f64>| progress[FROM_PREVIOUS] < speeds[slot] * step.length;
            let speed = if self.first_speeds.as_ref().is_some_and(slows) {
                0.0
            } else {
                distance / step.length
            };
            self.tolerances.assess(slot, range, speed, system.roles()[slot].leniency);
        }
        let mut first = 0;
        for parts in system.roles().chunk_by(|_, next| next.is_further_part) {
            let slots = first..first + parts.len();
            for (slot, role) in slots.clone().zip(parts).filter(|_| !step.is_forced) {
                role.rate_of.inspect(|&driven| self.tolerances.tie(slot, driven, step.length));
            }
            first = slots.end;
            if parts.len() > 1 {
                self.tolerances.unite(slots);
            }
        }
        Ok(self.worst(&self.progress, CHANGE))
    }

    /// Puts the rates at the latest iterate in `correction`.
    pub fn evaluate(&mut self, system: &mut dyn System, t: f64) -> Outcome {
        self.work.residuals += 1;
        system.rates(t, &self.state, &mut self.correction)
    }

    /// Turns the rates into a correction, and says whether it is finite.
    fn solve_for_correction(&mut self, system: &mut dyn System, step: &Step) -> bool {
        system.couple(&self.state, step.base, step.gamma, &mut self.correction);
        let (Extent { width, irregular, jobs, .. }, mass) = (self.extent, system.mass());
        let is_watched = (0..width).any(|slot| self.is_kept_above_zero(system, slot));
        self.pushes.share(&mut self.correction, jobs, |start, rates, pushes| {
            let (mass, base) = (&mass[start..], &step.base[start..]);
            let equation = Implicit { width, mass, irregular, base, gamma: step.gamma };
            let watch = is_watched.then_some((&self.small, pushes));
            vector::residual(rates, &self.state[start..], &equation, watch);
        });
        system.matrix().set_tolerances(&self.tolerances.current);
        system.solve(&mut self.correction);
        let is_finite = AtomicBool::new(true);
        threads::for_each(vector::runs(&mut self.correction, width, jobs), |(_, run)| {
            if !vector::is_finite(run) {
                is_finite.store(false, Ordering::Relaxed);
            }
        });
        is_finite.into_inner()
    }

    /// A species that loses more even when it is empty really does go negative, and is let go.
    fn release_drained_species(&mut self, gamma: f64) {
        for (slot, &[_, drain, _]) in self.pushes.by_slot.iter().enumerate() {
            if self.floors[slot] == 0.0
                && gamma * drain > REAL_DRAIN * self.tolerances.current[slot]
            {
                self.floors[slot] = f64::NEG_INFINITY;
                self.floor.set(&self.floors);
            }
        }
    }

    /// An algebraic equation has no step to weigh its residual by, so there the sign of being stuck
    /// near zero is a correction as large as the value.
    fn is_climbing(&self, system: &dyn System) -> bool {
        let mut roles = system.roles().iter().enumerate();
        roles.any(|(slot, role)| {
            let (width, least) = (self.extent.width, LEAST_CLIMB * self.tolerances.current[slot]);
            let pairs = self.state[slot..].iter().zip(&self.correction[slot..]).step_by(width);
            let mut values = pairs.flat_map(|(y, gain)| [(y[0], gain[0]), (y[1], gain[1])]);
            role.is_singular_and_steady()
                && values.any(|(y, gain)| gain > least.max(CLIMB * y.abs()))
        })
    }

    fn is_kept_above_zero(&self, system: &dyn System, slot: usize) -> bool {
        self.floors[slot] == 0.0
            || self.is_guarded[slot] && system.roles()[slot].is_singular_at_zero
    }

    /// Near a singularity at zero the slope is huge, so a correction is tiny however wrong the value.
    fn is_stuck_near_zero(&self, system: &dyn System, gamma: f64) -> bool {
        (0..self.extent.width).any(|slot| {
            self.is_kept_above_zero(system, slot)
                && gamma * self.pushes.by_slot[slot][0] > self.tolerances.current[slot]
        })
    }
}
