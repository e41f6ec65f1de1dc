//! What the language can state and the solver cannot run.

use crate::diagnostic::Diagnostic;
use crate::model::Model;

/// The refusal of the first such feature that the model uses.
pub(super) fn unsupported(model: &Model) -> Option<Diagnostic> {
    let features = [(model.density.is_some(), "a mesh with a `density`")];
    let (_, feature) = features.into_iter().find(|feature| feature.0)?;
    Some(Diagnostic::error(format!("the solver cannot run {feature}")))
}
