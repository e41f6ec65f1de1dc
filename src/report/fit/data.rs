//! A fit as data: `fit.json`, its parameters and residuals as CSV, and `fitted.morph`.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use crate::diagnostic::{Diagnostic, Result};
use crate::model::Replaced;
use crate::report::csv::CsvWriter;
use crate::report::diagnostics::one_line;
use crate::report::folder::FORMAT;
use crate::study::fit::{End, Fit, Fitted, Method, Noise};

fn end_name(end: End) -> &'static str {
    match end {
        End::Closed(_) => "closed",
        End::Flat => "flat",
        End::Bound => "bound",
        End::Confounded => "confounded",
        End::Failed => "failed",
        End::Unknown => "unknown",
    }
}

pub(super) fn unit_of<'a>(fit: &'a Fit, one: &Fitted) -> Option<&'a str> {
    fit.model.parameters[one.parameter].unit.as_deref()
}

fn parameter_json(fit: &Fit, one: &Fitted) -> Value {
    json!({
        "value": one.value,
        "error": one.error,
        "low": one.ends[0].value(),
        "high": one.ends[1].value(),
        "ends": one.ends.map(end_name),
        "on_bound": one.on_bound.is_some(),
        "bounds": one.bounds,
        "start": one.start,
        "unit": unit_of(fit, one),
    })
}

/// `warnings` are all that were shown.
pub(crate) fn json(fit: &Fit, warnings: &[Diagnostic]) -> Value {
    let by_name = |values: &mut dyn Iterator<Item = Value>| -> Map<String, Value> {
        values.enumerate().map(|(at, value)| (fit.name(at).to_owned(), value)).collect()
    };
    let numbers =
        |values: &[f64]| Value::from(by_name(&mut values.iter().map(|&value| json!(value))));
    let quantities = fit.data.quantities.iter().zip(&fit.scatters).map(|(quantity, scatter)| {
        json!({ "name": quantity.what.name, "points": scatter.points, "rss": scatter.rss, "sd": scatter.sd })
    });
    let combinations = fit.combinations.iter().map(|combination| {
        let (names, known) = (combination.members.iter().map(|&at| fit.name(at)), combination.determined.as_ref());
        json!({ "parameters": names.collect::<Value>(), "determined": known.map(|known| &known.0), "value": known.map(|known| known.1) })
    });
    let optima = fit.optima.iter().map(|optimum| {
        json!({ "parameters": numbers(&optimum.values), "rss": optimum.rss, "aic": fit.aic + optimum.excess, "starts": optimum.starts })
    });
    let experiments = fit.data.experiments.iter().map(|experiment| {
        experiment
            .conditions
            .iter()
            .map(|&(at, value)| (&fit.model.parameters[at].name, value))
            .collect::<Value>()
    });
    json!({
        "format": FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "model": fit.model.name,
        "status": crate::report::status(fit.is_interrupted),
        "converged": fit.converged,
        "rss": fit.rss(),
        "points": fit.fitted.len(),
        "aic": fit.aic,
        "parameters": by_name(&mut fit.parameters.iter().map(|one| parameter_json(fit, one))),
        "correlations": by_name(&mut fit.correlations.iter().map(|row| numbers(row))),
        "combinations": combinations.collect::<Value>(),
        "quantities": quantities.collect::<Value>(),
        "experiments": experiments.collect::<Value>(),
        "optima": optima.collect::<Value>(),
        "mesh_error": fit.mesh_error.map(|bias| json!({ "of_residuals": bias.share, "standard_errors": bias.shift })),
        "noise": fit.noise.name(),
        "derivatives": if fit.method == Method::Replay { "replay" } else { "differences" },
        "elements": fit.elements,
        "rtol": fit.settings.rtol,
        "runs": fit.runs[0],
        "failed": fit.runs[1],
        "warnings": warnings.iter().map(one_line).collect::<Value>(),
        "notes": fit.notes,
    })
}

pub(crate) fn write_parameters(fit: &Fit, out: &mut dyn Write) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.text_row(["parameter", "value", "error", "low", "high", "unit"])?;
    for (at, one) in fit.parameters.iter().enumerate() {
        let [low, high] = one.ends.map(|end| end.value().unwrap_or(f64::NAN));
        csv.text(fit.name(at))?;
        [one.value, one.error, low, high].into_iter().try_for_each(|number| csv.number(number))?;
        csv.text_row([unit_of(fit, one).unwrap_or("")])?;
    }
    csv.finish()
}

/// A row for each measurement, in the order of the files.
pub(super) fn write_residuals(fit: &Fit, out: &mut dyn Write) -> io::Result<()> {
    const LAST: [&str; 7] =
        ["name", "measured", "fitted", "residual", "standardized", "file", "line"];
    let (data, mut csv) = (&fit.data, CsvWriter::new(out));
    let axes =
        if data.measurements.iter().any(|one| one.place.is_some()) { data.axes } else { &[] };
    let mut set: Vec<usize> =
        data.experiments.iter().flat_map(|one| &one.conditions).map(|one| one.0).collect();
    set.sort_unstable();
    set.dedup();
    let header = |&at: &usize| match fit.model.parameters[at].name.as_str() {
        name if LAST.contains(&name) => format!("{name} (parameter)"),
        name => name.to_owned(),
    };
    let first = ["t"].iter().chain(axes).map(|&name| name.to_owned());
    csv.text_row(first.chain(set.iter().map(header)).chain(LAST.map(String::from)))?;
    let mut order: Vec<usize> = (0..fit.fitted.len()).collect();
    order.sort_by_key(|&at| (data.measurements[at].file, data.measurements[at].line));
    for at in order {
        let (one, fitted) = (&data.measurements[at], fit.fitted[at]);
        let own = &data.experiments[one.experiment].conditions;
        let conditions =
            set.iter().map(|&at| own.iter().find(|one| one.0 == at).map_or(f64::NAN, |one| one.1));
        let place = one.place.unwrap_or([f64::NAN; 2]).into_iter().take(axes.len());
        [one.t]
            .into_iter()
            .chain(place)
            .chain(conditions)
            .try_for_each(|number| csv.number(number))?;
        csv.text(data.name_of(one))?;
        let residual =
            if fit.noise == Noise::Log { (one.value / fitted).ln() } else { one.value - fitted };
        [one.value, fitted, residual, fit.standardized[at]]
            .into_iter()
            .try_for_each(|number| csv.number(number))?;
        csv.text(&data.files[one.file])?;
        csv.number_row([one.line as f64])?;
    }
    csv.finish()
}

pub(super) fn model_file(experiment: usize) -> String {
    if experiment == 0 { "fitted.morph".into() } else { format!("fitted-{}.morph", experiment + 1) }
}

pub(super) fn model_text(fit: &Fit, experiment: usize) -> Result<String> {
    let until = fit.settings.until.or(fit.model.until.is_none().then_some(fit.until));
    let replaced = Replaced { elements: fit.settings.elements, until, every: fit.settings.every };
    let names: Vec<&str> = (0..fit.parameters.len()).map(|at| fit.name(at)).collect();
    let state = if fit.converged { "Fitted" } else { "Partly fitted" };
    let heading = format!(
        "# {state} to {} measurements: {}. See fit.json.",
        fit.fitted.len(),
        names.join(", ")
    );
    Ok(format!("{heading}\n{}", fit.fitted_model(experiment)?.flattened_with(replaced)))
}
