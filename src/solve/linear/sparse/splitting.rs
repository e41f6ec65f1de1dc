//! An approximate inverse, which solves for one group of slots after another.
//!
//! Slots that are in no group have no flux, and are eliminated site by site. Each group has factors of
//! its own, for its equations after that elimination. With one group, nothing is left out but what
//! the eliminated slots take from one another across a link.

use super::dissection::Dissection;
use super::frontal::Factors;
use super::matrix::{Entries, Matrix, Selection};
use super::pattern::Pattern;
use super::tile::{LANES, Tile};
use crate::solve::linear::dense::invert;
use crate::solve::threads;
use std::sync::Arc;

/// The orders of elimination of a matrix's own pattern and of the widened one, each found once.
pub(super) struct Orders {
    pub points: Vec<[f64; 2]>,
    pub found: [Option<Arc<Dissection>>; 2],
}

impl Orders {
    fn get(&mut self, pattern: &Pattern, is_wide: bool) -> Arc<Dissection> {
        Arc::clone(self.found[usize::from(is_wide)].get_or_insert_with(|| {
            let pattern = if is_wide { pattern.widened() } else { pattern.clone() };
            Arc::new(Dissection::new(pattern, &self.points))
        }))
    }
}

/// The slots that are eliminated site by site.
struct Locals {
    slots: Vec<usize>,
    among_themselves: Selection,
    /// The row and column of each entry of their block's inverse that can be nonzero.
    entries: Vec<[usize; 2]>,
    /// A record of those for each site.
    inverses: Vec<f64>,
}

/// Each slot's place in a list.
fn ranks(slots: &[usize], width: usize) -> Vec<usize> {
    (0..width).map(|slot| slots.iter().position(|&other| other == slot).unwrap_or(0)).collect()
}

impl Locals {
    fn new(entries: &Entries, slots: Vec<usize>) -> Locals {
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
        let entries = all.filter(|&[row, column]| reaches[row][column]).collect();
        Locals { slots, among_themselves, entries, inverses: Vec::new() }
    }

    fn invert(&mut self, matrix: &Matrix, jobs: usize) {
        let (count, width, sites) =
            (self.slots.len(), matrix.entries.width, matrix.pattern.sites());
        self.inverses.resize(sites * self.entries.len(), 0.0);
        let (ranks, jobs) =
            (ranks(&self.slots, width), threads::worthwhile(jobs, sites * count.pow(3)));
        threads::for_each(
            threads::runs(&mut self.inverses, self.entries.len(), jobs),
            |(first, run)| {
                let mut block = vec![0.0; count * count];
                for (site, inverse) in (first..).zip(run.chunks_exact_mut(self.entries.len())) {
                    block.fill(0.0);
                    for (rank, slot) in self.slots.iter().enumerate() {
                        block[rank * (count + 1)] = -matrix.shift[site * width + slot];
                    }
                    let own = matrix.bundles(site).start;
                    matrix.visit(&self.among_themselves, site, |bundle, row, column, tile| {
                        block[ranks[row] * count + ranks[column]] +=
                            if bundle == own { tile.0[0] } else { 0.0 };
                    });
                    invert(&mut block, count);
                    for (to, &[row, column]) in inverse.iter_mut().zip(&self.entries) {
                        *to = block[ranks[row] * count + ranks[column]];
                    }
                }
            },
        );
    }

    /// Solves for these slots, whose right sides are in `given`.
    fn solve(&self, width: usize, given: &[f64], solution: &mut [f64], jobs: usize) {
        let runs =
            threads::runs(solution, width, threads::worthwhile(jobs, 4 * self.inverses.len()));
        threads::for_each(runs.filter(|_| !self.slots.is_empty()), |(first, run)| {
            let sites = run.chunks_exact_mut(width).zip(given[first * width..].chunks_exact(width));
            for ((solution, given), inverse) in sites
                .zip(self.inverses[first * self.entries.len()..].chunks_exact(self.entries.len()))
            {
                let mut sum = 0.0;
                let mut last_row = usize::MAX;
                for (&[row, column], value) in self.entries.iter().zip(inverse) {
                    sum = if row == last_row { sum } else { 0.0 } + value * given[column];
                    (solution[row], last_row) = (sum, row);
                }
            }
        });
    }
}

struct Group {
    slots: Vec<usize>,
    dissection: Arc<Dissection>,
    factors: Option<Factors>,
    /// Its rows in its own columns, in those of the locals, and in all that is solved for before it.
    own: Selection,
    of_locals: Selection,
    of_known: Selection,
    /// The locals' rows in its columns.
    in_locals: Selection,
    /// Whether the locals are to be brought up to date before it is solved for.
    needs_locals: bool,
    vector: Vec<f64>,
}

