//! The rest of a model's statement: its domain, initial and boundary conditions, events and outputs.

use super::operators::call;
use super::writer::Writer;
use crate::model::{
    Action, BoundaryKind, End, Event, Field, FieldKind, Geometry, Model, Motion, Trigger,
};
use crate::report::document::{Document, Equation};
use crate::symbolic::Expr;

pub(super) fn write(document: &mut Document, writer: &mut Writer, model: &Model) {
    let [left, right] = model.domain.map(|end| writer.inline(end));
    let (left, right) = (document.math(&left), document.math(&right));
    let joined = if model.periodic { ", with its ends joined" } else { "" };
    let x = document.math(&writer.notation.name("x"));
    let domain = match model.geometry {
        Geometry::Line => "on the domain".into(),
        Geometry::Radial => format!("in a disc, with the radius {x}"),
        Geometry::Spherical => format!("in a ball, with the radius {x}"),
    };
    document.line(&format!("At the start, {domain} from {left} to {right}{joined}:"));
    let initial = model.fields.iter().filter(|field| starts_freely(model, field));
    let initial = initial.map(|field| {
        let note = if field.steady { "a guess" } else { "" };
        writer.equation(writer.notation.name(&field.name), field.initial, note)
    });
    document.equations(&initial.collect::<Vec<_>>());

    if !model.periodic {
        let [left, right] = [0, 1].map(|side| conditions(writer, model, side));
        let sides = match left == right {
            _ if model.has_centre => vec![("At the edge:", right)],
            true => vec![("At both ends:", left)],
            false => vec![("At the left end:", left), ("At the right end:", right)],
        };
        for (title, equations) in sides.iter().filter(|side| !side.1.is_empty()) {
            document.paragraph(title);
            document.equations(equations);
        }
    }
    model.events.iter().for_each(|event| write_event(document, writer, model, event));
    if !model.outputs.is_empty() {
        document.paragraph("Outputs:");
        let outputs = model
            .outputs
            .iter()
            .map(|output| writer.equation(writer.notation.name(&output.name), output.value, ""));
        document.equations(&outputs.collect::<Vec<_>>());
    }
}

/// A velocity that is prescribed, or has no inertia, follows from its equation at t = 0 too.
fn starts_freely(model: &Model, field: &Field) -> bool {
    field.kind != FieldKind::Velocity
        || matches!(model.motion, Motion::Balance { inertia, .. } if inertia != Expr::ZERO)
}

/// The conditions at one end, with those that hold when the model says nothing.
fn conditions(writer: &mut Writer, model: &Model, side: usize) -> Vec<Equation> {
    let (notation, mut equations) = (writer.notation, Vec::new());
    for (index, field) in model.fields.iter().enumerate() {
        let Some(equation) = model.equation(writer.graph(), index) else { continue };
        let (kind, value) = match (&field.boundary[side], equation.ends[side]) {
            (Some(written), _) => (written.kind, written.value),
            (None, Some(End::Held(value))) => (BoundaryKind::Held, value),
            (None, None) if equation.flux != Expr::ZERO => (BoundaryKind::Outflux, Expr::ZERO),
            _ => continue,
        };
        let name = notation.name(&field.name);
        let left = match kind {
            BoundaryKind::Held => name,
            BoundaryKind::Outflux => call(notation, "outflux", &[name]),
            BoundaryKind::Traction => notation.words("traction"),
        };
        equations.push(writer.equation(left, value, ""));
    }
    equations.extend(
        model.speeds[side].map(|speed| writer.equation(notation.words("speed"), speed, "")),
    );
    equations
}

fn write_event(document: &mut Document, writer: &mut Writer, model: &Model, event: &Event) {
    let (notation, mut title) = (writer.notation, document.prose(&format!("Event {}", event.name)));
    let clauses = match event.trigger {
        Trigger::Times { at, every, until } => {
            vec![("at", Some(at)), ("every", every), ("until", until)]
        }
        Trigger::When(condition) => vec![("when", Some(condition))],
    };
    for (word, time) in clauses {
        if let Some(time) = time {
            title += &format!(" {word} {}", document.math(&writer.inline(time)));
        }
    }
    let Action::Assign(assignments) = &event.action else {
        return document.line(&format!("{title}: the run stops."));
    };
    document.line(&format!("{title}:"));
    let jumps = assignments.iter().map(|&(field, value)| {
        let left = notation.words("new ") + &notation.name(&model.fields[field].name);
        writer.equation(left, value, "")
    });
    document.equations(&jumps.collect::<Vec<_>>());
}
