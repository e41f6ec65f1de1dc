//! What the language can state and the solver cannot run.

use crate::diagnostic::Diagnostic;
use crate::model::Model;

/// The refusal of the first such feature that the model uses.
pub(super) fn unsupported(model: &Model) -> Option<Diagnostic> {
    let features = [(model.fields.is_empty(), "a model with no fields")];
    let (_, feature) = features.into_iter().find(|feature| feature.0)?;
    Some(Diagnostic::error(format!("the solver cannot run {feature}")))
}
