//! A sweep: one model run at each point of a design, on many threads, into a store.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::store::io_failure;
use super::{Design, Row, Store};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::model::{Model, Output};
use crate::solve::{Settings, Solver};
use crate::stability::Verdicts;

/// A verdict can take less time than a write, so this many are stored together.
const VERDICTS_PER_WRITE: usize = 64;
/// The stack of a main thread, so that a run which works alone also works in a sweep.
const STACK_BYTES: usize = 8 << 20;

pub(crate) struct Sweep {
    pub model: Arc<Model>,
    pub design: Design,
    /// `None` for stability verdicts alone.
    pub settings: Option<Settings>,
}

/// How the caller follows and steers the work.
pub(crate) struct Control<'a> {
    pub threads: usize,
    /// Is told how many runs this call has finished.
    pub progress: &'a (dyn Fn(usize) + Sync),
    /// Once this says so, runs under way are dropped, to be done afresh by a later call.
    pub stop: &'a (dyn Fn() -> bool + Sync),
    /// Puts an error or a warning on one line, for a row.
    pub describe: fn(&Diagnostic) -> String,
    pub keep_series: bool,
}

impl Sweep {
    /// Refuses what would fail in every run, or give two columns one name.
    pub fn new(model: Arc<Model>, design: Design, settings: Option<Settings>) -> Result<Sweep> {
        let sweep = Sweep { model, design, settings };
        sweep.check_columns()?;
        let model = &sweep.model;
        match &sweep.settings {
            Some(settings) => {
                let resolve =
                    |pinned: &[_]| settings.resolve(model, &model.parameter_values(pinned)?);
                resolve(&sweep.pinned(0)).or_else(|_| resolve(&[]))?;
            }
            None if model.equilibria.is_empty() => {
                let error =
                    Diagnostic::error("the model has no equilibrium for `--no-run` to judge");
                let help = "declare a uniform steady state: `equilibrium NAME: FIELD = VALUE, ...`";
                return Err(error.with_help(help).into());
            }
            None => {}
        }
        Ok(sweep)
    }

    pub fn varied_names(&self) -> Vec<&str> {
        self.design.varied.iter().map(|&index| &*self.model.parameters[index].name).collect()
    }

    /// The outputs that a row summarises.
    pub fn outputs(&self) -> impl Iterator<Item = &Output> {
        self.model.outputs.iter().filter(|output| !output.is_profile && self.settings.is_some())
    }

    /// The names of [`Row::results`].
    pub fn result_columns(&self) -> Vec<String> {
        let columns = |output: &Output| Row::SUFFIXES.map(|end| format!("{}_{end}", output.name));
        self.outputs().flat_map(columns).collect()
    }

    /// The header of `sweep.csv`.
    pub fn columns(&self) -> Vec<String> {
        let inputs = ["run"].into_iter().chain(self.varied_names()).map(String::from);
        (inputs.chain(self.design.label_headers().iter().cloned()))
            .chain(["status", "verdict"].map(String::from))
            .chain(self.result_columns())
            .chain(["reason".to_owned()])
            .collect()
    }

    /// The header of `series.csv`.
    pub fn series_columns(&self) -> Vec<String> {
        let outputs = self.outputs().map(|output| &*output.name);
        ["run", "t"].into_iter().chain(outputs).map(String::from).collect()
    }

    fn check_columns(&self) -> Result<()> {
        let files = [("sweep.csv", self.columns()), ("series.csv", self.series_columns())];
        for (file, columns) in files {
            let mut seen = HashSet::new();
            if let Some(name) = columns.iter().find(|name| !seen.insert(*name)) {
                let error = Diagnostic::error(format!("{file} would have two columns `{name}`"));
                let help = "rename the parameter, output or table column that the name comes from";
                return Err(error.with_help(help).into());
            }
        }
        Ok(())
    }

    fn pinned(&self, run: usize) -> Vec<(usize, f64)> {
        let given = self.design.varied.iter().copied().zip(self.design.point(run));
        given.filter(|(_, value)| !value.is_nan()).collect()
    }

    /// The value of each varied parameter in a run, whether the design or the model gives it.
    pub fn varied_values(&self, run: usize) -> Vec<f64> {
        let point = self.design.point(run);
        if point.iter().any(|value| value.is_nan())
            && let Ok(values) = self.model.parameter_values(&self.pinned(run))
        {
            return self.design.varied.iter().map(|&index| values[index]).collect();
        }
        point
    }

