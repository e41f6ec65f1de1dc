//! Splits text into records, and those into cells.

use std::borrow::Cow;

use super::number::{is_number, starts_as_number};

/// Bounds the memory of one record.
pub(super) const MAX_COLUMNS: usize = 10_000;
/// How programs write a missing value.
pub(super) const MISSING: [&str; 11] =
    ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "-", "?"];
/// What a spreadsheet shows for a formula that fails. These start no comment.
const FAILED_FORMULAS: [&str; 7] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];

/// In order of preference, when several fit equally well.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Delimiter {
    Tab = b'\t' as isize,
    Semicolon = b';' as isize,
    Comma = b',' as isize,
    Bar = b'|' as isize,
    Spaces = b' ' as isize,
}

/// A row that is not blank, without its empty last cells.
pub(super) struct Record {
    pub line: usize,
    pub cells: Vec<String>,
    /// How many cells it has with the empty ones.
    pub length: usize,
    /// Whether the first cell is in quotes though some other is not, as R writes a row's name.
    pub is_named: bool,
}

impl Record {
    pub fn is_marked(&self) -> bool {
        self.cells[0].starts_with('#') && !FAILED_FORMULAS.contains(&self.cells[0].as_str())
    }

    /// `# text` is a comment, and so is `#text` unless it fills a row, as a label such as `#12` does.
    pub fn is_comment(&self, width: usize) -> bool {
        let first = self.cells[0].as_str();
        self.is_marked() && (first == "#" || first.starts_with("# ") || self.cells.len() != width)
    }

    /// The cells without any `#` before the first.
    pub fn unmarked(&self) -> impl Iterator<Item = &str> {
        let first = self.cells[0].as_str();
        let first = if self.is_marked() { first.trim_start_matches('#').trim() } else { first };
        std::iter::once(first).chain(self.cells[1..].iter().map(String::as_str))
    }

    /// Whether it would be a row of data, were it not a comment.
    pub fn has_all_cells(&self, width: usize) -> bool {
        (self.cells.len()..=self.length).contains(&width) && self.unmarked().any(is_number)
    }
}

/// The text without spaces between a delimiter and a quote, after which the CSV reader sees none.
pub(super) fn with_tight_quotes(text: &str) -> Cow<'_, str> {
    if !text.contains(" \"") {
        return text.into();
    }
    let pieces = text.split('"').enumerate().map(|(index, piece)| {
        let (is_outside, tight) = (index % 2 == 0, piece.trim_end_matches(' '));
        if is_outside && tight.ends_with([',', ';']) { tight } else { piece }
    });
    pieces.flat_map(|piece| ["\"", piece]).skip(1).collect()
}

fn tidy(cell: &str) -> &str {
    let cell = cell.trim();

    let quotes = [('"', '"'), ('\'', '\''), ('“', '”')];
    let inside = |(open, close)| cell.strip_prefix(open)?.strip_suffix(close);
    quotes.into_iter().find_map(inside).map_or(cell, str::trim)
}

impl Delimiter {
    pub fn records(self, text: &str) -> impl Iterator<Item = Result<Record, String>> {
        let mut reader = (csv::ReaderBuilder::new().delimiter(self as u8))
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        let mut raw = csv::StringRecord::new();
        let records = std::iter::from_fn(move || {
            let (start, line) = (reader.position().byte() as usize, reader.position().line());
            if !reader.read_record(&mut raw).unwrap_or(false) {
                return None;
            }
            let written = text.get(start..reader.position().byte() as usize).unwrap_or("");
            let line = line as usize + written.bytes().take_while(|&byte| byte == b'\n').count();
            if written.trim().contains('\n') && written.matches('"').count() % 2 == 1 {
                return Some(Err(format!("has a quotation on line {line} that is never closed")));
            }
            let cells = raw.iter().flat_map(|cell| cell.split(move |c| self.also_splits_at(c)));
            let cells =
                cells.map(tidy).filter(|cell| self != Delimiter::Spaces || !cell.is_empty());
            let mut cells: Vec<String> = cells.take(MAX_COLUMNS + 1).map(String::from).collect();
            if cells.len() > MAX_COLUMNS {
                return Some(Err(format!("has more than the limit of {MAX_COLUMNS} columns")));
            }
            if self == Delimiter::Spaces && cells.len() > 1 && cells[0] == "#" {
                cells[0] = format!("# {}", cells.remove(1));
            }
            let length = cells.len();
            let is_named =
                written.trim_start().starts_with('"') && written.matches('"').count() < 2 * length;
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |at| at + 1));
            Some(Ok(Record { line, cells, length, is_named }))
        });
        // A table that was pasted from Markdown has a fence above and below.
        let is_blank = |record: &Record| record.cells.first().is_none_or(|c| c.starts_with("```"));
        records.filter(move |record| !record.as_ref().is_ok_and(is_blank))
    }

    fn also_splits_at(self, letter: char) -> bool {
        self == Delimiter::Spaces && letter == '\t'
    }

    /// Whether a cell looks like what splitting at the wrong delimiter leaves.
    pub fn garbles(self, cell: &str) -> bool {
        let pieces = || cell.split([';', '|', '\t', ' ']).filter(|piece| !piece.is_empty());
        !is_number(cell)
            && (cell.ends_with([',', ';'])
                || (cell.contains('"') && starts_as_number(cell))
                || (self == Delimiter::Spaces && cell.contains([',', ';', '|']))
                || (pieces().count() > 1 && pieces().all(is_number)))
    }
}
