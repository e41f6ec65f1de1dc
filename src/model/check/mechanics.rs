//! Works out how the tissue moves, and checks that its stresses and forces can act.

use std::sync::Arc;

use super::expression::{shaped_value_using, value_using};
use super::mismatch::require;
use super::scope::{Meaning, Scope};
use super::shapes::{components, divergence};
use super::value::{Unit, Uses};
use crate::diagnostic::{Diagnostic, Span, abridged};
use crate::model::{FieldKind, Motion};
use crate::symbolic::Expr;
use crate::syntax::{Definition, FieldRole, Formula, Name, Shape, TermRole};

/// The unit that all stresses share, and a label for what first gave it.
pub(crate) struct StressUnit {
    pub unit: Unit,
    pub reason: Option<(Span, String)>,
}

pub(crate) fn motion(scope: &mut Scope) -> (Motion, StressUnit) {
    let declarations = Arc::clone(&scope.declarations);
    let (mut motion, mut stress) = (Motion::Still, StressUnit { unit: Unit::Any, reason: None });
    let (mut velocity, mut displacement) = (None, None);
    for (index, entry) in declarations.entries.iter().enumerate() {
        let (Definition::Field { role, .. }, &Meaning::Field(field)) =
            (&entry.definition, &scope.meanings[index])
        else {
            continue;
        };
        let speed = scope.field_units[field].clone();
        match role {
            FieldRole::Velocity { inertia } => {
                at_most_one(scope, "velocity", &mut velocity, &entry.name);
                let value = inertia.as_ref().and_then(|formula| {
                    let value = value_using(scope, formula, Uses::PARAMETER, "the inertia")?;
                    if let Unit::Known(_) = value.unit {
                        stress.unit = value.unit.times(&speed, 2);
                        let label = format!("the inertia is {}", scope.describe(&value.unit));
                        stress.reason = Some((formula.span(), label));
                    }
                    Some(value.expr)
                });
                motion = Motion::Balance { field, inertia: value.unwrap_or(Expr::ZERO) };
            }
            FieldRole::PrescribedVelocity(formula) => {
                at_most_one(scope, "velocity", &mut velocity, &entry.name);
                let value = given_velocity(scope, field, formula);
                motion = Motion::Prescribed { field, value: value.unwrap_or(Expr::ZERO) };
            }
            FieldRole::Displacement => {
                at_most_one(scope, "displacement", &mut displacement, &entry.name);
            }
            _ => {}
        }
    }
    if let (Some(name), None) = (displacement, velocity)
        && !declarations.unread_words.contains("velocity")
    {
        let error = Diagnostic::error("a displacement needs a velocity");
        scope.report(error.at(&name.span, "nothing moves this").with_help("add `velocity v`"));
    }
    check_stresses(scope, motion, &mut stress);
    (motion, stress)
}

fn given_velocity(scope: &mut Scope, field: usize, formula: &Formula) -> Option<Expr> {
    const WHAT: &str = "a prescribed velocity";
    let value = shaped_value_using(scope, formula, Uses::DRIVING, WHAT)?;
    require(scope, formula, &value.unit, &scope.field_units[field].clone(), WHAT, None);
    let parts = components(scope, formula, &value, Shape::Vector, WHAT)?;
    let along = parts[0];
    scope.given_y = parts.get(1).copied().unwrap_or(Expr::ZERO);
    scope.velocity_uses_fields = value.uses.any_of(Uses::FIELD | Uses::MIXED | Uses::MEASURE);
    let (mentioned, own) = (scope.mentioned_by(parts), &scope.fields[field]);
    let mut used = mentioned.iter().filter_map(|symbol| scope.field_by_symbol.get(symbol));
    if used.any(|&other| scope.fields[other].kind == FieldKind::Velocity) {
        let error = Diagnostic::error(format!(
            "the velocity `{}` is given in terms of itself",
            abridged(own.span.text())
        ));
        let help = "to solve for it, leave out `= ...` and write its balance as `stress` and `force` terms";
        return scope.refuse(error.at(&formula.span(), "this uses it").with_help(help));
    }
    Some(along)
}

/// The divergence of the velocity.
pub(crate) fn stretching(scope: &mut Scope, motion: Motion) -> Expr {
    let (Motion::Balance { field, .. } | Motion::Prescribed { field, .. }) = motion else {
        return Expr::ZERO;
    };
    if scope.geometry.axes() == 2 {
        return scope.graph.add(scope.fields[field].gradient, scope.fields[field + 1].gradient_y);
    }
    divergence(scope, scope.fields[field].symbol, scope.fields[field].gradient)
}

fn at_most_one<'a>(scope: &mut Scope, noun: &str, first: &mut Option<&'a Name>, name: &'a Name) {
    if let Some(first) = first.replace(name) {
        let error = Diagnostic::error(format!("a model has at most one {noun}"));
        scope.report(error.at(&name.span, "this is a second").at(&first.span, "the first"));
    }
}

/// The field whose force balance `what` takes part in.
pub(super) fn balanced_field(
    scope: &mut Scope,
    motion: Motion,
    what: &str,
    span: &Span,
) -> Option<usize> {
    let error = |reason: &str| {
        Diagnostic::error(format!("{what} has nothing to act on: {reason}")).at(span, "here")
    };
    match motion {
        Motion::Balance { field, .. } => Some(field),
        Motion::Still if scope.declarations.unread_words.contains("velocity") => None,
        Motion::Still => {
            scope.refuse(error("the model has no velocity").with_help("add `velocity v`"))
        }
        Motion::Prescribed { field, .. } => scope.refuse(
            error("the velocity is prescribed, so no forces are balanced")
                .at(&scope.fields[field].span, "prescribed here")
                .with_help("remove it, or declare the velocity without `= ...`"),
        ),
    }
}

fn check_stresses(scope: &mut Scope, motion: Motion, stress: &mut StressUnit) {
    let declarations = Arc::clone(&scope.declarations);
    for (index, entry) in declarations.entries.iter().enumerate() {
        let (noun, per_length, formula) = match &entry.definition {
            Definition::Term { role: TermRole::Stress, value } => ("stress", Unit::Plain, value),
            Definition::Term { role: TermRole::Force, value } => {
                ("force", scope.x.unit.clone(), value)
            }
            _ => continue,
        };
        let what = format!("the {noun} `{}`", abridged(&entry.name.text));
        balanced_field(scope, motion, &what, &entry.name.span);
        let Some(value) = scope.value_of(index) else { continue };
        let wanted = stress.unit.times(&per_length, -1);
        require(scope, formula, &value.unit, &wanted, &what, stress.reason.clone());
        if let (Unit::Any, Unit::Known(_)) = (&stress.unit, &value.unit) {
            let label = format!("{what} is {}", scope.describe(&value.unit));
            let reason = Some((entry.name.span.clone(), label));
            *stress = StressUnit { unit: value.unit.times(&per_length, 1), reason };
        }
    }
}
