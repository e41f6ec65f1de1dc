//! Splits a table's first records at each delimiter, to find the one that fits.

use super::number::{is_number, is_value};
use super::records::{Delimiter, Record};

/// The layout is judged from the first records, which must reach past any title.
pub(super) const SAMPLED_RECORDS: usize = 200;

/// The commonest number of cells; on a tie, that of the records with more numbers.
fn usual_width<'a>(records: impl Iterator<Item = &'a Record>) -> Option<usize> {
    let numbers = |record: &Record| record.cells.iter().filter(|cell| is_number(cell)).count();
    let mut widths: Vec<_> = records.map(|record| (record.cells.len(), numbers(record))).collect();
    widths.sort_unstable();
    let groups = widths.chunk_by(|a, b| a.0 == b.0);
    Some(groups.max_by_key(|same| (same.len(), same[same.len() - 1].1))?[0].0)
}

/// A title such as `Run 7, 37 C` has none, but a mistyped row such as `1O, 5 mg` has.
pub(super) fn has_data(record: &Record) -> bool {
    is_value(&record.cells[0]) || record.cells.iter().any(|cell| is_number(cell))
}

/// The first records as one delimiter splits them.
pub(super) struct Sample {
    pub delimiter: Delimiter,
    pub records: Vec<Record>,
    /// The usual number of cells in a row of data.
    pub width: usize,
}

impl Sample {
    pub fn new(text: &str, delimiter: Delimiter) -> Result<Sample, String> {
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
}

pub(super) fn best_sample(text: &str) -> Result<Sample, String> {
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
    best.map_or_else(|| Sample::new(text, Comma), Ok)
}
