//! Reports a ranking of parameters as text, CSV, JSON and a page.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::csv::CsvWriter;
use super::folder::OutputFolder;
use super::html::{Figure, Page};
use super::plot::{Axis, Bar, BarChart};
use super::sweep::SweepReport;
use super::text::{aligned, counted, rounded, with_unit};
use crate::diagnostic::{Diagnostic, Result};
use crate::study::{Effect, Estimate, Indices, Plan, Ranking, Sensitivity};

const CSV_FILE: &str = "sensitivity.csv";
const JSON_FILE: &str = "sensitivity.json";
/// What is written beside the files of a sweep.
pub(crate) const FILES: [&str; 2] = [CSV_FILE, JSON_FILE];
/// A chart of more bars would not fit a page.
const MAX_BARS: usize = 20;
const DIGITS: usize = 5;

pub(crate) struct SensitivityReport<'a> {
    pub plan: &'a Plan,
    pub runs: &'a SweepReport<'a>,
    pub sensitivity: Sensitivity,
}

impl SensitivityReport<'_> {
    fn name(&self, varied: usize) -> &str {
        &self.plan.sweep.model.parameters[self.plan.ranges[varied].0].name
    }

    /// The names of the ranking's numbers, and each parameter with its own.
    fn numbers(&self) -> (Vec<&str>, Vec<(&str, Vec<f64>)>) {
        let row = |varied: usize, numbers: &[f64]| {
            (self.name(varied), [&self.plan.ranges[varied].1.ends, numbers].concat())
        };
        match &self.sensitivity.ranking {
            Ranking::OneAtATime { effects, .. } => {
                let numbers = |e: &Effect| row(e.varied, &[e.results[0], e.results[1], e.effect]);
                (
                    vec!["low", "high", "at_low", "at_high", "effect"],
                    effects.iter().map(numbers).collect(),
                )
            }
            Ranking::Sobol { indices, .. } => {
                let three = |index: Estimate| [index.value, index.interval[0], index.interval[1]];
                let numbers =
                    |i: &Indices| row(i.varied, [i.first, i.total].map(three).as_flattened());
                let names = "low high first first_low first_high total total_low total_high";
                (names.split(' ').collect(), indices.iter().map(numbers).collect())
            }
        }
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let ((columns, rows), mut csv) = (self.numbers(), CsvWriter::new(out));
        csv.text_row(["parameter"].into_iter().chain(columns))?;
        for (name, numbers) in rows {
            csv.text(name)?;
            csv.number_row(numbers)?;
        }
        csv.finish()
    }

    pub fn json(&self) -> Value {
        let (columns, rows) = self.numbers();
        let object = |numbers: Vec<f64>| columns.iter().copied().zip(numbers).collect::<Value>();
        let ranked: Map<_, _> =
            rows.into_iter().map(|(name, row)| (name.into(), object(row))).collect();
        let (model, tally) = (&self.plan.sweep.model.name, &self.runs.tally);
        let mut json = json!({
            "model": model, "of": self.plan.column_name(), "runs": tally.runs, "failed": tally.failed
        });
        match self.sensitivity.ranking {
            Ranking::OneAtATime { baseline, .. } => {
                json["baseline"] = json!(baseline);
                json["effects"] = json!(ranked);
            }
            Ranking::Sobol { blocks_used, .. } => {
                json["samples_used"] = json!(blocks_used);
                json["indices"] = json!(ranked);
            }
        }
        json
    }

    pub fn warnings(&self) -> Vec<Diagnostic> {
        [self.runs.warnings(), self.sensitivity.warnings.clone()].concat()
    }

    fn outcome(&self) -> String {
        let (model, of, tally) =
            (&self.plan.sweep.model.name, self.plan.column_name(), &self.runs.tally);
        let runs = format!("{}, {} failed", counted(tally.runs as u64, "run"), tally.failed);
        match self.sensitivity.ranking {
            Ranking::OneAtATime { baseline, .. } => {
                let unit = self.runs.result_unit(self.plan.column);
                let baseline = match baseline.is_nan() {
                    true => "has no value".to_owned(),
                    false => format!("is {}", with_unit(&rounded(baseline, DIGITS), unit)),
                };
                format!("{model}: {of}, one parameter at a time; {runs}. Unmoved, it {baseline}.")
            }
            Ranking::Sobol { blocks, blocks_used, .. } => format!(
                "{model}: Sobol indices of {of}, from {blocks_used} of {blocks} samples; {runs}."
            ),
        }
    }

    fn table(&self) -> Vec<Vec<String>> {
        let (columns, rows) = self.numbers();
        let is_sobol = matches!(self.sensitivity.ranking, Ranking::Sobol { .. });
        let columns = match is_sobol {
            true => vec!["low", "high", "first", "95% interval", "total", "95% interval"],
            false => columns,
        };
        let mut table = vec![["parameter"].into_iter().chain(columns).map(String::from).collect()];
        for (name, numbers) in rows {
            let (plain, indices) = numbers.split_at(if is_sobol { 2 } else { numbers.len() });
            let mut cells = vec![name.to_owned()];
            cells.extend(plain.iter().map(|&number| rounded(number, DIGITS)));
            for estimate in indices.as_chunks::<3>().0 {
                // So that a tiny negative number is not printed as -0.000.
                let [value, low, high] = estimate.map(|number| (number * 1e3).round() / 1e3 + 0.0);
                cells.extend(match value.is_nan() {
                    true => ["-".into(), "-".into()],
                    false => [format!("{value:.3}"), format!("{low:.3} to {high:.3}")],
                });
            }
            table.push(cells);
        }
        table
    }

    /// A parameter's unit is that of its range, and the result's heads its columns.
    fn table_with_units(&self) -> Vec<Vec<String>> {
        let mut table = self.table();
        if let Ranking::OneAtATime { .. } = self.sensitivity.ranking {
            let unit = self.runs.result_unit(self.plan.column);
            table[0][3..].iter_mut().for_each(|title| *title = with_unit(title, unit));
        }
        for row in &mut table[1..] {
            let parameter = self.plan.sweep.model.parameters.iter().find(|p| p.name == row[0]);
            row[0] = with_unit(&row[0], parameter.and_then(|parameter| parameter.unit.as_deref()));
        }
        table
    }

    /// A sentence on the parameter at the top of the ranking, if it has any effect.
    fn leader(&self) -> Option<String> {
        let (varied, size, measure, unit) = match &self.sensitivity.ranking {
            Ranking::OneAtATime { effects, .. } => {
                let (top, unit) = (effects.first()?, self.runs.result_unit(self.plan.column));
                (top.varied, top.effect, "an effect", unit)
            }
            Ranking::Sobol { indices, .. } => {
                (indices.first()?.varied, indices[0].total.value, "a total", None)
            }
        };
        let (name, amount) = (self.name(varied), with_unit(&rounded(size, 3), unit));
        (size.abs() > 0.0).then(|| format!(" Here {name} ranks first, with {measure} of {amount}."))
    }

    fn unmoved(&self) -> Option<String> {
        let names = self.plan.zeros.iter().map(|&at| &*self.plan.sweep.model.parameters[at].name);
        let names = Some(names.collect::<Vec<_>>().join(", ")).filter(|names| !names.is_empty())?;
        Some(format!("Not moved, being 0: {names}. `--vary NAME=A..B` gives a range."))
    }

    pub fn text(&self) -> String {
        let unmoved = self.unmoved().map(|text| format!("\n{text}")).unwrap_or_default();
        format!("{}\n\n{}{unmoved}", self.outcome(), aligned(&self.table_with_units()))
    }

    fn chart(&self) -> (BarChart, &str) {
        let (of, unit) = (self.plan.column_name(), self.runs.result_unit(self.plan.column));
        let row = |varied: usize, bars: [Bar; 2]| (self.name(varied).to_owned(), bars.to_vec());
        let (axis, legend, mut rows, caption): (_, _, Vec<_>, _) = match &self.sensitivity.ranking {
            Ranking::OneAtATime { baseline, effects } => {
                let bar = |result: f64| Bar { value: result - baseline, interval: None };
                (
                    Axis::new(&format!("change in {of}"), unit),
                    ["parameter low", "parameter high"],
                    effects
                        .iter()
                        .map(|effect| row(effect.varied, effect.results.map(bar)))
                        .collect(),
                    "The change when one parameter alone is at either end of its range: the \
                     longer its bars, the more it matters.",
                )
            }
            Ranking::Sobol { indices, .. } => {
                let bar =
                    |index: Estimate| Bar { value: index.value, interval: Some(index.interval) };
                (
                    Axis::new(&format!("share of the variance of {of}"), None),
                    ["first order", "total"],
                    indices.iter().map(|i| row(i.varied, [i.first, i.total].map(bar))).collect(),
                    "Each parameter's share alone (first order) and with its interactions (total), \
                     with 95% intervals. A total well above the first order means that it acts \
                     together with others.",
                )
            }
        };
        rows.truncate(MAX_BARS);
        (BarChart { axis, legend: legend.map(String::from).into(), rows }, caption)
    }

    fn page(&self) -> Page {
        let title = format!("Sensitivity of {}", self.plan.sweep.model.name);
        let mut page = self.runs.open_page(&title, &self.outcome());
        self.sensitivity.warnings.iter().for_each(|warning| page.notice(&warning.message));
        page.heading("Ranking");
        if self.plan.ranges.len() > MAX_BARS {
            page.paragraph(&format!("The chart has the first {MAX_BARS}, and the table all."));
        }
        let (chart, caption) = self.chart();
        page.figures([Figure {
            file: "sensitivity.svg".into(),
            caption: format!("{caption}{}", self.leader().unwrap_or_default()),
            svg: chart.svg(),
        }]);
        page.table(&self.table_with_units());
        self.unmoved().inspect(|text| page.paragraph(text));
        self.runs.close_page(&mut page);
        page
    }

    pub fn save(&self, folder: &OutputFolder) -> Result<()> {
        self.runs.save_data(folder)?;
        folder.write(CSV_FILE, |out| self.write_csv(out))?;
        folder.write(JSON_FILE, |out| super::write_json(out, &self.json()))?;
        self.page().save(folder)
    }
}
