//! Carries a solution over to a mended mesh, to third order where it is smooth, and keeping each total.
//!
//! A node is given the point of tissue that is at its new place, so the mesh goes on following the
//! tissue, and the equations do not change.

use super::boundary::{Hold, holds};
use super::grid::Grid;
use super::locator::{Locator, Stencil, depth, is_inside};
use super::mending::Mended;
use super::rezoning::periods;
use super::surface::Surface;
use crate::diagnostic::Result;
use crate::mesh::{Point, dot, minus};
use crate::solve::array::Array;
use crate::solve::space::equations::Equations;
use crate::symbolic::Expr;
use std::sync::Arc;

/// How many periods away a point of a periodic rectangle is looked for.
const SHIFTS: [f64; 5] = [0.0, -1.0, 1.0, -2.0, 2.0];

/// A mesh in which any point can be found.
struct Chart {
    locator: Locator,
    periods: Option<[Point; 2]>,
}

impl Chart {
    fn new(grid: &Grid, points: &[Point]) -> Chart {
        let periods = (!grid.first.joined.is_empty()).then(|| periods(grid, points));
        Chart { locator: Locator::new(points.to_vec(), Arc::clone(&grid.triangles)), periods }
    }

    /// The nodes about a point, and the periods by which it lies beyond them.
    fn find(&self, point: Point) -> Option<(Stencil, Point)> {
        let Some([along, up]) = self.periods else {
            return Some((self.locator.locate(point)?, [0.0; 2]));
        };
        let shifted = |shift: Point| {
            let there =
                [0, 1].map(|axis| point[axis] - shift[0] * along[axis] - shift[1] * up[axis]);
            Some((self.locator.locate(there)?, shift))
        };
        let all = || SHIFTS.into_iter().flat_map(|x| SHIFTS.map(|y| [x, y])).filter_map(shifted);
        all()
            .find(|found| is_inside(&found.0))
            .or_else(|| all().max_by(|a, b| depth(&a.0).total_cmp(&depth(&b.0))))
    }
}

fn place_of(stencil: &Stencil, points: &[Point]) -> Point {
    [0, 1].map(|axis| stencil.iter().map(|&(node, weight)| weight * points[node][axis]).sum())
}

/// A uniform profile comes out exactly.
fn linear(stencil: &Stencil, values: &[f64]) -> f64 {
    let first = values[stencil[0].0];
    first + stencil[1..].iter().map(|&(node, weight)| weight * (values[node] - first)).sum::<f64>()
}

/// Half of each node's tangent plane makes a parabola exact. The result stays among the three values.
fn curved(stencil: &Stencil, points: &[Point], values: &[f64], gradients: &[Point]) -> f64 {
    let place = place_of(stencil, points);
    let bulge: f64 = stencil
        .iter()
        .map(|&(node, weight)| weight * dot(gradients[node], minus(place, points[node])) / 2.0)
        .sum();
    let [a, b, c] = stencil.map(|(node, _)| values[node]);
    (linear(stencil, values) + bulge).min(a.max(b).max(c)).max(a.min(b).min(c))
}

/// A point of the old mesh's quadrature: its share of the area, and its nodes in either mesh.
type Sample = (f64, Stencil, Stencil);

fn samples(old: Surface, points: &[Point], new: &Chart) -> Vec<Sample> {
    let of_triangle = |(nodes, area): (&[u32; 3], f64)| {
        [0, 1, 2].map(|near| {
            let stencil = [0, 1, 2]
                .map(|k| (nodes[k] as usize, if k == near { 2.0 / 3.0 } else { 1.0 / 6.0 }));
            Some((area / 3.0, stencil, new.find(place_of(&stencil, points))?.0))
        })
    };
    old.grid.triangles.iter().zip(old.areas()).flat_map(of_triangle).flatten().collect()
}

