//! Where each unknown of each node lives in a state vector.
//!
//! The mesh is folded in half: record p holds node p in its first lane and node n − p in its second.
//! One pass from the ends to the middle then serves both halves, and that is as true of the block
//! elimination, which is sequential, as of the residual. With n even, the middle node is in both lanes.

use super::array::Array;
use crate::compile::Pair;
use crate::diagnostic::Result;

/// State vectors are padded to a multiple of this many records, so that whole vector registers fit.
pub(super) const RECORDS_PER_TILE: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub elements: usize,
    /// The unknowns of a node. The index of one among them is its slot.
    pub width: usize,
    pub domain: [f64; 2],
}

impl Layout {
    pub fn nodes(&self) -> usize {
        self.elements + 1
    }

    pub fn records(&self) -> usize {
        self.nodes().div_ceil(2)
    }

    pub fn shares_middle_node(&self) -> bool {
        self.elements.is_multiple_of(2)
    }

    /// The length of an element at t = 0.
    pub fn spacing(&self) -> f64 {
        (self.domain[1] - self.domain[0]) / self.elements as f64
    }

    /// The position of a node at t = 0. Weighting the ends makes a symmetric domain exactly so.
    pub fn origin(&self, node: usize) -> f64 {
        let ([left, right], after) = (self.domain, self.elements - node);
        match (node, after) {
            (0, _) => left,
            (_, 0) => right,
            _ => (left * after as f64 + right * node as f64) / self.elements as f64,
        }
    }

    /// The record and lane of a node.
    pub fn locate(&self, node: usize) -> (usize, usize) {
        let mirror = self.elements - node;
        if node <= mirror { (node, 0) } else { (mirror, 1) }
    }

    pub fn node_at(&self, record: usize, lane: usize) -> usize {
        if lane == 0 { record } else { self.elements - record }
    }

    pub fn get(&self, vector: &[Pair], node: usize, slot: usize) -> f64 {
        let (record, lane) = self.locate(node);
        vector[record * self.width + slot][lane]
    }

    pub fn set(&self, vector: &mut [Pair], node: usize, slot: usize, value: f64) {
        let (record, lane) = self.locate(node);
        let pair = &mut vector[record * self.width + slot];
        pair[lane] = value;
        if 2 * node == self.elements {
            pair[1] = value;
        }
    }

    pub fn new_vector(&self) -> Result<Array> {
        Array::zeros(self.records().next_multiple_of(RECORDS_PER_TILE) * self.width)
    }

    /// Fills the padding with copies of the last record, where it changes no extreme or norm.
    pub fn pad(&self, vector: &mut [Pair]) {
        let end = self.records() * self.width;
        for start in (end..vector.len()).step_by(self.width) {
            vector.copy_within(end - self.width..end, start);
        }
    }
}
