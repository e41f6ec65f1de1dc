//! Lays the first mesh over the region that the tissue now covers.
//!
//! The boundary's nodes get back their first shares of its length, and each other node is the same
//! weighted mean of its neighbours that it was at first (Floater's mean values). A region that has only
//! been turned or evenly enlarged thus gets an exact copy.

use super::grid::{Grid, facing};
use crate::mesh::{Point, area, between, dot, minus};
use crate::solve::linear::layout::Layout;
use crate::solve::linear::solver::LinearSolver;
use crate::solve::linear::sparse::matrix::{Entries, Matrix};
use crate::solve::linear::sparse::solver::{Plan, Sparse};
use std::sync::Arc;

/// The boundary has a corner, which stays with its tissue, where the cosine of its turn is below this.
const CORNER: f64 = 0.9;

fn length(step: Point) -> f64 {
    dot(step, step).sqrt()
}

/// The steps from a node of a periodic rectangle to its copies along x and along y.
pub(super) fn periods(grid: &Grid, points: &[Point]) -> [Point; 2] {
    [0, 1].map(|axis| {
        let step = |points: &[Point], pair: &[u32; 2]| {
            minus(points[pair[0] as usize], points[pair[1] as usize])
        };
        let first = |pair: &[u32; 2]| step(&grid.first.nodes, pair);
        let along = grid
            .first
            .joined
            .iter()
            .find(|pair| first(pair)[1 - axis].abs() < 1e-9 * first(pair)[axis].abs());
        along.map_or([0.0; 2], |pair| {
            step(points, pair).map(|part| part * first(pair)[axis].signum())
        })
    })
}

fn rezone_periodic(grid: &Grid, points: &[Point]) -> Vec<Point> {
    let ([[width, _], [_, height]], [along, up]) =
        (periods(grid, &grid.first.nodes), periods(grid, points));
    let laid = |&[x, y]: &Point| [0, 1].map(|axis| x / width * along[axis] + y / height * up[axis]);
    let laid: Vec<Point> = grid.first.nodes.iter().map(laid).collect();
    let shift = [0, 1].map(|axis| {
        points.iter().zip(&laid).map(|(now, laid)| now[axis] - laid[axis]).sum::<f64>()
            / points.len() as f64
    });
    laid.into_iter().map(|[x, y]| [x + shift[0], y + shift[1]]).collect()
}

/// The boundary from corner to corner. A change of side is a corner, and so is one node of a smooth loop.
fn stretches(grid: &Grid) -> Vec<Vec<usize>> {
    let (nodes, mut onward) = (&grid.first.nodes, vec![None; grid.sites.len()]);
    grid.edges().for_each(|([from, to], side)| onward[from as usize] = Some((to as usize, side)));
    let mut is_corner = vec![false; nodes.len()];
    for ([from, node], side) in
        grid.edges().map(|(ends, side)| (ends.map(|end| end as usize), side))
    {
        let (next, next_side) = onward[node].unwrap_or((from, side));
        let (before, after) = (minus(nodes[node], nodes[from]), minus(nodes[next], nodes[node]));
        is_corner[node] |=
            side != next_side || dot(before, after) < CORNER * length(before) * length(after);
    }
    let walk = |start: usize| {
        let mut path = vec![start];
        while let Some((next, _)) = onward[path[path.len() - 1]].take() {
            path.push(next);
            if is_corner[next] {
                break;
            }
        }
        (path.len() > 2).then_some(path)
    };
    (0..nodes.len())
        .filter(|&node| is_corner[node])
        .chain(0..nodes.len())
        .filter_map(walk)
        .collect()
}

fn respace(path: &[usize], first: &[Point], now: &[Point], places: &mut [Point]) {
    let [wanted, found] = [first, now].map(|points| {
        let mut distances = vec![0.0];
        path.windows(2).for_each(|ends| {
            distances.push(
                distances[distances.len() - 1] + length(minus(points[ends[1]], points[ends[0]])),
            )
        });
        distances.iter().map(|distance| distance / distances[path.len() - 1]).collect::<Vec<_>>()
    });
    for (&node, &share) in path.iter().zip(&wanted).take(path.len() - 1).skip(1) {
        let edge = found.partition_point(|&other| other <= share).clamp(1, path.len() - 1) - 1;
        places[node] = between(
            now[path[edge]],
            now[path[edge + 1]],
            (share - found[edge]) / (found[edge + 1] - found[edge]),
        );
    }
}

/// Each node's new place. Round a deep bay the triangles between them may fold.
pub(super) fn rezone(grid: &Grid, points: &[Point]) -> Vec<Point> {
    if !grid.first.joined.is_empty() {
        return rezone_periodic(grid, points);
    }
    let (nodes, mut places) = (&grid.first.nodes, points.to_vec());
    stretches(grid).iter().for_each(|path| respace(path, nodes, points, &mut places));
    let first =
        Grid::connecting(Arc::clone(&grid.first), grid.first.triangles.clone(), nodes, grid.jobs);
    let entries = Entries { width: 1, linked: vec![[0, 0]], ..Entries::default() };
    let mut matrix = Matrix::new(entries, first.pattern());
    for node in 0..nodes.len() {
        let mut add = |other: usize, weight: f64| {
            *matrix.linked_mut(0, [node, other].map(|node| first.sites[node] as usize)) += weight
        };
        if grid.is_on_rim[node] {
            add(node, 1.0);
            continue;
        }
        for (triangle, corner) in first.around(node) {
            let others = facing(first.triangles[triangle], corner).map(|other| other as usize);
            let [a, b] = others.map(|other| minus(nodes[other], nodes[node]));
            let half_tangent = (length(a) * length(b) - dot(a, b)) / (2.0 * area([[0.0; 2], a, b]));
            for (other, step) in others.into_iter().zip([a, b]) {
                add(other, -half_tangent / length(step));
                add(node, half_tangent / length(step));
            }
        }
    }
    let layout = Layout { elements: nodes.len() - 1, width: 1 };
    let plan = Plan {
        layout,
        points: first.firsts.iter().map(|&node| nodes[node as usize]).collect(),
        sites: first.sites,
        unshared: Vec::new(),

        groupings: vec![vec![vec![0]]],
        is_rough: false,
        conserved: Default::default(),
        jobs: grid.threads(),
    };
    let (mut solver, zeros) = (Sparse::new(matrix, plan), vec![[0.0; 2]; layout.records()]);
    solver.factor(&zeros, 1.0);
    let solved = [0, 1].map(|axis| {
        let (mut values, rim) =
            (zeros.clone(), places.iter().enumerate().filter(|place| grid.is_on_rim[place.0]));
        rim.for_each(|(node, place)| layout.set(&mut values, node, 0, place[axis]));
        solver.solve(&mut values);
        values
    });
    for (node, place) in places.iter_mut().enumerate().filter(|place| !grid.is_on_rim[place.0]) {
        *place = solved.each_ref().map(|values| layout.get(values, node, 0));
    }
    places
}
