//! What is asked of a model that is being worked on: in an editor, a live page or a notebook.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::builtins::{Builtin, Constant};
use super::check::{FileUnits, unit_names};
use super::load::{Files, Unsaved, folder_of};
use super::{Model, Request, assemble};
use crate::diagnostic::{Result, Source};
use crate::syntax::{Definition, Domain, File, Parent, Rows, Shape, StatementKind};

/// One of a model's files, as far as it could be read.
pub(crate) struct Layer {
    pub source: Arc<Source>,
    pub file: File,
}

fn read(request: &Request, unsaved: &Unsaved) -> Files {
    let mut files = Files::default();
    files.unsaved = unsaved.clone();
    request.names().for_each(|name| files.add_named(name));
    files
}

/// Each file after those that it extends. Mistakes leave out only the statements that have them.
pub(crate) fn layers(request: &Request, unsaved: &Unsaved) -> Vec<Layer> {
    let Files { sources, layers, .. } = read(request, unsaved);
    sources.into_iter().zip(layers).map(|(source, file)| Layer { source, file }).collect()
}

pub(crate) fn load_edited(request: &Request, unsaved: &Unsaved) -> Result<Model> {
    assemble(read(request, unsaved), &request.sets, FileUnits::Converted)
}

/// Every file that loading would try to read, whether or not it is there.
pub(crate) fn files_named(request: &Request) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = request.names().map(PathBuf::from).collect();
    for Layer { source, file } in layers(request, &Unsaved::default()) {
        let mut add = |path: &str| paths.push(folder_of(&source).join(Path::new(path)));
        for statement in &file.statements {
            match &statement.kind {
                StatementKind::Extends(parents) => parents.iter().for_each(|parent| {
                    if let Parent::Path(path) = parent {
                        add(&path.text);
                    }
                }),
                StatementKind::Define(
                    _,
                    Definition::Table { rows: Rows::File { path, .. }, .. },
                )
                | StatementKind::Domain(Domain::Meshed { source: path, is_path: true, .. }) => {
                    add(&path.text)
                }
                _ => {}
            }
        }
    }
    paths
}

/// The names that every model has: its functions, its values and the commonest units.
pub(crate) fn built_in_names() -> [Vec<String>; 3] {
    let values = ["x", "t", "pi"].into_iter().chain(Constant::NAMES);
    [Builtin::names().map(String::from).collect(), values.map(String::from).collect(), unit_names()]
}

impl Model {
    /// The value of what a name stands for, if that is a constant, and its base unit.
    pub fn value_and_unit(&self, name: &str) -> (Option<f64>, Option<String>) {
        let scope = &self.origin.0;
        let Some(value) = scope.declarations.find(name).and_then(|entry| scope.value_of(entry))
        else {
            let output = self.outputs.iter().find(|output| output.name == name);
            return (None, output.and_then(|output| output.unit.clone()));
        };
        let parameters = self.bind_parameters(&self.parameter_values(&[]).unwrap_or_default());
        let is_constant = value.shape() == Shape::Number
            && self
                .graph
                .symbols_in(&[value.expr])
                .iter()
                .all(|symbol| parameters.contains_key(symbol));
        (
            is_constant.then(|| self.graph.evaluate(value.expr, &parameters)),
            scope.unit_text(&value.unit),
        )
    }

    /// The comment that ends the statement which defines a name.
    pub fn comment_on(&self, name: &str) -> Option<&str> {
        let declarations = &self.origin.0.declarations;
        declarations.entries[declarations.find(name)?].comment.as_deref()
    }

    pub fn table_names(&self) -> impl Iterator<Item = &str> {
        self.origin
            .0
            .declarations
            .names_where(|definition| matches!(definition, Definition::Table { .. }))
    }
}
