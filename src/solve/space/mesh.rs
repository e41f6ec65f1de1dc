//! Where the nodes are at t = 0.

use super::equations::Equations;
use super::plane::boundary::{Hold, holds};
use super::plane::grid::Grid;
use crate::solve::linear::layout::Layout;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    pub layout: Layout,
    pub domain: [f64; 2],
    /// Each node's position, unless they are evenly spaced.
    pub graded: Option<Arc<[f64]>>,
    /// By element: the share of it that its left node stands for, unless that is a half in all.
    pub faces: Option<Arc<[f64]>>,
    /// In the plane. The layout then only numbers the nodes.
    pub grid: Option<Arc<Grid>>,
}

impl Mesh {
    /// The mean length of an element.
    pub fn spacing(&self) -> f64 {
        let on_line = (self.domain[1] - self.domain[0]) / self.layout.elements as f64;
        self.grid.as_ref().map_or(on_line, |grid| grid.spacing)
    }

    /// The nodes at an end, or on a side of the plane.
    pub fn nodes_on(&self, side: usize) -> Vec<usize> {
        let Some(grid) = &self.grid else { return vec![side * self.layout.elements] };
        let edges = grid.edges().filter(|edge| edge.1 == side);
        let mut nodes: Vec<usize> =
            edges.flat_map(|edge| edge.0).map(|node| node as usize).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The nodes at which a condition takes the place of a slot's equation.
    pub fn held_nodes(&self, equations: &Equations, slot: usize) -> Vec<usize> {
        let Some(grid) = &self.grid else {
            let sides = (0..2).filter(|&side| equations.unknowns[slot].is_held(side));
            return sides.map(|side| side * self.layout.elements).collect();
        };
        let holds = holds(grid, equations, slot);
        (0..holds.len()).filter(|&node| holds[node] != Hold::Free).collect()
    }

    pub fn length(&self, element: usize) -> f64 {
        self.graded.as_ref().map_or(self.spacing(), |nodes| nodes[element + 1] - nodes[element])
    }

    /// How far right of an element's middle the face between its nodes' volumes is.
    pub fn face_shift(&self, element: usize) -> f64 {
        self.faces.as_ref().map_or(0.0, |faces| (faces[element] - 0.5) * self.length(element))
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
