//! Works out what each name of a model stands for, each after those that it uses.

use std::sync::Arc;

use super::expression::{formula_value, shaped_value_using, value_using};
use super::fields::{declare_field, declare_travel};
use super::lints::warn_of_plain_number;
use super::names::positions;
use super::order::{cycle_error, in_order};
use super::scope::{Meaning, Scope};
use super::value::{Unit, Uses, Value};
use crate::diagnostic::{Diagnostic, Result, abridged};
use crate::model::Geometry;
use crate::model::load::{Declarations, Entry, Problems};
use crate::symbolic::Expr;
use crate::syntax::{Definition, Name};

pub(crate) fn define_all(declarations: Declarations, problems: Problems) -> Result<Scope> {
    define_in(Scope::new(Arc::new(declarations), problems))
}

/// The same declarations again, keeping each derivative that needs differences.
pub(crate) fn define_as_written(expanded: &Scope) -> Result<Scope> {
    let mut scope = Scope::new(Arc::clone(&expanded.declarations), Problems::default());
    scope.keeps_derivatives = true;
    define_in(scope)
}

/// The same declarations again, with the parts of vectors and tensors that `geometry` gives.
/// With none, they have no parts, and the calls that act on them are kept whole.
pub(crate) fn define_with_shapes(known: &Scope, geometry: Option<Geometry>) -> Result<Scope> {
    let mut scope = Scope::new(Arc::clone(&known.declarations), Problems::default());
    (scope.geometry, scope.keeps_operations) = (geometry.unwrap_or_default(), geometry.is_none());
    define_in(scope)
}

fn define_in(mut scope: Scope) -> Result<Scope> {
    let declarations = Arc::clone(&scope.declarations);
    let (order, is_used) = trace_names(&declarations, &mut scope.problems);
    // Symbols are made in the order written, which is the order that results print them in.
    let mut symbols = Vec::new();
    for (index, entry) in declarations.entries.iter().enumerate() {
        if let Definition::Field { role, unit } = &entry.definition {
            scope.meanings[index] = declare_field(&mut scope, &entry.name, role, unit.as_ref());
        }
        let is_parameter = matches!(entry.definition, Definition::Parameter(_));
        symbols.push(is_parameter.then(|| scope.graph.symbol(&entry.name.text)));
    }
    declare_travel(&mut scope);
    for &index in &order {
        if let Some(meaning) =
            define(&mut scope, index, &declarations.entries[index], symbols[index])
        {
            scope.meanings[index] = meaning;
        }
    }
    (scope.order, scope.is_used) = (order, is_used);
    if scope.has_given_up() { Err(scope.problems.into_error()) } else { Ok(scope) }
}

fn define(scope: &mut Scope, index: usize, entry: &Entry, symbol: Option<Expr>) -> Option<Meaning> {
    let name = abridged(&entry.name.text);
    Some(match &entry.definition {
        Definition::Parameter(formula) => {
            let value =
                value_using(scope, formula, Uses::PARAMETER, &format!("parameter `{name}`"));
            if let (Some(value), Some(old), false) = (&value, &entry.replaced, entry.is_set) {
                let declared = (value.unit == Unit::Plain).then(|| scope.declared_unit(old));
                warn_of_plain_number(scope, &entry.name, formula, declared.flatten());
            }
            scope.definitions.extend(value.as_ref().map(|value| (index, value.expr)));
            let unit = value.map(|value| value.unit).filter(|unit| *unit != Unit::Plain);
            let unit = unit.unwrap_or(Unit::Any);
            Meaning::Value(Value::number(symbol?, unit, Uses::PARAMETER))
        }
        Definition::Let(formula) => Meaning::Value(formula_value(scope, formula)?),
        Definition::Term { value, .. } => {
            let what = format!("the term `{name}`");
            Meaning::Value(shaped_value_using(scope, value, Uses::DRIVING, &what)?)
        }
        Definition::Output(formula) => {
            let what = format!("the output `{name}`");
            Meaning::Value(shaped_value_using(scope, formula, Uses::OBSERVED, &what)?)
        }
        // In a cycle, a function may come before one that it calls.
        Definition::Function { body, .. } => {
            let mut callees = body.calls().filter_map(|name| scope.declarations.find(name));
            let is_broken = |callee: usize| {
                matches!(scope.declarations.entries[callee].definition, Definition::Function { .. })
                    && matches!(scope.meanings[callee], Meaning::Nothing)
            };
            (!callees.any(is_broken)).then_some(Meaning::Function)?
        }
        Definition::Table { rows, units, is_outline } => {
            super::tables::table(scope, &entry.name, rows, units.as_ref(), *is_outline)?
        }
        _ => return None,
    })
}

/// Checks every name in every formula. Returns the entries in order, and whether each is used.
fn trace_names(declarations: &Declarations, problems: &mut Problems) -> (Vec<usize>, Vec<bool>) {
    let (mut needs, mut used) = (Vec::new(), Vec::new());
    for (index, Entry { definition, .. }) in declarations.entries.iter().enumerate() {
        let arguments = match definition {
            Definition::Function { arguments, .. } => &arguments[..],
            _ => &[],
        };
        let places = positions(arguments);
        if let Some((_, name)) = (0..).zip(arguments).find(|(at, name)| places[&*name.text] != *at)
        {
            let message = format!("two arguments are called `{}`", abridged(&name.text));
            problems.add(Diagnostic::error(message).at(&name.span, "this is one"));
        }
        let formulas = definition.formulas().into_iter();
        let mut mentions: Vec<usize> = formulas
            .flat_map(|formula| declarations.mentions(formula, &places, problems))
            .collect();
        match definition {
            Definition::Term { .. } | Definition::Output(_) => used.push(index),
            Definition::Field { .. }
            | Definition::Equilibrium { .. }
            | Definition::Event { .. } => {
                used.append(&mut mentions);
            }
            _ => {}
        }
        needs.push(mentions);
    }
    for formula in declarations.setup_formulas() {
        used.extend(declarations.mentions(formula, &positions(&[]), problems));
    }
    let mut is_used = vec![false; needs.len()];
    while let Some(entry) = used.pop() {
        if !std::mem::replace(&mut is_used[entry], true) {
            used.extend(&needs[entry]);
        }
    }
    let (order, cycles) = in_order(&needs);
    for cycle in cycles {
        let names: Vec<&Name> = cycle.iter().map(|&at| &declarations.entries[at].name).collect();
        problems.add(cycle_error("", &names));
    }
    (order, is_used)
}
