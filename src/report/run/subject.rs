//! What the report of a run is about.

use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::solve::{Run, Settings};
use crate::study::accuracy::Accuracy;

/// A run with the model that names its columns.
pub(crate) struct RunReport<'a> {
    pub model: &'a Model,
    pub run: &'a Run,
    /// What the flags asked for, though no snapshots are kept unless they are to be written.
    pub asked: &'a Settings,
    pub accuracy: Option<&'a Accuracy>,
}

impl RunReport<'_> {
    /// Why the result is less than was asked for.
    pub fn reason(&self) -> Option<&Diagnostic> {
        self.run.stopped.as_ref().or(self.accuracy.and_then(|accuracy| accuracy.shortfall.as_ref()))
    }
}
