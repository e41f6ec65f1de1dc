//! Lets one run repeat the choices of another, so that their difference is a derivative.
//!
//! Every step's length and order, every rejection and every count of Newton's iterations follows from
//! a few error estimates. A run that is handed another's estimates does the same arithmetic, and so its
//! result is smooth in the parameters, as that of a run which chooses for itself is not.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A size, and the slot that has it.
type Estimate = (f64, usize);

#[derive(Debug, Default)]
struct Lines {
    given: Arc<[Estimate]>,
    used: Vec<Estimate>,
}

/// The estimates of one run. Clones share them. The default one only listens.
#[derive(Clone, Debug, Default)]
pub(crate) struct Script(Arc<Mutex<Lines>>);

impl Script {
    fn lines(&self) -> MutexGuard<'_, Lines> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The estimate to act on, in place of the run's `own`.
    pub(super) fn prompt(&self, own: Estimate) -> Estimate {
        let mut lines = self.lines();
        let estimate = lines.given.get(lines.used.len()).copied().unwrap_or(own);
        lines.used.push(estimate);
        estimate
    }

    /// A script for a run that is to repeat this one's.
    pub fn replay(&self) -> Script {
        let given = self.lines().used.as_slice().into();
        Script(Arc::new(Mutex::new(Lines { given, used: Vec::new() })))
    }

    /// Whether a replay asked for just as many estimates as it was given.
    pub fn was_followed(&self) -> bool {
        let lines = self.lines();
        lines.used.len() == lines.given.len()
    }
}

impl PartialEq for Script {
    fn eq(&self, other: &Script) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
