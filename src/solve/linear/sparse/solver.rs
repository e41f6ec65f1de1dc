//! Solves with the Jacobian of a mesh of any shape, renewing the factors only when that pays.

use super::krylov::{Krylov, Verdict};
use super::matrix::{MOST_NUMBERS, Matrix, Selection};
use super::splitting::{Orders, Splitting};
use super::tile::LANES;
use super::totals::Totals;
use crate::compile::Pair;
use crate::solve::linear::dense::invert;
use crate::solve::linear::layout::Layout;
use crate::solve::linear::solver::LinearSolver;

/// Factors for a γ that differs by more than this factor are not worth trying.
const STALE: f64 = 2.5;
/// Factorizing does this many multiplications in the time that an iteration takes over one.
const DENSE_SPEED: usize = 4;
/// Factors that cost no more than so many iterations are renewed with each γ.
const CHEAP: usize = 1;
/// Iterations before the factors are renewed or the groups are joined, and before giving up.
const ITERATIONS: [usize; 2] = [16, 200];
/// How the matrix lies in a state vector, and how its slots may be taken apart.
pub(crate) struct Plan {
    pub layout: Layout,
    /// By node: its site, which several may share. Sites are numbered in the order of their first nodes.
    pub sites: Vec<u32>,
    /// The slots in which the nodes of one site may differ. They take nothing from other sites.
    pub unshared: Vec<usize>,
    /// Roughly where each site is.
    pub points: Vec<[f64; 2]>,
    /// Ways to group the slots, each dearer and more exact than the last: see [`Splitting`].
    pub groupings: Vec<Vec<Vec<usize>>>,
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
    whole: Selection,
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
    vectors: [Vec<f64>; 3],
    jobs: usize,
}

