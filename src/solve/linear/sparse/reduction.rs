//! The equations of a group of slots, once the locals are eliminated from them.

use super::locals::Locals;
use super::matrix::{Matrix, Selection};
use super::pattern::Pattern;
use super::tile::{LANES, Tile, Tiles, ZERO, add_products, lanes, shares};
use crate::solve::array::keep_blocks_whole;
use crate::solve::threads;
use multiversion::multiversion;
use std::ops::Range;

/// What stands for a relay is right on long waves, and overrates it on short ones. This share of it
/// is taken.
const RELAYED: f64 = 0.55;
/// Errors in the shortest waves still look too small. So it may be at most this many times the rest of the diagonal.
const MOST_RELAYED: f64 = 8.0;

/// A way from a column of the group through the locals to one of its rows.
#[derive(Clone, Copy)]
struct Path {
    /// The entry of the group's block that it adds to.
    target: usize,
    /// The entries that it passes: of the group's row, of the locals' inverse, and of their row.
    read: usize,
    inverse: usize,
    fed: usize,
}

pub(super) struct Reduction {
    slots: Vec<usize>,
    own: Selection,
    /// The paths whose first and last entries are own and own, own and linked, linked and own, and
    /// linked and linked. The last kind reaches a neighbour's neighbours.
    paths: [Vec<Path>; 4],
    /// The index and the target of each entry that stands for that kind, if any do.
    relayed: Vec<[usize; 2]>,
    /// By entry of the block: a tile for each bundle.
    pub entries: Vec<Tiles>,
}

#[inline(always)]
fn plus(a: Tile, b: Tile) -> Tile {
    keep_blocks_whole();
    lanes!(|lane| a[lane] + b[lane])
}

#[inline(always)]
fn plus_product(sum: Tile, a: Tile, b: Tile) -> Tile {
    keep_blocks_whole();
    lanes!(|lane| a[lane].mul_add(b[lane], sum[lane]))
}

/// For how long a change stays in the locals that relay it: the mean over them, by what each passes on.
#[inline(always)]
fn relay_time(paths: &[Path], matrix: &Matrix, locals: &Locals, slice: usize) -> Tile {
    let (mut time, mut total) = (ZERO, [f64::MIN_POSITIVE; LANES]);
    for path in paths {
        let [row, column] = locals.entries[path.inverse];
        if row == column {
            let (read, fed) = (&matrix.linked[path.read], &matrix.linked[path.fed]);
            let mut weight = ZERO;
            for (read, fed) in
                read[matrix.bundles.of(slice)].iter().zip(&fed[matrix.bundles.of(slice)])
            {
                weight = lanes!(|lane| weight[lane] + (read[lane] * fed[lane]).abs());
                keep_blocks_whole();
            }
            time = plus_product(time, weight, matrix.part(&locals.inverses, path.inverse)[slice]);
            total = plus(total, weight);
        }
    }
    lanes!(|lane| (-RELAYED * time[lane] / total[lane]).max(0.0))
}

/// `responses` has, for each path from a linked entry to an own one, the product of its last two.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn reduce_slices(
    reduction: &Reduction,
    (matrix, locals, responses): (&Matrix, &Locals, &[Tiles]),
    slices: Range<usize>,
    entries: &mut [&mut [Tile]],
) {
    let Reduction { slots, own, paths, relayed, .. } = reduction;
    let (before, block) = (matrix.bundles.start(slices.start), slots.len());
    for slice in slices {
        let bundles = matrix.bundles.of(slice);
        let (first, end) = (bundles.start - before, bundles.end - before);
        entries.iter_mut().for_each(|tiles| tiles[first..end].fill(ZERO));
        for &[index, row, column] in &own.linked {
            entries[row * block + column][first..end]
                .copy_from_slice(&matrix.linked[index][bundles.clone()]);
        }
        for &[index, row, column] in &own.own {
            let tile = &mut entries[row * block + column][first];
            *tile = plus(*tile, matrix.own[index][slice]);
        }
        for (rank, &slot) in slots.iter().enumerate() {
            let tile = &mut entries[rank * (block + 1)][first];
            *tile = plus_product(*tile, [-1.0; LANES], matrix.part(&matrix.shift, slot)[slice]);
        }
        for (kind, paths) in paths[..2].iter().enumerate() {
            for path in paths {
                let inverse = matrix.part(&locals.inverses, path.inverse)[slice];
                let read = matrix.own[path.read][slice];
                let weight = lanes!(|lane| -read[lane] * inverse[lane]);
                let fed = match kind {
                    0 => &matrix.own[path.fed][slice..=slice],
                    _ => &matrix.linked[path.fed][bundles.clone()],
                };
                for (tile, &fed) in entries[path.target][first..].iter_mut().zip(fed) {
                    *tile = plus_product(*tile, weight, fed);
                }
            }
        }
        for (path, response) in paths[2].iter().zip(responses) {
            let (tiles, read) =
                (&mut entries[path.target][first..], &matrix.linked[path.read][bundles.clone()]);
            matrix.bundles.gather(
                (slice, bundles.clone()),
                response.as_flattened(),
                #[inline(always)]
                |rank, response| {
                    tiles[rank] = plus_product(tiles[rank], read[rank], response);
                },
            );
        }
        if relayed.is_empty() {
            continue;
        }
        let mut time = relay_time(&paths[3], matrix, locals, slice);
        for &[index, target] in relayed.iter().filter(|entry| entry[1] % (block + 1) == 0) {
            let (rest, added) = (entries[target][first], matrix.linked[index][bundles.start]);
            time = lanes!(|lane| time[lane].min(MOST_RELAYED * (rest[lane] / added[lane]).abs()));
        }
        for &[index, target] in relayed {
            let added = &matrix.linked[index][bundles.clone()];
            for (tile, &added) in entries[target][first..].iter_mut().zip(added) {
                *tile = plus_product(*tile, time, added);
            }
        }
    }
}

