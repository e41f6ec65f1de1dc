//! Trains one network by stochastic descent, on a schedule that the size of the data fixes.

use multiversion::multiversion;

use super::matrix::{LANES, Matrix};
use super::network::{BEND, Layer, Network};
use super::optimiser::Optimiser;
use crate::splitmix::mix;

const HIDDEN_LAYERS: usize = 3;
const PEAK_RATE: f32 = 0.01;
/// The share of the steps over which the rate rises to its peak. It then falls to 0.
const WARM_UP: f32 = 0.03;
/// Shrinks the weights, which keeps the network smooth between the runs.
const DECAY: f32 = 0.01;
/// The weight that plain least squares keeps beside an [`Emphasis`], which may miss a component.
const PLAIN_SHARE: f32 = 1e-4;

/// What a network is to learn. Each matrix has a row for each run.
pub(super) struct Examples {
    pub runs: usize,
    pub input_count: usize,
    /// The last column is 1, for the biases.
    pub inputs: Matrix,
    pub targets: Matrix,
    /// About how large each target is. The network's own outputs are in these units.
    pub sizes: Vec<f32>,
    pub emphasis: Option<Emphasis>,
}

/// Weighs the errors of the series itself, in place of those of its components.
pub(super) struct Emphasis {
    /// A row for each component, and its transpose.
    pub basis: [Matrix; 2],
    pub weights: Matrix,
}

/// How large a network to train, and for how long. More runs can teach more.
pub(super) struct Schedule {
    width: usize,
    batch: usize,
    pub steps: usize,
}

impl Schedule {
    pub fn for_runs(runs: usize) -> Schedule {
        let (width, batch) = match runs {
            0..128 => (16, 32),
            128..512 => (32, 64),
            512..2048 => (48, 128),
            _ => (64, 256),
        };
        let batch = runs.next_multiple_of(LANES).min(batch);
        Schedule { width, batch, steps: (8 * runs).clamp(800, 20_000) }
    }

    fn rate(&self, step: usize) -> f32 {
        let done = (step as f32 + 0.5) / self.steps as f32;
        PEAK_RATE * (done / WARM_UP).min((1.0 - done) / (1.0 - WARM_UP))
    }
}

struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(1);
        mix(self.0)
    }

    /// Between −1 and 1.
    fn signed(&mut self) -> f32 {
        (self.next() >> 40) as f32 / (1 << 23) as f32 - 1.0
    }

    fn shuffled(&mut self, count: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..count).collect();
        (1..count).for_each(|last| order.swap(last, (self.next() % (last as u64 + 1)) as usize));
        order
    }
}

/// `go_on` is asked before each step. If it says no, there is no network.
pub(super) fn train(examples: &Examples, seed: u64, go_on: &dyn Fn() -> bool) -> Option<Network> {
    let (schedule, mut random) = (Schedule::for_runs(examples.runs), Random(mix(seed)));
    let mut layers = first_weights(examples, schedule.width, &mut random);
    let mut optimisers: Vec<Optimiser> = layers.iter().map(Optimiser::new).collect();
    let mut queue = Vec::new();
    for step in 0..schedule.steps {
        go_on().then_some(())?;
        while queue.len() < schedule.batch {
            queue.splice(0..0, random.shuffled(examples.runs));
        }
        let batch = queue.split_off(queue.len() - schedule.batch);
        let (gradients, rate) = (gradients(&layers, examples, &batch), schedule.rate(step));
        for ((layer, optimiser), gradient) in layers.iter_mut().zip(&mut optimisers).zip(gradients)
        {
            for (weight, rise) in layer.cells.iter_mut().zip(optimiser.direction(&gradient).cells) {
                *weight -= rate * (rise + DECAY * *weight);
            }
        }
    }
    Some(finished(&layers, examples))
}

