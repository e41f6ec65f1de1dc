//! A run as data: `series.csv`, `run.json` and `model.morph`.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::subject::RunReport;
use crate::model::Replaced;
use crate::report::MODEL_FILE;
use crate::report::columns::series_columns;
use crate::report::csv::CsvWriter;
use crate::report::diagnostics::{one_line, recorded_line};
use crate::report::folder::FORMAT;
use crate::solve::Settings;

impl RunReport<'_> {
    pub fn write_series(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        let names = series_columns(self.model).into_iter().map(|column| column.name);
        csv.text_row(["t"].into_iter().chain(names))?;
        for (row, &t) in self.run.times.iter().enumerate() {
            csv.number(t)?;
            csv.number_row(self.run.series.iter().map(|column| column[row]))?;
        }
        csv.finish()
    }

    pub fn json(&self) -> Value {
        let (model, run, settings) = (self.model, self.run, &self.run.settings);
        let parameters: Map<_, _> = (model.parameters.iter().zip(&run.parameters))
            .map(|(parameter, value)| (parameter.name.clone(), json!(value)))
            .collect();
        let mut outputs = Map::new();
        for (index, column) in series_columns(model).into_iter().enumerate() {
            let mut brief = crate::report::brief::json(run.summary(index));
            if self.accuracy.is_some() {
                brief["error"] = json!(self.error(index));
            }
            outputs.insert(column.name.into(), brief);
        }
        let atol: Map<_, _> = (settings.atol.iter())
            .map(|&(field, tolerance)| (model.fields[field].name.clone(), json!(tolerance)))
            .collect();
        let mut json = json!({
            "format": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "model": model.name,
            "status": crate::report::status(self.reason().is_some()),
            "reason": self.reason().map(recorded_line),
            "t": run.t,
            "steps": run.work.steps,
            "warnings": model.warnings.iter().chain(&run.warnings).map(one_line).collect::<Value>(),
            "parameters": parameters,
            "outputs": outputs,
        "events": run.firings.iter().map(|&(event, t)| json!({ "name": model.events[event].name, "t": t })).collect::<Value>(),
            "settings": {
                "elements": settings.elements,
                "until": settings.until,
                "every": settings.every,
                "rtol": settings.rtol,
                "atol": atol,
                "max_step": settings.max_step,
                "step": settings.step,
                "snapshots": self.asked.snapshots,
            },
        });
        if let Some(accuracy) = self.accuracy_json() {
            json["accuracy"] = accuracy;
        }
        json
    }

    /// The command that repeats the run. It has the settings that a model file cannot state.
    pub(super) fn command(&self) -> String {
        let settings = &self.run.settings;
        let mut command = format!("morph run {} --rtol {:e}", MODEL_FILE, settings.rtol);
        for &(field, tolerance) in &settings.atol {
            command += &format!(" --atol {}={tolerance:e}", self.model.fields[field].name);
        }
        for (flag, value) in [("--max-step", settings.max_step), ("--step", settings.step)] {
            command.extend(value.map(|value| format!(" {flag} {value:?}")));
        }
        command + &format!(" --snapshots {}", self.asked.snapshots)
    }

    pub(super) fn model_as_run(&self) -> String {
        let Settings { elements, until, every, .. } = *self.asked;
        let model = self.model.flattened_with(Replaced { elements, until, every });
        format!("# To repeat the run: {}\n{model}", self.command())
    }
}
