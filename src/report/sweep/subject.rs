//! What the report of a sweep is about.

use crate::diagnostic::Result;
use crate::study::{Store, Sweep, Tally};

pub(crate) struct SweepReport<'a> {
    pub sweep: &'a Sweep,
    pub store: &'a Store,
    pub tally: Tally,
}

impl<'a> SweepReport<'a> {
    pub fn new(sweep: &'a Sweep, store: &'a Store) -> Result<Self> {
        Ok(SweepReport { sweep, store, tally: Tally::of(store)? })
    }
}
