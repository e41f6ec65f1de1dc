//! Tells apart the rows above a table's data: a title, the header, and rows of units.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;

use super::column::{Vocabulary, WrittenUnit, matches, split_brackets, split_header};
use super::number::{is_number, is_value, starts_as_number};
use super::records::{Delimiter, MISSING, Record};
use super::sample::{Sample, has_data};

#[derive(Default)]
pub(super) struct Top {
    /// None if the table has no header.
    pub headers: Vec<String>,
    pub units: Vec<Vec<String>>,
    /// The first record of data.
    pub start: usize,
    /// What the reader had to guess, as the rest of a sentence about the table.
    pub doubt: Option<String>,
}

struct Search<'a> {
    records: &'a [Record],
    width: usize,
    delimiter: Delimiter,
    is_sheet: bool,
    vocabulary: &'a Vocabulary<'a>,
    /// The columns that mostly hold numbers.
    numeric: Vec<usize>,
    /// The first record with a number in each of those.
    first_whole: Option<usize>,
    /// Whether the first column could name the rows, should a header leave it out.
    row_names: Option<RowNames>,
}

#[derive(Clone, Copy, PartialEq)]
enum RowNames {
    Quoted,
    /// Words, or 1, 2, 3 and so on, which could be data too.
    Plain,
}

/// A row such as `(day), [1/h]`, but not `(1), (2)`.
fn is_bracketed(record: &Record) -> bool {
    let is_unit = |cell: &str| split_brackets(cell).is_some_and(|parts| parts.0.is_empty());
    let units = || record.unmarked().filter_map(WrittenUnit::of_cell);
    record.unmarked().all(|cell| cell.is_empty() || cell == "-" || is_unit(cell))
        && units().all(|unit| unit.is_square || unit.text == "1" || !is_value(&unit.text))
}

/// Words as `count` headings with units, such as `time (h)` or `dose given (mg L-1)`.
fn regrouped(words: &[String], count: usize) -> Option<Vec<String>> {
    let is_open = |text: &str| text.matches(['(', '[']).count() > text.matches([')', ']']).count();
    let group = |goes_on: &dyn Fn(&str, &str) -> bool| {
        let mut cells: Vec<String> = Vec::new();
        for word in words {
            match cells.last_mut() {
                Some(last) if is_open(last) || goes_on(last, word) => *last += &format!(" {word}"),
                _ => cells.push(word.clone()),
            }
        }
        Some(cells).filter(|cells| cells.len() == count)
    };
    group(&|_, word| word.starts_with(['(', '[']))
        .or_else(|| group(&|last, _| !last.ends_with([')', ']'])))
}

impl Top {
    pub fn find(sample: &Sample, is_sheet: bool, vocabulary: &Vocabulary) -> Top {
        let mut search = Search::new(sample, is_sheet, vocabulary);
        search.row_names = if is_sheet { None } else { search.row_names() };
        match search.header() {
            Some((index, headers)) => search.headed(index, headers),
            None => search.headless(),
        }
    }
}

