//! A sweep's rows and series, streamed from the store as CSV or JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::subject::SweepReport;
use crate::report::csv::CsvWriter;
use crate::study::Row;

pub(super) enum Cell<'a> {
    Count(usize),
    /// NaN is an empty cell.
    Number(f64),
    Text(&'a str),
}

impl Cell<'_> {
    fn json(&self) -> Value {
        match self {
            Cell::Count(count) => json!(count),
            Cell::Number(number) => json!(number),
            Cell::Text("") => Value::Null,
            Cell::Text(text) => json!(text),
        }
    }
}

impl SweepReport<'_> {
    /// A cell for each of the sweep's columns.
    pub(super) fn cells<'a>(&'a self, row: &'a Row) -> Vec<Cell<'a>> {
        let sweep = self.sweep;
        let mut cells = vec![Cell::Count(row.run + 1)];
        cells.extend(sweep.varied_values(row.run).into_iter().map(Cell::Number));
        cells.extend(sweep.design.labels(row.run).map(Cell::Text));
        cells.push(Cell::Text(crate::report::status(row.failure.is_some())));
        cells.push(Cell::Text(row.verdict.map_or("", |verdict| verdict.name())));
        let results = row.results.iter().copied().chain(std::iter::repeat(f64::NAN));
        cells.extend(results.take(Row::SUFFIXES.len() * sweep.outputs().count()).map(Cell::Number));
        cells.push(Cell::Text(row.failure.as_deref().unwrap_or("")));
        cells
    }

    pub fn write_rows(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        csv.text_row(self.sweep.columns())?;
        self.store.each_row(|row, _| {
            self.cells(row).iter().try_for_each(|cell| match *cell {
                Cell::Count(count) => csv.number(count as f64),
                Cell::Number(number) => csv.number(number),
                Cell::Text(text) => csv.text(text),
            })?;
            csv.end_row()
        })?;
        csv.finish()
    }

    pub(super) fn write_series(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut csv, columns) = (CsvWriter::new(out), self.sweep.series_columns());
        csv.text_row(&columns)?;
        self.store.each_row(|row, place| {
            let series = self.store.series(place)?;
            let numbered = |values: &[f64]| {
                csv.number_row([(row.run + 1) as f64].into_iter().chain(values.iter().copied()))
            };
            series.chunks(columns.len() - 1).try_for_each(numbered)
        })?;
        csv.finish()
    }

    pub(super) fn write_versions(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        csv.text_row(["run", "version"])?;
        self.store.each_row(|row, place| {
            csv.number((row.run + 1) as f64)?;
            csv.text(self.store.version(place))?;
            csv.end_row()
        })?;
        csv.finish()
    }

    /// One object, with a line for each row, so that no more than a row is ever in memory.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let head = [
            ("model", json!(self.sweep.model.name)),
            ("varied", json!(self.sweep.varied_names())),
            ("runs", json!(self.tally.runs)),
            ("failed", json!(self.tally.failed)),
        ];
        writeln!(out, "{{")?;
        head.iter().try_for_each(|(key, value)| writeln!(out, "  \"{key}\": {value},"))?;
        write!(out, "  \"rows\": [")?;
        let (columns, mut separator) = (self.sweep.columns(), "");
        self.store.each_row(|row, _| {
            let cells = self.cells(row);
            let object = columns.iter().cloned().zip(cells.iter().map(Cell::json)).collect();
            write!(out, "{}\n    {}", std::mem::replace(&mut separator, ","), Value::Object(object))
        })?;
        writeln!(out, "\n  ]\n}}")
    }
}