/// Gives the nodes what interpolation has lost near them, and then shares out the little that is still
/// missing from `total`.
fn restore_total(
    new: Surface,
    samples: &[Sample],
    (before, total): (&[f64], f64),
    holds: &[Hold],
    values: &mut [f64],
) {
    let (weights, site) = (new.weights(), |node: usize| new.grid.sites[node] as usize);
    let mut by_site = vec![[0.0; 2]; new.grid.firsts.len()];
    weights.iter().enumerate().for_each(|(node, weight)| by_site[site(node)][1] += weight);
    for (area, from, to) in samples {
        let lost = area * (linear(from, before) - linear(to, values));
        to.iter().for_each(|&(node, weight)| by_site[site(node)][0] += weight * lost);
    }
    let (floor, free) = (before.iter().copied().fold(f64::MAX, f64::min), || {
        (0..holds.len()).filter(|&node| holds[node] == Hold::Free)
    });
    for node in free() {
        let [lost, weight] = by_site[site(node)];
        values[node] = (values[node] + lost / weight).max(floor);
    }
    let missing =
        total - weights.iter().zip(&*values).map(|(weight, value)| weight * value).sum::<f64>();
    let amount: f64 = free().map(|node| weights[node] * values[node].abs()).sum();
    if missing.abs() < amount {
        free().for_each(|node| values[node] += missing / amount * values[node].abs());
    }
}

/// The new mesh and the solution on it, unless a node has left the old one. `starts` are where the points
/// of tissue began that must still be found.
pub(crate) fn remap(
    old: Surface,
    equations: &Equations,
    mended: Mended,
    starts: &[Point],
) -> Result<Option<(Grid, Array)>> {
    let (layout, points, moved) = (old.layout, old.points(), equations.parts(old.displacement));
    let mut grid = Grid::connecting(
        Arc::clone(&old.grid.first),
        mended.triangles,
        &mended.points,
        old.grid.jobs,
    );
    let (from, to) = (Chart::new(old.grid, &points), Chart::new(&grid, &mended.points));
    let Some(sources) =
        mended.points.iter().map(|&point| from.find(point)).collect::<Option<Vec<_>>>()
    else {
        return Ok(None);
    };
    let profile = |slot: usize| {
        (0..layout.nodes()).map(|node| layout.get(old.state, node, slot)).collect::<Vec<_>>()
    };
    let mut state = layout.new_vector()?;
    for (slot, unknown) in equations.unknowns.iter().enumerate() {
        let values = profile(slot);
        let gradients: Vec<Point> =
            (0..values.len()).map(|node| old.fitted_gradient(node, |node| values[node])).collect();
        // What does not repeat rises by as much in each period.
        let rises =
            periods(old.grid, &values.iter().map(|&value| [value, 0.0]).collect::<Vec<_>>())
                .map(|rise| rise[0]);
        for (node, (stencil, shift)) in sources.iter().enumerate() {
            layout.set(
                &mut state,
                node,
                slot,
                curved(stencil, &points, &values, &gradients) + dot(*shift, rises),
            );
        }
        for (node, first) in grid.repeats().filter(|_| unknown.is_joined) {
            let value = layout.get(&state, first, slot);
            layout.set(&mut state, node, slot, value);
        }
    }
    let origin = |(node, &point): (usize, &Point)| {
        minus(point, [0, 1].map(|axis| layout.get(&state, node, moved.start + axis)))
    };
    grid.origins = mended.points.iter().enumerate().map(origin).collect();
    let follow =
        |&start: &Point| Some((start, to.find(place_of(&old.grid.find(start)?, &points))?.0));
    grid.followed = starts.iter().filter_map(follow).collect();

    let (samples, weights, placed) = (samples(old, &points, &to), old.weights(), state.to_vec());
    let new = Surface { grid: &grid, state: &placed, ..old };
    for (slot, unknown) in equations.unknowns.iter().enumerate() {
        if unknown.is_species() && unknown.mass != Expr::ZERO && unknown.pool.is_none() {
            let (before, mut values) = (
                profile(slot),
                Vec::from_iter((0..layout.nodes()).map(|node| layout.get(&placed, node, slot))),
            );
            let total = before.iter().zip(&weights).map(|(value, weight)| value * weight).sum();
            restore_total(
                new,
                &samples,
                (&before, total),
                &holds(&grid, equations, slot),
                &mut values,
            );
            values
                .into_iter()
                .enumerate()
                .for_each(|(node, value)| layout.set(&mut state, node, slot, value));
        }
    }
    layout.pad(&mut state);
    Ok(Some((grid, state)))
}
