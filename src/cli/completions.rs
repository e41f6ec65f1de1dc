//! `morph completions`: a script that teaches a shell the commands and flags.

use super::{Outcome, terminal};
use crate::diagnostic::Result;

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(morph completions bash)")]
pub(super) struct Args {
    /// The shell to write it for
    shell: clap_complete::Shell,
}

pub(super) fn run(args: Args, mut command: clap::Command) -> Result<Outcome> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "morph", &mut script);
    terminal::print_with(|out| out.write_all(&script))?;
    Ok(Outcome::Done)
}
