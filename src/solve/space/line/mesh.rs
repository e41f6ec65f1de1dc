//! Where the nodes of a line are at t = 0.

use crate::solve::linear::layout::Layout;

#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    pub layout: Layout,
    pub domain: [f64; 2],
}

impl Mesh {
    /// The length of an element at t = 0.
    pub fn spacing(&self) -> f64 {
        (self.domain[1] - self.domain[0]) / self.layout.elements as f64
    }

    /// The position of a node at t = 0. Weighting the ends makes a symmetric domain exactly so.
    pub fn origin(&self, node: usize) -> f64 {
        let ([left, right], after) = (self.domain, self.layout.elements - node);
        match (node, after) {
            (0, _) => left,
            (_, 0) => right,
            _ => (left * after as f64 + right * node as f64) / self.layout.elements as f64,
        }
    }
}
