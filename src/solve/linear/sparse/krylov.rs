//! Improves an approximate solution by conjugate residuals, until each slot's error is small on its
//! own scale. The residual is that after the approximate inverse, and so is an estimate of the error.

use super::tile::LANES;
use multiversion::multiversion;

/// An error is small below either share: of the slot's tolerance, or of its part of the solution.
const OF_TOLERANCE: f64 = 0.1;
const OF_SOLUTION: f64 = 0.02;
/// The directions found are given up when a slot's scale has changed by this factor, or when
/// there are this many.
const RESCALED: f64 = 10.0;
const MOST_DIRECTIONS: usize = 20;
/// Each solution that is taken on trust raises the doubt by this factor, so it is soon measured again.
const AGEING: f64 = 1.2;
const LEAST_DOUBT: f64 = 1e-3;
const LEAST_SCALE: f64 = 1e-150;

/// The largest size of each slot. NaN counts as infinite.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn sizes(vector: &[f64], width: usize) -> Vec<f64> {
    // The bits of a number that is not negative are in the order of its size.
    let mut most = vec![0u64; width * LANES];
    for values in vector.chunks(most.len()) {
        most.iter_mut()
            .zip(values)
            .for_each(|(most, value)| *most = value.abs().to_bits().max(*most));
    }
    let size = |slot| most[slot..].iter().step_by(width).fold(0, |a, &b| b.max(a));
    (0..width).map(|slot| f64::from_bits(size(slot).min(f64::INFINITY.to_bits()))).collect()
}

/// `weights` has a whole number of records.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn dot(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    let mut sums = vec![0.0; weights.len()];
    for (a, b) in a.chunks(weights.len()).zip(b.chunks(weights.len())) {
        let terms = a.iter().zip(b).zip(weights);
        sums.iter_mut().zip(terms).for_each(|(sum, ((a, b), w))| *sum += (a * w) * (b * w));
    }
    sums.iter().sum()
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn add_multiple(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

pub(super) enum Verdict {
    /// After so many iterations.
    Solved(usize),
    Slow,
    NotFinite,
}

#[derive(Default)]
pub(super) struct Krylov {
    /// Each direction, and what the operator makes of it.
    directions: Vec<[Vec<f64>; 2]>,
    /// To be set to the approximate solution.
    pub error: Vec<f64>,
    /// The share of an approximate solution that was its error, as last measured and since raised.
    pub doubt: Option<f64>,
}

impl Krylov {
    /// `operator` multiplies by the matrix, and then by the approximate inverse.
    pub fn solve(
        &mut self,
        solution: &mut [f64],
        tolerances: &[f64],
        most_iterations: usize,
        mut operator: impl FnMut(&[f64], &mut [f64]),
    ) -> Verdict {
        let (width, error) = (tolerances.len(), &mut self.error);
        let (mut weights, mut norms) = (vec![0.0; width * LANES], Vec::new());
        let mut seen = sizes(error, width);
        solution.fill(0.0);
        if seen.iter().all(|&size| size == 0.0) {
            return Verdict::Solved(0);
        }
        let scale = |slot: usize, size: f64| {
            (OF_TOLERANCE * tolerances[slot]).max(OF_SOLUTION * size).max(LEAST_SCALE)
        };
        let worst = |errors: &[f64], sizes: &[f64]| {
            (0..width).map(|slot| errors[slot] / scale(slot, sizes[slot])).fold(0.0, f64::max)
        };
        let first = worst(&seen, &seen);
        if let Some(doubt) = self
            .doubt
            .as_mut()
            .filter(|doubt| **doubt * first <= 1.0 && seen.iter().all(|size| size.is_finite()))
        {
            *doubt *= AGEING;
            solution.copy_from_slice(error);
            return Verdict::Solved(0);
        }
        for iteration in 1..=most_iterations {
            if self.directions.len() == norms.len() {
                self.directions.push([(); 2].map(|()| vec![0.0; error.len()]));
            }
            let [direction, image] = &mut self.directions[norms.len()];
            direction.copy_from_slice(error);
            operator(direction, image);
            let images = sizes(image, width);
            if !images.iter().chain(&seen).all(|size| size.is_finite()) {
                return Verdict::NotFinite;
            }
            let wanted: Vec<f64> =
                (0..width).map(|s| scale(s, seen[s].max(images[s])).recip()).collect();
            let is_near =
                |(new, old): (&f64, &f64)| (1.0 / RESCALED..RESCALED).contains(&(new / old));
            if norms.len() == MOST_DIRECTIONS || !wanted.iter().zip(&weights).all(is_near) {
                self.directions.swap(0, norms.len());
                (weights, norms) = (wanted.repeat(LANES), Vec::new());
            }
            let (earlier, [[direction, image], ..]) = self.directions.split_at_mut(norms.len())
            else {
                unreachable!("there is room for this direction")
            };
            for ([old_direction, old_image], norm) in earlier.iter().zip(&norms) {
                let overlap = -dot(image, old_image, &weights) / norm;
                add_multiple(image, overlap, old_image);
                add_multiple(direction, overlap, old_direction);
            }
            let norm = dot(image, image, &weights);
            if norm > 0.0 {
                let step = dot(error, image, &weights) / norm;
                add_multiple(solution, step, direction);
                add_multiple(error, -step, image);
                norms.push(norm);
            }
            let (found, left) = (sizes(solution, width), sizes(error, width));
            if iteration == 1 {
                let gaps: Vec<f64> = direction
                    .iter()
                    .zip(&*solution)
                    .zip(&*error)
                    .map(|((first, a), b)| a + b - first)
                    .collect();
                self.doubt = Some((worst(&sizes(&gaps, width), &found) / first).max(LEAST_DOUBT));
            }
            if (0..width).all(|slot| left[slot] <= scale(slot, found[slot])) {
                add_multiple(solution, 1.0, error);
                return Verdict::Solved(iteration);
            }
            seen = found.iter().zip(&left).map(|(found, left)| found.max(*left)).collect();
        }
        Verdict::Slow
    }
}
