//! Networks that take time as an input, and so trace a series one row at a time.
//!
//! A front or a corner that moves with the parameters needs many principal components, whose
//! amounts swing wildly. Here it needs only a unit whose threshold in time moves with it.

use serde::{Deserialize, Serialize};

use super::network::Network;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tracer {
    /// From the inputs to a shift for each unit of the decoder's first layer, and then a slope for
    /// each, which multiplies the first number of a moment.
    pub encoder: Network,
    /// From a moment to the series' deviation there.
    pub decoder: Network,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tracing {
    /// The numbers that stand for each column's time. The first rises from column to column.
    pub moments: Vec<Vec<f32>>,
    /// Whether the runs differ in each column. Elsewhere the mean curve is exact.
    pub varies: Vec<bool>,
    /// They are averaged.
    pub tracers: Vec<Tracer>,
}

impl Tracing {
    /// Adds the deviation from the mean curve to each column.
    pub(super) fn add_to(&self, row: &mut [f64], inputs: &[f64]) {
        for Tracer { encoder, decoder } in &self.tracers {
            let code = encoder.apply(inputs);
            let (shifts, slopes) = code.split_at(code.len() / 2);
            for at in (0..row.len()).filter(|&at| self.varies[at]) {
                let moment: Vec<f64> = self.moments[at].iter().copied().map(f64::from).collect();
                let mut sums = decoder.layers[0].apply(&moment);
                for (sum, (shift, slope)) in sums.iter_mut().zip(shifts.iter().zip(slopes)) {
                    *sum += shift + slope * moment[0];
                }
                row[at] += decoder.finish(sums)[0] / self.tracers.len() as f64;
            }
        }
    }

    pub(super) fn has_shape(&self, inputs: usize, columns: usize) -> bool {
        let length = self.moments.first().map_or(0, Vec::len);
        let fits = |Tracer { encoder, decoder }: &Tracer| {
            decoder.has_shape(length, 1)
                && encoder.has_shape(inputs, 2 * decoder.layers[0].biases.len())
        };
        length > 0
            && [self.moments.len(), self.varies.len()] == [columns; 2]
            && self.moments.iter().all(|moment| moment.len() == length)
            && self.tracers.iter().all(fits)
    }
}
