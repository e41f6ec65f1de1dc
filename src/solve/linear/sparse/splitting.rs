//! An approximate inverse, which solves for one group of slots after another.
//!
//! Slots that are in no group have no flux, and are eliminated site by site. Each group has factors of
//! its own, for its equations after that elimination. With one group, nothing is left out but what
//! the eliminated slots take from one another across a link.

use super::dissection::Dissection;
use super::frontal::Factors;
use super::locals::Locals;
use super::matrix::{Matrix, Selection};
use super::pattern::Pattern;
use super::reduction::Reduction;
use super::relaxation::Relaxation;
use super::tile::{LANES, Tile, Tiles, ZERO, add_multiple, for_slices, set_products, set_sums};
use std::ops::Range;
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

/// Single precision holds the inverse of a diagonal between these, with room for its tails.
const SINGLE: Range<f64> = 1e-20..1e20;

/// How a group's equations are solved.
enum Method {
    Undecided,
    Relaxation(Relaxation),
    /// Reading the factors takes most of a solve, and this halves it.
    Single(Factors<f32>),
    Double(Factors<f64>),
}

struct Group {
    slots: Vec<usize>,
    reduction: Reduction,
    dissection: Arc<Dissection>,
    method: Method,
    /// The locals that its rows read.
    reads: Vec<usize>,
    /// What is taken from the right side just before it is solved for: its rows in those locals, and the
    /// rows of all groups from it on in the group before.
    of_known: Selection,
    /// The locals' rows in its columns.
    in_locals: Selection,
    vector: Vec<f64>,
}

impl Group {
    /// Keeps the factors that it has, unless they are due.
    fn renew(
        &mut self,
        matrix: &Matrix,
        locals: &Locals,
        [is_due, is_rough]: [bool; 2],
        jobs: usize,
    ) {
        let (block, Dissection { pattern, root, .. }) = (self.slots.len(), &*self.dissection);
        let may_relax = is_rough && block == 1 && !self.reduction.is_wide();
        let is_due = is_due || matches!(self.method, Method::Undecided | Method::Relaxation(_));
        if is_due || may_relax {
            self.reduction.renew(matrix, locals, jobs);
        }
        let relaxation =
            may_relax.then(|| Relaxation::new(&matrix.bundles, &self.reduction.entries[0]));
        if let Some(relaxation) = relaxation.flatten() {
            self.method = Method::Relaxation(relaxation);
        } else if is_due {
            let blocks = self.reduction.blocks(matrix, locals, pattern, jobs);
            let is_in_range = |site| {
                let own = &blocks[pattern.links(site).start * block * block..][..block * block];
                own.iter().step_by(block + 1).all(|entry| SINGLE.contains(&entry.abs()))
            };
            match (&self.method, is_rough && (0..pattern.sites()).all(is_in_range)) {
                (Method::Single(_), true) | (Method::Double(_), false) => {}
                (_, true) => self.method = Method::Single(Factors::new(root, block)),
                (_, false) => self.method = Method::Double(Factors::new(root, block)),
            }
            match &mut self.method {
                Method::Single(factors) => drop(factors.factor(root, &blocks, block, jobs)),
                Method::Double(factors) => drop(factors.factor(root, &blocks, block, jobs)),
                _ => {}
            }
        }
    }

    fn solve(&mut self, matrix: &Matrix, given: &[Tile], solution: &mut [Tile], jobs: usize) {
        let Group { slots, reduction, dissection, method, vector, .. } = self;
        let (slices, block) = (matrix.slices(), slots.len());
        if let Method::Relaxation(relaxation) = method {
            let (given, entries) = (matrix.part(given, slots[0]), &reduction.entries[0]);
            let solution = &mut solution[slots[0] * slices..][..slices];
            return relaxation.solve((&matrix.bundles, entries), given, solution, jobs);
        }
        vector.resize(dissection.order.len() * block, 0.0);
        let given: Vec<&[f64]> =
            slots.iter().map(|&slot| matrix.part(given, slot).as_flattened()).collect();
        match method {
            Method::Single(factors) => factors.solve(&given, &dissection.order, vector, jobs),
            Method::Double(factors) => factors.solve(&given, &dissection.order, vector, jobs),
            _ => {}
        }
        for_slices([solution], [slices, jobs], |slices, [rows]| {
            let places = &dissection.places[slices.start * LANES..];
            for (rank, &slot) in slots.iter().enumerate() {
                let values = rows[slot].as_flattened_mut().iter_mut().zip(places);
                values.for_each(|(to, &place)| *to = vector[place as usize * block + rank]);
            }
        });
    }
}

/// A vector that the matrix is to multiply before the approximate inverse does. Each entry is then read
/// once for both.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    pub vector: &'a [Tile],
    /// In rows that the inverse solves exactly, the product is this share of the right side.
    pub share: f64,
}

pub(super) struct Splitting {
    locals: Locals,
    /// Each group's rows in itself and in the groups after it, and the locals' unless they are exact.
    ahead: Selection,
    groups: Vec<Group>,
    pub is_rough: bool,
    /// What is left of the right side, and the solution so far less any start.
    vectors: [Tiles; 2],
}

