//! Reads a table of text cells from a CSV file, as spreadsheets and people save one.

mod layout;
mod number;

use std::path::Path;

use super::{MAX_TABLE_ROWS, canonical_name, in_words, read_text};
use crate::diagnostic::{Diagnostic, Result, abridged};
use layout::{Delimiter, Layout, Record};
use number::Convention;

/// Room for a million rows of several columns.
pub(crate) const MAX_TABLE_BYTES: usize = 64 << 20;
/// Bounds the memory that splitting one row takes.
const MAX_LINE_BYTES: usize = 1 << 20;
/// Short rows are padded, so the size of the file does not bound this.
const MAX_CELLS: usize = 32_000_000;

#[derive(Debug)]
pub(crate) struct DataTable {
    /// The file, for messages.
    pub name: String,
    /// Without the spaces round them; empty if the file has no header.
    pub headers: Vec<String>,
    /// Whether the file was not Unicode, so that its letters beyond ASCII may be misread.
    pub has_guessed_letters: bool,
    width: usize,
    /// Every cell, row after row, in one text: a `String` each would take ten times the memory.
    text: String,
    ends: Vec<u32>,
    lines: Vec<u32>,
    convention: Convention,
}

pub(crate) fn read_table(path: &Path) -> Result<DataTable> {
    let (text, has_guessed_letters) = read_text(path, "table", MAX_TABLE_BYTES)?;
    Ok(DataTable { has_guessed_letters, ..DataTable::parse(&path.display().to_string(), &text)? })
}

/// Which of `names` a header means: the one that is the same, else the same but for case.
pub(crate) fn match_header<'a>(
    header: &str,
    names: impl IntoIterator<Item = &'a str>,
) -> Result<Option<usize>> {
    let tidy = |name: &str| canonical_name(&name.split_whitespace().collect::<Vec<_>>().join(" "));
    let wanted = tidy(header);
    let lower = wanted.to_lowercase();
    let mut found: Vec<(usize, &str)> =
        names.into_iter().enumerate().filter(|name| tidy(name.1).to_lowercase() == lower).collect();
    if found.iter().any(|name| tidy(name.1) == wanted) {
        found.retain(|name| tidy(name.1) == wanted);
    }
    if found.len() > 1 {
        let choices = in_words(found.iter().map(|name| name.1), "or");
        return Err(
            Diagnostic::error(format!("`{header}` is ambiguous: it could be {choices}")).into()
        );
    }
    Ok(found.first().map(|name| name.0))
}

fn too_large() -> String {
    format!("is larger than the limit of {MAX_TABLE_ROWS} rows and {MAX_CELLS} cells")
}

/// Refuses what is plainly too large, without the cost of splitting it into cells.
fn check_size(text: &str) -> std::result::Result<(), String> {
    let mut rows = 0;
    for line in text.lines() {
        rows += usize::from(line.bytes().any(|byte| byte.is_ascii_digit()));
        if line.len() > MAX_LINE_BYTES {
            return Err(format!("has a line longer than the limit of {} MB", MAX_LINE_BYTES >> 20));
        }
        if rows > MAX_TABLE_ROWS + layout::SAMPLED_RECORDS {
            return Err(too_large());
        }
    }
    Ok(())
}

impl DataTable {
    pub fn parse(name: &str, text: &str) -> Result<DataTable> {
        let refusal = |reason: &str| Diagnostic::error(format!("the table `{name}` {reason}"));
        check_size(text).map_err(|reason| refusal(&reason))?;
        let text = &*layout::with_tight_quotes(text);
        let Layout { delimiter, headers, first_line, skipped, width } =
            Layout::detect(text).map_err(|reason| refusal(&reason))?;
        let mut table = DataTable {
            name: name.to_owned(),
            headers,
            has_guessed_letters: false,
            width,
            text: String::new(),
            ends: Vec::new(),
            lines: Vec::new(),
            convention: Convention::new(delimiter == Delimiter::Semicolon),
        };
        for record in delimiter.records(text) {
            let Record { line, cells } = record.map_err(|reason| refusal(&reason))?;
            if line < first_line || layout::is_comment(&cells, skipped + width) {
                continue;
            }
            if cells.len() > skipped + width || cells.iter().take(skipped).any(|c| !c.is_empty()) {
                let count = cells.len().saturating_sub(skipped).max(width + 1);
                let error =
                    refusal(&format!("has {count} cells on line {line}, but {width} columns"));
                let help =
                    "if the numbers have decimal commas, separate the columns with semicolons";
                let help = (delimiter == Delimiter::Comma).then(|| help.to_owned());
                return Err(Diagnostic { help, ..error }.into());
            }
            if table.lines.len() == MAX_TABLE_ROWS || table.ends.len() + width > MAX_CELLS {
                return Err(refusal(&too_large()).into());
            }
            for column in skipped..skipped + width {
                let cell = cells.get(column).map_or("", String::as_str);
                table.convention.learn(cell);
                table.text.push_str(cell);
                table.ends.push(table.text.len() as u32);
            }
            table.lines.push(line as u32);
        }
        if table.lines.is_empty() {
            return Err(refusal("has no rows").into());
        }
        Ok(table)
    }

    pub fn row_count(&self) -> usize {
        self.lines.len()
    }

    pub fn column_count(&self) -> usize {
        self.width
    }

    /// The line of the file on which a row starts, from 1.
    pub fn line(&self, row: usize) -> usize {
        self.lines[row] as usize
    }

    /// Without quotes and the spaces round it.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let index = row * self.width + column;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start as usize..self.ends[index] as usize]
    }

    /// A cell as a finite number, read with the decimal mark that the table uses.
    pub fn number(&self, row: usize, column: usize) -> Result<f64> {
        let cell = self.cell(row, column);
        self.convention.read(cell).map_err(|reason| {
            let header = self.headers.get(column).filter(|header| !header.is_empty());
            let column = header.map_or((column + 1).to_string(), |h| format!("`{}`", abridged(h)));
            let place = format!("`{}`, line {}, column {column}", self.name, self.line(row));
            let cell =
                if cell.is_empty() { "the cell".into() } else { format!("`{}`", abridged(cell)) };
            Diagnostic::error(format!("{place}: {cell} {reason}")).into()
        })
    }
}
