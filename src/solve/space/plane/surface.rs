//! The mesh where it now is, and what is read off values at its nodes.

use super::grid::{Grid, facing};
use super::mending::corners;
use crate::compile::Pair;
use crate::mesh::{Point, area, dot, minus};
use crate::model::MeasureKind;
use crate::numbers::brief;
use crate::solve::linear::dense::invert;
use crate::solve::linear::layout::Layout;

/// A node's distance from the plane through its neighbours, times this, is a second difference.
const TO_SECOND_DIFFERENCE: f64 = 3.0;

/// Keeps a fit to too few nodes from having no solution.
const LEAST_STIFFNESS: f64 = 1e-6;

/// A point, as a message says it.
pub(crate) fn describe([x, y]: Point) -> String {
    format!("x = {}, y = {}", brief(x), brief(y))
}

#[derive(Clone, Copy)]
pub(crate) struct Surface<'a> {
    pub grid: &'a Grid,
    pub layout: Layout,
    pub state: &'a [Pair],
    /// The first of the two slots of the mesh's displacement, if it moves.
    pub displacement: Option<usize>,
}

/// The share of a triangle in which a linear function is positive, if it is so at a corner.
fn positive_share(mut values: [f64; 3]) -> f64 {
    if values[0] > 0.0 && values[1] > 0.0 && values[2] > 0.0 {
        return 1.0;
    }
    values.sort_by(f64::total_cmp);
    match values {
        [low, ..] if low >= 0.0 => 1.0,
        [low, middle, high] if middle <= 0.0 => high / (high - low) * high / (high - middle),
        [low, middle, high] => 1.0 - low / (middle - low) * low / (high - low),
    }
}

