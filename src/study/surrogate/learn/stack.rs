//! A network in training: its layers, their optimisers, and room for a batch to pass through.

use multiversion::multiversion;

use super::matrix::Matrix;
use super::network::{BEND, Layer, Network};
use super::optimiser::Optimiser;
use super::random::Random;

/// The share of the steps over which the rate rises to its peak. It then falls to 0.
const WARM_UP: f32 = 0.03;

/// The rate of descent at a step, as a share of its peak.
pub(super) fn pace(step: usize, steps: usize) -> f32 {
    let done = (step as f32 + 0.5) / steps as f32;
    (done / WARM_UP).min((1.0 - done) / (1.0 - WARM_UP))
}

pub(super) struct Stack {
    /// A row for each input. The last holds the biases, since a layer's last input is 1.
    layers: Vec<Matrix>,
    optimisers: Vec<Optimiser>,
    /// The inputs of each layer, and then the outputs, with a row for each example of the batch.
    values: Vec<Matrix>,
    /// Of the ramp, after each layer but the last.
    slopes: Vec<Vec<f32>>,
    /// How many inputs and outputs are not padding.
    ends: [usize; 2],
}

impl Stack {
    /// It has `depth` hidden layers of this width, which counts their constant unit.
    pub fn new(
        batch: usize,
        ends: [usize; 2],
        [depth, width]: [usize; 2],
        random: &mut Random,
    ) -> Stack {
        let widths = [vec![ends[0] + 1], vec![width; depth], vec![ends[1]]].concat();
        let layers: Vec<_> =
            widths.windows(2).map(|pair| Matrix::zeros(pair[0], pair[1])).collect();
        let mut stack = Stack {
            optimisers: layers.iter().map(Optimiser::new).collect(),
            layers,
            values: widths.iter().map(|&width| Matrix::zeros(batch, width)).collect(),
            slopes: vec![vec![0.0; batch * width]; depth],
            ends,
        };
        (0..depth).for_each(|layer| stack.scatter(layer, widths[layer], random));
        stack
    }

    fn scatter(&mut self, layer: usize, inputs: usize, random: &mut Random) {
        let reach = (3.0 / inputs as f32).sqrt();
        self.layers[layer].cells.fill_with(|| reach * random.signed());
    }

    /// Makes the outputs start at random, and not at 0.
    pub fn scatter_outputs(&mut self, random: &mut Random) {
        let last = self.slopes.len();
        self.scatter(last, self.layers[last].rows, random);
    }

    /// Where an example's inputs go. The last must be 1.
    pub fn inputs_mut(&mut self, example: usize) -> &mut [f32] {
        self.values[0].row_mut(example)
    }

    /// The outputs for the batch. `steer` may add to the sums of the first layer.
    pub fn forward(&mut self, steer: &dyn Fn(&mut Matrix)) -> &mut Matrix {
        for (depth, layer) in self.layers.iter().enumerate() {
            let (earlier, later) = self.values.split_at_mut(depth + 1);
            later[0].set_product(&earlier[depth], layer);
            if depth == 0 {
                steer(&mut later[0]);
            }
            if let Some(slopes) = self.slopes.get_mut(depth) {
                bend(&mut later[0].cells, slopes, layer.columns);
            }
        }
        &mut self.values[self.layers.len()]
    }

    /// Takes a step, once the outputs have been overwritten with the loss's derivatives by them.
    /// Gives its derivatives by the sums of the first layer. `decay` shrinks the weights, which
    /// keeps the network smooth between the runs.
    pub fn descend(&mut self, rate: f32, decay: f32) -> &Matrix {
        for (depth, layer) in self.layers.iter_mut().enumerate().rev() {
            let (earlier, later) = self.values.split_at_mut(depth + 1);
            let (inputs, blame) = (&mut earlier[depth], &later[0]);
            let direction = self.optimisers[depth].direction(&inputs.cross(blame));
            if depth > 0 {
                inputs.set_product(blame, &layer.transposed());
                inputs.scale_cells(&self.slopes[depth - 1]);
            }
            for (weight, rise) in layer.cells.iter_mut().zip(direction.cells) {
                *weight -= rate * (rise + decay * *weight);
            }
        }
        &self.values[1]
    }

    /// Drops the padding, and multiplies each output by its size.
    pub fn finished(&self, size: &dyn Fn(usize) -> f32) -> Network {
        let layer = |(depth, matrix): (usize, &Matrix)| {
            let inputs = if depth == 0 { self.ends[0] } else { matrix.rows - 1 };
            let row = |row: usize| match depth == self.slopes.len() {
                true => (0..self.ends[1]).map(|at| matrix.row(row)[at] * size(at)).collect(),
                false => matrix.row(row)[..matrix.columns - 1].to_vec(),
            };
            Layer { weights: (0..inputs).map(row).collect(), biases: row(matrix.rows - 1) }
        };
        Network { layers: self.layers.iter().enumerate().map(layer).collect() }
    }
}

/// Applies the ramp in place, and notes its slopes. The last unit of each row is the constant.
#[multiversion(targets("x86_64+avx2"))]
fn bend(values: &mut [f32], slopes: &mut [f32], width: usize) {
    for (value, slope) in values.iter_mut().zip(slopes.iter_mut()) {
        let shrink = 1.0 / (*value * *value + BEND).sqrt();
        let half = 0.5 * *value * shrink;
        *slope = 0.5 + half + half * BEND * shrink * shrink;
        *value *= 0.5 + half;
    }
    for at in (width - 1..values.len()).step_by(width) {
        (values[at], slopes[at]) = (1.0, 0.0);
    }
}
