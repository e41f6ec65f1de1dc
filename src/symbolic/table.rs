//! A function given by rows: linear between them and constant past the ends, or else the distance
//! from the outline through them.

use std::sync::Arc;

use crate::mesh::Polygon;

/// A table's place in its graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TableId(pub(super) u32);

impl TableId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub name: String,
    /// At least one (argument, value) pair, with the arguments strictly increasing.
    pub rows: Arc<[(f64, f64)]>,
    /// If this is given, the rows are its corners instead.
    pub outline: Option<Arc<Polygon>>,
}

/// The signed distance from an outline, and what its derivatives are made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum OutlinePart {
    Distance,
    SlopeX,
    SlopeY,
    /// 1 over the distance from the nearest corner, or 0 where an edge is nearer.
    Curvature,
}

impl Table {
    pub fn outline_part(&self, part: OutlinePart, point: [f64; 2]) -> f64 {
        let Some(outline) = &self.outline else { return f64::NAN };
        let nearest = outline.nearest(point);
        match part {
            OutlinePart::Distance => nearest.distance,
            OutlinePart::SlopeX => nearest.direction[0],
            OutlinePart::SlopeY => nearest.direction[1],
            OutlinePart::Curvature if nearest.is_corner => 1.0 / nearest.distance,
            OutlinePart::Curvature => 0.0,
        }
    }

    /// How many rows lie at or before `argument`.
    pub fn rows_passed(&self, argument: f64) -> usize {
        self.rows.partition_point(|row| row.0 <= argument)
    }

    pub fn value(&self, argument: f64) -> f64 {
        let passed = self.rows_passed(argument);
        let (start, value) = self.rows[passed.saturating_sub(1)];
        match self.slope(argument) {
            0.0 => value,
            slope => value + slope * (argument - start),
        }
    }

    /// The slope just after `argument`.
    pub fn slope(&self, argument: f64) -> f64 {
        let passed = self.rows_passed(argument);
        if argument.is_nan() {
            return f64::NAN;
        }
        if passed == 0 || passed == self.rows.len() {
            return 0.0;
        }
        let (before, after) = (self.rows[passed - 1], self.rows[passed]);
        (after.1 - before.1) / (after.0 - before.0)
    }
}
