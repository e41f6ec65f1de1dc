//! The documents that the editor has open, and the files around them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::places::{Lines, offset, path_of, uri_of};
use crate::diagnostic::{Source, Span};
use crate::model::editing::Layer;
use crate::model::{self, Model, Request, Unsaved, identity_of};
use crate::syntax::with_plain_line_ends;

/// The search for a model's variants looks at no more entries of folders than this, nearest first.
const MAX_ENTRIES: usize = 20_000;

#[derive(Default)]
pub(super) struct Workspace {
    pub folders: Vec<PathBuf>,
    /// Both by the path's identity.
    texts: Unsaved,
    uris: FxHashMap<PathBuf, String>,
    /// The last model without errors that each open document gave, and whether it still does.
    pub models: FxHashMap<PathBuf, (Arc<Model>, bool)>,
    /// Copies of the library's files, for an editor to open.
    library: OnceLock<Option<tempfile::TempDir>>,
}

/// A document that is no file, such as a new one, gets a path that names none.
pub(super) fn identity(uri: &str) -> PathBuf {
    let invented = || PathBuf::from(format!("./{}.morph", uri.replace(['/', '\\', ':'], "_")));
    identity_of(&path_of(uri).unwrap_or_else(invented))
}

/// The library's own files have a bare name.
fn is_embedded(source: &Source) -> bool {
    Path::new(&source.name).components().count() == 1
}

pub(super) fn is_at(source: &Source, path: &Path) -> bool {
    !is_embedded(source) && identity_of(Path::new(&source.name)) == path
}

fn request(path: &Path) -> Request {
    Request { model: path.to_string_lossy().into(), ..Request::default() }
}

impl Workspace {
    pub fn open(&mut self, uri: &str, text: &str) {
        self.uris.insert(identity(uri), uri.into());
        self.texts.insert(identity(uri), with_plain_line_ends(text));
    }

    pub fn change(&mut self, uri: &str, change: &Value) {
        let mut text = self.text(&identity(uri)).to_owned();
        let [start, end] = ["start", "end"].map(|end| offset(&text, &change["range"][end]));
        let range = if change["range"].is_null() { 0..text.len() } else { start..end.max(start) };
        text.replace_range(range, change["text"].as_str().unwrap_or(""));
        self.open(uri, &text);
    }

    pub fn close(&mut self, uri: &str) {
        let path = identity(uri);
        self.texts.remove(&path);
        self.uris.remove(&path);
        self.models.remove(&path);
    }

    pub fn documents(&self) -> Vec<(PathBuf, String)> {
        self.uris.iter().map(|(path, uri)| (path.clone(), uri.clone())).collect()
    }

    pub fn text(&self, path: &Path) -> &str {
        self.texts.get(path).map_or("", String::as_str)
    }

    pub fn layers(&self, path: &Path) -> Vec<Layer> {
        model::editing::layers(&request(path), &self.texts)
    }

    pub fn load(&self, path: &Path) -> crate::diagnostic::Result<Model> {
        model::editing::load_edited(&request(path), &self.texts)
    }

    fn library_folder(&self) -> Option<&Path> {
        let create = || tempfile::Builder::new().prefix("morph-library-").tempdir().ok();
        self.library.get_or_init(create).as_ref().map(tempfile::TempDir::path)
    }

    /// Whether editing it would change nothing.
    pub fn is_in_library(&self, source: &Source) -> bool {
        let folder =
            self.library.get().and_then(Option::as_ref).map(|folder| identity_of(folder.path()));
        is_embedded(source)
            || folder.is_some_and(|folder| Path::new(&source.name).starts_with(folder))
    }

    pub fn uri(&self, source: &Source) -> String {
        let mut path = PathBuf::from(&source.name);
        if is_embedded(source)
            && let Some(folder) = self.library_folder()
        {
            path = folder.join(path);
            if !path.exists() {
                // The editor says so itself if the copy is missing.
                let _ = std::fs::write(&path, &source.text);
            }
        }
        let path = identity_of(&path);
        self.uris.get(&path).cloned().unwrap_or_else(|| uri_of(&path))
    }

    pub fn location(&self, span: &Span) -> Value {
        json!({"uri": self.uri(&span.source), "range": Lines::of(&span.source.text).range(&span.range)})
    }

    /// The open documents, and the models in the workspace and beside `path`, that have this word.
    pub fn mentioning(&self, word: &str, path: &Path) -> Vec<PathBuf> {
        let beside =
            path.parent().filter(|_| path.is_absolute()).map(|folder| (folder.to_owned(), false));
        let within = self.folders.iter().map(|folder| (folder.clone(), true));
        let mut pending: std::collections::VecDeque<_> = beside.into_iter().chain(within).collect();
        let (mut found, mut seen): (Vec<PathBuf>, usize) =
            (self.texts.keys().cloned().collect(), 0);
        while let Some((folder, descends)) = pending.pop_front().filter(|_| seen < MAX_ENTRIES) {
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten().take(MAX_ENTRIES)
            {
                let (path, is_hidden) =
                    (entry.path(), entry.file_name().to_string_lossy().starts_with('.'));
                seen += 1;
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    pending.extend((descends && !is_hidden).then_some((path, true)));
                } else if path.extension().is_some_and(|extension| extension == "morph")
                    && path.is_file()
                {
                    found.push(identity_of(&path));
                }
            }
        }
        found.sort();
        found.dedup();
        found.retain(|path| match self.texts.get(path) {
            Some(text) => text.contains(word) || !word.is_ascii(),
            None => crate::syntax::read_text(path, "model", crate::syntax::MAX_MODEL_BYTES)
                .is_ok_and(|(text, _)| text.contains(word) || !word.is_ascii()),
        });
        found
    }
}