impl Group {
    /// By bundle, slot and the group's slot: how the locals follow a change of the group's values.
    fn responses(&self, matrix: &Matrix, locals: &Locals) -> Vec<Tile> {
        let (block, width) = (self.slots.len(), matrix.entries.width);
        let (own, local) = (ranks(&self.slots, width), ranks(&locals.slots, width));
        let mut responses = vec![Tile::ZERO; matrix.bundle_count() * locals.slots.len() * block];
        let feeding =
            |slot| (0..locals.entries.len()).filter(move |&e| locals.entries[e][1] == slot);
        let feeding: Vec<Vec<usize>> = (0..width).map(|slot| feeding(slot).collect()).collect();
        for site in 0..matrix.pattern.sites() {
            let inverse = &locals.inverses[site * locals.entries.len()..];
            matrix.visit(&self.in_locals, site, |bundle, row, column, tile| {
                for &entry in &feeding[row] {
                    let moved = bundle * locals.slots.len() + local[locals.entries[entry][0]];
                    let response = &mut responses[moved * block + own[column]];
                    *response = response.plus(tile.scaled(-inverse[entry]));
                }
            });
        }
        responses
    }

    /// Writes the blocks of a site's links, once the locals are eliminated. `places` has the rank of
    /// each site in that row.
    fn reduce_row(&self, reduction: &Reduction, site: usize, places: &[usize], blocks: &mut [f64]) {
        let Reduction { matrix, responses, own, local, locals } = reduction;
        let block = self.slots.len();
        let mut add = |bundle: usize, row: usize, column: usize, tile: Tile| {
            for (&end, value) in matrix.ends[bundle].iter().zip(tile.0).filter(|lane| lane.1 != 0.0)
            {
                // Only a value that is not finite can spill out of the pattern.
                let link = places[end as usize].saturating_mul(block * block);
                if let Some(entry) = blocks.get_mut(link.saturating_add(row * block + column)) {
                    *entry += value;
                }
            }
        };
        matrix.visit(&self.own, site, |bundle, row, column, tile| {
            add(bundle, own[row], own[column], tile)
        });
        let first = matrix.bundles(site).start;
        let mut weights = vec![Tile::ZERO; matrix.bundles(site).len() * block * locals];
        matrix.visit(&self.of_locals, site, |bundle, row, column, tile| {
            let weight =
                &mut weights[((bundle - first) * block + own[row]) * locals + local[column]];
            *weight = weight.plus(tile);
        });
        let reach = if self.of_locals.linked.is_empty() { 1 } else { usize::MAX };
        for (rank, &near) in matrix.pattern.row(site).iter().enumerate().take(reach) {
            for bundle in matrix.bundles(near as usize).filter(|_| !responses.is_empty()) {
                for (row, column) in
                    (0..block).flat_map(|row| (0..block).map(move |column| (row, column)))
                {
                    let weights = &weights[(rank / LANES * block + row) * locals..][..*locals];
                    let responses =
                        responses[bundle * locals * block + column..].iter().step_by(block);
                    let parts =
                        weights.iter().zip(responses).map(|(w, r)| r.scaled(w.0[rank % LANES]));
                    add(bundle, row, column, parts.fold(Tile::ZERO, Tile::plus));
                }
            }
        }
        for (rank, slot) in self.slots.iter().enumerate() {
            blocks[rank * (block + 1)] -= matrix.shift[site * matrix.entries.width + slot];
        }
    }

    fn factor(&mut self, matrix: &Matrix, locals: &Locals, jobs: usize) {
        let (block, width, pattern) =
            (self.slots.len(), matrix.entries.width, &self.dissection.pattern);
        let is_felt = !self.of_locals.is_empty() && !self.in_locals.is_empty();
        let reduction = Reduction {
            matrix,
            responses: if is_felt { self.responses(matrix, locals) } else { Vec::new() },
            own: ranks(&self.slots, width),
            local: ranks(&locals.slots, width),
            locals: locals.slots.len(),
        };
        let mut blocks = vec![0.0; pattern.link_count() * block * block];
        let (mut rest, parts) =
            (&mut blocks[..], threads::worthwhile(jobs, 10 * pattern.link_count() * block * block));
        let runs = (0..parts).map(|part| {
            let sites = part * pattern.sites() / parts..(part + 1) * pattern.sites() / parts;
            let links: usize = sites.clone().map(|site| pattern.row(site).len()).sum();
            (sites, rest.split_off_mut(..links * block * block).unwrap_or_default())
        });
        threads::for_each(runs, |(sites, mut blocks)| {
            let mut places = vec![usize::MAX; pattern.sites()];
            for site in sites {
                let row = pattern.row(site);
                row.iter().enumerate().for_each(|(rank, &end)| places[end as usize] = rank);
                let blocks = blocks.split_off_mut(..row.len() * block * block).unwrap_or_default();
                self.reduce_row(&reduction, site, &places, blocks);
            }
        });
        drop(reduction);
        let root = &self.dissection.root;
        self.factors
            .get_or_insert_with(|| Factors::new(root, block))
            .factor(root, &blocks, block, jobs);
    }

