//! Runs a program's loops over one mesh. Triangles are gathered two to a record, and a node takes its
//! sums from its own triangles, so that threads never write to one place.

use super::grid::Grid;
use super::program::Program;
use crate::compile::{Context, Pair};
use crate::solve::array::keep_blocks_whole;
use crate::solve::linear::layout::Layout;
use crate::solve::linear::sparse::matrix::{Matrix, Rows};
use crate::solve::threads;
use crate::symbolic::ExprMap;
use multiversion::multiversion;
use std::array::from_fn;
use std::sync::Arc;

/// Records gathered at once: few enough to stay in the first cache.
const BATCH: usize = 24;
/// Amounts that are summed at once.
const AT_ONCE: usize = 6;

/// What a thread has to itself.
struct Worker<'a> {
    context: Context<'a>,
    gathered: Vec<Pair>,
    results: Vec<Pair>,
}

/// What the loops read.
struct Sources<'a> {
    program: &'a Program,
    grid: Arc<Grid>,
    layout: Layout,
    /// By lane of each record of nodes: its unknowns and the columns that triangles read.
    corners: Vec<f64>,
    /// By triangle: its rows of those.
    rows: Vec<[u32; 3]>,
    /// A record for each record of nodes: the derivatives of their rates.
    derivatives: Vec<Pair>,
    /// By corner, in the order of the fans: the place of the link to each of the other two.
    places: Vec<[u32; 2]>,
    /// Likewise: where each kind of amount for it starts, among the numbers of the triangles' records.
    amounts: Vec<[u32; 2]>,
}

pub(super) struct Loops<'a> {
    sources: Sources<'a>,
    workers: Vec<Worker<'a>>,
    /// A record for each two triangles, and one for each record of nodes.
    pub triangles: Vec<Pair>,
    sums: Vec<Pair>,
    pub levels: Vec<Pair>,
    /// The sums again, by site.
    totals: Vec<f64>,
}

#[inline(always)]
fn interleave(to: &mut [Pair], first: &[f64], second: &[f64]) {
    for (to, (&a, &b)) in to.iter_mut().zip(first.iter().zip(second)) {
        *to = [a, b];
    }
}

#[inline(always)]
fn separate(from: &[Pair], first: &mut [f64], second: &mut [f64]) {
    for (&pair, (a, b)) in from.iter().zip(first.iter_mut().zip(second)) {
        [*a, *b] = pair;
    }
}

impl Sources<'_> {
    /// Copies the unknowns and columns of the nodes into `corners`.
    fn unfold(&mut self, state: &[Pair], data: &[Pair], jobs: usize) {
        let (width, stride) = (self.layout.width, self.program.shape.corner_width);
        let columns = self.program.columns.of_node.len();
        threads::for_each(threads::runs(&mut self.corners, 2 * stride, jobs), |(first, rows)| {
            for (record, rows) in (first..).zip(rows.chunks_exact_mut(2 * stride)) {
                let (left, right) = rows.split_at_mut(stride);
                let (values, rest) = (&state[record * width..][..width], &data[record * columns..]);
                separate(values, left, right);
                separate(rest, &mut left[width..], &mut right[width..]);
            }
        });
    }

    /// The length of a gathered record.
    fn gathered_width(&self) -> usize {
        3 * self.program.shape.corner_width + self.program.columns.triangle_width()
    }

    /// Writes a record of two triangles, each turned so that the given corner is first.
    #[inline(always)]
    fn gather(&self, lanes: [(usize, usize); 2], data: &[Pair], record: &mut [Pair]) {
        let (width, columns) = (self.program.shape.corner_width, &self.program.columns);
        let nodes = [self.rows[lanes[0].0], self.rows[lanes[1].0]];
        for k in 0..3 {
            let [first, second] = [nodes[0][(lanes[0].1 + k) % 3], nodes[1][(lanes[1].1 + k) % 3]];
            interleave(
                &mut record[k * width..][..width],
                &self.corners[first as usize * width..][..width],
                &self.corners[second as usize * width..][..width],
            );
        }
        let (on_edges, all) = (3 * columns.of_edge.len(), columns.triangle_width());
        for (column, to) in record[3 * width..][..all].iter_mut().enumerate() {
            for (to, (triangle, first)) in to.iter_mut().zip(lanes) {
                let turned = column + first * columns.of_edge.len();
                let turned = match column < on_edges {
                    true => turned.min(turned.wrapping_sub(on_edges)),
                    false => column,
                };
                *to = data[triangle / 2 * all + turned][triangle % 2];
            }
        }
    }
}

