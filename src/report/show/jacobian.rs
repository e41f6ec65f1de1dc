//! The derivative of every source, flux and stress by each field and gradient.

use serde_json::{Value, json};

use super::writer::{PlainWriter, Writer};
use crate::diagnostic::Result;
use crate::model::{Field, FieldKind, Model};
use crate::report::document::Document;
use crate::symbolic::{Expr, Graph, Notation};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Source,
    HoopStress,
    Flux,
    Stress,
    /// In the plane, what is carried along y. The two above are then along x.
    FluxY,
    StressY,
    /// Of a velocity that is given by fields.
    Velocity,
}

/// Each source, flux and stress that is not zero, with its field.
fn totals(graph: &mut Graph, model: &Model) -> Vec<(Kind, usize, Expr)> {
    let mut totals = Vec::new();
    for (index, field) in model.fields.iter().enumerate() {
        let Some(equation) = model.equation(graph, index) else {
            let given = model.velocity_from_fields().and(model.given_velocity());
            totals.extend(given.map(|parts| (Kind::Velocity, index, parts[model.axis_of(index)])));
            continue;
        };
        let transport = match field.kind {
            FieldKind::Displacement => continue,
            FieldKind::Velocity => (Kind::Stress, index, equation.stress(graph)),
            _ => (Kind::Flux, index, equation.flux),
        };
        totals.extend([(Kind::Source, index, equation.source), transport]);
        totals.push(match field.kind {
            FieldKind::Velocity => (Kind::StressY, index, graph.neg(equation.flux_y)),
            _ => (Kind::FluxY, index, equation.flux_y),
        });
        totals.push((Kind::HoopStress, index, graph.neg(equation.hoop_flux)));
    }
    totals.retain(|total| total.2 != Expr::ZERO);
    totals
}

/// The derivatives of `total` that are not zero, each with the field, gradient or measure that it is by.
fn derivatives(graph: &mut Graph, model: &Model, total: Expr) -> Vec<(Expr, Expr)> {
    let used = graph.symbols_in(&[total]);
    let variables = (model.fields.iter().map(|field| field.symbol))
        .chain(model.fields.iter().flat_map(Field::gradients))
        .chain(model.measures.iter().map(|measure| measure.symbol))
        .filter(|variable| used.binary_search(variable).is_ok());
    let all = variables.map(|variable| (variable, graph.derivative(total, variable)));
    all.filter(|derivative| derivative.1 != Expr::ZERO).collect()
}

pub(crate) fn write(document: &mut Document, model: &Model) {
    let notation = document.notation;
    let mut writer = Writer::new(model, model.graph.clone(), notation);
    writer.spell_calls(model);
    document.paragraph(
        "Each source, flux and stress, with its derivatives by the fields and their gradients. \
         Those that are zero are left out.",
    );
    for (kind, field, total) in totals(writer.graph(), model) {
        let name = &model.fields[field].name;
        let axis = if matches!(kind, Kind::FluxY | Kind::StressY) { "y" } else { "x" };
        let (title, symbol) = match kind {
            Kind::Flux | Kind::FluxY if model.plane.is_some() => {
                (format!("Flux of {name} along {axis}"), format!("J_{name}_{axis}"))
            }
            Kind::Stress | Kind::StressY if model.plane.is_some() => {
                let place = format!("{}{axis}", ["x", "y"][model.axis_of(field)]);
                (format!("Stress, part {place}"), format!("sigma_{place}"))
            }
            Kind::Source if model.fields[field].kind == FieldKind::Velocity => {
                ("Body force".into(), format!("f_{name}"))
            }
            Kind::Source => (format!("Source of {name}"), format!("f_{name}")),
            Kind::Flux | Kind::FluxY => (format!("Flux of {name}"), format!("J_{name}")),
            Kind::Velocity => ("Velocity".into(), name.clone()),
            Kind::HoopStress => ("Hoop stress".into(), "sigma_hoop".into()),
            Kind::Stress if model.geometry.is_round() => {
                ("Radial stress".into(), "sigma_radial".into())
            }
            Kind::Stress | Kind::StressY => ("Stress".into(), "sigma".into()),
        };
        let symbol = notation.name(&match kind {
            Kind::Velocity => symbol,
            _ => writer.shorthand.free_name(&symbol, 0),
        });
        let mut equations = vec![writer.equation(symbol.clone(), total, "")];
        for (variable, derivative) in derivatives(writer.graph(), model, total) {
            let short = writer.shorthand.abbreviated(derivative);
            let value = writer.graph().tidied(short);
            let left = ratio(&mut writer, &symbol, variable);
            equations.push(writer.equation(left, value, ""));
        }
        document.subheading(&title);
        document.equations(&equations);
    }
    writer.define_names(document);
}

/// The left side of a derivative. In type, a gradient is written ∂ₓc, to spare a second fraction.
fn ratio(writer: &mut Writer, symbol: &str, variable: Expr) -> String {
    let (notation, printed) = (writer.notation, writer.inline(variable));
    let name = writer.graph().symbol_name(variable).unwrap_or_default();
    let gradient = ["x", "y"]
        .into_iter()
        .find_map(|axis| Some((axis, name.strip_prefix(&format!("d{axis}("))?.strip_suffix(')')?)));
    let below = match gradient {
        Some((axis, field)) if notation != Notation::Text => {
            let [open, close] = notation.brackets(false);
            let by = notation.pick("", "\\partial_@ ", "<msub><mi>∂</mi><mi>@</mi></msub>");
            format!("{open}{}{}{close}", by.replace('@', axis), notation.name(field))
        }
        _ => printed,
    };
    match notation {
        Notation::Text => format!("d {symbol}/d {below}"),
        Notation::Latex => format!("\\frac{{\\partial {symbol}}}{{\\partial {below}}}"),
        Notation::MathMl => {
            format!("<mfrac><mrow><mi>∂</mi>{symbol}</mrow><mrow><mi>∂</mi>{below}</mrow></mfrac>")
        }
    }
}

pub(crate) fn json(model: &Model) -> Result<Value> {
    let mut writer = PlainWriter::new(model, model.graph.clone())?;
    let mut json = json!({"model": model.name, "sources": {}, "fluxes": {}, "stress": {}});
    for (kind, field, total) in totals(&mut writer.graph, model) {
        let mut entries = json!({});
        for (variable, derivative) in derivatives(&mut writer.graph, model, total) {
            let derivative = writer.graph.tidied(derivative);
            entries[writer.text(variable)?] = json!(writer.text(derivative)?);
        }
        let name = &model.fields[field].name;
        match kind {
            Kind::Source => json["sources"][name] = entries,
            Kind::Flux => json["fluxes"][name] = entries,
            Kind::FluxY => json["fluxes_y"][name] = entries,
            Kind::Stress | Kind::StressY if model.plane.is_some() => {
                let axes = [model.axis_of(field), usize::from(kind == Kind::StressY)]
                    .map(|axis| ["x", "y"][axis]);
                json[format!("stress_{}", axes.concat())] = entries;
            }
            Kind::Stress | Kind::StressY => json["stress"] = entries,
            Kind::HoopStress => json["hoop_stress"] = entries,
            Kind::Velocity => json["velocities"][name] = entries,
        }
    }
    Ok(json)
}