    fn solve(&mut self, width: usize, given: &[f64], solution: &mut [f64], jobs: usize) {
        let Group { slots, dissection, factors: Some(factors), vector, .. } = self else { return };
        let starts = || dissection.order.iter().map(|&site| site as usize * width);
        vector.resize(dissection.order.len() * slots.len(), 0.0);
        for (values, start) in vector.chunks_exact_mut(slots.len()).zip(starts()) {
            values.iter_mut().zip(&*slots).for_each(|(to, slot)| *to = given[start + slot]);
        }
        factors.solve(vector, jobs);
        for (values, start) in vector.chunks_exact(slots.len()).zip(starts()) {
            values.iter().zip(&*slots).for_each(|(from, slot)| solution[start + slot] = *from);
        }
    }
}

/// What eliminating the locals from a group's rows needs.
struct Reduction<'a> {
    matrix: &'a Matrix,
    responses: Vec<Tile>,
    /// Each slot's rank in the group and among the locals, and how many those are.
    own: Vec<usize>,
    local: Vec<usize>,
    locals: usize,
}

pub(super) struct Splitting {
    locals: Locals,
    groups: Vec<Group>,
    remainder: Vec<f64>,
}

impl Splitting {
    pub fn new(matrix: &Matrix, groups: &[Vec<usize>], orders: &mut Orders) -> Splitting {
        let (entries, grouped) = (&matrix.entries, groups.concat());
        let slots = (0..entries.width).filter(|slot| !grouped.contains(slot)).collect();
        let locals = Locals::new(entries, slots);
        let group = |(index, slots): (usize, &Vec<usize>)| {
            let (of_locals, in_locals) =
                (entries.select(slots, &locals.slots), entries.select(&locals.slots, slots));
            // A local that is taken from a neighbour, and itself takes from its neighbours.
            let is_wide = of_locals.linked.iter().any(|read| {
                in_locals.linked.iter().any(|fed| locals.entries.contains(&[read[2], fed[1]]))
            });
            Group {
                slots: slots.clone(),
                dissection: orders.get(&matrix.pattern, is_wide),
                factors: None,
                own: entries.select(slots, slots),
                of_known: entries
                    .select(slots, &[&locals.slots[..], &groups[..index].concat()].concat()),
                needs_locals: !of_locals.is_empty(),
                of_locals,
                in_locals,
                vector: Vec::new(),
            }
        };
        let groups = groups.iter().enumerate().map(group).collect();
        Splitting { locals, groups, remainder: Vec::new() }
    }

    /// Whether it is the inverse itself while its factors are new.
    pub fn is_exact(&self) -> bool {
        self.groups.len() <= 1 && self.locals.among_themselves.linked.is_empty()
    }

    /// For each group: the numbers in its factors, and the multiplications that find them.
    pub fn costs(&self) -> impl Iterator<Item = [usize; 2]> {
        self.groups.iter().map(|Group { slots, dissection, .. }| {
            [
                dissection.root.numbers * slots.len().pow(2),
                dissection.root.products * slots.len().pow(3),
            ]
        })
    }

    /// Eliminates the locals anew, and factorizes each group that `is_due`, by index.
    pub fn factor(&mut self, matrix: &Matrix, is_due: impl Fn(usize) -> bool, jobs: usize) {
        self.locals.invert(matrix, jobs);
        for (_, group) in self.groups.iter_mut().enumerate().filter(|group| is_due(group.0)) {
            group.factor(matrix, &self.locals, jobs);
        }
    }

    pub fn solve(&mut self, matrix: &Matrix, given: &[f64], solution: &mut [f64], jobs: usize) {
        let (width, remainder) = (matrix.entries.width, &mut self.remainder);
        given.clone_into(remainder);
        for group in &mut self.groups {
            if group.needs_locals {
                self.locals.solve(width, remainder, solution, jobs);
            }
            matrix.subtract_product(&group.of_known, solution, remainder, jobs);
            group.solve(width, remainder, solution, jobs);
            matrix.subtract_product(&group.in_locals, solution, remainder, jobs);
        }
        self.locals.solve(width, remainder, solution, jobs);
    }
}
