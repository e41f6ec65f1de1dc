//! Works out how a table is laid out: what separates its cells, and where its header and data are.

use std::borrow::Cow;

use super::number::{is_number, starts_as_number};

/// The layout is judged from the first records, which must reach past any title.
pub(super) const SAMPLED_RECORDS: usize = 200;
/// Bounds the memory of one record.
const MAX_COLUMNS: usize = 10_000;
/// How programs write a missing value. A row of these, after any label, is no header.
const MISSING: [&str; 11] =
    ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "-", "?"];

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
}

pub(super) struct Layout {
    pub delimiter: Delimiter,
    pub headers: Vec<String>,
    /// The line on which the data start.
    pub first_line: usize,
    /// How many empty columns come first.
    pub skipped: usize,
    pub width: usize,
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

/// `# text` is a comment, and so is `#text` unless it fills a row, as a label such as `#12` does.
pub(super) fn is_comment(cells: &[String], width: usize) -> bool {
    let first = cells[0].as_str();
    first == "#" || first.starts_with("# ") || (first.starts_with('#') && cells.len() != width)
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
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |at| at + 1));
            Some(Ok(Record { line, cells }))
        });
        records.filter(|record| !record.as_ref().is_ok_and(|record| record.cells.is_empty()))
    }

    fn also_splits_at(self, letter: char) -> bool {
        self == Delimiter::Spaces && letter == '\t'
    }

    /// Whether a cell looks like what splitting at the wrong delimiter leaves.
    fn garbles(self, cell: &str) -> bool {
        let pieces = || cell.split([';', '|', '\t', ' ']).filter(|piece| !piece.is_empty());
        !is_number(cell)
            && (cell.ends_with([',', ';'])
                || (cell.contains('"') && starts_as_number(cell))
                || (self == Delimiter::Spaces && cell.contains([',', ';', '|']))
                || (pieces().count() > 1 && pieces().all(is_number)))
    }
}

/// The commonest number of cells; on a tie, that of the records with more numbers.
fn usual_width<'a>(records: impl Iterator<Item = &'a Record>) -> Option<usize> {
    let numbers = |record: &Record| record.cells.iter().filter(|cell| is_number(cell)).count();
    let mut widths: Vec<_> = records.map(|record| (record.cells.len(), numbers(record))).collect();
    widths.sort_unstable();
    let groups = widths.chunk_by(|a, b| a.0 == b.0);
    Some(groups.max_by_key(|same| (same.len(), same[same.len() - 1].1))?[0].0)
}

/// A title such as `Run 7, 37 C` has none, but a mistyped row such as `1O, 5 mg` has.
fn has_data(record: &Record) -> bool {
    starts_as_number(&record.cells[0]) || record.cells.iter().any(|cell| is_number(cell))
}

/// The first records as one delimiter splits them.
struct Sample {
    delimiter: Delimiter,
    records: Vec<Record>,
    /// The usual number of cells in a row of data.
    width: usize,
}

impl Sample {
    fn new(text: &str, delimiter: Delimiter) -> Result<Sample, String> {
        let records = delimiter.records(text).take(SAMPLED_RECORDS);
        let records = records.collect::<Result<Vec<_>, _>>()?;
        let of_data = usual_width(records.iter().filter(|record| has_data(record)));
        let width = of_data.or_else(|| usual_width(records.iter())).unwrap_or(0);
        Ok(Sample { delimiter, records, width })
    }

    /// How many records split cleanly into the usual number of cells: those with a number, and all.
    /// A title or header may split at anything, so it only breaks a tie.
    fn fit(&self) -> (usize, usize) {
        let fitting = self.records.iter().filter(|record| {
            self.width > 1
                && record.cells.len() == self.width
                && !record.cells.iter().any(|cell| self.delimiter.garbles(cell))
        });
        let has_number = |record: &&Record| record.cells.iter().any(|cell| is_number(cell));
        (fitting.clone().filter(has_number).count(), fitting.count())
    }

    /// The first record with a number in every column that mostly holds numbers.
    fn first_whole_row(&self) -> Option<usize> {
        let is_numeric = |record: &Record, column: usize| {
            record.cells.get(column).is_some_and(|cell| starts_as_number(cell))
        };
        let rows: Vec<&Record> = self.records.iter().filter(|record| has_data(record)).collect();
        let columns: Vec<usize> = (0..self.width)
            .filter(|&column| {
                2 * rows.iter().filter(|r| is_numeric(r, column)).count() > rows.len()
            })
            .collect();
        self.records.iter().position(|record| {
            has_data(record) && columns.iter().all(|&column| is_numeric(record, column))
        })
    }