/// Writes the records of some triangles, from the record `first` on.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn evaluate_run(
    sources: &Sources,
    worker: &mut Worker,
    data: &[Pair],
    first: usize,
    run: &mut [Pair],
) {
    let (width, length) = (sources.program.shape.triangle_width, sources.gathered_width());
    let last = sources.grid.triangles.len() - 1;
    worker.gathered.resize(worker.gathered.len().max(BATCH * length), [0.0; 2]);
    for (first, records) in (first..).step_by(BATCH).zip(run.chunks_mut(BATCH * width)) {
        let count = records.len() / width;
        for (record, to) in (first..first + count).zip(worker.gathered.chunks_exact_mut(length)) {
            sources.gather([(2 * record, 0), (last.min(2 * record + 1), 0)], data, to);
        }
        let kernel = sources.program.triangles[0];
        worker.context.run(kernel, count, &[&worker.gathered, &[]], &mut [records]);
    }
}

/// Adds up the Jacobian's rows. The two lanes go round the fans of two sites.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn fill_rows(sources: &Sources, worker: &mut Worker, mut rows: Rows, data: &[Pair]) {
    let Sources { program, grid, layout, derivatives, places, .. } = sources;
    let (shape, Worker { context, gathered, results }) = (&program.shape, worker);
    let (count, length) = (shape.entries.per_link(), sources.gathered_width());
    let width = shape.entries.own.len() + shape.weights;
    let mut own_and_weights = vec![[0.0; 2]; width];
    rows.fill(
        #[inline(always)]
        |sites, own, linked| {
            let lanes = [sites.start, sites.end - 1];
            for (lane, &site) in lanes[..sites.len()].iter().enumerate() {
                let (record, side) = layout.locate(grid.firsts[site] as usize);
                let pairs = own_and_weights.iter_mut().zip(&derivatives[record * width..]);
                pairs.for_each(|(to, from)| to[lane & 1] = from[side & 1]);
            }
            let (values, weights) = own_and_weights.split_at(own.len());
            own.copy_from_slice(values);
            own.iter_mut().filter(|_| sites.len() == 1).for_each(|pair| pair[1] = 0.0);
            let sizes = [grid.fan(lanes[0]).len(), grid.fan(lanes[1]).len()];
            let records = if count == 0 { 0 } else { sizes[0].max(sizes[1]) };
            gathered.resize(gathered.len().max(records * length), [0.0; 2]);
            results.resize(results.len().max(records * 3 * count), [0.0; 2]);
            let (mut fans, mut corners) = ([grid.fan(lanes[0]), grid.fan(lanes[1])], [(0, 0); 2]);
            for record in gathered.chunks_exact_mut(length).take(records) {
                corners =
                    [fans[0].next().unwrap_or(corners[0]), fans[1].next().unwrap_or(corners[1])];
                sources.gather(corners, data, record);
            }
            context.run(program.triangles[1], records, &[gathered, weights], &mut [results]);
            let fans = [
                &places[grid.corners_before(lanes[0])..][..sizes[0]],
                &places[grid.corners_before(lanes[1])..][..sizes[1] * (sites.len() - 1)],
            ];
            for record in 0..records {
                for link in 0..3 {
                    let values = &results[(3 * record + link) * count..][..count];
                    let place = |fan: &[[u32; 2]]| {
                        fan.get(record).map(|far| [0, far[0], far[1]][link] as usize * count)
                    };
                    match [place(fans[0]), place(fans[1])] {
                        [Some(first), Some(second)] if first == second => {
                            let sums = linked[first..].as_flattened_mut().iter_mut();
                            sums.zip(values.as_flattened()).for_each(|(sum, value)| *sum += value);
                        }
                        apart => {
                            for (lane, place) in apart.into_iter().enumerate() {
                                let Some(place) = place else { continue };
                                let sums = linked[place..].iter_mut().zip(values);
                                sums.for_each(|(sum, value)| sum[lane] += value[lane]);
                            }
                        }
                    }
                }
            }
        },
    );
}

