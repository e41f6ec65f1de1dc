//! Collects the errors and warnings of one load, so that all are reported together.

use crate::diagnostic::{Diagnostic, Error, Severity};
use crate::syntax::MAX_ERRORS;

#[derive(Clone, Debug, Default)]
pub(crate) struct Problems {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    possible_causes: Vec<Diagnostic>,
}

impl Problems {
    /// Keeps the first of several that say the same of one place, as each use of a `let` may.
    pub fn add(&mut self, problem: Diagnostic) {
        let list = match problem.severity {
            Severity::Error => &mut self.errors,
            Severity::Warning => &mut self.warnings,
        };
        let is_repeat = |known: &Diagnostic| {
            known.message == problem.message && place(known) == place(&problem)
        };
        if list.len() < MAX_ERRORS && !list.iter().any(is_repeat) {
            list.push(problem);
        }
    }

    /// Keeps a warning that is worth giving only after errors.
    pub fn add_possible_cause(&mut self, warning: Diagnostic) {
        self.possible_causes.push(warning);
    }

    /// The value, or `None` with the error kept.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|problem| self.add(problem)).ok()
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// Whether further errors would be dropped, and so are not worth looking for.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= MAX_ERRORS
    }

    pub fn into_warnings(self) -> Vec<Diagnostic> {
        in_reading_order(self.warnings)
    }

    pub fn into_error(self) -> Error {
        let note = self.is_full().then(|| {
            Diagnostic::warning(format!("stopped after {MAX_ERRORS} errors: there may be more"))
        });
        let lists = [self.errors, self.warnings, self.possible_causes]
            .into_iter()
            .flat_map(in_reading_order);
        Error { diagnostics: lists.chain(note).collect() }
    }
}

fn place(problem: &Diagnostic) -> Option<(&str, usize)> {
    problem.labels.first().map(|(span, _)| (span.source.name.as_str(), span.range.start))
}

fn in_reading_order(mut problems: Vec<Diagnostic>) -> Vec<Diagnostic> {
    problems.sort_by(|a, b| place(a).cmp(&place(b)));
    problems
}
