//! Trains the networks of many tables, on threads. One thread does each, so their number changes
//! nothing.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::descent::{Examples, Schedule, train};
use super::lesson::{Lesson, Table};
use super::predictor::Predictor;
use crate::splitmix::mix;

/// Networks that start differently err differently, so their mean is better than either.
const NETWORKS: usize = 2;

/// How the caller follows and steers the training.
pub(crate) struct Training<'a> {
    pub threads: usize,
    /// Is told the share that is done.
    pub progress: &'a (dyn Fn(f64) + Sync),
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

/// A predictor for each table, or `None` if told to stop. `inputs` has a row for each run.
pub(crate) fn learn(
    inputs: &[Vec<f64>],
    tables: Vec<Table>,
    seed: u64,
    training: &Training,
) -> Option<Vec<Predictor>> {
    let lesson = |table| Lesson::new(inputs, table, &|| !(training.stop)());
    let lessons: Vec<Lesson> = tables.into_iter().map(lesson).collect();
    let examples = lessons.iter().flat_map(|lesson| lesson.examples.iter().flatten());
    let tasks: Vec<(&Examples, OnceLock<_>)> = examples
        .flat_map(|examples| [examples; NETWORKS])
        .map(|one| (one, OnceLock::new()))
        .collect();
    let total = tasks.len() * Schedule::for_runs(inputs.len()).steps;
    let (next, steps) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let go_on = || {
        (training.progress)(steps.fetch_add(1, Ordering::Relaxed) as f64 / total as f64);
        !(training.stop)()
    };
    let work = || {
        loop {
            let task = next.fetch_add(1, Ordering::Relaxed);
            let Some((examples, network)) = tasks.get(task) else { return };
            network.get_or_init(|| train(examples, mix(seed) ^ (task % NETWORKS) as u64, &go_on));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..training.threads.min(tasks.len()) {
            // Where the system allows no more threads, those that there are do the work.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    let networks: Option<Vec<_>> = tasks.into_iter().map(|task| task.1.into_inner()?).collect();
    let mut networks = networks.filter(|_| !(training.stop)())?.into_iter();
    let complete = |Lesson { mut predictor, .. }| {
        let parts = [&mut predictor.values].into_iter().chain(&mut predictor.presence);
        for part in parts.filter(|part| !part.components.is_empty()) {
            part.networks.extend(networks.by_ref().take(NETWORKS));
        }
        predictor
    };
    Some(lessons.into_iter().map(complete).collect())
}
