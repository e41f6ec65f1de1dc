//! Attaches each flux, reaction and rate to its fields, and checks its unit against theirs.

use std::sync::Arc;

use num_rational::BigRational;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::mismatch::require;
use super::scope::Scope;
use super::shapes::{components, general_components};
use super::value::Unit;
use crate::diagnostic::{Diagnostic, abridged};
use crate::model::{FieldKind, Term, TermKind};
use crate::symbolic::Expr;
use crate::syntax::{Definition, Formula, Name, Shape, TermRole};

/// A term as written, with the unit that its formula came to.
pub(super) struct Written<'a> {
    /// As in "the flux `diffusion`".
    pub what: String,
    pub formula: &'a Formula,
    pub unit: Unit,
}

pub(crate) fn terms(scope: &mut Scope) -> Vec<Term> {
    let declarations = Arc::clone(&scope.declarations);
    let mut terms = Vec::new();
    for (index, entry) in declarations.entries.iter().enumerate() {
        let Definition::Term { role, value: formula } = &entry.definition else { continue };
        let value = scope.value_of(index);
        let noun = entry.definition.noun().trim_start_matches("a ");
        let what = format!("the {noun} `{}`", abridged(&entry.name.text));
        let unit = value.as_ref().map_or(Unit::Any, |value| value.unit.clone());
        let term = Written { what, formula, unit };
        let Some((kind, shape)) = kind_of(scope, &entry.name, role, &term) else { continue };
        let split = if let TermKind::Stress = kind { general_components } else { components };
        let parts = value.and_then(|value| split(scope, formula, &value, shape, &term.what));
        let Some(parts) = parts else { continue };
        let (name, span) = (entry.name.text.clone(), entry.statement.clone());
        let whole = Term {
            name,
            kind,
            value: parts[0],
            hoop: Expr::ZERO,
            value_y: Expr::ZERO,
            axis: 0,
            span,
        };
        match whole.kind {
            TermKind::Rate { field } => terms.extend((field..).zip(parts).map(|(field, value)| {
                Term { kind: TermKind::Rate { field }, value, ..whole.clone() }
            })),
            _ if scope.geometry.axes() == 2 => {
                let rows =
                    parts.chunks(if let TermKind::Force = whole.kind { 1 } else { 2 }).zip(0..);
                terms.extend(rows.map(|(row, axis)| Term {
                    value: row[0],
                    value_y: row.get(1).copied().unwrap_or(Expr::ZERO),
                    axis,
                    ..whole.clone()
                }));
            }
            _ => terms.push(Term { hoop: parts.get(1).copied().unwrap_or(Expr::ZERO), ..whole }),
        }
    }
    refuse_empty_balances(scope, &terms);
    terms
}

/// What a term acts on, and the shape that it must have for that.
fn kind_of(
    scope: &mut Scope,
    name: &Name,
    role: &TermRole,
    term: &Written,
) -> Option<(TermKind, Shape)> {
    Some(match role {
        TermRole::Flux(species) => {
            let field = target(scope, species, FieldKind::Species, "flux")?;
            if scope.fields[field].mixed {
                let message = format!("`{}` is mixed, so it has no flux", abridged(&species.text));
                let error = Diagnostic::error(message).at(&name.span, "this is one");
                let error = error.at(&scope.fields[field].span, "it has one value everywhere");
                return scope.refuse(error.with_help("remove the flux, or the word `mixed`"));
            }
            (TermKind::Flux { field: check_rate(scope, term, field, true) }, Shape::Vector)
        }
        TermRole::Rate(state) => {
            let field = target(scope, state, FieldKind::State, "rate")?;
            (
                TermKind::Rate { field: check_rate(scope, term, field, false) },
                scope.fields[field].shape,
            )
        }
        TermRole::Reaction(portions) => (reaction(scope, name, term, portions), Shape::Number),
        TermRole::Stress => (TermKind::Stress, Shape::Tensor),
        TermRole::Force => (TermKind::Force, Shape::Vector),
    })
}

