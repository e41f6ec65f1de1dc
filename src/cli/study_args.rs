//! What `sweep` and `sensitivity` share: where the runs are done, and where they are kept.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::cluster::{Submission, run_on_slurm};
use super::interrupt::Interrupt;
use super::progress::Progress;
use super::{Outcome, terminal};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::report::diagnostics::recorded_line;
use crate::report::folder::{OutputFolder, cannot_write};
use crate::report::sweep::FILES;
use crate::study::{Control, STORE_FOLDER, Share, Store, Sweep, Variation, VaryFlag, execute};

#[derive(clap::Args)]
#[command(next_help_heading = "Threads, output and clusters")]
pub(super) struct StudyArgs {
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Write the rows, the series and a report to this folder. Given again, it resumes
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Submit a Slurm job array of this many tasks, wait for it, and gather it
    #[arg(long, value_name = "TASKS", requires = "out", conflicts_with = "shard")]
    slurm: Option<NonZeroUsize>,
    /// Options for sbatch, such as "--partition short --time 30". Repeatable
    #[arg(long, value_name = "ARGS", requires = "slurm", allow_hyphen_values = true)]
    #[arg(value_parser = words)]
    sbatch: Vec<Words>,
    /// Run share I of N, from 1. The same command without this flag gathers them
    #[arg(long, value_name = "I/N", requires = "out")]
    shard: Option<Share>,
}

#[derive(Clone)]
struct Words(Vec<String>);

fn words(text: &str) -> std::result::Result<Words, &'static str> {
    shlex::split(text).map(Words).ok_or("a quotation mark is not closed")
}

/// The runs that there are once the work has ended.
pub(super) struct Gathered {
    pub store: Store,
    /// The folder of `--out`, if every run is there to be written to it.
    pub folder: Option<OutputFolder>,
    pub is_whole: bool,
    pub outcome: Outcome,
    /// Why some runs are missing, and how to get them.
    pub closing: Vec<Diagnostic>,
    /// Holds the store where there is no `--out`.
    _scratch: Option<tempfile::TempDir>,
}

/// Reads `--vary` flags, and shows their warnings.
pub(super) fn read_variations(model: &Model, flags: &[VaryFlag]) -> Result<Vec<Variation>> {
    let mut warnings = Vec::new();
    let variations = flags.iter().map(|flag| flag.read(model, &mut warnings)).collect();
    terminal::tell(&warnings);
    variations
}

impl StudyArgs {
    /// Does the runs that are still to do. `files` are those written beside a sweep's own.
    pub fn carry_out(
        &self,
        sweep: &Sweep,
        command: &'static str,
        files: &[&str],
    ) -> Result<Gathered> {
        let files = [&FILES, files].concat();
        let open = |path: &PathBuf| OutputFolder::open(path, command, &files);
        let (place, scratch) = match &self.out {
            Some(out) => {
                let place = out.join(STORE_FOLDER);
                // Another process may be writing the files, until the store is locked.
                let is_idle = !place.exists() && self.shard.is_none();
                OutputFolder::open(out, command, if is_idle { &files } else { &[] })?;
                (place, None)
            }
            None => {
                let scratch = tempfile::Builder::new().prefix("morph-").tempdir();
                let scratch =
                    scratch.map_err(|error| cannot_write(&std::env::temp_dir(), &error))?;
                (scratch.path().to_owned(), Some(scratch))
            }
        };
        let mut store = Store::open(&place, sweep, self.shard.unwrap_or(Share::ALL))?;
        let waiting = || terminal::note("Waiting for another morph that is working in this folder");
        let is_alone = self.shard.is_none() && self.slurm.is_none();
        store.lock(is_alone, waiting);
        let mut folder = self.out.as_ref().filter(|_| is_alone).map(open).transpose()?;
        store.refresh()?;
        let (done, pending) = (store.done(), store.pending().count());
        if done > 0 {
            terminal::note(&format!(
                "Resuming: {done} of {} runs are already done",
                done + pending
            ));
        }

        let mut closing = Vec::new();
        match self.slurm {
            Some(tasks) => {
                let submission = Submission {
                    tasks: tasks.get(),
                    fit_threads: self.jobs.is_none(),
                    sbatch_options: self.sbatch.iter().flat_map(|words| words.0.clone()).collect(),
                };
                closing.extend(run_on_slurm(sweep, &mut store, command, submission)?);
            }
            None => self.run_here(sweep, &mut store)?,
        }
        let (done, pending) = (store.done(), store.pending().count());
        if pending > 0 {
            let stopped =
                Diagnostic::error(format!("stopped after {done} of {} runs", done + pending));
            closing.push(stopped.with_help(match self.out {
                Some(_) => "those are kept, and the same command does the rest",
                None => "with `--out DIR`, the same command would go on from here",
            }));
            folder = None;
        } else if self.slurm.is_some() {
            store.lock(true, waiting);
            folder = self.out.as_ref().map(open).transpose()?;
        } else if let Some(Share { number, count }) = self.shard {
            terminal::note(&format!(
                "Shard {number} of {count} is done. The same command without `--shard` gathers them"
            ));
        }
        let outcome = if pending > 0 { Outcome::Stopped } else { Outcome::Done };
        let is_whole = pending == 0 && self.shard.is_none();
        Ok(Gathered { store, folder, is_whole, outcome, closing, _scratch: scratch })
    }

    fn run_here(&self, sweep: &Sweep, store: &mut Store) -> Result<()> {
        let interrupt = Interrupt::catch();
        let progress = Progress::counting(&sweep.model.name, store.pending().count() as u64);
        let threads = self.jobs.or_else(|| std::thread::available_parallelism().ok());
        let control = Control {
            threads: threads.map_or(1, NonZeroUsize::get),
            progress: &|done| progress.set(done as u64),
            stop: &|| interrupt.requested(),
            describe: recorded_line,
            keep_series: self.out.is_some(),
        };
        execute(sweep, store, &control)
    }
}
