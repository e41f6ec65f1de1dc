//! A convergence study as text, JSON or CSV.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::csv::CsvWriter;
use super::diagnostics::one_line;
use super::text::{aligned, rounded};
use crate::model::Model;
use crate::report::columns::{Column, profile_columns, series_columns};
use crate::solve::Resolved;
use crate::study::convergence::{Convergence, Ladder, element_size};

pub(crate) struct ConvergenceReport<'a> {
    model: &'a Model,
    ladder: &'a Ladder,
    /// The fields, then the outputs.
    columns: Vec<(Column<'a>, Convergence)>,
}

impl<'a> ConvergenceReport<'a> {
    pub fn new(model: &'a Model, ladder: &'a Ladder) -> Self {
        let profiles = profile_columns(model).into_iter().zip((0..).map(|i| ladder.profile(i)));
        let series = series_columns(model).into_iter().zip((0..).map(|i| ladder.series(i)));
        ConvergenceReport { model, ladder, columns: profiles.chain(series).collect() }
    }

    fn meshes(&self) -> Vec<&Resolved> {
        self.ladder.runs.iter().map(|run| &run.settings).collect()
    }

    pub fn text(&self) -> String {
        let (name, meshes) = (&self.model.name, self.meshes());
        let Some((finest, others)) = meshes.split_last().filter(|parts| !parts.1.is_empty()) else {
            return format!(
                "{name}: fewer than two meshes finished, so there is nothing to compare"
            );
        };
        let headers = others.iter().map(|mesh| mesh.elements.to_string());
        let mut table = vec![["elements".into()].into_iter().chain(headers).collect::<Vec<_>>()];
        table[0].push("order".into());
        let order = |order: f64| if order.is_nan() { "-".into() } else { format!("{order:.2}") };
        for (column, convergence) in &self.columns {
            let mut row = vec![column.label()];
            for (&error, &step) in convergence.errors.iter().zip(&convergence.orders) {
                let error = if error.is_nan() { "-".into() } else { format!("{error:.2e}") };
                row.push(if step.is_nan() { error } else { format!("{error} ({})", order(step)) });
            }
            row.push(order(convergence.order()));
            table.push(row);
        }
        let mut text = format!(
            "{name}: errors at t = {} against {} elements, with the observed order\n\n{}",
            rounded(finest.until, 6),
            finest.elements,
            aligned(&table)
        );
        if others.len() < 2 {
            text += "\nAn order takes three meshes.";
        } else if self.columns.iter().any(|column| column.1.order().is_nan()) {
            text += "\nThere is no order where the error does not fall, or is within the time stepping's tolerance.";
        }
        text
    }

    pub fn json(&self) -> Value {
        let by_name = |columns: &[(Column, Convergence)]| -> Map<String, Value> {
            let entry = |(column, found): &(Column, Convergence)| {
                let Convergence { errors, orders } = found;
                let value = json!({ "errors": errors, "orders": orders, "order": found.order() });
                (column.name.to_owned(), value)
            };
            columns.iter().map(entry).collect()
        };
        let (fields, outputs) = self.columns.split_at(self.model.fields.len());
        let (meshes, stopped) = (self.meshes(), self.ladder.stopped.as_ref());
        json!({
            "model": self.model.name,
            "status": if stopped.is_some() { "stopped" } else { "finished" },
            "reason": stopped.map(one_line),
            "t": meshes.last().map(|mesh| mesh.until),
            "elements": meshes.iter().map(|mesh| mesh.elements).collect::<Value>(),
            "fields": by_name(fields),
            "outputs": by_name(outputs),
        })
    }

    /// A row for each field or output on each mesh but the finest.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        csv.text_row(["name", "elements", "h", "error", "order"])?;
        for (column, Convergence { errors, orders }) in &self.columns {
            for (mesh, (&error, &order)) in self.meshes().iter().zip(errors.iter().zip(orders)) {
                let size = element_size(mesh.domain, mesh.elements);
                csv.text(column.name)?;
                csv.number_row([mesh.elements as f64, size, error, order])?;
            }
        }
        csv.finish()
    }
}
