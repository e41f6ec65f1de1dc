//! Factorizes front by front, each as a dense matrix.
//!
//! A front [A B; C D] is swept to [A⁻¹ A⁻¹B; −CA⁻¹ D − CA⁻¹B], so that solving takes only products of
//! matrices and vectors. Rows are never exchanged, so an unknown that nothing feeds stays exactly zero.

use super::dissection::Front;
use super::tile::{LANES, Tile, at, keep_whole, lanes};
use crate::solve::threads;
use multiversion::multiversion;

/// The inverse of a matrix with a heavy diagonal dies away from it, and products of smaller numbers
/// than this would be denormal, which some processors take a hundred times as long over.
const TINY: f64 = 1e-150;

#[inline(always)]
fn flushed(tile: Tile) -> Tile {
    Tile(lanes!(|lane| if tile.0[lane].abs() < TINY { 0.0 } else { tile.0[lane] }))
}

/// Sweeps up to eight rows among themselves. Their pivots are in the tile `own` of each.
#[inline(always)]
fn sweep_panel(panel: &mut [[Tile; LANES]], own: usize, count: usize) {
    for pivot in 0..count {
        let mut factors: [f64; LANES] = lanes!(|row| -panel[own][row].0[pivot]);
        let inverse = -1.0 / std::mem::take(&mut factors[pivot]);
        (0..LANES).for_each(|row| panel[own][row].0[pivot] = f64::from(row == pivot));
        for tiles in panel.iter_mut() {
            let top = flushed(tiles[pivot].scaled(inverse));
            tiles[pivot] = top;
            *tiles = lanes!(|row| tiles[row].plus(top.scaled(factors[row])));
            keep_whole();
        }
    }
}

/// Sweeps the first `pivots` unknowns of a matrix whose rows have `stride` tiles.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn sweep(matrix: &mut [Tile], stride: usize, pivots: usize) {
    let mut panel = vec![[Tile::ZERO; LANES]; stride];
    for (own, first) in (0..pivots).step_by(LANES).enumerate() {
        let count = LANES.min(pivots - first);
        for (column, tiles) in panel.iter_mut().enumerate() {
            *tiles = lanes!(|index| if index < count {
                matrix[(first + index) * stride + column]
            } else {
                Tile::ZERO
            });
        }
        sweep_panel(&mut panel, own, count);
        for (index, row) in matrix.chunks_exact_mut(stride).enumerate() {
            if (first..first + count).contains(&index) {
                row.iter_mut().zip(&panel).for_each(|(to, from)| *to = from[index - first]);
                continue;
            }
            let taken = row[own].0;
            let factors = Tile(lanes!(|lane| if lane < count { -taken[lane] } else { 0.0 }));
            row[own] = Tile(lanes!(|lane| if lane < count { 0.0 } else { taken[lane] }));
            let factors = flushed(factors).0;
            if factors == [0.0; LANES] {
                continue;
            }
            for (tile, tops) in row.iter_mut().zip(&panel) {
                let [a, b, c, d, e, f, g, h] = lanes!(|k| tops[k].scaled(factors[k]));
                *tile = tile.plus(a.plus(b).plus(c.plus(d)).plus(e.plus(f).plus(g.plus(h))));
                keep_whole();
            }
        }
    }
}