impl Surface<'_> {
    #[inline]
    pub fn point(&self, node: usize) -> Point {
        let origin = self.grid.origins[node];
        let Some(slot) = self.displacement else { return origin };
        let moved = |axis| self.layout.get(self.state, node, slot + axis);
        [origin[0] + moved(0), origin[1] + moved(1)]
    }

    pub fn points(&self) -> Vec<Point> {
        let (mut points, nodes) = (self.grid.origins.to_vec(), 0..self.layout.nodes());
        for (axis, slot) in
            self.displacement.into_iter().flat_map(|slot| [(0, slot), (1, slot + 1)])
        {
            self.layout.read(self.state, nodes.clone(), slot, |node, by| points[node][axis] += by);
        }
        points
    }

    /// Along one axis, of the nodes from `first` on.
    pub fn coordinates(&self, axis: usize, first: usize, values: &mut [f64]) {
        values.iter_mut().zip(&self.grid.origins[first..]).for_each(|(to, at)| *to = at[axis]);
        if let Some(slot) = self.displacement {
            let nodes = first..first + values.len();
            self.layout.read(self.state, nodes, slot + axis, |node, by| values[node - first] += by);
        }
    }

    pub fn areas(&self) -> Vec<f64> {
        let points = self.points();
        self.grid.triangles.iter().map(|&nodes| area(corners(&points, nodes))).collect()
    }

    /// Each node's share of the area.
    pub fn weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.layout.nodes()];
        for (nodes, area) in self.grid.triangles.iter().zip(self.areas()) {
            nodes.iter().for_each(|&node| weights[node as usize] += area / 3.0);
        }
        weights
    }

    /// For each triangle at a node: the step to each of its other corners, and the rise along it.
    fn spokes(
        &self,
        node: usize,
        value: impl Fn(usize) -> f64,
    ) -> impl Iterator<Item = [(Point, f64); 2]> {
        self.grid.around(node).map(move |(triangle, corner)| {
            let nodes = self.grid.triangles[triangle];
            let (hub, own) = (self.point(nodes[corner] as usize), value(nodes[corner] as usize));
            let [a, b] = facing(nodes, corner);
            let (a, b) = (a as usize, b as usize);
            [
                (minus(self.point(a), hub), value(a) - own),
                (minus(self.point(b), hub), value(b) - own),
            ]
        })
    }

    /// The mean of the gradients in the triangles at a node, by area.
    pub fn gradient(&self, node: usize, value: impl Fn(usize) -> f64) -> Point {
        let (mut sum, mut total) = ([0.0; 2], 0.0);
        for [(a, along_a), (b, along_b)] in self.spokes(node, value) {
            sum = [
                sum[0] + along_a * b[1] - along_b * a[1],
                sum[1] + along_b * a[0] - along_a * b[0],
            ];
            total += a[0] * b[1] - a[1] * b[0];
        }
        sum.map(|part| part / total)
    }

    /// The same, but at the boundary, where that is only first order, from the parabola that best
    /// fits two rings of nodes.
    pub fn fitted_gradient(&self, node: usize, value: impl Fn(usize) -> f64) -> Point {
        if !self.grid.is_on_rim[node] {
            return self.gradient(node, value);
        }
        let mut near: Vec<usize> =
            self.grid.neighbours(node).flat_map(|n| self.grid.neighbours(n)).collect();
        near.sort_unstable();
        near.dedup();
        near.retain(|&other| other != node);
        let step = |other: usize| minus(self.point(other), self.point(node));
        let reach =
            near.iter().map(|&other| dot(step(other), step(other))).fold(0.0, f64::max).sqrt();
        let (mut matrix, mut given) = ([[0.0; 5]; 5], [0.0; 5]);
        (2..5).for_each(|term| matrix[term][term] = LEAST_STIFFNESS);
        for other in near {
            let [x, y] = step(other).map(|part| part / reach);
            let terms = [x, y, x * x, x * y, y * y];
            for (row, term) in terms.map(|term| term / (x * x + y * y)).into_iter().enumerate() {
                given[row] += term * (value(other) - value(node));
                matrix[row].iter_mut().zip(terms).for_each(|(entry, other)| *entry += term * other);
            }
        }
        invert(matrix.as_flattened_mut(), 5);
        [0, 1].map(|axis| matrix[axis].iter().zip(given).map(|(a, b)| a * b).sum::<f64>() / reach)
    }

    /// The node with the greatest second difference, if that is above `limit`. Beside a held field,
    /// one that does not spread may differ at the boundary alone, on any mesh.
    pub fn roughest(
        &self,
        value: impl Fn(usize) -> f64 + Copy,
        limit: f64,
        spreads: bool,
    ) -> Option<usize> {
        let rim = &self.grid.is_on_rim;
        let counts =
            |&node: &usize| !rim[node] && (spreads || !self.grid.neighbours(node).any(|n| rim[n]));
        let values: Vec<f64> = (0..rim.len()).map(value).collect();
        // A node is within twice its greatest rise of the plane through its neighbours.
        let mut is_steep = vec![false; rim.len()];
        for &[a, b, c] in self.grid.triangles.iter() {
            let (p, q, r) = (values[a as usize], values[b as usize], values[c as usize]);
            if TO_SECOND_DIFFERENCE * ((p - q).abs() + (q - r).abs() + (r - p).abs()) > limit {
                [a, b, c].into_iter().for_each(|node| is_steep[node as usize] = true);
            }
        }
        let value = |node: usize| values[node];
        let bend = |node| self.excess(node, self.gradient(node, value), value).abs();
        let steep = (0..rim.len()).filter(|&node| is_steep[node]).filter(counts);
        let bends = steep.map(|node| (node, TO_SECOND_DIFFERENCE * bend(node)));
        bends.filter(|bend| bend.1 > limit).max_by(|a, b| a.1.total_cmp(&b.1)).map(|bend| bend.0)
    }

    /// How far a node's neighbours lie above the plane through it with this gradient, on average.
    fn excess(&self, node: usize, gradient: Point, value: impl Fn(usize) -> f64) -> f64 {
        let excess = self.spokes(node, value).map(|[(step, rise), _]| rise - dot(gradient, step));
        excess.sum::<f64>() / self.grid.around(node).len() as f64
    }

    /// The outward normal at a node of the boundary, and NaN elsewhere.
    pub fn normal(&self, node: usize) -> Point {
        let across = self.spokes(node, |_| 0.0).map(|[(a, _), (b, _)]| [a[1] - b[1], b[0] - a[0]]);
        let sum = across.fold([0.0; 2], |sum, part| [sum[0] + part[0], sum[1] + part[1]]);
        sum.map(|part| part / sum[0].hypot(sum[1]))
    }

    /// An integral, a mean or an extent, of a profile that is linear in each triangle.
    pub fn total(&self, kind: MeasureKind, values: &[f64]) -> f64 {
        let (points, mut total, mut whole) = (self.points(), 0.0, 0.0);
        for &nodes in self.grid.triangles.iter() {
            let value = |corner: usize| values[nodes[corner] as usize];
            let (a, b, c) = (value(0), value(1), value(2));
            let is_extent = kind == MeasureKind::Extent && !(a + b + c).is_nan();
            if is_extent && a <= 0.0 && b <= 0.0 && c <= 0.0 {
                continue;
            }
            let area = area(corners(&points, nodes));
            total += area * if is_extent { positive_share([a, b, c]) } else { (a + b + c) / 3.0 };
            whole += area;
        }
        if kind == MeasureKind::Mean { total / whole } else { total }
    }
}
