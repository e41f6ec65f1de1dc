//! What the integrator asks of the equations: mass · dy/dt = rates(t, y).
//!
//! A state vector is a row of records. A record has a pair for each slot, which is one unknown at
//! two places. The slots have scales of their own; where the places are is the system's business.

use crate::compile::Pair;
use crate::solve::failure::Outcome;
use crate::solve::linear::solver::LinearSolver;

/// What the integrator should know of a slot to judge its errors.
#[derive(Clone, Copy)]
pub(crate) struct Role {
    /// It is not meant to go below zero, and whether the system can keep that from being a solution.
    pub is_positive: bool,
    pub can_be_guarded: bool,
    /// Its flux may draw on a node that is empty, and can be kept from that.
    pub can_be_spared: bool,
    /// It may grow by itself from a tiny seed.
    pub can_grow: bool,
    /// It is no result, so it need not be followed as it dies away.
    pub is_auxiliary: bool,
    /// It only sums up other slots, whose errors tell all.
    pub is_derived: bool,
    /// Its equation has false solutions just below zero, which Newton's method must be kept from.
    pub is_singular_at_zero: bool,
    /// The slot whose rate of change this one is. It need be no more exact than that one requires.
    pub rate_of: Option<usize>,
    /// It is measured on one scale with the slot before it, as the parts of a vector are.
    pub is_further_part: bool,
    /// Its rates are not smooth, and their Jacobian only roughly right, as with a limiter.
    pub is_rough: bool,
    /// How many times the tolerance its error may be, for a step in which the mesh adds as much.
    pub leniency: f64,
    /// Rounding that moves it by more than this is a failure, and no reason to ask for less.
    pub most_noise: f64,
}

impl Role {
    /// Whether its equation is algebraic, and has a kink or worse at zero, as at the edge of a dead core.
    pub fn is_singular_and_steady(&self) -> bool {
        self.is_singular_at_zero && !self.can_grow
    }
}

/// The size of a state vector.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    /// The slots in a record.
    pub width: usize,
    /// The records in use. Copies of the last one pad them to a whole tile.
    pub records: usize,
    /// Only so many records at the start may have masses that differ from the rest.
    pub irregular: usize,
    /// The threads that share a pass over it.
    pub jobs: usize,
}

/// A step that is about to be tried.
pub(crate) struct Stride<'a> {
    pub t: f64,
    pub length: f64,
    pub state: &'a [Pair],
    /// Writes the state that is expected after a share of the step.
    pub predict: &'a dyn Fn(f64, &mut [Pair]),
}

/// Whether the equations have switches, each of which is held in one mode during an iteration.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Switches {
    None,
    Crisp,
    /// The solution slides along one, whose slope there is steep and soon out of date.
    Sliding,
}

/// How much is known of the state at which the modes of switches are revised.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// It has just been given, and owes nothing to the modes.
    Afresh,
    Guess,
    Iterate,
    Converged,
}

pub(crate) trait System {
    fn extent(&self) -> Extent;

    fn roles(&self) -> &[Role];

    /// 0 marks an algebraic equation.
    fn mass(&self) -> &[Pair];

    /// Forgets the past, after a jump to `state`. The rates are then each slot's own.
    fn restart(&mut self, t: f64, state: &[Pair]) -> Outcome;

    /// Prepares for a step. Returns the share of it at which it must end, if it would miss something.
    fn foresee(&mut self, stride: &Stride) -> Outcome<Option<f64>>;

    fn rates(&mut self, t: f64, state: &[Pair], rates: &mut [Pair]) -> Outcome;

    /// Where a row is a sum of equations, takes from its rate the others' (`state` − `base`)/γ.
    fn couple(&self, state: &[Pair], base: &[Pair], gamma: f64, rates: &mut [Pair]);

    fn switches(&self) -> Switches;

    /// Makes the modes fit the state last evaluated, and says whether any changed.
    fn revise(&mut self, phase: Phase) -> bool;

    /// Whether the sources are to see a slot as zero where it is negative.
    fn guard_sign(&mut self, slot: usize, is_guarded: bool) -> Outcome;

    /// Keeps a slot's flux from drawing on an empty node, as a guard also does, until it is let go.
    fn spare_empty_nodes(&mut self, slot: usize) -> Outcome;

    /// Raises each slot's `noise` to how far the rounding within its own terms moves it in a step.
    fn add_rounding_noise(&mut self, t: f64, state: &[Pair], noise: &mut [f64]) -> Outcome;

    /// Computes the Jacobian at the state for which [`System::rates`] was last called.
    fn update_jacobian(&mut self, state: &[Pair]) -> Outcome;

    /// The matrix that holds the local part of the Jacobian.
    fn matrix(&mut self) -> &mut dyn LinearSolver;

    /// Factorizes J − mass/γ.
    fn factor(&mut self, gamma: f64);

    /// Solves with those factors, in place.
    fn solve(&mut self, values: &mut [Pair]);

    /// The γ of the factors, unless the equations have changed since.
    fn factored_for(&self) -> Option<f64>;

    /// Tells how far below its true value the integrator may have left each slot.
    fn set_allowances(&mut self, allowances: &[f64]);

    /// Announces a step that cannot be shortened, and so needs an exact Jacobian to converge.
    fn begin_forced_step(&mut self, length: f64);

    /// Whether the Jacobian leaves out part of how the rates change.
    fn has_rough_jacobian(&self) -> bool;
}

/// The work that a run took.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Work {
    pub steps: u64,
    pub rejected_steps: u64,
    pub residuals: u64,
    pub jacobians: u64,
    pub factorizations: u64,
}
