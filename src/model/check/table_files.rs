//! Reads the files that `table` statements name, and converts the units that those files state.

use std::collections::hash_map::Entry;
use std::path::PathBuf;
use std::sync::Arc;

use num_rational::Rational64;
use rustc_hash::FxHashMap;

use super::table_statement::{Numbers, Statement, statement};
use super::units::{Multiple, Scale, Units, unit_formula};
use crate::diagnostic::{Diagnostic, Error, Span};
use crate::model::load::{Declarations, Problems};
use crate::syntax::{
    DataTable, Definition, MAX_TABLE_BYTES, MAX_TABLE_ROWS, Rows, Vocabulary, read_table,
};

/// Bounds how often a model with errors is checked again.
const MAX_RETRIES: usize = 16;

/// What becomes of the units that table files state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileUnits {
    Converted,
    /// As in the first release, whose unfinished studies go on as they began.
    Ignored,
}

/// A column that has its unit from the file alone.
struct Adopted {
    entry: usize,
    side: usize,
    as_written: Numbers,
    /// What to say if its numbers change, since the model may convert them again by a plain factor.
    if_converted: Option<Diagnostic>,
    if_restored: Diagnostic,
}

/// Checks a model with the rows of each table's file in place of its name.
///
/// A model may convert a column itself, as `f(t/(1 [h]))` does. So where the file's unit causes
/// errors that plain numbers do not, the column is left as written.
pub(crate) fn with_tables<T>(
    mut declarations: Declarations,
    mut problems: Problems,
    file_units: FileUnits,
    check: impl Fn(Declarations, Problems) -> Result<T, Error>,
) -> Result<T, Error> {
    let adopted = read_table_files(&mut declarations, &mut problems, file_units);
    if adopted.is_empty() {
        return check(declarations, problems);
    }
    let attempt = |restored: &[usize]| {
        let (mut declarations, mut problems) = (declarations.clone(), problems.clone());
        for (at, column) in adopted.iter().enumerate() {
            if restored.contains(&at) {
                column.restore(&mut declarations);
                problems.add(column.if_restored.clone());
            } else if let Some(warning) = &column.if_converted {
                problems.add(warning.clone());
            }
        }
        check(declarations, problems)
    };
    let mut restored = Vec::new();
    let first = match attempt(&restored) {
        Err(error) => error,
        loaded => return loaded,
    };
    let mut places = places_of(&first);
    for column in 0..adopted.len().min(MAX_RETRIES) {
        restored.push(column);
        let left = match attempt(&restored) {
            Err(error) => places_of(&error),
            loaded => return loaded,
        };
        // Curing one error may uncover another, so their number says nothing.
        if places.iter().any(|place| !left.contains(place)) {
            places = left;
        } else {
            restored.pop();
        }
    }
    Err(first)
}

fn places_of(error: &Error) -> Vec<Span> {
    error.errors().filter_map(|error| Some(error.labels.first()?.0.clone())).collect()
}

impl Adopted {
    fn restore(&self, declarations: &mut Declarations) {
        let definition = &mut declarations.entries[self.entry].definition;
        let Definition::Table { rows: Rows::Read(rows, units), .. } = definition else { return };
        let restored = |(now, written): (&(f64, f64), &(f64, f64))| match self.side {
            0 => (written.0, now.1),
            _ => (now.0, written.1),
        };
        *rows = rows.iter().zip(&*self.as_written).map(restored).collect();
        units[self.side] = unit_formula("1");
    }
}

struct Reader {
    units: Units,
    file_units: FileUnits,
    /// Each is read once, however many tables take columns from it.
    files: FxHashMap<(PathBuf, Option<String>), DataTable>,
    /// The headers that the model asks of each file.
    wanted: FxHashMap<PathBuf, Vec<String>>,
    bytes: u64,
    adopted: Vec<Adopted>,
}

/// Puts the rows of each table's file in place of its name. One that cannot be read gets none.
fn read_table_files(
    declarations: &mut Declarations,
    problems: &mut Problems,
    file_units: FileUnits,
) -> Vec<Adopted> {
    let (mut reader, mut row_count) = (None, 0);
    for index in 0..declarations.entries.len() {
        let read = statement(declarations, index).map(|statement| {
            let reader = reader.get_or_insert_with(|| Reader::new(declarations, file_units));
            let mut warnings = Vec::new();
            let rows = reader.rows(&statement, &mut warnings);
            warnings.into_iter().for_each(|warning| problems.add(statement.placed(warning)));
            problems.keep(rows).unwrap_or(Rows::Read(Arc::new([]), [None, None]))
        });
        let entry = &mut declarations.entries[index];
        let Definition::Table { rows, .. } = &mut entry.definition else { continue };
        if let Some(read) = read {
            *rows = read;
        }
        row_count += match rows {
            Rows::Read(rows, _) => rows.len(),
            Rows::Listed(rows) => rows.len(),
            Rows::File { .. } => 0,
        };
        let bytes = reader.as_ref().map_or(0, |reader| reader.bytes);
        if row_count > MAX_TABLE_ROWS || bytes > MAX_TABLE_BYTES as u64 {
            let limit = format!("{MAX_TABLE_ROWS} rows and {} MB", MAX_TABLE_BYTES >> 20);
            let message = format!("the tables of this model are past the limit of {limit} in all");
            problems.add(Diagnostic::error(message).at(&entry.name.span, "with this one"));
            break;
        }
        if problems.is_full() {
            break;
        }
    }
    reader.map(|reader| reader.adopted).unwrap_or_default()
}

