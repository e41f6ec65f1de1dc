//! The diagram as JSON and CSV.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::subject::BifurcationReport;
use crate::report::columns::profile_columns;
use crate::report::csv::CsvWriter;
use crate::report::folder::FORMAT;
use crate::report::status;
use crate::stability::Verdict;
use crate::study::bifurcation::{Branch, End, Point, Step};

impl BifurcationReport<'_> {
    /// The key under which a solution's numbers go, and those numbers.
    fn solution(&self, columns: &[f64]) -> (&'static str, Map<String, Value>) {
        let names = self.diagram.columns.iter().map(|column| column.name.clone());
        let key = if self.diagram.elements.is_some() { "outputs" } else { "state" };
        (key, names.zip(columns.iter().map(|&value| json!(value + 0.0))).collect())
    }

    pub fn json(&self) -> Value {
        let diagram = self.diagram;
        let step = |step: &Step| {
            let (key, solution) = self.solution(&step.columns);
            json!({
                "value": step.value,
                key: solution,
                "verdict": step.verdict.map(Verdict::name),
                "point": step.point.map(|point| self.label(point)),
            })
        };
        let branch = |(index, branch): (usize, &Branch)| {
            json!({
                "number": index + 1,
                "name": branch.name,
                "ends": branch.ends.map(End::name),
                "steps": Vec::from_iter(branch.steps.iter().map(step)),
            })
        };
        let point = |(index, point): (usize, &Point)| {
            let (key, solution) = self.solution(&point.columns);
            json!({
                "label": self.label(index),
                "kind": point.kind.name(),
                "value": point.value,
                key: solution,
                "k": point.k,
                "frequency": point.frequency,
                "branches": Vec::from_iter(point.branches.iter().map(|branch| branch + 1)),
            })
        };
        json!({
            "format": FORMAT,
            "model": self.model.name,
            "status": status(diagram.is_interrupted),
            "parameter": self.parameter().name,
            "range": diagram.range.ends,
            "logarithmic": diagram.range.logarithmic,
            "elements": diagram.elements,
            "warnings": Vec::from_iter(diagram.warnings.iter().map(|warning| &warning.message)),
            "points": Vec::from_iter(diagram.points.iter().enumerate().map(point)),
            "branches": Vec::from_iter(diagram.branches.iter().enumerate().map(branch)),
        })
    }

    /// A row for each step of each branch.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut csv, columns) = (CsvWriter::new(out), self.diagram.columns.iter());
        let first = ["branch", &self.parameter().name].into_iter();
        csv.text_row(first.chain(columns.map(|c| c.name.as_str())).chain(["verdict", "point"]))?;
        for (number, branch) in (1..).zip(&self.diagram.branches) {
            for step in &branch.steps {
                let mut numbers =
                    [f64::from(number), step.value].into_iter().chain(step.columns.iter().copied());
                numbers.try_for_each(|number| csv.number(number))?;
                csv.text(step.verdict.map_or("", Verdict::name))?;
                csv.text(&step.point.map_or(String::new(), |point| self.label(point)))?;
                csv.end_row()?;
            }
        }
        csv.finish()
    }

    /// A row for each node of the profile at each point.
    pub(super) fn write_profiles(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut csv, columns) = (CsvWriter::new(out), profile_columns(self.model));
        let first = ["point", &self.parameter().name, "x"].into_iter();
        csv.text_row(first.chain(columns.iter().map(|column| column.name)))?;
        for (index, point) in self.diagram.points.iter().enumerate() {
            let (Some(profile), label) = (&point.profile, self.label(index)) else { continue };
            for (node, &x) in profile.x.iter().enumerate() {
                csv.text(&label)?;
                let values = profile.columns.iter().map(|column| column[node]);
                csv.number_row([point.value, x].into_iter().chain(values))?;
            }
        }
        csv.finish()
    }
}
