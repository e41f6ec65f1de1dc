//! The results of a fit: a table for a paper, JSON and CSV, the fitted model, and a page.

mod data;
mod figures;
mod page;
mod summary;

use super::folder::OutputFolder;
use super::html::{REPORT_FILE, figure_files};
use super::write_json;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::study::fit::Fit;
pub(crate) use data::{json, write_parameters};
pub(crate) use summary::document;

const FIT_FILE: &str = "fit.json";
const RESIDUALS_FILE: &str = "residuals.csv";

/// The names of the files that [`save`] may write for this many models, but for the plots of the data.
pub(crate) fn files(model: &Model, models: usize) -> Vec<String> {
    let fixed = [FIT_FILE, RESIDUALS_FILE, REPORT_FILE].map(String::from);
    let profiles = figure_files("profile", model.parameters.iter().map(|one| &one.name));
    fixed.into_iter().chain((0..models).map(data::model_file)).chain(profiles).collect()
}

/// `warnings` are all that were shown. What is small and says most comes first, in case the disk fills.
pub(crate) fn save(fit: &Fit, warnings: &[Diagnostic], folder: &OutputFolder) -> Result<()> {
    for experiment in 0..if fit.has_own_starts() { fit.data.experiments.len() } else { 1 } {
        folder.write_text(&data::model_file(experiment), &data::model_text(fit, experiment)?)?;
    }
    folder.write(RESIDUALS_FILE, |out| data::write_residuals(fit, out))?;
    page::page(fit, warnings)?.save(folder)?;
    // Last, so that a folder which has it is whole.
    folder.write(FIT_FILE, |out| write_json(out, &json(fit, warnings)))
}
