//! Turns a formula into an expression, checking its units and what it depends on.

use std::sync::Arc;

use super::calls::{noise, of_numbers, start};
use super::frame::{Frame, barred_error};
use super::measures::measure;
use super::mismatch::{common_unit, require, require_of_node};
use super::names::{Arguments, Callee, positions};
use super::operations::{in_unit, operation};
use super::scope::{Meaning, Scope};
use super::shapes::{self, algebraic, common_shape, components, number_at, spatial};
use super::value::{Unit, Uses, Value};
use crate::diagnostic::{Diagnostic, abridged};
use crate::model::builtins::{Builtin, Constant};
use crate::symbolic::{Binary, Expr, OutlinePart, Unary};
use crate::syntax::{Definition, Formula, NodeKind, Shape};

/// How deep the model's functions may call each other. It bounds the stack.
const MAX_CALL_DEPTH: usize = 200;
/// What a call costs besides its body, in operations.
const CALL_COST: usize = 4;

pub(super) fn formula_value(scope: &mut Scope, formula: &Formula) -> Option<Value> {
    node_values(scope, formula, &Arguments::default(), &[]).pop()?
}

/// The value of a formula that may depend only on `allowed`. `what` is its role, for messages.
pub(super) fn shaped_value_using(
    scope: &mut Scope,
    formula: &Formula,
    allowed: Uses,
    what: &str,
) -> Option<Value> {
    let mut values = node_values(scope, formula, &Arguments::default(), &[]);
    let barred = values.last()?.as_ref()?.uses.without(allowed);
    if barred == Uses::NOTHING {
        return values.pop()?;
    }
    scope.refuse(barred_error(formula, &values, formula.root(), barred, what))
}

/// [`shaped_value_using`], for a whole value that must be a number.
pub(super) fn value_using(
    scope: &mut Scope,
    formula: &Formula,
    allowed: Uses,
    what: &str,
) -> Option<Value> {
    let value = shaped_value_using(scope, formula, allowed, what)?;
    let number = components(scope, formula, &value, Shape::Number, what)?[0];
    Some(Value::number(number, value.unit, value.uses))
}

/// [`value_using`], for a whole value that must be in the unit `wanted`.
pub(crate) fn expr_in(
    scope: &mut Scope,
    formula: &Formula,
    allowed: Uses,
    wanted: &Unit,
    what: &str,
) -> Option<Expr> {
    let value = value_using(scope, formula, allowed, what)?;
    require(scope, formula, &value.unit, wanted, what, None);
    Some(value.expr)
}

/// The value of every node of a formula.
pub(crate) fn node_values(
    scope: &mut Scope,
    formula: &Formula,
    names: &Arguments,
    arguments: &[Value],
) -> Vec<Option<Value>> {
    let values = Vec::with_capacity(formula.nodes.len());
    let mut frame = Frame { formula, names, arguments, values };
    for index in 0..formula.nodes.len() {
        if scope.spend(1, || formula.span()).is_none() {
            return Vec::new();
        }
        let value = node_value(scope, &frame, index);
        frame.values.push(value);
    }
    frame.values
}

fn node_value(scope: &mut Scope, frame: &Frame, index: usize) -> Option<Value> {
    let constant = |expr: Expr| {
        let unit = if expr == Expr::ZERO { Unit::Any } else { Unit::Plain };
        Some(Value::number(expr, unit, Uses::NOTHING))
    };
    match &frame.formula.nodes[index].kind {
        NodeKind::Number(number) => constant(scope.graph.number((**number).clone())),
        NodeKind::Name(name) => match (frame.names.get(name.as_str()), name.as_str()) {
            (Some(&argument), _) => Some(frame.arguments[argument].clone()),
            (None, "x") => Some(scope.x.clone()),
            (None, "t") => Some(scope.t.clone()),
            (None, "pi") => constant(Expr::PI),
            (None, _) => match scope.declarations.find(name) {
                Some(entry) => scope.value_of(entry),
                None => Some(shapes::constant(scope, Constant::named(name)?)),
            },
        },
        NodeKind::Call(name, operands) => call(scope, frame, index, name, operands),
        &NodeKind::Group(inner) => frame.get(inner).cloned(),
        &NodeKind::Negate(inner) => Some(frame.get(inner)?.map(|part| scope.graph.neg(part))),
        &NodeKind::Not(inner) => {
            let expr = number_at(scope, frame, inner, "a condition")?;
            Some(Value::number(
                scope.graph.unary(Unary::Not, expr),
                Unit::Plain,
                frame.uses(&[inner]),
            ))
        }
        &NodeKind::Binary(operator, a, b) => operation(scope, frame, operator, a, b),
        &NodeKind::If(condition, a, b) => {
            const WHAT: &str = "the two branches of `if`";
            let test = number_at(scope, frame, condition, "a condition")?;
            let (shape, pairs) = common_shape(scope, frame, [a, b], WHAT)?;
            let unit = common_unit(scope, frame, &[a, b], WHAT)?;
            let parts = pairs.into_iter().map(|(yes, no)| scope.graph.choose(test, yes, no));
            Some(Value::shaped(shape, parts.collect(), unit, frame.uses(&[condition, a, b])))
        }
        NodeKind::InUnit(inner, unit) => in_unit(scope, frame, *inner, unit),
    }
}

