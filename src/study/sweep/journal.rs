//! The file that one process appends its finished runs to.
//!
//! After a line of text that names the format and the sweep come the records, little-endian:
//! the sizes of the row and of its series, a CRC-32 of those sizes and both parts, and the parts.
//! Whatever follows a record that is cut short or damaged is ignored, and so is run again.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use crate::solve::Summary;
use crate::stability::Verdict;

/// Two sizes and a checksum.
const FRAME_BYTES: usize = 20;
/// A record holds a verdict as its place in this list.
const VERDICTS: [Option<Verdict>; 4] =
    [None, Some(Verdict::Stable), Some(Verdict::Neutral), Some(Verdict::Unstable)];

/// What one run of a sweep came to.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    /// From 0. Users see it counted from 1.
    pub run: usize,
    pub verdict: Option<Verdict>,
    /// Why the run did not finish.
    pub failure: Option<String>,
    /// The first warning that the run drew.
    pub warning: Option<String>,
    /// For each output, its final value, least value and time, and greatest value and time.
    /// Empty if the run did not start.
    pub results: Vec<f64>,
}

impl Row {
    /// How the columns of [`Row::results`] end, after the output's name.
    pub const SUFFIXES: [&str; 5] = ["final", "min", "t_min", "max", "t_max"];

    /// Whether a column of the results holds a time, rather than a value of its output.
    pub fn is_time(column: usize) -> bool {
        Row::SUFFIXES[column % Row::SUFFIXES.len()].starts_with("t_")
    }

    pub fn add_output(&mut self, Summary { last, min, t_min, max, t_max }: Summary) {
        self.results.extend([last, min, t_min, max, t_max]);
    }

    /// A column of the results, or NaN if the run did not finish: a part of a run would mislead.
    pub fn finished_result(&self, column: usize) -> f64 {
        self.results.get(column).copied().filter(|_| self.failure.is_none()).unwrap_or(f64::NAN)
    }

    /// Appends the record of this row and its series to `bytes`.
    pub(super) fn encode(&self, series: &[f64], bytes: &mut Vec<u8>) {
        let mut row = (self.run as u64).to_le_bytes().to_vec();
        row.push(VERDICTS.iter().position(|known| *known == self.verdict).unwrap_or(0) as u8);
        for text in [&self.failure, &self.warning] {
            // A size one too large tells an empty text from none.
            row.extend(text.as_ref().map_or(0, |text| text.len() as u32 + 1).to_le_bytes());
            row.extend(text.iter().flat_map(|text| text.bytes()));
        }
        row.extend(self.results.iter().flat_map(|value| value.to_le_bytes()));
        let series: Vec<u8> = series.iter().flat_map(|value| value.to_le_bytes()).collect();
        let sizes = [row.len(), series.len()].map(|size| (size as u64).to_le_bytes());
        let checksum = checksum([sizes.as_flattened(), &row, &series]).to_le_bytes();
        for part in [sizes.as_flattened(), &checksum, &row, &series] {
            bytes.extend_from_slice(part);
        }
    }

    fn decode(bytes: &[u8]) -> Option<Row> {
        let (run, rest) = bytes.split_first_chunk()?;
        let (&verdict, mut rest) = rest.split_first()?;
        let mut texts = [None, None];
        for text in &mut texts {
            let size;
            (size, rest) = rest.split_first_chunk()?;
            if let Some(size) = u32::from_le_bytes(*size).checked_sub(1) {
                let letters;
                (letters, rest) = rest.split_at_checked(size as usize)?;
                *text = Some(String::from_utf8_lossy(letters).into_owned());
            }
        }
        let [failure, warning] = texts;
        let (run, verdict) = (u64::from_le_bytes(*run) as usize, *VERDICTS.get(verdict as usize)?);
        Some(Row { run, verdict, failure, warning, results: numbers(rest) })
    }
}

fn numbers(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()
}

fn checksum(parts: [&[u8]; 3]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    parts.into_iter().for_each(|part| hasher.update(part));
    hasher.finalize()
}

pub(super) struct Reader {
    file: BufReader<File>,
    /// Where the next record starts.
    pub offset: u64,
    length: u64,
    record: Vec<u8>,
    row_size: usize,
}

impl Reader {
    pub fn open(path: &Path, offset: u64) -> io::Result<Reader> {
        let mut file = File::open(path)?;
        let length = file.metadata()?.len();
        file.seek(SeekFrom::Start(offset))?;
        Ok(Reader { file: BufReader::new(file), offset, length, record: Vec::new(), row_size: 0 })
    }

    /// The next row, or `None` where the whole records end.
    pub fn next_row(&mut self) -> io::Result<Option<Row>> {
        let Some(left) = self.length.checked_sub(self.offset + FRAME_BYTES as u64) else {
            return Ok(None);
        };
        let (mut sizes, mut expected) = ([[0; 8]; 2], [0; 4]);
        self.file.read_exact(sizes.as_flattened_mut())?;
        self.file.read_exact(&mut expected)?;
        let [row_size, series_size] = sizes.map(u64::from_le_bytes);
        let Some(size) = row_size.checked_add(series_size).filter(|&size| size <= left) else {
            return Ok(None);
        };
        self.record.resize(size as usize, 0);
        self.file.read_exact(&mut self.record)?;
        self.row_size = row_size as usize;
        let (row, series) = self.record.split_at(self.row_size);
        if checksum([sizes.as_flattened(), row, series]) != u32::from_le_bytes(expected) {
            return Ok(None);
        }
        self.offset += FRAME_BYTES as u64 + size;
        Ok(Row::decode(row))
    }

    /// The series of the row last read.
    pub fn series(&self) -> Vec<f64> {
        numbers(&self.record[self.row_size..])
    }
}
