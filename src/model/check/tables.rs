//! Makes a `table` statement into a function, from a file or from rows written in place.

use super::expression::value_using;
use super::mismatch::require;
use super::outlines::outline;
use super::scope::{Meaning, Scope};
use super::units::Scale;
use super::value::{Unit, Uses};
use crate::diagnostic::{Diagnostic, abridged};
use crate::symbolic::{ExprMap, Table};
use crate::syntax::{Formula, Name, Row, Rows};

pub(super) fn table(
    scope: &mut Scope,
    name: &Name,
    rows: &Rows,
    written: Option<&[Formula; 2]>,
    is_outline: bool,
) -> Option<Meaning> {
    let (mut units, mut scales) = ([Unit::Any, Unit::Any], [Scale::one(), Scale::one()]);
    for (column, unit) in written.into_iter().flatten().enumerate() {
        let sized = scope.convert(unit)?;
        (units[column], scales[column]) = (Unit::Known(sized.dimension), sized.scale);
    }
    if let Rows::Read(_, from_file) = rows {
        for (unit, base) in units.iter_mut().zip(from_file) {
            if let Some(base) = base {
                *unit = Unit::Known(scope.convert(base)?.dimension);
            }
        }
    }
    let convert = scales.map(|scale| scale.converter());
    let converted = |&(from, to): &(f64, f64)| (convert[0](from), convert[1](to));
    let mut rows: Vec<(f64, f64)> = match rows {
        Rows::Read(rows, _) => rows.iter().map(converted).collect(),
        Rows::Listed(rows) => {
            let row = |row: &Row| match row {
                &Row::Numbers(from, to) => Some(converted(&(from, to))),
                Row::Formulas(cells) => Some((
                    cell(scope, &cells[0], &mut units[0], &convert[0])?,
                    cell(scope, &cells[1], &mut units[1], &convert[1])?,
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
        return scope.refuse(refusal(format!("has a value that is not finite in row {}", row + 1)));
    }
    if is_outline {
        return outline(scope, name, rows, &units);
    }
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    rows.dedup();
    if let Some([(at, a), (_, b)]) = rows.array_windows().find(|[a, b]| a.0 == b.0) {
        let help = "a table has one value at each argument; for a jump, set them slightly apart";
        return scope
            .refuse(refusal(format!("has two values at {at}: {a} and {b}")).with_help(help));
    }
    // No rows are left of a file that could not be read.
    rows.first()?;
    let id =
        scope.graph.add_table(Table { name: name.text.clone(), rows: rows.into(), outline: None });
    Some(Meaning::Table(id, units))
}

/// A cell in base units. The first with a unit of its own gives it to a column that has none.
fn cell(
    scope: &mut Scope,
    cell: &Formula,
    unit: &mut Unit,
    convert: impl Fn(f64) -> f64,
) -> Option<f64> {
    let value = value_using(scope, cell, Uses::NOTHING, "a row of a table")?;
    let parts = scope.graph.reachable(&[value.expr]).len();
    scope.spend(parts, || cell.span())?;
    let number = scope.graph.evaluate(value.expr, &ExprMap::default());
    if !matches!(value.unit, Unit::Known(_)) {
        return Some(convert(number));
    }
    require(scope, cell, &value.unit, unit, "this cell", None);
    *unit = value.unit;
    Some(number)
}
