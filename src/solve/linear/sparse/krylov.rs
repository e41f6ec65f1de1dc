//! Improves an approximate solution by conjugate residuals, until each slot's error is small on its
//! own scale. The residual is that after the approximate inverse, and so is an estimate of the error.

use super::tile::{Tile, Tiles, ZERO, add_multiple, lanes, set_sums, shares};
use crate::solve::array::keep_blocks_whole;
use crate::solve::threads;
use multiversion::multiversion;
use std::array::from_fn;

/// An error is small below either share: of the slot's tolerance, or of its part of the solution.
const OF_TOLERANCE: f64 = 0.1;
const OF_SOLUTION: f64 = 0.04;
/// The directions found are given up when a slot's scale has changed by this factor, or when
/// there are this many.
const RESCALED: f64 = 10.0;
const MOST_DIRECTIONS: usize = 20;
/// Each solution that is taken on trust raises the doubt by this factor, so it is soon measured again.
const AGEING: f64 = 1.2;
const LEAST_DOUBT: f64 = 1e-3;
const LEAST_SCALE: f64 = 1e-150;
/// About how many slices are summed at a time.
const PIECE: usize = 64;

/// No last correction is trusted to leave less than this share of the error.
const LEAST_LEFT: f64 = 0.2;

/// The largest size of `a` + `factor` · `b`. NaN counts as infinite.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn largest(a: &[Tile], factor: f64, b: &[Tile]) -> f64 {
    let (mut most, mut sum) = (ZERO, ZERO);
    for (a, b) in a.iter().zip(b) {
        let size = lanes!(|lane| b[lane].mul_add(factor, a[lane]).abs());
        most = lanes!(|lane| if size[lane] > most[lane] { size[lane] } else { most[lane] });
        sum = lanes!(|lane| sum[lane] + size[lane]);
        keep_blocks_whole();
    }
    if sum.iter().sum::<f64>().is_nan() {
        f64::INFINITY
    } else {
        most.into_iter().fold(0.0, f64::max)
    }
}

