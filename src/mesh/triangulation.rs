//! A mesh of triangles, with its boundary.

use super::point::{Point, area, between, centroid};
use crate::diagnostic::Diagnostic;

pub(super) const MAX_TRIANGLES: usize = 1_000_000;

/// What the length of an element is inversely proportional to. It is positive, or an error.
pub(super) type Density<'a> = &'a dyn Fn(Point) -> Result<f64, Diagnostic>;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Triangulation {
    pub nodes: Vec<Point>,
    /// Counter-clockwise.
    pub triangles: Vec<[u32; 3]>,
    /// The boundary, with the domain on the left. A periodic rectangle has none.
    pub edges: Vec<[u32; 2]>,
    /// Named sets of `edges`. Each edge is in exactly one.
    pub sides: Vec<(String, Vec<usize>)>,
    /// On a periodic rectangle: a node, and the one that it repeats, which itself repeats none.
    pub joined: Vec<[u32; 2]>,
}

impl Triangulation {
    pub fn corners(&self, triangle: [u32; 3]) -> [Point; 3] {
        triangle.map(|node| self.nodes[node as usize])
    }

    pub fn area(&self) -> f64 {
        self.triangles.iter().map(|&triangle| area(self.corners(triangle))).sum()
    }

    /// The mean of a function over the area. It is exact for a quadratic.
    pub fn mean(&self, mut value: impl FnMut(Point) -> f64) -> f64 {
        let integral = |&triangle: &[u32; 3]| {
            let corners @ [a, b, c] = self.corners(triangle);
            let values = [[a, b], [b, c], [c, a]].map(|[from, to]| value(between(from, to, 0.5)));
            area(corners) * values.iter().sum::<f64>() / 3.0
        };
        self.triangles.iter().map(integral).sum::<f64>() / self.area()
    }

    /// Adds the side that runs through these nodes in turn.
    pub(super) fn add_side(&mut self, name: &str, path: impl IntoIterator<Item = usize>) {
        let (first, path): (_, Vec<usize>) = (self.edges.len(), path.into_iter().collect());
        self.edges.extend(path.array_windows().map(|ends| ends.map(|node| node as u32)));
        self.sides.push((name.to_owned(), (first..self.edges.len()).collect()));
    }

    /// Each triangle's area times the density squared. These are equal in a mesh that follows it.
    pub(super) fn loads(&self, density: Density) -> Result<Vec<f64>, Diagnostic> {
        let load = |&triangle| {
            let corners = self.corners(triangle);
            Ok(area(corners) * density(centroid(corners))?.powi(2))
        };
        self.triangles.iter().map(load).collect()
    }
}

/// The indices of `loads`, from the greatest down.
pub(super) fn heaviest_first(loads: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..loads.len()).collect();
    order.sort_by(|&a, &b| loads[b].total_cmp(&loads[a]));
    order
}

/// Whether a count is as good as the one asked for.
pub(super) fn is_near(count: usize, wanted: usize) -> bool {
    const SHARE: f64 = 0.12;
    count.abs_diff(wanted) as f64 <= SHARE * wanted as f64
}
