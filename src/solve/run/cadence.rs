//! Evenly spaced times: of rows, snapshots, fixed steps and repeated events.

use super::switches::slack;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Cadence {
    first: f64,
    spacing: f64,
    /// A power of ten that makes both whole, if there is one: then 3 × 0.1 comes out as 0.3.
    decimal: Option<f64>,
    /// The last time, which replaces any that is later or barely earlier.
    last: f64,
    pub count: u64,
    done: u64,
    /// Times that take the place of the even ones.
    listed: Option<Arc<[f64]>>,
}

impl Cadence {
    fn new(first: f64, spacing: f64, count: f64, last: f64) -> Cadence {
        let is_exact = |value: f64, scale: f64| (value * scale).round() / scale == value;
        let decimal = (0..=12).map(|digits| 10f64.powi(digits));
        let mut decimal = decimal.take_while(|scale| last.abs().max(first.abs()) * scale < 1e15);
        let decimal = decimal.find(|&scale| is_exact(first, scale) && is_exact(spacing, scale));
        Cadence { first, spacing, decimal, last, count: count as u64, done: 0, listed: None }
    }

    pub fn listed(times: &Arc<[f64]>) -> Cadence {
        let last = times.last().copied().unwrap_or(0.0);
        Cadence { listed: Some(Arc::clone(times)), ..Cadence::spread(last, times.len()) }
    }

    /// From 0 at this spacing, and then `until` itself.
    pub fn covering(until: f64, spacing: f64) -> Cadence {
        let intervals = ((until - slack(until, until) * 100.0) / spacing).ceil();
        Cadence::new(0.0, spacing, intervals + 1.0, until)
    }

    /// `count` times from 0 to `until`, or `until` alone.
    pub fn spread(until: f64, count: usize) -> Cadence {
        Cadence::new(0.0, until / count.saturating_sub(1).max(1) as f64, count as f64, until)
    }

    /// From `first` at this spacing, as far as `until`. Times before 0 are left out.
    pub fn repeating(first: f64, spacing: f64, until: f64) -> Cadence {
        let margin = slack(until, spacing) * 100.0;
        let count = ((until + margin - first) / spacing).floor() + 1.0;
        let mut cadence = Cadence::new(first, spacing, count.max(0.0), until);
        cadence.last = cadence.regular(cadence.count.saturating_sub(1)).min(until);
        cadence.done = ((-first - margin) / spacing).ceil().max(0.0) as u64;
        cadence
    }

    fn regular(&self, index: u64) -> f64 {
        let t = self.first + index as f64 * self.spacing;
        self.decimal.map_or(t, |scale| (t * scale).round() / scale)
    }

    /// The next time, or infinity.
    pub fn peek(&self) -> f64 {
        match self.count.saturating_sub(self.done) {
            0 => f64::INFINITY,
            1 => self.last,
            _ => (self.listed.as_ref())
                .map_or_else(|| self.regular(self.done), |times| times[self.done as usize]),
        }
    }

    /// Takes the next time, if it is not after `t`.
    pub fn take_until(&mut self, t: f64) -> Option<f64> {
        let next = Some(self.peek()).filter(|&next| next <= t)?;
        self.done += 1;
        Some(next)
    }
}