    /// The cells of a record as headings, if they can be that.
    fn headings(&self, index: usize) -> Option<Vec<String>> {
        let record = &self.records[index];
        let mut cells = record.cells.clone();
        // NumPy and gnuplot write the header as a comment.
        let is_commented = cells[0].starts_with('#') && (cells[0] != "#" || self.is_spaced());
        if is_commented {
            cells[0] = cells[0].trim_start_matches('#').trim().to_owned();
            cells.retain(|cell| !(self.is_spaced() && cell.is_empty()));
        }
        // Too few headings right above the data are a fault to report; further up, they are a title.
        let stands_apart =
            self.records.get(index + 1).is_some_and(|next| next.line > record.line + 1);
        let fits = match is_commented || self.is_spaced() {
            true => cells.len() == self.width,
            false if stands_apart => cells.len() >= self.width,
            false => cells.len() >= self.width.min(2),
        };
        let mut values = cells.iter().skip(usize::from(cells.len() > 1));
        let is_missing = values.all(|cell| MISSING.contains(&cell.as_str()));
        let is_heading = |cell: &String| !is_number(cell);
        (fits && !is_missing && !is_units(record) && cells.iter().all(is_heading)).then_some(cells)
    }

    fn is_spaced(&self) -> bool {
        self.delimiter == Delimiter::Spaces
    }

    fn into_layout(self) -> Layout {
        let records = &self.records;
        let headings = |index: usize| Some((index, self.headings(index)?));
        let header = match self.first_whole_row() {
            Some(first) => {
                let is_plain = |index: &usize| !is_comment(&records[*index].cells, 0);
                let mut above = (0..first).rev();
                above
                    .clone()
                    .filter(is_plain)
                    .find_map(headings)
                    .or_else(|| above.find_map(headings))
            }
            None => (0..records.len()).find_map(headings),
        };
        let is_title = |record: &&Record| {
            is_comment(&record.cells, 0)
                || !has_data(record)
                || (self.is_spaced() && !starts_as_number(&record.cells[0]))
        };
        let (start, mut headers) = match header {
            Some((index, headers)) => (
                index + 1 + records[index + 1..].iter().take_while(|r| is_units(r)).count(),
                headers,
            ),
            None => (records.iter().take_while(is_title).count(), Vec::new()),
        };
        let leading_blanks = |cells: &[String]| cells.iter().take_while(|c| c.is_empty()).count();
        let rows = records[start..].iter().map(|record| &record.cells[..]);
        let rows = rows.chain((!headers.is_empty()).then_some(&headers[..]));
        let skipped = rows.map(leading_blanks).min().unwrap_or(0);
        let width = if headers.is_empty() { self.width } else { headers.len() };
        headers.drain(..skipped.min(headers.len()));
        let after_sample = || records.last().map_or(0, |last| last.line + 1);
        let first_line = records.get(start).map_or_else(after_sample, |first| first.line);
        let width = width.saturating_sub(skipped).max(1);
        Layout { delimiter: self.delimiter, headers, first_line, skipped, width }
    }
}

/// A second header row such as `(day), (mg)`.
fn is_units(record: &Record) -> bool {
    let is_unit = |cell: &String| {
        cell.starts_with(['(', '[']) && cell.ends_with([')', ']']) && !starts_as_number(&cell[1..])
    };
    record.cells.iter().all(|cell| cell.is_empty() || cell == "-" || is_unit(cell))
}

impl Layout {
    /// The error is the rest of a sentence about the table.
    pub fn detect(text: &str) -> Result<Layout, String> {
        use Delimiter::*;
        let mut samples: Vec<Sample> = [Tab, Semicolon, Comma, Bar, Spaces]
            .into_iter()
            .filter(|&delimiter| text.as_bytes().contains(&(delimiter as u8)))
            .filter_map(|delimiter| Sample::new(text, delimiter).ok())
            .collect();
        samples.reverse();
        let fit_of = |delimiter| samples.iter().find(|s| s.delimiter == delimiter).map(Sample::fit);
        let tie = fit_of(Comma).filter(|&fit| fit.0 > 0 && Some(fit) == fit_of(Spaces));
        let best = samples.into_iter().filter(|sample| sample.fit().1 > 0).max_by_key(Sample::fit);
        if best.as_ref().is_some_and(|best| best.delimiter == Comma) && tie.is_some() {
            return Err("is ambiguous: its columns may be separated by commas or by spaces; \
                        give it a header, or save it with decimal points"
                .into());
        }
        let sample = best.map_or_else(|| Sample::new(text, Comma), Ok)?;
        if sample.records.is_empty() {
            return Err("is empty".into());
        }
        Ok(sample.into_layout())
    }
}
