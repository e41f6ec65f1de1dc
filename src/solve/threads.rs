//! Shares a loop among threads. Each number is computed by one thread in one order, so the results do
//! not depend on how many there are.

use rayon_core::{ThreadPool, ThreadPoolBuilder, Yield};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Handing work to a thread takes about as long as a tenth of this many multiplications.
const LEAST_WORK: usize = 30_000;
/// A helper stays awake this long after its last work. Waking it takes as long as a short loop does.
const VIGIL: Duration = Duration::from_millis(2);

/// The threads that help the one which runs the model. Without them it does all the work itself.
static HELPERS: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    ThreadPoolBuilder::new().num_threads(cores.max(2) - 1).build().ok()
});
static AWAKE: AtomicUsize = AtomicUsize::new(0);

/// Does some waiting work if this is a helper, or else lets another thread run. Says which.
fn help() -> bool {
    let has_helped = rayon_core::yield_now() == Some(Yield::Executed);
    if !has_helped {
        std::thread::yield_now();
    }
    has_helped
}

fn keep_awake(helpers: &ThreadPool, count: usize) {
    let count = count.min(helpers.current_num_threads());
    while AWAKE.fetch_update(Relaxed, Relaxed, |awake| (awake < count).then_some(awake + 1)).is_ok()
    {
        helpers.spawn(|| {
            let mut last_work = Instant::now();
            while last_work.elapsed() < VIGIL && !IS_WAITING.get() {
                if help() {
                    last_work = Instant::now();
                }
            }
            AWAKE.fetch_sub(1, Relaxed);
        });
    }
}

thread_local! {
    /// Whether this thread has work of its own to return to.
    static IS_WAITING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Counts a part as done, even if it panics.
struct Pending<'a>(&'a AtomicUsize);

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

/// How many of `jobs` threads so many multiplications are worth.
pub(crate) fn worthwhile(jobs: usize, work: usize) -> usize {
    jobs.min(work / LEAST_WORK).max(1)
}

/// Does each part on a thread of its own, and the first on this one.
pub(crate) fn for_each<Part: Send>(parts: impl Iterator<Item = Part>, work: impl Fn(Part) + Sync) {
    let mut parts = parts.peekable();
    let Some(first) = parts.next() else { return };
    if parts.peek().is_none() {
        return work(first);
    }
    let Some(helpers) = &*HELPERS else { return [first].into_iter().chain(parts).for_each(work) };
    let (pending, was_waiting) = (AtomicUsize::new(0), IS_WAITING.replace(true));
    helpers.in_place_scope(|scope| {
        let (work, pending, mut count) = (&work, &pending, 0);
        for part in parts {
            pending.fetch_add(1, Relaxed);
            count += 1;
            scope.spawn(move |_| {
                let _done = Pending(pending);
                work(part);
            });
        }
        keep_awake(helpers, count);
        work(first);
        while pending.load(Relaxed) > 0 {
            help();
        }
    });
    IS_WAITING.set(was_waiting);
}

/// Cuts rows of `width` values into `jobs` runs, each with the index of its first row.
pub(crate) fn runs<T>(
    values: &mut [T],
    width: usize,
    jobs: usize,
) -> impl Iterator<Item = (usize, &mut [T])> {
    let width = width.max(1);
    let rows = (values.len() / width).div_ceil(jobs).max(1);
    (0..).step_by(rows).zip(values.chunks_mut(rows * width))
}