impl Splitting {
    /// If it `is_rough`, a group may be solved for cheaply and inexactly: by relaxation, with factors
    /// in single precision, or with its relays cut short.
    pub fn new(
        matrix: &Matrix,
        groups: &[Vec<usize>],
        is_rough: bool,
        orders: &mut Orders,
    ) -> Splitting {
        let entries = &matrix.entries;
        let turn = |slot| groups.iter().position(|group| group.contains(&slot));
        let slots = (0..entries.width).filter(|&slot| turn(slot).is_none()).collect();
        let locals = Locals::new(matrix, slots);
        let group = |(index, slots): (usize, &Vec<usize>)| {
            let reduction = Reduction::new(matrix, slots, &locals, is_rough);
            let is_read = |&local: &usize| !entries.select(slots, &[local]).is_empty();
            Group {
                slots: slots.clone(),
                dissection: orders.get(&matrix.pattern, reduction.is_wide()),
                reduction,
                method: Method::Undecided,
                reads: locals.slots.iter().copied().filter(is_read).collect(),
                of_known: entries.select_by(|row, column| match [row, column].map(turn) {
                    [Some(row), None] => row == index,
                    [Some(row), Some(column)] => row >= index && column + 1 == index,
                    _ => false,
                }),
                in_locals: entries.select(&locals.slots, slots),
                vector: Vec::new(),
            }
        };
        let groups = groups.iter().enumerate().map(group).collect();
        let ahead = entries.select_by(|row, column| {
            turn(row) <= turn(column) && !(locals.are_exact() && turn(row).is_none())
        });
        let vectors = [(); 2].map(|()| matrix.new_vector());
        Splitting { locals, ahead, groups, is_rough, vectors }
    }

    /// Whether it is the inverse itself while its factors are new.
    pub fn is_exact(&self) -> bool {
        !self.is_rough && self.groups.len() <= 1 && self.locals.are_exact()
    }

    pub fn groups(&self) -> Vec<Vec<usize>> {
        self.groups.iter().map(|group| group.slots.clone()).collect()
    }

    /// The locals' rows of the matrix times a vector in which they are zero.
    pub fn feed_locals(&self, matrix: &Matrix, vector: &[Tile], product: &mut [Tile]) {
        product.fill(ZERO);
        for_slices([product], [matrix.slices(), 1], |slices, [rows]| {
            for group in &self.groups {
                matrix.add_product(&group.in_locals, (1.0, vector), slices.clone(), rows);
            }
        });
    }

    /// For each group: the numbers in its factors, and the multiplications that find them. They are
    /// 0 while it needs none.
    pub fn costs(&self) -> impl Iterator<Item = [usize; 2]> {
        self.groups.iter().map(|Group { slots, dissection, method, .. }| {
            let is_relaxed = matches!(method, Method::Relaxation(_));
            let (root, block) = (&dissection.root, if is_relaxed { 0 } else { slots.len() });
            [root.numbers * block.pow(2), root.products * block.pow(3)]
        })
    }

    /// Eliminates the locals anew, and factorizes each group that `is_due`, by index.
    pub fn factor(&mut self, matrix: &Matrix, is_due: impl Fn(usize) -> bool, jobs: usize) {
        self.locals.invert(matrix, jobs);

        for (index, group) in self.groups.iter_mut().enumerate() {
            group.renew(matrix, &self.locals, [is_due(index), self.is_rough], jobs);
        }
    }

    /// Solves for the right side that is `given`, or for the product with a `start`.
    pub fn solve(
        &mut self,
        matrix: &Matrix,
        (given, start): (&[Tile], Option<Start>),
        solution: &mut [Tile],
        jobs: usize,
    ) {
        let Splitting { locals, ahead, groups, vectors: [left, gap], .. } = self;
        let cut = [matrix.slices(), jobs];
        let part = |vector, slot, slices: &Range<usize>| &matrix.part(vector, slot)[slices.clone()];
        for_slices([left], cut, |slices, [left]| {
            for (slot, left) in left.iter_mut().enumerate() {
                let [given, shift] = [given, &matrix.shift].map(|of| part(of, slot, &slices));
                match start {
                    None => left.copy_from_slice(given),
                    Some(start) if locals.are_exact() && locals.slots.contains(&slot) => {
                        set_sums(left, None, start.share, given)
                    }
                    Some(start) => {
                        set_products(left, -1.0, shift, part(start.vector, slot, &slices))
                    }
                }
            }
            start.inspect(|start| matrix.add_product(ahead, (1.0, start.vector), slices, left));
        });
        let start = start.map(|start| start.vector);
        for next in 0..=groups.len() {
            let (solved, waiting) = groups.split_at_mut(next);
            let (last, reads) = (solved.last(), waiting.first().map(|group| &group.reads));
            for_slices([left, gap], cut, |slices, [left, gap]| {
                if let Some(last) = last {
                    matrix.add_product(&last.in_locals, (-1.0, solution), slices.clone(), left);
                }
                let Some(reads) = reads else { return };
                locals.solve_in(matrix, reads, (slices.clone(), left), gap);
                for &slot in last.iter().flat_map(|last| &last.slots) {
                    let found = &matrix.part(solution, slot)[slices.clone()];
                    match start {
                        Some(start) => {
                            set_sums(gap[slot], Some(found), -1.0, part(start, slot, &slices))
                        }
                        None => gap[slot].copy_from_slice(found),
                    }
                }
                let Some(start) = start else { return };
                for &slot in reads {
                    add_multiple(gap[slot], -1.0, part(start, slot, &slices));
                }
            });
            let Some(group) = waiting.first_mut() else { break };

            for_slices([left], cut, |slices, [left]| {
                matrix.add_product(&group.of_known, (-1.0, gap), slices, left);
            });
            group.solve(matrix, left, solution, jobs);
        }
        for_slices([solution, left], cut, |slices, [solution, left]| {
            locals.solve_in(matrix, &locals.slots, (slices, left), solution);
        });
    }
}
