//! Makes a `table` statement into a function, from a file or from rows written in place.

use std::path::Path;

use super::scope::{Meaning, Scope};
use super::units::Scale;
use super::value::{Unit, Uses};
use crate::diagnostic::{Diagnostic, Error, abridged};
use crate::symbolic::{ExprMap, Table};
use crate::syntax::{
    DataTable, Formula, Name, Row, Rows, did_you_mean, in_words, match_header, read_table,
};

/// The rows of the file that a `table` statement names, as they stand there.
pub(super) fn read_rows(
    folder: &Path,
    path: &Name,
    columns: Option<&[Name; 2]>,
) -> Result<Vec<(f64, f64)>, Diagnostic> {
    let here = |mut error: Error| error.diagnostics.remove(0).at(&path.span, "this table");
    let table = read_table(&folder.join(&path.text)).map_err(here)?;
    let [from, to] = match columns {
        Some([from, to]) => [find_column(&table, from)?, find_column(&table, to)?],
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
    match rows.collect::<Result<Vec<_>, Error>>().map_err(here)? {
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

impl Scope {
    pub fn table(
        &mut self,
        name: &Name,
        rows: &Rows,
        written: Option<&[Formula; 2]>,
    ) -> Option<Meaning> {
        let (mut units, mut scales) = ([Unit::Any, Unit::Any], [Scale::one(), Scale::one()]);
        for (column, unit) in written.into_iter().flatten().enumerate() {
            let sized = self.convert(unit)?;
            (units[column], scales[column]) = (Unit::Known(sized.dimension), sized.scale);
        }
        let convert = scales.map(|scale| scale.converter());
        let converted = |&(from, to): &(f64, f64)| (convert[0](from), convert[1](to));
        let mut rows: Vec<(f64, f64)> = match rows {
            Rows::Read(rows) => rows.iter().map(converted).collect(),
            Rows::Listed(rows) => {
                let row = |row: &Row| match row {
                    &Row::Numbers(from, to) => Some(converted(&(from, to))),
                    Row::Formulas(cells) => Some((
                        self.cell(&cells[0], &mut units[0], &convert[0])?,
                        self.cell(&cells[1], &mut units[1], &convert[1])?,
                    )),
                };
                rows.iter().map(row).collect::<Option<_>>()?
            }
            Rows::File { .. } => return None,
        };
        let refusal = |problem: String| {
            Diagnostic::error(format!("the table `{}` {problem}", abridged(&name.text)))
                .at(&name.span, "this table")
        };
        if let Some(row) = rows.iter().position(|row| !(row.0.is_finite() && row.1.is_finite())) {
            return self
                .refuse(refusal(format!("has a value that is not finite in row {}", row + 1)));
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        rows.dedup();
        if let Some([(at, a), (_, b)]) = rows.array_windows().find(|[a, b]| a.0 == b.0) {
            let help =
                "a table has one value at each argument; for a jump, set them slightly apart";
            return self
                .refuse(refusal(format!("has two values at {at}: {a} and {b}")).with_help(help));
        }
        // No rows are left of a file that could not be read.
        rows.first()?;
        let id = self.graph.add_table(Table { name: name.text.clone(), rows: rows.into() });
        Some(Meaning::Table(id, units))
    }

    /// A cell in base units. The first with a unit of its own gives it to a column that has none.
    fn cell(
        &mut self,
        cell: &Formula,
        unit: &mut Unit,
        convert: impl Fn(f64) -> f64,
    ) -> Option<f64> {
        let value = self.value_using(cell, Uses::NOTHING, "a row of a table")?;
        let parts = self.graph.reachable(&[value.expr]).len();
        self.spend(parts, || cell.span())?;
        let number = self.graph.evaluate(value.expr, &ExprMap::default());
        if !matches!(value.unit, Unit::Known(_)) {
            return Some(convert(number));
        }
        self.require(cell, &value.unit, unit, "this cell", None);
        *unit = value.unit;
        Some(number)
    }
}
