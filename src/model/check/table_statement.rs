//! A `table` statement that names a file, and the two columns that it takes from it.

use std::path::PathBuf;
use std::sync::Arc;

use super::outlines::polygon;
use crate::diagnostic::{Diagnostic, Error};
use crate::model::load::{Declarations, folder_of};
use crate::syntax::{DataTable, Definition, Formula, Name, Rows, in_words};

pub(super) type Numbers = Arc<[(f64, f64)]>;

/// A `table` statement that names a file.
pub(super) struct Statement<'a> {
    pub entry: usize,
    path: &'a Name,
    sheet: Option<&'a Name>,
    pub columns: Option<&'a [Name; 2]>,
    pub units: Option<&'a [Formula; 2]>,
    is_outline: bool,
}

pub(super) fn statement(declarations: &Declarations, entry: usize) -> Option<Statement<'_>> {
    let Definition::Table { rows: Rows::File { path, sheet, columns }, units, is_outline } =
        &declarations.entries[entry].definition
    else {
        return None;
    };
    let (sheet, columns, units) = (sheet.as_ref(), columns.as_ref(), units.as_ref());
    Some(Statement { entry, path, sheet, columns, units, is_outline: *is_outline })
}

impl Statement<'_> {
    pub fn source(&self) -> (PathBuf, Option<String>) {
        let path = folder_of(&self.path.span.source).join(&self.path.text);
        (path, self.sheet.map(|sheet| sheet.text.clone()))
    }

    pub fn placed(&self, problem: Diagnostic) -> Diagnostic {
        problem.at(&self.path.span, "this table")
    }

    pub fn first_of(&self, mut error: Error) -> Diagnostic {
        self.placed(error.diagnostics.remove(0))
    }

    pub fn columns_in(&self, table: &DataTable) -> Result<[usize; 2], Diagnostic> {
        let find = |header: &Name| {
            table.find_column(&header.text).map_err(|error| error.at(&header.span, "this column"))
        };
        let (name, count) = (&table.name, table.columns.len());
        // Read by their places, columns headed `y, x` would mirror an outline in silence.
        let headed = |axis: &str| {
            table.columns.iter().position(|column| column.name.eq_ignore_ascii_case(axis))
        };
        let axes = headed("x").zip(headed("y")).filter(|_| self.is_outline);
        match self.columns {
            Some([from, to]) => return Ok([find(from)?, find(to)?]),
            None if let Some((x, y)) = axes => return Ok([x, y]),
            None if count == 2 || table.data_columns().len() == 2 => {
                return Ok([count - 2, count - 1]);
            }
            None => {}
        }
        let headers = in_words(table.headers().filter(|header| !header.is_empty()), "and");
        let help = match (count, table.has_header()) {
            (..2, _) => "separate the columns with commas, semicolons, tabs or spaces".into(),
            (_, false) => "give it a header, and pick two with `columns \"A\", \"B\"`".into(),
            (_, true) => format!("pick two of {headers} with `columns \"A\", \"B\"`"),
        };
        let error = Diagnostic::error(format!("a table needs 2 columns, but `{name}` has {count}"));
        Err(self.placed(error).with_help(help))
    }

    /// The rows as they stand in the file.
    pub fn numbers(
        &self,
        table: &DataTable,
        [from, to]: [usize; 2],
    ) -> Result<Numbers, Diagnostic> {
        // A longer column beside the two leaves rows in which both are missing.
        let kept: Vec<usize> = (0..table.row_count())
            .filter(|&row| !(table.is_missing(row, from) && table.is_missing(row, to)))
            .collect();
        let rows = kept.iter().map(|&row| Ok((table.number(row, from)?, table.number(row, to)?)));
        let rows: Numbers = rows.collect::<Result<_, Error>>().map_err(|e| self.first_of(e))?;
        if rows.is_empty() {
            let message = format!("these columns of `{}` are empty", table.name);
            return Err(self.placed(Diagnostic::error(message)));
        }
        if self.is_outline {
            let line = |row: usize| format!("line {}", table.line(kept[row]));
            polygon(&rows, &format!("the outline in `{}`", table.name), line)
                .map_err(|error| self.placed(error))?;
        }
        Ok(rows)
    }
}
