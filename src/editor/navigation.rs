//! Definitions, references, renaming and the outline.

use std::path::Path;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::occurrences::{Occurrence, calls_built_in, definitions, occurrences, under_cursor};
use super::places::Lines;
use super::workspace::{Workspace, is_at};
use crate::diagnostic::{Source, Span};
use crate::model::editing::{Layer, built_in_names};
use crate::model::{folder_of, identity_of};
use crate::syntax::{Definition, NodeKind, Parent, StatementKind, parse_formula};

/// The file that an `extends` under the cursor names.
fn parent_at(layers: &[Layer], cursor: usize) -> Option<Span> {
    let own = layers.last()?;
    let mut parents = own.file.statements.iter().flat_map(|statement| match &statement.kind {
        StatementKind::Extends(parents) => &parents[..],
        _ => &[],
    });
    let parent = parents.find(|(Parent::Library(name) | Parent::Path(name))| {
        (name.span.range.start..=name.span.range.end).contains(&cursor)
    })?;
    let is_named = |layer: &&Layer| match parent {
        Parent::Library(name) => {
            Path::new(&layer.source.name).ends_with(format!("{}.morph", name.text))
        }
        Parent::Path(path) => {
            is_at(&layer.source, &identity_of(&folder_of(&own.source).join(&path.text)))
        }
    };
    layers.iter().find(is_named).map(|layer| Span::new(&layer.source, 0..0))
}

/// The one in force. From the name in an `override`, it is the one that this replaces.
pub(super) fn definition(layers: &[Layer], cursor: usize) -> Option<Span> {
    let Some(used) = under_cursor(layers, cursor) else { return parent_at(layers, cursor) };
    if let Some(argument) = used.argument {
        return Some(Span::new(&layers.last()?.source, argument));
    }
    let mut found: Vec<_> = definitions(layers).filter(|one| one.name.text == used.name).collect();
    if used.defines && found.len() > 1 {
        found.pop();
    }
    found.last().map(|one| one.name.span.clone())
}

/// A file of the family that shares a name, with each use of it there.
struct Uses {
    source: Arc<Source>,
    found: Vec<Occurrence>,
    /// Every name that the file can see or does use.
    taken: Vec<String>,
    has_unread_use: bool,
}

/// In the model's own files, and in every variant of the file that first defines the name
/// and has one of these `words`.
fn uses(
    workspace: &Workspace,
    path: &Path,
    layers: Vec<Layer>,
    wanted: &Occurrence,
    words: &[&str],
) -> Vec<Uses> {
    let first = definitions(&layers).find(|one| one.name.text == wanted.name);
    let origin = first
        .map(|first| workspace.uri(&first.name.span.source))
        .filter(|_| wanted.argument.is_none());
    let mut families = vec![layers];
    for other in origin.iter().flat_map(|_| words).flat_map(|word| workspace.mentioning(word, path))
    {
        let layers = workspace.layers(&other);
        let first = definitions(&layers).find(|one| one.name.text == wanted.name);
        if first.map(|first| workspace.uri(&first.name.span.source)) == origin {
            families.push(layers);
        }
    }
    let (mut all, mut seen) = (Vec::new(), Vec::new());
    for layers in &families {
        for layer in
            layers.iter().rev().take(if wanted.argument.is_some() { 1 } else { usize::MAX })
        {
            let (uri, mut found) = (workspace.uri(&layer.source), occurrences(layer));
            if !seen.contains(&uri) {
                let taken = found.iter().map(|one| one.name.clone()).collect();
                found.retain(|one| one.name == wanted.name && one.argument == wanted.argument);
                found.retain(|one| !calls_built_in(layers, one));
                let has_unread_use = layer.file.unread_words.contains(&wanted.name);
                all.push(Uses { source: Arc::clone(&layer.source), found, taken, has_unread_use });
                seen.push(uri);
            }
        }
    }
    all
}

