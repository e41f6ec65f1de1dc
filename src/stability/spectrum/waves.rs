//! The growth rates of one wave in one block of fields, as numbers.

use std::hash::BuildHasher;

use num_complex::{Complex, Complex64};
use num_traits::{One, Zero};

use super::blocks::blocks;
use super::eigenvalues::{Matrix, Real, balance, eigenvalues, size};
use crate::stability::criteria::Row;
use crate::stability::linearize::Linearization;
use crate::symbolic::{COPIES, DoubleDouble, Expr, Sampled, Sampler};

/// Below this fraction of the matrix's size, part of a rate is the rounding of 32 digits.
const ROUNDING: f64 = 1e-28;
/// Below this fraction, part of a rate may be only the rounding of the parameters.
const DOUBTFUL: f64 = 1e-5;
/// A part is real if it is this many times what shaking the last digits moves it.
const SIGNIFICANCE: f64 = 1e3;
/// Shaking of this relative size shows the errors of the method itself, as at a repeated root.
const METHOD_NOISE: f64 = 1e-29;
/// A sum this small beside its terms has cancelled.
const CANCELLED: f64 = 1e-13;
/// Up to this many rows, 32 digits cost too little to try 16 first.
const MAX_ALWAYS_WIDE: usize = 4;

/// Why a wave has no growth rates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoRates {
    /// A balance holds whatever the velocity, or a steady field, is.
    Undetermined,
    Overflow,
}

/// Fields that all act on one another, with the present values of their equations.
pub(crate) struct Block {
    pub rows: Vec<Row<Sampled>>,
    /// The size of the elements, in a discrete analysis.
    pub spacing: Option<f64>,
}

/// The κ of [`crate::stability::criteria`] for a wavenumber.
pub(crate) fn kappa_of(k: f64, spacing: Option<f64>) -> f64 {
    spacing.map_or(k, |h| 2.0 / h * (k * h / 2.0).tan())
}

pub(crate) fn wavenumber_of(kappa: f64, spacing: Option<f64>) -> f64 {
    spacing.map_or(kappa, |h| 2.0 / h * (kappa * h / 2.0).atan())
}

impl Linearization {
    /// The equations of some rows among themselves.
    pub(crate) fn block(
        &self,
        rows: &[usize],
        sampler: &mut Sampler,
        spacing: Option<f64>,
    ) -> Block {
        let mut sample = |expr| sampler.sample(&self.graph, expr);
        let row = |&i: &usize| Row {
            mass: sample(self.mass[i]),
            entries: rows.iter().map(|&j| self.entries[i][j].map(&mut sample)).collect(),
        };
        Block { rows: rows.iter().map(row).collect(), spacing }
    }

    /// The blocks of some rows at the present values, at which more entries may be zero.
    pub(crate) fn present_blocks(
        &self,
        rows: &[usize],
        sampler: &mut Sampler,
        spacing: Option<f64>,
    ) -> Vec<Block> {
        let mut is_present = |expr| expr != Expr::ZERO && sampler.value(&self.graph, expr) != 0.0;
        let entries = rows.iter().flat_map(|&i| rows.iter().map(move |&j| self.entries[i][j]));
        let coupled: Vec<bool> =
            entries.map(|entry| entry.into_iter().any(&mut is_present)).collect();
        let block = |set: Vec<usize>| {
            self.block(&Vec::from_iter(set.iter().map(|&i| rows[i])), sampler, spacing)
        };
        blocks(rows.len(), |i, j| coupled[i * rows.len() + j]).into_iter().map(block).collect()
    }
}

/// A sum, which is exactly zero if its terms have cancelled.
fn settled(terms: impl IntoIterator<Item = Complex<DoubleDouble>>) -> Complex<DoubleDouble> {
    let (sum, scale) = terms
        .into_iter()
        .fold((Complex::zero(), 0.0), |(sum, scale), t| (sum + t, scale + size(t)));
    if size(sum) <= CANCELLED * scale { Complex::zero() } else { sum }
}

/// Removes the unknowns of the rows after the first `rates`, which state balances.
fn eliminate_balances(
    mut matrix: Matrix<DoubleDouble>,
    mut rates: usize,
) -> Result<Matrix<DoubleDouble>, NoRates> {
    while matrix.len() > rates
        && let Some(balance) = matrix.pop()
    {
        let largest = |columns: std::ops::Range<usize>| {
            let present = columns.filter(|&column| !balance[column].is_zero());
            present.max_by(|&i, &j| size(balance[i]).total_cmp(&size(balance[j])))
        };
        let pivot =
            largest(rates..balance.len()).or(largest(0..rates)).ok_or(NoRates::Undetermined)?;
        // Without viscosity or drag it constrains the others, and its rate of change is the next balance.
        let is_constraint = pivot < rates;
        if is_constraint {
            let rate = |j: usize| {
                settled(matrix[..rates].iter().zip(&balance).map(|(row, weight)| row[j] * weight))
            };
            matrix.push((0..balance.len()).map(rate).collect());
            matrix.remove(pivot);
            rates -= 1;
        }
        for (index, row) in matrix.iter_mut().enumerate() {
            let ratio = row[pivot] / balance[pivot];
            for (entry, weight) in row.iter_mut().zip(&balance) {
                let terms = [*entry, -(ratio * weight)];
                *entry = if is_constraint || index >= rates {
                    settled(terms)
                } else {
                    terms[0] + terms[1]
                };
            }
            row.remove(pivot);
        }
    }
    Ok(matrix)
}

