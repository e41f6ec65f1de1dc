//! `--slurm`: submits this command as a job array, follows it, and says which tasks failed.

use std::ffi::OsString;
use std::path::Path;

use super::interrupt::Interrupt;
use super::progress::Progress;
use super::terminal;
use crate::diagnostic::{Diagnostic, Result};
use crate::solve::Solver;
use crate::study::slurm::{self, Array, Job};
use crate::study::{Store, Sweep};

/// How many failed tasks have the end of their log shown.
const LOGS_SHOWN: usize = 5;

/// What the flags ask of the [`Array`].
pub(super) struct Submission {
    pub tasks: usize,
    pub fit_threads: bool,
    pub sbatch_options: Vec<String>,
}

/// Returns an error that names the tasks which failed, if any did.
pub(super) fn run_on_slurm(
    sweep: &Sweep,
    store: &mut Store,
    subcommand: &str,
    submission: Submission,
) -> Result<Option<Diagnostic>> {
    let lost = |error| Diagnostic::error(format!("cannot tell Slurm what to run: {error}"));
    let array = Array {
        tasks: submission.tasks.min(sweep.design.runs()),
        program: std::env::current_exe().map_err(lost)?,
        subcommand,
        arguments: task_arguments(std::env::args_os().skip(2)),
        working_folder: std::env::current_dir().map_err(lost)?,
        fit_threads: submission.fit_threads,
        sbatch_options: submission.sbatch_options,
    };
    let interrupt = Interrupt::catch();
    let wait = |job: &Job, store: &mut Store| {
        let label = format!("Slurm job {}: tasks", job.id);
        let total = array.unfinished(store).len();
        let progress = Progress::counting(&label, total as u64);
        job.wait(|left| progress.set(total.saturating_sub(left) as u64), || interrupt.requested())?;
        if interrupt.requested() {
            terminal::note(&format!("Cancelled Slurm job {}", job.id));
        }
        store.refresh()
    };
    if let Some(job) = Job::still_queued(store) {
        terminal::note(&format!("Waiting for Slurm job {}, which was submitted earlier", job.id));
        wait(&job, store)?;
    }
    let tasks = array.unfinished(store);
    if tasks.is_empty() || interrupt.requested() {
        return Ok(None);
    }
    // A model that does not compile is better refused here than by every task.
    sweep.settings.as_ref().map(|_| Solver::compile(&sweep.model)).transpose()?;
    let job = array.submit(store)?;
    terminal::note(&format!("Submitted Slurm job {}: tasks {}", job.id, slurm::ranges(&tasks)));
    wait(&job, store)?;
    let failed = array.unfinished(store);
    if interrupt.requested() {
        return Ok(None);
    }
    let lines = failed.iter().take(LOGS_SHOWN).map(|&task| describe_log(task, &job.log(task)));
    let (plural, lines) = (if failed.len() > 1 { "s" } else { "" }, lines.collect::<String>());
    let message =
        format!("task{plural} {} of Slurm job {} failed{lines}", slurm::ranges(&failed), job.id);
    Ok((!failed.is_empty()).then(|| Diagnostic::error(message)))
}

/// A line that tells what a failed task's log says.
fn describe_log(task: usize, log: &Path) -> String {
    let Ok(text) = std::fs::read(log) else {
        return format!("\n  task {task} left no log, so it may never have started");
    };
    let text = String::from_utf8_lossy(&text);
    let error = text.lines().find(|line| line.to_lowercase().contains("error"));
    let said = error.or(text.lines().last()).unwrap_or("ended without a word");
    format!("\n  task {task}: {} (see {})", said.trim(), log.display())
}

/// The arguments of this command, less those that submit it.
fn task_arguments(mut given: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut kept = Vec::new();
    while let Some(argument) = given.next() {
        let bytes = argument.as_encoded_bytes();
        if argument == "--slurm" || argument == "--sbatch" {
            given.next();
        } else if !bytes.starts_with(b"--slurm=") && !bytes.starts_with(b"--sbatch=") {
            kept.push(argument);
        }
    }
    kept
}
