//! Attaches each flux, reaction and rate to its fields, and checks its unit against theirs.

use std::sync::Arc;

use num_rational::BigRational;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::mismatch::require;
use super::scope::Scope;
use super::value::Unit;
use crate::diagnostic::{Diagnostic, abridged};
use crate::model::{FieldKind, Term, TermKind};
use crate::syntax::{Definition, Formula, Name, TermRole};

/// A term as written, with the unit that its formula came to.
struct Written<'a> {
    /// As in "the flux `diffusion`".
    what: String,
    formula: &'a Formula,
    unit: Unit,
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
        let kind = match role {
            TermRole::Flux(name) => {
                let length = scope.x.unit.clone();
                let field = target(scope, name, FieldKind::Species, noun);
                field
                    .map(|field| TermKind::Flux { field: check_rate(scope, &term, field, &length) })
            }
            TermRole::Rate(name) => (target(scope, name, FieldKind::State, noun)).map(|field| {
                TermKind::Rate { field: check_rate(scope, &term, field, &Unit::Plain) }
            }),
            TermRole::Reaction(portions) => Some(reaction(scope, &entry.name, &term, portions)),
            TermRole::Stress => Some(TermKind::Stress),
            TermRole::Force => Some(TermKind::Force),
        };
        if let (Some(kind), Some(value)) = (kind, value) {
            let (name, span) = (entry.name.text.clone(), entry.statement.clone());
            terms.push(Term { name, kind, value: value.expr, span });
        }
    }
    terms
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

/// Checks that a term is in the field's unit times `factor`, per time. Returns the field.
fn check_rate(scope: &mut Scope, term: &Written, field: usize, factor: &Unit) -> usize {
    let wanted = scope.field_units[field].times(factor, 1).times(&scope.t.unit, -1);
    if !term.unit.fits(&wanted) {
        require(scope, term.formula, &term.unit, &wanted, &term.what, scope.field_label(field));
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
    let changes = net.into_iter().filter(|change| !change.1.is_zero()).map(|(field, count)| {
        (check_rate(scope, term, field, &Unit::Plain), scope.graph.number(count))
    });
    TermKind::Reaction { changes: changes.collect() }
}
