//! The results of one run: a summary for the terminal, CSV and JSON, and a page of plots.

mod data;
mod fields;
mod figures;
mod page;
mod summary;

use super::folder::OutputFolder;
use super::html::REPORT_FILE;
use super::{MODEL_FILE, SERIES_FILE, write_json};
use crate::diagnostic::Result;
use crate::model::Model;
use crate::solve::{Run, Settings};
pub(crate) use fields::FieldsFile;

const FIELDS_FILE: &str = "fields.csv";
const RUN_FILE: &str = "run.json";

/// A run with the model that names its columns.
pub(crate) struct RunReport<'a> {
    pub model: &'a Model,
    pub run: &'a Run,
    /// What the flags asked for, though no snapshots are kept unless they are to be written.
    pub asked: &'a Settings,
}

/// The name of each file that [`RunReport::save`] may write for this model.
pub(crate) fn files(model: &Model) -> Vec<String> {
    let fixed = [SERIES_FILE, FIELDS_FILE, MODEL_FILE, RUN_FILE, REPORT_FILE].map(String::from);
    fixed.into_iter().chain(figures::files(model)).collect()
}

impl RunReport<'_> {
    /// Replaces any earlier results. What is small and says most comes first, in case the disk fills.
    pub fn save(&self, folder: &OutputFolder, fields: FieldsFile) -> Result<()> {
        folder.clear()?;
        folder.write(SERIES_FILE, |out| self.write_series(out))?;
        folder.write_text(MODEL_FILE, &self.model_as_run())?;
        fields.finish(folder)?;
        self.page().save(folder)?;
        // Last, so that a folder which has it is whole.
        folder.write(RUN_FILE, |out| write_json(out, &self.json()))
    }
}
