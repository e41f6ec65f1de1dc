//! Factorizes front by front, each as a dense matrix.
//!
//! Of a front [A B; C D] are kept A⁻¹, −CA⁻¹ and −A⁻¹B, so that solving takes only products of
//! matrices and vectors. Rows are never exchanged, so an unknown that nothing feeds stays exactly zero.

use super::dissection::Front;
use super::front::{GRAIN, Number, PANEL, set_product, store, sweep};
use crate::solve::threads;
use multiversion::multiversion;
use std::ops::Range;

/// A branch with fewer numbers in its factors is left whole, to one thread.
const WHOLE: usize = 100_000;

/// The factors of one front, or of a whole branch, with `block` unknowns at each site. They lie in the
/// order in which they are read.
pub(super) struct Factors<T> {
    /// Of each front, from the bottom up: how many unknowns are pivots, and how many its border.
    sizes: Vec<[usize; 2]>,
    /// The pivots' columns, and from the top down the border's part of the pivots' rows.
    lower: Vec<T>,
    upper: Vec<T>,
    /// The part of the vector being solved for that these fronts eliminate, and then the top one's border.
    values: Vec<f64>,
    /// Where in that is each unknown of each border.
    borders: Vec<u32>,
    /// Room for two vectors of the largest front.
    scratch: Vec<f64>,
    /// The places of its sites in the order of elimination.
    places: Range<usize>,
    /// Where each unknown of the top border is in the parent's front.
    in_parent: Vec<u32>,
    /// Its unknowns, and all below it.
    span: usize,
    children: Vec<Factors<T>>,
}

fn padded(count: usize) -> usize {
    count.next_multiple_of(GRAIN)
}

fn stride_of(size: usize) -> usize {
    size.max(1).next_multiple_of(PANEL)
}

/// Does some work for each child, with half of the threads each.
fn each_child<Part: Send>(
    parts: impl Iterator<Item = Part>,
    jobs: usize,
    work: impl Fn(Part, usize) + Sync,
) {
    match jobs {
        1 => parts.for_each(|part| work(part, 1)),
        _ => threads::for_each(parts, |part| work(part, jobs.div_ceil(2))),
    }
}

/// A front and all below it, from the bottom up.
fn branch(front: &Front) -> Vec<&Front> {
    front.children.iter().flat_map(branch).chain([front]).collect()
}

/// Factorizes fronts from the bottom up, into what is left of the room for their factors.
struct Sweeper<'a, T> {
    /// A square of numbers for each link, row by row.
    blocks: &'a [f64],
    block: usize,
    lower: &'a mut [T],
    upper: &'a mut [T],
    weights: &'a mut [f64],
}

impl<T: Number> Sweeper<'_, T> {
    fn whole(&mut self, front: &Front) -> Vec<f64> {
        let below = front.children.iter().map(|child| self.whole(child)).collect();
        self.top(front, below)
    }

    /// Returns the swept front, which is held column by column. `below` has those of its children.
    fn top(&mut self, front: &Front, below: Vec<Vec<f64>>) -> Vec<f64> {
        let block = self.block;
        let (pivots, size) = (front.pivots.len() * block, front.size() * block);
        let stride = stride_of(size);
        let mut matrix = vec![0.0; size * stride];
        for &[link, row, column] in &front.links {
            let values = &self.blocks[link as usize * block * block..];
            let corner = (column as usize * stride + row as usize) * block;
            for row in 0..block {
                for column in 0..block {
                    matrix[corner + column * stride + row] = values[row * block + column];
                }
            }
        }
        for (child, swept) in front.children.iter().zip(below) {
            let (places, skipped) = (in_parent(child, block), child.pivots.len() * block);
            let columns = swept.chunks_exact(stride_of(child.size() * block)).skip(skipped);
            for (from, &column) in columns.zip(&places) {
                let to = &mut matrix[column as usize * stride..][..stride];
                let rows = places.iter().zip(&from[skipped..]);
                rows.for_each(|(&row, value)| to[row as usize] += value);
            }
        }
        sweep(&mut matrix, stride, pivots);
        let (left, right) = matrix.split_at(pivots * stride);
        let weights = &mut self.weights[..padded(size)];
        weights[..pivots].fill(1.0);
        weights[pivots..].fill(-1.0);
        let lower = self.lower.split_off_mut(..padded(size) * pivots);
        store(left, stride, weights, lower.unwrap_or_default());
        weights[pivots..].fill(0.0);
        let upper = self.upper.split_off_mut(self.upper.len() - padded(pivots) * (size - pivots)..);
        store(right, stride, &weights[..padded(pivots)], upper.unwrap_or_default());
        matrix
    }
}

fn unknowns(sites: impl Iterator<Item = u32>, block: usize) -> impl Iterator<Item = u32> {
    sites.flat_map(move |site| site * block as u32..(site + 1) * block as u32)
}

