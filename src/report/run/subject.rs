//! What the report of a run is about.

use crate::model::Model;
use crate::solve::{Run, Settings};

/// A run with the model that names its columns.
pub(crate) struct RunReport<'a> {
    pub model: &'a Model,
    pub run: &'a Run,
    /// What the flags asked for, though no snapshots are kept unless they are to be written.
    pub asked: &'a Settings,
}
