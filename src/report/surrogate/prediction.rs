//! Predictions, in the forms that `run` and `sweep` give to results.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::page::{add_validation, against_time, course};
use super::summary::{CAUTION, validation_json, validation_text};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::report::csv::CsvWriter;
use crate::report::diagnostics::one_line;
use crate::report::folder::{FORMAT, OutputFolder};
use crate::report::html::{Figure, Page, REPORT_FILE, figure_files};
use crate::report::plot::{Stroke, text_plot};
use crate::report::sweep::SweepReport;
use crate::report::text::{aligned, rounded, with_unit};
use crate::report::{MODEL_FILE, SERIES_FILE, brief};
use crate::study::VERSION;
use crate::study::surrogate::{Prediction, Surrogate};

const JSON_FILE: &str = "prediction.json";
pub(crate) const PREDICTION_FILES: [&str; 4] = [SERIES_FILE, JSON_FILE, MODEL_FILE, REPORT_FILE];
const DIGITS: usize = 5;
/// More plots than this would scroll the table off the screen.
const MAX_PLOTS: usize = 3;

pub(crate) struct PredictionReport<'a> {
    pub surrogate: &'a Surrogate,
    pub model: &'a Model,
    pub prediction: Prediction,
}

impl PredictionReport<'_> {
    pub fn warnings(&self) -> Vec<Diagnostic> {
        [self.prediction.warnings.clone(), self.surrogate.doubts()].concat()
    }

    fn outcome(&self) -> String {
        let end = rounded(self.prediction.series.end(), DIGITS);
        let end = format!("{end} {}", self.surrogate.time_unit.as_deref().unwrap_or(""));
        format!("{}: predicted to t = {}, not simulated", self.surrogate.model, end.trim_end())
    }

    fn table(&self) -> Vec<Vec<String>> {
        let rows = self.surrogate.outputs.iter().enumerate().map(|(at, output)| {
            let label = with_unit(&output.name, output.unit.as_deref());
            brief::row(label, self.prediction.series.summary(at), DIGITS)
        });
        [brief::header("at t")].into_iter().chain(rows).collect()
    }

    pub fn text(&self) -> String {
        let series = &self.prediction.series;
        let t = with_unit("t", self.surrogate.time_unit.as_deref());
        let plots =
            self.surrogate.outputs.iter().zip(&series.columns).filter_map(|(output, values)| {
                text_plot(
                    &t,
                    &series.times,
                    &with_unit(&output.name, output.unit.as_deref()),
                    values,
                )
            });
        let mut parts = vec![self.outcome() + "\n", aligned(&self.table())];
        parts.extend(plots.take(MAX_PLOTS).chain([validation_text(self.surrogate)]));
        parts.join("\n")
    }

    pub fn write_series(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut csv, outputs) = (CsvWriter::new(out), &self.surrogate.outputs);
        csv.text_row(["t"].into_iter().chain(outputs.iter().map(|output| &*output.name)))?;
        for row in self.prediction.series.to_rows().chunks(1 + outputs.len()) {
            csv.number_row(row.iter().copied())?;
        }
        csv.finish()
    }

    pub fn json(&self) -> Value {
        let Prediction { parameters, series, .. } = &self.prediction;
        let names = self.model.parameters.iter().map(|parameter| parameter.name.as_str());
        let outputs = self.surrogate.outputs.iter().enumerate();
        let outputs = outputs.map(|(at, one)| (one.name.clone(), brief::json(series.summary(at))));
        json!({
            "format": FORMAT,
            "version": VERSION,
            "model": self.surrogate.model,
            "status": crate::report::status(false),
            "reason": null,
            "t": series.end(),
            "warnings": self.warnings().iter().map(one_line).collect::<Value>(),
            "parameters": names.zip(parameters.iter().copied()).collect::<Value>(),
            "outputs": outputs.collect::<Map<_, _>>(),
            "validation": validation_json(self.surrogate),
        })
    }

    pub fn save(&self, folder: &OutputFolder) -> Result<()> {
        folder.write(SERIES_FILE, |out| self.write_series(out))?;
        folder.write(JSON_FILE, |out| crate::report::write_json(out, &self.json()))?;
        folder.write_text(MODEL_FILE, &self.model.flattened())?;
        let outputs = &self.surrogate.outputs;
        let mut page = Page::new(&format!("Prediction for {}", self.surrogate.model));
        page.paragraph(&format!("{}. {CAUTION}", self.outcome()));
        self.warnings().iter().for_each(|warning| page.notice(&warning.message));
        page.table(&self.table());
        let files = figure_files("series", outputs.iter().map(|output| &output.name));
        page.figures(files.into_iter().enumerate().map(|(at, file)| {
            let curves = vec![course("", Stroke::Solid, &self.prediction.series, at)];
            let caption = format!("The predicted course of {}.", outputs[at].name);
            Figure { file, caption, svg: against_time(self.surrogate, &outputs[at], curves) }
        }));
        add_validation(&mut page, self.surrogate);
        page.heading("Model");
        page.code(&self.model.flattened());
        page.save(folder)
    }
}

/// The summary of a sweep whose runs are predictions.
pub(crate) fn table_text(surrogate: &Surrogate, rows: &SweepReport) -> Result<String> {
    Ok(format!("Predicted, not simulated\n{}\n{}", rows.text()?, validation_text(surrogate)))
}

/// Each warning that rows drew, with those rows, and then the doubts about all.
pub(crate) fn table_warnings(surrogate: &Surrogate, rows: &SweepReport) -> Result<Vec<Diagnostic>> {
    let mut drawn: BTreeMap<String, Vec<String>> = BTreeMap::new();
    rows.store.read_rows(|row| {
        for warning in row.warning.iter().flat_map(|warnings| warnings.lines()) {
            drawn.entry(warning.into()).or_default().push((row.run + 1).to_string());
        }
    })?;
    let warnings = drawn.into_iter().map(|(warning, rows)| {
        let plural = if rows.len() > 1 { "s" } else { "" };
        Diagnostic::warning(format!("in row{plural} {} of the table, {warning}", rows.join(", ")))
    });
    Ok(warnings.chain(surrogate.doubts()).collect())
}

pub(crate) fn save_table(
    surrogate: &Surrogate,
    rows: &SweepReport,
    folder: &OutputFolder,
) -> Result<()> {
    rows.save_data(folder)?;
    let mut page = Page::new(&format!("Predictions for {}", surrogate.model));
    page.paragraph(CAUTION);
    table_warnings(surrogate, rows)?.iter().for_each(|warning| page.notice(&warning.message));
    rows.add_rows(&mut page)?;
    add_validation(&mut page, surrogate);
    rows.close_page(&mut page);
    page.save(folder)
}
