//! A convergence study as text, LaTeX, JSON or CSV.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::csv::CsvWriter;
use super::diagnostics::recorded_line;
use super::document::Document;
use super::text::rounded;
use crate::model::Model;
use crate::report::columns::{Column, profile_columns, series_columns};
use crate::solve::NEGLIGIBLE;
use crate::solve::Resolved;
use crate::study::convergence::{Convergence, Ladder};
use crate::symbolic::Notation;

pub(crate) struct ConvergenceReport<'a> {
    model: &'a Model,
    ladder: &'a Ladder,
    /// The fields, then the outputs, and last the end time if an event decides it.
    columns: Vec<(Column<'a>, Convergence)>,
}

impl<'a> ConvergenceReport<'a> {
    pub fn new(model: &'a Model, ladder: &'a Ladder) -> Self {
        let profiles = profile_columns(model).into_iter().zip((0..).map(|i| ladder.profile(i)));
        let series = series_columns(model).into_iter().zip((0..).map(|i| ladder.series(i)));
        let time = Column { name: "t", unit: model.time_unit.as_deref() };
        let ending = ladder.ending().map(|convergence| (time, convergence));
        ConvergenceReport { model, ladder, columns: profiles.chain(series).chain(ending).collect() }
    }

    fn meshes(&self) -> Vec<&Resolved> {
        self.ladder.runs.iter().map(|run| &run.settings).collect()
    }

    /// That of the finest run.
    fn end_time(&self) -> Option<f64> {
        self.ladder.runs.last().map(|run| run.t)
    }

    /// The table of errors and orders, as text or as a LaTeX article.
    pub fn document(&self, notation: Notation) -> String {
        let (name, meshes) = (&self.model.name, self.meshes());
        let mut document = Document::new(notation);
        let Some((finest, others)) = meshes.split_last().filter(|parts| !parts.1.is_empty()) else {
            document.paragraph(&format!(
                "{name}: fewer than two meshes finished, so no error is known"
            ));
            return document.finish();
        };
        document.paragraph(&format!(
            "{name}: errors at t = {} against {} elements, with the observed order",
            rounded(self.end_time().unwrap_or(finest.until), 6),
            finest.elements
        ));
        let counts: Vec<String> = others.iter().map(|mesh| mesh.elements.to_string()).collect();
        let counts = counts.iter().map(String::as_str);
        let header: Vec<&str> =
            ["elements"].into_iter().chain(counts).chain(["order", "slope"]).collect();
        let row = |(column, convergence): &(Column, Convergence)| {
            cells(column, convergence).iter().map(|cell| document.prose(cell)).collect()
        };
        let rows: Vec<Vec<String>> = self.columns.iter().map(row).collect();
        document.table(&header, &rows);
        if self.ladder.ending().is_some() {
            document.paragraph(
                "An event ends these runs, so each is compared as it was at its own end, t.",
            );
        }
        if others.len() < 2 {
            document.paragraph("An order takes three meshes.");
        } else if self.columns.iter().any(|column| column.1.order().is_nan()) {
            document.paragraph(&format!(
                "There is no order where the error is within --rtol, at the level of rounding or \
                 below the solver's floor of {NEGLIGIBLE:e}, or where a value is missing."
            ));
        }
        document.finish()
    }

    pub fn json(&self) -> Value {
        let by_name = |columns: &[(Column, Convergence)]| -> Map<String, Value> {
            let entry = |(column, found): &(Column, Convergence)| {
                let Convergence { errors, orders, slope } = found;
                let value = json!({ "errors": errors, "orders": orders, "order": found.order(), "slope": slope });
                (column.name.to_owned(), value)
            };
            columns.iter().map(entry).collect()
        };
        let (fields, outputs) = self.columns.split_at(self.model.declared_fields().len());
        let (meshes, stopped) = (self.meshes(), self.ladder.stopped.as_ref());
        json!({
            "model": self.model.name,
            "status": super::status(stopped.is_some()),
            "reason": stopped.map(recorded_line),
            "t": self.end_time(),
            "elements": meshes.iter().map(|mesh| mesh.elements).collect::<Value>(),
            "fields": by_name(fields),
            "outputs": by_name(outputs),
        })
    }

    /// A row for each field or output on each mesh but the finest.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        csv.text_row(["name", "elements", "h", "error", "order"])?;
        for (column, Convergence { errors, orders, .. }) in &self.columns {
            for (mesh, (&error, &order)) in self.meshes().iter().zip(errors.iter().zip(orders)) {
                let size = mesh.element_size();
                csv.text(column.name)?;
                csv.number_row([mesh.elements as f64, size, error, order])?;
            }
        }
        csv.finish()
    }
}

/// A row of the table: the name, each error with its order in brackets, the last order and the slope.
fn cells(column: &Column, convergence: &Convergence) -> Vec<String> {
    let order = |order: f64| if order.is_nan() { "-".into() } else { format!("{order:.2}") };
    let mut row = vec![column.label()];
    for (&error, &observed) in convergence.errors.iter().zip(&convergence.orders) {
        let error = if error.is_nan() { "-".into() } else { format!("{error:.2e}") };
        row.push(if observed.is_nan() { error } else { format!("{error} ({})", order(observed)) });
    }
    row.extend([convergence.order(), convergence.slope].map(order));
    row
}
