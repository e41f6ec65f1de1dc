//! The words that may come at the cursor. The editor narrows them by what has been typed.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Value, json};

use super::hover::{comment, summary};
use super::navigation::kinds;
use super::occurrences::definitions;
use super::workspace::Workspace;
use crate::model::editing::{Layer, built_in_names};
use crate::model::{Geometry, library};
use crate::syntax::{CONNECTIVES, RESERVED, STATEMENTS, StatementKind, tokens};

/// The protocol's kinds of completion.
const FUNCTION: u8 = 3;
const VALUE: u8 = 12;
const MODULE: u8 = 9;
const UNIT: u8 = 11;
const KEYWORD: u8 = 14;

const BOUNDARY_WORDS: [&str; 10] = [
    "left",
    "right",
    "bottom",
    "top",
    "edge",
    "periodic",
    "symmetric",
    "outflux",
    "traction",
    "speed",
];

fn items(words: impl IntoIterator<Item: AsRef<str>>, kind: u8) -> Vec<Value> {
    words.into_iter().map(|word| json!({"label": word.as_ref(), "kind": kind})).collect()
}

fn own_units(layers: &[Layer]) -> Vec<String> {
    let statements = layers.iter().flat_map(|layer| &layer.file.statements);
    let names = statements.flat_map(|statement| match &statement.kind {
        StatementKind::Units(names) => &names[..],
        StatementKind::Unit(name, _) => std::slice::from_ref(name),
        _ => &[],
    });
    names.map(|name| name.text.clone()).collect()
}

fn own_names(workspace: &Workspace, path: &Path, layers: &[Layer]) -> Vec<Value> {
    let mut in_force = BTreeMap::new();
    for layer in layers {
        for statement in &layer.file.statements {
            if let StatementKind::Remove(names) = &statement.kind {
                names.iter().for_each(|name| _ = in_force.remove(&name.text));
            }
        }
        in_force.extend(
            definitions(std::slice::from_ref(layer)).map(|one| (one.name.text.clone(), one)),
        );
    }
    // Each value costs a pass over the parameters.
    const MAX_VALUED: usize = 300;
    let model = workspace.models.get(path).filter(|_| in_force.len() <= MAX_VALUED);
    let item = |one| {
        let mut item = json!({"detail": summary(one, model), "label": one.name.text, "kind": kinds(one.definition)[1]});
        if let Some(comment) = comment(one) {
            item["documentation"] = comment.into();
        }
        item
    };
    in_force.values().map(item).collect()
}

pub(super) fn completions(workspace: &Workspace, path: &Path, cursor: usize) -> Value {
    let (layers, before) = (workspace.layers(path), &workspace.text(path)[..cursor]);
    let line = before.rsplit('\n').next().unwrap_or("");
    let is_part = |letter: char| letter.is_alphanumeric() || letter == '_';
    let words: Vec<&str> =
        tokens(line.trim_end_matches(is_part), 0).map(|word| word.text).collect();
    let [functions, values, units] = built_in_names();
    let all = match words[..] {
        _ if line.contains('#') || line.matches('"').count() % 2 == 1 => Vec::new(),
        _ if line.rfind('[') > line.rfind(']') || matches!(words[..], ["units" | "unit", ..]) => {
            let mut all = [own_units(&layers), units].concat();
            all.sort();
            all.dedup();
            items(all, UNIT)
        }
        ["extends", ..] => items(library().iter().map(|model| model.0), MODULE),
        ["geometry"] => items(Geometry::ALL.map(Geometry::name), KEYWORD),
        _ => {
            let starts = matches!(words[..], [] | ["override"]);
            let statements = STATEMENTS.iter().filter(|_| starts).map(|(keyword, form)| {
                json!({"label": keyword, "kind": KEYWORD, "detail": form.replace('`', "")})
            });
            let at_ends = BOUNDARY_WORDS.iter().filter(|_| words.first() == Some(&"boundary"));
            let joining = RESERVED.iter().chain(&CONNECTIVES).chain(at_ends).filter(|_| !starts);
            (statements.chain(own_names(workspace, path, &layers)))
                .chain(
                    [items(functions, FUNCTION), items(values, VALUE), items(joining, KEYWORD)]
                        .concat(),
                )
                .collect()
        }
    };
    all.into()
}