/// Each layer has a row for each input. Its last row holds the biases, since its last input is 1.
fn first_weights(examples: &Examples, width: usize, random: &mut Random) -> Vec<Matrix> {
    let mut layers = vec![Matrix::zeros(examples.inputs.columns, width)];
    layers.resize(HIDDEN_LAYERS, Matrix::zeros(width, width));
    for (depth, layer) in layers.iter_mut().enumerate() {
        let inputs = if depth == 0 { examples.input_count + 1 } else { width };
        let reach = (3.0 / inputs as f32).sqrt();
        layer.cells.fill_with(|| reach * random.signed());
    }
    layers.push(Matrix::zeros(width, examples.targets.columns));
    layers
}

/// Applies the ramp in place, and gives its slopes.
#[multiversion(targets("x86_64+avx2"))]
fn bend(values: &mut [f32]) -> Vec<f32> {
    let mut slopes = vec![0.0; values.len()];
    for (value, slope) in values.iter_mut().zip(&mut slopes) {
        let shrink = 1.0 / (*value * *value + BEND).sqrt();
        let half = 0.5 * *value * shrink;
        *slope = 0.5 + half + half * BEND * shrink * shrink;
        *value *= 0.5 + half;
    }
    slopes
}

/// Of half the squared error, by back-propagation. Values have a column for each run of the batch.
fn gradients(layers: &[Matrix], examples: &Examples, batch: &[usize]) -> Vec<Matrix> {
    let (mut values, mut slopes) = (vec![examples.inputs.select(batch).transposed()], Vec::new());
    for (depth, layer) in layers[..HIDDEN_LAYERS].iter().enumerate() {
        let mut next = layer.cross(&values[depth]);
        let (mut slope, constant) = (bend(&mut next.cells), next.cells.len() - batch.len());
        next.cells[constant..].fill(1.0);
        slope[constant..].fill(0.0);
        values.push(next);
        slopes.push(slope);
    }
    let outputs = values[HIDDEN_LAYERS].cross(&layers[HIDDEN_LAYERS]);
    let mut blame = blame_outputs(outputs, examples, batch).transposed();
    let mut gradients = Vec::new();
    for (layer, inputs) in layers.iter().zip(&values).rev() {
        gradients.push(inputs.transposed().cross(&blame.transposed()));
        if let Some(slopes) = slopes.pop() {
            blame = layer.transposed().cross(&blame);
            blame.cells.iter_mut().zip(slopes).for_each(|(cell, slope)| *cell *= slope);
        }
    }
    gradients.reverse();
    gradients
}

/// The derivative of the loss by each output, with a row for each run.
fn blame_outputs(mut errors: Matrix, examples: &Examples, batch: &[usize]) -> Matrix {
    let scale = |matrix: &mut Matrix| {
        for row in matrix.cells.chunks_exact_mut(matrix.columns) {
            row.iter_mut().zip(&examples.sizes).for_each(|(cell, size)| *cell *= size);
        }
    };
    scale(&mut errors);
    let targets = examples.targets.select(batch).cells;
    errors.cells.iter_mut().zip(targets).for_each(|(cell, target)| *cell -= target);
    if let Some(Emphasis { basis: [basis, transposed], weights }) = &examples.emphasis {
        let mut series = errors.transposed().cross(basis);
        let weights = weights.select(batch).cells;
        series.cells.iter_mut().zip(weights).for_each(|(cell, weight)| *cell *= weight);
        let weighted = series.transposed().cross(transposed).cells;
        errors
            .cells
            .iter_mut()
            .zip(weighted)
            .for_each(|(cell, new)| *cell = PLAIN_SHARE * *cell + new);
    }
    scale(&mut errors);
    errors
}

/// Drops the padding, and folds the targets' sizes into the last layer.
fn finished(layers: &[Matrix], examples: &Examples) -> Network {
    let layer = |(depth, matrix): (usize, &Matrix)| {
        let inputs = if depth == 0 { examples.input_count } else { matrix.rows - 1 };
        let row = |row: usize| match depth {
            HIDDEN_LAYERS => {
                matrix.row(row).iter().zip(&examples.sizes).map(|(a, b)| a * b).collect()
            }
            _ => matrix.row(row)[..matrix.columns - 1].to_vec(),
        };
        Layer { weights: (0..inputs).map(row).collect(), biases: row(matrix.rows - 1) }
    };
    Network { layers: layers.iter().enumerate().map(layer).collect() }
}
