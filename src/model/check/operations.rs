//! Works out operators, and a unit that follows a number.

use super::frame::Frame;
use super::mismatch::{common_unit, require_dimensionless};
use super::scope::Scope;
use super::shapes::{common_shape, number_at};
use super::units::as_exponent;
use super::value::{Unit, Uses, Value};
use crate::diagnostic::{Diagnostic, abridged};
use crate::symbolic::{Binary, Expr, Node, Unary};
use crate::syntax::{Formula, NodeKind, Operator, Shape};

/// Exact arithmetic is quadratic: on numbers of this many bits, it costs one ordinary operation.
const BITS_OF_ONE_OPERATION: u64 = 128;

pub(super) fn in_unit(
    scope: &mut Scope,
    frame: &Frame,
    inner: usize,
    unit: &Formula,
) -> Option<Value> {
    let sized = scope.convert(unit)?;
    let value = frame.get(inner)?;
    if value.uses != Uses::NOTHING || matches!(value.unit, Unit::Known(_)) {
        let [text, unit] = [frame.formula.text_of(inner), unit.text()].map(abridged);
        let help = match value.unit {
            Unit::Known(_) => "leave the unit out: this value has one already".into(),
            _ => format!("put the unit on the numbers in it, or write `{text}*1 [{unit}]`"),
        };
        let error = Diagnostic::error("a unit can only follow a plain number");
        let error = error.at(&frame.formula.span_of(inner), "this is not one");
        return scope.refuse(error.with_help(help));
    }
    let scale = sized.scale.expr(&mut scope.graph);
    let parts = value.parts().iter().map(|&part| binary(scope, frame, Binary::Mul, part, scale));
    let parts = parts.collect::<Option<_>>()?;
    Some(Value::shaped(value.shape(), parts, Unit::Known(sized.dimension), Uses::NOTHING))
}

/// Builds an operation, and counts the cost of doing it exactly on two numbers.
pub(super) fn binary(
    scope: &mut Scope,
    frame: &Frame,
    op: Binary,
    a: Expr,
    b: Expr,
) -> Option<Expr> {
    let expr = scope.graph.binary(op, a, b);
    let numbers = [a, b, expr].into_iter().filter_map(|part| scope.graph.as_number(part));
    let bits: u64 = numbers.map(|number| number.numer().bits() + number.denom().bits()).sum();
    scope.spend((bits / BITS_OF_ONE_OPERATION).pow(2) as usize, || frame.formula.span())?;
    Some(expr)
}

pub(super) fn operation(
    scope: &mut Scope,
    frame: &Frame,
    operator: Operator,
    a: usize,
    b: usize,
) -> Option<Value> {
    use Operator::*;
    let (left, right) = (frame.get(a)?, frame.get(b)?);
    let (shape, pairs) = paired(scope, frame, operator, [a, b])?;
    let unit = match operator {
        Add => common_unit(scope, frame, &[a, b], "the terms of this sum")?,
        Subtract => common_unit(scope, frame, &[a, b], "the terms of this difference")?,
        Multiply => left.unit.times(&right.unit, 1),
        Divide => {
            if let Some(error) = ambiguous_fraction(frame, a, b) {
                return scope.refuse(error);
            }
            left.unit.times(&right.unit, -1)
        }
        Power => {
            require_dimensionless(scope, frame, b, "an exponent")?;
            match scope.graph.as_number(right.expr).and_then(as_exponent) {
                Some(exponent) => Unit::Plain.times(&left.unit, exponent),
                None if right.uses == Uses::NOTHING && left.unit == Unit::Plain => Unit::Plain,
                None => Unit::Any,
            }
        }
        And | Or => Unit::Plain,
        _ => common_unit(scope, frame, &[a, b], "the sides of this comparison")
            .map(|_| Unit::Plain)?,
    };
    let op = match operator {
        Add => Binary::Add,
        Subtract => Binary::Sub,
        Multiply => Binary::Mul,
        Divide => Binary::Div,
        Power => Binary::Pow,
        Less | Greater => Binary::Less,
        AtMost | AtLeast => Binary::LessEqual,
        Equal => Binary::Equal,
        Unequal => Binary::NotEqual,
        And => Binary::And,
        Or => Binary::Or,
    };
    let part = |(first, second)| match operator {
        Greater | AtLeast => binary(scope, frame, op, second, first),
        Power => binary(scope, frame, op, signed_base(scope, first, second), second),
        _ => binary(scope, frame, op, first, second),
    };
    let parts = pairs.into_iter().map(part).collect::<Option<_>>()?;
    Some(Value::shaped(shape, parts, unit, left.uses | right.uses))
}

