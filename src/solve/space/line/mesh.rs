//! Where the nodes of a line are at t = 0.

use crate::solve::linear::layout::Layout;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    pub layout: Layout,
    pub domain: [f64; 2],
    /// Each node's position, unless they are evenly spaced.
    pub graded: Option<Arc<[f64]>>,
}

impl Mesh {
    /// The mean length of an element.
    pub fn spacing(&self) -> f64 {
        (self.domain[1] - self.domain[0]) / self.layout.elements as f64
    }

    pub fn length(&self, element: usize) -> f64 {
        self.graded.as_ref().map_or(self.spacing(), |nodes| nodes[element + 1] - nodes[element])
    }

    /// The position of a node. Weighting the ends makes a symmetric domain exactly so.
    pub fn origin(&self, node: usize) -> f64 {
        let ([left, right], after) = (self.domain, self.layout.elements - node);
        match (node, after, &self.graded) {
            (0, ..) => left,
            (_, 0, _) => right,
            (.., Some(nodes)) => nodes[node],
            _ => (left * after as f64 + right * node as f64) / self.layout.elements as f64,
        }
    }

    /// How many elements lie to the left of a position, with a fraction of the one that holds it.
    pub fn place_of(&self, origin: f64) -> f64 {
        let [left, right] = self.domain;
        match &self.graded {
            Some(nodes) => place_among(nodes, origin),
            None => (origin - left) / (right - left) * self.layout.elements as f64,
        }
    }
}

/// Like [`Mesh::place_of`], for any increasing positions.
pub(crate) fn place_among(nodes: &[f64], position: f64) -> f64 {
    let element = nodes.partition_point(|&node| node <= position).clamp(1, nodes.len() - 1) - 1;
    element as f64 + (position - nodes[element]) / (nodes[element + 1] - nodes[element])
}

/// The straight line between nodal values, at a place that is kept within the mesh.
pub(crate) fn interpolate(values: &[f64], place: f64) -> f64 {
    let element = (place as usize).min(values.len() - 2);
    let share = (place - element as f64).clamp(0.0, 1.0);
    values[element] + share * (values[element + 1] - values[element])
}
