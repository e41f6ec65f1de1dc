//! The slots that have no flux, and so are eliminated site by site.

use super::matrix::{Entries, Matrix, Selection};
use super::tile::{Tile, Tiles, ZERO, add_products, for_slices, lanes, set_products};
use crate::solve::array::keep_blocks_whole;
use multiversion::multiversion;
use std::ops::Range;

pub(super) struct Locals {
    pub slots: Vec<usize>,
    among_themselves: Selection,
    /// The row and column of each entry of their block's inverse that can be nonzero, in order.
    pub entries: Vec<[usize; 2]>,
    /// By entry and slice.
    pub inverses: Tiles,
}

/// Inverts each site's block in place, with no pivoting. It has no fill outside `entries`.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn invert_blocks(entries: &[[usize; 2]], arrays: &mut [&mut [Tile]]) {
    let index = |entry| entries.binary_search(&entry).unwrap_or(0);
    for (pivot, &[slot, _]) in entries.iter().enumerate().filter(|(_, e)| e[0] == e[1]) {
        let beside = |side: usize| {
            (0..entries.len()).filter(move |&other| other != pivot && entries[other][side] == slot)
        };
        let (across, down): (Vec<usize>, Vec<usize>) = (beside(0).collect(), beside(1).collect());
        let crossings = down.iter().flat_map(|&left| across.iter().map(move |&top| [left, top]));
        let updates: Vec<[usize; 3]> = crossings
            .map(|[left, top]| [index([entries[left][0], entries[top][1]]), left, top])
            .collect();
        for slice in 0..arrays[pivot].len() {
            let diagonal = arrays[pivot][slice];
            let inverse = lanes!(|lane| diagonal[lane].recip());
            arrays[pivot][slice] = inverse;
            for &top in &across {
                let old = arrays[top][slice];
                arrays[top][slice] = lanes!(|lane| old[lane] * inverse[lane]);
                keep_blocks_whole();
            }
            for &[to, left, top] in &updates {
                let (old, left, top) = (arrays[to][slice], arrays[left][slice], arrays[top][slice]);
                arrays[to][slice] = lanes!(|lane| old[lane] - left[lane] * top[lane]);
                keep_blocks_whole();
            }
            for &left in &down {
                let old = arrays[left][slice];
                arrays[left][slice] = lanes!(|lane| -old[lane] * inverse[lane]);
                keep_blocks_whole();
            }
        }
    }
}

impl Locals {
    pub fn new(matrix: &Matrix, slots: Vec<usize>) -> Locals {
        let entries: &Entries = &matrix.entries;
        let among_themselves = entries.select(&slots, &slots);
        let mut reaches = vec![vec![false; entries.width]; entries.width];
        slots.iter().for_each(|&slot| reaches[slot][slot] = true);
        for &[_, row, column] in among_themselves.linked.iter().chain(&among_themselves.own) {
            reaches[row][column] = true;
        }
        for &via in &slots {
            let onward = reaches[via].clone();
            for row in reaches.iter_mut().filter(|row| row[via]) {
                row.iter_mut().zip(&onward).for_each(|(to, from)| *to |= from);
            }
        }
        let all = slots.iter().flat_map(|&row| slots.iter().map(move |&column| [row, column]));
        let entries: Vec<_> = all.filter(|&[row, column]| reaches[row][column]).collect();
        let inverses = Tiles::zeros(entries.len() * matrix.slices());
        Locals { slots, among_themselves, entries, inverses }
    }

    /// Whether they take nothing from one another across a link, which their inverse would leave out.
    pub fn are_exact(&self) -> bool {
        self.among_themselves.linked.is_empty()
    }

    pub fn invert(&mut self, matrix: &Matrix, jobs: usize) {
        let Locals { slots, among_themselves, entries, inverses } = self;

        let index = |entry| entries.binary_search(&entry).unwrap_or(0);
        for_slices([inverses], [matrix.slices(), jobs], |slices, [arrays]| {
            arrays.iter_mut().for_each(|array| array.fill(ZERO));
            let mut add = |entry, sign: f64, tile: &dyn Fn(usize) -> Tile| {
                for (to, slice) in arrays[index(entry)].iter_mut().zip(slices.clone()) {
                    let (old, tile) = (*to, tile(slice));
                    *to = lanes!(|lane| old[lane] + sign * tile[lane]);
                }
            };
            for &slot in &*slots {
                add([slot; 2], -1.0, &|slice| matrix.part(&matrix.shift, slot)[slice]);
            }
            for &[entry, row, column] in &among_themselves.linked {
                add([row, column], 1.0, &|s| matrix.linked[entry][matrix.bundles.start(s)]);
            }
            for &[entry, row, column] in &among_themselves.own {
                add([row, column], 1.0, &|slice| matrix.own[entry][slice]);
            }
            invert_blocks(entries, arrays);
        });
    }

    /// The index and column of each entry of the inverse in a row.
    pub fn in_row(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let entries = self.entries.iter().enumerate();
        entries.filter(move |(_, entry)| entry[0] == row).map(|(index, entry)| (index, entry[1]))
    }

    /// Solves for some of these slots in some slices. The right sides are in `given`.
    pub fn solve_in(
        &self,
        matrix: &Matrix,
        slots: &[usize],
        (slices, given): (Range<usize>, &[&mut [Tile]]),
        solution: &mut [&mut [Tile]],
    ) {
        for &row in slots {
            for (rank, (entry, column)) in self.in_row(row).enumerate() {
                let inverse = &matrix.part(&self.inverses, entry)[slices.start..];
                let include = if rank == 0 { set_products } else { add_products };
                include(solution[row], 1.0, inverse, given[column]);
            }
        }
    }
}
