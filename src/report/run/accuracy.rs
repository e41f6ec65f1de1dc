//! What `--accuracy` chose, and the errors that it estimates.

use serde_json::{Value, json};

use super::subject::RunReport;
use crate::report::text::{counted, rounded};
use crate::study::accuracy::OutputError;

impl RunReport<'_> {
    /// The estimated error of a column of the series, on its worst row. NaN if it is not known.
    pub(super) fn error(&self, column: usize) -> f64 {
        let error = self.accuracy.and_then(|accuracy| accuracy.errors.get(column));
        error.map(OutputError::total).filter(|error| error.is_finite()).unwrap_or(f64::NAN)
    }

    pub(super) fn accuracy_json(&self) -> Option<Value> {
        let accuracy = self.accuracy?;
        Some(json!({ "asked": accuracy.asked, "reached": accuracy.reached() }))
    }

    /// Two sentences: the choice, and what it is worth.
    pub(super) fn choice(&self) -> Option<String> {
        let (accuracy, settings) = (self.accuracy?, &self.run.settings);
        let verdict = match accuracy.reached() {
            _ if accuracy.errors.is_empty() => {
                "Too few meshes finished to estimate an error".into()
            }
            f64::INFINITY => "An output with no error does not converge".into(),
            reached => format!(
                "On every row, each output's estimated error is within {} of its largest size",
                rounded(reached, 2)
            ),
        };
        Some(format!(
            "--accuracy {:e} {} {} and --rtol {:e}.\n{verdict}.",
            accuracy.asked,
            if self.reason().is_none() { "chose" } else { "was not reached. This run has" },
            counted(settings.elements as u64, "element"),
            settings.rtol
        ))
    }
}
