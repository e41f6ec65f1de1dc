//! Standard output and standard error. `println!` panics on a closed pipe, so commands use these.

use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};

use crate::diagnostic::{Diagnostic, Result};
use crate::report::diagnostics::drawn;

/// Streams a result to standard output. A reader that has had enough, like `head`, is no error.
pub(super) fn print_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write to standard output: {error}")).into())
        }
        _ => Ok(()),
    }
}

/// Prints a result, and ends its last line if it is open.
pub(super) fn print(text: &str) -> Result<()> {
    print_with(|out| writeln!(out, "{}", text.strip_suffix('\n').unwrap_or(text)))
}

pub(super) fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print_with(|out| crate::report::write_json(out, value))
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub(super) fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{}", text.trim_end_matches('\n'));
}

/// Shows errors and warnings on standard error.
pub(super) fn tell(diagnostics: &[Diagnostic]) {
    if !diagnostics.is_empty() {
        note(&drawn(diagnostics, is_decorated(&io::stderr())));
    }
}

/// Whether colour and progress bars belong on a stream.
pub(super) fn is_decorated(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}
