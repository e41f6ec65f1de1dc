//! Turns syntax trees into one checked [`Model`]: variants, names, units and equations.
//!
//! `files` reads a model and its parents, and `merge` applies them in order to give the
//! `declarations`. `scope` works out what each name stands for, and `build` assembles the result.

mod build;
mod calls;
mod declarations;
mod definition;
mod files;
mod flags;
mod flatten;
mod formula;
mod mechanics;
mod merge;
mod mismatch;
mod names;
mod order;
mod problems;
mod scope;
mod setup;
mod table_files;
mod tables;
mod terms;
mod units;
mod value;
mod warnings;

#[cfg(test)]
mod tests;

pub(crate) use definition::*;
pub(crate) use files::library;
pub(crate) use flags::Quantity;
pub(crate) use flatten::Replaced;

use crate::diagnostic::Result;
use files::Files;
use scope::Scope;

/// A model as the command line names it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    /// A path, or a name in the library.
    pub model: String,
    /// Likewise, applied on top in order.
    pub variants: Vec<String>,
    /// Each `NAME=VALUE`.
    pub sets: Vec<String>,
}

pub(crate) fn load(request: &Request) -> Result<Model> {
    let mut files = Files::default();
    for model in std::iter::once(&request.model).chain(&request.variants) {
        files.add_named(model);
    }
    assemble(files, &request.sets)
}

/// Reads `text` as if it were a file called `name`.
pub(crate) fn load_text(name: &str, text: &str) -> Result<Model> {
    let mut files = Files::default();
    files.add_text(name, text);
    assemble(files, &[])
}

fn assemble(files: Files, sets: &[String]) -> Result<Model> {
    let Files { layers, names, mut problems, is_incomplete, .. } = files;
    if is_incomplete {
        return Err(problems.into_error());
    }
    let mut declarations = merge::merge(names.join("-"), layers, &mut problems);
    table_files::read_table_files(&mut declarations, &mut problems);
    let mut scope = Scope::new(declarations, problems)?;
    if !sets.is_empty() {
        scope = scope.with_sets(sets)?;
    }
    scope.build()
}
