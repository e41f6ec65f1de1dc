//! Trains one network to give the amounts of a table's components, by stochastic descent.

use super::cells::Cells;
use super::matrix::{LANES, Matrix};
use super::network::Network;
use super::random::Random;
use super::stack::{Stack, pace};

const HIDDEN_LAYERS: usize = 3;
const PEAK_RATE: f32 = 0.01;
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
    /// The same table for a tracer, if it has too many components for this network to be a sure choice.
    pub cells: Option<Cells>,
}

/// Weighs the errors of the series itself, in place of those of its components.
pub(super) struct Emphasis {
    /// A row for each component, and its transpose.
    pub basis: [Matrix; 2],
    pub weights: Matrix,
}

/// How large a network to train, and for how long. More runs can teach more.
#[derive(Clone, Copy)]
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

    /// Just enough that the networks differ by what the runs leave in doubt, and not by what they
    /// have yet to learn.
    pub fn for_sketch(inputs: usize) -> Schedule {
        Schedule { width: 48, batch: 128, steps: (700 * inputs).min(5000) }
    }
}

/// Learns from these runs. `go_on` is asked before each step. If it says no, there is no network.
pub(super) fn train(
    examples: &Examples,
    taught: &[usize],
    Schedule { width, batch, steps }: Schedule,
    seed: u64,
    go_on: &dyn Fn() -> bool,
) -> Option<Network> {
    let (mut random, ends) = (Random::new(seed), [examples.input_count, examples.sizes.len()]);
    let mut stack = Stack::new(batch, ends, [HIDDEN_LAYERS, width], &mut random);
    let mut queue = Vec::new();
    for step in 0..steps {
        go_on().then_some(())?;
        while queue.len() < batch {
            queue.splice(0..0, random.shuffled(taught.len()).into_iter().map(|at| taught[at]));
        }
        let runs = queue.split_off(queue.len() - batch);
        for (place, &run) in runs.iter().enumerate() {
            stack.inputs_mut(place).copy_from_slice(examples.inputs.row(run));
        }
        blame_outputs(stack.forward(&|_| ()), examples, &runs);
        stack.descend(PEAK_RATE * pace(step, steps), DECAY);
    }
    Some(stack.finished(&|at| examples.sizes[at]))
}

/// Overwrites the outputs with the derivatives of half the squared error by them.
fn blame_outputs(errors: &mut Matrix, examples: &Examples, batch: &[usize]) {
    let scale = |matrix: &mut Matrix| {
        for row in matrix.cells.chunks_exact_mut(matrix.columns) {
            row.iter_mut().zip(&examples.sizes).for_each(|(cell, size)| *cell *= size);
        }
    };
    scale(errors);
    let targets = examples.targets.select(batch).cells;
    errors.cells.iter_mut().zip(targets).for_each(|(cell, target)| *cell -= target);
    if let Some(Emphasis { basis: [basis, transposed], weights }) = &examples.emphasis {
        let mut series = errors.transposed().cross(basis);
        series.scale_cells(&weights.select(batch).cells);
        let weighted = series.transposed().cross(transposed).cells;
        for (cell, new) in errors.cells.iter_mut().zip(weighted) {
            *cell = PLAIN_SHARE * *cell + new;
        }
    }
    scale(errors);
}
