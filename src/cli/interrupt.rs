//! Ctrl-C as a request to stop, so that what was computed can still be written.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts;

use super::terminal;

/// Makes a file that passes its size limit a failed write, which is reported, and not a fatal signal.
pub(super) fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(consts::SIGXFSZ, Arc::default());
}

#[derive(Clone)]
pub(super) struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// From now on Ctrl-C, or a scheduler's SIGTERM, sets a flag instead of ending the process.
    ///
    /// A second signal does no more than the first: `timeout` and schedulers send theirs twice,
    /// to the process and to its group.
    pub fn catch() -> Interrupt {
        // A host has the signals, and passes them on.
        if let Some(stop) = super::host::with(|host| Arc::clone(&host.stop)) {
            return Interrupt(stop);
        }
        // One flag for the process, so that a signal between two stages of a command is not lost.
        static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
        let requested = Arc::clone(&REQUESTED);
        for signal in [consts::SIGINT, consts::SIGTERM] {
            // Where no handler can be set, the signal keeps its usual effect.
            let _ = signal_hook::flag::register(signal, Arc::clone(&requested));
        }
        Interrupt(requested)
    }

    pub fn requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Whether to go on waiting for another process. It says once that it is waiting.
    pub fn patience(&self) -> impl FnMut() -> bool {
        let mut has_told = false;
        move || {
            if !std::mem::replace(&mut has_told, true) {
                terminal::note("Waiting for another morph that is working in this folder");
            }
            !self.requested()
        }
    }
}
