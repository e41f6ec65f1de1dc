//! Reports a sweep: its rows as CSV and JSON, a summary for the terminal, and a page of plots.

mod data;
mod figures;
mod map;
mod page;
mod subject;
mod summary;

use super::folder::OutputFolder;
use super::html::REPORT_FILE;
use super::{MODEL_FILE, SERIES_FILE};
use crate::diagnostic::Result;
pub(crate) use subject::SweepReport;

const ROWS_FILE: &str = "sweep.csv";
const VERSIONS_FILE: &str = "versions.csv";
/// What every study writes, apart from figures.
pub(crate) const FILES: [&str; 4] = [ROWS_FILE, SERIES_FILE, MODEL_FILE, REPORT_FILE];

impl SweepReport<'_> {
    /// Writes the rows, the series and the model, and each run's version if some had another.
    pub fn save_data(&self, folder: &OutputFolder) -> Result<()> {
        folder.write_text(MODEL_FILE, &self.sweep.model.flattened())?;
        folder.write(ROWS_FILE, |out| self.write_rows(out))?;
        if !self.store.other_versions()?.is_empty() {
            folder.write(VERSIONS_FILE, |out| self.write_versions(out))?;
        }
        match self.sweep.settings {
            Some(_) => folder.write(SERIES_FILE, |out| self.write_series(out)),
            None => Ok(()),
        }
    }

    pub fn save(&self, folder: &OutputFolder) -> Result<()> {
        self.save_data(folder)?;
        self.page()?.save(folder)
    }
}
