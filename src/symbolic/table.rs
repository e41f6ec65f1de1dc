//! A function of one argument given by rows: linear between them, constant past the ends.

use std::sync::Arc;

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
}

impl Table {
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
