//! A Jacobian with a block for each link, of which only the entries that can be nonzero are kept.
//!
//! Each entry is an array of its own, with a tile for each bundle, so a product reads only what it needs.

use super::bundles::Bundles;
use super::pattern::Pattern;
use super::tile::{LANES, Tile, Tiles, ZERO, add_products, lanes, shares};
use crate::compile::Pair;
use crate::solve::array::keep_blocks_whole;
use crate::solve::linear::dense::invert;
use multiversion::multiversion;
use std::ops::Range;

/// The most numbers that a matrix, or its factors, may have: 4 GB.
pub(super) const MOST_NUMBERS: usize = 500_000_000;
/// About how many bundles a slice has.
const BUNDLES: usize = 8;

/// The row and column of each entry of a block that can be nonzero, in order of rows.
#[derive(Clone, Default)]
pub(crate) struct Entries {
    pub width: usize,
    /// In the block of any link.
    pub linked: Vec<[usize; 2]>,
    /// To be added to that of a site's link to itself.
    pub own: Vec<[usize; 2]>,
    /// No part of the Jacobian. A slot with no flux may take from its neighbours and be taken from,
    /// and so relay a change across two links. These stand for that within one, for a unit of time.
    pub relayed: Vec<[usize; 2]>,
}

impl Entries {
    /// How many numbers a link has: those of `linked`, and then those of `relayed`.
    pub fn per_link(&self) -> usize {
        self.linked.len() + self.relayed.len()
    }

    pub(super) fn select(&self, rows: &[usize], columns: &[usize]) -> Selection {
        self.select_by(|row, column| rows.contains(&row) && columns.contains(&column))
    }

    /// Those whose row and column pass a test.
    pub(super) fn select_by(&self, test: impl Fn(usize, usize) -> bool) -> Selection {
        let [mut linked, own] = [&self.linked, &self.own].map(|entries| {
            let all =
                entries.iter().enumerate().map(|(index, &[row, column])| [index, row, column]);
            all.filter(|e| test(e[1], e[2])).collect::<Vec<_>>()
        });
        linked.sort_by_key(|entry| entry[2]);
        Selection { linked, own }
    }
}

/// Some of the entries, each as its index, its row and its column.
pub(super) struct Selection {
    /// In order of columns.
    pub linked: Vec<[usize; 3]>,
    pub own: Vec<[usize; 3]>,
}

impl Selection {
    pub fn is_empty(&self) -> bool {
        self.linked.is_empty() && self.own.is_empty()
    }
}

pub(crate) struct Matrix {
    pub entries: Entries,
    pub pattern: Pattern,
    pub(super) bundles: Bundles,
    /// By entry: a tile for each bundle, or for each slice.
    pub(super) linked: Vec<Tiles>,
    pub(super) own: Vec<Tiles>,
    /// A vector that is taken from the diagonal. It is 1 past the last site.
    pub(super) shift: Tiles,
}

/// The entries of some consecutive sites, to be filled in.
pub(crate) struct Rows<'a> {
    slices: Range<usize>,
    bundles: &'a Bundles,
    sites: usize,
    linked: Vec<&'a mut [Tile]>,
    own: Vec<&'a mut [Tile]>,
}