/// Adds up what their triangles pass to some sites, from `first` on.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn sum_amounts(sources: &Sources, triangles: &[f64], first: usize, totals: &mut [f64]) {
    let (grid, [alike, others]) = (&sources.grid, sources.program.shape.passed);
    let count = alike + others;
    for (site, totals) in (first..).zip(totals.chunks_exact_mut(count.max(1))) {
        let fan = &sources.amounts[grid.corners_before(site)..grid.corners_before(site + 1)];
        let (alike, others) = totals.split_at_mut(alike);
        for (kind, totals) in [alike, others].into_iter().enumerate() {
            for (skipped, totals) in (0..).step_by(2 * AT_ONCE).zip(totals.chunks_mut(AT_ONCE)) {
                // Whole vectors are quicker, though every other number is of another triangle.
                let mut sums = [0.0; 2 * AT_ONCE];
                for starts in fan {
                    let amounts = &triangles[starts[kind] as usize + skipped..][..2 * AT_ONCE];
                    sums = from_fn(|k| sums[k] + amounts[k]);
                    keep_blocks_whole();
                }
                let sums = std::hint::black_box(sums);
                totals.iter_mut().zip(sums.as_chunks::<2>().0).for_each(|(to, sum)| *to = sum[0]);
            }
        }
    }
}

/// Cuts an array into so many parts of `length`, some of which may be short or empty.
fn parts<T>(mut array: &mut [T], length: usize) -> impl Iterator<Item = &mut [T]> {
    std::iter::from_fn(move || array.split_off_mut(..length.min(array.len())))
}

impl<'a> Loops<'a> {
    pub fn new(
        program: &'a Program,
        (grid, layout): (&Arc<Grid>, Layout),
        matrix: &Matrix,
        parameters: &ExprMap<f64>,
    ) -> Self {
        let (shape, records) = (&program.shape, layout.records());
        let row = |node: u32| Layout { width: 1, ..layout }.start_of(node as usize) as u32;
        let worker = |_| Worker {
            context: program.code.context(parameters),
            gathered: Vec::new(),
            results: Vec::new(),
        };
        let places = (0..grid.firsts.len()).flat_map(|site| {
            grid.fan(site).map(move |(triangle, corner)| {
                [1, 2].map(|k| {
                    matrix.place(
                        site,
                        grid.sites[grid.triangles[triangle][(corner + k) % 3] as usize] as usize,
                    )
                })
            })
        });
        let ([alike, others], width) = (shape.passed, shape.triangle_width);
        let corners = (0..grid.firsts.len()).flat_map(|site| grid.fan(site));
        let amounts = corners.map(|(triangle, corner)| {
            let end = (triangle / 2 + 1) * width;
            [end - 3 * others - alike, end - (3 - corner) * others]
                .map(|pair| (2 * pair + triangle % 2) as u32)
        });
        let derivatives = shape.entries.own.len() + shape.weights;
        Loops {
            workers: (0..grid.threads()).map(worker).collect(),
            triangles: vec![
                [0.0; 2];
                grid.triangles.len().div_ceil(2) * shape.triangle_width + AT_ONCE + 1
            ],
            totals: vec![0.0; grid.firsts.len() * shape.sums()],
            sums: vec![[0.0; 2]; records * shape.sums()],
            levels: vec![[0.0; 2]; records * shape.node_levels],

            sources: Sources {
                program,
                grid: Arc::clone(grid),
                layout,
                corners: vec![0.0; 2 * records * shape.corner_width],
                rows: grid.triangles.iter().map(|nodes| nodes.map(row)).collect(),
                derivatives: vec![[0.0; 2]; records * derivatives],
                places: places.collect(),
                amounts: amounts.collect(),
            },
        }
    }

