//! Runs a program's loops over one mesh. Triangles are gathered two to a record, and a node takes its
//! sums from its own triangles, so that threads never write to one place.

use super::grid::Grid;
use super::program::Program;
use crate::compile::{Context, Pair};
use crate::solve::linear::layout::Layout;
use crate::solve::linear::sparse::matrix::{Matrix, Rows};
use crate::solve::threads;
use crate::symbolic::ExprMap;
use std::sync::Arc;

/// Records gathered at once: few enough to stay in the first cache.
const BATCH: usize = 24;
/// About what a triangle costs, in multiplications.
const WORK: usize = 200;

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
    /// By node: its unknowns and its columns, and the derivatives of its rates.
    corners: Vec<f64>,
    derivatives: Vec<f64>,
}

pub(super) struct Loops<'a> {
    sources: Sources<'a>,
    workers: Vec<Worker<'a>>,
    /// A record for each two triangles, and one for each record of nodes.
    pub triangles: Vec<Pair>,
    sums: Vec<Pair>,
    pub levels: Vec<Pair>,
    derivatives: Vec<Pair>,
    /// By corner, in the order of the fans: the rank of the link to each of the other two.
    ranks: Vec<[u32; 2]>,
}

#[inline(always)]
fn interleave(to: &mut Vec<Pair>, [first, second]: [&[f64]; 2]) {
    to.extend(first.iter().zip(second).map(|(&a, &b)| [a, b]));
}

/// Copies records of nodes, `width` wide, into each node's row of `rows` from the column `start`.
fn unfold(layout: Layout, records: &[Pair], width: usize, (rows, start): (&mut [f64], usize)) {
    let stride = rows.len() / layout.nodes();
    for (node, row) in rows.chunks_exact_mut(stride).enumerate() {
        let (record, lane) = layout.locate(node);
        let pairs = &records[record * width..][..width];
        row[start..].iter_mut().zip(pairs).for_each(|(to, from)| *to = from[lane & 1]);
    }
}

