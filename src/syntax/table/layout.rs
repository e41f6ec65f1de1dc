//! Works out how a table is laid out: what separates its cells, and where its header and data are.

use super::column::Vocabulary;
use super::header::Top;
use super::records::Delimiter;
use super::sample::{Sample, best_sample};

pub(super) struct Layout {
    pub delimiter: Delimiter,
    /// Without the skipped columns.
    pub top: Top,
    /// The line on which the data start.
    pub first_line: usize,
    /// How many empty columns come first.
    pub skipped: usize,
    pub width: usize,
}

impl Layout {
    /// The error is the rest of a sentence about the table. A sheet's text has tabs between cells.
    pub fn detect(text: &str, is_sheet: bool, vocabulary: &Vocabulary) -> Result<Layout, String> {
        let sample = if is_sheet { Sample::new(text, Delimiter::Tab) } else { best_sample(text) }?;
        if sample.records.is_empty() {
            return Err("is empty".into());
        }
        Ok(Layout::of(&sample, is_sheet, vocabulary))
    }

    fn of(sample: &Sample, is_sheet: bool, vocabulary: &Vocabulary) -> Layout {
        let (records, mut top) = (&sample.records, Top::find(sample, is_sheet, vocabulary));
        let leading_blanks = |cells: &[String]| cells.iter().take_while(|c| c.is_empty()).count();
        let rows = records[top.start..].iter().map(|record| &record.cells[..]);
        let rows = rows.chain((!top.headers.is_empty()).then_some(&top.headers[..]));
        let skipped = rows.map(leading_blanks).min().unwrap_or(0);
        let width = if top.headers.is_empty() { sample.width } else { top.headers.len() };
        for row in std::iter::once(&mut top.headers).chain(&mut top.units) {
            row.drain(..skipped.min(row.len()));
        }
        let after_sample = || records.last().map_or(0, |last| last.line + 1);
        let first_line = records.get(top.start).map_or_else(after_sample, |first| first.line);
        let width = width.saturating_sub(skipped).max(1);
        Layout { delimiter: sample.delimiter, top, first_line, skipped, width }
    }
}
