//! Works out the calls that turn a profile into one value, such as `integral` and `at`.

use super::calls::forbid;
use super::frame::Frame;
use super::mismatch::require_of_node;
use super::scope::Scope;
use super::shapes::number_at;
use super::value::{Unit, Uses, Value};
use crate::diagnostic::abridged;
use crate::model::builtins::Builtin;
use crate::model::{Measure, MeasureKind};
use crate::symbolic::Expr;
use crate::syntax::Shape;

/// The position in `at`, or the level in `crossing`.
fn argument(
    scope: &mut Scope,
    frame: &Frame,
    node: usize,
    unit: &Unit,
    what: &str,
) -> Option<Expr> {
    forbid(scope, frame, node, Uses::PROFILE | Uses::NOISE | Uses::NORMAL, what)?;
    require_of_node(scope, frame, node, unit, what)?;
    number_at(scope, frame, node, what)
}

pub(super) fn measure(
    scope: &mut Scope,
    frame: &Frame,
    node: usize,
    builtin: Builtin,
    operands: &[usize],
) -> Option<Value> {
    use MeasureKind::*;
    let (profile, length) = (frame.get(operands[0])?, scope.x.unit.clone());
    let what = format!("the argument of `{}`", builtin.name());
    forbid(scope, frame, operands[0], Uses::NORMAL, &what)?;
    let (span, name) = (frame.formula.span_of(node), format!("`{}`", builtin.name()));
    match (builtin, operands.len()) {
        (Builtin::At, 3) => scope.require_plane(
            true,
            "`at` with two coordinates",
            &span,
            "write `at(VALUE, POSITION)`",
        )?,
        (Builtin::At, _) => scope.require_plane(
            false,
            "`at` with one coordinate",
            &span,
            "write `at(VALUE, X, Y)`",
        )?,
        (Builtin::Crossing, _) => scope.require_plane(
            false,
            &name,
            &span,
            "`measure(a - LEVEL)` is the area above a level",
        )?,
        (Builtin::Over(AtLeft | AtRight), _) => {
            scope.require_plane(false, &name, &span, "write `at(VALUE, X, Y)`")?
        }
        _ => {}
    }
    let mut position =
        |at: usize| argument(scope, frame, operands[at], &length, "the position in `at`");
    let kind = match builtin {
        Builtin::Over(kind) => kind,
        Builtin::At if operands.len() == 3 => AtPoint { start: [position(1)?, position(2)?] },
        Builtin::At => At { start: position(1)? },
        _ => Crossing {
            level: argument(scope, frame, operands[1], &profile.unit, "the level in `crossing`")?,
        },
    };
    let volume = Unit::Plain.times(&length, scope.declarations.geometry.dimension() as i64);
    let unit = match kind {
        Integral => profile.unit.times(&volume, 1),
        Extent => volume,
        Crossing { .. } => length,
        _ => profile.unit.clone(),
    };
    let uses = frame.uses(operands).without(Uses::PROFILE) | Uses::MEASURE;
    let is_survey = matches!(kind, Minimum | Maximum | Extent | Crossing { .. });
    if is_survey || profile.shape() == Shape::Number {
        let profile = number_at(scope, frame, operands[0], &what)?;
        let uses = if is_survey { uses | Uses::SURVEY } else { uses };
        return Some(Value::number(symbol(scope, frame, node, kind, profile), unit, uses));
    }
    let measured =
        |part| if part == Expr::ZERO { part } else { symbol(scope, frame, node, kind, part) };
    Some(profile.map(measured).with(unit, uses))
}

fn symbol(scope: &mut Scope, frame: &Frame, node: usize, kind: MeasureKind, profile: Expr) -> Expr {
    *scope.measure_symbols.entry((kind, profile)).or_insert_with(|| {
        let symbol = scope.graph.symbol(abridged(frame.formula.text_of(node)));
        scope.measures.push(Measure { symbol, kind, profile, span: frame.formula.span_of(node) });
        symbol
    })
}