impl Block {
    /// The matrix whose eigenvalues are the rates, from one copy of the values, and its size.
    fn matrix(&self, kappa: f64, copy: usize) -> Result<(Matrix<DoubleDouble>, f64), NoRates> {
        let kappa = DoubleDouble::from(kappa);
        let half_angle = kappa * (self.spacing.unwrap_or(0.0) / 2.0).into();
        let first = kappa / (DoubleDouble::one() + half_angle * half_angle);
        let mut order: Vec<usize> = (0..self.rows.len()).collect();
        let has_no_mass = |i: &usize| self.rows[*i].mass.value() == 0.0;
        order.sort_by_key(has_no_mass);
        let entry = |i: usize, j: usize| {
            let [a, b, c] = self.rows[i].entries[j].map(|value| value.0[copy]);
            let shake = rustc_hash::FxBuildHasher.hash_one((i, j, copy)) as f64 / u64::MAX as f64;
            let mut scale = DoubleDouble::one() + (METHOD_NOISE * shake * copy as f64).into();
            if !has_no_mass(&i) {
                scale = scale / self.rows[i].mass.0[copy];
            }
            Complex::new(a - c * first * kappa, b * first).scale(scale)
        };
        let matrix = order.iter().map(|&i| order.iter().map(|&j| entry(i, j)).collect()).collect();
        let mut matrix = eliminate_balances(matrix, order.partition_point(|i| !has_no_mass(i)))?;
        if !matrix.iter().flatten().all(|&entry| size(entry).is_finite()) {
            return Err(NoRates::Overflow);
        }
        let norm = balance(&mut matrix);
        Ok((matrix, norm))
    }

    /// The growth rates. A real or imaginary part that only rounding keeps from zero is zero.
    pub fn rates(&self, kappa: f64) -> Result<Vec<Complex64>, NoRates> {
        let solve = |copy| {
            let (matrix, norm) = self.matrix(kappa, copy)?;
            Ok((eigenvalues(matrix, norm).ok_or(NoRates::Overflow)?, norm))
        };
        let (roots, norm) = solve(0)?;
        let doubtful = ROUNDING * norm..DOUBTFUL * norm;
        let is_doubtful = roots
            .iter()
            .any(|root| [root.re, root.im].iter().any(|p| doubtful.contains(&p.high.abs())));
        let shaken =
            (1..COPIES).filter(|_| is_doubtful).map(solve).collect::<Result<Vec<_>, _>>()?;
        let settle = |root: &Complex<DoubleDouble>| {
            let mut noise = [ROUNDING * norm; 2];
            for (others, _) in &shaken {
                let shift = others
                    .iter()
                    .map(|other| other - root)
                    .min_by(|a, b| size(*a).total_cmp(&size(*b)));
                for (noise, part) in
                    noise.iter_mut().zip(shift.map_or([0.0; 2], |s| [s.re.high, s.im.high]))
                {
                    *noise = noise.max(SIGNIFICANCE * part.abs());
                }
            }
            let kept = |part: DoubleDouble, noise: f64| {
                if part.high.abs() <= noise.min(doubtful.end) { 0.0 } else { part.high }
            };
            Complex64::new(kept(root.re, noise[0]), kept(root.im, noise[1]))
        };
        Ok(roots.iter().map(settle).collect())
    }

    /// Like [`Block::rates`], but sure only of the largest real part, and so quicker for many rows.
    pub fn rough_rates(&self, kappa: f64) -> Result<Vec<Complex64>, NoRates> {
        if self.rows.len() > MAX_ALWAYS_WIDE {
            let (matrix, norm) = self.matrix(kappa, 0)?;
            let narrow = |row: &Vec<Complex<DoubleDouble>>| {
                row.iter().map(|z| Complex::new(z.re.float(), z.im.float())).collect()
            };
            let roots = eigenvalues(matrix.iter().map(narrow).collect(), norm).unwrap_or_default();
            let growth = roots.iter().map(|root| root.re).reduce(f64::max);
            if growth.is_some_and(|growth| growth.abs() > f64::EPSILON.sqrt() * norm) {
                return Ok(roots);
            }
        }
        self.rates(kappa)
    }
}
