//! The table of parameters, with their values, units and definitions.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::writer::{PlainWriter, Writer};
use crate::diagnostic::Result;
use crate::model::{Model, Parameter};
use crate::report::csv::CsvWriter;
use crate::report::document::Document;
use crate::report::text::{rounded, unit_tokens};
use crate::symbolic::Notation;

/// Text has every digit, so that it reads back exactly. Type has as many as a paper could want.
const TEXT_DIGITS: usize = 17;
const TYPESET_DIGITS: usize = 7;

pub(crate) fn write(document: &mut Document, model: &Model, values: &[f64]) {
    if model.parameters.is_empty() {
        return document.paragraph("The model has no parameters.");
    }
    let notation = document.notation;
    let digits = notation.pick(TEXT_DIGITS, TYPESET_DIGITS, TYPESET_DIGITS);
    let has_units = model.parameters.iter().any(|parameter| parameter.unit.is_some());
    let row = |(parameter, &value): (&Parameter, &f64)| {
        let mut cells =
            vec![notation.name(&parameter.name), notation.decimal(&rounded(value, digits))];
        cells.extend(has_units.then(|| unit(notation, parameter.unit.as_deref().unwrap_or(""))));
        cells.iter().map(|cell| document.math(cell)).collect()
    };
    let rows: Vec<Vec<String>> = model.parameters.iter().zip(values).map(row).collect();
    document.table(&["parameter", "value", "unit"][..rows[0].len()], &rows);

    let mut writer = Writer::new(model, model.graph.clone(), notation);
    let derived = model.parameters.iter().filter(|parameter| model.is_derived(parameter));
    let derived: Vec<_> = derived
        .map(|parameter| writer.equation(notation.name(&parameter.name), parameter.definition, ""))
        .collect();
    if !derived.is_empty() {
        document.paragraph("These follow from the others:");
        document.equations(&derived);
        writer.define_names(document);
    }
}

/// A unit such as `cm^5/(cells*day)`, upright and with its powers raised.
pub(crate) fn unit(notation: Notation, text: &str) -> String {
    if notation == Notation::Text {
        return text.into();
    }
    let typeset = |(token, power): (&str, &str)| {
        let base = if token == "*" { notation.operator("*") } else { notation.words(token) };
        match (power, notation) {
            ("", _) => base,
            (_, Notation::Latex) => format!("{base}^{{{power}}}"),
            _ => format!("<msup>{base}{}</msup>", notation.words(power)),
        }
    };
    unit_tokens(text).into_iter().map(typeset).collect()
}

/// For each parameter, its formula if it is derived.
fn definitions(model: &Model) -> Result<Vec<Option<String>>> {
    let writer = PlainWriter::new(model, model.graph.clone())?;
    let definition = |parameter: &Parameter| {
        model.is_derived(parameter).then(|| writer.text(parameter.definition)).transpose()
    };
    model.parameters.iter().map(definition).collect()
}

pub(crate) fn json(model: &Model, values: &[f64]) -> Result<Value> {
    let names = || model.parameters.iter().map(|parameter| &parameter.name);
    let known = |texts: Vec<Option<String>>| -> Value {
        names().zip(texts).filter_map(|(name, text)| Some((name, text?))).collect()
    };
    Ok(json!({
        "model": model.name,
        "parameters": names().zip(values.iter().copied()).collect::<Value>(),
        "units": known(model.parameters.iter().map(|parameter| parameter.unit.clone()).collect()),
        "definitions": known(definitions(model)?),
    }))
}

/// What writes the table as CSV.
pub(crate) fn csv(
    model: &Model,
    values: &[f64],
) -> Result<impl FnOnce(&mut dyn Write) -> io::Result<()>> {
    let definitions = definitions(model)?;
    Ok(move |out: &mut dyn Write| {
        let mut csv = CsvWriter::new(out);
        csv.text_row(["name", "value", "unit", "definition"])?;
        for ((parameter, &value), definition) in
            model.parameters.iter().zip(values).zip(definitions)
        {
            csv.text(&parameter.name)?;
            csv.number(value)?;
            csv.text_row([&parameter.unit, &definition].map(|text| text.as_deref().unwrap_or("")))?;
        }
        csv.finish()
    })
}
