//! A progress bar with the time left, on standard error if that is a terminal.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::terminal;

/// Work that ends sooner than this shows no bar, which would only flicker.
const QUIET_START: Duration = Duration::from_millis(200);
/// The positions of a bar that shows a fraction: finer than any terminal is wide.
const FRACTION_STEPS: u64 = 10_000;

/// Clears itself when dropped. Threads may share it.
pub(super) struct Progress {
    bar: Option<ProgressBar>,
    started: Instant,
}

impl Progress {
    /// A bar for one long task, moved by [`Progress::set_fraction`].
    pub fn fraction(label: &str) -> Progress {
        Progress::new(label, FRACTION_STEPS, "{msg} {wide_bar} {percent:>3}%, {eta} left")
    }

    /// A bar that counts up to `total` things, moved by [`Progress::set`].
    pub fn counting(label: &str, total: u64) -> Progress {
        Progress::new(label, total, "{msg} {wide_bar} {pos}/{len}, {eta} left")
    }

    fn new(label: &str, length: u64, template: &str) -> Progress {
        let bar = terminal::is_decorated(&std::io::stderr()).then(|| {
            ProgressBar::new(length)
                .with_style(ProgressStyle::with_template(template).expect("a valid template"))
                .with_message(label.to_owned())
                .with_finish(ProgressFinish::AndClear)
        });
        Progress { bar, started: Instant::now() }
    }

    pub fn set(&self, done: u64) {
        if let Some(bar) = &self.bar
            && self.started.elapsed() > QUIET_START
        {
            bar.set_position(done);
        }
    }

    pub fn set_fraction(&self, done: f64) {
        self.set((done * FRACTION_STEPS as f64) as u64);
    }
}
