//! Works out calls of built-in functions, among them `dx`, `noise` and the measures.

use num_rational::Rational64;

use super::builtins::Builtin;
use super::derivatives::{by_chain_rule, derivative};
use super::frame::{Frame, barred_error};
use super::mismatch::{common_unit, require_dimensionless, require_of_node};
use super::operations::binary;
use super::scope::Scope;
use super::value::{Unit, Uses, Value};
use crate::diagnostic::{Diagnostic, abridged};
use crate::model::{Measure, MeasureKind, Noise};
use crate::symbolic::{Binary, Expr, ExprMap, Unary};

pub(super) fn call_builtin(
    scope: &mut Scope,
    frame: &Frame,
    node: usize,
    (name, builtin): (&str, Builtin),
    operands: &[usize],
    values: &[Value],
) -> Option<Value> {
    let first = &values[0];
    let uses = values.iter().fold(Uses::NOTHING, |uses, value| uses | value.uses);
    let shared = |scope: &mut Scope| {
        common_unit(scope, frame, operands, &format!("the arguments of `{name}`"))
    };
    let (expr, unit) = match builtin {
        Builtin::Unary(op) => {
            let unit = match op {
                Unary::Abs => first.unit.clone(),
                Unary::Sqrt => Unit::Plain.times(&first.unit, Rational64::new(1, 2)),
                Unary::Sign => Unit::Plain,
                _ => {
                    let what = format!("the argument of `{name}`");
                    require_dimensionless(scope, frame, operands[0], &what)?;
                    if first.unit == Unit::Any { Unit::Plain } else { first.unit.clone() }
                }
            };
            (scope.graph.unary(op, first.expr), unit)
        }
        Builtin::Binary(op) => {
            let (unit, mut rest) = (shared(scope)?, values[1..].iter());
            (rest.try_fold(first.expr, |a, b| binary(scope, frame, op, a, b.expr))?, unit)
        }
        Builtin::Clamp => {
            let unit = shared(scope)?;
            let raised = binary(scope, frame, Binary::Max, first.expr, values[1].expr)?;
            (binary(scope, frame, Binary::Min, raised, values[2].expr)?, unit)
        }
        Builtin::Dx => return gradient(scope, frame, node, first),
        Builtin::Noise => return noise(scope, frame, operands[0]),
        Builtin::Over(kind) => {
            let is_integral = kind == MeasureKind::Integral;
            let unit = first.unit.times(if is_integral { &scope.x.unit } else { &Unit::Plain }, 1);
            return Some(measure(scope, frame, node, kind, first.expr, (unit, uses)));
        }
        Builtin::At | Builtin::Crossing => {
            let (second, length) = (values[1].expr, scope.x.unit.clone());
            let (kind, what, wanted, unit) = match builtin {
                Builtin::At => {
                    (MeasureKind::At { start: second }, "position", &length, &first.unit)
                }
                _ => (MeasureKind::Crossing { level: second }, "level", &first.unit, &length),
            };
            let what = format!("the {what} in `{name}`");
            forbid(scope, frame, operands[1], Uses::PROFILE | Uses::NOISE, &what)?;
            require_of_node(scope, frame, operands[1], wanted, &what)?;
            return Some(measure(scope, frame, node, kind, first.expr, (unit.clone(), uses)));
        }
    };
    Some(Value { expr, unit, uses })
}

fn forbid(scope: &mut Scope, frame: &Frame, node: usize, barred: Uses, what: &str) -> Option<()> {
    let uses = frame.get(node)?.uses;
    if !uses.any_of(barred) {
        return Some(());
    }
    let found = uses.without(uses.without(barred));
    scope.refuse(barred_error(frame.formula, &frame.values, node, found, what))
}

/// `dx` of a value, by the chain rule.
fn gradient(scope: &mut Scope, frame: &Frame, node: usize, value: &Value) -> Option<Value> {
    let span = frame.formula.span_of(node);
    if value.uses.any_of(Uses::GRADIENT) {
        let help = "write it as a flux: the term `D*dx(dx(s))` is `flux diffusion: s @ -D*dx(s)`";
        let error = Diagnostic::error("a formula cannot take a second derivative of a field");
        return scope.refuse(error.at(&span, "this differentiates a gradient").with_help(help));
    }
    if value.uses.any_of(Uses::NOISE) {
        return scope.refuse(Diagnostic::error("noise has no derivative").at(&span, "here"));
    }
    let of = by_chain_rule(scope, value.expr);
    let order = scope.graph.reachable(&[of]);
    scope.spend(order.len(), || span.clone())?;
    let gradient =
        |&expr: &Expr| Some((expr, scope.fields[*scope.field_by_symbol.get(&expr)?].gradient));
    let mut rates: ExprMap<Expr> = order.iter().filter_map(gradient).collect();
    rates.insert(scope.x.expr, Expr::ONE);
    let before = scope.graph.node_count();
    let expr = scope.graph.derivatives_in_order(&order, &[of], &rates)[0];
    scope.spend(scope.graph.node_count() - before, || span.clone())?;
    let expr = derivative(scope, of, expr);
    let gained = if value.uses.any_of(Uses::FIELD) { Uses::GRADIENT } else { Uses::NOTHING };
    Some(Value { expr, unit: value.unit.times(&scope.x.unit, -1), uses: value.uses | gained })
}

fn noise(scope: &mut Scope, frame: &Frame, operand: usize) -> Option<Value> {
    let varying = Uses::PROFILE | Uses::TIME | Uses::MEASURE | Uses::NOISE;
    forbid(scope, frame, operand, varying, "the seed of `noise`")?;
    require_dimensionless(scope, frame, operand, "the seed of `noise`")?;
    let &Value { expr: seed, uses, .. } = frame.get(operand)?;
    let expr = *scope.noise_symbols.entry(seed).or_insert_with(|| {
        let name = format!("noise({})", abridged(frame.formula.text_of(operand)));
        let symbol = scope.graph.symbol(name);
        scope.noises.push(Noise { symbol, seed });
        symbol
    });
    Some(Value { expr, unit: Unit::Plain, uses: uses | Uses::NOISE })
}

fn measure(
    scope: &mut Scope,
    frame: &Frame,
    node: usize,
    kind: MeasureKind,
    profile: Expr,
    (unit, uses): (Unit, Uses),
) -> Value {
    let expr = *scope.measure_symbols.entry((kind, profile)).or_insert_with(|| {
        let symbol = scope.graph.symbol(abridged(frame.formula.text_of(node)));
        scope.measures.push(Measure { symbol, kind, profile, span: frame.formula.span_of(node) });
        symbol
    });
    Value { expr, unit, uses: uses.without(Uses::PROFILE) | Uses::MEASURE }
}
