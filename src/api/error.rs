//! How an error reads to a program that uses the library.

use std::fmt;

use crate::diagnostic::Error;
use crate::report::diagnostics::with_help;

/// A line for each error with its file, line and column, and below it the fix, where that is clear.
impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.errors().map(with_help).collect::<Vec<_>>().join("\n"))
    }
}

/// The same text, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