impl Rows<'_> {
    /// `add` is given two sites at a time, or the last one alone, and zeros to add their entries to:
    /// the own ones, and [`Entries::per_link`] for each of the [`Matrix::place`]s of their links.
    #[inline(always)]
    pub fn fill(&mut self, mut add: impl FnMut(Range<usize>, &mut [Pair], &mut [Pair])) {
        let (count, own, mut pairs) = (self.linked.len(), self.own.len(), Vec::new());
        let before = self.bundles.start(self.slices.start);
        for (index, slice) in self.slices.clone().enumerate() {
            let bundles = self.bundles.of(slice);
            let length = own + bundles.len() * count;
            pairs.clear();
            pairs.resize(length * LANES / 2, [0.0; 2]);
            let firsts = (slice * LANES..self.sites).step_by(2);
            for (first, entries) in firsts.zip(pairs.chunks_exact_mut(length)) {
                let (own, linked) = entries.split_at_mut(own);
                add(first..self.sites.min(first + 2), own, linked);
            }
            let mut sources = [&pairs[..0]; LANES / 2];
            sources.iter_mut().enumerate().for_each(|(k, to)| *to = &pairs[k * length..][..length]);
            let copy = |tile: &mut Tile, place: usize| {
                for (to, from) in tile.as_chunks_mut().0.iter_mut().zip(&sources) {
                    *to = from[place];
                }
            };
            self.own.iter_mut().enumerate().for_each(|(entry, to)| copy(&mut to[index], entry));
            for (entry, tiles) in self.linked.iter_mut().enumerate() {
                let tiles = &mut tiles[bundles.start - before..bundles.end - before];
                for (rank, tile) in tiles.iter_mut().enumerate() {
                    copy(tile, own + rank * count + entry);
                }
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn add_column(
    matrix: &Matrix,
    entries: &[[usize; 3]],
    (sign, x): (f64, &[f64]),
    slices: Range<usize>,
    y: &mut [&mut [Tile]],
) {
    let arrays: Vec<(&[Tile], usize)> =
        entries.iter().map(|&[index, row, _]| (&matrix.linked[index][..], row)).collect();
    let mut near = Vec::new();
    for (index, slice) in slices.enumerate() {
        let bundles = matrix.bundles.of(slice);
        near.resize(near.len().max(bundles.len()), ZERO);
        matrix.bundles.gather(
            (slice, bundles.clone()),
            x,
            #[inline(always)]
            |rank, values| near[rank] = values,
        );
        for &(tiles, row) in &arrays {
            let mut sum = ZERO;
            for (tile, near) in tiles[bundles.clone()].iter().zip(&near) {
                sum = lanes!(|lane| tile[lane].mul_add(near[lane], sum[lane]));
                keep_blocks_whole();
            }
            let to = &mut y[row][index];
            *to = lanes!(|lane| sign.mul_add(sum[lane], to[lane]));
        }
    }
}

impl Matrix {
    pub fn new(entries: Entries, pattern: Pattern) -> Matrix {
        let bundles = Bundles::new(&pattern);
        let mut shift = Tiles::zeros(bundles.slices() * entries.width);
        shift.fill([1.0; LANES]);
        Matrix {
            linked: (0..entries.per_link()).map(|_| Tiles::zeros(bundles.ends.len())).collect(),
            own: entries.own.iter().map(|_| Tiles::zeros(bundles.slices())).collect(),
            shift,
            entries,
            pattern,
            bundles,
        }
    }

    /// Whether one with so many sites can be expected to fit in memory.
    pub fn fits(entries: &Entries, sites: usize) -> bool {
        sites * (BUNDLES * entries.per_link() + entries.own.len()) <= MOST_NUMBERS
    }

    /// Where the link from a site to a neighbour is, for [`Rows::fill`]. That to itself is at 0.
    pub fn place(&self, site: usize, neighbour: usize) -> u32 {
        self.bundles.ranks[self.pattern.links(site).start + self.pattern.rank(site, neighbour)]
    }

    /// A linked entry, by index, of the link from a site to a neighbour.
    pub fn linked_mut(&mut self, entry: usize, [site, neighbour]: [usize; 2]) -> &mut f64 {
        let bundle = self.bundles.start(site / LANES) + self.place(site, neighbour) as usize;
        &mut self.linked[entry][bundle][site % LANES]
    }

    /// Hands out the entries in so many parts.
    pub fn rows(&mut self, parts: usize) -> impl Iterator<Item = Rows<'_>> {
        let (bundles, sites) = (&self.bundles, self.pattern.sites());
        let cut = [bundles.slices(), parts];
        let linked = shares(self.linked.iter_mut().map(|t| &mut t[..]), cut, |s| bundles.start(s));
        let own = shares(self.own.iter_mut().map(|tiles| &mut tiles[..]), cut, |slice| slice);
        (linked.into_iter().zip(own)).map(move |((slices, linked), (_, own))| Rows {
            slices,
            bundles,
            sites,
            linked,
            own,
        })
    }

    #[inline(always)]
    pub(super) fn slices(&self) -> usize {
        self.bundles.slices()
    }

    pub(super) fn new_vector(&self) -> Tiles {
        Tiles::zeros(self.shift.len())
    }

    /// One slot's part of a vector.
    #[inline(always)]
    pub(super) fn part<'a>(&self, vector: &'a [Tile], slot: usize) -> &'a [Tile] {
        &vector[slot * self.slices()..][..self.slices()]
    }

    /// Each link of a site, as its far end and where it is among the numbers of a linked entry.
    #[inline(always)]
    pub(super) fn links(&self, site: usize) -> impl Iterator<Item = (usize, usize)> {
        let first = self.bundles.start(site / LANES) * LANES + site % LANES;
        let links =
            self.pattern.row(site).iter().zip(&self.bundles.ranks[self.pattern.links(site)]);
        links.map(move |(&end, &rank)| (end as usize, first + rank as usize * LANES))
    }

    /// Each entry of a site's row that may be nonzero, as the other site, row, column and value.
    pub fn row(&self, site: usize) -> impl Iterator<Item = (usize, [usize; 2], f64)> {
        let links = self.links(site).flat_map(move |(other, place)| {
            let entries = self.entries.linked.iter().zip(&self.linked);
            entries.map(move |(&entry, tiles)| (other, entry, tiles.as_flattened()[place]))
        });
        let own = self.entries.own.iter().zip(&self.own);
        links.chain(own.map(move |(&entry, tiles)| (site, entry, tiles.as_flattened()[site])))
    }

    /// Solves one site's rows in some slots, as if its neighbours had its own values and all other slots were 0.
    pub(super) fn solve_at(
        &self,
        site: usize,
        slots: &[usize],
        given: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let (count, rank) = (slots.len(), |slot| slots.iter().position(|&other| other == slot));
        let shift =
            |&slot: &usize| (site, [slot; 2], -self.part(&self.shift, slot).as_flattened()[site]);
        let mut block = vec![0.0; count * count];
        for (_, entry, value) in self.row(site).chain(slots.iter().map(shift)) {
            if let [Some(row), Some(column)] = entry.map(rank) {
                block[row * count + column] += value;
            }
        }
        invert(&mut block, count);
        let solved = |row: &[f64]| row.iter().zip(slots).map(|(a, &slot)| a * given(slot)).sum();
        block.chunks_exact(count).map(solved).collect()
    }

    /// The sum of some entries over a site's row.
    pub(super) fn row_sum(&self, part: &Selection, site: usize) -> f64 {
        let (bundles, lane) = (self.bundles.of(site / LANES), site % LANES);
        let mut sum = 0.0;
        for entry in &part.linked {
            self.linked[entry[0]][bundles.clone()].iter().for_each(|tile| sum += tile[lane]);
        }
        part.own.iter().fold(sum, |sum, entry| sum + self.own[entry[0]][site / LANES][lane])
    }

    /// One of the own entries, by site.
    pub fn own_mut(&mut self, entry: [usize; 2]) -> &mut [f64] {
        let index = self.entries.own.binary_search(&entry).expect("the matrix has the entry");
        self.own[index].as_flattened_mut()
    }

    /// Makes the row of a slot at a site minus the identity. Its diagonal must be among the own entries.
    pub fn pin(&mut self, site: usize, slot: usize) {
        let Entries { linked, own, relayed, .. } = &self.entries;
        let linked = self.linked.iter_mut().zip(linked.iter().chain(relayed));
        for (tiles, _) in linked.filter(|entry| entry.1[0] == slot) {
            let tiles = tiles[self.bundles.of(site / LANES)].iter_mut();
            tiles.for_each(|tile| tile[site % LANES] = 0.0);
        }
        for (tiles, entry) in self.own.iter_mut().zip(own).filter(|own| own.1[0] == slot) {
            tiles.as_flattened_mut()[site] = -f64::from(entry[1] == slot);
        }
    }

    /// Adds to some slices of `y` the product of some entries with `sign` times `x`.
    pub(super) fn add_product(
        &self,
        part: &Selection,
        (sign, x): (f64, &[Tile]),
        slices: Range<usize>,
        y: &mut [&mut [Tile]],
    ) {
        for entries in part.linked.chunk_by(|a, b| a[2] == b[2]) {
            let x = self.part(x, entries[0][2]).as_flattened();
            add_column(self, entries, (sign, x), slices.clone(), y);
        }
        for &[index, row, column] in &part.own {
            let (values, x) = (&self.own[index][slices.start..], self.part(x, column));
            add_products(y[row], sign, values, &x[slices.start..]);
        }
    }

    pub(super) fn is_finite(&self) -> bool {
        let arrays = self.linked.iter().chain(&self.own);
        arrays.flat_map(|tiles| tiles.as_flattened()).all(|value| value.is_finite())
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.linked.iter_mut().chain(&mut self.own).flat_map(|tiles| tiles.as_flattened_mut())
    }
}
