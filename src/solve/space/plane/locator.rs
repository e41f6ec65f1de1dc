//! Finds the triangle that holds a point.

use crate::mesh::{Point, area, bounds};
use std::sync::Arc;

/// A point this far outside a triangle, in shares of it, is still within: a curved edge bulges so.
const OUTSIDE: f64 = 0.25;
const ROUNDING: f64 = 1e-9;

/// Three nodes, each with its weight at a point.
pub(crate) type Stencil = [(usize, f64); 3];

/// The least weight, which is negative outside the triangle.
pub(super) fn depth(stencil: &Stencil) -> f64 {
    stencil[0].1.min(stencil[1].1).min(stencil[2].1)
}

pub(super) fn is_inside(stencil: &Stencil) -> bool {
    depth(stencil) >= -ROUNDING
}

/// In the triangle that a point is deepest within, unless it is clearly outside them all.
pub(super) fn deepest(
    points: &[Point],
    triangles: impl Iterator<Item = [u32; 3]>,
    point: Point,
) -> Option<Stencil> {
    let weighted = |triangle: [u32; 3]| {
        let corners = triangle.map(|node| points[node as usize]);
        [0, 1, 2].map(|corner| {
            let mut part = corners;
            part[corner] = point;
            (triangle[corner] as usize, area(part) / area(corners))
        })
    };
    let near = triangles.map(weighted).filter(|nodes| nodes.iter().all(|node| node.1 >= -OUTSIDE));
    near.max_by(|a, b| depth(a).total_cmp(&depth(b)))
}

/// Sorts the triangles into square cells.
pub(crate) struct Locator {
    points: Vec<Point>,
    triangles: Arc<[[u32; 3]]>,
    corner: Point,
    size: f64,
    counts: [usize; 2],
    cells: Vec<Vec<u32>>,
}

impl Locator {
    pub fn new(points: Vec<Point>, triangles: Arc<[[u32; 3]]>) -> Locator {
        let [corner, far] = bounds(points.iter().copied());
        let (sides, count) = ([0, 1].map(|axis| far[axis] - corner[axis]), triangles.len() as f64);
        let size = (2.0 * sides[0] * sides[1] / count).sqrt().max(sides[0].max(sides[1]) / count);
        let counts = sides.map(|side| (side / size) as usize + 1);
        let cells = vec![Vec::new(); counts[0] * counts[1]];
        let mut locator =
            Locator { points, triangles: Arc::clone(&triangles), corner, size, counts, cells };
        for (index, nodes) in (0..).zip(triangles.iter()) {
            let [low, high] = bounds(nodes.map(|node| locator.points[node as usize]));
            let margin = OUTSIDE * (high[0] - low[0]).min(high[1] - low[1]);
            let [low, high] = [low.map(|at| at - margin), high.map(|at| at + margin)]
                .map(|end| locator.cell_of(end));
            for row in low[1]..=high[1] {
                (low[0]..=high[0])
                    .for_each(|column| locator.cells[row * counts[0] + column].push(index));
            }
        }
        locator
    }

    fn cell_of(&self, point: Point) -> [usize; 2] {
        [0, 1].map(|axis| {
            (((point[axis] - self.corner[axis]) / self.size) as usize).min(self.counts[axis] - 1)
        })
    }

    /// `None` if the point is clearly outside the mesh.
    pub fn locate(&self, point: Point) -> Option<Stencil> {
        let [column, row] = self.cell_of(point);
        let near = self.cells[row * self.counts[0] + column].iter();
        deepest(&self.points, near.map(|&index| self.triangles[index as usize]), point)
    }
}
