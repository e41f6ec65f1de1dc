//! Results over two parameters, thinned to a picture's size, and the edge of stability on them.

use std::collections::{BTreeSet, HashMap};

use super::subject::SweepReport;
use crate::diagnostic::Result;
use crate::report::plot::extent;
use crate::stability::Verdict;
use crate::study::{Row, Steps};

/// The cells along each side of a map of scattered runs: finer than the runs that are drawn.
const SCATTER_CELLS: usize = 120;

/// A run, with the value of each varied parameter.
pub(super) struct Point {
    pub values: Vec<f64>,
    pub row: Row,
}

/// One direction of a map.
pub(super) struct Side {
    /// The parameter's place among those varied.
    pub varied: usize,
    pub logarithmic: bool,
    /// The value in the middle of each cell, rising.
    pub centres: Vec<f64>,
    /// One more than there are cells.
    pub edges: Vec<f64>,
}

impl Side {
    /// `None` unless there are two different values.
    fn new(varied: usize, logarithmic: bool, mut centres: Vec<f64>) -> Option<Side> {
        centres.sort_by(f64::total_cmp);
        centres.dedup();
        let placed: Vec<f64> = centres.iter().map(|&value| place(value, logarithmic)).collect();
        let mut edges: Vec<f64> = placed.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
        edges.insert(0, 2.0 * placed.first()? - edges.first()?);
        edges.push(2.0 * placed.last()? - edges.last()?);
        let edges = edges.into_iter().map(|edge| unplace(edge, logarithmic)).collect();
        Some(Side { varied, logarithmic, centres, edges })
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.edges[0], self.edges[self.centres.len()]]
    }

    fn cell(&self, value: f64) -> usize {
        self.edges[1..self.centres.len()].partition_point(|&edge| edge <= value)
    }
}

fn place(value: f64, logarithmic: bool) -> f64 {
    if logarithmic { value.ln() } else { value }
}

fn unplace(placed: f64, logarithmic: bool) -> f64 {
    if logarithmic { placed.exp() } else { placed }
}

pub(super) struct Map {
    pub sides: [Side; 2],
    pub rows: Vec<Row>,
    /// For each cell, its place in `rows`. The second side changes fastest.
    cells: Vec<Option<usize>>,
}

impl Map {
    /// The map of a grid that has several values of just two parameters, of `most` cells at most.
    pub fn of_grid(report: &SweepReport, most: [usize; 2]) -> Result<Option<Map>> {
        let design = &report.sweep.design;
        let (grid, logarithmic) = (design.grid().unwrap_or_default(), design.logarithmic());
        let long: Vec<usize> = (0..grid.len()).filter(|&at| grid[at].count() > 1).collect();
        let &[first, second] = &long[..] else { return Ok(None) };
        // Each side, with the cell of each step that it keeps.
        let thinned = |varied: usize, most: usize| {
            let steps: &Steps = grid[varied];
            let kept: BTreeSet<usize> =
                (0..most).map(|at| at * (steps.count() - 1) / (most - 1)).collect();
            let values = kept.iter().map(|&step| steps.value(step)).collect();
            let side = Side::new(varied, logarithmic[varied], values)?;
            let cells = kept.iter().map(|&step| (step, side.cell(steps.value(step))));
            let cells: HashMap<usize, usize> = cells.collect();
            Some((side, cells))
        };
        let (Some((across, columns)), Some((up, lines))) =
            (thinned(first, most[0]), thinned(second, most[1]))
        else {
            return Ok(None);
        };
        let (height, stride) = (up.centres.len(), grid[second].count());
        let (mut rows, mut cells) = (Vec::new(), vec![None; across.centres.len() * height]);
        report.store.read_rows(|row| {
            if let (Some(i), Some(j)) =
                (columns.get(&(row.run / stride)), lines.get(&(row.run % stride)))
            {
                cells[i * height + j] = Some(rows.len());
                rows.push(row.clone());
            }
        })?;
        Ok(Some(Map { sides: [across, up], rows, cells }))
    }

