//! The statements that give fields values: equilibria, initial values and events.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::derivatives::by_chain_rule;
use super::expression::{expr_in, value_using};
use super::lints::warn_of_plain_field_value;
use super::mismatch::require;
use super::order::{cycle_error, in_order};
use super::scope::Scope;
use super::value::Uses;
use crate::diagnostic::{Diagnostic, abridged};
use crate::model::{Equilibrium, Event, Motion};
use crate::symbolic::{Expr, ExprMap};
use crate::syntax::{Assignment, Definition, Name};

/// A field and its value. `role` is as in "the initial value".
fn assigned(
    scope: &mut Scope,
    assignment: &Assignment,
    allowed: Uses,
    role: &str,
) -> Option<(usize, Expr)> {
    let what = format!("{role} of `{}`", abridged(&assignment.field.text));
    let field = scope.field_named(&assignment.field);
    let value = value_using(scope, &assignment.value, allowed, &what)?;
    let (field, wanted) = (field?, scope.field_units[field?].clone());
    require(scope, &assignment.value, &value.unit, &wanted, &what, scope.field_label(field));
    warn_of_plain_field_value(scope, assignment, &value.unit);
    Some((field, value.expr))
}

/// Whether a field may be given a value, as a prescribed velocity may not.
pub(super) fn is_free(scope: &mut Scope, motion: Motion, field: usize, name: &Name) -> bool {
    let is_prescribed = matches!(motion, Motion::Prescribed { field: v, .. } if v == field);
    if is_prescribed {
        let message = format!("`{}` is prescribed, so it cannot be given a value", name.text);
        let error = Diagnostic::error(message).at(&name.span, "given one here");
        scope.report(error.at(&scope.fields[field].span, "prescribed here, everywhere and always"));
    }
    !is_prescribed
}

/// Puts the `given` values into `values`, each with the others that it mentions put into it.
fn resolve(
    scope: &mut Scope,
    given: &[(&Assignment, usize, Expr)],
    values: &mut [Expr],
    role: &str,
) {
    let places: FxHashMap<usize, usize> = given.iter().map(|given| given.1).zip(0..).collect();
    let mut mentions = Vec::new();
    for &(assignment, _, value) in given {
        let mut parts = scope.graph.reachable(&[value]);
        if scope.spend(parts.len(), || assignment.value.span()).is_none() {
            return;
        }
        parts.retain(|part| scope.field_by_symbol.contains_key(part));
        mentions.push(parts);
    }
    let place = |symbol: &Expr| places.get(&scope.field_by_symbol[symbol]).copied();
    let needs: Vec<Vec<usize>> =
        mentions.iter().map(|symbols| symbols.iter().filter_map(place).collect()).collect();
    let (order, cycles) = in_order(&needs);
    for cycle in &cycles {
        let names: Vec<&Name> = cycle.iter().map(|&place| &given[place].0.field).collect();
        let help = "here a field's name stands for the value that this statement gives it";
        scope.report(cycle_error(&format!("{role} of "), &names).with_help(help));
    }
    for place in order.into_iter().filter(|_| cycles.is_empty()) {
        let (assignment, field, value) = given[place];
        let replacement = |&symbol: &Expr| {
            let other = scope.field_by_symbol[&symbol];
            match symbol == scope.fields[other].symbol {
                true => Some((symbol, values[other])),
                false => Some((symbol, slope(scope, values[other], assignment)?)),
            }
        };
        let replacements: Option<ExprMap<Expr>> = mentions[place].iter().map(replacement).collect();
        values[field] =
            replacements.map_or(Expr::ZERO, |with| scope.graph.substitute(value, &with));
    }
}

/// The derivative in x of an initial value, which `user` asks for.
fn slope(scope: &mut Scope, value: Expr, user: &Assignment) -> Option<Expr> {
    let parts = scope.graph.reachable(&[value]);
    scope.spend(parts.len() + scope.noises.len(), || user.value.span())?;
    if scope.noises.iter().any(|noise| parts.binary_search(&noise.symbol).is_ok()) {
        let error = Diagnostic::error("noise has no derivative");
        return scope.refuse(error.at(&user.value.span(), "this takes `dx` of a noisy field"));
    }
    Some(scope.graph.derivative(value, scope.x.expr))
}

