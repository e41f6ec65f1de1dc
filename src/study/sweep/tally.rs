//! Counts of how a sweep's runs ended, with the first few that went wrong.

use super::store::Store;
use crate::diagnostic::Result;
use crate::stability::Verdict;

/// Enough failures to show a pattern; the rest are in `sweep.csv`.
const FAILURES_KEPT: usize = 5;

#[derive(Default)]
pub(crate) struct Tally {
    pub runs: usize,
    pub failed: usize,
    /// Each with its run, from 0.
    pub first_failures: Vec<(usize, String)>,
    pub warned: usize,
    pub first_warning: Option<(usize, String)>,
    /// How many runs had each verdict, in the order first met.
    pub verdicts: Vec<(Option<Verdict>, usize)>,
}

impl Tally {
    pub fn of(store: &Store) -> Result<Tally> {
        let mut tally = Tally::default();
        store.read_rows(|row| {
            tally.runs += 1;
            if let Some(reason) = &row.failure {
                tally.failed += 1;
                if tally.failed <= FAILURES_KEPT {
                    tally.first_failures.push((row.run, reason.clone()));
                }
            }
            if let Some(warning) = &row.warning {
                tally.warned += 1;
                tally.first_warning.get_or_insert_with(|| (row.run, warning.clone()));
            }
            match tally.verdicts.iter_mut().find(|(verdict, _)| *verdict == row.verdict) {
                Some((_, count)) => *count += 1,
                None => tally.verdicts.push((row.verdict, 1)),
            }
        })?;
        Ok(tally)
    }

    pub fn has_verdicts(&self) -> bool {
        self.verdicts.iter().any(|(verdict, _)| verdict.is_some())
    }
}
