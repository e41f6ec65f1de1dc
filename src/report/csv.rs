//! Writes CSV whose numbers read back exactly, and whose text no spreadsheet takes for a formula.

use std::borrow::Cow;
use std::io::{self, Write};

/// Writes a cell at a time. Call [`CsvWriter::finish`] at the end, to learn of any error.
pub(crate) struct CsvWriter<W: Write>(csv::Writer<W>);

impl<W: Write> CsvWriter<W> {
    pub fn new(out: W) -> Self {
        CsvWriter(csv::Writer::from_writer(out))
    }

    /// A whole row of text, such as the header.
    pub fn text_row(&mut self, cells: impl IntoIterator<Item: AsRef<str>>) -> io::Result<()> {
        cells.into_iter().try_for_each(|cell| self.text(cell.as_ref()))?;
        self.end_row()
    }

    pub fn number_row(&mut self, cells: impl IntoIterator<Item = f64>) -> io::Result<()> {
        cells.into_iter().try_for_each(|cell| self.number(cell))?;
        self.end_row()
    }

    pub fn text(&mut self, text: &str) -> io::Result<()> {
        self.0.write_field(inert(text).as_bytes()).map_err(io_error)
    }

    /// The shortest digits that read back as `value`. NaN is an empty cell.
    pub fn number(&mut self, value: f64) -> io::Result<()> {
        let mut buffer = zmij::Buffer::new();
        let digits = if value.is_nan() { "" } else { buffer.format(value + 0.0) };
        self.0.write_field(digits.strip_suffix(".0").unwrap_or(digits)).map_err(io_error)
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        self.0.write_record(None::<&[u8]>).map_err(io_error)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// The crate's own conversion hides the kind of error, and with it a closed pipe.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

/// Puts an apostrophe before text that a spreadsheet would evaluate. A plain number stays one.
fn inert(text: &str) -> Cow<'_, str> {
    let trimmed = text.trim();
    let opens_formula = trimmed.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let is_number = trimmed.parse::<f64>().is_ok_and(f64::is_finite);
    if (opens_formula && !is_number) || text.starts_with(['\t', '\r']) {
        Cow::Owned(format!("'{text}"))
    } else {
        Cow::Borrowed(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(write: impl FnOnce(&mut CsvWriter<&mut Vec<u8>>) -> io::Result<()>) -> String {
        let mut bytes = Vec::new();
        let mut csv = CsvWriter::new(&mut bytes);
        write(&mut csv).and_then(|()| csv.finish()).unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn numbers_are_short_and_read_back_exactly() {
        let row = written(|csv| csv.number_row([365.0, -0.0, 0.1, 1.25e-15, f64::NAN]));
        assert_eq!(row, "365,0,0.1,1.25e-15,\n");
        let mut random = fastrand::Rng::with_seed(1);
        for value in (0..2000).map(|_| f64::from_bits(random.u64(..))).filter(|v| !v.is_nan()) {
            assert_eq!(written(|csv| csv.number_row([value])).trim().parse(), Ok(value));
        }
    }

    #[test]
    fn text_is_never_a_formula() {
        let row = written(|csv| csv.text_row(["=1+1", " @A1", "-2+3", "\tx", "-2.5", "a,\"b\""]));
        assert_eq!(row, "'=1+1,' @A1,'-2+3,'\tx,-2.5,\"a,\"\"b\"\"\"\n");
    }
}
