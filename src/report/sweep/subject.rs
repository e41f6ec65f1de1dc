//! What the report of a sweep is about.

use crate::diagnostic::Result;
use crate::model::Parameter;
use crate::study::{Row, Store, Sweep, Tally};

pub(crate) struct SweepReport<'a> {
    pub sweep: &'a Sweep,
    pub store: &'a Store,
    pub tally: Tally,
}

impl<'a> SweepReport<'a> {
    pub fn new(sweep: &'a Sweep, store: &'a Store) -> Result<Self> {
        Ok(SweepReport { sweep, store, tally: Tally::of(store)? })
    }

    /// A parameter, by its place among those varied.
    pub(super) fn parameter(&self, varied: usize) -> &'a Parameter {
        &self.sweep.model.parameters[self.sweep.design.varied[varied]]
    }

    /// The unit of a column of [`Row::results`].
    pub fn result_unit(&self, column: usize) -> Option<&'a str> {
        match Row::is_time(column) {
            true => self.sweep.model.time_unit.as_deref(),
            false => self.sweep.outputs().nth(column / Row::SUFFIXES.len())?.unit.as_deref(),
        }
    }

    /// The unit of the column of `sweep.csv` that has this name.
    pub(super) fn column_unit(&self, name: &str) -> Option<&'a str> {
        match self.sweep.varied_names().iter().position(|&varied| varied == name) {
            Some(varied) => self.parameter(varied).unit.as_deref(),
            None => self.result_unit(self.sweep.result_columns().iter().position(|c| c == name)?),
        }
    }
}
