//! What Newton's method asks of a matrix, whatever its structure.

use crate::compile::Pair;

/// Holds a Jacobian J, and solves with it shifted by a diagonal of masses.
pub(crate) trait LinearSolver {
    /// Factorizes J − mass/γ.
    fn factor(&mut self, mass: &[Pair], gamma: f64);

    /// Replaces the right-hand side with the solution.
    fn solve(&mut self, values: &mut [Pair]);

    /// Whether it makes do with old factors, so that `factor` mostly costs far less than a Jacobian.
    fn keeps_factors(&self) -> bool {
        false
    }

    /// Tells, by slot, how large an error in the solution matters. An exact solver has no use for it.
    fn set_tolerances(&mut self, _tolerances: &[f64]) {}

    /// Replaces entries of J that are not finite with 0, and says whether there were any. The values
    /// may be sound even so, as `s^s` is at 0, and Newton's method needs only a rough Jacobian.
    fn discard_infinite_entries(&mut self) -> bool;

    /// The sum of a row's entries in the columns of its own slot, at every place.
    fn uniform_slope(&self, record: usize, slot: usize) -> Pair;
}
