//! A Jacobian with a block for each link, of which only the entries that can be nonzero are kept.
//!
//! A site's links are taken eight at a time, in a bundle, and an entry has a tile for each bundle.
//! A vector has all the slots of one site, then those of the next.

use super::pattern::Pattern;
use super::tile::{LANES, Tile, keep_whole, lanes};
use crate::solve::threads;
use multiversion::multiversion;
use std::array::from_fn;
use std::ops::Range;

/// The most numbers that a matrix, or its factors, may have: 4 GB.
pub(super) const MOST_NUMBERS: usize = 500_000_000;

/// The row and column of each entry of a block that can be nonzero, in order of rows.
#[derive(Clone, Default)]
pub(crate) struct Entries {
    pub width: usize,
    /// In the block of any link.
    pub linked: Vec<[usize; 2]>,
    /// To be added to that of a site's link to itself.
    pub own: Vec<[usize; 2]>,
}

/// Some of the entries, each as its index, its row and its column.
pub(super) struct Selection {
    pub linked: Vec<[usize; 3]>,
    pub own: Vec<[usize; 3]>,
    /// The columns of `linked`.
    columns: Vec<usize>,
}

impl Selection {
    pub fn is_empty(&self) -> bool {
        self.linked.is_empty() && self.own.is_empty()
    }
}

impl Entries {
    pub(super) fn select(&self, rows: &[usize], columns: &[usize]) -> Selection {
        let [linked, own] = [&self.linked, &self.own].map(|entries| {
            let all =
                entries.iter().enumerate().map(|(index, &[row, column])| [index, row, column]);
            all.filter(|e| rows.contains(&e[1]) && columns.contains(&e[2])).collect::<Vec<_>>()
        });
        let is_read = |column: &usize| linked.iter().any(|entry| entry[2] == *column);
        Selection { columns: columns.iter().copied().filter(is_read).collect(), linked, own }
    }
}

pub(crate) struct Matrix {
    pub entries: Entries,
    pub pattern: Pattern,
    /// By site: its first bundle.
    first_bundles: Vec<usize>,
    /// By bundle: the other end of each link. A lane to spare has the site itself, and zeros.
    pub(super) ends: Vec<[u32; LANES]>,
    linked: Vec<Tile>,
    /// A record of the entries for each site.
    pub own: Vec<f64>,
    /// A vector that is taken from the diagonal.
    pub(super) shift: Vec<f64>,
}

/// The linked entries of some consecutive sites, to be filled in.
pub(crate) struct Rows<'a> {
    pub sites: Range<usize>,
    first_bundles: &'a [usize],
    count: usize,
    tiles: &'a mut [Tile],
}