pub(super) fn references(
    workspace: &Workspace,
    path: &Path,
    cursor: usize,
    with_definitions: bool,
) -> Option<Value> {
    let layers = workspace.layers(path);
    let wanted = under_cursor(&layers, cursor)?;
    let mut locations = Vec::new();
    for Uses { source, found, .. } in uses(workspace, path, layers, &wanted, &[&wanted.name]) {
        let (uri, lines) = (workspace.uri(&source), Lines::of(&source.text));
        let found = found.iter().filter(|one| with_definitions || !one.defines);
        locations.extend(found.map(|one| json!({"uri": uri, "range": lines.range(&one.range)})));
    }
    Some(locations.into())
}

/// What the cursor is on, if it is the user's to rename.
pub(super) fn renamable(
    workspace: &Workspace,
    layers: &[Layer],
    cursor: usize,
) -> Result<Occurrence, String> {
    let wanted = under_cursor(layers, cursor).ok_or("there is no name here")?;
    match definitions(layers).find(|one| one.name.text == wanted.name) {
        _ if wanted.argument.is_some() => Ok(wanted),
        None => Err(format!("the model does not define `{}`", wanted.name)),
        Some(first) if workspace.is_in_library(&first.name.span.source) => {
            Err(format!("`{}` belongs to the library, which cannot be changed", wanted.name))
        }
        Some(_) => Ok(wanted),
    }
}

/// The name as the model would know it, if the text is one that a model can give.
fn as_name(text: &str) -> Option<String> {
    let formula =
        parse_formula(&Arc::new(Source { name: String::new(), text: text.into() }), 0).ok()?;
    let [node] = &formula.nodes[..] else { return None };
    let NodeKind::Name(name) = &node.kind else { return None };
    let is_free = !built_in_names()[1][..3].contains(name) && !name.contains('.');
    (is_free && formula.text() == text).then(|| name.clone())
}

pub(super) fn rename(
    workspace: &Workspace,
    path: &Path,
    cursor: usize,
    text: &str,
) -> Result<Value, String> {
    let layers = workspace.layers(path);
    let wanted = renamable(workspace, &layers, cursor)?;
    let name = as_name(text).ok_or_else(|| format!("`{text}` cannot be a name"))?;
    let mut changes = Map::new();
    let all = uses(workspace, path, layers, &wanted, &[&wanted.name, &name]);
    for Uses { source, found, taken, has_unread_use } in all {
        let file = Path::new(&source.name).file_name().unwrap_or_default().display();
        if name != wanted.name && taken.contains(&name) {
            return Err(format!("`{text}` is already used in {file}"));
        }
        if has_unread_use {
            return Err(format!(
                "`{}` is in a statement of {file} that has a mistake: mend that first",
                wanted.name
            ));
        }
        if !found.is_empty() && workspace.is_in_library(&source) {
            return Err(format!(
                "the library's {file} uses `{}`, and cannot be changed",
                wanted.name
            ));
        }
        let lines = Lines::of(&source.text);
        let edits =
            found.iter().map(|one| json!({"range": lines.range(&one.range), "newText": text}));
        changes.extend((!found.is_empty()).then(|| (workspace.uri(&source), edits.collect())));
    }
    Ok(json!({"changes": changes}))
}

/// The protocol's numbers for a kind of symbol, and for the like kind of completion.
pub(super) fn kinds(definition: &Definition) -> [u8; 2] {
    match definition {
        Definition::Field { .. } => [8, 5],
        Definition::Parameter(_) => [14, 21],
        Definition::Let(_) => [13, 6],
        Definition::Function { .. } | Definition::Table { .. } => [12, 3],
        Definition::Term { .. } => [25, 24],
        Definition::Equilibrium { .. } => [23, 22],
        Definition::Event { .. } => [24, 23],
        Definition::Output(_) => [7, 10],
    }
}

pub(super) fn outline(layers: &[Layer]) -> Option<Value> {
    let own = layers.last()?;
    let lines = Lines::of(&own.source.text);
    let symbols = definitions(std::slice::from_ref(own)).map(|one| {
        json!({
            "name": one.name.text,
            "detail": one.definition.noun().split_once(' ').map(|words| words.1),
            "kind": kinds(one.definition)[0],
            "range": lines.range(&one.statement.span.range),
            "selectionRange": lines.range(&one.name.span.range),
        })
    });
    Some(symbols.collect())
}
