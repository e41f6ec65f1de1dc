//! Solves with the Jacobian of a mesh of any shape, renewing the factors only when that pays.

use super::krylov::{Krylov, Verdict};
use super::level::Levels;
use super::matrix::{MOST_NUMBERS, Matrix, Selection};
use super::splitting::{Orders, Splitting, Start};
use super::tile::{LANES, Tiles, for_slices};
use super::totals::Totals;
use super::trial::{BLIND, blind_slots};
use crate::compile::Pair;

use crate::solve::linear::layout::Layout;
use crate::solve::linear::solver::LinearSolver;
use crate::solve::threads;

/// Factors for a γ that differs by more than this factor are not worth trying.
const STALE: f64 = 6.0;
/// Factorizing does this many multiplications in the time that an iteration takes over one.
const DENSE_SPEED: usize = 4;
/// It also spends about so many of those on each number that it finds, in moving it about.
const COPIES: usize = 10;
/// Factors that cost no more than so many iterations are renewed with each γ.
const CHEAP: usize = 1;
/// Iterations before the factors are renewed or the groups are joined, and before giving up.
const ITERATIONS: [usize; 2] = [16, 200];
/// The splitting has a new trial once γ has grown by this factor, or after so many Jacobians.
const UNTRIED: (f64, usize) = (3.0, 8);

/// How the matrix lies in a state vector, and how its slots may be taken apart.
pub(crate) struct Plan {
    pub layout: Layout,
    /// By node: its site, which several may share.
    pub sites: Vec<u32>,
    /// The slots in which the nodes of one site may differ. They take nothing from other sites.
    pub unshared: Vec<usize>,
    /// Roughly where each site is.
    pub points: Vec<[f64; 2]>,
    /// Ways to group the slots, each dearer and more exact than the last: see [`Splitting`].
    pub groupings: Vec<Vec<Vec<usize>>>,
    /// Whether the first is tried roughly, and then again in full.
    pub is_rough: bool,
    /// Slots whose totals are to be exact, and each site's weight in them.
    pub conserved: (Vec<usize>, Vec<f64>),
    pub jobs: usize,
}

pub(crate) struct Sparse {
    matrix: Matrix,
    layout: Layout,
    sites: Vec<u32>,
    unshared: Vec<usize>,
    /// By site: where its first slot is among the numbers of a state vector.
    starts: Vec<usize>,

    diagonals: Vec<Selection>,
    orders: Orders,
    groupings: std::vec::IntoIter<Vec<Vec<usize>>>,
    splitting: Splitting,
    krylov: Krylov,
    totals: Totals,
    /// By slot: the error that matters.
    tolerances: Vec<f64>,
    gamma: f64,
    /// The γ of the oldest factors, and whether all are of the present matrix.
    factored_for: f64,
    is_fresh: bool,
    has_changed: bool,
    /// The fewest iterations that these factors have needed, and all that they have needed beyond that.
    fewest: usize,
    wasted: usize,
    /// The least γ since the last trial, and the Jacobians since.
    tried: (f64, usize),
    /// The right side, and the solution.
    vectors: [Tiles; 2],
    jobs: usize,
}

impl Sparse {
    pub fn new(matrix: Matrix, plan: Plan) -> Sparse {
        let Plan { layout, sites, unshared, points, groupings, is_rough, conserved, jobs } = plan;
        let (slots, mut starts) = (Vec::from_iter(0..layout.width), vec![0; points.len()]);
        for (node, &site) in sites.iter().enumerate().rev() {
            starts[site as usize] = layout.start_of(node);
        }
        let (mut orders, first) = (
            Orders { points, found: [None, None] },
            groupings.first().cloned().unwrap_or_default(),
        );

        let mut groupings = groupings.into_iter();
        if !is_rough {
            groupings.next();
        }
        let mut krylov = Krylov::default();
        krylov.error = matrix.new_vector();
        Sparse {
            diagonals: slots.iter().map(|&slot| matrix.entries.select(&[slot], &[slot])).collect(),
            splitting: Splitting::new(&matrix, &first, is_rough, &mut orders),
            vectors: [(); 2].map(|()| matrix.new_vector()),
            matrix,
            layout,
            sites,
            unshared,
            starts,
            orders,
            groupings,
            krylov,
            totals: Totals::new(conserved.0, &conserved.1),
            tolerances: vec![0.0; layout.width],
            gamma: f64::NAN,
            factored_for: f64::NAN,
            is_fresh: false,
            has_changed: true,
            fewest: usize::MAX,
            wasted: 0,
            tried: (0.0, 0),
            jobs,
        }
    }

