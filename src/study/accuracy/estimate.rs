//! The error of one output, from how it changes with the mesh and with the tolerance.

use crate::solve::{NEGLIGIBLE, Run};
use crate::study::convergence::{NO_DIGIT, mean_size, observed_order, stepping_noise};

/// Three changes give two orders, and so show whether the order is steady.
pub(super) const MESHES: usize = 4;
/// The method's order. A higher one is luck, and is not counted on.
const BEST_ORDER: f64 = 2.0;
/// Below this order the changes are not taken to add up to anything finite.
const LEAST_ORDER: f64 = 0.1;
/// Two orders are one if they differ by less than this share, and are not more than twice as far above the best.
const STEADY: f64 = 0.07;
/// Where the order wanders, as it does beside a kink or a shock, or where two errors cancel, no more
/// than this is counted on.
const WANDERING_ORDER: f64 = 1.0;
const SAFETY: f64 = 1.5;
/// What is left of a field that cancels is between these shares of its size.
const RESIDUE: [f64; 2] = [1e-20, 1e-12];

/// The errors are the greatest of any row.
#[derive(Clone, Copy)]
pub(crate) struct OutputError {
    /// Infinite if the output does not converge.
    pub of_mesh: f64,
    pub of_stepping: f64,
    /// The order at which the mesh's error is expected to go on falling.
    pub order: f64,
    /// The output's largest size.
    pub size: f64,
    /// Whether it is only the rounding of something that cancels, and so has no digits to be had.
    pub is_residue: bool,
}

impl OutputError {
    /// `ladder` goes from coarse to fine, with these `sizes` of element. `looser` repeats the last run
    /// but one with a looser tolerance.
    pub(super) fn new(ladder: &[Run], sizes: [f64; MESHES], looser: &Run, column: usize) -> Self {
        let finest = &ladder[MESHES - 1];
        let size = finest.series[column].iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let changes = [0, 1, 2].map(|mesh| {
            // A value that only a coarse mesh lacks is no reason to doubt the fine ones.
            let lacking = if mesh + 2 == MESHES { f64::INFINITY } else { 0.0 };
            change(&ladder[mesh], &ladder[mesh + 1], column, lacking)
        });
        // The looser run's error is several times the other's, so this errs on the safe side.
        let of_stepping = change(looser, &ladder[MESHES - 2], column, 0.0)
            .max(stepping_noise(finest, size))
            .max(if size > 0.0 { NEGLIGIBLE } else { 0.0 });
        let spread = changes.into_iter().fold(of_stepping, f64::max);
        if spread > NO_DIGIT * size && is_rounding(finest, size.max(spread)) {
            let of_mesh = size.max(spread);
            return OutputError { of_mesh, of_stepping, order: 0.0, size, is_residue: true };
        }
        let (of_mesh, order) = remaining(changes, sizes, of_stepping);
        OutputError { of_mesh, of_stepping, order, size, is_residue: false }
    }

    pub fn total(&self) -> f64 {
        self.of_mesh + self.of_stepping
    }

    /// The error as a share of the size.
    pub fn relative(&self) -> f64 {
        if self.is_residue || self.total() == 0.0 { 0.0 } else { self.total() / self.size }
    }
}

/// The greatest difference between two runs on any row. It is `lacking` where only one has a value.
fn change(a: &Run, b: &Run, column: usize, lacking: f64) -> f64 {
    let (a, b) = (&a.series[column], &b.series[column]);
    // An event may end the runs at different times. Their last rows then belong together.
    let regular = a.len().min(b.len()).saturating_sub(1);
    let rows = a.iter().zip(b).take(regular).chain(a.last().zip(b.last()));
    let gap = |(a, b): (&f64, &f64)| if a.is_nan() == b.is_nan() { (a - b).abs() } else { lacking };
    rows.map(gap).fold(0.0, f64::max)
}

fn is_rounding(run: &Run, value: f64) -> bool {
    let mut fields = run.snapshots.iter().flat_map(|snapshot| &snapshot.columns);
    fields.any(|field| (RESIDUE[0]..RESIDUE[1]).contains(&(value / mean_size(field))))
}

/// The sum of the changes that finer meshes would still make, and the order at which they fall.
/// `changes` are from each mesh to the next, and one below `noise` shows no order.
fn remaining(changes: [f64; MESHES - 1], sizes: [f64; MESHES], noise: f64) -> (f64, f64) {
    let [early, late] = [0, 1].map(|mesh| {
        let coarseness = [0, 1].map(|step| sizes[mesh + step] / sizes[mesh + 2]);
        observed_order(coarseness, 1.0 + changes[mesh] / changes[mesh + 1].max(NEGLIGIBLE))
    });
    let ([oldest, older, last], ratio) = (changes, sizes[MESHES - 2] / sizes[MESHES - 1]);
    let is_steady = last > noise
        && (early - late).abs() <= STEADY * late
        && late < BEST_ORDER * (1.0 + 2.0 * STEADY);
    let order = match () {
        _ if is_steady => early.min(late).min(BEST_ORDER),
        _ if last <= noise => WANDERING_ORDER,
        _ => late.min(early.midpoint(late)).min(WANDERING_ORDER),
    };
    if order < LEAST_ORDER {
        return (f64::INFINITY, 0.0);
    }
    // The last change may be small by chance, so the earlier ones say what it should have been.
    let expected = last.max(older / ratio.powf(order)).max(oldest / ratio.powf(2.0 * order));
    let outlook = if last <= noise { BEST_ORDER } else { early.max(late).min(BEST_ORDER) };
    (SAFETY * expected / (ratio.powf(order) - 1.0), outlook)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The estimate over the truth, for an error that is this function of the element's size.
    fn effectivity(error: impl Fn(f64) -> f64) -> f64 {
        let sizes = [8.0, 4.0, 2.0, 1.0];
        let changes = [0, 1, 2].map(|mesh| (error(sizes[mesh]) - error(sizes[mesh + 1])).abs());
        remaining(changes, sizes, 0.0).0 / error(1.0).abs()
    }

    #[test]
    fn a_steady_order_is_used_whatever_it_is() {
        for order in [0.25, 0.5, 1.0, 1.5, 2.0] {
            assert!((effectivity(|h| h.powf(order)) - SAFETY).abs() < 1e-6, "{order}");
        }
    }

    #[test]
    fn errors_that_cancel_or_hide_one_another_are_not_underrated() {
        for weight in (-100..=100).map(|tenths| f64::from(tenths) / 10.0) {
            assert!(effectivity(|h| h * h + weight * h) > 0.5, "{weight}");
        }
    }

    #[test]
    fn what_grows_without_bound_has_no_finite_error() {
        assert!(effectivity(|h| 1.0 + h.ln()).is_infinite());
        assert!(effectivity(|h| 1.0 / h).is_infinite());
    }
}