pub(crate) fn equilibria(scope: &mut Scope) -> Vec<Equilibrium> {
    const ROLE: &str = "the equilibrium value";
    let declarations = Arc::clone(&scope.declarations);
    let mut equilibria = Vec::new();
    for entry in &declarations.entries {
        if let Definition::Equilibrium { near, values: written } = &entry.definition
            && scope.spend(scope.fields.len(), || entry.name.span.clone()).is_some()
        {
            let given = written.iter().filter_map(|assignment| {
                let (field, value) =
                    assigned(scope, assignment, Uses::PARAMETER | Uses::FIELD, ROLE)?;
                Some((assignment, field, value))
            });
            let given: Vec<_> = given.collect();
            let mut values = vec![Expr::ZERO; scope.fields.len()];
            resolve(scope, &given, &mut values, ROLE);
            let (name, span) = (entry.name.text.clone(), entry.statement.clone());
            equilibria.push(Equilibrium { name, near: *near, values, span });
        }
    }
    equilibria
}

/// Sets every field's initial value. Returns those that stand for a `near` equilibrium's.
pub(crate) fn start_fields(
    scope: &mut Scope,
    motion: Motion,
    first: Option<&Equilibrium>,
) -> Vec<(usize, Expr)> {
    const ROLE: &str = "the initial value";
    let declarations = Arc::clone(&scope.declarations);
    let given = declarations.initial.iter().filter_map(|assignment| {
        let (field, value) = assigned(scope, assignment, Uses::LOCAL | Uses::NOISE, ROLE)?;
        let value = by_chain_rule(scope, value);
        is_free(scope, motion, field, &assignment.field).then_some((assignment, field, value))
    });
    let given: Vec<_> = given.collect();
    let mut values =
        first.map_or_else(|| vec![Expr::ZERO; scope.fields.len()], |e| e.values.clone());
    let mut takes_default = vec![true; values.len()];
    given.iter().for_each(|given| takes_default[given.1] = false);
    if let Motion::Prescribed { field, value } = motion {
        (values[field], takes_default[field]) = (value, false);
    }
    let mut found = Vec::new();
    if let Some(near) = first.filter(|first| first.near) {
        for field in (0..values.len()).filter(|&field| takes_default[field]) {
            values[field] =
                scope.graph.symbol(format!("{}_{}", scope.fields[field].name, near.name));
            found.push((field, values[field]));
        }
    }
    resolve(scope, &given, &mut values, ROLE);
    scope.fields.iter_mut().zip(values).for_each(|(field, value)| field.initial = value);
    found
}

pub(crate) fn events(scope: &mut Scope, motion: Motion) -> Vec<Event> {
    let (declarations, time) = (Arc::clone(&scope.declarations), scope.t.unit.clone());
    let mut events = Vec::new();
    for entry in &declarations.entries {
        let Definition::Event { times, assignments: written } = &entry.definition else {
            continue;
        };
        let name = abridged(&entry.name.text);
        let roles = times.iter().zip(["time", "period", "last time"]);
        let times = roles.map(|(formula, role)| {
            expr_in(
                scope,
                formula,
                Uses::PARAMETER,
                &time,
                &format!("the {role} of event `{name}`"),
            )
        });
        let times: Vec<Expr> = times.map(|time| time.unwrap_or(Expr::ZERO)).collect();
        let (mut assignments, mut seen) = (Vec::new(), FxHashMap::default());
        for assignment in written {
            let Name { text, span } = &assignment.field;
            if let Some(first) = seen.insert(text, span) {
                let message = format!("event `{name}` sets `{}` twice", abridged(text));
                scope.report(
                    Diagnostic::error(message).at(span, "again here").at(first, "first here"),
                );
            }
            let allowed = Uses::LOCAL | Uses::NOISE | Uses::MEASURE;
            let assigned = assigned(scope, assignment, allowed, "the new value");
            assignments.extend(assigned.filter(|a| is_free(scope, motion, a.0, &assignment.field)));
        }
        let (name, span) = (entry.name.text.clone(), entry.statement.clone());
        let (at, every, until) = (times[0], times.get(1).copied(), times.get(2).copied());
        events.push(Event { name, at, every, until, assignments, span });
    }
    events
}
