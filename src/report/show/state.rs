//! A uniform state, and the conditions for it to exist, as pieces of a line.

use super::writer::Writer;
use crate::model::Model;
use crate::numbers::rounded;
use crate::report::document::Document;
use crate::stability::{Comparison, Condition};
use crate::symbolic::Expr;

const DIGITS: usize = 6;

/// Such as `u = a + b = 1, v = 0.9`.
pub(crate) fn state_line(
    model: &Model,
    document: &Document,
    writer: &mut Writer,
    formulas: Option<&[Expr]>,
    state: &[f64],
) -> String {
    let notation = document.notation;
    let value = |index: usize| {
        let formula = formulas.map(|formulas| formulas[index]);
        let mut sides = vec![notation.name(&model.fields[index].name)];
        sides.extend(
            formula.filter(|&f| writer.graph().as_number(f).is_none()).map(|f| writer.inline(f)),
        );
        sides.push(notation.decimal(&rounded(state[index], DIGITS)));
        document.math(&sides.join(&notation.operator("=")))
    };
    (0..state.len()).map(value).collect::<Vec<_>>().join(", ")
}

/// Such as `a >= 2*m and b <= 1`.
pub(crate) fn conjunction(document: &Document, writer: &mut Writer, all: &[Condition]) -> String {
    let mut comparison = |&Comparison { left, is_at_least, right }: &Comparison| {
        let relation = document.notation.operator(if is_at_least { ">=" } else { "<=" });
        document.math(&[left, right].map(|side| writer.inline(side)).join(&relation))
    };
    let condition =
        |c: &Condition| c.shown.iter().map(&mut comparison).collect::<Vec<_>>().join(" or ");
    all.iter().map(condition).collect::<Vec<_>>().join(", and ")
}
