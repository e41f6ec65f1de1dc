//! Turns a formula into an expression, checking its units and what it depends on.

use super::names::Arguments;
use super::scope::Scope;
use super::units::as_exponent;
use super::value::{Unit, Uses, Value};
use crate::diagnostic::{Diagnostic, abridged};
use crate::symbolic::{Binary, Expr, Unary};
use crate::syntax::{Formula, NodeKind, Operator};

/// Exact arithmetic is quadratic: on numbers of this many bits, it costs one ordinary operation.
const BITS_OF_ONE_OPERATION: u64 = 128;

/// A formula being worked out.
pub(crate) struct Frame<'a> {
    pub formula: &'a Formula,
    /// The arguments, if it is the body of a function.
    pub names: &'a Arguments<'a>,
    pub arguments: &'a [Value],
    /// The nodes so far; `None` where there is an error.
    pub values: Vec<Option<Value>>,
}

impl Frame<'_> {
    pub fn get(&self, node: usize) -> Option<&Value> {
        self.values[node].as_ref()
    }
}

impl Scope {
    pub fn value(&mut self, formula: &Formula) -> Option<Value> {
        self.nodes(formula, &Arguments::default(), &[]).pop()?
    }

    /// The value of a formula that may depend only on `allowed`. `what` is its role, for messages.
    pub fn value_using(&mut self, formula: &Formula, allowed: Uses, what: &str) -> Option<Value> {
        let mut values = self.nodes(formula, &Arguments::default(), &[]);
        let barred = values.last()?.as_ref()?.uses.without(allowed);
        if barred == Uses::NOTHING {
            return values.pop()?;
        }
        self.refuse(barred_error(formula, &values, formula.root(), barred, what))
    }

    /// [`Scope::value_using`], for a whole value that must be in the unit `wanted`.
    pub fn expr_in(
        &mut self,
        formula: &Formula,
        allowed: Uses,
        wanted: &Unit,
        what: &str,
    ) -> Option<Expr> {
        let value = self.value_using(formula, allowed, what)?;
        self.require(formula, &value.unit, wanted, what, None);
        Some(value.expr)
    }

    /// The value of every node of a formula.
    pub fn nodes(
        &mut self,
        formula: &Formula,
        names: &Arguments,
        arguments: &[Value],
    ) -> Vec<Option<Value>> {
        let values = Vec::with_capacity(formula.nodes.len());
        let mut frame = Frame { formula, names, arguments, values };
        for index in 0..formula.nodes.len() {
            if self.spend(1, || formula.span()).is_none() {
                return Vec::new();
            }
            let value = self.node(&frame, index);
            frame.values.push(value);
        }
        frame.values
    }

    fn node(&mut self, frame: &Frame, index: usize) -> Option<Value> {
        let constant = |expr: Expr| {
            let unit = if expr == Expr::ZERO { Unit::Any } else { Unit::Plain };
            Some(Value { expr, unit, uses: Uses::NOTHING })
        };
        match &frame.formula.nodes[index].kind {
            NodeKind::Number(number) => constant(self.graph.number((**number).clone())),
            NodeKind::Name(name) => match (frame.names.get(name.as_str()), name.as_str()) {
                (Some(&argument), _) => Some(frame.arguments[argument].clone()),
                (None, "x") => Some(self.x.clone()),
                (None, "t") => Some(self.t.clone()),
                (None, "pi") => constant(Expr::PI),
                (None, _) => self.value_of(self.declarations.find(name)?),
            },
            NodeKind::Call(name, operands) => self.call(frame, index, name, operands),
            &NodeKind::Group(inner) => frame.get(inner).cloned(),
            &NodeKind::Negate(inner) => {
                let value = frame.get(inner)?.clone();
                Some(Value { expr: self.graph.neg(value.expr), ..value })
            }
            &NodeKind::Not(inner) => {
                let &Value { expr, uses, .. } = frame.get(inner)?;
                Some(Value { expr: self.graph.unary(Unary::Not, expr), unit: Unit::Plain, uses })
            }
            &NodeKind::Binary(operator, a, b) => self.operation(frame, operator, a, b),
            &NodeKind::If(condition, a, b) => {
                let [test, yes, no] = [frame.get(condition)?, frame.get(a)?, frame.get(b)?];
                let unit = self.common_unit(frame, &[a, b], "the two branches of `if`")?;
                let expr = self.graph.choose(test.expr, yes.expr, no.expr);
                Some(Value { expr, unit, uses: test.uses | yes.uses | no.uses })
            }
            NodeKind::InUnit(inner, unit) => self.in_unit(frame, *inner, unit),
        }
    }

