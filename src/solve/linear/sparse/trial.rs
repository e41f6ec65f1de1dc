//! Tries an approximate inverse on a known solution, to find the slots in which it is blind.
//!
//! Two groups may be tied so tightly, by a fast exchange or a shared pressure, that solving for either
//! alone hardly moves it. An error that they share then looks small to the iteration, however large it is.

use super::krylov::size;
use super::matrix::Matrix;
use super::splitting::{Splitting, Start};
use super::tile::{Tiles, add_multiple};

/// The inverse is blind to an error of which it sees less than this share.
pub(super) const BLIND: f64 = 0.2;
/// The passes but the last remove what it sees well. No more are needed once this share is left.
const PASSES: usize = 3;
const GONE: f64 = 0.1;
/// A tolerance may be so small that its products underflow.
const LEAST_ERROR: f64 = 1e-100;

/// `vectors` are only room.
pub(super) fn blind_slots(
    (matrix, splitting): (&Matrix, &mut Splitting),
    tolerances: &[f64],
    [error, seen, given]: [&mut Tiles; 3],
    jobs: usize,
) -> Vec<usize> {
    let (slices, mut random) = (matrix.slices(), fastrand::Rng::with_seed(0));
    let (grouped, first) =
        (splitting.groups().concat(), |slot: usize| tolerances[slot].max(LEAST_ERROR));
    for (slot, part) in error.chunks_exact_mut(slices).enumerate() {
        // It has the longest waves and the shortest.
        let height = if grouped.contains(&slot) { first(slot) } else { 0.0 };
        let (sites, spare) = part.as_flattened_mut().split_at_mut(matrix.pattern.sites());
        sites.fill_with(|| height * random.f64());
        spare.fill(0.0);
    }
    splitting.feed_locals(matrix, error, given);
    let sizes = |vector: &Tiles| Vec::from_iter(vector.chunks_exact(slices).map(size));
    for pass in 1..=PASSES {
        let start = Start { vector: error, share: f64::from(pass == 1) };
        splitting.solve(matrix, (given, Some(start)), seen, jobs);
        if pass == PASSES {
            break;
        }
        add_multiple(error, -1.0, seen);
        let left = sizes(error);
        if grouped.iter().all(|&slot| left[slot] <= GONE * first(slot)) {
            return Vec::new();
        }
    }
    let (left, seen) = (sizes(error), sizes(seen));
    grouped.into_iter().filter(|&slot| seen[slot] < BLIND * left[slot]).collect()
}