/// Under an even power, a magnitude needs no `abs`, whose kink would then be only apparent.
fn signed_base(scope: &Scope, base: Expr, exponent: Expr) -> Expr {
    let is_even =
        scope.graph.as_number(exponent).is_some_and(|n| n.is_integer() && !n.numer().bit(0));
    match scope.graph.node(base) {
        Node::Unary(Unary::Abs, inner) if is_even => inner,
        _ => base,
    }
}

/// The shape of an operation, and the two operands of each of its parts.
fn paired(
    scope: &mut Scope,
    frame: &Frame,
    operator: Operator,
    [a, b]: [usize; 2],
) -> Option<(Shape, Vec<(Expr, Expr)>)> {
    let (left, right) = (frame.get(a)?, frame.get(b)?);
    let scaled = |number| left.parts().iter().map(|&part| (part, number)).collect();
    let what = match (operator, left.shape(), right.shape()) {
        (Operator::Add, ..) => return common_shape(scope, frame, [a, b], "the terms of this sum"),
        (Operator::Subtract, ..) => {
            return common_shape(scope, frame, [a, b], "the terms of this difference");
        }
        (Operator::Multiply, Shape::Number, shape) => {
            return Some((shape, right.parts().iter().map(|&part| (left.expr, part)).collect()));
        }
        (Operator::Multiply | Operator::Divide, shape, Shape::Number) => {
            return Some((shape, scaled(right.expr)));
        }
        (Operator::Multiply, Shape::Tensor, _) | (Operator::Multiply, _, Shape::Tensor) => {
            let [first, second] = [left, right].map(|value| value.shape().noun());
            let error = Diagnostic::error(format!(
                "`*` scales by a number, but these are {first} and {second}"
            ))
            .at(&frame.formula.span_of(a), first)
            .at(&frame.formula.span_of(b), second);
            return scope.refuse(error.with_help("their product is `dot(a, b)`"));
        }
        (Operator::Multiply, ..) => "one factor of a product",
        (Operator::Divide, ..) => "each side of this quotient",
        (Operator::Power, ..) => "each side of `^`",
        (Operator::And | Operator::Or, ..) => "a condition",
        _ => "each side of a comparison",
    };
    let second = number_at(scope, frame, b, what)?;
    Some((Shape::Number, vec![(number_at(scope, frame, a, what)?, second)]))
}

/// In `1/20 [1/day]` the unit may be that of the fraction, or of 20.
fn ambiguous_fraction(frame: &Frame, above: usize, below: usize) -> Option<Diagnostic> {
    let formula = frame.formula;
    let NodeKind::InUnit(number, unit) = &formula.nodes[below].kind else { return None };
    let is_plain = |node: usize| {
        frame
            .get(node)
            .is_some_and(|value| value.unit == Unit::Plain && value.uses == Uses::NOTHING)
    };
    let above = match formula.nodes[above].kind {
        _ if is_plain(above) => above,
        NodeKind::Binary(Operator::Multiply, _, last) if is_plain(last) => last,
        _ => return None,
    };
    let [a, b, unit] =
        [formula.text_of(above), formula.text_of(*number), unit.text()].map(abridged);
    let mut span = formula.span_of(below);
    span.range.start = formula.nodes[above].range.start;
    let error = Diagnostic::error(format!("`{a}/{b} [{unit}]` is ambiguous"))
        .at(&span, format!("the unit may be that of the fraction, or of `{b}`"));
    Some(error.with_help(format!("write `({a}/{b}) [{unit}]` or `{a}/({b} [{unit}])`")))
}