    fn in_unit(&mut self, frame: &Frame, inner: usize, unit: &Formula) -> Option<Value> {
        let sized = self.convert(unit)?;
        let value = frame.get(inner)?;
        if value.uses != Uses::NOTHING || matches!(value.unit, Unit::Known(_)) {
            let [text, unit] = [frame.formula.text_of(inner), unit.text()].map(abridged);
            let help = match value.unit {
                Unit::Known(_) => "leave the unit out: this value has one already".into(),
                _ => format!("put the unit on the numbers in it, or write `{text}*1 [{unit}]`"),
            };
            let error = Diagnostic::error("a unit can only follow a plain number");
            let error = error.at(&frame.formula.span_of(inner), "this is not one");
            return self.refuse(error.with_help(help));
        }
        let scale = sized.scale.expr(&mut self.graph);
        let expr = self.binary(frame, Binary::Mul, value.expr, scale)?;
        Some(Value { expr, unit: Unit::Known(sized.dimension), uses: Uses::NOTHING })
    }

    /// Builds an operation, and counts the cost of doing it exactly on two numbers.
    pub fn binary(&mut self, frame: &Frame, op: Binary, a: Expr, b: Expr) -> Option<Expr> {
        let expr = self.graph.binary(op, a, b);
        let numbers = [a, b, expr].into_iter().filter_map(|part| self.graph.as_number(part));
        let bits: u64 = numbers.map(|number| number.numer().bits() + number.denom().bits()).sum();
        self.spend((bits / BITS_OF_ONE_OPERATION).pow(2) as usize, || frame.formula.span())?;
        Some(expr)
    }

    fn operation(
        &mut self,
        frame: &Frame,
        operator: Operator,
        a: usize,
        b: usize,
    ) -> Option<Value> {
        use Operator::*;
        let (left, right) = (frame.get(a)?, frame.get(b)?);
        let unit = match operator {
            Add => self.common_unit(frame, &[a, b], "the terms of this sum")?,
            Subtract => self.common_unit(frame, &[a, b], "the terms of this difference")?,
            Multiply => left.unit.times(&right.unit, 1),
            Divide => {
                if let Some(error) = ambiguous_fraction(frame, a, b) {
                    return self.refuse(error);
                }
                left.unit.times(&right.unit, -1)
            }
            Power => {
                self.require_dimensionless(frame, b, "an exponent")?;
                match self.graph.as_number(right.expr).and_then(as_exponent) {
                    Some(exponent) => Unit::Plain.times(&left.unit, exponent),
                    None if right.uses == Uses::NOTHING && left.unit == Unit::Plain => Unit::Plain,
                    None => Unit::Any,
                }
            }
            And | Or => Unit::Plain,
            _ => self
                .common_unit(frame, &[a, b], "the sides of this comparison")
                .map(|_| Unit::Plain)?,
        };
        let (op, first, second) = match operator {
            Add => (Binary::Add, left, right),
            Subtract => (Binary::Sub, left, right),
            Multiply => (Binary::Mul, left, right),
            Divide => (Binary::Div, left, right),
            Power => (Binary::Pow, left, right),
            Less => (Binary::Less, left, right),
            AtMost => (Binary::LessEqual, left, right),
            Greater => (Binary::Less, right, left),
            AtLeast => (Binary::LessEqual, right, left),
            Equal => (Binary::Equal, left, right),
            Unequal => (Binary::NotEqual, left, right),
            And => (Binary::And, left, right),
            Or => (Binary::Or, left, right),
        };
        let expr = self.binary(frame, op, first.expr, second.expr)?;
        Some(Value { expr, unit, uses: left.uses | right.uses })
    }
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

/// Says that `what`, the node `root`, depends on something `barred`, and points to where.
pub(crate) fn barred_error(
    formula: &Formula,
    values: &[Option<Value>],
    root: usize,
    barred: Uses,
    what: &str,
) -> Diagnostic {
    const KINDS: [(Uses, &str, Option<&str>); 7] = [
        (Uses::NOISE, "noise", Some("`noise` belongs in `initial` and in events")),
        (
            Uses::MEASURE,
            "a measure of the whole domain",
            Some("`integral`, `at` and the like belong in outputs and events"),
        ),
        (Uses::FIELD, "a field", None),
        (Uses::GRADIENT, "a gradient", None),
        (Uses::POSITION, "the position `x`", None),
        (Uses::TIME, "the time `t`", None),
        (Uses::PARAMETER, "a parameter", None),
    ];
    let (kind, noun, help) =
        KINDS.into_iter().find(|kind| barred.any_of(kind.0)).unwrap_or(KINDS[0]);
    let has_kind = |node: &usize| values[*node].as_ref().is_some_and(|v| v.uses.any_of(kind));
    let mut culprit = root;
    while let Some(inner) = formula.nodes[culprit].kind.operands().into_iter().find(has_kind) {
        culprit = inner;
    }
    let is_itself = matches!(formula.text_of(culprit), "x" | "t");
    let label = if is_itself { "used here".into() } else { format!("this brings in {noun}") };
    let help = help.or(what.starts_with("parameter").then_some(
        "a parameter is a constant; write `let` in place of `param` for a value that varies",
    ));
    let error = Diagnostic::error(format!("{what} cannot depend on {noun}"));
    Diagnostic { help: help.map(String::from), ..error.at(&formula.span_of(culprit), label) }
}