/// A steady field with no terms would obey 0 = 0.
fn refuse_empty_balances(scope: &mut Scope, terms: &[Term]) {
    let mut is_open: Vec<bool> = scope.fields.iter().map(|field| field.steady).collect();
    for term in terms {
        match &term.kind {
            TermKind::Flux { field } | TermKind::Rate { field } => is_open[*field] = false,
            TermKind::Reaction { changes } => {
                changes.iter().for_each(|change| is_open[change.0] = false)
            }
            TermKind::Stress | TermKind::Force => {}
        }
    }
    if let Some(field) = is_open.iter().position(|&is_open| is_open)
        && !scope.problems.has_errors()
    {
        let field = &scope.fields[field];
        let message = format!("`{}` is steady, but has no terms to balance", abridged(&field.name));
        let error = Diagnostic::error(message).at(&field.span, "nothing decides its value");
        scope.report(error.with_help("give it terms, or leave out `steady`"));
    }
}

/// The field of the kind `wanted` that a term acts on. `noun` is "flux", "reaction" or "rate".
fn target(scope: &mut Scope, name: &Name, wanted: FieldKind, noun: &str) -> Option<usize> {
    let index = scope.field_named(name)?;
    let (field, text) = (&scope.fields[index], abridged(&name.text));
    let (is, help) = match field.kind {
        kind if kind == wanted => return Some(index),
        FieldKind::Species => (
            "a species",
            format!("write `reaction NAME: -> {text} @ ...`, or declare it a `state`"),
        ),
        FieldKind::State => {
            ("a state", format!("write `rate NAME: {text} @ ...`, or declare it a `species`"))
        }
        FieldKind::Velocity => ("the velocity", "a `stress` or a `force` acts on it".into()),
        FieldKind::Displacement => ("the displacement", "it follows the velocity".into()),
    };
    let takes = if wanted == FieldKind::State { "a state" } else { "a species" };
    let error = Diagnostic::error(format!("a {noun} acts on {takes}, but `{text}` is {is}"));
    scope
        .refuse(error.at(&name.span, "this field").at(&field.span, "declared here").with_help(help))
}

/// Checks that a term is in the field's unit per time, and for a flux times a length. The terms of
/// a steady field need only agree with one another. Returns the field.
pub(super) fn check_rate(scope: &mut Scope, term: &Written, field: usize, is_flux: bool) -> usize {
    let length = if is_flux { scope.x.unit.clone() } else { Unit::Plain };
    let (rate, reason) = match scope.balance_units.get(&field) {
        Some((unit, reason)) => (unit.clone(), Some(reason.clone())),
        None if scope.fields[field].steady => {
            if let rate @ Unit::Known(_) = term.unit.times(&length, -1)
                && term.unit != Unit::Plain
            {
                let label = format!("{} is {}", term.what, scope.describe(&term.unit));
                scope.balance_units.insert(field, (rate, (term.formula.span(), label)));
            }
            return field;
        }
        None => (scope.field_units[field].times(&scope.t.unit, -1), None),
    };
    let wanted = rate.times(&length, 1);
    if !term.unit.fits(&wanted) {
        let reason = reason.or_else(|| scope.field_label(field));
        require(scope, term.formula, &term.unit, &wanted, &term.what, reason);
    }
    field
}

fn reaction(
    scope: &mut Scope,
    name: &Name,
    term: &Written,
    portions: &[(Name, BigRational)],
) -> TermKind {
    if portions.is_empty() {
        let error = Diagnostic::error(format!("{} has no species", term.what));
        let help = "name what it takes before `->`, or what it makes after";
        scope.report(error.at(&name.span, "both sides are empty").with_help(help));
    }
    let (mut net, mut places) = (Vec::new(), FxHashMap::default());
    for (species, count) in portions {
        if let Some(field) = target(scope, species, FieldKind::Species, "reaction") {
            let place = *places.entry(field).or_insert_with(|| {
                net.push((field, BigRational::zero()));
                net.len() - 1
            });
            net[place].1 += count;
        }
    }
    let changes = net
        .into_iter()
        .filter(|change| !change.1.is_zero())
        .map(|(field, count)| (check_rate(scope, term, field, false), scope.graph.number(count)));
    TermKind::Reaction { changes: changes.collect() }
}
