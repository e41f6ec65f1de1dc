//! Lines on a mesh of triangles: where a field is zero, its boundary, and its edges.
//!
//! Each is a list of points in which [`GAP`] lifts the pen.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::mesh::Point;
use crate::solve::{Sheet, Snapshot};

pub(super) const GAP: Point = [f64::NAN; 2];

/// A snapshot in the plane.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub snapshot: &'a Snapshot,
    pub sheet: &'a Sheet,
}

/// Joins steps end to end, so that the dashes of a line run on and its straight parts can be thinned.
fn chained<K: Ord + Copy>(mut steps: BTreeMap<K, K>, place: impl Fn(K) -> Point) -> Vec<Point> {
    let reached: std::collections::BTreeSet<K> = steps.values().copied().collect();
    let (closed, open): (Vec<K>, Vec<K>) = steps.keys().partition(|key| reached.contains(key));
    let mut points = Vec::new();
    for mut at in open.into_iter().chain(closed) {
        if steps.contains_key(&at) {
            points.push(place(at));
            while let Some(next) = steps.remove(&at) {
                points.push(place(next));
                at = next;
            }
            points.push(GAP);
        }
    }
    points
}

impl<'a> Frame<'a> {
    pub fn of(snapshot: &'a Snapshot) -> Option<Frame<'a>> {
        Some(Frame { snapshot, sheet: snapshot.sheet.as_ref()? })
    }

    pub fn coordinates(self) -> [&'a [f64]; 2] {
        [&self.snapshot.x, &self.sheet.y]
    }

    pub fn point(self, node: usize) -> Point {
        self.coordinates().map(|along| along[node])
    }

    fn edges(self) -> impl Iterator<Item = [u32; 2]> {
        self.sheet.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]])
    }

    /// The edge of the part in which a field with these values at the nodes exceeds `level`.
    pub fn contour(self, values: &[f64], level: f64) -> Vec<Point> {
        let is_above = |node: u32| values[node as usize] > level;
        // A crossing is known by the nodes of its edge, the one above first.
        let step = |&[a, b, c]: &[u32; 3]| {
            let edges = [[a, b], [b, c], [c, a]];
            let leaving = edges.into_iter().find(|&[from, to]| is_above(from) && !is_above(to))?;
            let [to, from] =
                edges.into_iter().find(|&[from, to]| !is_above(from) && is_above(to))?;
            Some((leaving, [from, to]))
        };
        chained(self.sheet.triangles.iter().filter_map(step).collect(), |edge| {
            let [a, b] = edge.map(|node| node as usize);
            let share = (values[a] - level) / (values[a] - values[b]);
            self.coordinates().map(|along| along[a] + share * (along[b] - along[a]))
        })
    }

    pub fn boundary(self) -> Vec<Point> {
        let all: FxHashSet<[u32; 2]> = self.edges().collect();
        let outer = self.edges().filter(|&[a, b]| !all.contains(&[b, a]));
        chained(outer.map(<(u32, u32)>::from).collect(), |node| self.point(node as usize))
    }

    pub fn wires(self) -> Vec<Point> {
        let edges: std::collections::BTreeSet<_> =
            self.edges().map(|[a, b]| [a.min(b), a.max(b)]).collect();
        let wire = |[a, b]: [u32; 2]| [self.point(a as usize), self.point(b as usize), GAP];
        edges.into_iter().flat_map(wire).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Region;

    #[test]
    fn a_contour_and_a_boundary_are_each_one_closed_line() {
        let mesh = Region::Disc(2.0).triangulate(2400, None).unwrap();
        let [x, y] = [0, 1].map(|axis| mesh.nodes.iter().map(|node| node[axis]).collect());
        let sheet = Some(Sheet { y, triangles: mesh.triangles.into(), origins: None });
        let snapshot = Snapshot { t: 0.0, x, tissue: None, columns: Vec::new(), sheet };
        let frame = Frame::of(&snapshot).unwrap();
        let radii: Vec<f64> = mesh.nodes.iter().map(|[x, y]| x.hypot(*y)).collect();
        for (line, radius) in [(frame.contour(&radii, 1.25), 1.25), (frame.boundary(), 2.0)] {
            let (gap, points) = line.split_last().unwrap();
            assert!(gap[0].is_nan() && points.first() == points.last());
            assert!(points.iter().all(|[x, y]| (x.hypot(*y) - radius).abs() < 2e-3));
        }
    }
}
