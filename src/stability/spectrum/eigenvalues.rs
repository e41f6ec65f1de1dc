//! Eigenvalues of a complex matrix, by balancing and the shifted QR method.
//!
//! It is written here so that it can run on 32 digits: a short wave's rates span more than 16.

use std::ops::Neg;

use num_complex::Complex;
use num_traits::{Num, Zero};

use crate::symbolic::DoubleDouble;

/// A root takes two or three sweeps, and a repeated one many more.
const MAX_SWEEPS_PER_ROOT: usize = 300;
/// An arbitrary shift, this often, breaks the cycles that symmetric spectra cause.
const SWEEPS_PER_KICK: usize = 10;
/// Balancing goes on while it shrinks some row and column to this fraction.
const WORTHWHILE_SHRINKING: f64 = 0.95;

pub(super) type Matrix<T> = Vec<Vec<Complex<T>>>;

pub(super) trait Real: Copy + Num + Neg<Output = Self> + From<f64> {
    const EPSILON: f64;
    fn float(self) -> f64;
    fn root(self) -> Self;
}

impl Real for f64 {
    const EPSILON: f64 = f64::EPSILON;

    fn float(self) -> f64 {
        self
    }

    fn root(self) -> f64 {
        self.sqrt()
    }
}

impl Real for DoubleDouble {
    const EPSILON: f64 = DoubleDouble::EPSILON;

    fn float(self) -> f64 {
        self.high
    }

    fn root(self) -> DoubleDouble {
        self.sqrt()
    }
}

/// The modulus, to within a factor of √2.
pub(super) fn size<T: Real>(z: Complex<T>) -> f64 {
    z.re.float().abs() + z.im.float().abs()
}

/// A power of two near a positive number, by which scaling is exact.
fn power_of_two(near: f64) -> f64 {
    near.log2().round().clamp(-1000.0, 1000.0).exp2()
}

fn square_root<T: Real>(z: Complex<T>) -> Complex<T> {
    if z.is_zero() {
        return z;
    }
    let (scale, half) = (T::from(power_of_two(size(z))), T::from(0.5));
    let modulus = z.unscale(scale).norm_sqr().root() * scale;
    let is_left = z.re.float() < 0.0;
    let large = ((modulus + if is_left { -z.re } else { z.re }) * half).root();
    let small = z.im * half / large;
    if is_left { Complex::new(small, large) } else { Complex::new(large, small) }
}

/// Rescales the unknowns to even out the entries, and returns the largest that is left.
pub(super) fn balance<T: Real>(matrix: &mut Matrix<T>) -> f64 {
    let mut is_changed = true;
    while std::mem::take(&mut is_changed) {
        for i in 0..matrix.len() {
            let row: f64 = matrix[i].iter().map(|&entry| size(entry)).sum();
            let column: f64 = matrix.iter().map(|row| size(row[i])).sum();
            let factor = power_of_two(row.sqrt() / column.sqrt());
            let is_better = column * factor + row / factor < WORTHWHILE_SHRINKING * (column + row);
            if row > 0.0 && column > 0.0 && is_better {
                matrix[i].iter_mut().for_each(|entry| *entry = entry.scale(factor.recip().into()));
                matrix.iter_mut().for_each(|row| row[i] = row[i].scale(factor.into()));
                is_changed = true;
            }
        }
    }
    matrix.iter().flatten().map(|&entry| size(entry)).fold(0.0, f64::max)
}

/// The similarity transformation of rows and columns `top` and `top + 1` that turns `[a, b]` to `[r, 0]`.
fn rotate<T: Real>(
    matrix: &mut Matrix<T>,
    top: usize,
    [a, b]: [Complex<T>; 2],
    within: std::ops::Range<usize>,
) {
    if b.is_zero() {
        return;
    }
    let scale = T::from(power_of_two(size(a) + size(b)).recip());
    let (a, b) = (a.scale(scale), b.scale(scale));
    let inverse = T::one() / (a.norm_sqr() + b.norm_sqr()).root();
    let (c, s) = (a.scale(inverse), b.scale(inverse));
    for j in within.clone() {
        let (x, y) = (matrix[top][j], matrix[top + 1][j]);
        if !(x.is_zero() && y.is_zero()) {
            (matrix[top][j], matrix[top + 1][j]) = (c.conj() * x + s.conj() * y, c * y - s * x);
        }
    }
    for row in &mut matrix[within] {
        let (x, y) = (row[top], row[top + 1]);
        if !(x.is_zero() && y.is_zero()) {
            (row[top], row[top + 1]) = (x * c + y * s, y * c.conj() - x * s.conj());
        }
    }
}

