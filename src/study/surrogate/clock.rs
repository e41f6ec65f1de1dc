//! The times of a prediction's rows, which may depend on the parameters.

use serde::{Deserialize, Serialize};

use super::inputs::is_same;
use super::learn::{Predictor, Table};
use super::record::Record;

/// A row this near the end, as a share of it, is the end. Single precision can still tell that.
pub(crate) const END_SLACK: f64 = 1e-6;

/// The end time of a run that no event stops.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Until {
    Fixed(f64),
    Proportional { input: usize, factor: f64 },
    Learnt(Box<Predictor>),
}

impl Until {
    /// `None` if it must be learnt.
    fn exact(records: &[Record]) -> Option<Until> {
        let first = &records[0];
        let is_always = |until: &dyn Fn(&Record) -> f64| {
            records.iter().all(|record| is_same(until(record), record.until))
        };
        let proportional = |input: usize| {
            let factor = first.until / first.values[input];
            let fits = factor.is_finite() && is_always(&|record| factor * record.values[input]);
            fits.then_some(Until::Proportional { input, factor })
        };
        let fixed = is_always(&|_| first.until).then_some(Until::Fixed(first.until));
        fixed.or_else(|| (0..first.values.len()).find_map(proportional))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Clock {
    /// The times of the longest run's rows, less its last if runs are ragged.
    pub rows: Vec<f64>,
    /// Whether those are shares of the end time.
    pub is_relative: bool,
    /// Whether runs end between rows. Each then has the rows before its end, and a last one there.
    pub is_ragged: bool,
    pub until: Until,
    /// The time at which an event ends the run, which is empty where none does.
    pub stop: Option<Predictor>,
}

impl Clock {
    /// A clock that lacks what must be learnt, and the tables of that: for `until`, and for `stop`.
    pub(super) fn of(records: &[Record], spacing_varies: bool) -> (Clock, [Option<Table>; 2]) {
        let longest = records.iter().max_by_key(|record| record.series.times.len());
        let Record { series, until, .. } = longest.unwrap_or(&records[0]);
        let (mut rows, fixed) = (series.times.clone(), Until::Fixed(series.end()));
        if records.iter().all(|record| record.series.times == rows) {
            let clock =
                Clock { rows, is_relative: false, is_ragged: false, until: fixed, stop: None };
            return (clock, [None, None]);
        }
        let is_cut = |record: &Record| record.series.end() < record.until * (1.0 - END_SLACK);
        let stop =
            |record: &Record| vec![if is_cut(record) { record.series.end() } else { f64::NAN }];
        let stops = records.iter().any(is_cut).then(|| records.iter().map(stop).collect());
        let has_rows = |record: &Record| record.series.times.len() == series.times.len();
        let is_ragged = stops.is_some() || !spacing_varies || !records.iter().all(has_rows);
        rows.truncate(rows.len() - usize::from(is_ragged));
        rows.iter_mut().filter(|_| spacing_varies).for_each(|row| *row /= until);
        let exact = Until::exact(records);
        let ends = exact.is_none().then(|| records.iter().map(|one| vec![one.until]).collect());
        let until = exact.unwrap_or(fixed);
        (Clock { rows, is_relative: spacing_varies, is_ragged, until, stop: None }, [ends, stops])
    }

    /// Whether every prediction has the same times.
    pub fn is_fixed(&self) -> bool {
        !self.is_ragged && !self.is_relative
    }

    /// Whether the end time is a network's estimate.
    pub(super) fn is_learnt(&self) -> bool {
        self.stop.is_some() || matches!(self.until, Until::Learnt(_))
    }

    pub(super) fn times(&self, values: &[f64], scaled: &[f64]) -> Vec<f64> {
        let until = match &self.until {
            Until::Fixed(until) => *until,
            Until::Proportional { input, factor } => factor * values[*input],
            Until::Learnt(predictor) => predictor.apply(scaled)[0],
        };
        // So that 0.1 × 3 is written 0.3, as in a run.
        let short = |t: f64| format!("{t:.13e}").parse().unwrap_or(t);
        let times =
            self.rows.iter().map(|&row| if self.is_relative { short(row * until) } else { row });
        if !self.is_ragged {
            return times.collect();
        }
        let end = self.stop.as_ref().map_or(until, |stop| stop.apply(scaled)[0].min(until));
        times.take_while(|&t| t < end * (1.0 - END_SLACK)).chain([end]).collect()
    }

    pub(super) fn has_shape(&self, inputs: usize) -> bool {
        let has_until = match &self.until {
            Until::Fixed(_) => true,
            Until::Proportional { input, .. } => *input < inputs,
            Until::Learnt(predictor) => predictor.has_shape(inputs, 1),
        };
        has_until && self.stop.iter().all(|stop| stop.has_shape(inputs, 1))
    }
}