pub(super) fn size(values: &[Tile]) -> f64 {
    largest(values, 0.0, values)
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn dot(a: &[Tile], b: &[Tile], weight: f64) -> f64 {
    let mut sums = ZERO;
    for (a, b) in a.iter().zip(b) {
        sums = lanes!(|lane| (a[lane] * weight).mul_add(b[lane] * weight, sums[lane]));
        keep_blocks_whole();
    }
    sums.iter().sum()
}

/// What was found in each slot of each piece of the slices.
struct Findings<const K: usize> {
    all: Vec<[f64; K]>,
    width: usize,
}

impl<const K: usize> Findings<K> {
    fn sum(&self, quantity: usize) -> f64 {
        self.all.iter().map(|found| found[quantity]).sum()
    }

    /// By slot.
    fn most(&self, quantity: usize) -> Vec<f64> {
        let of_slot = |slot| self.all[slot..].iter().step_by(self.width).map(|f| f[quantity]);
        (0..self.width).map(|slot| of_slot(slot).fold(0.0, f64::max)).collect()
    }
}

/// Does `work` on each slot of each piece of some vectors. The pieces do not depend on `jobs`, so
/// neither does the order of any sum.
fn by_slot<const N: usize, const K: usize>(
    vectors: [&mut Tiles; N],
    [width, jobs]: [usize; 2],
    work: impl Fn(usize, [&mut [Tile]; N]) -> [f64; K] + Sync,
) -> Findings<K> {
    let slices = vectors[0].len() / width;
    let pieces = (slices / PIECE).next_power_of_two();
    let rows = vectors.into_iter().flat_map(|vector| vector.chunks_exact_mut(slices));
    let (mut all, shares) =
        (vec![[0.0; K]; pieces * width], shares(rows, [slices, pieces], |slice| slice));
    let mut parts: Vec<_> = shares.into_iter().zip(all.chunks_exact_mut(width)).collect();
    threads::for_each(threads::runs(&mut parts, 1, jobs), |(_, parts)| {
        for ((_, rows), found) in parts {
            for (slot, found) in found.iter_mut().enumerate() {
                *found = work(slot, from_fn(|k| std::mem::take(&mut rows[k * width + slot])));
            }
        }
    });
    Findings { all, width }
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
    directions: Vec<[Tiles; 2]>,
    /// To be set to the approximate solution.
    pub error: Tiles,
    /// The share of an approximate solution that was its error, as last measured and since raised.
    pub doubt: Option<f64>,
    /// The most that a direction has had to be lengthened, since this was last reset.
    pub longest: f64,
}

impl Krylov {
    /// `operator` multiplies by the matrix, and then by the approximate inverse. It is told what share of the
    /// right side the first gives, in rows that the second solves exactly.
    pub fn solve(
        &mut self,
        solution: &mut Tiles,
        tolerances: &[f64],
        [most_iterations, jobs]: [usize; 2],
        mut operator: impl FnMut(&[Tile], f64, &mut [Tile]),
    ) -> Verdict {
        let (width, error) = (tolerances.len(), &mut self.error);
        // Of each direction: the square of its image, and its share of the right side.
        let (cut, mut weights, mut norms) =
            ([width, jobs], vec![0.0; width], Vec::<[f64; 2]>::new());
        let mut seen = by_slot([&mut *error], cut, |_, [error]| [size(error)]).most(0);
        let scale = |slot: usize, size: f64| {
            (OF_TOLERANCE * tolerances[slot]).max(OF_SOLUTION * size).max(LEAST_SCALE)
        };
        let worst = |errors: &[f64], sizes: &[f64]| {
            (0..width).map(|slot| errors[slot] / scale(slot, sizes[slot])).fold(0.0, f64::max)
        };
        if !seen.iter().all(|size| size.is_finite()) {
            return Verdict::NotFinite;
        }
        let first = worst(&seen, &seen);
        if first == 0.0 || self.doubt.is_some_and(|doubt| doubt * first <= 1.0) {
            self.doubt = self.doubt.map(|doubt| doubt * AGEING);
            std::mem::swap(solution, error);
            return Verdict::Solved(0);
        }
        let (mut before, mut unsolved) = (first, 1.0);
        for iteration in 1..=most_iterations {
            if self.directions.len() == norms.len() {
                self.directions.push([(); 2].map(|()| Tiles::zeros(error.len())));
            }
            let [direction, image] = &mut self.directions[norms.len()];
            operator(error, unsolved, image);
            let mut share = unsolved;
            std::mem::swap(direction, error);
            let images = by_slot([image], cut, |_, [image]| [size(image)]).most(0);
            if !images.iter().chain(&seen).all(|size| size.is_finite()) {
                return Verdict::NotFinite;
            }
            let wanted: Vec<f64> =
                (0..width).map(|s| scale(s, seen[s].max(images[s])).recip()).collect();
            let is_near =
                |(new, old): (&f64, &f64)| (1.0 / RESCALED..RESCALED).contains(&(new / old));
            if norms.len() == MOST_DIRECTIONS || !wanted.iter().zip(&weights).all(is_near) {
                self.directions.swap(0, norms.len());
                (weights, norms) = (wanted, Vec::new());
            }
            let (earlier, [[direction, image], ..]) = self.directions.split_at_mut(norms.len())
            else {
                unreachable!("there is room for this direction")
            };
            if !earlier.is_empty() {
                by_slot([error, direction], cut, |_, [error, direction]| {
                    error.copy_from_slice(direction);
                    []
                });
            }
            for ([old_direction, old_image], [norm, old_share]) in earlier.iter_mut().zip(&norms) {
                let dots = by_slot([image, old_image], cut, |s, [a, b]| [dot(a, b, weights[s])]);
                let overlap = -dots.sum(0) / norm;
                share += overlap * old_share;
                by_slot([image, old_image, direction, old_direction], cut, |_, [a, b, c, d]| {
                    add_multiple(a, overlap, b);
                    add_multiple(c, overlap, d);
                    []
                });
            }
            // Until it is changed, the direction is the error.
            let is_plain = earlier.is_empty();
            let old = if is_plain { &mut *direction } else { &mut *error };
            let dots = by_slot([image, old], cut, |slot, [image, error]| {
                [dot(image, image, weights[slot]), dot(error, image, weights[slot])]
            });
            let (norm, along) = (dots.sum(0), dots.sum(1));
            let step = if norm > 0.0 { along / norm } else { 0.0 };
            norms.extend((norm > 0.0).then_some([norm, share]));
            (unsolved, self.longest) = (unsolved - step * share, self.longest.max(step));
            let vectors = [&mut *solution, error, direction, image];
            let sizes = by_slot(vectors, cut, |_, [solution, error, direction, image]| {
                let mut gap = 0.0;
                if iteration == 1 {
                    set_sums(solution, None, step, direction);
                    gap = step.abs() * largest(direction, -1.0, image);
                } else {
                    add_multiple(solution, step, direction);
                }
                match is_plain {
                    true => set_sums(error, Some(direction), -step, image),
                    false => add_multiple(error, -step, image),
                }
                [size(solution), size(error), gap]
            });
            let [found, left, gaps] = [0, 1, 2].map(|quantity| sizes.most(quantity));
            if iteration == 1 {
                self.doubt = Some((worst(&gaps, &found) / first).max(LEAST_DOUBT));
            }
            // Adding the error that is left gains about as much again as this iteration did.
            let after = worst(&left, &found);
            if after * (after / before).clamp(LEAST_LEFT, 1.0) <= 1.0 {
                by_slot([solution, error], cut, |_, [to, error]| {
                    add_multiple(to, 1.0, error);
                    []
                });
                return Verdict::Solved(iteration);
            }
            before = after;
            seen = found.iter().zip(&left).map(|(found, left)| found.max(*left)).collect();
        }
        Verdict::Slow
    }
}
