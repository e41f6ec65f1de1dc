//! Makes an inexact solution exact in each slot's total, so that whatever the equations conserve is
//! conserved to rounding.
//!
//! Each slot is changed in proportion to its own size at each site, which leaves zeros as they are.

use super::matrix::Matrix;
use crate::solve::linear::dense::invert;

/// A larger change is no correction: the totals hardly depend on the solution then.
const MOST_CHANGE: f64 = 0.5;

pub(super) struct Totals {
    /// The slots, and each site's weight in their totals.
    slots: Vec<usize>,
    weights: Vec<f64>,
    /// By site, slot of `slots`, and column: the sums of the Jacobian's weighted rows.
    sums: Vec<f64>,
}

impl Totals {
    pub fn new(slots: Vec<usize>, weights: Vec<f64>) -> Totals {
        Totals { slots, weights, sums: Vec::new() }
    }

    pub fn renew(&mut self, matrix: &Matrix) {
        let (count, width) = (self.slots.len(), matrix.entries.width);
        self.sums.clear();
        self.sums.resize(self.weights.len() * count * width, 0.0);
        for (rank, &slot) in self.slots.iter().enumerate() {
            let row = matrix.entries.select(&[slot], &Vec::from_iter(0..width));
            for (site, weight) in self.weights.iter().enumerate() {
                matrix.visit(&row, site, |bundle, _, column, tile| {
                    for (&end, value) in matrix.ends[bundle].iter().zip(tile.0) {
                        self.sums[(end as usize * count + rank) * width + column] += weight * value;
                    }
                });
            }
        }
    }

    pub fn restore(&self, matrix: &Matrix, given: &[f64], solution: &mut [f64]) {
        let (count, width) = (self.slots.len(), matrix.entries.width);
        let (mut defects, mut effects) = (vec![0.0; count], vec![0.0; count * count]);
        for (site, (x, weight)) in solution.chunks_exact(width).zip(&self.weights).enumerate() {
            for (rank, &slot) in self.slots.iter().enumerate() {
                let (sums, index) =
                    (&self.sums[(site * count + rank) * width..], site * width + slot);
                let product: f64 = sums.iter().zip(x).map(|(sum, x)| sum * x).sum();
                defects[rank] += weight * (given[index] + matrix.shift[index] * x[slot]) - product;
                let effects = &mut effects[rank * count..][..count];
                effects
                    .iter_mut()
                    .zip(&self.slots)
                    .for_each(|(to, &s)| *to += sums[s] * x[s].abs());
                effects[rank] -= weight * matrix.shift[index] * x[slot].abs();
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
            for x in solution.chunks_exact_mut(width) {
                self.slots
                    .iter()
                    .zip(&changes)
                    .for_each(|(&slot, change)| x[slot] += change * x[slot].abs());
            }
        }
    }
}
