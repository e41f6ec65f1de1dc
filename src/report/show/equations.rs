//! A model's partial differential equations, term by term, and then its set-up.

use serde_json::{Map, Value, json};

use super::operators::{self, Operand, bracketed, call};
use super::setup;
use super::writer::{Outer, Part, PlainWriter, Writer};
use crate::diagnostic::Result;
use crate::model::{Field, FieldKind, Model, Role, Term, TermKind};
use crate::report::document::{Document, Equation};
use crate::symbolic::{Expr, Graph};
use crate::syntax::Shape;

pub(crate) fn write(document: &mut Document, model: &Model) {
    let whole = model.in_vector_form();
    let divergence = if whole.is_some() { Outer::Divergence } else { Outer::Partial };
    let model = whole.as_ref().unwrap_or(model);
    let mut writer = Writer::new(model, model.graph.clone(), document.notation);
    writer.spell_calls(model);
    let equations =
        (0..model.fields.len()).map(|field| equation(&mut writer, model, field, divergence));
    document.equations(&equations.collect::<Vec<_>>());
    setup::write(document, &mut writer, model);
    writer.define_names(document);
}

fn equation(writer: &mut Writer, model: &Model, index: usize, divergence: Outer) -> Equation {
    let (field, notation) = (&model.fields[index], writer.notation);
    let mut parts = terms(writer.graph(), model, index, divergence);
    let Some(governing) = model.equation(writer.graph(), index) else {
        return writer.equation(notation.name(&field.name), prescribed(model, index), "");
    };
    let is_total = field.kind == FieldKind::Species;
    for part in parts.iter_mut().filter(|_| field.mixed) {
        part.under = Some(Outer::Function(if is_total { "integral" } else { "mean" }));
    }
    if governing.mass == Expr::ZERO {
        return writer.sum(notation.decimal("0"), parts);
    }
    if field.mixed && is_total {
        let total = call(notation, "integral", &[notation.name(&field.name)]);
        return writer.sum(notation.partial("t", &total, true), parts);
    }
    let density = writer.graph().mul(governing.mass, field.symbol);
    let mut left = notation.partial("t", &writer.inline(density), density != field.symbol);
    if let Some(velocity) = model.velocity().filter(|_| !field.mixed) {
        // Carrying and dilution together are one divergence.
        let diluted = (governing.dilution != Expr::ZERO).then_some(governing.mass);
        left += &notation.operator("+");
        left += &match divergence {
            Outer::Divergence => carried_in_space(writer, [field, velocity], diluted),
            _ => carried_along_x(writer, [field, velocity], diluted),
        };
    }
    if field.kind == FieldKind::Displacement {
        parts.push(Part::new(governing.source, ""));
    }
    writer.sum(left, parts)
}

/// What the tissue's motion adds to the left side. `mass` is given if the field is a density.
fn carried_along_x(
    writer: &mut Writer,
    [field, velocity]: [&Field; 2],
    mass: Option<Expr>,
) -> String {
    let graph = writer.graph();
    let Some(mass) = mass else {
        let carried = graph.mul(velocity.symbol, field.gradient);
        return writer.inline(carried);
    };
    let carried = if field.symbol == velocity.symbol {
        let two = graph.integer(2);
        graph.pow(velocity.symbol, two)
    } else {
        graph.mul(field.symbol, velocity.symbol)
    };
    let carried = graph.mul(mass, carried);
    let carried = writer.inline(carried);
    writer.notation.partial("x", &carried, true)
}

fn carried_in_space(
    writer: &mut Writer,
    [field, velocity]: [&Field; 2],
    mass: Option<Expr>,
) -> String {
    let notation = writer.notation;
    let [name, v] = [field, velocity].map(|field| notation.name(&field.name));
    let Some(mass) = mass else {
        let along = format!("{v}{}{}", operators::dot(notation), operators::nabla(notation));
        return bracketed(notation, &along) + &name;
    };
    let is_momentum = field.symbol == velocity.symbol;
    let factor = if is_momentum { mass } else { field.symbol };
    let carried = writer.graph().mul(factor, velocity.symbol);
    let mut text = writer.inline(carried);
    if is_momentum {
        text += &format!("{}{v}", operators::outer(notation));
    }
    operators::divergence(notation, &Operand { text, is_single: false })
}

