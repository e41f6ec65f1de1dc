//! A run's figures one at a time, for a page that asks for them as it needs them.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::maps::Maps;
use super::subject::RunReport;
use crate::report::columns::profile_columns;
use crate::report::csv::CsvWriter;
use crate::report::html::live_figure;
use crate::solve::Snapshot;

const PREVIEWED: usize = 6;

impl RunReport<'_> {
    pub fn live_series(&self, pinned: Option<&RunReport>) -> Value {
        self.series_figures(pinned)
            .iter()
            .map(|figure| live_figure(&figure.svg, &figure.caption))
            .collect()
    }

    /// A few plots that sum the run up, for a notebook: its series, or else its profiles.
    pub fn preview(&self) -> String {
        let figures = match self.series_figures(None) {
            series if !series.is_empty() || self.run.snapshots.is_empty() => series,
            _ => {
                Maps::new(self).map_or_else(|| self.profile_figures(), |maps| maps.final_figures())
            }
        };
        figures.into_iter().take(PREVIEWED).map(|figure| figure.svg).collect()
    }

    fn snapshot(&self, index: usize) -> Option<(usize, &Snapshot)> {
        self.run.snapshots.iter().enumerate().take(index.saturating_add(1)).next_back()
    }

    /// At a snapshot, or at the last if the run has fewer.
    pub fn live_profiles(&self, index: usize, pinned: Option<&RunReport>) -> Value {
        let Some((index, snapshot)) = self.snapshot(index) else {
            return json!({"profiles": [], "snapshots": 0});
        };
        let plots = match Maps::new(self) {
            Some(maps) => maps.slide_at(index),
            None => self.slider_frames(&[snapshot], pinned).concat(),
        };
        json!({
            "profiles": plots.iter().map(|[svg, caption]| live_figure(svg, caption)).collect::<Value>(),
            "snapshots": self.run.snapshots.len(),
            "time": self.time(snapshot.t),
        })
    }

    /// That snapshot's rows of `fields.csv`.
    pub fn write_snapshot(&self, index: usize, out: &mut dyn Write) -> io::Result<()> {
        let (mut csv, columns) = (CsvWriter::new(out), profile_columns(self.model));
        csv.text_row(super::fields::header(self.model, columns.iter().map(|column| column.name)))?;
        self.snapshot(index)
            .map_or(Ok(()), |(_, snapshot)| super::fields::write_rows(&mut csv, snapshot))?;
        csv.finish()
    }
}