impl Reduction {
    /// If it `may_relay`, it reaches no further than the matrix does, at the cost of being inexact.
    pub fn new(matrix: &Matrix, slots: &[usize], locals: &Locals, may_relay: bool) -> Reduction {
        let (entries, block) = (&matrix.entries, slots.len());
        let rank = |slot: usize| slots.iter().position(|&other| other == slot);
        let target = |row, column| Some(rank(row)? * block + rank(column)?);
        let (of_locals, in_locals) =
            (entries.select(slots, &locals.slots), entries.select(&locals.slots, slots));
        let paths = [0, 1, 2, 3].map(|kind| {
            let mut paths = Vec::new();
            for &[read, row, local] in [&of_locals.own, &of_locals.linked][kind / 2] {
                for &[fed, feeding, column] in [&in_locals.own, &in_locals.linked][kind % 2] {
                    let inverse = locals.entries.binary_search(&[local, feeding]).ok();
                    let path = inverse.zip(target(row, column));
                    paths.extend(path.map(|(inverse, target)| Path { target, read, inverse, fed }));
                }
            }
            paths
        });
        let relayed = (entries.linked.len()..).zip(&entries.relayed).filter(|_| may_relay);
        let relayed = relayed.filter_map(|(index, e)| Some([index, target(e[0], e[1])?])).collect();
        let mut own = entries.select(slots, slots);
        for entry in own.linked.iter_mut().chain(&mut own.own) {
            entry[1..].iter_mut().for_each(|slot| *slot = rank(*slot).unwrap_or(0));
        }
        Reduction { slots: slots.to_vec(), own, paths, relayed, entries: Vec::new() }
    }

    /// Whether it links each site to its neighbours' neighbours.
    pub fn is_wide(&self) -> bool {
        self.relayed.is_empty() && !self.paths[3].is_empty()
    }

    /// Finds `entries`, which leave out the paths across two links.
    pub fn renew(&mut self, matrix: &Matrix, locals: &Locals, jobs: usize) {
        let response = |path: &Path| {
            let (mut tiles, inverse) =
                (Tiles::zeros(matrix.slices()), matrix.part(&locals.inverses, path.inverse));
            add_products(&mut tiles, -1.0, inverse, &matrix.own[path.fed]);
            tiles
        };
        let responses: Vec<Tiles> = self.paths[2].iter().map(response).collect();
        let (mut entries, bundles) = (std::mem::take(&mut self.entries), &matrix.bundles);
        entries.resize_with(self.slots.len().pow(2), || Tiles::zeros(bundles.ends.len()));

        let rows = entries.iter_mut().map(|tiles| &mut tiles[..]);
        let shares = shares(rows, [matrix.slices(), jobs], |slice| bundles.start(slice));
        threads::for_each(shares.into_iter(), |(slices, mut entries)| {
            reduce_slices(self, (matrix, locals, &responses), slices, &mut entries);
        });
        self.entries = entries;
    }

    /// A square of numbers for each link of `pattern`, which is the matrix's own or the widened one.
    pub fn blocks(
        &self,
        matrix: &Matrix,
        locals: &Locals,
        pattern: &Pattern,
        jobs: usize,
    ) -> Vec<f64> {
        let size = self.entries.len();
        let mut blocks = vec![0.0; pattern.link_count() * size];
        let mut rest = &mut blocks[..];
        let runs = (0..jobs).map(|part| {
            let sites = part * pattern.sites() / jobs..(part + 1) * pattern.sites() / jobs;
            let links: usize = sites.clone().map(|site| pattern.row(site).len()).sum();
            (sites, rest.split_off_mut(..links * size).unwrap_or_default())
        });
        let entries: Vec<&[f64]> = self.entries.iter().map(|tiles| tiles.as_flattened()).collect();
        let far = self.paths[3].iter().filter(|_| self.is_wide()).map(|path| {
            let inverse = matrix.part(&locals.inverses, path.inverse);
            let arrays = [&matrix.linked[path.read][..], inverse, &matrix.linked[path.fed]];
            (path.target, arrays.map(<[Tile]>::as_flattened))
        });
        let far: Vec<_> = far.collect();
        threads::for_each(runs, |(sites, mut blocks)| {
            let mut starts = vec![0; pattern.sites()];
            for site in sites {
                let row = pattern.row(site);
                row.iter().enumerate().for_each(|(rank, &end)| starts[end as usize] = rank * size);
                let blocks = blocks.split_off_mut(..row.len() * size).unwrap_or_default();
                for (near, place) in matrix.links(site) {
                    let block = blocks[starts[near]..].iter_mut().zip(&entries);
                    block.for_each(|(to, from)| *to += from[place]);
                    for &(target, [read, inverse, fed]) in &far {
                        let weight = read[place] * inverse[near];
                        for (end, place) in matrix.links(near) {
                            blocks[starts[end] + target] -= weight * fed[place];
                        }
                    }
                }
            }
        });
        blocks
    }
}
