//! A model's partial differential equations, term by term, and then its set-up.

use serde_json::{Map, Value, json};

use super::setup;
use super::writer::{Part, PlainWriter, Writer};
use crate::diagnostic::Result;
use crate::model::{FieldKind, Model, Motion, TermKind};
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

/// The velocity's symbol, if the tissue moves.
fn velocity(model: &Model) -> Option<Expr> {
    match model.motion {
        Motion::Still => None,
        Motion::Balance { field, .. } | Motion::Prescribed { field, .. } => {
            Some(model.fields[field].symbol)
        }
    }
}

fn equation(writer: &mut Writer, model: &Model, index: usize) -> Equation {
    let (field, notation) = (&model.fields[index], writer.notation);
    let mut parts = terms(writer.graph(), model, index);
    let density = match (field.kind, model.motion) {
        (FieldKind::Velocity, Motion::Prescribed { value, .. }) => {
            return writer.equation(notation.name(&field.name), value, "");
        }
        (FieldKind::Velocity, Motion::Balance { inertia: Expr::ZERO, .. }) => {
            return writer.sum(notation.decimal("0"), parts);
        }
        (FieldKind::Velocity, Motion::Balance { inertia, .. }) => {
            writer.graph().mul(inertia, field.symbol)
        }
        _ => field.symbol,
    };
    let mut left = notation.partial("t", &writer.inline(density), density != field.symbol);
    if let Some(velocity) = velocity(model) {
        let graph = writer.graph();
        let carried = match (field.kind, model.motion) {
            (FieldKind::Velocity, Motion::Balance { inertia, .. }) => {
                let two = graph.integer(2);
                let square = graph.pow(velocity, two);
                graph.mul(inertia, square)
            }
            (FieldKind::Species, _) => graph.mul(density, velocity),
            _ => graph.mul(velocity, field.gradient),
        };
        let carried = writer.inline(carried);
        left += &notation.operator("+");
        left += &match field.kind {
            FieldKind::Species | FieldKind::Velocity => notation.partial("x", &carried, true),
            FieldKind::State | FieldKind::Displacement => carried,
        };
        if field.kind == FieldKind::Displacement {
            parts.push(Part::new(velocity, ""));
        }
    }
    writer.sum(left, parts)
}

/// The right side of a field's equation: fluxes or stresses first, then sources.
fn terms<'a>(graph: &mut Graph, model: &'a Model, index: usize) -> Vec<Part<'a>> {
    let is_velocity = model.fields[index].kind == FieldKind::Velocity;
    let part = |term: &'a crate::model::Term| {
        let whole = Part::new(term.value, &term.name);
        match &term.kind {
            TermKind::Flux { field } if *field == index => {
                Some(Part { is_subtracted: true, is_divergence: true, ..whole })
            }
            TermKind::Stress if is_velocity => Some(Part { is_divergence: true, ..whole }),
            TermKind::Force if is_velocity => Some(whole),
            TermKind::Rate { field } if *field == index => Some(whole),
            TermKind::Reaction { changes } => {
                let net = graph.sum(changes.iter().filter(|c| c.0 == index).map(|c| c.1));
                let (is_subtracted, count) = graph.without_sign(net);
                Some(Part { value: graph.mul(count, term.value), is_subtracted, ..whole })
            }
            _ => None,
        }
    };
    let mut parts: Vec<Part> = model.terms.iter().filter_map(part).collect();
    parts.retain(|part| part.value != Expr::ZERO);
    parts.sort_by_key(|part| !part.is_divergence);
    parts
}

pub(crate) fn json(model: &Model) -> Result<Value> {
    let mut writer = PlainWriter::new(model, model.graph.clone())?;
    let mut equations = Map::new();
    for (index, field) in model.fields.iter().enumerate() {
        let flux = model.total_flux(&mut writer.graph, index);
        let source = model.total_source(&mut writer.graph, index);
        let (kind, formulas) = match (field.kind, model.motion) {
            (FieldKind::Species, _) => ("species", vec![("flux", flux), ("source", source)]),
            (FieldKind::State, _) => ("state", vec![("source", source)]),
            (FieldKind::Velocity, Motion::Prescribed { value, .. }) => {
                ("velocity", vec![("value", value)])
            }
            (FieldKind::Velocity, Motion::Balance { inertia, .. }) => {
                ("velocity", vec![("inertia", inertia), ("stress", flux), ("source", source)])
            }
            _ => ("displacement", vec![]),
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
