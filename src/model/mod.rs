//! Turns syntax trees into one checked [`Model`]: variants, names, units and equations.
//!
//! `load` reads a model and its parents, and applies them in order to give the declarations.
//! `check` works out what each name stands for, and `build` assembles the result.

mod amend;
mod build;
mod builtins;
mod check;
mod definition;
pub(crate) mod editing;
mod equation;
mod flags;
mod flatten;
mod geometry;
mod load;
mod parts;
mod plane;
mod uniform;
mod vector_form;
mod warnings;

#[cfg(test)]
mod tests;

pub(crate) use check::FileUnits;
pub(crate) use definition::*;

pub(crate) use equation::{End, Equation, Role};
pub(crate) use flags::Quantity;
pub(crate) use flatten::Replaced;
pub(crate) use geometry::Geometry;
pub(crate) use load::{Unsaved, folder_of, identity_of, library};
pub(crate) use parts::*;
pub(crate) use plane::{Plane, Region, Side};

use crate::diagnostic::Result;
use load::Files;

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

impl Request {
    /// The model, and then its variants.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.model).chain(&self.variants)
    }
}

pub(crate) fn load(request: &Request) -> Result<Model> {
    load_with(request, FileUnits::Converted)
}

pub(crate) fn load_with(request: &Request, file_units: FileUnits) -> Result<Model> {
    let mut files = Files::default();
    request.names().for_each(|name| files.add_named(name));
    assemble(files, &request.sets, file_units)
}

/// Reads `text` as if it were a file called `name`.
pub(crate) fn load_text(name: &str, text: &str) -> Result<Model> {
    load_text_with(name, text, &[])
}

/// Each of `sets` is `NAME=VALUE`.
pub(crate) fn load_text_with(name: &str, text: &str, sets: &[String]) -> Result<Model> {
    let mut files = Files::default();
    files.add_text(name, text);
    assemble(files, sets, FileUnits::Converted)
}

fn assemble(files: Files, sets: &[String], file_units: FileUnits) -> Result<Model> {
    let Files { mut layers, in_library, names, mut problems, is_incomplete, .. } = files;
    if is_incomplete {
        return Err(problems.into_error());
    }
    load::shield_builtins(&mut layers, &in_library, &mut problems);
    let declarations = load::merge(names.join("-"), layers, &mut problems);
    check::with_tables(declarations, problems, file_units, |declarations, problems| {
        let mut scope = check::define_all(declarations, problems)?;
        if !sets.is_empty() {
            scope = flags::with_sets(scope, sets)?;
        }
        build::build(scope)
    })
}
