//! The whole report: as text, as an article, and as the files of `--out`.

use super::latex::PACKAGE;
use super::subject::BifurcationReport;
use crate::diagnostic::Result;
use crate::report::document::Document;
use crate::report::folder::OutputFolder;
use crate::report::html::{Page, REPORT_FILE};
use crate::report::show::add_model;
use crate::report::write_json;
use crate::symbolic::Notation;

const JSON_FILE: &str = "bifurcation.json";
const BRANCHES_FILE: &str = "branches.csv";
const PROFILES_FILE: &str = "profiles.csv";
const LATEX_FILE: &str = "bifurcation.tex";
/// The name of each file that [`BifurcationReport::save`] may write, but for its figures.
pub(crate) const FILES: [&str; 5] =
    [JSON_FILE, BRANCHES_FILE, PROFILES_FILE, LATEX_FILE, REPORT_FILE];

impl BifurcationReport<'_> {
    /// Text, or a LaTeX article.
    pub fn document(&self, notation: Notation) -> String {
        let mut document = Document::new(notation);
        document.heading(&self.title());
        self.write_overview(&mut document);
        if let Some(figure) = (notation == Notation::Latex).then(|| self.latex_figure()).flatten() {
            document.line(&figure);
        }
        self.write_points(&mut document);
        self.write_branches(&mut document);
        let start = "\\begin{document}";
        document.finish().replacen(start, &format!("{PACKAGE}{start}"), 1)
    }

    fn page(&self) -> Page {
        let markup = |write: fn(&Self, &mut Document)| {
            let mut document = Document::new(Notation::MathMl);
            write(self, &mut document);
            document.finish()
        };
        let (mut page, diagram) = (Page::new(&self.title()), self.diagram);
        page.finding(&(markup(Self::write_overview) + &markup(Self::write_points)));
        diagram
            .warnings
            .iter()
            .for_each(|warning| page.notice(&format!("Warning: {}.", warning.message)));
        if !diagram.branches.is_empty() {
            page.heading("Branches");
            page.figures(self.diagrams());
            page.markup(&markup(Self::write_branches));
        }
        let (profiles, is_cut) = self.profiles();
        if !profiles.is_empty() {
            page.heading("The profile at each point");
            page.figures(profiles);
            if is_cut {
                page.paragraph(&format!("The rest are in `{PROFILES_FILE}`."));
            }
        }
        if let Ok(values) = self.model.parameter_values(&[]) {
            add_model(&mut page, self.model, &values);
        }
        page
    }

    pub fn save(&self, folder: &OutputFolder) -> Result<()> {
        folder.write(BRANCHES_FILE, |out| self.write_csv(out))?;
        if self.diagram.elements.is_some() {
            folder.write(PROFILES_FILE, |out| self.write_profiles(out))?;
        }
        folder.write_text(LATEX_FILE, &self.document(Notation::Latex))?;
        self.page().save(folder)?;
        // Last, so that a folder which has it is whole.
        folder.write(JSON_FILE, |out| write_json(out, &self.json()))
    }
}
