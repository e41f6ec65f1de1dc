//! A run as a surrogate sees it.

use crate::solve::Summary;

/// The rows of a run or of a prediction.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub times: Vec<f64>,
    /// One for each output. NaN is an empty cell.
    pub columns: Vec<Vec<f64>>,
}

impl Series {
    /// From t and then each output, time after time, as a sweep stores them.
    pub(super) fn from_rows(rows: &[f64], outputs: usize) -> Series {
        // One infinite value would leave nothing to learn of the others.
        let cell = |&value: &f64| if value.is_finite() { value } else { f64::NAN };
        let column = |at: usize| rows.iter().skip(at).step_by(outputs + 1).map(cell).collect();
        Series { times: column(0), columns: (1..=outputs).map(column).collect() }
    }

    pub fn to_rows(&self) -> Vec<f64> {
        let columns = || [&self.times].into_iter().chain(&self.columns);
        (0..self.times.len()).flat_map(|at| columns().map(move |column| column[at])).collect()
    }

    pub fn end(&self) -> f64 {
        self.times.last().copied().unwrap_or(0.0)
    }

    pub fn summary(&self, column: usize) -> Summary {
        Summary::of(&self.times, &self.columns[column])
    }
}

/// A run that finished.
pub(super) struct Record {
    pub run: usize,
    /// The value of each input.
    pub values: Vec<f64>,
    /// The end time that it was given, which a `stop` event may have cut short.
    pub until: f64,
    pub series: Series,
}
