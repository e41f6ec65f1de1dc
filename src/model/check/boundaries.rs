//! Checks the boundary conditions, and gives each to its field.

use std::sync::Arc;

use super::expression::value_using;
use super::lints::warn_of_plain_field_value;
use super::mechanics::{StressUnit, balanced_field};
use super::mismatch::require;
use super::scope::Scope;
use super::setup::is_free;
use super::value::Uses;
use crate::diagnostic::{Diagnostic, Span, abridged};
use crate::model::{Boundary, BoundaryKind, FieldKind, Motion};
use crate::symbolic::Expr;
use crate::syntax::{Assignment, Condition, Name};

fn span_of(assignment: &Assignment) -> Span {
    let mut span = assignment.value.span();
    span.range.start = assignment.field.span.range.start;
    span
}

pub(crate) fn set_boundaries(scope: &mut Scope, motion: Motion, stress: &StressUnit) {
    for condition in &Arc::clone(&scope.declarations).conditions {
        if let Some((field, kind, value)) = checked(scope, condition, motion, stress) {
            let mut span = span_of(&condition.assignment);
            if condition.is_outflux {
                let before = &span.source.text[..span.range.start];
                span.range.start = before.rfind("outflux").unwrap_or(span.range.start);
            }
            scope.fields[field].boundary[condition.end] = Some(Boundary { kind, value, span });
        }
    }
}

fn checked(
    scope: &mut Scope,
    Condition { is_outflux, assignment, .. }: &Condition,
    motion: Motion,
    stress: &StressUnit,
) -> Option<(usize, BoundaryKind, Expr)> {
    let Assignment { field: name, value: formula } = assignment;
    let is_field = scope.field_index(&name.text).is_some();
    let text = abridged(&name.text);
    let (field, kind, what, wanted, reason) = if text == "traction" && !is_field && !is_outflux {
        let field = balanced_field(scope, motion, "the traction", &name.span)?;
        let what = "the traction".to_owned();
        (field, BoundaryKind::Traction, what, stress.unit.clone(), stress.reason.clone())
    } else {
        let field = scope.field_named(name)?;
        takes_condition(scope, field, name, *is_outflux)?;
        is_free(scope, motion, field, name).then_some(())?;
        let (unit, label) = (&scope.field_units[field], scope.field_label(field));
        if *is_outflux {
            let unit = unit.times(&scope.x.unit, 1).times(&scope.t.unit, -1);
            (field, BoundaryKind::Outflux, format!("the outflux of `{text}`"), unit, label)
        } else {
            let what = format!("the boundary value of `{text}`");
            (field, BoundaryKind::Held, what, unit.clone(), label)
        }
    };
    let value = value_using(scope, formula, Uses::LOCAL, &what)?;
    require(scope, formula, &value.unit, &wanted, &what, reason);
    if kind == BoundaryKind::Held {
        warn_of_plain_field_value(scope, assignment, &value.unit);
    }
    Some((field, kind, value.expr))
}

fn takes_condition(scope: &mut Scope, field: usize, name: &Name, is_outflux: bool) -> Option<()> {
    let text = abridged(&name.text);
    let (reason, help) = match scope.fields[field].kind {
        FieldKind::State => (
            "a state has no flux, so its value at an end follows from its rates alone",
            format!("leave the condition out, or make `{text}` a `species` with a flux"),
        ),
        FieldKind::Displacement => (
            "the displacement follows from the velocity",
            "hold the velocity instead: an end where it is 0 stays in place".into(),
        ),
        FieldKind::Velocity if is_outflux => (
            "only a species has an outflux",
            format!("hold it with `{text} = ...`, or free the end with `traction = ...`"),
        ),
        _ => return Some(()),
    };
    let message = format!("`{text}` cannot take this boundary condition: {reason}");
    let error = Diagnostic::error(message).at(&name.span, "this condition");
    scope.refuse(error.at(&scope.fields[field].span, "declared here").with_help(help))
}