impl<'a> Search<'a> {
    fn new(sample: &'a Sample, is_sheet: bool, vocabulary: &'a Vocabulary) -> Search<'a> {
        let Sample { records, width, delimiter } = sample;
        let has_value = |row: &Record, at: usize| row.cells.get(at).is_some_and(|c| is_value(c));
        // In `day, 1` the 1 is a unit. That matters when there are few rows to outvote it.
        let is_units = |row: &Record| {
            row.cells.iter().all(|cell| cell == "1" || !is_value(cell))
                && row.cells.iter().any(|cell| cell.len() > 1 && (vocabulary.is_unit)(cell))
        };
        let mut rows: Vec<&Record> = records.iter().filter(|record| has_data(record)).collect();
        if rows.len() > 1 && is_units(rows[0]) {
            rows.remove(0);
        }
        let numeric: Vec<usize> = (0..*width)
            .filter(|&at| 2 * rows.iter().filter(|row| has_value(row, at)).count() > rows.len())
            .collect();
        let first_whole = (records.iter())
            .position(|row| has_data(row) && numeric.iter().all(|&at| has_value(row, at)));
        let (width, delimiter) = (*width, *delimiter);
        Search {
            records,
            width,
            delimiter,
            is_sheet,
            vocabulary,
            numeric,
            first_whole,
            row_names: None,
        }
    }

    fn is_spaced(&self) -> bool {
        self.delimiter == Delimiter::Spaces
    }

    fn row_names(&self) -> Option<RowNames> {
        let rows = self.records[self.first_whole?..].iter().filter(|row| !row.is_comment(0));
        let rows: Vec<&Record> = rows.collect();
        let names: FxHashSet<&String> = rows.iter().map(|row| &row.cells[0]).collect();
        if rows.is_empty() || names.len() < rows.len() {
            return None;
        }
        // Decimal commas between commas also give more cells than headings.
        let is_unsplit = self.delimiter != Delimiter::Comma
            || rows.iter().flat_map(|row| &row.cells).any(|cell| cell.contains('.'));
        if rows.iter().all(|row| row.is_named) {
            return Some(RowNames::Quoted);
        }
        let are_words = !self.numeric.contains(&0) && names.iter().all(|name| !name.is_empty());
        let counts = rows.iter().zip(1..).all(|(row, count)| row.cells[0].parse() == Ok(count));
        (is_unsplit && (are_words || counts)).then_some(RowNames::Plain)
    }

    /// Whether a row is a header as R writes it, with nothing above the names of the rows.
    fn omits_row_names(&self, cells: &[String]) -> bool {
        // One word above two columns is as likely a title, unless there is more to go by.
        let is_clear = |names| names == RowNames::Quoted || cells.len() > 1;
        cells.len() + 1 == self.width
            && !cells[0].is_empty()
            && self.row_names.is_some_and(|names| is_clear(names) || self.count_wanted(cells) > 0)
            && (self.row_names == Some(RowNames::Quoted) || self.numeric.contains(&cells.len()))
    }

    /// The cells of a record as headings, if they can be that.
    fn headings(&self, index: usize) -> Option<Vec<String>> {
        let record = &self.records[index];
        // NumPy and gnuplot write the header as a comment. `#` alone heads a column of numbers.
        let is_commented = record.is_marked() && record.cells[0] != "#";
        let mut cells: Vec<String> = match is_commented {
            true => record.unmarked().map(String::from).collect(),
            false => record.cells.clone(),
        };
        if self.is_spaced() {
            cells.retain(|cell| !cell.is_empty());
            cells = regrouped(&cells, self.width).unwrap_or(cells);
        }
        // Numbers beyond an empty column are a note beside the table, such as a dose.
        if self.is_sheet && has_data(record) && cells.get(self.width).is_some_and(String::is_empty)
        {
            cells.truncate(self.width);
        }
        // Too few headings right above the data are a fault to report; further up, they are a title.
        let stands_apart =
            self.records.get(index + 1).is_some_and(|next| next.line > record.line + 1);
        let fits = match is_commented || self.is_spaced() {
            true => cells.len() == self.width,
            false if stands_apart => cells.len() >= self.width,
            false => cells.len() >= self.width.min(2),
        };
        let fits = fits || (!is_commented && !stands_apart && self.omits_row_names(&cells));
        // A row of missing values, after any label, is no header.
        let mut values = cells.iter().skip(usize::from(cells.len() > 1));
        let is_missing = values.all(|cell| MISSING.contains(&cell.as_str()));
        let are_words = !cells.iter().any(|cell| is_number(cell));
        (fits && are_words && !is_missing && !is_bracketed(record)).then_some(cells)
    }

    fn header(&self) -> Option<(usize, Vec<String>)> {
        let headings = |index: usize| Some((index, self.headings(index)?));
        let Some(first) = self.first_whole else {
            return (0..self.records.len()).find_map(headings);
        };
        let nearest_above = |end: usize| {
            let is_plain = |index: &usize| !self.records[*index].is_comment(0);
            let mut above = (0..end).rev();
            above.clone().filter(is_plain).find_map(headings).or_else(|| above.find_map(headings))
        };
        let nearest = nearest_above(first)?;
        let upper = nearest.0.checked_sub(1).and_then(headings).filter(|(index, upper)| {
            (upper.len() >= self.width || self.omits_row_names(upper))
                && self.are_bare_units(*index, upper, false)
        });
        upper.or(Some(nearest))
    }

    fn count_wanted(&self, cells: &[String]) -> usize {
        let names = |cell| [cell, split_header(cell, self.vocabulary).0];
        let names: Vec<&str> = cells.iter().map(String::as_str).flat_map(names).collect();
        let is_there = |wanted: &&&str| !matches(wanted, names.iter().copied()).is_empty();
        self.vocabulary.wanted.iter().filter(is_there).count()
    }

    /// A record's cells, each above its column.
    fn aligned(&self, index: usize) -> Vec<String> {
        let mut cells: Vec<String> = self.records[index].unmarked().map(String::from).collect();
        if self.is_spaced() && cells.len() > self.width {
            cells = regrouped(&cells, self.width).unwrap_or(cells);
        }
        // Spaces leave no trace of an empty cell, and labels have no unit.
        if self.is_spaced() && cells.len() < self.width && cells.len() == self.numeric.len() {
            let mut units = cells.into_iter();
            let mut next = |at| if self.numeric.contains(&at) { units.next() } else { None };
            cells = (0..self.width).map(|at| next(at).unwrap_or_default()).collect();
        }
        cells
    }

    /// Whether the record after `index` gives the units of `headers`, not all of them in brackets.
    /// Unless `is_header`, the other reading is that these are a title, and that record the header.
    fn are_bare_units(&self, index: usize, headers: &[String], is_header: bool) -> bool {
        let (upper, lower) = (&self.records[index], &self.records[index + 1]);
        let cells = self.aligned(index + 1);
        let units = self.numeric.iter().filter_map(|&at| WrittenUnit::of_cell(cells.get(at)?));
        let units: Vec<WrittenUnit> = units.filter(|unit| unit.text != "1").collect();
        if cells.len() > self.width.max(headers.len())
            || (self.is_spaced() && cells.len() < self.width)
            || units.iter().any(|unit| is_value(&unit.text) || MISSING.contains(&&*unit.text))
        {
            return false;
        }
        let is_known = |unit: &&WrittenUnit| (self.vocabulary.is_unit)(&unit.text);
        let known = units.iter().filter(is_known).count();
        let is_telling = |unit: &&WrittenUnit| {
            (is_known(unit) && !unit.is_initial()) || unit.text.contains(['/', '%', '°'])
        };
        let telling = units.iter().filter(is_telling).count();
        if is_header {
            return if lower.is_marked() { telling > 0 && known == units.len() } else { known > 0 };
        }
        match self.count_wanted(headers).cmp(&self.count_wanted(&cells)) {
            Ordering::Less => false,
            // With no unit that is known, a label marks a row of data whose numbers are mistyped.
            Ordering::Greater => {
                let filled = cells.iter().filter_map(|cell| WrittenUnit::of_cell(cell)).count();
                known + telling > 0 || filled == units.len()
            }
            Ordering::Equal if telling > 0 && known == units.len() => true,
            Ordering::Equal => {
                let is_joined = lower.line == upper.line + 1;
                is_joined
                    && upper.is_marked() == lower.is_marked()
                    && 2 * telling >= units.len().max(1)
            }
        }
    }

    fn headed(&self, index: usize, headers: Vec<String>) -> Top {
        let mut top = Top { start: index + 1, ..Top::default() };
        for (at, record) in self.records.iter().enumerate().skip(index + 1) {
            let is_above_data = self.first_whole.is_some_and(|first| at < first);
            // A row that could be a header is here only because it was taken for units.
            let is_bare = is_above_data
                && (self.are_bare_units(at - 1, &headers, true)
                    || (at == index + 1
                        && record.is_marked() == self.records[index].is_marked()
                        && self.headings(at).is_some()));
            let is_remark = record.is_marked() && record.cells.len() < headers.len();
            if (is_bracketed(record) && !is_remark) || is_bare {
                top.units.push(self.aligned(at));
                top.start = at + 1;
            } else if !record.is_comment(0) || record.has_all_cells(self.width) {
                break;
            }
        }
        top.headers = headers;
        if self.omits_row_names(&top.headers) {
            let rows = std::iter::once(&mut top.headers).chain(&mut top.units);
            rows.filter(|row| row.len() < self.width).for_each(|row| row.insert(0, String::new()));
            let doubt = "has one header too few, so its first column is taken to name the rows";
            top.doubt = (self.row_names == Some(RowNames::Plain)).then(|| doubt.into());
        }
        top
    }

    fn headless(&self) -> Top {
        let is_title = |record: &&Record| {
            record.is_comment(0)
                || !has_data(record)
                || (self.is_spaced() && !starts_as_number(&record.cells[0]))
        };
        let start = self.records.iter().take_while(is_title).count();
        let mut top = Top { start, ..Top::default() };
        let Some(last) = start.checked_sub(1) else { return top };
        let (record, cells) = (&self.records[last], self.aligned(last));
        let has_unit = |cell: &String| {
            split_brackets(cell).is_some_and(|(_, unit)| (self.vocabulary.is_unit)(&unit.text))
        };
        if is_bracketed(record) && cells.len() == self.width {
            top.units.push(cells);
        } else if cells.iter().any(has_unit) {
            top.doubt = Some(format!(
                "has a unit on line {}, which converts nothing: that line does not have a header \
                 for each column",
                record.line
            ));
        }
        top
    }
}