impl Rows<'_> {
    pub fn clear(&mut self) {
        self.tiles.fill(Tile::ZERO);
    }

    /// Adds to each entry of the link that has this rank in a site's row.
    #[inline]
    pub fn add(&mut self, site: usize, rank: usize, values: impl Iterator<Item = f64>) {
        let bundle = self.first_bundles[site] - self.first_bundles[self.sites.start] + rank / LANES;
        let tiles = &mut self.tiles[bundle * self.count..][..self.count];
        tiles.iter_mut().zip(values).for_each(|(tile, value)| tile.0[rank % LANES] += value);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn subtract_rows(matrix: &Matrix, part: &Selection, x: &[f64], first: usize, y: &mut [f64]) {
    let Entries { width, linked, own } = &matrix.entries;
    let (width, mut near) = (*width, vec![Tile::ZERO; *width]);
    let rows: Vec<&[[usize; 3]]> = part.linked.chunk_by(|a, b| a[1] == b[1]).collect();
    for (site, y) in (first..).zip(y.chunks_exact_mut(width)) {
        for bundle in matrix.bundles(site).filter(|_| !rows.is_empty()) {
            let records = lanes!(|lane| &x[matrix.ends[bundle][lane] as usize * width..][..width]);
            for &column in &part.columns {
                near[column] = Tile(lanes!(|lane| records[lane][column]));
                keep_whole();
            }
            let tiles = &matrix.linked[bundle * linked.len()..][..linked.len()];
            for row in &rows {
                let mut sum = Tile::ZERO;
                for &[index, _, column] in *row {
                    sum = sum.plus(tiles[index].times(near[column]));
                    keep_whole();
                }
                y[row[0][1]] -= sum.sum();
            }
        }
        let (values, x) = (&matrix.own[site * own.len()..], &x[site * width..]);
        for &[index, row, column] in &part.own {
            y[row] -= values[index] * x[column];
        }
    }
}

impl Matrix {
    pub fn new(entries: Entries, pattern: Pattern) -> Matrix {
        let (sites, mut first_bundles, mut ends) = (pattern.sites(), vec![0], Vec::new());
        for site in 0..sites {
            let padded = |row: &[u32]| from_fn(|lane| *row.get(lane).unwrap_or(&(site as u32)));
            ends.extend(pattern.row(site).chunks(LANES).map(padded));
            first_bundles.push(ends.len());
        }
        Matrix {
            linked: vec![Tile::ZERO; ends.len() * entries.linked.len()],
            own: vec![0.0; sites * entries.own.len()],
            shift: vec![0.0; sites * entries.width],
            entries,
            pattern,
            first_bundles,
            ends,
        }
    }

    /// Whether one with so many sites can be expected to fit in memory.
    pub fn fits(entries: &Entries, sites: usize) -> bool {
        sites * (LANES * entries.linked.len() + entries.own.len()) <= MOST_NUMBERS
    }

    /// Hands out the linked entries in so many parts.
    pub fn rows(&mut self, parts: usize) -> impl Iterator<Item = Rows<'_>> {
        let (sites, count) = (self.pattern.sites(), self.entries.linked.len());
        let (first_bundles, mut rest) = (&self.first_bundles[..], &mut self.linked[..]);
        (0..parts).map(move |part| {
            let [start, end] = [part, part + 1].map(|part| part * sites / parts);
            let length = (first_bundles[end] - first_bundles[start]) * count;
            let tiles = rest.split_off_mut(..length).unwrap_or_default();
            Rows { sites: start..end, first_bundles, count, tiles }
        })
    }

    #[inline(always)]
    pub(super) fn bundles(&self, site: usize) -> Range<usize> {
        self.first_bundles[site]..self.first_bundles[site + 1]
    }

    pub(super) fn bundle_count(&self) -> usize {
        self.ends.len()
    }

    /// Shows `visit` the bundle, row, column and values of each selected entry of a site's row.
    #[inline(always)]
    pub(super) fn visit(
        &self,
        part: &Selection,
        site: usize,
        mut visit: impl FnMut(usize, usize, usize, Tile),
    ) {
        for bundle in self.bundles(site) {
            let tiles = &self.linked[bundle * self.entries.linked.len()..];
            part.linked
                .iter()
                .for_each(|&[index, row, column]| visit(bundle, row, column, tiles[index]));
        }
        for &[index, row, column] in &part.own {
            let mut tile = Tile::ZERO;
            tile.0[0] = self.own[site * self.entries.own.len() + index];
            visit(self.first_bundles[site], row, column, tile);
        }
    }

    /// Each entry of a site's row that may be nonzero, as the other site, row, column and value.
    pub fn row(&self, site: usize) -> impl Iterator<Item = (usize, [usize; 2], f64)> {
        let Entries { linked, own, .. } = &self.entries;
        let links = self.pattern.row(site).iter().enumerate().flat_map(move |(rank, &other)| {
            let tiles = &self.linked[(self.first_bundles[site] + rank / LANES) * linked.len()..];
            linked
                .iter()
                .zip(tiles)
                .map(move |(&entry, tile)| (other as usize, entry, tile.0[rank % LANES]))
        });
        links.chain(
            own.iter()
                .zip(&self.own[site * own.len()..])
                .map(move |(&entry, &value)| (site, entry, value)),
        )
    }

    /// Makes the row of a slot at a site minus the identity. Its diagonal must be among the own entries.
    pub fn pin(&mut self, site: usize, slot: usize) {
        for bundle in self.bundles(site) {
            let tiles = self.linked[bundle * self.entries.linked.len()..]
                .iter_mut()
                .zip(&self.entries.linked);
            tiles.filter(|tile| tile.1[0] == slot).for_each(|tile| *tile.0 = Tile::ZERO);
        }
        let own = self.own[site * self.entries.own.len()..].iter_mut().zip(&self.entries.own);
        own.filter(|own| own.1[0] == slot)
            .for_each(|(value, entry)| *value = -f64::from(entry[1] == slot));
    }

    /// Takes from `y` the product of `x` with some entries.
    pub(super) fn subtract_product(&self, part: &Selection, x: &[f64], y: &mut [f64], jobs: usize) {
        let work = self.ends.len() * part.linked.len() * LANES;
        if !part.is_empty() {
            let runs = threads::runs(y, self.entries.width, threads::worthwhile(jobs, work));
            threads::for_each(runs, |(first, y)| subtract_rows(self, part, x, first, y));
        }
    }

    pub(super) fn is_finite(&self) -> bool {
        self.linked.iter().flat_map(|tile| &tile.0).chain(&self.own).all(|value| value.is_finite())
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.linked.iter_mut().flat_map(|tile| &mut tile.0).chain(&mut self.own)
    }
}
