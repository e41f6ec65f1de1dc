//! A sweep's `report.html`.

use super::figures::figures;
use super::subject::SweepReport;
use crate::diagnostic::Result;
use crate::report::html::Page;

const TABLE_ROWS: usize = 100;

impl SweepReport<'_> {
    /// A page that opens with how the runs ended.
    pub fn open_page(&self, title: &str, summary: &str) -> Page {
        let mut page = Page::new(title);
        page.paragraph(summary);
        self.warnings().iter().for_each(|warning| page.notice(&warning.message));
        page
    }

    /// Ends a page with the model as it was run.
    pub fn close_page(&self, page: &mut Page) {
        page.heading("Model");
        let model = self.sweep.model.flattened();
        // A mesh comes last, and may run to millions of lines.
        match model.split_once("\n$MeshFormat") {
            Some((statements, _)) => page.code(&format!(
                "{statements} ...    # the mesh is in {}",
                crate::report::MODEL_FILE
            )),
            None => page.code(&model),
        }
    }

    pub fn add_rows(&self, page: &mut Page) -> Result<()> {
        page.heading("Runs");
        if self.tally.runs > TABLE_ROWS {
            page.paragraph(&format!("These are the first {TABLE_ROWS}; `sweep.csv` has them all."));
        }
        page.table(&self.table(TABLE_ROWS)?);
        Ok(())
    }

    pub(super) fn page(&self) -> Result<Page> {
        let title = format!("Sweep of {}", self.sweep.model.name);
        let mut page = self.open_page(&title, &self.outcome());
        let (stability, results) = self.drawings()?;
        if self.tally.has_verdicts() {
            page.heading("Stability");
            page.paragraph(&format!(
                "Of equilibrium {}. Its edge is drawn halfway between runs whose verdicts differ.",
                self.sweep.equilibrium().0.equilibria[self.sweep.equilibrium().1].name
            ));
            page.figures(figures("stability", stability));
            if let Some(table) = self.verdict_stretches()? {
                page.table(&table);
            }
        }
        if !results.is_empty() {
            page.heading("Outputs");
            if self.tally.failed > 0 {
                page.paragraph("Runs that failed are left blank.");
            }
            page.figures(figures("sweep", results));
        }
        self.add_rows(&mut page)?;
        self.close_page(&mut page);
        Ok(page)
    }
}
