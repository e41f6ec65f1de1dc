//! A table of cases: a run for each row, whose columns set parameters or are carried as labels.

use std::path::Path;

use super::variation::tidy;
use crate::diagnostic::{Diagnostic, Result, abridged};
use crate::model::{Model, Quantity};
use crate::syntax::{DataTable, in_words, match_header, read_table, suggest};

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
    pub fn read(model: &Model, path: &Path) -> Result<Cases> {
        let table = read_table(path)?;
        let names = || model.parameters.iter().map(|parameter| parameter.name.as_str());
        let headers: Vec<_> = table.headers.iter().map(|header| split_unit(header)).collect();
        let (mut set, mut label_columns, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        for (column, &(name, unit)) in headers.iter().enumerate() {
            // Beside a column `N`, one headed `n` is not `N` in another case.
            let is_free = |&found: &usize| {
                let exact = &model.parameters[found].name;
                exact == name || headers.iter().all(|other| other.0 != exact)
            };
            match (match_header(name, names())?.filter(is_free), unit) {
                (Some(parameter), Some(unit)) => {
                    let one = format!("1 {unit}");
                    let scale = model.quantity("--table", &one, Quantity::Parameter(parameter))?;
                    set.push((column, parameter, scale));
                }
                (Some(parameter), None) => {
                    warnings.extend(model.parameters[parameter].base_unit_warning("--table"));
                    set.push((column, parameter, 1.0));
                }
                (None, _) => label_columns.push(column),
            }
        }

        let header = |&column: &usize| match table.headers[column].as_str() {
            "" => format!("column_{}", column + 1),
            header => header.to_owned(),
        };
        let label_headers: Vec<String> = label_columns.iter().map(header).collect();
        let listed = in_words(label_headers.iter().map(String::as_str), "and");
        let help = label_columns.iter().find_map(|&column| {
            let (name, _) = headers[column];
            let first_word = name.split([' ', '(']).next().unwrap_or(name);
            let meant = suggest(name, names()).or(names().find(|known| *known == first_word))?;
            Some(format!("if `{name}` should set `{meant}`, head it `{meant}` or `{meant} [UNIT]`"))
        });
        if set.is_empty() {
            let found = if headers.is_empty() { "no header" } else { &listed };
            let message = format!("no column of `{}` is a parameter: it has {found}", table.name);
            let help = help.or(Some("head each column with the parameter that it sets".into()));
            return Err(Diagnostic { help, ..Diagnostic::error(message) }.into());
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

    /// Of the values alone: labels may be corrected without running anything again.
    pub(super) fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        self.values.iter().for_each(|value| hasher.update(&value.to_le_bytes()));
        hasher.finalize()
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

/// `width [mm]` is `width` and `[mm]`.
fn split_unit(header: &str) -> (&str, Option<&str>) {
    match header.find('[') {
        Some(start) if header.ends_with(']') => (header[..start].trim(), Some(&header[start..])),
        _ => (header, None),
    }
}
