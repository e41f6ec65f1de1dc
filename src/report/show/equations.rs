//! A model's partial differential equations, term by term, and then its set-up.

use serde_json::{Map, Value, json};

use super::setup;
use super::writer::{Part, PlainWriter, Writer};
use crate::diagnostic::Result;
use crate::model::{FieldKind, Model, Motion, Role, Term};
use crate::report::document::{Document, Equation};
use crate::symbolic::{Expr, Graph};

pub(crate) fn write(document: &mut Document, model: &Model) {
    let mut writer = Writer::new(model, model.graph.clone(), document.notation);
    writer.spell_calls(model);
    let equations = (0..model.fields.len()).map(|field| equation(&mut writer, model, field));
    document.equations(&equations.collect::<Vec<_>>());
    setup::write(document, &mut writer, model);
    writer.define_names(document);
}

fn equation(writer: &mut Writer, model: &Model, index: usize) -> Equation {
    let (field, notation) = (&model.fields[index], writer.notation);
    let mut parts = terms(writer.graph(), model, index);
    let Some(governing) = model.equation(writer.graph(), index) else {
        return writer.equation(notation.name(&field.name), prescribed(model), "");
    };
    if governing.mass == Expr::ZERO {
        return writer.sum(notation.decimal("0"), parts);
    }
    let density = writer.graph().mul(governing.mass, field.symbol);
    let mut left = notation.partial("t", &writer.inline(density), density != field.symbol);
    if let Some(velocity) = model.velocity() {
        // Carrying and dilution together are one divergence.
        let is_diluted = governing.dilution != Expr::ZERO;
        let graph = writer.graph();
        let carried = if !is_diluted {
            graph.mul(velocity.symbol, field.gradient)
        } else if field.symbol == velocity.symbol {
            let two = graph.integer(2);
            let square = graph.pow(velocity.symbol, two);
            graph.mul(governing.mass, square)
        } else {
            graph.mul(density, velocity.symbol)
        };
        let carried = writer.inline(carried);
        left += &notation.operator("+");
        left += &if is_diluted { notation.partial("x", &carried, true) } else { carried };
    }
    if field.kind == FieldKind::Displacement {
        parts.push(Part::new(governing.source, ""));
    }
    writer.sum(left, parts)
}

/// The value of the one field that has no equation.
fn prescribed(model: &Model) -> Expr {
    match model.motion {
        Motion::Prescribed { value, .. } => value,
        _ => Expr::ZERO,
    }
}

/// The right side of a field's equation: fluxes or stresses first, then sources.
fn terms<'a>(graph: &mut Graph, model: &'a Model, index: usize) -> Vec<Part<'a>> {
    let part = |(term, role): (&'a Term, Role)| {
        let whole = Part::new(term.value, &term.name);
        match role {
            Role::Flux => Part { is_subtracted: true, is_divergence: true, ..whole },
            Role::Stress => Part { is_divergence: true, ..whole },
            Role::Source(coefficient) => {
                let (is_subtracted, count) = graph.without_sign(coefficient);
                Part { value: graph.mul(count, term.value), is_subtracted, ..whole }
            }
        }
    };
    let mut parts: Vec<Part> = model.terms_of(index).map(part).collect();
    parts.retain(|part| part.value != Expr::ZERO);
    parts.sort_by_key(|part| !part.is_divergence);
    parts
}

pub(crate) fn json(model: &Model) -> Result<Value> {
    let mut writer = PlainWriter::new(model, model.graph.clone())?;
    let mut equations = Map::new();
    for (index, field) in model.fields.iter().enumerate() {
        let graph = &mut writer.graph;
        let (kind, formulas) = match (field.kind, model.equation(graph, index)) {
            (_, None) => ("velocity", vec![("value", prescribed(model))]),
            (FieldKind::Species, Some(e)) => {
                ("species", vec![("flux", e.flux), ("source", e.source)])
            }
            (FieldKind::State, Some(e)) => ("state", vec![("source", e.source)]),
            (FieldKind::Velocity, Some(e)) => (
                "velocity",
                vec![("inertia", e.mass), ("stress", e.stress(graph)), ("source", e.source)],
            ),
            (FieldKind::Displacement, _) => ("displacement", vec![]),
        };
        let mut entry = json!({"kind": kind, "unit": field.unit});
        for (key, formula) in formulas {
            entry[key] = json!(writer.text(formula)?);
        }
        equations.insert(field.name.clone(), entry);
    }
    let terms = model.terms.iter().map(|term| Ok((&term.name, writer.text(term.value)?)));
    let terms: Value = terms.collect::<Result<_>>()?;
    Ok(json!({"model": model.name, "equations": equations, "terms": terms}))
}
