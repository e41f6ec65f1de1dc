//! Takes each experiment's initial values from its measurements at t = 0.

use std::sync::Arc;

use super::data::{Data, Measurement};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{FieldKind, Model, Quantity};
use crate::numbers::brief;

const FLAG: &str = "--initial-from-data";

/// A place, and the mean of the replicates there.
type Mean = ([f64; 2], f64);

/// The field that a measurement gives an initial value.
fn field_of(model: &Model, data: &Data, one: &Measurement) -> Option<usize> {
    let Quantity::Field(at) = data.quantities[one.quantity].what.kind else { return None };
    let field = &model.fields[at];
    (one.t == 0.0 && matches!(field.kind, FieldKind::Species | FieldKind::State) && !field.steady)
        .then_some(at)
}

/// Row by row in y, and from left to right.
fn means(mut points: Vec<Mean>) -> Vec<Mean> {
    points.sort_by(|a, b| a.0[1].total_cmp(&b.0[1]).then(a.0[0].total_cmp(&b.0[0])));
    let mean = |same: &[Mean]| {
        (same[0].0, same.iter().map(|point| point.1).sum::<f64>() / same.len() as f64)
    };
    points.chunk_by(|a, b| a.0 == b.0).map(mean).collect()
}

/// Statements that give `field` these values, joined by lines along x and then along y.
fn statements(model: &Model, field: &str, means: &[Mean]) -> Result<String> {
    if let [(_, value)] = means {
        return Ok(format!("initial {field} = {value:?}\n"));
    }
    let mut text = String::new();
    let mut table = |stem: String, rows: Vec<(f64, f64)>| {
        let name = model.unused_name(&stem);
        let rows: Vec<String> =
            rows.iter().map(|(at, value)| format!("({at:?}, {value:?})")).collect();
        text += &format!("table {name} = {}\n", rows.join(", "));
        name
    };
    let along_x = |row: &[Mean]| row.iter().map(|&([x, _], value)| (x, value)).collect();
    let rows: Vec<&[Mean]> = means.chunk_by(|a, b| a.0[1] == b.0[1]).collect();
    if rows.len() == 1 {
        let name = table(format!("{field}_measured"), along_x(means));
        return Ok(format!("{text}initial {field} = {name}(x)\n"));
    }
    if 2 * rows.len() > means.len() && means.iter().any(|mean| mean.0[0] != means[0].0[0]) {
        let message =
            format!("`{FLAG}` cannot join the places of `{field}` at t = 0, which are scattered");
        return Err(Diagnostic::error(message)
            .with_help("in the plane they must lie in rows of equal y")
            .into());
    }
    let mut terms = Vec::new();
    for (at, row) in rows.iter().enumerate() {
        let near = at.saturating_sub(1)..rows.len().min(at + 2);
        let hat = near.map(|other| (rows[other][0].0[1], f64::from(other == at))).collect();
        let values = table(format!("{field}_measured_{}", at + 1), along_x(row));
        let share = table(format!("{field}_share_{}", at + 1), hat);
        terms.push(format!("{values}(x)*{share}(y)"));
    }
    Ok(format!("{text}initial {field} = {}\n", terms.join(" + ")))
}

fn lacking(model: &Model, conditions: &[(usize, f64)]) -> Diagnostic {
    let condition =
        |&(at, value): &(usize, f64)| format!("{} = {}", model.parameters[at].name, brief(value));
    let which = match conditions {
        [] => "the data have".into(),
        _ => format!(
            "the experiment with {} has",
            conditions.iter().map(condition).collect::<Vec<_>>().join(", ")
        ),
    };
    Diagnostic::error(format!("`{FLAG}` needs a species or a state at t = 0, and {which} none"))
        .with_help("an output or a steady field cannot be an initial value")
}

/// Gives each experiment a model of its own, and drops the measurements that went into it.
pub(super) fn take_from_data(model: &Model, data: &mut Data) -> Result<()> {
    for experiment in 0..data.experiments.len() {
        let (own, mut variant) = (&data.measurements[data.span_of(experiment)], String::new());
        for (at, field) in model.declared_fields().iter().enumerate() {
            let given = own.iter().filter(|one| field_of(model, data, one) == Some(at));
            let place = |one: &Measurement| one.place.filter(|_| !field.mixed).unwrap_or_default();
            let points: Vec<Mean> = given.map(|one| (place(one), one.value)).collect();
            if !points.is_empty() {
                variant += &statements(model, &field.name, &means(points))?;
            }
        }
        if variant.is_empty() {
            return Err(lacking(model, &data.experiments[experiment].conditions).into());
        }
        data.experiments[experiment].model = Some(Arc::new(model.amended(FLAG, &variant)?));
    }
    let kept = data.measurements.iter().filter(|one| field_of(model, data, one).is_none());
    data.measurements = kept.cloned().collect();
    // A field may have been measured at the start alone.
    let mut quantities = Vec::new();
    for (at, quantity) in std::mem::take(&mut data.quantities).into_iter().enumerate() {
        let own = data.measurements.iter_mut().filter(|one| one.quantity == at);
        if own.map(|one| one.quantity = quantities.len()).count() > 0 {
            quantities.push(quantity);
        }
    }
    data.quantities = quantities;
    Ok(())
}