/// The eigenvalues of the 2 × 2 matrix that ends at `last`, the one nearer its last entry first.
fn corner<T: Real>(matrix: &Matrix<T>, last: usize) -> [Complex<T>; 2] {
    let (a, d) = (matrix[last - 1][last - 1], matrix[last][last]);
    let (half_gap, coupling) =
        ((a - d).scale(0.5.into()), matrix[last - 1][last] * matrix[last][last - 1]);
    let root = square_root(half_gap * half_gap + coupling);
    let far = if size(half_gap + root) >= size(half_gap - root) {
        half_gap + root
    } else {
        half_gap - root
    };
    let shift = if far.is_zero() { far } else { coupling / far };
    [d - shift, a + shift]
}

/// The eigenvalues of a balanced matrix whose largest entry has size `norm`, if they converge.
pub(super) fn eigenvalues<T: Real>(mut matrix: Matrix<T>, norm: f64) -> Option<Vec<Complex<T>>> {
    let (mut end, scale) = (matrix.len(), power_of_two(norm));
    matrix.iter_mut().flatten().for_each(|entry| *entry = entry.scale(scale.recip().into()));
    for column in 0..end {
        for row in (column + 2..end).rev() {
            let pair = [matrix[row - 1][column], matrix[row][column]];
            rotate(&mut matrix, row - 1, pair, 0..end);
            matrix[row][column] = Complex::zero();
        }
    }
    let (mut found, mut sweeps) = (Vec::new(), 0);
    while end > 0 {
        let start = (1..end).rev().find(|&i| size(matrix[i][i - 1]) <= T::EPSILON).unwrap_or(0);
        match end - start {
            1 => found.push(matrix[start][start]),
            2 => found.extend(corner(&matrix, end - 1)),
            _ if sweeps == MAX_SWEEPS_PER_ROOT => return None,
            _ => {
                sweeps += 1;
                let mut shift = corner(&matrix, end - 1)[0];
                if sweeps % SWEEPS_PER_KICK == 0 {
                    let kick = Complex::from_polar(size(matrix[end - 1][end - 2]), sweeps as f64);
                    shift = shift + Complex::new(kick.re.into(), kick.im.into());
                }
                let first = [matrix[start][start] - shift, matrix[start + 1][start]];
                rotate(&mut matrix, start, first, start..end);
                for top in start + 1..end - 1 {
                    let bulge = [matrix[top][top - 1], matrix[top + 1][top - 1]];
                    rotate(&mut matrix, top, bulge, start..end);
                    matrix[top + 1][top - 1] = Complex::zero();
                }
                continue;
            }
        }
        (end, sweeps) = (start, 0);
    }
    found.iter_mut().for_each(|root| *root = root.scale(scale.into()));
    found.iter().all(|&root| size(root).is_finite()).then_some(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sorted_real_parts(rows: &[Vec<f64>]) -> Vec<f64> {
        let wide = |row: &Vec<f64>| {
            row.iter().map(|&entry| Complex::from(DoubleDouble::from(entry))).collect()
        };
        let mut matrix: Matrix<DoubleDouble> = rows.iter().map(wide).collect();
        let norm = balance(&mut matrix);
        let mut parts: Vec<f64> =
            eigenvalues(matrix, norm).unwrap().iter().map(|root| root.re.high).collect();
        parts.sort_by(f64::total_cmp);
        parts
    }

    #[test]
    fn roots_twenty_decades_apart_keep_their_digits() {
        let [a, b, c] = [1e10, 1.0, 1e-10];
        let top = vec![-(a + b + c), -(a * b + a * c + b * c), -(a * b * c)];
        let found = sorted_real_parts(&[top, vec![1.0, 0.0, 0.0], vec![0.0, 1.0, 0.0]]);
        for (found, size) in found.iter().zip([a, b, c]) {
            assert!((found / size + 1.0).abs() < 1e-11, "{found} for {size}");
        }
    }

    #[test]
    fn a_cyclic_shift_has_the_roots_of_unity() {
        let rows: Vec<Vec<f64>> =
            (0..6).map(|i| (0..6).map(|j| f64::from((i + 1) % 6 == j)).collect()).collect();
        for (found, exact) in sorted_real_parts(&rows).iter().zip([-1.0, -0.5, -0.5, 0.5, 0.5, 1.0])
        {
            assert!((found - exact).abs() < 1e-15, "{found} for {exact}");
        }
    }
}