/// Adds to a front's values the product of `lower` with those given for its pivots.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn pass_up(lower: &[Tile], given: &[f64], values: &mut [[f64; LANES]]) {
    for (value, tiles) in values.iter_mut().zip(lower.chunks_exact(given.len().max(1))) {
        let mut sum = Tile(*value);
        for (tile, &given) in tiles.iter().zip(given) {
            sum = sum.plus(tile.scaled(given));
            keep_whole();
        }
        *value = sum.0;
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn pass_down(upper: &[Tile], border: &[[f64; LANES]], values: &mut [f64]) {
    for (value, tiles) in values.iter_mut().zip(upper.chunks_exact(border.len().max(1))) {
        let mut sum = Tile::ZERO;
        for (tile, &known) in tiles.iter().zip(border) {
            sum = sum.plus(tile.times(Tile(known)));
            keep_whole();
        }
        *value -= sum.sum();
    }
}

/// The factors of a front and of all below it, with `block` unknowns at each site.
pub(super) struct Factors {
    /// The pivots' columns, eight rows at a time, and the border's part of the pivots' rows.
    lower: Vec<Tile>,
    upper: Vec<Tile>,
    /// The front's part of the vector being solved for, with room to pad the border.
    values: Vec<f64>,
    /// Where each unknown of the border is in the parent's front.
    in_parent: Vec<u32>,
    pivots: usize,
    /// The unknowns of this front and all below it, and the numbers in their factors.
    span: usize,
    numbers: usize,
    children: Vec<Factors>,
}

/// The threads that each child of a front gets, if they are to work at once.
fn shared(jobs: usize, work: usize) -> Option<usize> {
    (threads::worthwhile(jobs, work) > 1).then_some(jobs.div_ceil(2))
}

fn each_child<Part: Send>(
    parts: impl Iterator<Item = Part>,
    jobs: Option<usize>,
    work: impl Fn(Part, usize) + Sync,
) {
    match jobs {
        Some(jobs) => threads::for_each(parts, |part| work(part, jobs)),
        None => parts.for_each(|part| work(part, 1)),
    }
}

impl Factors {
    pub fn new(front: &Front, block: usize) -> Factors {
        let children: Vec<_> = front.children.iter().map(|c| Factors::new(c, block)).collect();
        let (pivots, size) = (front.pivots.len() * block, front.size() * block);
        let unknowns = |&site: &u32| site * block as u32..(site + 1) * block as u32;
        Factors {
            lower: vec![Tile::ZERO; size.div_ceil(LANES) * pivots],
            upper: vec![Tile::ZERO; (size - pivots).div_ceil(LANES) * pivots],
            values: vec![0.0; size + LANES],
            in_parent: front.in_parent.iter().flat_map(unknowns).collect(),
            pivots,
            span: pivots + children.iter().map(|child| child.span).sum::<usize>(),
            numbers: front.numbers * block * block,
            children,
        }
    }

    fn size(&self) -> usize {
        self.pivots + self.in_parent.len()
    }

    /// `blocks` has a square of numbers for each link, row by row. Returns the swept front.
    pub fn factor(
        &mut self,
        front: &Front,
        blocks: &[f64],
        block: usize,
        jobs: usize,
    ) -> Vec<Tile> {
        let mut swept = vec![Vec::new(); self.children.len()];
        let parts = self.children.iter_mut().zip(&front.children).zip(&mut swept);
        each_child(
            parts,
            shared(jobs, front.products * block.pow(3)),
            |((child, front), to), jobs| {
                *to = child.factor(front, blocks, block, jobs);
            },
        );
        let (size, stride) = (self.size(), self.size().div_ceil(LANES));
        let mut matrix = vec![Tile::ZERO; size * stride];
        for &[link, row, column] in &front.links {
            let rows = blocks[link as usize * block * block..].chunks_exact(block).take(block);
            for (values, row) in rows.zip(row as usize * block..) {
                for (&value, column) in values.iter().zip(column as usize * block..) {
                    *at(&mut matrix[row * stride..], column) = value;
                }
            }
        }
        for (child, mut swept) in self.children.iter().zip(swept) {
            let rows = swept.chunks_exact_mut(child.size().div_ceil(LANES).max(1));
            for (from, &row) in rows.skip(child.pivots).zip(&child.in_parent) {
                let to = &mut matrix[row as usize * stride..][..stride];
                for (index, &column) in (child.pivots..).zip(&child.in_parent) {
                    *at(to, column as usize) += *at(from, index);
                }
            }
        }
        sweep(&mut matrix, stride, self.pivots);
        self.keep(&mut matrix, stride);
        matrix
    }

    fn keep(&mut self, swept: &mut [Tile], stride: usize) {
        let (pivots, border) = (self.pivots, self.in_parent.len());
        for (row, tiles) in swept.chunks_exact_mut(stride.max(1)).enumerate() {
            let lower = &mut self.lower[row / LANES * pivots..][..pivots];
            (lower.iter_mut().enumerate())
                .for_each(|(to, tile)| tile.0[row % LANES] = *at(tiles, to));
            if row < pivots {
                let upper = &mut self.upper[row * border.div_ceil(LANES)..];
                (0..border).for_each(|column| *at(upper, column) = *at(tiles, pivots + column));
            }
        }
    }

    /// Solves in place, with the unknowns in the order of elimination.
    pub fn solve(&mut self, vector: &mut [f64], jobs: usize) {
        self.ascend(vector, jobs);
        self.descend(&[], vector, jobs);
    }

    /// The children, each with its part of a vector.
    fn share_out<'a>(
        children: &'a mut [Factors],
        mut below: &'a mut [f64],
    ) -> impl Iterator<Item = (&'a mut Factors, &'a mut [f64])> {
        children.iter_mut().map(move |child| {
            let part = below.split_off_mut(..child.span).unwrap_or_default();
            (child, part)
        })
    }

    fn ascend(&mut self, vector: &mut [f64], jobs: usize) {
        let (below, given) = vector.split_at_mut(self.span - self.pivots);
        let parts = Factors::share_out(&mut self.children, below);
        each_child(parts, shared(jobs, self.numbers), |(child, part), jobs| {
            child.ascend(part, jobs)
        });
        self.values.fill(0.0);
        for child in &self.children {
            let passed = child.in_parent.iter().zip(&child.values[child.pivots..]);
            passed.for_each(|(&place, value)| self.values[place as usize] += value);
        }
        given.iter_mut().zip(&mut self.values).for_each(|(to, from)| *to += std::mem::take(from));
        pass_up(&self.lower, given, self.values.as_chunks_mut().0);
    }

    fn descend(&mut self, parent: &[f64], vector: &mut [f64], jobs: usize) {
        let (own, border) = self.values.split_at_mut(self.pivots);
        border
            .iter_mut()
            .zip(&self.in_parent)
            .for_each(|(to, &place)| *to = parent[place as usize]);
        pass_down(&self.upper, &border.as_chunks().0[..self.in_parent.len().div_ceil(LANES)], own);
        let (below, solved) = vector.split_at_mut(self.span - self.pivots);
        solved.copy_from_slice(own);
        let (parts, values) = (Factors::share_out(&mut self.children, below), &self.values);
        each_child(parts, shared(jobs, self.numbers), |(child, part), jobs| {
            child.descend(values, part, jobs);
        });
    }
}
