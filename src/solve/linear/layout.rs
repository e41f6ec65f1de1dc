//! Where each unknown of each node lives in a state vector.
//!
//! The mesh is folded in half: record p holds node p in its first lane and node n − p in its second.
//! One pass from the ends to the middle then serves both halves, and that is as true of the block
//! elimination, which is sequential, as of the residual. With n even, the middle node is in both lanes.

use crate::compile::Pair;
use crate::diagnostic::Result;
use crate::solve::array::Array;
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub elements: usize,
    /// The unknowns of a node. The index of one among them is its slot.
    pub width: usize,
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

    /// The record and lane of a node.
    pub fn locate(&self, node: usize) -> (usize, usize) {
        let mirror = self.elements - node;
        if node <= mirror { (node, 0) } else { (mirror, 1) }
    }

    pub fn node_at(&self, record: usize, lane: usize) -> usize {
        if lane == 0 { record } else { self.elements - record }
    }

    /// Where a node's first slot is among the numbers of a vector. Each next slot is two further on.
    pub fn start_of(&self, node: usize) -> usize {
        let (record, lane) = self.locate(node);
        2 * record * self.width + lane
    }

    pub fn get(&self, vector: &[Pair], node: usize, slot: usize) -> f64 {
        let (record, lane) = self.locate(node);
        vector[record * self.width + slot][lane]
    }

    /// Each value of a slot at some nodes, in order.
    #[inline(always)]
    pub fn read(
        &self,
        vector: &[Pair],
        nodes: Range<usize>,
        slot: usize,
        mut take: impl FnMut(usize, f64),
    ) {
        let turn = (self.elements / 2 + 1).clamp(nodes.start, nodes.end);
        (nodes.start..turn).for_each(|node| take(node, vector[node * self.width + slot][0]));
        for node in turn..nodes.end {
            take(node, vector[(self.elements - node) * self.width + slot][1]);
        }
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
        Array::of_records(self.records(), self.width)
    }

    /// Fills the padding with copies of the last record, where it changes no extreme or norm.
    pub fn pad(&self, vector: &mut [Pair]) {
        let end = self.records() * self.width;
        for start in (end..vector.len()).step_by(self.width) {
            vector.copy_within(end - self.width..end, start);
        }
    }
}
