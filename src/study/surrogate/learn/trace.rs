//! Trains one tracer, on a few cells each of a batch of runs.
//!
//! Most of the error is in few cells, so runs and cells are drawn more often the worse they were
//! last fitted. Each then counts for that much less: the loss is still the same, but
//! its gradient is far less noisy.

use super::cells::{Cells, REACH};
use super::descent::Examples;
use super::matrix::Matrix;
use super::random::{Draw, Random};
use super::stack::{Stack, pace};
use super::tracing::Tracer;

const PEAK_RATE: f32 = 0.01;
const DECAY: f32 = 0.002;
/// The share of the mean miss that is added to each, so that none goes unseen for long.
const RUN_FLOOR: f32 = 1.0;
const CELL_FLOOR: f32 = 0.3;
/// What a cell is taken to miss by until it is drawn.
const FIRST_MISS: f32 = 0.1;
/// The encoder's slopes are per half of the span of time, and so about as large as its shifts.
const SLOPE_UNIT: f32 = 1.0 / REACH as f32;
/// To a lenient tracer, errors above this share of the runs' spread count by their size, not its square.
const GROSS_ERROR: f32 = 0.05;

/// How large a tracer to train, and for how long. More runs can teach more.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The depth and width of the encoder and of the decoder.
    shapes: [[usize; 2]; 2],
    batch: usize,
    pub steps: usize,
    /// Whether it gives up on what it cannot follow. A few erratic runs then do not spoil the rest,
    /// but a narrow pulse may be missed altogether.
    pub is_lenient: bool,
}

impl Effort {
    pub fn for_runs(runs: usize) -> Effort {
        let (shapes, batch, steps) = match runs {
            0..128 => ([[3, 16], [4, 16]], 16, (16 * runs).max(800)),
            128..512 => ([[3, 32], [4, 32]], 32, 20 * runs),
            512..2048 => ([[4, 48], [5, 48]], 64, (25 * runs).min(20_000)),
            _ => ([[4, 64], [5, 48]], 128, (2 * runs).clamp(12_000, 30_000)),
        };
        Effort { shapes, batch, steps, is_lenient: false }
    }
}

/// How badly each cell was fitted when it was last drawn, with the sum of each run and of all.
struct Misses {
    cells: Vec<Vec<f32>>,
    runs: Vec<f32>,
    total: f64,
}

impl Misses {
    fn new(runs: usize, columns: usize) -> Misses {
        let each = FIRST_MISS * columns as f32;
        let (cells, total) = (vec![vec![FIRST_MISS; columns]; runs], f64::from(each) * runs as f64);
        Misses { cells, runs: vec![each; runs], total }
    }

    fn draw(&self, random: &mut Random, runs: &mut [Draw], columns: &mut [Draw]) {
        random.draw(&self.runs, self.total, RUN_FLOOR, runs);
        for (run, columns) in runs.iter().zip(columns.chunks_exact_mut(columns.len() / runs.len()))
        {
            random.draw(&self.cells[run.at], self.runs[run.at].into(), CELL_FLOOR, columns);
        }
    }

    /// Half of the old figure stays, since an error may pass through 0 by chance.
    fn note(&mut self, run: usize, column: usize, miss: f32) {
        let cell = &mut self.cells[run][column];
        let change = 0.5 * (miss - *cell);
        let sum = (self.runs[run] + change).max(0.0);
        *cell += change;
        self.total += f64::from(sum) - f64::from(self.runs[run]);
        self.runs[run] = sum;
    }
}

/// Learns from these runs. `go_on` is asked before each step. If it says no, there is no tracer.
pub(super) fn train(
    Examples { inputs, input_count, .. }: &Examples,
    cells: &Cells,
    taught: &[usize],
    Effort { shapes: [encoding, decoding], batch, steps, is_lenient }: Effort,
    seed: u64,
    go_on: &dyn Fn() -> bool,
) -> Option<Tracer> {
    // The decoder's constant unit is not steered.
    let (mut random, units) = (Random::new(seed), decoding[1] - 1);
    // Among erratic runs, what is hard is how the parameters act, and not the course in time.
    let cells_per_run = if is_lenient { 4 } else { 8 };
    let points = batch * cells_per_run;
    let mut encoder = Stack::new(batch, [*input_count, 2 * units], encoding, &mut random);
    encoder.scatter_outputs(&mut random);
    let mut decoder = Stack::new(points, [cells.moment_length, 1], decoding, &mut random);
    let mut misses = Misses::new(taught.len(), cells.targets[0].len());
    let [mut runs, mut columns] =
        [batch, points].map(|count| vec![Draw { at: 0, odds: 1.0 }; count]);
    for step in 0..steps {
        go_on().then_some(())?;
        misses.draw(&mut random, &mut runs, &mut columns);
        for (place, run) in runs.iter().enumerate() {
            encoder.inputs_mut(place).copy_from_slice(inputs.row(taught[run.at]));
        }
        for (point, column) in columns.iter().enumerate() {
            decoder.inputs_mut(point).copy_from_slice(cells.moments.row(column.at));
        }
        let time = |column: &Draw| SLOPE_UNIT * cells.moments.row(column.at)[0];
        let times: Vec<f32> = columns.iter().map(time).collect();
        let codes = encoder.forward(&|_| ());
        let outputs = decoder.forward(&|sums| steer(sums, codes, &times));
        for (point, column) in columns.iter().enumerate() {
            let (draw, output) = (runs[point / cells_per_run], &mut outputs.row_mut(point)[0]);
            let run = taught[draw.at];
            let error = *output - cells.targets[run][column.at];
            let excess = if is_lenient { error / GROSS_ERROR } else { 0.0 };
            let blame = cells.weights[run][column.at] * error / (1.0 + excess * excess).sqrt();
            misses.note(draw.at, column.at, blame.abs());
            *output = blame / (draw.odds * column.odds);
        }
        let rate = PEAK_RATE * pace(step, steps);
        blame_codes(codes, decoder.descend(rate, DECAY), &times);
        encoder.descend(rate, DECAY);
    }
    Some(Tracer {
        encoder: encoder.finished(&|at| if at < units { 1.0 } else { SLOPE_UNIT }),
        decoder: decoder.finished(&|_| cells.unit),
    })
}

/// Adds each run's shifts, and its slopes times the time, to the sums at each of its points.
fn steer(sums: &mut Matrix, codes: &Matrix, times: &[f32]) {
    let (units, cells_per_run) = (sums.columns - 1, sums.rows / codes.rows);
    for (point, time) in times.iter().enumerate() {
        let (shifts, slopes) = codes.row(point / cells_per_run)[..2 * units].split_at(units);
        for ((sum, shift), slope) in sums.row_mut(point).iter_mut().zip(shifts).zip(slopes) {
            *sum += shift + time * slope;
        }
    }
}

/// The reverse of [`steer`]: overwrites the codes with the loss's derivatives by them.
fn blame_codes(codes: &mut Matrix, blame: &Matrix, times: &[f32]) {
    let (units, cells_per_run) = (blame.columns - 1, blame.rows / codes.rows);
    codes.cells.fill(0.0);
    for (point, time) in times.iter().enumerate() {
        let (shifts, slopes) =
            codes.row_mut(point / cells_per_run)[..2 * units].split_at_mut(units);
        for ((blame, shift), slope) in blame.row(point).iter().zip(shifts).zip(slopes) {
            *shift += blame;
            *slope += time * blame;
        }
    }
}
