//! Works out calls: of built-in functions, `dx`, measures, and the model's functions and tables.

use std::sync::Arc;

use num_rational::Rational64;

use super::expression::{Frame, barred_error};
use super::names::{Callee, positions};
use super::scope::{Meaning, Scope};
use super::value::{Unit, Uses, Value};
use crate::diagnostic::{Diagnostic, abridged};
use crate::model::{Measure, MeasureKind, Noise};
use crate::symbolic::{Binary, Expr, ExprMap, Unary};
use crate::syntax::Definition;

/// How deep the model's functions may call each other. It bounds the stack.
const MAX_CALL_DEPTH: usize = 200;
/// What a call costs besides its body, in operations.
const CALL_COST: usize = 4;

#[derive(Clone, Copy)]
pub(crate) enum Builtin {
    Unary(Unary),
    Binary(Binary),
    Clamp,
    Dx,
    Noise,
    Over(MeasureKind),
    At,
    Crossing,
}

const BUILTINS: [(&str, Builtin); 13] = [
    ("log", Builtin::Unary(Unary::Ln)),
    ("mod", Builtin::Binary(Binary::Mod)),
    ("min", Builtin::Binary(Binary::Min)),
    ("max", Builtin::Binary(Binary::Max)),
    ("clamp", Builtin::Clamp),
    ("dx", Builtin::Dx),
    ("noise", Builtin::Noise),
    ("integral", Builtin::Over(MeasureKind::Integral)),
    ("mean", Builtin::Over(MeasureKind::Mean)),
    ("minimum", Builtin::Over(MeasureKind::Minimum)),
    ("maximum", Builtin::Over(MeasureKind::Maximum)),
    ("at", Builtin::At),
    ("crossing", Builtin::Crossing),
];

impl Builtin {
    fn all<'a>() -> impl Iterator<Item = (&'a str, Builtin)> {
        Unary::FUNCTIONS.into_iter().map(|(name, op)| (name, Builtin::Unary(op))).chain(BUILTINS)
    }

    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        Builtin::all().map(|builtin| builtin.0)
    }

    pub fn named(name: &str) -> Option<Builtin> {
        Builtin::all().find(|builtin| builtin.0 == name).map(|builtin| builtin.1)
    }

    pub fn argument_count(self) -> usize {
        match self {
            Builtin::Binary(_) | Builtin::At | Builtin::Crossing => 2,
            Builtin::Clamp => 3,
            _ => 1,
        }
    }

    pub fn takes(self, count: usize) -> bool {
        let takes_more = matches!(self, Builtin::Binary(Binary::Min | Binary::Max));
        count == self.argument_count() || (takes_more && count > 2)
    }
}

impl Scope {
    pub fn call(
        &mut self,
        frame: &Frame,
        node: usize,
        name: &str,
        operands: &[usize],
    ) -> Option<Value> {
        let values: Vec<Value> =
            operands.iter().map(|&operand| frame.get(operand).cloned()).collect::<Option<_>>()?;
        match self.declarations.callee(name)? {
            Callee::Builtin(builtin) if builtin.takes(values.len()) => {
                self.builtin(frame, node, (name, builtin), operands, &values)
            }
            Callee::Builtin(_) => None,
            Callee::Entry(entry) => match (self.meanings[entry].clone(), &values[..]) {
                (Meaning::Function, _) => self.expand(frame, node, entry, values),
                (Meaning::Table(id, [from, unit]), &[Value { expr, uses, .. }]) => {
                    let what = format!("the argument of `{}`", abridged(name));
                    self.require_of_node(frame, operands[0], &from, &what)?;
                    Some(Value { expr: self.graph.unary(Unary::Table(id), expr), unit, uses })
                }
                _ => None,
            },
        }
    }

    /// The arguments are values already, and the body sees no names but its own and the model's,
    /// so neither can capture the other's.
    fn expand(
        &mut self,
        frame: &Frame,
        node: usize,
        entry: usize,
        values: Vec<Value>,
    ) -> Option<Value> {
        let declarations = Arc::clone(&self.declarations);
        let Definition::Function { arguments, body } = &declarations.entries[entry].definition
        else {
            return None;
        };
        let key = (arguments.len() == values.len()).then_some((entry, values))?;
        if let Some(known) = self.expansions.get(&key) {
            return known.clone();
        }
        let span = frame.formula.span_of(node);
        if self.calls.len() == MAX_CALL_DEPTH {
            let message =
                format!("functions call each other past the limit of {MAX_CALL_DEPTH} deep");
            return self.refuse(Diagnostic::error(message).at(&span, "the limit is reached here"));
        }
        self.spend(CALL_COST, || span.clone())?;
        self.calls.push(span);
        let value = self.nodes(body, &positions(arguments), &key.1).pop().flatten();
        self.calls.pop();
        self.expansions.insert(key, value.clone());
        value
    }

