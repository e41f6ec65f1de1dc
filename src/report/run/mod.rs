//! The results of one run: a summary for the terminal, CSV and JSON, and a page of plots.

mod data;
mod fields;
mod figures;
mod page;
mod subject;
mod summary;

use super::folder::OutputFolder;
use super::html::REPORT_FILE;
use super::{MODEL_FILE, SERIES_FILE, write_json};
use crate::diagnostic::Result;
use crate::model::Model;
use fields::FIELDS_FILE;
pub(crate) use fields::FieldsFile;
pub(crate) use subject::RunReport;

const RUN_FILE: &str = "run.json";

/// The name of each file that [`RunReport::save`] may write for this model.
pub(crate) fn files(model: &Model) -> Vec<String> {
    let fixed = [SERIES_FILE, FIELDS_FILE, MODEL_FILE, RUN_FILE, REPORT_FILE].map(String::from);
    fixed.into_iter().chain(figures::files(model)).collect()
}

impl RunReport<'_> {
    /// What is small and says most comes first, in case the disk fills.
    pub fn save(&self, folder: &OutputFolder, fields: FieldsFile) -> Result<()> {
        folder.write(SERIES_FILE, |out| self.write_series(out))?;
        folder.write_text(MODEL_FILE, &self.model_as_run())?;
        fields.finish(folder)?;
        self.page().save(folder)?;
        // Last, so that a folder which has it is whole.
        folder.write(RUN_FILE, |out| write_json(out, &self.json()))
    }
}
