//! What the unit that a file gives a column comes to in a model's base units.

use std::sync::Arc;

use super::known::{known_unit, spelt_out};
use super::spelling::respelt;
use super::{Dimension, Multiple, Units};
use crate::diagnostic::{Diagnostic, Source, abridged};
use crate::syntax::{DataTable, Formula, WrittenUnit, canonical_name, parse_formula};

/// No unit is longer, and a cell may be very long.
const MAX_UNIT_BYTES: usize = 200;

/// A unit that is written in no model.
pub(crate) fn unit_formula(text: &str) -> Option<Formula> {
    parse_formula(&Arc::new(Source { name: "a table".into(), text: text.into() }), 0).ok()
}

fn names_time(word: &str) -> bool {
    ["t", "time"].contains(&word.to_lowercase().as_str())
}

impl Units {
    /// In SI. Square brackets are first read exactly as in a model.
    fn written(&self, text: &str, is_square: bool) -> Option<Multiple> {
        let text = canonical_name(Some(text).filter(|text| text.len() <= MAX_UNIT_BYTES)?);
        let in_si = |text: &str| self.in_si(&unit_formula(text)?).ok();
        let is_name = |name: &str| self.own.contains_key(name) || known_unit(name).is_some();
        let exact = (is_square || self.own.contains_key(&text)).then(|| in_si(&text));
        exact.flatten().or_else(|| in_si(&respelt(&text, &is_name)?))
    }

    pub fn is_unit(&self, text: &str) -> bool {
        self.written(text, false).is_some()
    }

    fn in_base(&self, unit: &Multiple) -> Option<Multiple> {
        let (rest, dimension) = self.split(unit)?;
        rest.dimension.is_dimensionless().then_some(Multiple { scale: rest.scale, dimension })
    }

    /// A column's unit in base units, which must have the dimension that is `wanted`, if any is.
    /// `None` if its numbers are to be taken as they stand, with a warning if it seemed to have one.
    pub fn of_column(
        &self,
        table: &DataTable,
        column: usize,
        wanted: Option<&Dimension>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Option<Multiple>, Diagnostic> {
        let place = format!("column {} of `{}`", table.column_label(column), table.name);
        let written = &table.columns[column].units;
        let is_time = names_time(&table.columns[column].name)
            || wanted.is_some_and(|wanted| self.dimension_of("s").as_ref() == Some(wanted));
        let mut known = written.iter().filter_map(|unit| {
            // In `TIME (H)` the H is no henry.
            let text = if is_time && unit.text == "H" { "h" } else { &unit.text };
            let in_si = self.written(text, unit.is_square)?;
            let is_label = unit.is_initial() && !unit.is_square && self.in_base(&in_si).is_none();
            (!is_label).then_some((unit, in_si))
        });
        let mut unconverted = |reason: String, help: &str| {
            let message = format!("the numbers in {place} are not converted: {reason}");
            warnings.push(Diagnostic::warning(message).with_help(help));
            Ok(None)
        };
        let Some((WrittenUnit { text, .. }, in_si)) = known.next() else {
            let Some(unit) = written.last() else { return Ok(None) };
            let reason = format!("`{}` is an unknown unit", abridged(&unit.text));
            let help =
                "write it as a model would, such as `[mg/(L*day)]`, or define it with `unit`";
            return unconverted(reason, help);
        };
        if let Some((other, _)) = known.find(|other| other.1 != in_si) {
            let message = format!("{place} has two units, `{text}` and `{}`", other.text);
            return Err(Diagnostic::error(message).with_help("leave one of them out"));
        }
        match (self.in_base(&in_si), wanted) {
            (Some(unit), _) if self.base.is_empty() && unit.scale.is_one() => Ok(None),
            _ if self.base.is_empty() => unconverted(
                format!("they are in `{text}`, but this model has no `units` line"),
                "name the base units, as in `units cm, day, g`",
            ),
            (Some(unit), _) if wanted.is_none_or(|wanted| *wanted == unit.dimension) => {
                Ok(Some(unit))
            }
            (_, Some(wanted)) => {
                let wanted = match wanted.is_dimensionless() {
                    true => "be dimensionless".into(),
                    false => format!("convert to `{}`", wanted.text(&self.base)),
                };
                let message = format!("wrong unit: {place} must {wanted}, but is in `{text}`");
                Err(Diagnostic::error(message)
                    .with_help("if that is no unit, take it out of the file"))
            }
            (_, None) => unconverted(
                format!("`{text}` cannot be made from the base units"),
                "add a unit of its kind to the `units` line",
            ),
        }
    }

    /// The unit of time that a header such as `hours` or `t_min` hints at, in base units.
    pub fn hinted_time(&self, header: &str) -> Option<Multiple> {
        let words: Vec<&str> = header.split([' ', '_', '/', ',', '.']).collect();
        let last = *words.last()?;
        let is_time = names_time(words[0]);
        let name = spelt_out(last).unwrap_or_else(|| last.to_lowercase());
        let unit = known_unit(&name).filter(|unit| unit.dimension == Dimension::axis(1))?;
        self.in_base(&unit).filter(|_| is_time || (words.len() == 1 && last.len() > 3))
    }
}