fn in_parent(front: &Front, block: usize) -> Vec<u32> {
    unknowns(front.in_parent.iter().copied(), block).collect()
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn solve_lower<T: Number>(factors: &mut Factors<T>) {
    let (mut stored, mut borders) = (&factors.lower[..], &factors.borders[..]);
    let (values, mut start) = (&mut factors.values[..], 0);
    for &[pivots, border] in &factors.sizes {
        let sums = &mut factors.scratch[..padded(pivots + border)];
        let columns = stored.split_off(..sums.len() * pivots).unwrap_or_default();
        set_product(columns, &values[start..start + pivots], sums);
        values[start..start + pivots].copy_from_slice(&sums[..pivots]);
        let passed = borders.split_off(..border).unwrap_or_default().iter().zip(&sums[pivots..]);
        passed.for_each(|(&place, value)| values[place as usize] += value);
        start += pivots;
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn solve_upper<T: Number>(factors: &mut Factors<T>) {
    let (mut stored, mut borders) = (&factors.upper[..], &factors.borders[..]);
    let mut end = factors.values.len() - factors.in_parent.len();
    let values = &mut factors.values[..];
    for &[pivots, border] in factors.sizes.iter().rev() {
        let (sums, known) = factors.scratch.split_at_mut(padded(pivots));
        let places = borders.split_off(borders.len() - border..).unwrap_or_default();
        known.iter_mut().zip(places).for_each(|(to, &place)| *to = values[place as usize]);
        let columns = stored.split_off(..sums.len() * border).unwrap_or_default();
        set_product(columns, &known[..border], sums);
        values[end - pivots..end].iter_mut().zip(&*sums).for_each(|(to, sum)| *to += sum);
        end -= pivots;
    }
}

impl<T: Number> Factors<T> {
    pub fn new(top: &Front, block: usize) -> Self {
        let (fronts, children) = match top.numbers * block * block < WHOLE {
            true => (branch(top), Vec::new()),
            false => (vec![top], top.children.iter().map(|c| Factors::new(c, block)).collect()),
        };
        let places = fronts[0].pivots.start..top.pivots.end;
        let local = |&place: &u32| match top.border.binary_search(&place) {
            Ok(rank) => (places.len() + rank) as u32,
            Err(_) => place - places.start as u32,
        };
        let borders = fronts.iter().flat_map(|front| &front.border).map(local);
        let sizes = fronts.iter().map(|f| [f.pivots.len(), f.border.len()].map(|n| n * block));
        let sizes: Vec<[usize; 2]> = sizes.collect();
        let room = |of: fn(&[usize; 2]) -> usize| vec![T::default(); sizes.iter().map(of).sum()];
        let largest = sizes.iter().map(|[pivots, border]| pivots + border).max().unwrap_or(0);
        Factors {
            lower: room(|[pivots, border]| padded(pivots + border) * pivots),
            upper: room(|&[pivots, border]| padded(pivots) * border),
            values: vec![0.0; (places.len() + top.border.len()) * block],
            borders: unknowns(borders, block).collect(),
            scratch: vec![0.0; largest + GRAIN],
            in_parent: in_parent(top, block),
            span: places.len() * block + children.iter().map(|child| child.span).sum::<usize>(),
            sizes,
            places,
            children,
        }
    }

    /// `blocks` has a square of numbers for each link, row by row. Returns the swept top front.
    pub fn factor(&mut self, top: &Front, blocks: &[f64], block: usize, jobs: usize) -> Vec<f64> {
        let mut below = vec![Vec::new(); self.children.len()];
        let parts = self.children.iter_mut().zip(&top.children).zip(&mut below);
        each_child(parts, jobs, |((child, front), to), jobs| {
            *to = child.factor(front, blocks, block, jobs);
        });
        let (lower, upper, weights) = (&mut self.lower, &mut self.upper, &mut self.scratch);
        let mut sweeper = Sweeper { blocks, block, lower, upper, weights };
        if below.is_empty() { sweeper.whole(top) } else { sweeper.top(top, below) }
    }

    /// `given` has a right side for each slot, and `order` the sites in the order of elimination. The
    /// solution is in that order.
    pub fn solve(&mut self, given: &[&[f64]], order: &[u32], solution: &mut [f64], jobs: usize) {
        self.ascend(given, order, jobs);
        self.descend(&[], solution, jobs);
    }

    fn ascend(&mut self, given: &[&[f64]], order: &[u32], jobs: usize) {
        each_child(self.children.iter_mut(), jobs, |child, jobs| child.ascend(given, order, jobs));
        let own = self.places.len() * given.len();
        self.values[own..].fill(0.0);
        for (rank, side) in given.iter().enumerate() {
            let values = self.values.chunks_exact_mut(given.len()).zip(&order[self.places.clone()]);
            values.for_each(|(to, &site)| to[rank] = side[site as usize]);
        }
        for child in &self.children {
            let passed = child.in_parent.iter().rev().zip(child.values.iter().rev());
            passed.for_each(|(&place, value)| self.values[place as usize] += value);
        }
        solve_lower(self);
    }

    fn descend(&mut self, parent: &[f64], solution: &mut [f64], jobs: usize) {
        let own = self.values.len() - self.in_parent.len();
        let border = self.values[own..].iter_mut().zip(&self.in_parent);
        border.for_each(|(to, &place)| *to = parent[place as usize]);
        solve_upper(self);
        let (mut below, solved) = solution.split_at_mut(self.span - own);
        solved.copy_from_slice(&self.values[..own]);
        let parts = self.children.iter_mut().map(|child| {
            let part = below.split_off_mut(..child.span).unwrap_or_default();
            (child, part)
        });
        each_child(parts, jobs, |(child, part), jobs| child.descend(&self.values, part, jobs));
    }
}
