//! What a run computed.

use super::settings::Resolved;
use crate::diagnostic::Diagnostic;
use crate::solve::space::plane::locator::Locator;
use crate::solve::time::system::Work;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub settings: Resolved,
    /// The value of each of the model's parameters.
    pub parameters: Vec<f64>,
    /// The time reached.
    pub t: f64,
    /// Why the run ended early, with where, when and which field; `None` if it finished.
    pub stopped: Option<Diagnostic>,
    /// Each firing of an event with `when`: its index in the model, and the time.
    pub firings: Vec<(usize, f64)>,
    /// The time of each row. A run that stopped has a last row at the time reached.
    pub times: Vec<f64>,
    /// A column for each output that is not a profile, in the model's order. NaN is an empty cell.
    pub series: Vec<Vec<f64>>,
    pub snapshots: Vec<Snapshot>,
    pub warnings: Vec<Diagnostic>,
    /// Whether one of those says that the mesh misses part of a term.
    pub misses_terms: bool,
    /// By field: its greatest size in the run, or what rounding can give it. NaN for a given velocity.
    pub sizes: Vec<f64>,
    pub work: Work,
}

/// The profiles at one time, with a value per node: on a line, from left to right.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    pub t: f64,
    pub x: Vec<f64>,
    /// Where the points of tissue that began at the nodes are, once the nodes have left them.
    pub tissue: Option<Vec<f64>>,
    /// Each field, then each profile output, in the model's order. NaN is an empty cell.
    pub columns: Vec<Vec<f64>>,
    pub sheet: Option<Sheet>,
}

/// What only a snapshot in the plane has. Both of two joined nodes are in it.
#[derive(Clone, Debug)]
pub(crate) struct Sheet {
    pub y: Vec<f64>,
    /// Counter-clockwise.
    pub triangles: Arc<[[u32; 3]]>,
    /// Where the tissue that is now at each node began, unless it is still.
    pub origins: Option<Vec<[f64; 2]>>,
}

impl Snapshot {
    /// In the plane: what finds the nodes about a point, as the mesh then was.
    pub fn locator(&self) -> Option<Locator> {
        let sheet = self.sheet.as_ref()?;
        let points = self.x.iter().zip(&sheet.y).map(|(&x, &y)| [x, y]).collect();
        Some(Locator::new(points, Arc::clone(&sheet.triangles)))
    }
}

/// One column of the series in brief. What has no value, as when every cell is empty, is NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Summary {
    pub last: f64,
    pub min: f64,
    pub t_min: f64,
    pub max: f64,
    pub t_max: f64,
}

impl Run {
    pub fn summary(&self, column: usize) -> Summary {
        Summary::of(&self.times, &self.series[column])
    }
}

impl Summary {
    /// The extremes of a column of the series, with the first time of each, and its last value.
    pub fn of(times: &[f64], values: &[f64]) -> Summary {
        let none = f64::NAN;
        let last = values.last().copied().unwrap_or(none);
        let mut summary = Summary { last, min: none, t_min: none, max: none, t_max: none };
        for (&t, &value) in times.iter().zip(values).filter(|row| !row.1.is_nan()) {
            if summary.min.is_nan() || value < summary.min {
                (summary.min, summary.t_min) = (value, t);
            }
            if summary.max.is_nan() || value > summary.max {
                (summary.max, summary.t_max) = (value, t);
            }
        }
        summary
    }
}
