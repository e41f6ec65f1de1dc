//! Ctrl-C as a request to stop, so that what was computed can still be written.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts;

/// With SIGXFSZ caught, a file past its size limit is a failed write that can be reported.
const SIGNALS: &[std::ffi::c_int] = &[
    consts::SIGINT,
    consts::SIGTERM,
    #[cfg(unix)]
    consts::SIGXFSZ,
];

#[derive(Clone)]
pub(super) struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// From now on Ctrl-C, or a scheduler's SIGTERM, sets a flag instead of ending the process.
    ///
    /// A second signal does no more than the first: `timeout` and schedulers send theirs twice,
    /// to the process and to its group.
    pub fn catch() -> Interrupt {
        let requested = Arc::new(AtomicBool::new(false));
        for &signal in SIGNALS {
            // Where no handler can be set, the signal keeps its usual effect.
            let _ = signal_hook::flag::register(signal, Arc::clone(&requested));
        }
        Interrupt(requested)
    }

    pub fn requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
