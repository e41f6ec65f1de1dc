//! The statements that give fields values: equilibria and initial values.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::derivatives::with_centre_limits;
use super::expression::shaped_value_using;
use super::lints::warn_of_plain_field_value;
use super::mismatch::require;
use super::order::{cycle_error, in_order};
use super::scope::Scope;
use super::shapes::components;
use super::value::Uses;
use crate::diagnostic::{Diagnostic, abridged};
use crate::model::{Equilibrium, FieldKind, Motion};
use crate::symbolic::{Expr, ExprMap};
use crate::syntax::{Assignment, Definition, Name};

const INITIAL: &str = "the initial value";

/// Each component of a field, with its value. `role` is as in "the initial value".
pub(super) fn assigned(
    scope: &mut Scope,
    assignment: &Assignment,
    allowed: Uses,
    role: &str,
) -> Option<Vec<(usize, Expr)>> {
    let what = format!("{role} of `{}`", abridged(&assignment.field.text));
    let field = scope.field_named(&assignment.field);
    let value = shaped_value_using(scope, &assignment.value, allowed, &what)?;
    let (field, wanted) = (field?, scope.field_units[field?].clone());
    require(scope, &assignment.value, &value.unit, &wanted, &what, scope.field_label(field));
    warn_of_plain_field_value(scope, assignment, &value.unit);
    let parts = components(scope, &assignment.value, &value, scope.fields[field].shape, &what)?;
    Some((field..).zip(parts).collect())
}

/// Whether a field may be given a value, as a prescribed velocity may not.
pub(super) fn is_free(scope: &mut Scope, motion: Motion, field: usize, name: &Name) -> bool {
    let is_prescribed = matches!(motion, Motion::Prescribed { .. })
        && scope.fields[field].kind == FieldKind::Velocity;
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
        let help = match role {
            INITIAL if cycle.len() == 1 => {
                "a field's own name here is its value in the first `equilibrium`, and there is none"
            }
            _ => "here a field's name stands for the value that this statement gives it",
        };
        scope.report(cycle_error(&format!("{role} of "), &names).with_help(help));
    }
    for place in order.into_iter().filter(|_| cycles.is_empty()) {
        let (assignment, field, value) = given[place];
        let replacement = |&symbol: &Expr| {
            let other = scope.field_by_symbol[&symbol];
            let axis = usize::from(symbol == scope.fields[other].gradient_y);
            match symbol == scope.fields[other].symbol {
                true => Some((symbol, values[other])),
                false => Some((symbol, slope(scope, values[other], axis, assignment)?)),
            }
        };
        let replacements: Option<ExprMap<Expr>> = mentions[place].iter().map(replacement).collect();
        values[field] =
            replacements.map_or(Expr::ZERO, |with| scope.graph.substitute(value, &with));
    }
}

/// The derivative in x or y of an initial value, which `user` asks for.
fn slope(scope: &mut Scope, value: Expr, axis: usize, user: &Assignment) -> Option<Expr> {
    let parts = scope.graph.reachable(&[value]);
    scope.spend(parts.len() + scope.noises.len(), || user.value.span())?;
    if scope.noises.iter().any(|noise| parts.binary_search(&noise.symbol).is_ok()) {
        let error = Diagnostic::error("noise has no derivative");
        return scope.refuse(error.at(&user.value.span(), "this takes `dx` of a noisy field"));
    }
    Some(scope.graph.derivative(value, scope.coordinate(axis)))
}

