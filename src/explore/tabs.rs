//! What is remembered for each open page: its latest run, and the one that it has pinned.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::model::Model;
use crate::report::run::RunReport;
use crate::solve::{Run, Settings};

/// The page that asked longest ago is forgotten first.
const MAX_TABS: usize = 8;
/// A page that has been closed asks no more. One that is hidden may ask only once a minute.
const ABANDONED: Duration = Duration::from_secs(150);

pub(super) fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct Shown {
    pub model: Arc<Model>,
    pub run: Run,
    pub asked: Settings,
}

impl Shown {
    pub fn report(&self) -> RunReport<'_> {
        RunReport { model: &self.model, run: &self.run, asked: &self.asked, accuracy: None }
    }
}

#[derive(Default)]
pub(super) struct Tab {
    /// The number of the newest run asked for. All others are stale.
    turn: AtomicU64,
    /// The share of that run that is done, as bits.
    done: AtomicU64,
    asked_at: Mutex<Option<Instant>>,
    pub latest: Mutex<Option<Arc<Shown>>>,
    pub pinned: Mutex<Option<Arc<Shown>>>,
}

impl Tab {
    pub fn begin(&self, turn: u64) {
        self.turn.fetch_max(turn, Ordering::Relaxed);
        self.advance(turn, 0.0);
    }

    /// Notes a run's progress, and says whether it is still wanted.
    pub fn advance(&self, turn: u64, done: f64) -> bool {
        let is_newest = self.turn.load(Ordering::Relaxed) == turn;
        if is_newest {
            self.done.store(done.to_bits(), Ordering::Relaxed);
        }
        is_newest && locked(&self.asked_at).is_some_and(|then| then.elapsed() < ABANDONED)
    }

    pub fn done(&self) -> f64 {
        f64::from_bits(self.done.load(Ordering::Relaxed))
    }
}

#[derive(Default)]
pub(super) struct Tabs(Mutex<VecDeque<(u64, Arc<Tab>)>>);

impl Tabs {
    pub fn get(&self, number: u64) -> Arc<Tab> {
        let mut tabs = locked(&self.0);
        let known =
            tabs.iter().position(|tab| tab.0 == number).and_then(|place| tabs.remove(place));
        let tab = known.map_or_else(Arc::default, |known| known.1);
        *locked(&tab.asked_at) = Some(Instant::now());
        tabs.push_front((number, Arc::clone(&tab)));
        tabs.truncate(MAX_TABS);
        tab
    }
}
