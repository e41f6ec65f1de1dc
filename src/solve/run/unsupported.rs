//! What the language can state and the solver cannot run.

use crate::diagnostic::Diagnostic;
use crate::model::{Action, MeasureKind, Model, Trigger};
use crate::symbolic::Expr;

/// The refusal of the first such feature that the model uses.
pub(super) fn unsupported(model: &Model) -> Option<Diagnostic> {
    let conditions = model.fields.iter().flat_map(|field| field.boundary.iter().flatten());
    let terms = model.terms.iter().map(|term| term.value);
    let driving: Vec<Expr> = terms.chain(conditions.map(|condition| condition.value)).collect();
    let events = || model.events.iter();
    let features = [
        (model.geometry.is_round(), "a round `geometry`"),
        (model.fields.iter().any(|field| field.steady), "a `steady` field"),
        (model.fields.iter().any(|field| field.mixed), "a `mixed` field"),
        (model.velocity_from_fields().is_some(), "a velocity that is given by fields"),
        (!model.measures_in(&driving).is_empty(), "a measure in a term or a condition"),
        (model.measures.iter().any(|m| m.kind == MeasureKind::Extent), "`measure`"),
        (model.speeds.iter().any(Option::is_some), "an end with a `speed`"),
        (events().any(|event| matches!(event.trigger, Trigger::When(_))), "an event with `when`"),
        (events().any(|event| matches!(event.action, Action::Stop)), "an event with `stop`"),
    ];
    let (_, feature) = features.into_iter().find(|feature| feature.0)?;
    Some(Diagnostic::error(format!("the solver cannot run {feature}")))
}
