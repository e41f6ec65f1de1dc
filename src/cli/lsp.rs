//! `morph lsp`: the language server.

use super::Outcome;
use crate::diagnostic::Result;

/// Serve an editor, by the Language Server Protocol on standard input and output
#[derive(clap::Args)]
#[command(after_help = "Example:\n  morph lsp    (an editor starts this itself)")]
pub(super) struct Args {
    /// Changes nothing. Some editors always pass it
    #[arg(long, hide = true)]
    stdio: bool,
}

pub(super) fn run(_: Args) -> Result<Outcome> {
    crate::editor::serve().map(|()| Outcome::Done)
}
