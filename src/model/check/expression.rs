//! Turns a formula into an expression, checking its units and what it depends on.

use std::sync::Arc;

use super::calls::call_builtin;
use super::frame::{Frame, barred_error};
use super::mismatch::{common_unit, require, require_of_node};
use super::names::{Arguments, Callee, positions};
use super::operations::{in_unit, operation};
use super::scope::{Meaning, Scope};
use super::value::{Unit, Uses, Value};
use crate::diagnostic::{Diagnostic, abridged};
use crate::symbolic::{Expr, Unary};
use crate::syntax::{Definition, Formula, NodeKind};

/// How deep the model's functions may call each other. It bounds the stack.
const MAX_CALL_DEPTH: usize = 200;
/// What a call costs besides its body, in operations.
const CALL_COST: usize = 4;

pub(super) fn formula_value(scope: &mut Scope, formula: &Formula) -> Option<Value> {
    node_values(scope, formula, &Arguments::default(), &[]).pop()?
}

/// The value of a formula that may depend only on `allowed`. `what` is its role, for messages.
pub(super) fn value_using(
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
        Some(Value { expr, unit, uses: Uses::NOTHING })
    };
    match &frame.formula.nodes[index].kind {
        NodeKind::Number(number) => constant(scope.graph.number((**number).clone())),
        NodeKind::Name(name) => match (frame.names.get(name.as_str()), name.as_str()) {
            (Some(&argument), _) => Some(frame.arguments[argument].clone()),
            (None, "x") => Some(scope.x.clone()),
            (None, "t") => Some(scope.t.clone()),
            (None, "pi") => constant(Expr::PI),
            (None, _) => scope.value_of(scope.declarations.find(name)?),
        },
        NodeKind::Call(name, operands) => call(scope, frame, index, name, operands),
        &NodeKind::Group(inner) => frame.get(inner).cloned(),
        &NodeKind::Negate(inner) => {
            let value = frame.get(inner)?.clone();
            Some(Value { expr: scope.graph.neg(value.expr), ..value })
        }
        &NodeKind::Not(inner) => {
            let &Value { expr, uses, .. } = frame.get(inner)?;
            Some(Value { expr: scope.graph.unary(Unary::Not, expr), unit: Unit::Plain, uses })
        }
        &NodeKind::Binary(operator, a, b) => operation(scope, frame, operator, a, b),
        &NodeKind::If(condition, a, b) => {
            let [test, yes, no] = [frame.get(condition)?, frame.get(a)?, frame.get(b)?];
            let unit = common_unit(scope, frame, &[a, b], "the two branches of `if`")?;
            let expr = scope.graph.choose(test.expr, yes.expr, no.expr);
            Some(Value { expr, unit, uses: test.uses | yes.uses | no.uses })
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
        Callee::Builtin(builtin) if builtin.takes(values.len()) => {
            call_builtin(scope, frame, node, (name, builtin), operands, &values)
        }
        Callee::Builtin(_) => None,
        Callee::Entry(entry) => match (scope.meanings[entry].clone(), &values[..]) {
            (Meaning::Function, _) => expand(scope, frame, node, entry, values),
            (Meaning::Table(id, [from, unit]), &[Value { expr, uses, .. }]) => {
                let what = format!("the argument of `{}`", abridged(name));
                require_of_node(scope, frame, operands[0], &from, &what)?;
                Some(Value { expr: scope.graph.unary(Unary::Table(id), expr), unit, uses })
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
