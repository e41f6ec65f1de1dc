//! How far predictions are from runs that the networks never saw.

use serde::{Deserialize, Serialize};

use super::learn::is_flat;
use super::record::Series;

/// A held-out run, and what the surrogate makes of it.
pub(crate) struct Trial {
    pub run: usize,
    pub actual: Series,
    pub predicted: Series,
}

impl Trial {
    /// An output's actual and predicted values, row by row, and NaN for a row that only one has.
    /// The last rows come first and are paired whatever their times, since each is a final value.
    pub fn pairs(&self, output: usize) -> Vec<[f64; 2]> {
        let columns = [&self.actual, &self.predicted].map(|series| &series.columns[output]);
        let cell = |column: &Vec<f64>, at: usize| match at {
            _ if at >= column.len() => f64::NAN,
            0 => column[column.len() - 1],
            _ => column[at - 1],
        };
        (0..columns[0].len().max(columns[1].len())).map(|at| columns.map(|c| cell(c, at))).collect()
    }
}

/// Each figure is `None` if no value could be compared.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Accuracy {
    /// Against the mean curve of the held-out runs. `None` too if they are all the same.
    pub r2: Option<f64>,
    pub rmse: Option<f64>,
    pub worst: Option<f64>,
    /// How many values were compared.
    pub compared: usize,
    /// How many were in a run and not in its prediction, or the reverse.
    pub unmatched: usize,
}

impl Accuracy {
    /// From each run's [`Trial::pairs`].
    pub(super) fn of(runs: &[Vec<[f64; 2]>]) -> Accuracy {
        let is_whole = |pair: &&[f64; 2]| !pair[0].is_nan() && !pair[1].is_nan();
        let (mut errors, mut deviations) = (Vec::new(), Vec::new());
        for at in 0..runs.iter().map(Vec::len).max().unwrap_or(0) {
            let pairs = || runs.iter().filter_map(|run| run.get(at)).filter(is_whole);
            errors.extend(pairs().map(|[actual, predicted]| predicted - actual));
            if !is_flat(pairs().map(|pair| pair[0])) {
                let mean = pairs().map(|pair| pair[0]).sum::<f64>() / pairs().count() as f64;
                deviations.extend(pairs().map(|pair| pair[0] - mean));
            }
        }
        let (compared, error, spread) = (errors.len(), length(&errors), length(&deviations));
        let is_unmatched = |pair: &&[f64; 2]| pair[0].is_nan() != pair[1].is_nan();
        Accuracy {
            r2: (spread > 0.0).then(|| 1.0 - (error / spread).powi(2)),
            rmse: (compared > 0).then(|| error / (compared as f64).sqrt()),
            worst: errors.into_iter().map(f64::abs).reduce(f64::max),
            compared,
            unmatched: runs.iter().flatten().filter(is_unmatched).count(),
        }
    }
}

/// The root of the sum of squares, which neither overflows nor underflows.
fn length(values: &[f64]) -> f64 {
    let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    largest * values.iter().map(|value| (value / largest).powi(2)).sum::<f64>().sqrt()
}
