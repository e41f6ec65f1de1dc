//! A table of cases: a run for each row, whose columns set parameters or are carried as labels.

use std::path::Path;

use super::variation::tidy;
use crate::diagnostic::{Diagnostic, Error, Result, abridged};
use crate::model::{FileUnits, Model, Quantity};
use crate::syntax::{Column, DataTable, in_words, match_header, suggest};

pub(crate) struct Cases {
    pub(super) parameters: Vec<usize>,
    pub(super) label_headers: Vec<String>,
    pub warnings: Vec<Diagnostic>,
    /// In base units, row after row.
    values: Vec<f64>,
    label_columns: Vec<usize>,
    table: DataTable,
}

impl Cases {
    /// A header is a parameter's name, perhaps with the unit of its column: `width [mm]`.
    pub fn read(
        model: &Model,
        path: &Path,
        sheet: Option<&str>,
        file_units: FileUnits,
    ) -> Result<Cases> {
        let names: Vec<&str> = model.parameters.iter().map(|p| p.name.as_str()).collect();
        let mut table = model.read_table(path, sheet, &names)?;
        if file_units == FileUnits::Ignored {
            table.columns.iter_mut().for_each(keep_square_unit);
        }
        let mut warnings = std::mem::take(&mut table.warnings);
        let (mut set, mut label_columns) = (Vec::new(), Vec::new());
        for column in 0..table.columns.len() {
            let Some(parameter) = parameter_of(&table, column, &names)? else {
                label_columns.push(column);
                continue;
            };
            if table.columns[column].units.is_empty() {
                warnings.extend(model.parameters[parameter].base_unit_warning("--table"));
            }
            let quantity = Quantity::Parameter(parameter);
            let scale = model.column_scale(&table, column, quantity, &mut warnings)?;
            set.push((column, parameter, scale.unwrap_or(1.0)));
        }

        let header = |&column: &usize| match table.columns[column].header.as_str() {
            "" => format!("column_{}", column + 1),
            header => header.to_owned(),
        };
        let label_headers: Vec<String> = label_columns.iter().map(header).collect();
        let listed = in_words(label_headers.iter().map(String::as_str), "and");
        let help = label_columns.iter().find_map(|&column| {
            let (name, names) = (table.columns[column].name.as_str(), || names.iter().copied());
            let first_word = name.split([' ', '(']).next().unwrap_or(name);
            let meant = suggest(name, names()).or(names().find(|known| *known == first_word))?;
            let name = &table.columns[column].header;
            Some(format!("if `{name}` should set `{meant}`, head it `{meant}` or `{meant} [UNIT]`"))
        });
        if set.is_empty() {
            let found = if table.has_header() { &listed } else { "no header" };
            let message = format!("no column of `{}` is a parameter: it has {found}", table.name);
            let help = help.or(Some("head each column with the parameter that it sets".into()));
            // One of the warnings may name the sheet that was meant.
            warnings.insert(0, Diagnostic { help, ..Diagnostic::error(message) });
            return Err(Error { diagnostics: warnings });
        }
        if !label_columns.is_empty() {
            let message = format!(
                "these columns of `{}` set no parameter, and are carried through: {listed}",
                table.name
            );
            warnings.push(Diagnostic { help, ..Diagnostic::warning(message) });
        }

        warnings.extend(doubtful_label(&table, &label_columns));

        let mut values = Vec::with_capacity(table.row_count() * set.len());
        for row in 0..table.row_count() {
            for &(column, _, scale) in &set {
                let value = table.number(row, column)? * scale;
                values.push(if scale == 1.0 { value } else { tidy(value, value.abs()) });
            }
        }
        let parameters = set.iter().map(|&(_, parameter, _)| parameter).collect();
        Ok(Cases { parameters, label_headers, warnings, values, label_columns, table })
    }

    pub(super) fn count(&self) -> usize {
        self.table.row_count()
    }

    pub(super) fn values(&self, row: usize) -> &[f64] {
        &self.values[row * self.parameters.len()..][..self.parameters.len()]
    }

    pub(super) fn labels(&self, row: usize) -> impl Iterator<Item = &str> {
        self.label_columns.iter().map(move |&column| self.table.cell(row, column))
    }

    /// By the values alone: labels may be corrected without running anything again.
    pub(super) fn describe(&self) -> String {
        let mut hasher = crc32fast::Hasher::new();
        self.values.iter().for_each(|value| hasher.update(&value.to_le_bytes()));
        format!("{} cases with checksum {:08x}", self.count(), hasher.finalize())
    }
}

/// The first release knew a unit only in a header's square brackets, so `k (1/h)` was a label.
fn keep_square_unit(column: &mut Column) {
    let has_one = column.header.ends_with(']');
    column.units.truncate(usize::from(has_one));
    if !has_one {
        column.name.clone_from(&column.header);
    }
}

/// A warning that shows how a label was read, if the file does not say what its letters are.
fn doubtful_label(table: &DataTable, columns: &[usize]) -> Option<Diagnostic> {
    let rows = (0..table.row_count()).take_while(|_| table.has_guessed_letters);
    let mut labels = rows.flat_map(|row| columns.iter().map(move |&at| (row, table.cell(row, at))));
    let (row, label) = labels.find(|label| !label.1.is_ascii())?;
    let (name, line, label) = (&table.name, table.line(row), abridged(label));
    let message = format!("`{name}` is not UTF-8; as Windows-1252, line {line} has `{label}`");
    Some(Diagnostic::warning(message).with_help("if that is wrong, save the table as UTF-8"))
}

/// The parameter that a column sets, among `names`.
fn parameter_of(table: &DataTable, column: usize, names: &[&str]) -> Result<Option<usize>> {
    let own = &table.columns[column];
    let has_round = |column: &Column| column.header.ends_with(')');
    // Beside a column `N`, one headed `n` is not `N` in another case, and `N (sd)` is a label.
    let gives_way = |exact: &str, other: &Column| match own.name == exact {
        true => other.name == exact && has_round(own) && !has_round(other),
        false => other.name == exact,
    };
    let is_free =
        |&found: &usize| !table.columns.iter().any(|other| gives_way(names[found], other));
    Ok(match_header(&own.name, names)?.filter(is_free))
}