    /// Whether the factors can be expected to fit in memory.
    pub fn fits(&self) -> bool {
        fits(&self.splitting)
    }

    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// For each node that repeats another, and each unshared slot: how its solution differs.
    fn departures(&self, values: &[Pair]) -> Vec<(usize, usize, f64)> {
        let (slots, mut found) = (&self.unshared, Vec::new());
        for (node, site) in
            self.sites.iter().map(|&site| site as usize).enumerate().filter(|_| !slots.is_empty())
        {
            if self.layout.start_of(node) == self.starts[site] {
                continue;
            }
            let given = |slot| self.matrix.part(&self.vectors[0], slot).as_flattened()[site];
            let excess = |slot| self.layout.get(values, node, slot) - given(slot);
            let departures = slots.iter().zip(self.matrix.solve_at(site, slots, excess));
            found.extend(departures.map(|(&slot, departure)| (node, slot, departure)));
        }
        found
    }

    /// The Jacobian, to be changed before the next factorization.
    pub fn matrix_mut(&mut self) -> &mut Matrix {
        self.has_changed = true;
        &mut self.matrix
    }

    /// What each group's factors cost, in iterations.
    fn costs(&self) -> Vec<usize> {
        let product = self.matrix.bundles.ends.len() * self.matrix.entries.linked.len() * LANES;
        let iteration = 1 + product + self.splitting.costs().map(|cost| cost[0]).sum::<usize>();
        self.splitting
            .costs()
            .map(|cost| (cost[1] / DENSE_SPEED + COPIES * cost[0]).div_ceil(iteration))
            .collect()
    }

    fn renew_factors(&mut self) {
        self.splitting.factor(&self.matrix, |_| true, self.jobs);
        (self.factored_for, self.is_fresh) = (self.gamma, true);
        (self.fewest, self.wasted) = (usize::MAX, 0);
    }

    /// Takes these groups, if their factors fit.
    fn regroup(&mut self, groups: &[Vec<usize>], is_rough: bool) -> bool {
        let splitting = Some(Splitting::new(&self.matrix, groups, is_rough, &mut self.orders));
        self.tried.0 = 0.0;
        splitting.filter(fits).map(|splitting| self.splitting = splitting).is_some()
    }

    /// Moves to the next grouping, if there is one.
    fn join_groups(&mut self) -> bool {
        self.groupings.next().is_some_and(|groups| self.regroup(&groups, false))
    }

    /// Makes one group of all that have any of these slots, if there are several.
    fn join_slots(&mut self, slots: &[usize]) -> bool {
        let mut groups = self.splitting.groups();
        let has_any = |group: &Vec<usize>| group.iter().any(|slot| slots.contains(slot));
        let Some(first) = groups.iter().position(has_any) else { return false };
        let others: Vec<_> = groups.extract_if(first + 1.., |group| has_any(group)).collect();
        groups[first].extend(others.concat());
        !others.is_empty() && self.regroup(&groups, self.splitting.is_rough && groups.len() > 1)
    }

    /// Improves the splitting until it is blind to nothing, if a trial is due.
    fn see_clearly(&mut self) -> bool {
        let is_due = self.gamma > UNTRIED.0 * self.tried.0
            || self.tried.1 >= UNTRIED.1
            || BLIND * self.krylov.longest > 1.0;
        let (mut room, mut is_clear) = (None, true);
        while is_due && !self.splitting.is_exact() {
            let room = room.get_or_insert_with(|| self.matrix.new_vector());
            let vectors = [&mut self.krylov.error, &mut self.vectors[1], room];
            let tried = (&self.matrix, &mut self.splitting);
            let blind = blind_slots(tried, &self.tolerances, vectors, self.jobs);
            is_clear = blind.is_empty();
            if is_clear || self.is_fresh && !self.join_slots(&blind) && !self.join_groups() {
                break;
            }
            self.renew_factors();
        }
        if is_due {
            (self.tried, self.krylov.longest) = ((self.gamma, 0), 0.0);
        }
        is_clear || self.splitting.is_exact()
    }

    fn attempt(&mut self, most_iterations: usize) -> Verdict {
        let Sparse { matrix, splitting, krylov, jobs, vectors: [given, solution], .. } = self;
        if self.is_fresh && splitting.is_exact() {
            splitting.solve(matrix, (given, None), solution, *jobs);
            return if is_finite(solution) { Verdict::Solved(0) } else { Verdict::NotFinite };
        }
        splitting.solve(matrix, (given, None), &mut krylov.error, *jobs);
        let limits = [most_iterations, *jobs];
        let verdict = krylov.solve(solution, &self.tolerances, limits, |vector, share, image| {
            splitting.solve(matrix, (given, Some(Start { vector, share })), image, *jobs);
        });
        self.totals.restore(matrix, given, solution);
        verdict
    }

    /// Tries ever dearer ways until one gives a solution.
    fn find_solution(&mut self) -> bool {
        if self.wasted > self.costs().iter().sum() {
            self.renew_factors();
        }
        loop {
            // A shorter step loosens the ties between groups that are too large to join.
            if !self.see_clearly() {
                self.tried.0 = 0.0;
                return false;
            }
            match self.attempt(ITERATIONS[0]) {
                Verdict::Solved(iterations) => {
                    self.fewest = self.fewest.min(iterations.max(1));
                    self.wasted += iterations.saturating_sub(self.fewest);
                    return true;
                }
                Verdict::NotFinite if !(is_finite(&self.vectors[0]) && self.matrix.is_finite()) => {
                    return false;
                }
                _ if !self.is_fresh || self.join_groups() => self.renew_factors(),
                Verdict::Slow => return matches!(self.attempt(ITERATIONS[1]), Verdict::Solved(_)),
                Verdict::NotFinite => return false,
            }
        }
    }
}

