//! How trouble with the folder of `--out` is worded.

use std::io;
use std::path::Path;

use crate::diagnostic::{Diagnostic, Error};

pub(super) fn refusal(message: String) -> Error {
    Diagnostic::error(message).with_help("give `--out` another folder").into()
}

pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Diagnostic::error(format!("cannot write `{}`: {error}", path.display())).into()
}
