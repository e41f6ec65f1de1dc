//! Checks the boundary conditions, and gives each to its field.

use std::cmp::Ordering;
use std::sync::Arc;

use super::expression::shaped_value_using;
use super::lints::warn_of_plain_field_value;
use super::mechanics::{StressUnit, balanced_field};
use super::mismatch::require;
use super::scope::Scope;
use super::setup::is_free;
use super::shapes::components;
use super::terms::{Written, check_rate};
use super::value::{Uses, Value};
use crate::diagnostic::{Diagnostic, Span, abridged};
use crate::model::{Boundary, BoundaryKind, FieldKind, Geometry, Motion, Plane};
use crate::symbolic::Expr;
use crate::syntax::{Assignment, Condition, Name, Shape};

fn span_of(condition: &Condition) -> Span {
    let mut span = condition.assignment.value.span();
    span.range.start = condition.assignment.field.span.range.start;
    if condition.is_outflux {
        let before = &span.source.text[..span.range.start];
        span.range.start = before.rfind("outflux").unwrap_or(span.range.start);
    }
    span
}

/// Gives each field its conditions, and returns the speed of each end that has one.
pub(crate) fn set_boundaries(
    scope: &mut Scope,
    motion: Motion,
    stress: &StressUnit,
    has_centre: bool,
) -> [Option<Expr>; 2] {
    const SPEED: &str = "the speed of an end";
    let mut speeds = [None; 2];
    for (layer, condition) in &Arc::clone(&scope.declarations).conditions {
        let (end, formula) = (condition.side.end(), &condition.assignment.value);
        if has_centre && end == 0 {
            drop_at_centre(scope, *layer, condition, &span_of(condition));
        } else if is_word(scope, condition, "speed") {
            let wanted = scope.x.unit.times(&scope.t.unit, -1);
            speeds[end] = value_at_end(scope, condition, Shape::Number, SPEED).map(|value| {
                require(scope, formula, &value.unit, &wanted, SPEED, None);
                value.expr
            });
        } else if let Some(checked) = checked(scope, condition, motion, stress) {
            assign(scope, condition, &checked, end);
        }
    }
    speeds
}

/// The first field that a condition acts on, its kind, and a value for each of that field's parts.
type Checked = (usize, BoundaryKind, Value);

fn assign(scope: &mut Scope, condition: &Condition, (first, kind, value): &Checked, side: usize) {
    for (field, &value) in scope.fields[*first..].iter_mut().zip(value.parts()) {
        field.boundary[side] = Some(Boundary { kind: *kind, value, span: span_of(condition) });
    }
}

/// The sides of the plane that a name covers. All of them have the empty one.
fn sides_called(scope: &Scope, plane: &Plane, name: &str) -> Vec<usize> {
    let mut curves = scope.declarations.mesh_file.iter().flat_map(|file| &file.curves);
    let curve = curves.find(|curve| curve.name == name);
    let is_covered = |&side: &usize| match curve {
        _ if name.is_empty() => true,
        Some(curve) => curve.sides.contains(&side),
        None => plane.sides[side].name == name,
    };
    (0..plane.sides.len()).filter(is_covered).collect()
}

/// Gives each field its condition on each side of the plane.
pub(crate) fn set_sides(scope: &mut Scope, plane: &mut Plane, motion: Motion, stress: &StressUnit) {
    let (declarations, count) = (Arc::clone(&scope.declarations), plane.sides.len());
    scope.fields.iter_mut().for_each(|field| field.boundary = vec![None; count]);
    // By field and side, the name that its condition was given under.
    let mut givers = vec![vec![""; count]; scope.fields.len()];
    for (side, condition) in declarations.stated_of_sides() {
        let covered = sides_called(scope, plane, &side.name);
        let Some(condition) = condition else {
            for at in covered {
                plane.sides[at].slides = true;
                for (field, givers) in scope.fields.iter_mut().zip(&givers) {
                    field.boundary[at].take_if(|_| givers[at] != side.name);
                }
            }
            continue;
        };
        if is_word(scope, condition, "speed") {
            let help = "the boundary moves with the tissue: give that a `velocity`";
            scope.require_plane(false, "`speed`", &span_of(condition), help);
        } else if let Some(checked) = checked(scope, condition, motion, stress) {
            for at in covered {
                assign(scope, condition, &checked, at);
                let parts = givers[checked.0..].iter_mut().take(checked.2.parts().len());
                parts.for_each(|givers| givers[at] = &side.name);
            }
        }
    }
    if let Motion::Balance { field, .. } = motion {
        let given = plane.sides.iter_mut().zip(&scope.fields[field].boundary);
        given.for_each(|(side, condition)| side.slides &= condition.is_none());
    }
}