/// The tails of a solution would otherwise reach numbers that compiled code takes for 0 and a power does not.
#[inline(always)]
fn flushed(value: f64) -> f64 {
    const TINY: f64 = 1e-200;
    if value.abs() < TINY { 0.0 } else { value }
}

fn is_finite(vector: &Tiles) -> bool {
    vector.as_flattened().iter().fold(true, |all, value| all & value.is_finite())
}

/// Copies each site's values from a state vector, times a factor.
fn unfold(from: &[Pair], (starts, factor): (&[usize], f64), to: &mut Tiles, jobs: usize) {
    let (from, slices) = (from.as_flattened(), starts.len().div_ceil(LANES));
    for_slices([to], [slices, jobs], |slices, [rows]| {
        for (index, starts) in
            starts.chunks(LANES).skip(slices.start).take(slices.len()).enumerate()
        {
            for (slot, row) in rows.iter_mut().enumerate() {
                let (from, lanes) = (&from[2 * slot..], row[index].iter_mut().zip(starts));
                lanes.for_each(|(to, &start)| *to = factor * from[start]);
            }
        }
    });
}

fn fits(splitting: &Splitting) -> bool {
    splitting.costs().map(|cost| cost[0]).sum::<usize>() <= MOST_NUMBERS
}

impl LinearSolver for Sparse {
    fn factor(&mut self, mass: &[Pair], gamma: f64) {
        unfold(mass, (&self.starts, 1.0 / gamma), &mut self.matrix.shift, self.jobs);
        if std::mem::take(&mut self.has_changed) {
            self.totals.renew(&self.matrix);
            self.tried.1 += 1;
        }
        (self.gamma, self.tried.0) = (gamma, self.tried.0.min(gamma));
        self.krylov.doubt = None;
        let (costs, is_near) =
            (self.costs(), (1.0 / STALE..STALE).contains(&(gamma / self.factored_for)));
        if !is_near || self.splitting.is_exact() || costs.iter().all(|&cost| cost <= CHEAP) {
            return self.renew_factors();
        }
        self.splitting.factor(&self.matrix, |group| costs[group] <= CHEAP, self.jobs);
        self.is_fresh = false;
    }

    fn solve(&mut self, values: &mut [Pair]) {
        let (layout, width) = (self.layout, self.layout.width);
        unfold(values, (&self.starts, 1.0), &mut self.vectors[0], self.jobs);
        let departures = self.departures(values);
        let levels =
            self.keeps_factors().then(|| Levels::find(&self.matrix, &self.vectors[0])).flatten();
        let levels =
            levels.filter(|levels| levels.take_from(&self.matrix, &mut self.vectors[0], self.jobs));
        if !self.find_solution() {
            return values.fill([f64::NAN; 2]);
        }
        if let Some(levels) = levels {
            levels.add_to(&self.matrix, &mut self.vectors[1]);
        }
        let rows: Vec<&[f64]> = (0..width)
            .map(|slot| self.matrix.part(&self.vectors[1], slot).as_flattened())
            .collect();

        let runs = threads::runs(&mut values[..layout.records() * width], width, self.jobs);
        threads::for_each(runs, |(first, run)| {
            for (record, pairs) in (first..).zip(run.chunks_exact_mut(width)) {
                let site = |lane| self.sites[layout.node_at(record, lane)] as usize;
                let (a, b) = (site(0), site(1));
                pairs
                    .iter_mut()
                    .zip(&rows)
                    .for_each(|(to, row)| *to = [flushed(row[a]), flushed(row[b])]);
            }
        });
        for (node, slot, departure) in departures {
            layout.set(values, node, slot, rows[slot][self.sites[node] as usize] + departure);
        }
        self.layout.pad(values);
    }

    fn keeps_factors(&self) -> bool {
        !self.splitting.is_exact()
    }

    fn set_tolerances(&mut self, tolerances: &[f64]) {
        self.tolerances.copy_from_slice(tolerances);
    }

    fn discard_infinite_entries(&mut self) -> bool {
        let infinite = self.matrix.values_mut().filter(|value| !value.is_finite());
        let has_any = infinite.map(|value| *value = 0.0).count() > 0;
        if has_any {
            (self.factored_for, self.has_changed) = (f64::NAN, true);
        }
        has_any
    }

    fn uniform_slope(&self, record: usize, slot: usize) -> Pair {
        let site = |lane| self.sites[self.layout.node_at(record, lane)] as usize;
        [0, 1].map(|lane| self.matrix.row_sum(&self.diagonals[slot], site(lane)))
    }
}
