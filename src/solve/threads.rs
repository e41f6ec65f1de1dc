//! Shares a loop among threads. Each number is computed by one thread in one order, so the results do
//! not depend on how many there are.
//!
//! A step has hundreds of loops of a few microseconds each, which is what a work-stealing pool takes to
//! hand one over. So each helper here watches a desk of its own, which takes a tenth of that.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// A helper stays awake this long after its last work. Waking it takes as long as many loops do.
const VIGIL: Duration = Duration::from_millis(2);
/// A thread that waits lets others have its core after so many looks.
const LOOKS: usize = 1024;

/// The stages of a desk, in order. Only the thread that claimed it makes it free again.
const FREE: u8 = 0;
const CLAIMED: u8 = 1;
const POSTED: u8 = 2;
const BEGUN: u8 = 3;
const DONE: u8 = 4;

type Task<'a> = &'a mut (dyn FnMut() + Send + 'a);

/// Two desks in one cache line would slow each other.
#[derive(Default)]
#[repr(align(128))]
struct Desk {
    stage: AtomicU8,
    task: Mutex<Option<Task<'static>>>,
    /// Started on first use. Without it, each task is taken back.
    helper: OnceLock<Option<Thread>>,
}

static DESKS: LazyLock<Vec<Desk>> = LazyLock::new(|| {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    (1..cores.max(2)).map(|_| Desk::default()).collect()
});

impl Desk {
    fn moves(&self, from: u8, to: u8) -> bool {
        self.stage.compare_exchange(from, to, Ordering::AcqRel, Ordering::Relaxed).is_ok()
    }

    /// Looks for a stage for a short while, and says whether it came.
    fn awaits(&self, stage: u8) -> bool {
        for _ in 0..LOOKS {
            if self.stage.load(Ordering::Acquire) == stage {
                return true;
            }
            std::hint::spin_loop();
        }
        thread::yield_now();
        false
    }

    fn swap(&self, task: Option<Task<'static>>) -> Option<Task<'static>> {
        std::mem::replace(&mut *self.task.lock().unwrap_or_else(PoisonError::into_inner), task)
    }

    fn serve(&self) {
        let mut idle_since = None;
        loop {
            if self.awaits(POSTED) && self.moves(POSTED, BEGUN) {
                self.swap(None).into_iter().for_each(|task| task());
                self.stage.store(DONE, Ordering::Release);
                idle_since = None;
            } else if idle_since.get_or_insert_with(Instant::now).elapsed() > VIGIL {
                thread::park();
                idle_since = None;
            }
        }
    }
}

/// A task on a desk. Dropping this waits until it is done, or takes it back if it has not been begun.
struct Posted(&'static Desk);

impl Drop for Posted {
    fn drop(&mut self) {
        let desk = self.0;
        if desk.stage.load(Ordering::Relaxed) == POSTED && desk.moves(POSTED, CLAIMED) {
            desk.swap(None);
        } else {
            while !desk.awaits(DONE) {}
        }
        desk.stage.store(FREE, Ordering::Release);
    }
}

/// Does `here` on this thread, and `there` on a helper if one is free in time.
fn join(here: impl FnOnce(), there: impl FnOnce() + Send) {
    let (mut there, mut outcome) = (Some(there), Ok(()));
    let mut task = || {
        if let Some(there) = there.take() {
            outcome = catch_unwind(AssertUnwindSafe(there));
        }
    };
    let posted = DESKS.iter().find(|desk| desk.moves(FREE, CLAIMED)).map(|desk| {
        // SAFETY: only the lifetime changes. `posted` is dropped before `task` is touched again, even
        // in a panic, and by then the helper has finished with the reference or can no longer get it.
        desk.swap(Some(unsafe { std::mem::transmute::<Task<'_>, Task<'static>>(&mut task) }));
        desk.stage.store(POSTED, Ordering::Release);
        let posted = Posted(desk);
        let start = || Some(thread::Builder::new().spawn(|| desk.serve()).ok()?.thread().clone());
        desk.helper.get_or_init(start).iter().for_each(Thread::unpark);
        posted
    });
    here();
    drop(posted);
    task();
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
}

/// Does each part on a thread of its own, and the first on this one.
pub(crate) fn for_each<Part: Send>(
    mut parts: impl Iterator<Item = Part>,
    work: impl Fn(Part) + Sync,
) {
    if let Some(first) = parts.next() {
        hand_out(first, &mut parts, &work);
    }
}

fn hand_out<Part: Send>(
    own: Part,
    others: &mut dyn Iterator<Item = Part>,
    work: &(dyn Fn(Part) + Sync),
) {
    match others.next() {
        Some(other) => join(|| hand_out(own, others, work), || work(other)),
        None => work(own),
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_is_done_once_even_within_another() {
        let mut counts = [[0; 3]; 5];
        for _ in 0..2000 {
            for_each(counts.iter_mut(), |row| for_each(row.iter_mut(), |count| *count += 1));
        }
        assert_eq!(counts, [[2000; 3]; 5]);
    }

    #[test]
    fn a_panic_reaches_the_caller_and_leaves_the_helpers_usable() {
        for faulty in [0, 1, 0, 1] {
            let work = |part| {
                thread::sleep(Duration::from_millis(2));
                assert_ne!(part, faulty);
            };
            assert!(catch_unwind(|| for_each(0..2, work)).is_err());
        }
    }
}
