//! A trained network: dense layers, with a smooth ramp between each and the next.

use serde::{Deserialize, Serialize};

/// The square of the width over which the ramp bends.
pub(crate) const BEND: f32 = 4.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Layer {
    /// A row for each input, with a weight for each output.
    pub weights: Vec<Vec<f32>>,
    pub biases: Vec<f32>,
}

impl Layer {
    fn apply(&self, inputs: &[f64]) -> Vec<f64> {
        let mut sums: Vec<f64> = self.biases.iter().copied().map(f64::from).collect();
        add_rows(&mut sums, inputs, &self.weights);
        sums
    }
}

/// Adds each row, times its factor.
pub(super) fn add_rows(sums: &mut [f64], factors: &[f64], rows: &[Vec<f32>]) {
    for (factor, row) in factors.iter().zip(rows) {
        sums.iter_mut().zip(row).for_each(|(sum, &cell)| *sum += factor * f64::from(cell));
    }
}

/// Shaped like SiLU, but with no exponential, whose last digit would vary between machines.
fn ramp(x: f64) -> f64 {
    x * (0.5 + 0.5 * x / (x * x + f64::from(BEND)).sqrt())
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Network {
    pub layers: Vec<Layer>,
}

impl Network {
    pub(super) fn apply(&self, inputs: &[f64]) -> Vec<f64> {
        let mut values = inputs.to_vec();
        for (depth, layer) in self.layers.iter().enumerate() {
            if depth > 0 {
                values.iter_mut().for_each(|value| *value = ramp(*value));
            }
            values = layer.apply(&values);
        }
        values
    }

    /// Whether the layers join up, from so many inputs to so many outputs.
    pub(super) fn has_shape(&self, inputs: usize, outputs: usize) -> bool {
        let join = |width: usize, Layer { weights, biases }: &Layer| {
            let is_whole = weights.iter().all(|row| row.len() == biases.len());
            (is_whole && weights.len() == width).then_some(biases.len())
        };
        self.layers.iter().try_fold(inputs, join) == Some(outputs)
    }
}
