//! Jacobi's sweeps, for one slot whose diagonal outweighs its links. That is so while a step is too
//! short for diffusion to cross many triangles, and a few sweeps then cost less than factors do.

use super::bundles::Bundles;
use super::tile::{Tile, Tiles, ZERO, for_slices, lanes, set_products};
use crate::solve::array::keep_blocks_whole;
use multiversion::multiversion;

/// The share of the solution that the sweeps may leave as its error at the worst site, and the most sweeps for that.
const LEFT: f64 = 0.15;
const MOST_SWEEPS: f64 = 14.0;

pub(super) struct Relaxation {
    sweeps: usize,
    /// By slice: one over the diagonal, and room for an iterate.
    inverses: Tiles,
    spare: Tiles,
}

/// The most that a site's links weigh against its diagonal, which bounds what a sweep leaves of an error.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn weigh_links(bundles: &Bundles, entries: &[Tile], inverses: &mut [Tile]) -> f64 {
    let mut most = ZERO;
    for (slice, inverse) in inverses.iter_mut().enumerate() {
        let (tiles, mut sum) = (&entries[bundles.of(slice)], ZERO);
        for tile in &tiles[1..] {
            sum = lanes!(|lane| sum[lane] + tile[lane].abs());
            keep_blocks_whole();
        }
        *inverse = lanes!(|lane| tiles[0][lane].recip());
        most = lanes!(|lane| most[lane].max(sum[lane] * inverse[lane].abs()));
    }
    most.into_iter().fold(0.0, f64::max)
}

/// Writes the next iterate from the slice `first` on.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn sweep(bundles: &Bundles, arrays: [&[Tile]; 4], first: usize, next: &mut [Tile]) {
    let [entries, inverses, given, last] = arrays;
    for (slice, next) in (first..).zip(next) {
        let (mut sum, own) = (given[slice], bundles.of(slice));
        let (tiles, links) = (&entries[own.start + 1..own.end], own.start + 1..own.end);
        bundles.gather(
            (slice, links),
            last.as_flattened(),
            #[inline(always)]
            |rank, near| {
                let tile = &tiles[rank];
                sum = lanes!(|lane| (-tile[lane]).mul_add(near[lane], sum[lane]));
            },
        );
        let inverse = &inverses[slice];
        *next = lanes!(|lane| sum[lane] * inverse[lane]);
    }
}

impl Relaxation {
    /// `None` if the sweeps would be too many.
    pub fn new(bundles: &Bundles, entries: &[Tile]) -> Option<Relaxation> {
        let mut inverses = Tiles::zeros(bundles.slices());
        let weight = weigh_links(bundles, entries, &mut inverses);
        let sweeps = (LEFT.ln() / weight.ln()).floor();
        (weight < 1.0 && sweeps <= MOST_SWEEPS).then(|| Relaxation {
            sweeps: sweeps as usize,
            inverses,
            spare: Tiles::zeros(bundles.slices()),
        })
    }

    pub fn solve(
        &mut self,
        (bundles, entries): (&Bundles, &[Tile]),
        given: &[Tile],
        solution: &mut [Tile],
        jobs: usize,
    ) {
        let (mut last, mut next) = (solution, &mut self.spare[..]);
        if self.sweeps % 2 == 1 {
            std::mem::swap(&mut last, &mut next);
        }
        let (inverses, cut) = (&self.inverses, [given.len(), jobs]);
        for_slices([last], cut, |slices, [rows]| {
            set_products(rows[0], 1.0, &given[slices.start..], &inverses[slices.start..]);
        });
        for _ in 0..self.sweeps {
            for_slices([next], cut, |slices, [rows]| {
                sweep(bundles, [entries, inverses, given, last], slices.start, rows[0]);
            });
            std::mem::swap(&mut last, &mut next);
        }
    }
}
