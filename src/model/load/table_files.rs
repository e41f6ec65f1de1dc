//! Reads the files that `table` statements name.

use std::collections::hash_map::Entry;
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::declarations::Declarations;
use super::files::folder_of;
use super::problems::Problems;
use crate::diagnostic::{Diagnostic, Error, abridged};
use crate::syntax::{
    DataTable, Definition, MAX_TABLE_BYTES, MAX_TABLE_ROWS, Name, Rows, did_you_mean, in_words,
    match_header, read_table,
};

/// Puts the rows of each table's file in place of its name. One that cannot be read gets none.
pub(crate) fn read_table_files(declarations: &mut Declarations, problems: &mut Problems) {
    let (mut files, mut row_count, mut bytes) = (FxHashMap::default(), 0, 0);
    for entry in &mut declarations.entries {
        let Definition::Table { rows, .. } = &mut entry.definition else { continue };
        if let Rows::File { path, columns } = rows {
            let table = open(&mut files, path, &mut bytes);
            let read = table.and_then(|table| rows_of(table, path, columns.as_ref()));
            *rows = Rows::Read(problems.keep(read).unwrap_or_default().into());
        }
        row_count += match rows {
            Rows::Read(rows) => rows.len(),
            Rows::Listed(rows) => rows.len(),
            Rows::File { .. } => 0,
        };
        if row_count > MAX_TABLE_ROWS || bytes > MAX_TABLE_BYTES as u64 {
            let limit = format!("{MAX_TABLE_ROWS} rows and {} MB", MAX_TABLE_BYTES >> 20);
            let message = format!("the tables of this model are past the limit of {limit} in all");
            return problems.add(Diagnostic::error(message).at(&entry.name.span, "with this one"));
        }
        if problems.is_full() {
            return;
        }
    }
}

fn of_table(mut error: Error, path: &Name) -> Diagnostic {
    error.diagnostics.remove(0).at(&path.span, "this table")
}

/// Reads a file once, however many tables take columns from it, and adds its size to `bytes`.
fn open<'a>(
    files: &'a mut FxHashMap<PathBuf, DataTable>,
    path: &Name,
    bytes: &mut u64,
) -> Result<&'a DataTable, Diagnostic> {
    Ok(match files.entry(folder_of(&path.span.source).join(&path.text)) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(place) => {
            let table = read_table(place.key()).map_err(|error| of_table(error, path))?;
            *bytes += place.key().metadata().map_or(0, |file| file.len());
            place.insert(table)
        }
    })
}

/// The rows as they stand in the file.
fn rows_of(
    table: &DataTable,
    path: &Name,
    columns: Option<&[Name; 2]>,
) -> Result<Vec<(f64, f64)>, Diagnostic> {
    let [from, to] = match columns {
        Some([from, to]) => [find_column(table, from)?, find_column(table, to)?],
        None if table.column_count() == 2 => [0, 1],
        None => {
            let (name, count) = (&table.name, table.column_count());
            let headers = in_words(table.headers.iter().map(String::as_str), "and");
            let help = match (count, headers.is_empty()) {
                (..2, _) => "separate the columns with commas, semicolons, tabs or spaces".into(),
                (_, true) => "give it a header, and pick two with `columns \"A\", \"B\"`".into(),
                (_, false) => format!("pick two of {headers} with `columns \"A\", \"B\"`"),
            };
            let error =
                Diagnostic::error(format!("a table needs 2 columns, but `{name}` has {count}"));
            return Err(error.at(&path.span, "this table").with_help(help));
        }
    };
    // A longer column beside the two leaves rows in which both are empty.
    let rows = (0..table.row_count())
        .filter(|&row| [from, to].iter().any(|&column| !table.cell(row, column).is_empty()));
    let rows = rows.map(|row| Ok((table.number(row, from)?, table.number(row, to)?)));
    match rows.collect::<Result<Vec<_>, Error>>().map_err(|error| of_table(error, path))? {
        rows if rows.is_empty() => {
            let message = format!("these columns of `{}` are empty", table.name);
            Err(Diagnostic::error(message).at(&path.span, "this table"))
        }
        rows => Ok(rows),
    }
}

fn find_column(table: &DataTable, header: &Name) -> Result<usize, Diagnostic> {
    let headers = || table.headers.iter().map(String::as_str);
    let found = match_header(&header.text, headers())
        .map_err(|mut error| error.diagnostics.remove(0).at(&header.span, "this column"))?;
    found.ok_or_else(|| {
        let help =
            did_you_mean(&header.text, headers()).unwrap_or_else(|| match headers().next() {
                Some(_) => format!("its columns are {}", in_words(headers(), "and")),
                None => "it has no header".into(),
            });
        let message = format!("`{}` has no column `{}`", table.name, abridged(&header.text));
        Diagnostic::error(message).at(&header.span, "not found").with_help(help)
    })
}
