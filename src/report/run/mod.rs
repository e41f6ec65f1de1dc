//! The results of one run: a summary for the terminal, CSV and JSON, and a page of plots.

mod accuracy;
mod album;
mod contours;
mod data;
mod fields;
mod figures;
mod live;
mod maps;
mod overlay;
mod page;
mod paraview;
mod subject;
mod summary;

use super::columns::profile_columns;
use super::folder::OutputFolder;
use super::html::REPORT_FILE;
use super::{MODEL_FILE, SERIES_FILE, write_json};
use crate::diagnostic::Result;
use crate::model::Model;
use fields::FIELDS_FILE;
pub(crate) use fields::FieldsFile;
pub(crate) use subject::RunReport;

const RUN_FILE: &str = "run.json";
/// The names of any more snapshots than this are checked only once they are written.
const MAX_FORESEEN: usize = 10_000;

/// The name of each file that [`RunReport::save`] may write for this model.
pub(crate) fn files(model: &Model, snapshots: usize) -> Vec<String> {
    let fixed = [SERIES_FILE, FIELDS_FILE, MODEL_FILE, RUN_FILE, REPORT_FILE].map(String::from);
    let mut files: Vec<String> = fixed.into_iter().chain(figures::files(model)).collect();
    if model.plane.is_some() {
        files.extend(maps::files(&profile_columns(model)));
        files.push(paraview::COLLECTION_FILE.into());
        files.extend((0..snapshots.min(MAX_FORESEEN)).map(paraview::piece_file));
    }
    files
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
