//! Keeps a file's names from hiding built-ins inside the files that it extends.
//!
//! Those files are read again with `builtin.` before each such use. All else then sees one
//! namespace, and the model can still be written as one file.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::files::is_plane;
use super::problems::Problems;
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::model::builtins::{Builtin, Constant, PREFIX};
use crate::syntax::{Definition, File, Name, NodeKind, StatementKind, parse_file};

/// The definitions that hide a built-in, by its name and whether it is a function.
type Hiders = FxHashMap<(String, bool), Span>;

fn hiders_in(file: &File, is_plane: bool) -> impl Iterator<Item = ((String, bool), Span)> {
    let defined = file.statements.iter().filter_map(|statement| match &statement.kind {
        StatementKind::Define(names, definition) => Some((names, definition.is_function())),
        _ => None,
    });
    defined.flat_map(move |(names, is_function)| {
        // Off the plane these two mean nothing, and a file may take them from its variant.
        let names = names.iter().filter(move |name| is_plane || !matches!(&*name.text, "y" | "dy"));
        names.flat_map(move |Name { text, span }| {
            let hides =
                [Constant::named(text).is_some(), is_function && Builtin::is_shielded(text)];
            let kinds = [false, true].into_iter().filter(move |&kind| hides[usize::from(kind)]);
            kinds.map(|kind| ((text.clone(), kind), span.clone()))
        })
    })
}

/// Each use in a file of a built-in that the model hides, but that is not `hidden` from this file.
fn exposed_uses<'a>(file: &File, all: &'a Hiders, hidden: &Hiders) -> Vec<(Span, &'a Span)> {
    let mut uses = Vec::new();
    for statement in &file.statements {
        let arguments = match &statement.kind {
            StatementKind::Define(_, Definition::Function { arguments, .. }) => &arguments[..],
            _ => &[],
        };
        for formula in statement.kind.formulas() {
            for node in formula.nodes.iter() {
                let key = match &node.kind {
                    NodeKind::Name(name) if arguments.iter().all(|own| own.text != *name) => {
                        (name.clone(), false)
                    }
                    NodeKind::Call(name, operands)
                        if Builtin::named(name).is_some_and(|f| f.takes(operands.len())) =>
                    {
                        (name.clone(), true)
                    }
                    _ => continue,
                };
                if let Some(hider) = all.get(&key).filter(|_| !hidden.contains_key(&key)) {
                    let start = node.range.start;
                    uses.push((Span::new(&formula.source, start..start + key.0.len()), hider));
                }
            }
        }
    }
    uses
}

fn with_prefixes(source: &Source, starts: BTreeSet<usize>) -> File {
    let (mut text, mut copied) = (String::new(), 0);
    for start in starts {
        text.extend([&source.text[copied..start], PREFIX]);
        copied = start;
    }
    text += &source.text[copied..];
    parse_file(&Arc::new(Source { name: source.name.clone(), text }))
}

/// `in_library` says which layers are the library's, from which no other file hides anything.
pub(crate) fn shield_builtins(layers: &mut [File], in_library: &[bool], problems: &mut Problems) {
    let is_plane = is_plane(layers);
    let all: Hiders = layers.iter().flat_map(|file| hiders_in(file, is_plane)).collect();
    if all.is_empty() {
        return;
    }
    let (mut so_far, mut library_own) = (Hiders::default(), Hiders::default());
    for (file, &is_library) in layers.iter_mut().zip(in_library) {
        so_far.extend(hiders_in(file, is_plane));
        library_own.extend(hiders_in(file, is_plane).filter(|_| is_library));
        let uses = exposed_uses(file, &all, if is_library { &library_own } else { &so_far });
        for (used, hider) in uses.iter().filter(|_| !is_library) {
            // A file may have been written to take the name from its variant.
            let name = used.text();
            let warning = Diagnostic::warning(format!("`{name}` has two meanings in this model"))
                .at(used, "this is the built-in")
                .at(hider, "this does not reach the files before it");
            problems.add(warning.with_help(format!("rename it, or write `{PREFIX}{name}`")));
        }
        if let Some((first, _)) = uses.first() {
            let starts = uses.iter().map(|used| used.0.range.start).collect();
            *file = with_prefixes(&first.source, starts);
        }
    }
}