impl Sources<'_> {
    fn corner_width(&self) -> usize {
        self.layout.width + self.program.columns.of_node.len()
    }

    /// Adds a record of two triangles, each turned so that the given corner is first.
    #[inline(always)]
    fn gather(&self, lanes: [(usize, usize); 2], data: &[Pair], to: &mut Vec<Pair>) {
        let (width, columns) = (self.corner_width(), &self.program.columns);
        for k in 0..3 {
            let corner = |(triangle, first): (usize, usize)| {
                &self.corners[self.grid.triangles[triangle][(first + k) % 3] as usize * width..]
                    [..width]
            };
            interleave(to, [corner(lanes[0]), corner(lanes[1])]);
        }
        let (on_edges, all) = (3 * columns.of_edge.len(), columns.triangle_width());
        to.extend((0..all).map(|column| {
            lanes.map(|(triangle, first)| {
                let turned = if column < on_edges {
                    (column + first * columns.of_edge.len()) % on_edges
                } else {
                    column
                };
                data[triangle / 2 * all + turned][triangle % 2]
            })
        }));
    }

    fn fill_rows(&self, worker: &mut Worker, mut rows: Rows, ranks: &[[u32; 2]], data: &[Pair]) {
        let (grid, shape) = (&*self.grid, &self.program.shape);
        let (count, own) = (shape.entries.linked.len(), shape.entries.own.len());
        let corners =
            rows.sites.clone().flat_map(|site| grid.fan(site).map(move |corner| (site, corner)));
        let mut corners = corners.zip(&ranks[grid.corners_before(rows.sites.start)..]);
        let mut batch = Vec::new();
        worker.results.resize(BATCH * 3 * count, [0.0; 2]);
        loop {
            batch.clear();
            batch.extend(corners.by_ref().take(2 * BATCH));
            if batch.is_empty() {
                return;
            }
            worker.gathered.clear();
            for two in batch.chunks(2) {
                let lanes = [two[0].0, two[two.len() - 1].0];
                self.gather(lanes.map(|lane| lane.1), data, &mut worker.gathered);
                let starts =
                    lanes.map(|lane| grid.firsts[lane.0] as usize * (own + shape.weights) + own);
                interleave(
                    &mut worker.gathered,
                    starts.map(|start| &self.derivatives[start..][..shape.weights]),
                );
            }
            worker.context.run(
                self.program.triangles[1],
                batch.len().div_ceil(2),
                &[&worker.gathered],
                &mut [&mut worker.results],
            );
            for (index, &((site, _), &[second, third])) in batch.iter().enumerate() {
                let links = worker.results[index / 2 * 3 * count..].chunks_exact(count);
                for (rank, values) in [0, second, third].into_iter().zip(links) {
                    rows.add(site, rank as usize, values.iter().map(|pair| pair[index & 1]));
                }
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
        let (shape, records, nodes) = (&program.shape, layout.records(), layout.nodes());
        let worker = |_| Worker {
            context: program.code.context(parameters),
            gathered: Vec::new(),
            results: Vec::new(),
        };
        let ranks = (0..grid.firsts.len()).flat_map(|site| {
            grid.fan(site).map(move |(triangle, corner)| {
                [1, 2].map(|k| {
                    matrix.pattern.rank(
                        site,
                        grid.sites[grid.triangles[triangle][(corner + k) % 3] as usize] as usize,
                    ) as u32
                })
            })
        });
        let derivatives = shape.entries.own.len() + shape.weights;
        Loops {
            workers: (0..threads::worthwhile(grid.jobs, WORK * grid.triangles.len()))
                .map(worker)
                .collect(),
            triangles: vec![[0.0; 2]; grid.triangles.len().div_ceil(2) * shape.triangle_width],
            sums: vec![[0.0; 2]; records * shape.passed[0].len()],
            levels: vec![[0.0; 2]; records * shape.node_levels],
            derivatives: vec![[0.0; 2]; records * derivatives],
            ranks: ranks.collect(),
            sources: Sources {
                program,
                grid: Arc::clone(grid),
                layout,
                corners: vec![0.0; nodes * (layout.width + program.columns.of_node.len())],
                derivatives: vec![0.0; nodes * derivatives],
            },
        }
    }

    pub fn share(&mut self, shared: &[Pair]) {
        self.workers.iter_mut().for_each(|worker| worker.context.share(shared));
    }

    /// `data` has the columns of the nodes, and those of the triangles.
    pub fn evaluate_triangles(&mut self, state: &[Pair], data: [&[Pair]; 2]) {
        let Sources { layout, program, .. } = self.sources;
        unfold(layout, state, layout.width, (&mut self.sources.corners, 0));
        unfold(
            layout,
            data[0],
            program.columns.of_node.len(),
            (&mut self.sources.corners, layout.width),
        );
        let (sources, width) = (&self.sources, program.shape.triangle_width);
        let (runs, last) = (
            threads::runs(&mut self.triangles, width, self.workers.len()),
            sources.grid.triangles.len() - 1,
        );
        threads::for_each(self.workers.iter_mut().zip(runs), |(worker, (first, run))| {
            for (first, records) in (first..).step_by(BATCH).zip(run.chunks_mut(BATCH * width)) {
                let count = records.len() / width;
                worker.gathered.clear();
                for record in first..first + count {
                    sources.gather(
                        [(2 * record, 0), (last.min(2 * record + 1), 0)],
                        data[1],
                        &mut worker.gathered,
                    );
                }
                worker.context.run(
                    program.triangles[0],
                    count,
                    &[&worker.gathered],
                    &mut [records],
                );
            }
        });
    }

    pub fn evaluate_nodes(&mut self, state: &[Pair], data: &[Pair], rates: &mut [Pair]) {
        let (Sources { program, grid, layout, .. }, triangles) = (&self.sources, &self.triangles);
        let (shape, each) = (&program.shape, layout.records().div_ceil(self.workers.len()));
        let (count, columns) = (shape.passed[0].len(), program.columns.of_node.len());
        let outputs = parts(&mut self.sums, each * count)
            .zip(parts(rates, each * layout.width))
            .zip(parts(&mut self.levels, each * shape.node_levels));
        let work = (0..layout.records()).step_by(each).zip(&mut self.workers).zip(outputs);
        threads::for_each(work, |((first, worker), ((sums, rates), levels))| {
            sums.fill([0.0; 2]);
            for (record, sums) in (first..).zip(sums.chunks_exact_mut(count.max(1))) {
                for lane in 0..2 {
                    for (triangle, corner) in grid.around(layout.node_at(record, lane)) {
                        let amounts = &triangles[triangle / 2 * shape.triangle_width..]
                            .as_flattened()[triangle % 2..];
                        sums.iter_mut()
                            .zip(&shape.passed[corner])
                            .for_each(|(sum, &place)| sum[lane] += amounts[2 * place]);
                    }
                }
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
        let (own, width) = (shape.entries.own.len(), shape.entries.own.len() + shape.weights);
        threads::for_each(
            self.workers.iter_mut().zip(threads::runs(&mut self.derivatives, width, jobs)),
            |(worker, (first, run))| {
                let arrays = [
                    (state, layout.width),
                    (data[0], program.columns.of_node.len()),
                    (sums, shape.passed[0].len()),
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
        unfold(layout, &self.derivatives, width, (&mut self.sources.derivatives, 0));
        let (sources, ranks) = (&self.sources, &self.ranks);
        for (entries, &node) in matrix.own.chunks_exact_mut(own).zip(&sources.grid.firsts) {
            entries.copy_from_slice(&sources.derivatives[node as usize * width..][..own]);
        }
        if !shape.entries.linked.is_empty() {
            threads::for_each(
                self.workers.iter_mut().zip(matrix.rows(jobs)),
                |(worker, mut rows)| {
                    rows.clear();
                    sources.fill_rows(worker, rows, ranks, data[1]);
                },
            );
        }
    }
}
