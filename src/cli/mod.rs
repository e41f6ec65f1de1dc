//! The `morph` command: a file per subcommand, which reads flags, calls the library and prints.

mod bifurcation;
mod check;
mod cluster;
mod completions;
mod converge;
mod design_args;
pub(crate) mod embedding;
mod equilibria;
mod explore;
mod fit;
mod format;
pub(crate) mod held;
pub(crate) mod host;
mod interrupt;
mod lsp;
mod model_args;
mod models;
mod new;
mod outcome;
mod predict;
mod progress;
mod run;
mod sensitivity;
mod show;
mod solver_args;
mod stability;
mod study_args;
mod surrogate;
mod sweep;
mod terminal;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::diagnostic::Result;
use format::Format;
use outcome::{Outcome, usage_error};

/// Analyse and simulate reaction, transport and tissue mechanics in one and two dimensions.
#[derive(Parser)]
#[command(name = "morph", bin_name = "morph", version, after_help = "Example:\n  morph run burn")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// Each command's help is the documentation of its `Args`.
#[derive(Subcommand)]
enum Command {
    Models(models::Args),
    New(new::Args),
    Check(check::Args),
    Run(run::Args),
    Show(show::Args),
    Equilibria(equilibria::Args),
    Stability(stability::Args),
    Bifurcation(bifurcation::Args),
    Converge(converge::Args),
    Sweep(sweep::Args),
    Sensitivity(sensitivity::Args),
    Surrogate(surrogate::Args),
    Predict(predict::Args),
    Fit(fit::Args),
    Explore(explore::Args),
    Lsp(lsp::Args),
    Completions(completions::Args),
}

fn dispatch(command: Command) -> Result<Outcome> {
    match command {
        Command::Models(args) => models::run(args),
        Command::New(args) => new::run(args),
        Command::Check(args) => check::run(args),
        Command::Equilibria(args) => equilibria::run(args),
        Command::Stability(args) => stability::run(args),
        Command::Bifurcation(args) => bifurcation::run(args),
        Command::Run(args) => run::run(args),
        Command::Show(args) => show::run(args),
        Command::Converge(args) => converge::run(args),
        Command::Sweep(args) => sweep::run(args),
        Command::Sensitivity(args) => sensitivity::run(args),
        Command::Surrogate(args) => surrogate::run(args),
        Command::Predict(args) => predict::run(args),
        Command::Fit(args) => fit::run(args),
        Command::Explore(args) => explore::run(args),
        Command::Lsp(args) => lsp::run(args),
        Command::Completions(args) => completions::run(args, Cli::command()),
    }
}

/// Runs the command given to this process.
pub fn command_line() -> ExitCode {
    let program = std::env::current_exe().map_or_else(|_| "morph".into(), OsString::from);
    ExitCode::from(command_line_of(
        [program].into_iter().chain(std::env::args_os().skip(1)).collect(),
    ))
}

/// Likewise for a process that is Python's, and has other words of its own. Returns the exit code.
pub fn command_line_of(words: Vec<OsString>) -> u8 {
    let words = cluster::INVOCATION.get_or_init(|| words);
    interrupt::survive_file_size_limit();
    match dispatch(Cli::parse_from(words).command) {
        Ok(outcome) => outcome as u8,
        Err(error) => {
            terminal::tell(&error.diagnostics);
            1
        }
    }
}