    fn builtin(
        &mut self,
        frame: &Frame,
        node: usize,
        (name, builtin): (&str, Builtin),
        operands: &[usize],
        values: &[Value],
    ) -> Option<Value> {
        let first = &values[0];
        let uses = values.iter().fold(Uses::NOTHING, |uses, value| uses | value.uses);
        let shared = |scope: &mut Scope| {
            scope.common_unit(frame, operands, &format!("the arguments of `{name}`"))
        };
        let (expr, unit) = match builtin {
            Builtin::Unary(op) => {
                let unit = match op {
                    Unary::Abs => first.unit.clone(),
                    Unary::Sqrt => Unit::Plain.times(&first.unit, Rational64::new(1, 2)),
                    Unary::Sign => Unit::Plain,
                    _ => {
                        let what = format!("the argument of `{name}`");
                        self.require_dimensionless(frame, operands[0], &what)?;
                        if first.unit == Unit::Any { Unit::Plain } else { first.unit.clone() }
                    }
                };
                (self.graph.unary(op, first.expr), unit)
            }
            Builtin::Binary(op) => {
                let (unit, mut rest) = (shared(self)?, values[1..].iter());
                (rest.try_fold(first.expr, |a, b| self.binary(frame, op, a, b.expr))?, unit)
            }
            Builtin::Clamp => {
                let unit = shared(self)?;
                let raised = self.binary(frame, Binary::Max, first.expr, values[1].expr)?;
                (self.binary(frame, Binary::Min, raised, values[2].expr)?, unit)
            }
            Builtin::Dx => return self.gradient(frame, node, first),
            Builtin::Noise => return self.noise(frame, operands[0]),
            Builtin::Over(kind) => {
                let is_integral = kind == MeasureKind::Integral;
                let unit =
                    first.unit.times(if is_integral { &self.x.unit } else { &Unit::Plain }, 1);
                return Some(self.measure(frame, node, kind, first.expr, (unit, uses)));
            }
            Builtin::At | Builtin::Crossing => {
                let (second, length) = (values[1].expr, self.x.unit.clone());
                let (kind, what, wanted, unit) = match builtin {
                    Builtin::At => {
                        (MeasureKind::At { start: second }, "position", &length, &first.unit)
                    }
                    _ => (MeasureKind::Crossing { level: second }, "level", &first.unit, &length),
                };
                let what = format!("the {what} in `{name}`");
                self.forbid(frame, operands[1], Uses::PROFILE | Uses::NOISE, &what)?;
                self.require_of_node(frame, operands[1], wanted, &what)?;
                return Some(self.measure(frame, node, kind, first.expr, (unit.clone(), uses)));
            }
        };
        Some(Value { expr, unit, uses })
    }

    fn forbid(&mut self, frame: &Frame, node: usize, barred: Uses, what: &str) -> Option<()> {
        let uses = frame.get(node)?.uses;
        if !uses.any_of(barred) {
            return Some(());
        }
        let found = uses.without(uses.without(barred));
        self.refuse(barred_error(frame.formula, &frame.values, node, found, what))
    }

    /// `dx` of a value, by the chain rule.
    fn gradient(&mut self, frame: &Frame, node: usize, value: &Value) -> Option<Value> {
        let span = frame.formula.span_of(node);
        if value.uses.any_of(Uses::GRADIENT) {
            let help =
                "write it as a flux: the term `D*dx(dx(s))` is `flux diffusion: s @ -D*dx(s)`";
            let error = Diagnostic::error("a formula cannot take a second derivative of a field");
            return self.refuse(error.at(&span, "this differentiates a gradient").with_help(help));
        }
        if value.uses.any_of(Uses::NOISE) {
            return self.refuse(Diagnostic::error("noise has no derivative").at(&span, "here"));
        }
        let order = self.graph.reachable(&[value.expr]);
        self.spend(order.len(), || span.clone())?;
        let gradient =
            |&expr: &Expr| Some((expr, self.fields[*self.field_by_symbol.get(&expr)?].gradient));
        let mut rates: ExprMap<Expr> = order.iter().filter_map(gradient).collect();
        rates.insert(self.x.expr, Expr::ONE);
        let before = self.graph.node_count();
        let expr = self.graph.derivatives_in_order(&order, &[value.expr], &rates)[0];
        self.spend(self.graph.node_count() - before, || span.clone())?;
        let gained = if value.uses.any_of(Uses::FIELD) { Uses::GRADIENT } else { Uses::NOTHING };
        Some(Value { expr, unit: value.unit.times(&self.x.unit, -1), uses: value.uses | gained })
    }

    fn noise(&mut self, frame: &Frame, operand: usize) -> Option<Value> {
        let varying = Uses::PROFILE | Uses::TIME | Uses::MEASURE | Uses::NOISE;
        self.forbid(frame, operand, varying, "the seed of `noise`")?;
        self.require_dimensionless(frame, operand, "the seed of `noise`")?;
        let &Value { expr: seed, uses, .. } = frame.get(operand)?;
        let expr = *self.noise_symbols.entry(seed).or_insert_with(|| {
            let name = format!("noise({})", abridged(frame.formula.text_of(operand)));
            let symbol = self.graph.symbol(name);
            self.noises.push(Noise { symbol, seed });
            symbol
        });
        Some(Value { expr, unit: Unit::Plain, uses: uses | Uses::NOISE })
    }

    fn measure(
        &mut self,
        frame: &Frame,
        node: usize,
        kind: MeasureKind,
        profile: Expr,
        (unit, uses): (Unit, Uses),
    ) -> Value {
        let expr = *self.measure_symbols.entry((kind, profile)).or_insert_with(|| {
            let symbol = self.graph.symbol(abridged(frame.formula.text_of(node)));
            self.measures.push(Measure {
                symbol,
                kind,
                profile,
                span: frame.formula.span_of(node),
            });
            symbol
        });
        Value { expr, unit, uses: uses.without(Uses::PROFILE) | Uses::MEASURE }
    }
}