pub(crate) fn equilibria(scope: &mut Scope) -> Vec<Equilibrium> {
    const ROLE: &str = "the equilibrium value";
    let declarations = Arc::clone(&scope.declarations);
    let mut equilibria = Vec::new();
    for entry in &declarations.entries {
        if let Definition::Equilibrium { near, values: written } = &entry.definition
            && scope.spend(scope.fields.len(), || entry.name.span.clone()).is_some()
        {
            let given = written.iter().flat_map(|assignment| {
                let allowed = Uses::PARAMETER | Uses::FIELD | Uses::MIXED;
                let parts = assigned(scope, assignment, allowed, ROLE).into_iter().flatten();
                parts.map(move |(field, value)| (assignment, field, value))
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

/// The values of the fields in the first equilibrium, as initial values see them.
struct AtRest<'a> {
    equilibrium: Option<&'a Equilibrium>,
    /// The symbols made so far for the values of a `near` one.
    found: Vec<(usize, Expr)>,
}

impl AtRest<'_> {
    fn value(&mut self, scope: &mut Scope, field: usize) -> Expr {
        match self.equilibrium.filter(|_| field < scope.declared_fields) {
            None => Expr::ZERO,
            Some(exact) if !exact.near => exact.values[field],
            Some(near) => {
                let symbol =
                    scope.graph.symbol(format!("{}_{}", scope.fields[field].name, near.name));
                self.found.push((field, symbol));
                symbol
            }
        }
    }

    /// The parts of a field's initial value, with its equilibrium for its own name.
    fn put_in(&mut self, scope: &mut Scope, parts: &mut [(usize, Expr)]) {
        let values: Vec<Expr> = parts.iter().map(|part| part.1).collect();
        let (mentioned, mut own) = (scope.graph.symbols_in(&values), ExprMap::default());
        for &(field, _) in parts.iter().filter(|_| self.equilibrium.is_some()).collect::<Vec<_>>() {
            own.extend(scope.fields[field].gradients().map(|gradient| (gradient, Expr::ZERO)));
            if mentioned.contains(&scope.fields[field].symbol) {
                own.insert(scope.fields[field].symbol, self.value(scope, field));
            }
        }
        parts.iter_mut().for_each(|part| part.1 = scope.graph.substitute(part.1, &own));
    }
}

/// Sets every field's initial value. Returns those that stand for a `near` equilibrium's.
pub(crate) fn start_fields(
    scope: &mut Scope,
    motion: Motion,
    first: Option<&Equilibrium>,
) -> Vec<(usize, Expr)> {
    let declarations = Arc::clone(&scope.declarations);
    let (mut at_rest, mut given) = (AtRest { equilibrium: first, found: Vec::new() }, Vec::new());
    for assignment in &declarations.initial {
        let parts = assigned(scope, assignment, Uses::LOCAL | Uses::NOISE, INITIAL);
        let Some(mut parts) =
            parts.filter(|parts| is_free(scope, motion, parts[0].0, &assignment.field))
        else {
            continue;
        };
        parts.iter_mut().for_each(|part| part.1 = with_centre_limits(scope, part.1));
        at_rest.put_in(scope, &mut parts);
        given.extend(parts.into_iter().map(|(field, value)| (assignment, field, value)));
    }
    given.iter().for_each(|given| warn_of_guess(scope, given));
    let mut values: Vec<Option<Expr>> = vec![None; scope.fields.len()];
    given.iter().for_each(|given| values[given.1] = Some(Expr::ZERO));
    if let Motion::Prescribed { field, value } = motion {
        for (own, value) in
            values[field..].iter_mut().zip([value, scope.given_y]).take(scope.geometry.axes())
        {
            *own = Some(if scope.velocity_uses_fields { Expr::ZERO } else { value });
        }
        refuse_unsolved_velocity(scope, field, &given);
    }
    let values = values.into_iter().enumerate();
    let mut values: Vec<Expr> =
        values.map(|(field, value)| value.unwrap_or_else(|| at_rest.value(scope, field))).collect();
    resolve(scope, &given, &mut values, INITIAL);
    for &(assignment, field, _) in &given {
        refuse_uneven_start(scope, assignment, field, values[field]);
    }
    scope.fields.iter_mut().zip(values).for_each(|(field, value)| field.initial = value);
    at_rest.found
}

/// A steady field is solved for only once the others have their values.
fn warn_of_guess(scope: &mut Scope, &(assignment, field, value): &(&Assignment, usize, Expr)) {
    let symbols = scope.graph.symbols_in(&[value]);
    let mut used = symbols.iter().filter_map(|symbol| scope.field_by_symbol.get(symbol));
    let Some(&steady) = used.find(|&&other| scope.fields[other].steady) else { return };
    let is_first_part = scope.field_index(&assignment.field.text) == Some(field);
    if is_first_part && !scope.fields[field].steady {
        let [own, other] =
            [&assignment.field.text, &scope.fields[steady].name].map(|n| abridged(n));
        let message =
            format!("the initial value of `{own}` uses the guess for `{other}`, not its solution");
        let warning = Diagnostic::warning(message)
            .at(&assignment.value.span(), "this is worked out first")
            .at(&scope.fields[steady].span, "this is steady, and is solved for afterwards");
        let help = format!("to use the solution, write `event NAME at 0: {own} = ...`");
        scope.report(warning.with_help(help));
    }
}

/// A velocity that is given by fields has a value only once they have theirs.
fn refuse_unsolved_velocity(
    scope: &mut Scope,
    velocity: usize,
    given: &[(&Assignment, usize, Expr)],
) {
    let is_velocity = |symbol: &Expr| {
        scope
            .field_by_symbol
            .get(symbol)
            .is_some_and(|&field| scope.fields[field].kind == FieldKind::Velocity)
    };
    let user = given
        .iter()
        .filter(|_| scope.velocity_uses_fields)
        .find(|given| scope.graph.symbols_in(&[given.2]).iter().any(is_velocity));
    if let Some((assignment, ..)) = user {
        let error =
            Diagnostic::error("an initial value cannot use a velocity that is given by fields");
        let error = error.at(&assignment.value.span(), "this uses it");
        scope.report(error.at(&scope.fields[velocity].span, "it follows from the initial values"));
    }
}

fn refuse_uneven_start(scope: &mut Scope, assignment: &Assignment, field: usize, value: Expr) {
    let varies = |symbol: &Expr| {
        [scope.x.expr, scope.y].contains(symbol) || scope.noises.iter().any(|n| n.symbol == *symbol)
    };
    if scope.fields[field].mixed && scope.graph.symbols_in(&[value]).iter().any(varies) {
        let name = abridged(&assignment.field.text);
        let error =
            Diagnostic::error(format!("`{name}` is mixed, so it starts with one value everywhere"));
        scope.report(error.at(&assignment.value.span(), "this varies along the domain"));
    }
}