    pub fn share(&mut self, shared: &[Pair]) {
        self.workers.iter_mut().for_each(|worker| worker.context.share(shared));
    }

    /// `data` has the columns of the nodes, and those of the triangles.
    pub fn evaluate_triangles(&mut self, state: &[Pair], data: [&[Pair]; 2]) {
        let (width, jobs) = (self.sources.program.shape.triangle_width, self.workers.len());
        self.sources.unfold(state, data[0], jobs);
        let length = self.sources.grid.triangles.len().div_ceil(2) * width;
        let runs = threads::runs(&mut self.triangles[..length], width, jobs);
        threads::for_each(self.workers.iter_mut().zip(runs), |(worker, (first, run))| {
            evaluate_run(&self.sources, worker, data[1], first, run);
        });
    }

    pub fn evaluate_nodes(&mut self, state: &[Pair], data: &[Pair], rates: &mut [Pair]) {
        let (sources @ Sources { program, layout, .. }, triangles) =
            (&self.sources, &self.triangles);
        let (shape, each) = (&program.shape, layout.records().div_ceil(self.workers.len()));
        let (count, columns) = (shape.sums(), program.columns.of_node.len());
        let runs = threads::runs(&mut self.totals, count, self.workers.len());
        threads::for_each(runs, |(first, totals)| {
            sum_amounts(sources, triangles.as_flattened(), first, totals);
        });
        let outputs = parts(&mut self.sums, each * count)
            .zip(parts(rates, each * layout.width))
            .zip(parts(&mut self.levels, each * shape.node_levels));
        let work = (0..layout.records()).step_by(each).zip(&mut self.workers).zip(outputs);
        threads::for_each(work, |((first, worker), ((sums, rates), levels))| {
            for (record, sums) in (first..).zip(sums.chunks_exact_mut(count.max(1))) {
                let site = |lane| sources.grid.sites[layout.node_at(record, lane)] as usize;
                interleave(sums, &self.totals[site(0) * count..], &self.totals[site(1) * count..]);
            }
            let arrays = [&state[first * layout.width..], &data[first * columns..], sums];
            worker.context.run(
                program.nodes[0],
                each.min(layout.records() - first),
                &arrays,
                &mut [rates, levels],
            );
        });
    }

    /// At the state that was last evaluated.
    pub fn differentiate(&mut self, state: &[Pair], data: [&[Pair]; 2], matrix: &mut Matrix) {
        let Sources { layout, program, .. } = self.sources;
        let (shape, jobs, sums) = (&program.shape, self.workers.len(), &self.sums);
        let width = shape.entries.own.len() + shape.weights;
        threads::for_each(
            self.workers.iter_mut().zip(threads::runs(&mut self.sources.derivatives, width, jobs)),
            |(worker, (first, run))| {
                let arrays = [
                    (state, layout.width),
                    (data[0], program.columns.of_node.len()),
                    (sums, shape.sums()),
                ];
                let arrays = arrays.map(|(array, width)| &array[first * width..]);
                worker.context.run(
                    program.nodes[1],
                    run.len() / width,
                    &arrays,
                    &mut [run, &mut []],
                );
            },
        );
        threads::for_each(self.workers.iter_mut().zip(matrix.rows(jobs)), |(worker, rows)| {
            fill_rows(&self.sources, worker, rows, data[1]);
        });
    }
}
