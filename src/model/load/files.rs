//! Finds and parses a model's files: each once, and after those that it extends.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::problems::Problems;
use crate::diagnostic::{Diagnostic, Source, Span, abridged};
use crate::syntax::{
    self, File, MAX_MODEL_BYTES, Name, Parent, Size, StatementKind, did_you_mean, in_words,
};

const MAX_EXTENDS_DEPTH: usize = 100;
const MAX_FILES: usize = 1000;

/// The name and text of each file of `models/`, by name.
pub(crate) fn library() -> &'static [(&'static str, &'static str)] {
    include!(concat!(env!("OUT_DIR"), "/library.rs"))
}

/// Texts that an editor holds, which stand in for the files with these [identities](identity_of).
pub(crate) type Unsaved = rustc_hash::FxHashMap<PathBuf, String>;

/// The same for every way to write a file's path, once the file exists.
pub(crate) fn identity_of(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// What the quoted paths in a file are relative to.
pub(crate) fn folder_of(source: &Source) -> &Path {
    Path::new(&source.name).parent().unwrap_or(Path::new(""))
}

/// Whether the last `geometry` in these files is the plane.
pub(super) fn is_plane(layers: &[File]) -> bool {
    let mut statements = layers.iter().flat_map(|file| &file.statements).rev();
    let last = statements.find_map(|statement| match &statement.kind {
        StatementKind::Geometry(name) => Some(name),
        _ => None,
    });
    last.is_some_and(|name| name.text == "plane")
}

#[derive(Clone, PartialEq, Eq)]
enum Identity {
    Library(&'static str),
    File(PathBuf),
}

#[derive(Default)]
pub(crate) struct Files {
    /// Each to be applied over those before it.
    pub layers: Vec<File>,
    /// Whether each of those is the library's.
    pub in_library: Vec<bool>,
    pub sources: Vec<Arc<Source>>,
    pub unsaved: Unsaved,
    /// The names of the model and of the variants put on it.
    pub names: Vec<String>,
    pub problems: Problems,
    /// Whether so much is missing that any further error might only follow from that.
    pub is_incomplete: bool,
    size: Size,
    seen: Vec<Identity>,
    /// The files being read, each extended by the one before, with their names.
    open: Vec<(Identity, String)>,
}

fn in_library(name: &str) -> Option<(Identity, Source)> {
    let &(name, text) = library().iter().find(|model| model.0 == name)?;
    let text = syntax::with_plain_line_ends(text);
    Some((Identity::Library(name), Source { name: format!("{name}.morph"), text }))
}

/// The library model that has this text, or had it in a release.
fn copy_of(text: &str) -> Option<&'static str> {
    let mark = format!(" {} {:08x}", text.len(), crc32fast::hash(text.as_bytes()));
    let mut earlier = include_str!("../../../models/earlier.txt").lines();
    let present = library().iter().find(|model| model.1 == text).map(|model| model.0);
    present.or_else(|| earlier.find_map(|line| line.strip_suffix(&mark)))
}

fn on_disk(
    path: &Path,
    unsaved: &Unsaved,
    problems: &mut Problems,
) -> Result<(Identity, Source), Diagnostic> {
    let identity = identity_of(path);
    let (text, is_guessed) = match unsaved.get(&identity) {
        Some(text) => (text.clone(), false),
        None => syntax::read_text(path, "model", MAX_MODEL_BYTES)?,
    };
    if is_guessed {
        let message =
            format!("`{}` is not in UTF-8, so it was read as Windows-1252", path.display());
        let help = "if its letters look wrong above, save it as UTF-8";
        problems.add_possible_cause(Diagnostic::warning(message).with_help(help));
    }
    // A copy of a library model is that model, so that the library's variants apply to it.
    let identity = match copy_of(&text) {
        Some(name) => Identity::Library(name),
        None => Identity::File(identity),
    };
    Ok((identity, Source { name: path.display().to_string(), text }))
}

/// `beside` is the file that may have been meant, with how to write it.
fn not_in_library(message: String, name: &str, beside: Option<String>) -> Diagnostic {
    let names = || library().iter().map(|model| model.0);
    let help = (beside.map(|file| format!("for the file, write `{file}`")))
        .or_else(|| did_you_mean(name.trim_end_matches(".morph"), names()))
        .unwrap_or_else(|| format!("the library has {}", in_words(names(), "and")));
    Diagnostic::error(message).with_help(help)
}

impl Files {
    /// Adds a model given as a name in the library, or else as a path.
    pub fn add_named(&mut self, model: &str) {
        let path = Path::new(model);
        let is_bare = !model.contains(['.', '/', '\\']);
        let found = match in_library(model) {
            Some(found) => Ok(found),
            None if is_bare && !path.is_file() => {
                let file = format!("{model}.morph");
                let message = format!("there is no file or library model `{}`", abridged(model));
                Err(not_in_library(message, model, Path::new(&file).is_file().then_some(file)))
            }
            None => on_disk(path, &self.unsaved, &mut self.problems).map_err(|error| {
                let name = model.strip_suffix(".morph").filter(|name| in_library(name).is_some());
                let help = name.map(|name| format!("for the library's model, write `{name}`"));
                Diagnostic { help: help.filter(|_| !path.exists()), ..error }
            }),
        };
        match found {
            Ok((identity, source)) => self.add_top(identity, source),
            Err(error) => self.fail(error),
        }
    }

    pub fn add_text(&mut self, name: &str, text: &str) {
        let source = Source { name: name.to_owned(), text: syntax::with_plain_line_ends(text) };
        self.add_top(Identity::File(PathBuf::new()), source);
    }

    /// Adds statements that morph has written itself, and that leave the model its name.
    pub fn add_amendment(&mut self, name: &str, text: &str) {
        self.add(Identity::File(name.into()), Source { name: name.into(), text: text.into() });
    }

    fn fail(&mut self, error: Diagnostic) {
        self.problems.add(error);
        self.is_incomplete = true;
    }

    fn add_top(&mut self, identity: Identity, source: Source) {
        if self.seen.contains(&identity) {
            return;
        }
        let stem = Path::new(&source.name).file_stem().map(|stem| stem.to_string_lossy().into());
        self.add(identity, source);
        let statements = self.layers.last().into_iter().flat_map(|file| &file.statements);
        let mut titles = statements.filter_map(|statement| match &statement.kind {
            StatementKind::Model(title) => Some(title.text.clone()),
            _ => None,
        });
        self.names.push(titles.next().or(stem).unwrap_or_else(|| "model".into()));
    }

    fn add(&mut self, identity: Identity, source: Source) {
        if let Err(limit) = self.size.add(&source.text) {
            let message = format!("`{}` takes the model past the limit of {limit}", source.name);
            return self.fail(Diagnostic::error(message));
        }
        let folder = folder_of(&source).to_owned();
        self.seen.push(identity.clone());
        self.open.push((identity, source.name.clone()));
        let source = Arc::new(source);
        let mut file = syntax::parse_file(&source);
        file.errors.drain(..).for_each(|error| self.problems.add(error));
        self.is_incomplete |= self.problems.is_full()
            || file.unread_keywords.iter().any(|word| matches!(*word, "extends" | "units"));
        for statement in &file.statements {
            if let StatementKind::Extends(parents) = &statement.kind {
                for parent in parents {
                    if !self.problems.is_full()
                        && let Err(error) = self.add_parent(parent, &folder)
                    {
                        self.fail(error);
                    }
                }
            }
        }
        self.in_library.push(matches!(self.open.pop(), Some((Identity::Library(_), _))));
        self.layers.push(file);
        self.sources.push(source);
    }

    fn add_parent(&mut self, parent: &Parent, folder: &Path) -> Result<(), Diagnostic> {
        let (Parent::Library(Name { text, span }) | Parent::Path(Name { text, span })) = parent;
        let found = match parent {
            Parent::Library(_) => in_library(text).ok_or_else(|| {
                let file = format!("{text}.morph");
                let beside = folder.join(&file).is_file().then(|| format!("extends \"{file}\""));
                let message = format!("the library has no model `{}`", abridged(text));
                not_in_library(message, text, beside)
            }),
            Parent::Path(_) => {
                let path = folder.join(text);
                let known = path.canonicalize().map(Identity::File);
                if let Some(known) = known.ok().filter(|known| self.seen.contains(known)) {
                    return self.refuse_cycle(&known, span);
                }
                on_disk(&path, &self.unsaved, &mut self.problems)
            }
        };
        let (identity, source) = found.map_err(|error| error.at(span, "named here"))?;
        if self.seen.contains(&identity) {
            return self.refuse_cycle(&identity, span);
        }
        if self.open.len() > MAX_EXTENDS_DEPTH || self.seen.len() >= MAX_FILES {
            let limits = format!("{MAX_EXTENDS_DEPTH} levels deep and {MAX_FILES} files");
            let error = Diagnostic::error(format!("`extends` goes past the limit of {limits}"));
            return Err(error.at(span, "at this file"));
        }
        self.add(identity, source);
        Ok(())
    }

    fn refuse_cycle(&self, parent: &Identity, span: &Span) -> Result<(), Diagnostic> {
        let Some(start) = self.open.iter().position(|open| open.0 == *parent) else {
            return Ok(());
        };
        let path: Vec<&str> = self.open[start..].iter().map(|open| open.1.as_str()).collect();
        let (first, path) = (path[0], path.join(" -> "));
        let message = format!("`{first}` extends itself, through the cycle {path} -> {first}");
        Err(Diagnostic::error(message).at(span, "this closes the cycle"))
    }
}