/// Says that a condition at the centre is dropped, unless it came before the geometry.
fn drop_at_centre(scope: &mut Scope, layer: usize, condition: &Condition, span: &Span) {
    const MESSAGE: &str = "the left end is the centre, which takes no condition";
    let Some((own, geometry)) = scope.declarations.geometry_statement.clone() else { return };
    let (problem, label) = match layer.cmp(&own) {
        Ordering::Equal if !condition.side.is_edge => (Diagnostic::error(MESSAGE), "this is one"),
        Ordering::Greater if !condition.side.is_edge => {
            (Diagnostic::warning(MESSAGE), "this is dropped")
        }
        _ => return,
    };
    let problem = problem
        .at(span, label)
        .at(&geometry, "a round domain that starts at 0 has its centre there");
    scope.report(
        problem.with_help("write `boundary edge:` for the outside, or start the domain above 0"),
    );
}

/// Whether a condition sets `traction` or `speed`, rather than a field of that name.
fn is_word(scope: &Scope, condition: &Condition, word: &str) -> bool {
    condition.assignment.field.text == word
        && !condition.is_outflux
        && scope.field_index(word).is_none()
}

/// A condition's value. Off the plane it is a number along x, with `normal` pointing out of its end.
fn value_at_end(
    scope: &mut Scope,
    condition: &Condition,
    shape: Shape,
    what: &str,
) -> Option<Value> {
    let formula = &condition.assignment.value;
    let value = shaped_value_using(scope, formula, Uses::DRIVING | Uses::NORMAL, what)?;
    if scope.geometry == Geometry::Plane {
        if is_word(scope, condition, "traction") && value.shape() == Shape::Number {
            let parts = scope.normal.map(|outward| scope.graph.mul(value.expr, outward));
            return Some(Value::shaped(Shape::Vector, parts.into(), value.unit, value.uses));
        }
        let parts = components(scope, formula, &value, shape, what)?;
        return Some(Value::shaped(shape, parts, value.unit, value.uses));
    }
    let mut expr = components(scope, formula, &value, shape, what)?[0];
    if let Some(outward) = scope.outward {
        let sign = scope.graph.integer([-1, 1][condition.side.end()]);
        expr = scope.graph.substitute(expr, &[(outward, sign)].into_iter().collect());
    }
    Some(Value::number(expr, value.unit, value.uses))
}

fn checked(
    scope: &mut Scope,
    condition: &Condition,
    motion: Motion,
    stress: &StressUnit,
) -> Option<Checked> {
    let Condition { is_outflux, assignment, .. } = condition;
    let Assignment { field: name, value: formula } = assignment;
    if is_word(scope, condition, "traction") {
        let field = balanced_field(scope, motion, "the traction", &name.span)?;
        let shape = if scope.geometry == Geometry::Plane { Shape::Vector } else { Shape::Number };
        let value = value_at_end(scope, condition, shape, "the traction")?;
        require(scope, formula, &value.unit, &stress.unit, "the traction", stress.reason.clone());
        return Some((field, BoundaryKind::Traction, value));
    }
    let (field, text) = (scope.field_named(name)?, abridged(&name.text));
    takes_condition(scope, field, name, *is_outflux)?;
    is_free(scope, motion, field, name).then_some(())?;
    if *is_outflux {
        let what = format!("the outflux of `{text}`");
        let value = value_at_end(scope, condition, Shape::Number, &what)?;
        check_rate(scope, &Written { what, formula, unit: value.unit.clone() }, field, true);
        return Some((field, BoundaryKind::Outflux, value));
    }
    let (what, wanted) =
        (format!("the boundary value of `{text}`"), scope.field_units[field].clone());
    let value = value_at_end(scope, condition, scope.fields[field].shape, &what)?;
    require(scope, formula, &value.unit, &wanted, &what, scope.field_label(field));
    warn_of_plain_field_value(scope, assignment, &value.unit);
    Some((field, BoundaryKind::Held, value))
}

fn takes_condition(scope: &mut Scope, field: usize, name: &Name, is_outflux: bool) -> Option<()> {
    let text = abridged(&name.text);
    let (reason, help) = match scope.fields[field].kind {
        _ if scope.fields[field].mixed => (
            "a mixed field has one value everywhere",
            "write what it gains or loses as a term, such as one with `at_right(...)`".into(),
        ),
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
