//! What a name is: its statement, value, unit and comment.

use std::path::Path;

use serde_json::{Value, json};

use super::occurrences::{Defined, definitions, under_cursor};
use super::places::Lines;
use super::workspace::Workspace;
use crate::model::Model;
use crate::model::editing::built_in_names;
use crate::report::text::{rounded, with_unit};
use crate::syntax::{STATEMENTS, tokens};

/// A table's rows may fill a megabyte.
const MAX_QUOTED_LETTERS: usize = 400;

/// The comment that ends its statement, or else the lines of comment right above that.
pub(super) fn comment(defined: &Defined) -> Option<String> {
    let span = &defined.statement.span;
    defined.statement.comment.clone().or_else(|| {
        let above = span.source.text[..span.range.start].rsplit('\n').skip(1);
        let mut lines: Vec<&str> =
            above.map_while(|line| line.trim().strip_prefix('#')).map(str::trim).collect();
        lines.reverse();
        (!lines.is_empty()).then(|| lines.join(" "))
    })
}

/// A model from before the present mistakes is trusted only for a parameter that is a plain number
/// and has not been touched.
pub(super) fn summary(defined: &Defined, model: Option<&(std::sync::Arc<Model>, bool)>) -> String {
    let (name, noun) = (&defined.name.text, defined.definition.noun());
    let is_untouched = |model: &Model| {
        let same =
            model.parameters.iter().find(|own| own.span.text() == defined.statement.span.text());
        same.is_some_and(|parameter| !model.is_derived(parameter))
    };
    let model = model.filter(|(model, is_current)| *is_current || is_untouched(model));
    match model.map(|(model, _)| model.value_and_unit(name)) {
        Some((Some(value), unit)) => {
            format!("{noun}: {}", with_unit(&rounded(value, 12), unit.as_deref()))
        }
        Some((None, Some(unit))) => format!("{noun}, in [{unit}]"),
        _ => noun.into(),
    }
}

fn escaped(text: &str) -> String {
    let is_marked = |letter: char| "\\*_[]<>!".contains(letter);
    let pieces = text.split('`').enumerate().map(|(index, piece)| match index % 2 {
        0 => piece
            .chars()
            .flat_map(|letter| is_marked(letter).then_some('\\').into_iter().chain([letter]))
            .collect(),
        _ => piece.to_owned(),
    });
    pieces.collect::<Vec<String>>().join("`")
}

fn described(defined: &Defined, model: Option<&(std::sync::Arc<Model>, bool)>) -> String {
    let (statement, summary) = (defined.statement.span.text(), summary(defined, model));
    let shown = &statement[..statement.floor_char_boundary(MAX_QUOTED_LETTERS)];
    let more = if shown.len() < statement.len() { " ..." } else { "" };
    let summary = match summary.split_once(": ").or_else(|| summary.split_once(", in ")) {
        Some((_, amount)) => summary.replace(amount, &format!("`{amount}`")),
        None => summary.clone(),
    };
    let comment = comment(defined).map(|comment| format!("\n\n{}", escaped(&comment)));
    format!(
        "```morph\n{shown}{more}\n```\n`{}` is {summary}{}",
        defined.name.text,
        comment.unwrap_or_default()
    )
}

pub(super) fn hover(workspace: &Workspace, path: &Path, cursor: usize) -> Option<Value> {
    let (layers, text) = (workspace.layers(path), workspace.text(path));
    let (range, words) = match under_cursor(&layers, cursor) {
        Some(used) if used.argument.is_some() => {
            (used.range, format!("`{}` is an argument of this function", used.name))
        }
        Some(used) => match definitions(&layers).filter(|one| one.name.text == used.name).last() {
            Some(defined) => (used.range, described(&defined, workspace.models.get(path))),
            None => {
                let kind =
                    built_in_names()[..2].iter().position(|names| names.contains(&used.name))?;
                (
                    used.range,
                    format!("`{}` is a built-in {}", used.name, ["function", "value"][kind]),
                )
            }
        },
        None => {
            let word = tokens(text, 0).find(|word| word.range.contains(&cursor))?;
            let (_, form) = STATEMENTS.iter().find(|statement| statement.0 == word.text)?;
            (word.range, format!("`{form}`"))
        }
    };
    Some(
        json!({"contents": {"kind": "markdown", "value": words}, "range": Lines::of(text).range(&range)}),
    )
}
