//! A formula that is being worked out, and the error for a part that it may not have.

use super::names::Arguments;
use super::value::{Uses, Value};
use crate::diagnostic::Diagnostic;
use crate::syntax::Formula;

/// A formula being worked out.
pub(super) struct Frame<'a> {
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

    /// All that some nodes depend on.
    pub fn uses(&self, nodes: &[usize]) -> Uses {
        nodes
            .iter()
            .filter_map(|&node| self.get(node))
            .fold(Uses::NOTHING, |all, value| all | value.uses)
    }
}

/// Says that `what`, the node `root`, depends on something `barred`, and points to where.
pub(crate) fn barred_error(
    formula: &Formula,
    values: &[Option<Value>],
    root: usize,
    barred: Uses,
    what: &str,
) -> Diagnostic {
    const KINDS: [(Uses, &str, Option<&str>); 10] = [
        (Uses::NOISE, "noise", Some("`noise` belongs in `initial` and in events")),
        (Uses::NORMAL, "`normal`", Some("only a boundary condition has an outward direction")),
        (
            Uses::SURVEY,
            "this measure of the whole domain",
            Some("`minimum`, `maximum`, `crossing` and `measure` belong in outputs and events"),
        ),
        (
            Uses::MEASURE,
            "a measure of the whole domain",
            Some("`integral`, `at` and the like belong in terms, conditions, outputs and events"),
        ),
        (Uses::FIELD, "a field", None),
        (Uses::MIXED, "a field", None),
        (Uses::GRADIENT, "a gradient", None),
        (Uses::POSITION, "the position", None),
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
    let is_itself = matches!(formula.text_of(culprit), "x" | "y" | "t");
    let label = if is_itself { "used here".into() } else { format!("this brings in {noun}") };
    let help = help.or(what.starts_with("parameter").then_some(
        "a parameter is a constant; write `let` in place of `param` for a value that varies",
    ));
    let error = Diagnostic::error(format!("{what} cannot depend on {noun}"));
    Diagnostic { help: help.map(String::from), ..error.at(&formula.span_of(culprit), label) }
}
