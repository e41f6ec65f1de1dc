//! The rest of a model's statement: its domain, initial and boundary conditions, events and outputs.

use super::operators::call;
use super::writer::Writer;
use crate::mesh::WHOLE_EDGE;
use crate::model::{
    Action, BoundaryKind, End, Event, Field, FieldKind, Geometry, Model, Motion, Plane, Region,
    Trigger,
};
use crate::report::document::{Document, Equation};
use crate::symbolic::Expr;

/// Where the model is, as the end of a sentence.
fn domain(document: &Document, writer: &mut Writer, model: &Model) -> String {
    let [x, y] = ["x", "y"].map(|name| document.math(&writer.notation.name(name)));
    let mut ends = |ends: [Expr; 2]| ends.map(|end| document.math(&writer.inline(end)));
    let [left, right] = ends(model.domain);
    let Some(plane) = &model.plane else {
        let joined = if model.periodic { ", with its ends joined" } else { "" };
        let domain = match model.geometry {
            Geometry::Line | Geometry::Plane => "on the domain".into(),
            Geometry::Radial => format!("in a disc, with the radius {x}"),
            Geometry::Spherical => format!("in a ball, with the radius {x}"),
        };
        return format!("{domain} from {left} to {right}{joined}");
    };
    let [bottom, top] = ends(plane.heights);
    let joined = if model.periodic { ", and opposite sides joined" } else { "" };
    match &plane.region {
        Region::Rectangle => format!(
            "in the rectangle with {x} from {left} to {right} and {y} from {bottom} to {top}{joined}"
        ),
        Region::Disc => format!("in the disc of radius {right} round the origin"),
        Region::Meshed(mesh) => format!("on a mesh of {} triangles", mesh.triangles.len()),
    }
}

/// The conditions on the sides of the plane. Sides that have the same share a title.
fn sides(
    document: &Document,
    writer: &mut Writer,
    model: &Model,
    plane: &Plane,
) -> Vec<(String, Vec<Equation>)> {
    let mut groups: Vec<(Vec<&str>, bool, Vec<Equation>)> = Vec::new();
    for (at, side) in plane.sides.iter().enumerate() {
        let (own, slides) =
            (conditions(writer, model, at), side.slides && model.velocity().is_some());
        match groups.iter_mut().find(|group| (group.1, &group.2) == (slides, &own)) {
            Some(group) => group.0.push(&side.name),
            None => groups.push((vec![&side.name], slides, own)),
        }
    }
    let is_whole = groups.len() == 1;
    let titled = |(names, slides, equations): (Vec<&str>, bool, Vec<Equation>)| {
        let names = names.iter().map(|&name| if name == WHOLE_EDGE { "the rest" } else { name });
        let place = match is_whole {
            true => "On the whole boundary".into(),
            false => format!("On the boundary ({})", names.collect::<Vec<_>>().join(", ")),
        };
        let mirror = if slides { ", a mirror along which tissue slides freely" } else { "" };
        let end = if equations.is_empty() { '.' } else { ':' };
        (slides || !equations.is_empty())
            .then(|| (document.prose(&format!("{place}{mirror}{end}")), equations))
    };
    groups.into_iter().filter_map(titled).collect()
}

pub(super) fn write(document: &mut Document, writer: &mut Writer, model: &Model) {
    let domain = domain(document, writer, model);
    document.line(&format!("At the start, {domain}:"));
    let initial = model.fields.iter().filter(|field| starts_freely(model, field));
    let initial = initial.map(|field| {
        let note = if field.steady { "a guess" } else { "" };
        writer.equation(writer.notation.name(&field.name), field.initial, note)
    });
    document.equations(&initial.collect::<Vec<_>>());
    if let Some(near) = model.equilibria.first().filter(|_| !model.found_values.is_empty()) {
        let names = model.found_values.iter().map(|found| document.math(&writer.inline(found.1)));
        let (names, at) = (names.collect::<Vec<_>>().join(", "), document.prose(&near.name));
        document.wrapped(&format!("The equilibrium {at}, found numerically, gives {names}."));
    }

    if let Some(plane) = &model.plane {
        for (title, equations) in sides(document, writer, model, plane) {
            document.line(&title);
            if !equations.is_empty() {
                document.equations(&equations);
            }
        }
    } else if !model.periodic {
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
        let end = match model.plane {
            Some(_) => model.condition(writer.graph(), index, side),
            None => equation.ends[side],
        };
        let has_flux = [equation.flux, equation.flux_y] != [Expr::ZERO; 2]
            && field.kind != FieldKind::Velocity;
        let (kind, value) = match (&field.boundary[side], end) {
            (Some(written), _) => (written.kind, written.value),
            (None, Some(End::Held(value))) => (BoundaryKind::Held, value),
            (None, None) if has_flux => (BoundaryKind::Outflux, Expr::ZERO),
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
        model
            .speeds
            .get(side)
            .copied()
            .flatten()
            .map(|speed| writer.equation(notation.words("speed"), speed, "")),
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