impl Reader {
    fn new(declarations: &Declarations, file_units: FileUnits) -> Reader {
        let mut wanted: FxHashMap<PathBuf, Vec<String>> = FxHashMap::default();
        for table in (0..declarations.entries.len()).filter_map(|at| statement(declarations, at)) {
            let headers = table.columns.into_iter().flatten().map(|header| header.text.clone());
            wanted.entry(table.source().0).or_default().extend(headers);
        }
        // Faults in the units are reported when the model is checked.
        let units = Units::new(declarations, &mut Problems::default());
        Reader {
            units,
            file_units,
            files: FxHashMap::default(),
            wanted,
            bytes: 0,
            adopted: Vec::new(),
        }
    }

    fn open(&mut self, statement: &Statement, warnings: &mut Vec<Diagnostic>) -> Result<(), Error> {
        let Entry::Vacant(place) = self.files.entry(statement.source()) else { return Ok(()) };
        let (path, sheet) = place.key();
        let wanted: Vec<&str> = self.wanted[path].iter().map(String::as_str).collect();
        let is_unit = |text: &str| self.units.is_unit(text);
        let vocabulary = Vocabulary { is_unit: &is_unit, wanted: &wanted };
        let mut table = read_table(path, sheet.as_deref(), &vocabulary)?;
        self.bytes += path.metadata().map_or(0, |file| file.len());
        warnings.append(&mut table.warnings);
        place.insert(table);
        Ok(())
    }

    /// The rows in the statement's units, or in base units if it has none.
    fn rows(
        &mut self,
        statement: &Statement,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Rows, Diagnostic> {
        self.open(statement, warnings).map_err(|error| statement.first_of(error))?;
        let table = &self.files[&statement.source()];
        let columns = statement.columns_in(table)?;
        let as_written = statement.numbers(table, columns)?;
        if self.file_units == FileUnits::Ignored {
            return Ok(Rows::Read(as_written, [None, None]));
        }
        let (mut scales, mut from_file) = ([Scale::one(), Scale::one()], [None, None]);
        for (side, column) in columns.into_iter().enumerate() {
            let stated = statement.units.map(|units| self.units.convert(&units[side]));
            let Ok(stated) = stated.transpose() else { continue };
            let wanted = stated.as_ref().map(|unit| &unit.dimension);
            let found = self.units.of_column(table, column, wanted, warnings);
            match (found.map_err(|error| statement.placed(error))?, stated) {
                (Some(found), Some(stated)) => {
                    let ratio = found.scale.times(&stated.scale, Rational64::from(-1));
                    scales[side] = ratio.ok_or_else(|| statement.placed(too_large()))?;
                }
                (Some(found), None) => {
                    let base = found.dimension.text(&self.units.base);
                    from_file[side] = unit_formula(&base);
                    self.adopted.push(Adopted {
                        entry: statement.entry,
                        side,
                        as_written: Arc::clone(&as_written),
                        if_converted: (!found.scale.is_one())
                            .then(|| statement.placed(converted(table, column, &base))),
                        if_restored: statement.placed(left_as_written(table, column)),
                    });
                    scales[side] = found.scale;
                }
                (None, stated) if side == 0 => {
                    warnings.extend(unheeded_time(&self.units, table, column, stated));
                }
                (None, _) => {}
            }
        }
        let [from, to] = scales.map(|scale| scale.converter());
        Ok(Rows::Read(as_written.iter().map(|&(a, b)| (from(a), to(b))).collect(), from_file))
    }
}

fn too_large() -> Diagnostic {
    Diagnostic::error("the powers in a column's unit are past the limit of exact arithmetic")
}

fn converted(table: &DataTable, column: usize, base: &str) -> Diagnostic {
    let (column, file) = (table.column_label(column), &table.name);
    Diagnostic::warning(format!(
        "the numbers in column {column} of `{file}` are converted to `{base}`, \
         so the model must not convert them too"
    ))
    .with_help(
        "take out any factor such as the 24 in `f(24*t)`. Units after the table's file, \
         as in `[h] -> [mg/L]`, end this warning",
    )
}

fn left_as_written(table: &DataTable, column: usize) -> Diagnostic {
    let (column, file) = (table.column_label(column), &table.name);
    Diagnostic::warning(format!(
        "the numbers in column {column} of `{file}` are not converted: \
         the model uses them as dimensionless"
    ))
    .with_help("the table can take and give values with units, as in `f(t)` for `f(t/(1 [h]))`")
}

/// A warning if a header such as `hours` or `time_h` names another unit than the column is read in.
fn unheeded_time(
    units: &Units,
    table: &DataTable,
    column: usize,
    stated: Option<Multiple>,
) -> Option<Diagnostic> {
    let hinted = units.hinted_time(&table.columns[column].header)?;
    if stated.map_or(hinted.scale.is_one(), |stated| stated == hinted) {
        return None;
    }
    let (column, file) = (table.column_label(column), &table.name);
    let message =
        format!("column {column} of `{file}` is not read in the unit that it is named for");
    let help = "give its unit in brackets, in the header as `time (h)` or after the table's file";
    Some(Diagnostic::warning(message).with_help(help))
}
