//! Reads the values of flags in a model's terms: `--set`, and quantities such as `--until "2 [h]"`.

use std::path::Path;
use std::sync::Arc;

use super::check::{
    Arguments, Scope, Unit, Uses, Value, barred_error, define_all, node_values, require,
};
use super::load::Declarations;
use super::{Model, Parameter};
use crate::diagnostic::{Diagnostic, Result, Source, Span, abridged};
use crate::syntax::{
    DataTable, Definition, Formula, Vocabulary, canonical_name, did_you_mean, in_words,
    parse_formula, read_table,
};

/// What a flag's value measures, which gives the unit that it must have.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Quantity {
    Time,
    Length,
    Wavenumber,
    Parameter(usize),
    Field(usize),
    Output(usize),
}

fn flag_source(flag: &str, text: &str) -> Arc<Source> {
    Arc::new(Source { name: flag.to_owned(), text: text.to_owned() })
}

fn base_unit_warning(flag: &str, name: &str, base: &str, declared: &str) -> Diagnostic {
    Diagnostic::warning(format!(
        "{flag} gives `{name}` a plain number, which is taken in the base unit `{base}`, \
         though `{name}` is declared in `{declared}`"
    ))
    .with_help(format!("write `[{declared}]` or `[{base}]` after it to say which is meant"))
}

impl Parameter {
    /// What to say when `flag` gives this parameter a plain number.
    pub fn base_unit_warning(&self, flag: &str) -> Option<Diagnostic> {
        Some(base_unit_warning(flag, &self.name, self.unit.as_ref()?, self.declared_unit.as_ref()?))
    }
}

impl Declarations {
    /// The entry of a parameter that a flag names.
    fn parameter(&self, name: &str) -> std::result::Result<usize, Diagnostic> {
        let (name, shown) = (canonical_name(name.trim()), abridged(name.trim()));
        let parameters = || self.names_where(|d| matches!(d, Definition::Parameter(_)));
        let Some(index) = self.find(&name) else {
            let help = did_you_mean(&name, parameters()).or_else(|| {
                parameters().next()?;
                Some(format!("its parameters are {}", in_words(parameters(), "and")))
            });
            let message = format!("the model `{}` has no parameter `{shown}`", self.name);
            return Err(Diagnostic { help, ..Diagnostic::error(message) });
        };
        let entry = &self.entries[index];
        if let Definition::Parameter(_) = entry.definition {
            return Ok(index);
        }
        let message = format!("`{shown}` is {}, not a parameter", entry.definition.noun());
        Err(Diagnostic::error(message)
            .at(&entry.name.span, "defined here")
            .with_help("only what `param` defines can be set"))
    }
}

/// The scope with each `NAME=VALUE` in place of that parameter's definition.
pub(super) fn with_sets(mut scope: Scope, sets: &[String]) -> Result<Scope> {
    let mut declarations = Declarations::clone(&scope.declarations);
    for set in sets {
        if let Some((index, formula)) = read_set(&mut scope, &flag_source("--set", set)) {
            let entry = &mut declarations.entries[index];
            (entry.definition, entry.is_set) = (Definition::Parameter(formula), true);
        }
    }
    define_all(declarations, scope.problems)
}