    /// Does the runs that the store lacks. Each is on disk as soon as it has finished.
    pub fn execute(&self, store: &mut Store, control: &Control) -> Result<()> {
        let pending = store.pending().count();
        if pending == 0 {
            return Ok(());
        }
        let solver = self.settings.as_ref().map(|_| Solver::compile(&self.model)).transpose()?;
        let team = Team {
            sweep: self,
            control,
            batch: if solver.is_some() { 1 } else { VERDICTS_PER_WRITE },
            solver,
            verdicts: Verdicts::new(&self.model, &self.design.varied),
            queue: Mutex::new(Box::new(store.pending())),
            journal: Mutex::new(store.new_journal()?),
            finished: AtomicUsize::new(0),
            failure: OnceLock::new(),
        };
        std::thread::scope(|scope| {
            for _ in 1..control.threads.min(pending.div_ceil(team.batch)) {
                let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
                // Where the system allows no more threads, those that there are do the work.
                if builder.spawn_scoped(scope, || team.work()).is_err() {
                    break;
                }
            }
            team.work();
        });
        team.finish()?;
        store.refresh()
    }
}

/// What the threads share.
struct Team<'a> {
    sweep: &'a Sweep,
    control: &'a Control<'a>,
    solver: Option<Solver>,
    verdicts: Verdicts,
    batch: usize,
    queue: Mutex<Box<dyn Iterator<Item = usize> + Send + 'a>>,
    journal: Mutex<(File, PathBuf)>,
    finished: AtomicUsize,
    failure: OnceLock<Error>,
}

impl Team<'_> {
    fn must_stop(&self) -> bool {
        (self.control.stop)() || self.failure.get().is_some()
    }

    fn work(&self) {
        let mut records = Vec::new();
        while !self.must_stop() {
            let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
            let runs: Vec<usize> = queue.by_ref().take(self.batch).collect();
            drop(queue);
            records.clear();
            for (row, series) in runs.iter().map_while(|&run| self.evaluate(run)) {
                row.encode(&series, &mut records);
            }
            if records.is_empty() {
                return;
            }
            let (file, path) = &mut *self.journal.lock().unwrap_or_else(PoisonError::into_inner);
            if let Err(error) = file.write_all(&records) {
                self.failure.get_or_init(|| io_failure("write", path)(error));
            }
            let before = self.finished.fetch_add(runs.len(), Ordering::Relaxed);
            (self.control.progress)(before + runs.len());
        }
    }

    fn finish(self) -> Result<()> {
        let (file, path) = self.journal.into_inner().unwrap_or_else(PoisonError::into_inner);
        match self.failure.into_inner() {
            Some(error) => Err(error),
            None => file.sync_data().map_err(io_failure("write", &path)),
        }
    }

    /// A run's row and series, or `None` if it was told to stop.
    fn evaluate(&self, run: usize) -> Option<(Row, Vec<f64>)> {
        let (Sweep { model, settings, .. }, describe) = (self.sweep, self.control.describe);
        let (mut row, mut series) = (Row { run, ..Row::default() }, Vec::new());
        let mut cut_short = self.must_stop();
        let simulated = model.parameter_values(&self.sweep.pinned(run)).and_then(|values| {
            row.verdict = self.verdicts.at(&values);
            let mut go_on = |_| {
                cut_short |= self.must_stop();
                !cut_short
            };
            let simulation = self.solver.as_ref().zip(settings.as_ref());
            simulation
                .map(|(solver, settings)| solver.run(&values, settings, &mut go_on))
                .transpose()
        });
        match simulated {
            Err(error) => {
                row.failure = Some(error.errors().map(describe).collect::<Vec<_>>().join("; "))
            }
            Ok(None) => {}
            Ok(Some(result)) => {
                row.failure = result.stopped.as_ref().map(describe);
                row.warning = result.warnings.first().map(describe);
                (0..result.series.len()).for_each(|column| row.add_output(result.summary(column)));
                if self.control.keep_series {
                    for (at, &t) in result.times.iter().enumerate() {
                        series.push(t);
                        series.extend(result.series.iter().map(|column| column[at]));
                    }
                }
            }
        }
        (!cut_short).then_some((row, series))
    }
}
