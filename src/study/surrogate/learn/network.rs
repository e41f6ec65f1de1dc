//! A trained network: dense layers, with a smooth ramp between each and the next.

use multiversion::multiversion;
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
    pub(super) fn apply(&self, inputs: &[f64]) -> Vec<f64> {
        let mut sums: Vec<f64> = self.biases.iter().copied().map(f64::from).collect();
        add_rows(&mut sums, inputs, &self.weights);
        sums
    }
}

/// Adds each row, times its factor.
#[multiversion(targets("x86_64+avx2"))]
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
        self.finish(self.layers[0].apply(inputs))
    }

    /// The outputs, from the sums of the first layer.
    pub(super) fn finish(&self, sums: Vec<f64>) -> Vec<f64> {
        self.layers[1..].iter().fold(sums, |mut values, layer| {
            values.iter_mut().for_each(|value| *value = ramp(*value));
            layer.apply(&values)
        })
    }

    /// Whether the layers join up, from so many inputs to so many outputs.
    pub(super) fn has_shape(&self, inputs: usize, outputs: usize) -> bool {
        let join = |width: usize, Layer { weights, biases }: &Layer| {
            let is_whole = weights.iter().all(|row| row.len() == biases.len());
            (is_whole && weights.len() == width).then_some(biases.len())
        };
        !self.layers.is_empty() && self.layers.iter().try_fold(inputs, join) == Some(outputs)
    }
}