/// A parameter's entry and its new formula, which keeps the unit of the old.
fn read_set(scope: &mut Scope, source: &Arc<Source>) -> Option<(usize, Formula)> {
    let Some((name, _)) = source.text.split_once('=') else {
        let error = Diagnostic::error("`--set` takes NAME=VALUE")
            .at(&Span::new(source, 0..source.text.len()), "there is no `=` in this");
        return scope.refuse(error.with_help("write it without spaces, as in `--set D=0.5`"));
    };
    let declarations = Arc::clone(&scope.declarations);
    if declarations.unread_words.contains(name.trim()) {
        return None;
    }
    let index = scope.problems.keep(declarations.parameter(name))?;
    let formula = scope.problems.keep(parse_formula(source, name.len() + 1))?;
    let (entry, wanted) = (&declarations.entries[index], scope.value_of(index)?.unit);
    let what = format!("the value that `--set` gives `{}`", abridged(&entry.name.text));
    let value = flag_value(scope, &formula, &what, None)?;
    let label = format!("`{}` is {}", abridged(&entry.name.text), scope.describe(&wanted));
    require(scope, &formula, &value.unit, &wanted, &what, Some((entry.name.span.clone(), label)));
    value.unit.fits(&wanted).then_some(())?;
    let is_plain = value.uses == Uses::NOTHING && !matches!(value.unit, Unit::Known(_));
    let Some(base) = scope.unit_text(&wanted).filter(|_| is_plain) else {
        return Some((index, formula));
    };
    if let Some(declared) = scope.declared_unit(entry.definition.body()?)
        && value.unit == Unit::Plain
    {
        scope.report(base_unit_warning("--set", &entry.name.text, &base, &declared));
    }
    let text = match formula.text() {
        number if number.parse::<f64>().is_ok() => format!("{name}={number} [{base}]"),
        other => format!("{name}=({other}) [{base}]"),
    };
    let formula = parse_formula(&flag_source("--set", &text), name.len() + 1);
    Some((index, scope.problems.keep(formula)?))
}

/// The value of a constant formula from outside the model, in which `known` may be named.
fn flag_value(
    scope: &mut Scope,
    formula: &Formula,
    what: &str,
    known: Option<(&str, Value)>,
) -> Option<Value> {
    let names: Arguments = known.iter().map(|known| (known.0, 0)).collect();
    let arguments: Vec<Value> = known.into_iter().map(|known| known.1).collect();
    scope.declarations.mentions(formula, &names, &mut scope.problems);
    let values = node_values(scope, formula, &names, &arguments);
    let value = values.last()?.clone()?;
    match value.uses.without(Uses::PARAMETER) {
        Uses::NOTHING => Some(value),
        barred => scope.refuse(barred_error(formula, &values, formula.root(), barred, what)),
    }
}

impl Model {
    pub fn find_parameter(&self, name: &str) -> Result<usize> {
        let declarations = &self.origin.0.declarations;
        let before = &declarations.entries[..declarations.parameter(name)?];
        Ok(before.iter().filter(|e| matches!(e.definition, Definition::Parameter(_))).count())
    }

    /// The dimensionless value that `flag` is given as `text`.
    pub fn constant(&self, flag: &str, text: &str) -> Result<f64> {
        self.read_flag(flag, text, &Unit::dimensionless(), None)
    }

    /// The value that `flag` is given as `text`, in base units.
    pub fn quantity(&self, flag: &str, text: &str, quantity: Quantity) -> Result<f64> {
        self.read_flag(flag, text, &self.unit_of(quantity), None)
    }

    fn unit_of(&self, quantity: Quantity) -> Unit {
        let scope = &self.origin.0;
        match quantity {
            Quantity::Time => scope.t.unit.clone(),
            Quantity::Length => scope.x.unit.clone(),
            Quantity::Wavenumber => Unit::Plain.times(&scope.x.unit, -1),
            Quantity::Field(field) => scope.field_units[field].clone(),
            Quantity::Output(output) => {
                let mut entries = scope.declarations.entries.iter();
                let entry = entries.position(|entry| entry.statement == self.outputs[output].span);
                entry.and_then(|entry| scope.value_of(entry)).map_or(Unit::Any, |value| value.unit)
            }
            Quantity::Parameter(parameter) => {
                let entry = scope.declarations.find(&self.parameters[parameter].name);
                entry.and_then(|entry| scope.value_of(entry)).map_or(Unit::Any, |value| value.unit)
            }
        }
    }

    /// The table that a flag names, in which the caller will look for the `wanted` headers.
    pub fn read_table(
        &self,
        path: &Path,
        sheet: Option<&str>,
        wanted: &[&str],
    ) -> Result<DataTable> {
        let is_unit = |text: &str| self.origin.0.units.is_unit(text);
        read_table(path, sheet, &Vocabulary { is_unit: &is_unit, wanted })
    }