    /// The map of scattered runs over two parameters, in which each cell shows the nearest run.
    pub fn of_scatter(points: &[Point], varied: [usize; 2], logarithmic: &[bool]) -> Option<Map> {
        let side = |varied: usize| {
            let logarithmic = logarithmic[varied];
            let placed = |point: &Point| place(point.values[varied], logarithmic);
            let [low, high] = extent(points.iter().map(placed))?;
            let step = (high - low) / (SCATTER_CELLS - 1) as f64;
            let centres = (0..SCATTER_CELLS).map(|at| unplace(low + step * at as f64, logarithmic));
            Side::new(varied, logarithmic, centres.collect())
        };
        let sides = [side(varied[0])?, side(varied[1])?];
        let cell =
            |point: &Point| sides.each_ref().map(|side| side.cell(point.values[side.varied]));
        let homes: Vec<[usize; 2]> = points.iter().map(cell).collect();
        let nearest = |i: usize, j: usize| {
            let distance = |[x, y]: [usize; 2]| x.abs_diff(i).pow(2) + y.abs_diff(j).pow(2);
            (0..homes.len()).min_by_key(|&at| distance(homes[at]))
        };
        let [width, height] = sides.each_ref().map(|side| side.centres.len());
        let cells = (0..width * height).map(|at| nearest(at / height, at % height)).collect();
        Some(Map { sides, rows: points.iter().map(|point| point.row.clone()).collect(), cells })
    }

    pub fn row(&self, [i, j]: [usize; 2]) -> Option<&Row> {
        self.cells[i * self.sides[1].centres.len() + j].map(|at| &self.rows[at])
    }

    pub fn row_at(&self, x: f64, y: f64) -> Option<&Row> {
        self.row([self.sides[0].cell(x), self.sides[1].cell(y)])
    }

    /// The edges between unstable cells and stable or neutral ones, with NaN between the pieces.
    pub fn boundary(&self) -> Vec<[f64; 2]> {
        let mut points = Vec::new();
        for crossed in [0, 1] {
            let (side, other) = (&self.sides[crossed], &self.sides[1 - crossed]);
            for edge in 1..side.centres.len() {
                let verdict = |at, along| self.row(upright(crossed, [at, along]))?.verdict;
                let divides: Vec<bool> = (0..other.centres.len())
                    .map(|along| is_edge(verdict(edge - 1, along), verdict(edge, along)))
                    .collect();
                let mut start = 0;
                for stretch in divides.chunk_by(|a, b| a == b) {
                    let ends = [start, start + stretch.len()];
                    if stretch[0] {
                        let point =
                            |end: usize| upright(crossed, [side.edges[edge], other.edges[end]]);
                        points.extend([point(ends[0]), point(ends[1]), [f64::NAN; 2]]);
                    }
                    start = ends[1];
                }
            }
        }
        points
    }
}

/// A pair that starts with its value on side `first`, in the order across, up.
fn upright<T>(first: usize, [a, b]: [T; 2]) -> [T; 2] {
    if first == 0 { [a, b] } else { [b, a] }
}

/// Whether the edge of stability lies between runs with these verdicts.
pub(super) fn is_edge(a: Option<Verdict>, b: Option<Verdict>) -> bool {
    a.zip(b).is_some_and(|(a, b)| (a == Verdict::Unstable) != (b == Verdict::Unstable))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_boundary_runs_halfway_between_unstable_cells_and_the_rest() {
        let across = Side::new(0, true, vec![100.0, 1.0]).unwrap();
        let up = Side::new(1, false, vec![0.0, 2.0, 4.0]).unwrap();
        let verdicts = [Verdict::Unstable, Verdict::Stable, Verdict::Neutral];
        let rows = verdicts.map(|verdict| Row { verdict: Some(verdict), ..Row::default() }).into();
        let cells = vec![Some(0), Some(0), Some(1), Some(1), Some(2), None];
        let mut boundary = Map { sides: [across, up], rows, cells }.boundary();
        boundary.retain(|point| !point[0].is_nan());
        let expected = [[10.0, -1.0], [10.0, 3.0], [0.1, 3.0], [10.0, 3.0]];
        assert_eq!(boundary.len(), expected.len());
        let mut pairs = boundary.as_flattened().iter().zip(expected.as_flattened());
        assert!(pairs.all(|(found, expected)| (found - expected).abs() < 1e-12), "{boundary:?}");
    }
}