impl Sparse {
    pub fn new(matrix: Matrix, plan: Plan) -> Sparse {
        let Plan { layout, sites, unshared, points, groupings, conserved, jobs } = plan;
        let (slots, mut starts) = (Vec::from_iter(0..layout.width), Vec::new());
        for (node, &site) in sites.iter().enumerate() {
            starts.extend((site as usize == starts.len()).then(|| layout.start_of(node)));
        }
        let (mut orders, mut groupings) =
            (Orders { points, found: [None, None] }, groupings.into_iter());
        Sparse {
            whole: matrix.entries.select(&slots, &slots),
            diagonals: slots.iter().map(|&slot| matrix.entries.select(&[slot], &[slot])).collect(),
            splitting: Splitting::new(&matrix, &groupings.next().unwrap_or_default(), &mut orders),
            vectors: [(); 3].map(|()| vec![0.0; starts.len() * layout.width]),
            matrix,
            layout,
            sites,
            unshared,
            starts,
            orders,
            groupings,
            krylov: Krylov::default(),
            totals: Totals::new(conserved.0, conserved.1),
            tolerances: vec![0.0; layout.width],
            gamma: f64::NAN,
            factored_for: f64::NAN,
            is_fresh: false,
            has_changed: true,
            fewest: usize::MAX,
            wasted: 0,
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
        let (slots, width, mut found) = (&self.unshared, self.layout.width, Vec::new());
        let rank = |slot: usize| slots.iter().position(|&other| other == slot);
        for (node, site) in
            self.sites.iter().map(|&site| site as usize).enumerate().filter(|_| !slots.is_empty())
        {
            if self.layout.start_of(node) == self.starts[site] {
                continue;
            }
            let mut block = vec![0.0; slots.len().pow(2)];
            let shifts = slots
                .iter()
                .map(|&slot| (site, [slot; 2], -self.matrix.shift[site * width + slot]));
            for (_, entry, value) in self.matrix.row(site).chain(shifts) {
                if let [Some(row), Some(column)] = entry.map(rank) {
                    block[row * slots.len() + column] += value;
                }
            }
            invert(&mut block, slots.len());
            let excess = |&slot: &usize| {
                self.layout.get(values, node, slot) - self.vectors[0][site * width + slot]
            };
            for (&slot, row) in slots.iter().zip(block.chunks_exact(slots.len())) {
                found.push((
                    node,
                    slot,
                    row.iter().zip(slots.iter().map(excess)).map(|(a, b)| a * b).sum(),
                ));
            }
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
        let product = self.matrix.bundle_count() * self.whole.linked.len() * LANES;
        let iteration = 1 + 2 * product + self.splitting.costs().map(|cost| cost[0]).sum::<usize>();
        self.splitting.costs().map(|cost| cost[1].div_ceil(DENSE_SPEED * iteration)).collect()
    }

    fn renew_factors(&mut self) {
        self.splitting.factor(&self.matrix, |_| true, self.jobs);
        (self.factored_for, self.is_fresh) = (self.gamma, true);
        (self.fewest, self.wasted) = (usize::MAX, 0);
    }

    /// Moves to the next grouping, if there is one that fits.
    fn join_groups(&mut self) -> bool {
        let next = self
            .groupings
            .next()
            .map(|groups| Splitting::new(&self.matrix, &groups, &mut self.orders));
        next.filter(fits).map(|splitting| self.splitting = splitting).is_some()
    }

    fn attempt(&mut self, most_iterations: usize) -> Verdict {
        let Sparse { matrix, splitting, krylov, whole, jobs, .. } = self;
        let [given, solution, product] = &mut self.vectors;
        if self.is_fresh && splitting.is_exact() {
            splitting.solve(matrix, given, solution, *jobs);
            let is_finite = solution.iter().all(|value| value.is_finite());
            return if is_finite { Verdict::Solved(0) } else { Verdict::NotFinite };
        }
        krylov.error.resize(given.len(), 0.0);
        splitting.solve(matrix, given, &mut krylov.error, *jobs);
        let verdict = krylov.solve(solution, &self.tolerances, most_iterations, |x, image| {
            product
                .iter_mut()
                .zip(x.iter().zip(&matrix.shift))
                .for_each(|(to, (x, shift))| *to = shift * x);
            matrix.subtract_product(whole, x, product, *jobs);
            product.iter_mut().for_each(|value| *value = -*value);
            splitting.solve(matrix, product, image, *jobs);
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
            match self.attempt(ITERATIONS[0]) {
                Verdict::Solved(iterations) => {
                    self.fewest = self.fewest.min(iterations.max(1));
                    self.wasted += iterations.saturating_sub(self.fewest);
                    return true;
                }
                Verdict::NotFinite if !self.matrix.is_finite() => return false,
                _ if !self.is_fresh || self.join_groups() => self.renew_factors(),
                Verdict::Slow => return matches!(self.attempt(ITERATIONS[1]), Verdict::Solved(_)),
                Verdict::NotFinite => return false,
            }
        }
    }
}

fn fits(splitting: &Splitting) -> bool {
    splitting.costs().map(|cost| cost[0]).sum::<usize>() <= MOST_NUMBERS
}

impl LinearSolver for Sparse {
    fn factor(&mut self, mass: &[Pair], gamma: f64) {
        let mass = mass.as_flattened();
        for (shifts, &start) in
            self.matrix.shift.chunks_exact_mut(self.layout.width).zip(&self.starts)
        {
            shifts
                .iter_mut()
                .zip(mass[start..].iter().step_by(2))
                .for_each(|(to, mass)| *to = mass / gamma);
        }
        if std::mem::take(&mut self.has_changed) {
            self.totals.renew(&self.matrix);
        }
        self.gamma = gamma;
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
        let (width, numbers) = (self.layout.width, values.as_flattened_mut());
        for (given, &start) in self.vectors[0].chunks_exact_mut(width).zip(&self.starts) {
            given
                .iter_mut()
                .zip(numbers[start..].iter().step_by(2))
                .for_each(|(to, from)| *to = *from);
        }
        if !(self.vectors[0].iter().all(|value| value.is_finite()) && self.find_solution()) {
            return numbers.fill(f64::NAN);
        }
        let departures = self.departures(values);
        let of = |node: usize| &self.vectors[1][self.sites[node] as usize * width..][..width];
        for (record, pairs) in
            values.chunks_exact_mut(width).take(self.layout.records()).enumerate()
        {
            let [first, second] = [0, 1].map(|lane| of(self.layout.node_at(record, lane)));
            pairs.iter_mut().zip(first.iter().zip(second)).for_each(|(to, (a, b))| *to = [*a, *b]);
        }
        for (node, slot, departure) in departures {
            self.layout.set(values, node, slot, of(node)[slot] + departure);
        }
        self.layout.pad(values);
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
        [0, 1].map(|lane| {
            let (site, mut slope) = (self.sites[self.layout.node_at(record, lane)], 0.0);
            self.matrix
                .visit(&self.diagonals[slot], site as usize, |_, _, _, tile| slope += tile.sum());
            slope
        })
    }
}