    /// Likewise from text in memory.
    pub fn parse_table(&self, name: &str, text: &str, wanted: &[&str]) -> Result<DataTable> {
        let is_unit = |text: &str| self.origin.0.units.is_unit(text);
        DataTable::parse(name, text, &Vocabulary { is_unit: &is_unit, wanted })
    }

    /// What to say of a column that gives no unit, if another than the base unit may be meant.
    pub fn plain_column_warning(
        &self,
        table: &DataTable,
        column: usize,
        quantity: Quantity,
    ) -> Option<Diagnostic> {
        let (scope, label) = (&self.origin.0, table.column_label(column));
        let place = format!("column {label} of `{}`", table.name);
        match quantity {
            Quantity::Parameter(parameter) => self.parameters[parameter].base_unit_warning(&place),
            Quantity::Field(index) => {
                let field = &self.fields[index];
                let entry = &scope.declarations.entries[scope.declarations.find(&field.name)?];
                let Definition::Field { unit: Some(unit), .. } = &entry.definition else {
                    return None;
                };
                let one =
                    self.quantity("--data", &format!("1 [{}]", unit.text()), quantity).ok()?;
                let base = field.unit.as_ref().filter(|_| one != 1.0)?;
                Some(base_unit_warning(&place, &field.name, base, unit.text()))
            }
            Quantity::Time => {
                scope
                    .units
                    .hinted_time(&table.columns[column].header)
                    .filter(|hint| !hint.scale.is_one())?;
                let message = format!(
                    "{place} is read in `{}`, though its header suggests another unit",
                    self.time_unit.as_ref()?
                );
                Some(
                    Diagnostic::warning(message)
                        .with_help("give the unit in brackets, as in `t [h]`"),
                )
            }
            _ => None,
        }
    }

    /// What takes the numbers of a column to the base unit of `quantity`, if it has a known unit.
    pub fn column_scale(
        &self,
        table: &DataTable,
        column: usize,
        quantity: Quantity,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Option<f64>> {
        let wanted = match self.unit_of(quantity) {
            Unit::Known(dimension) => Some(dimension),
            _ => None,
        };
        let unit = self.origin.0.units.of_column(table, column, wanted.as_ref(), warnings)?;
        Ok(unit.map(|unit| unit.scale.value()))
    }

    /// The time that `flag` is given as a formula in `name`, where that is the plain number `value`.
    pub fn formula_at(&self, flag: &str, text: &str, name: &str, value: f64) -> Result<f64> {
        self.read_flag(flag, text, &self.origin.0.t.unit, Some((name, value)))
    }

    fn read_flag(
        &self,
        flag: &str,
        text: &str,
        unit: &Unit,
        known: Option<(&str, f64)>,
    ) -> Result<f64> {
        // A long list of plain numbers should not cost a copy of the model each.
        if let Some(number) = text.parse::<f64>().ok().filter(|number| number.is_normal()) {
            return Ok(number);
        }
        let formula = parse_formula(&flag_source(flag, text), 0)?;
        let (mut scope, what) = (Scope::clone(&self.origin.0), format!("the value of `{flag}`"));
        let mut values = self.bind_parameters(&self.parameter_values(&[])?);
        let known = known.map(|(name, number)| {
            let expr = scope.graph.symbol(name);
            values.insert(expr, number);
            (name, Value::number(expr, Unit::Plain, Uses::NOTHING))
        });
        let value = flag_value(&mut scope, &formula, &what, known);
        if let Some(value) = &value {
            require(&mut scope, &formula, &value.unit, unit, &what, None);
        }
        let Some(value) = value.filter(|_| !scope.problems.has_errors()) else {
            return Err(scope.problems.into_error());
        };
        match scope.graph.evaluate(value.expr, &values) {
            number if number.is_finite() => Ok(number),
            number => Err(Diagnostic::error(format!("{what} is not a finite number"))
                .at(&formula.span(), format!("this comes to {number}"))
                .into()),
        }
    }
}
