//! Makes an inexact solution exact in each slot's total, so that whatever the equations conserve is
//! conserved to rounding.
//!
//! Each slot is changed in proportion to its own size at each site, which leaves zeros as they are. So
//! are held values left.

use super::matrix::Matrix;
use super::tile::{LANES, Tile, Tiles, ZERO, lanes};
use crate::solve::linear::dense::invert;

/// A larger change is no correction: the totals hardly depend on the solution then.
const MOST_CHANGE: f64 = 0.5;

pub(super) struct Totals {
    /// The slots, and each site's weight in their totals.
    slots: Vec<usize>,
    weights: Tiles,
    /// For each of those slots, by rank, and each column that it reads: the sum of its weighted rows.
    sums: Vec<([usize; 2], Tiles)>,
}

/// The sum of a term over all sites.
fn total(slices: usize, term: impl Fn(usize) -> Tile) -> f64 {
    let sums = (0..slices).map(term).fold(ZERO, |sum, term| lanes!(|lane| sum[lane] + term[lane]));
    sums.iter().sum()
}

/// The size of a value, unless it is held and so has no shift.
#[inline(always)]
fn free(value: f64, shift: f64) -> f64 {
    if shift == 0.0 { 0.0 } else { value.abs() }
}

impl Totals {
    pub fn new(slots: Vec<usize>, by_site: &[f64]) -> Totals {
        let mut weights = Tiles::zeros(by_site.len().div_ceil(LANES));
        weights.as_flattened_mut()[..by_site.len()].copy_from_slice(by_site);
        Totals { slots, weights, sums: Vec::new() }
    }

    pub fn renew(&mut self, matrix: &Matrix) {
        self.sums.clear();
        for (rank, &slot) in self.slots.iter().enumerate() {
            for column in 0..matrix.entries.width {
                let part = matrix.entries.select(&[slot], &[column]);
                if part.is_empty() {
                    continue;
                }
                let mut tiles = Tiles::zeros(matrix.slices());
                let sums = tiles.as_flattened_mut();
                for (slice, weights) in self.weights.iter().enumerate() {
                    let bundles = matrix.bundles.of(slice);
                    let own = part.own.iter().map(|e| (bundles.start, &matrix.own[e[0]][slice]));
                    let linked = part.linked.iter().flat_map(|entry| {
                        bundles.clone().zip(&matrix.linked[entry[0]][bundles.clone()])
                    });
                    for (bundle, tile) in linked.chain(own) {
                        for (lane, &end) in matrix.bundles.ends[bundle].iter().enumerate() {
                            sums[end as usize] += weights[lane] * tile[lane];
                        }
                    }
                }
                self.sums.push(([rank, column], tiles));
            }
        }
    }

    pub fn restore(&self, matrix: &Matrix, given: &[Tile], solution: &mut [Tile]) {
        let (count, slices, weights) = (self.slots.len(), matrix.slices(), &self.weights[..]);
        let (mut defects, mut effects) = (vec![0.0; count], vec![0.0; count * count]);
        for (rank, &slot) in self.slots.iter().enumerate() {
            let [given, shift, x] = [given, &matrix.shift, solution].map(|v| matrix.part(v, slot));
            defects[rank] =
                total(
                    slices,
                    |s| lanes!(|k| weights[s][k] * (given[s][k] + shift[s][k] * x[s][k])),
                );
            effects[rank * (count + 1)] =
                -total(slices, |s| lanes!(|k| weights[s][k] * shift[s][k] * x[s][k].abs()));
        }
        for &([rank, column], ref sums) in &self.sums {
            let (sums, x) = (&sums[..], matrix.part(solution, column));
            defects[rank] -= total(slices, |s| lanes!(|k| sums[s][k] * x[s][k]));
            if let Some(other) = self.slots.iter().position(|&slot| slot == column) {
                let shift = matrix.part(&matrix.shift, column);
                effects[rank * count + other] +=
                    total(slices, |s| lanes!(|k| sums[s][k] * free(x[s][k], shift[s][k])));
            }
        }
        for rank in 0..count {
            let diagonal = &mut effects[rank * (count + 1)];
            *diagonal += f64::from(*diagonal == 0.0 && defects[rank] == 0.0);
        }
        invert(&mut effects, count);
        let change = |row: &[f64]| row.iter().zip(&defects).map(|(a, b)| a * b).sum::<f64>();
        let changes: Vec<f64> = effects.chunks_exact(count.max(1)).map(change).collect();
        if changes.iter().all(|change| change.abs() <= MOST_CHANGE) {
            for (&slot, change) in self.slots.iter().zip(changes) {
                let values = solution[slot * slices..][..slices].as_flattened_mut();
                let shifts = matrix.part(&matrix.shift, slot).as_flattened();
                values
                    .iter_mut()
                    .zip(shifts)
                    .for_each(|(x, &shift)| *x += change * free(*x, shift));
            }
        }
    }
}
