//! A table as a tracer learns it: cell by cell, with a description of each column's time.

use super::components::Component;
use super::matrix::Matrix;
use super::tracing::{Tracer, Tracing};

/// Time runs from minus this to this, so that the first layer's ramps begin fairly sharp in it.
pub(super) const REACH: f64 = 4.0;
/// The share of that span that is dealt out by how fast the runs change, and not evenly.
const BY_CHANGE: f64 = 0.7;
/// A moment also has the mean curve and this many components, at this size. They hand the network
/// the oscillations and jumps that all runs share, which it would be slow to build from time alone.
const SHAPES: usize = 13;
const SHAPE_SIZE: f64 = 0.3;

pub(super) struct Cells {
    /// Deviations from the mean curve, a row for each run. Their mean square is 1.
    pub targets: Vec<Vec<f32>>,
    /// The size of that 1 in the table.
    pub unit: f32,
    /// How much each cell's error counts.
    pub weights: Vec<Vec<f32>>,
    /// A row for each column, which ends in 1, for the biases.
    pub moments: Matrix,
    pub moment_length: usize,
    varies: Vec<bool>,
}

fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), y| (sum + y * y, count + 1.0));
    (sum / count).sqrt().max(f64::MIN_POSITIVE)
}

/// From 0 to 1 over the columns, and fastest where the runs change fastest.
fn warped_time(deviations: &[Vec<f64>], mean: &[f64]) -> Vec<f64> {
    let mut path = vec![0.0];
    for at in 1..mean.len() {
        let steps = deviations.iter().map(|row| row[at] + mean[at] - row[at - 1] - mean[at - 1]);
        path.push(path[at - 1] + root_mean_square(steps));
    }
    let last = mean.len() - 1;
    let blend =
        |at: usize| BY_CHANGE * path[at] / path[last] + (1.0 - BY_CHANGE) * at as f64 / last as f64;
    (0..=last).map(blend).collect()
}

impl Cells {
    /// `mean` is in the unit of `deviations`, and has two columns or more.
    pub fn new(
        deviations: &[Vec<f64>],
        mean: &[f64],
        components: &[Component],
        mut weights: Vec<Vec<f32>>,
    ) -> Cells {
        let varies: Vec<bool> =
            (0..mean.len()).map(|at| deviations.iter().any(|row| row[at] != 0.0)).collect();
        for row in &mut weights {
            row.iter_mut().zip(&varies).for_each(|(cell, &varies)| *cell *= f32::from(varies));
        }
        let level = mean.iter().sum::<f64>() / mean.len() as f64;
        let mut shapes = vec![Vec::from_iter(mean.iter().map(|mean| mean - level))];
        shapes.extend(components.iter().take(SHAPES).map(|one| one.shape.clone()));
        let mut moments = Matrix::zeros(mean.len(), shapes.len() + 2);
        for (at, time) in warped_time(deviations, mean).into_iter().enumerate() {
            let row = moments.row_mut(at);
            (row[0], row[row.len() - 1]) = ((REACH * (2.0 * time - 1.0)) as f32, 1.0);
        }
        for (place, shape) in shapes.iter().enumerate() {
            let size = root_mean_square(shape.iter().copied());
            for (at, cell) in shape.iter().enumerate() {
                moments.row_mut(at)[1 + place] = (SHAPE_SIZE * cell / size) as f32;
            }
        }
        let unit = root_mean_square(deviations.iter().flatten().copied());
        let single = |row: &Vec<f64>| row.iter().map(|cell| (cell / unit) as f32).collect();
        let targets = deviations.iter().map(single).collect();
        Cells {
            targets,
            unit: unit as f32,
            weights,
            moments,
            moment_length: 1 + shapes.len(),
            varies,
        }
    }

    /// Makes each run count for less, the more its doubt exceeds the median. A tracer then gives the
    /// mean course where runs are erratic, and spends its weights where they are not.
    pub fn discount(&mut self, doubts: &[f64]) {
        let median = *doubts.to_vec().select_nth_unstable_by(doubts.len() / 2, f64::total_cmp).1;
        for (row, doubt) in self.weights.iter_mut().zip(doubts).filter(|_| median > 0.0) {
            let trust = (median / (median + doubt)).sqrt() as f32;
            row.iter_mut().for_each(|weight| *weight *= trust);
        }
    }

    pub fn tracing(&self, tracers: Vec<Tracer>) -> Tracing {
        let moment = |at: usize| self.moments.row(at)[..self.moment_length].to_vec();
        let moments = (0..self.varies.len()).map(moment).collect();
        Tracing { moments, varies: self.varies.clone(), tracers }
    }

    /// The weighted squared error of a run's predicted deviations, which are in the table's unit.
    pub fn error(&self, run: usize, predicted: &[f64]) -> f64 {
        let cells = self.targets[run].iter().zip(&self.weights[run]).zip(predicted);
        let errors = cells.map(|((&target, &weight), predicted)| {
            let error = predicted - f64::from(target * self.unit);
            f64::from(weight) * error * error
        });
        errors.sum()
    }
}