/// The value of a field that has no equation.
fn prescribed(model: &Model, field: usize) -> Expr {
    model.given_velocity().map_or(Expr::ZERO, |parts| parts[model.axis_of(field)])
}

/// The right side of a field's equation: fluxes or stresses first, then sources.
fn terms<'a>(
    graph: &mut Graph,
    model: &'a Model,
    index: usize,
    divergence: Outer,
) -> Vec<Part<'a>> {
    let part = |(term, role): (&'a Term, Role)| {
        let whole = Part::new(term.value, &term.name);
        match role {
            Role::Flux => Part { is_subtracted: true, under: Some(divergence), ..whole },
            Role::Stress => Part { under: Some(divergence), ..whole },
            Role::Source(coefficient) => {
                let (is_subtracted, count) = graph.without_sign(coefficient);
                Part { value: graph.mul(count, term.value), is_subtracted, ..whole }
            }
        }
    };
    let mut parts: Vec<Part> = model.terms_of(index).map(part).collect();
    parts.retain(|part| part.value != Expr::ZERO);
    parts.sort_by_key(|part| part.under.is_none());
    parts
}

pub(crate) fn json(model: &Model) -> Result<Value> {
    let mut writer = PlainWriter::new(model, model.graph.clone())?;
    let mut equations = Map::new();
    for (index, field) in model.fields.iter().enumerate() {
        let graph = &mut writer.graph;
        let (kind, formulas) = match (field.kind, model.equation(graph, index)) {
            (_, None) => ("velocity", vec![("value", prescribed(model, index))]),
            (FieldKind::Species, Some(e)) => {
                let mut all = vec![("flux", e.flux), ("source", e.source)];
                all.extend(model.plane.is_some().then_some(("flux_y", e.flux_y)));
                ("species", all)
            }
            (FieldKind::State, Some(e)) => ("state", vec![("source", e.source)]),
            (FieldKind::Velocity, Some(e)) => {
                let mut all =
                    vec![("inertia", e.mass), ("stress", e.stress(graph)), ("source", e.source)];
                all.extend(
                    model.geometry.is_round().then(|| ("hoop_stress", graph.neg(e.hoop_flux))),
                );
                all.extend(model.plane.is_some().then(|| ("stress_y", graph.neg(e.flux_y))));
                ("velocity", all)
            }
            (FieldKind::Displacement, _) => ("displacement", vec![]),
        };
        let mut entry = json!({"kind": kind, "unit": field.unit});
        for (key, formula) in formulas {
            entry[key] = json!(writer.text(formula)?);
        }
        for (word, holds) in [("steady", field.steady), ("mixed", field.mixed)] {
            if holds {
                entry[word] = json!(true);
            }
        }
        equations.insert(field.name.clone(), entry);
    }
    let terms = model.terms.iter().flat_map(|term| components(model, term));
    let terms: Value =
        terms.map(|(name, value)| Ok((name, writer.text(value)?))).collect::<Result<_>>()?;
    let geometry = model.geometry.name();
    Ok(json!({"model": model.name, "geometry": geometry, "equations": equations, "terms": terms}))
}

/// The formula of a term, or of each component that it has, by name.
fn components(model: &Model, term: &Term) -> Vec<(String, Expr)> {
    let row = ["x", "y"][term.axis];
    let suffixes = match term.kind {
        _ if model.plane.is_none() => Vec::new(),
        TermKind::Flux { .. } => vec!["x".into(), "y".into()],
        TermKind::Stress => vec![format!("{row}x"), format!("{row}y")],
        TermKind::Force => vec![row.into()],
        _ => Vec::new(),
    };
    if !suffixes.is_empty() {
        let names = suffixes.iter().map(|suffix| format!("{}_{suffix}", term.name));
        return names.zip([term.value, term.value_y]).collect();
    }
    let shape = match term.kind {
        TermKind::Rate { field } => model.fields[field].shape,
        TermKind::Stress => Shape::Tensor,
        _ => Shape::Number,
    };
    let suffixes = model.geometry.components(shape).iter().map(|component| component.suffix);
    let suffixes = suffixes.filter(|suffix| match term.kind {
        TermKind::Rate { field } => model.fields[field].name.ends_with(suffix),
        _ => true,
    });
    suffixes.map(|suffix| format!("{}{suffix}", term.name)).zip([term.value, term.hoop]).collect()
}
