//! How trouble with a sweep's folder is worded.

use std::io;
use std::path::Path;

use crate::diagnostic::{Diagnostic, Error};

pub(super) fn foreign(folder: &Path, reason: &str) -> Error {
    let out = folder.parent().unwrap_or(folder).display();
    let error = Diagnostic::error(format!("`{out}` belongs to another study: {reason}"));
    error.with_help("give `--out` another folder, or repeat the command that made this one").into()
}

pub(super) fn io_failure(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |error| Diagnostic::error(format!("cannot {verb} `{}`: {error}", path.display())).into()
}
