//! The result of `morph stability`: a theorem to read, JSON, and the files of `--out`.

mod data;
mod dispersion;
mod theorem;
mod wording;

use super::document::Document;
use super::folder::OutputFolder;
use super::html::{Page, REPORT_FILE};
use super::show::add_model;
use super::write_json;
use crate::diagnostic::Result;
use crate::model::Model;
use crate::stability::{Analysis, Condition, Derivation, Group};
use crate::symbolic::Notation;
use dispersion::{Dispersion, FIGURE_FILES};

const JSON_FILE: &str = "stability.json";
const DISPERSION_FILE: &str = "dispersion.csv";
/// The name of each file that [`StabilityReport::save`] may write.
pub(crate) const FILES: [&str; 5] =
    [JSON_FILE, DISPERSION_FILE, REPORT_FILE, FIGURE_FILES[0], FIGURE_FILES[1]];

/// An analysis with the model that names its parts.
pub(crate) struct StabilityReport<'a> {
    pub model: &'a Model,
    pub analysis: &'a Analysis,
}

/// A condition, with every group of fields that needs it.
pub(crate) struct Listed<'a> {
    pub condition: &'a Condition,
    groups: Vec<&'a Group>,
}

impl<'a> StabilityReport<'a> {
    /// One of the lists of conditions over all groups, with none repeated.
    pub fn listed(&self, list: impl Fn(&'a Derivation) -> &'a [Condition]) -> Vec<Listed<'a>> {
        let mut all: Vec<Listed> = Vec::new();
        for group in &self.analysis.groups {
            for condition in list(&group.derivation) {
                match all.iter_mut().find(|known| known.condition.shown == condition.shown) {
                    Some(known) => known.groups.push(group),
                    None => all.push(Listed { condition, groups: vec![group] }),
                }
            }
        }
        all
    }

    fn field_names<'g>(&self, groups: impl IntoIterator<Item = &'g Group>) -> Vec<&'a str> {
        let mut fields: Vec<usize> =
            groups.into_iter().flat_map(|group| group.fields.clone()).collect();
        fields.sort_unstable();
        fields.dedup();
        fields.into_iter().map(|field| self.model.fields[field].name.as_str()).collect()
    }

    fn title(&self) -> String {
        format!(
            "Stability of {} at {}",
            self.model.name, self.model.equilibria[self.analysis.equilibrium].name
        )
    }

    /// Text, or a LaTeX article.
    pub fn document(&self, notation: Notation) -> Result<String> {
        let mut document = Document::new(notation);
        document.heading(&self.title());
        self.write_theorem(&mut document)?;
        Ok(document.finish())
    }

    pub fn write_dispersion(&self, out: &mut dyn std::io::Write) -> std::io::Result<()> {
        Dispersion::of(self.analysis).write_csv(out)
    }

    /// Replaces any earlier results.
    pub fn save(&self, folder: &OutputFolder) -> Result<()> {
        let (json, dispersion) = (self.json()?, Dispersion::of(self.analysis));
        let (mut page, mut document) = (Page::new(&self.title()), Document::new(Notation::MathMl));
        self.write_theorem(&mut document)?;
        page.figures(dispersion.figures(self));
        page.markup(&document.finish());
        add_model(&mut page, self.model, &self.analysis.parameters);
        folder.clear()?;
        folder.write(DISPERSION_FILE, |out| dispersion.write_csv(out))?;
        page.save(folder)?;
        // Last, so that a folder which has it is whole.
        folder.write(JSON_FILE, |out| write_json(out, &json))
    }
}