fn call(
    scope: &mut Scope,
    frame: &Frame,
    node: usize,
    name: &str,
    operands: &[usize],
) -> Option<Value> {
    let values: Vec<Value> =
        operands.iter().map(|&operand| frame.get(operand).cloned()).collect::<Option<_>>()?;
    match scope.declarations.callee(name)? {
        Callee::Builtin(builtin) if builtin.takes(values.len()) => match builtin {
            Builtin::Spatial(operator) => spatial(scope, frame, node, operator, operands[0]),
            Builtin::Algebraic(function) => algebraic(scope, frame, function, operands),
            Builtin::Start => start(scope, frame, operands[0]),
            Builtin::Noise => noise(scope, frame, operands[0]),
            Builtin::Over(_) | Builtin::At | Builtin::Crossing => {
                measure(scope, frame, node, builtin, operands)
            }
            _ => of_numbers(scope, frame, (name, builtin), operands),
        },
        Callee::Builtin(_) => None,
        Callee::Entry(entry) => match (scope.meanings[entry].clone(), &values[..]) {
            (Meaning::Function, _) => expand(scope, frame, node, entry, values),
            (Meaning::Outline(id), [_, _]) => {
                let (what, unit) =
                    (format!("each argument of `{}`", abridged(name)), scope.x.unit.clone());
                let [x, y] = [0, 1].map(|axis| {
                    require_of_node(scope, frame, operands[axis], &unit, &what)?;
                    number_at(scope, frame, operands[axis], &what)
                });
                let distance =
                    scope.graph.binary(Binary::Outline(id, OutlinePart::Distance), x?, y?);
                Some(Value::number(distance, unit, frame.uses(operands)))
            }
            (Meaning::Table(id, [from, unit]), &[Value { uses, .. }]) => {
                let what = format!("the argument of `{}`", abridged(name));
                require_of_node(scope, frame, operands[0], &from, &what)?;
                let expr = number_at(scope, frame, operands[0], &what)?;
                Some(Value::number(scope.graph.unary(Unary::Table(id), expr), unit, uses))
            }
            _ => None,
        },
    }
}

/// The arguments are values already, and the body sees no names but its own and the model's,
/// so neither can capture the other's.
fn expand(
    scope: &mut Scope,
    frame: &Frame,
    node: usize,
    entry: usize,
    values: Vec<Value>,
) -> Option<Value> {
    let declarations = Arc::clone(&scope.declarations);
    let Definition::Function { arguments, body } = &declarations.entries[entry].definition else {
        return None;
    };
    let key = (arguments.len() == values.len()).then_some((entry, values))?;
    if let Some(known) = scope.expansions.get(&key) {
        return known.clone();
    }
    let span = frame.formula.span_of(node);
    if scope.calls.len() == MAX_CALL_DEPTH {
        let message = format!("functions call each other past the limit of {MAX_CALL_DEPTH} deep");
        return scope.refuse(Diagnostic::error(message).at(&span, "the limit is reached here"));
    }
    scope.spend(CALL_COST, || span.clone())?;
    scope.calls.push(span);
    let value = node_values(scope, body, &positions(arguments), &key.1).pop().flatten();
    scope.calls.pop();
    scope.expansions.insert(key, value.clone());
    value
}
