//! `--slurm`: submits this command as a job array, follows it, and says which tasks failed.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;
use std::sync::OnceLock;

use super::interrupt::Interrupt;
use super::progress::Progress;
use super::terminal;
use crate::diagnostic::{Diagnostic, Result};
use crate::disk::{Lock, Turn};
use crate::report::folder::cannot_write;
use crate::solve::Solver;
use crate::study::slurm::{self, Array, Ending, Job};
use crate::study::{Store, Sweep};

/// How many failed tasks have the end of their log shown.
const LOGS_SHOWN: usize = 5;

/// The words that started this command, the program first. The tasks repeat them.
pub(super) static INVOCATION: OnceLock<Vec<OsString>> = OnceLock::new();
/// Held from looking for a job until one is submitted, so that two callers submit one.
const SUBMIT_LOCK: &str = "job-lock";

/// What the flags ask of the [`Array`].
pub(super) struct Submission {
    pub tasks: usize,
    pub fit_threads: bool,
    pub sbatch_options: Vec<String>,
}

/// Returns an error that names the tasks which failed, or a job that was not cancelled.
pub(super) fn run_on_slurm(
    sweep: &Sweep,
    store: &mut Store,
    subcommand: &str,
    submission: Submission,
    interrupt: &Interrupt,
) -> Result<Option<Diagnostic>> {
    let lost = |error| Diagnostic::error(format!("cannot tell Slurm what to run: {error}"));
    let mut words = INVOCATION.get().into_iter().flatten().cloned();
    let array = Array {
        tasks: submission.tasks.min(sweep.design.runs()),
        program: std::path::absolute(words.next().unwrap_or_default()).map_err(lost)?,
        subcommand,
        arguments: task_arguments(words.skip(1)),
        working_folder: std::env::current_dir().map_err(lost)?,
        fit_threads: submission.fit_threads,
        sbatch_options: submission.sbatch_options,
    };
    let path = store.folder().join(SUBMIT_LOCK);
    let lock = Lock::open(&path).map_err(|error| cannot_write(&path, &error))?;
    while store.pending().next().is_some() {
        if lock.take(true, interrupt.patience()) == Turn::GivenUp {
            return Ok(None);
        }
        let earlier = match Job::still_queued(store.folder(), || interrupt.requested()) {
            Err(error) if interrupt.requested() => return Ok(error.errors().next().cloned()),
            found => found?,
        };
        let Some(job) = earlier else { break };
        lock.release();
        terminal::note(&format!("Waiting for Slurm job {}, which was submitted earlier", job.id));
        let trouble = follow(&job, &array, store, interrupt)?;
        if interrupt.requested() {
            return Ok(trouble);
        }
    }
    // The earlier job may have ended only just now.
    store.refresh()?;
    let tasks = array.unfinished(store);
    if tasks.is_empty() || interrupt.requested() {
        return Ok(None);
    }
    // A model that does not compile is better refused here than by every task.
    sweep.settings.as_ref().map(|_| Solver::compile(&sweep.model)).transpose()?;
    let job = array.submit(store)?;
    lock.release();
    terminal::note(&format!("Submitted Slurm job {}: tasks {}", job.id, slurm::ranges(&tasks)));
    let trouble = follow(&job, &array, store, interrupt)?;
    Ok(if interrupt.requested() { trouble } else { failed_tasks(&job, &array.unfinished(store)) })
}

/// Waits for a job, and reads its runs. Returns an error if it should be cancelled and is not.
fn follow(
    job: &Job,
    array: &Array,
    store: &mut Store,
    interrupt: &Interrupt,
) -> Result<Option<Diagnostic>> {
    let total = array.unfinished(store).len();
    let progress = Progress::counting(&format!("Slurm job {}: tasks", job.id), total as u64);
    let left = |left| progress.set(total.saturating_sub(left) as u64);
    let ending = job.wait(left, || interrupt.requested())?;
    drop(progress);
    let trouble = match ending {
        Ending::Finished => None,
        Ending::Cancelled => {
            terminal::note(&format!("Cancelled Slurm job {}", job.id));
            None
        }
        Ending::NotCancelled(error) => Some(error),
    };
    store.refresh().map(|()| trouble)
}

fn failed_tasks(job: &Job, failed: &BTreeSet<usize>) -> Option<Diagnostic> {
    let lines = failed.iter().take(LOGS_SHOWN).map(|&task| describe_log(task, &job.log(task)));
    let (plural, lines) = (if failed.len() > 1 { "s" } else { "" }, lines.collect::<String>());
    let message =
        format!("task{plural} {} of Slurm job {} failed{lines}", slurm::ranges(failed), job.id);
    (!failed.is_empty()).then(|| Diagnostic::error(message))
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
