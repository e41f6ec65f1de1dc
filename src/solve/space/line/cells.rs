//! The volumes that a mesh's nodes stand for, on a line or round a centre.

use std::f64::consts::PI;
use std::sync::Arc;

pub(crate) struct Cells {
    /// Where the nodes are.
    pub x: Vec<f64>,
    pub hoops: usize,
    /// See [`Mesh::faces`](crate::solve::space::mesh::Mesh::faces).
    pub faces: Option<Arc<[f64]>>,
}

impl Cells {
    pub fn length(&self, element: usize) -> f64 {
        self.x[element + 1] - self.x[element]
    }

    /// The size of the surface at a position.
    pub fn area(&self, x: f64) -> f64 {
        [1.0, 2.0 * PI * x, 4.0 * PI * x * x][self.hoops]
    }

    /// Simpson's rule is exact for every area.
    pub fn between(&self, from: f64, to: f64) -> f64 {
        match self.hoops {
            0 => to - from,
            _ => {
                (to - from) * (self.area(from) + 4.0 * self.area(from.midpoint(to)) + self.area(to))
                    / 6.0
            }
        }
    }

    /// The share of an element that is left of its face, if that is not in the middle.
    pub fn face(&self, element: usize) -> Option<f64> {
        self.faces.as_ref().map(|faces| faces[element]).filter(|&share| share != 0.5)
    }

    /// The volumes on the two sides of an element's face.
    pub fn halves(&self, element: usize) -> [f64; 2] {
        let (left, right) = (self.x[element], self.x[element + 1]);
        let face = match self.face(element) {
            None if self.hoops == 0 => return [(right - left) / 2.0; 2],
            None => left.midpoint(right),
            Some(share) => left + share * (right - left),
        };
        [self.between(left, face), self.between(face, right)]
    }

    /// By node.
    pub fn volumes(&self) -> Vec<f64> {
        let mut volumes = vec![0.0; self.x.len()];
        for element in 0..self.x.len() - 1 {
            let [left, right] = self.halves(element);
            (volumes[element], volumes[element + 1]) = (volumes[element] + left, right);
        }
        volumes
    }

    pub fn total(&self) -> f64 {
        self.between(self.x[0], self.x[self.x.len() - 1])
    }

    /// Each value times its node's volume, which on a line is the trapezoid rule.
    pub fn integral(&self, values: &[f64]) -> f64 {
        let amount = |(element, y): (usize, &[f64])| match self.halves(element) {
            [half, other] if half == other => (y[0] + y[1]) * half,
            [left, right] => y[0] * left + y[1] * right,
        };
        values.windows(2).enumerate().map(amount).sum()
    }

    /// The volume in which the straight lines between the values are positive.
    pub fn extent(&self, values: &[f64]) -> f64 {
        let part = |(x, y): (&[f64], &[f64])| {
            let crossing = x[0] + (x[1] - x[0]) * y[0] / (y[0] - y[1]);
            match (y[0] > 0.0, y[1] > 0.0) {
                (true, true) => self.between(x[0], x[1]),
                (true, false) => self.between(x[0], crossing),
                (false, true) => self.between(crossing, x[1]),
                (false, false) => 0.0,
            }
        };
        self.x.windows(2).zip(values.windows(2)).map(part).sum()
    }
}
