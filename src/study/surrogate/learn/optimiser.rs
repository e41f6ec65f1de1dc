//! Steps for one layer's weights, by SOAP: Adam in the eigenvectors of Shampoo's preconditioner.
//!
//! A small network that must fit closely is badly conditioned, and plain Adam crawls on it.

use super::matrix::Matrix;

/// The share of its past that each running mean keeps in a step.
const MOMENTUM_MEMORY: f32 = 0.95;
const SQUARES_MEMORY: f32 = 0.99;
/// The eigenvectors move slowly, so they get one power iteration in this many steps.
const STEPS_PER_TURN: usize = 20;
/// Added to a covariance of trace 1, so that round-off cannot make its rows dependent.
const JITTER: f32 = 1e-6;
/// Gradients below this are round-off. Their squares would be subnormal, which is slow.
const LEAST_GRADIENT: f32 = 1e-12;

/// The covariance of the gradient's rows or of its columns.
struct Side {
    covariance: Matrix,
    /// Its eigenvectors as columns, and as rows.
    axes: Matrix,
    inverse: Matrix,
}

impl Side {
    fn new(size: usize) -> Side {
        let axes = Matrix::identity(size);
        Side { covariance: Matrix::zeros(size, size), inverse: axes.clone(), axes }
    }

    fn observe(&mut self, gradient: &Matrix) {
        for (mean, new) in self.covariance.cells.iter_mut().zip(gradient.cross(gradient).cells) {
            *mean = SQUARES_MEMORY * *mean + new;
        }
    }

    fn turn(&mut self) {
        let mut scaled = self.covariance.clone();
        let diagonal = scaled.columns + 1;
        let trace: f32 = scaled.cells.iter().step_by(diagonal).sum();
        let shrink = 1.0 / trace.max(LEAST_GRADIENT * LEAST_GRADIENT);
        scaled.cells.iter_mut().for_each(|cell| *cell *= shrink);
        scaled.cells.iter_mut().step_by(diagonal).for_each(|cell| *cell += JITTER);
        self.inverse = self.axes.cross(&scaled);
        self.inverse.orthonormalize();
        self.axes = self.inverse.transposed();
    }
}

pub(super) struct Optimiser {
    sides: [Side; 2],
    /// Running means of the gradient and of its square, along the eigenvectors.
    momentum: Matrix,
    squares: Matrix,
    /// The weight that the zeros at the start still have in `squares`.
    unfilled: f32,
    steps: usize,
}

impl Optimiser {
    pub fn new(&Matrix { rows, columns, .. }: &Matrix) -> Optimiser {
        let (sides, zeros) = ([rows, columns].map(Side::new), Matrix::zeros(rows, columns));
        Optimiser { sides, momentum: zeros.clone(), squares: zeros, unfilled: 1.0, steps: 0 }
    }

    fn along_axes(&self, matrix: &Matrix) -> Matrix {
        matrix.cross(&self.sides[0].axes).cross(&self.sides[1].axes)
    }

    fn along_weights(&self, matrix: &Matrix) -> Matrix {
        matrix.cross(&self.sides[0].inverse).cross(&self.sides[1].inverse)
    }

    /// The direction in which the loss rises. Its entries are about 1 where the gradient is steady.
    pub fn direction(&mut self, gradient: &Matrix) -> Matrix {
        if self.steps < STEPS_PER_TURN || self.steps.is_multiple_of(2) {
            self.sides[0].observe(&gradient.transposed());
            self.sides[1].observe(gradient);
        }
        if self.steps < STEPS_PER_TURN || self.steps.is_multiple_of(STEPS_PER_TURN) {
            let momentum = self.along_weights(&self.momentum);
            self.sides.iter_mut().for_each(Side::turn);
            self.momentum = self.along_axes(&momentum);
        }
        self.steps += 1;
        self.unfilled = (self.unfilled * SQUARES_MEMORY).max(f32::EPSILON);
        let (mut direction, filled) = (self.along_axes(gradient), (1.0 - self.unfilled).sqrt());
        let means = self.momentum.cells.iter_mut().zip(&mut self.squares.cells);
        for (cell, (mean, square)) in direction.cells.iter_mut().zip(means) {
            let size = cell.abs() + LEAST_GRADIENT;
            *mean += (1.0 - MOMENTUM_MEMORY) * (*cell - *mean);
            *square += (1.0 - SQUARES_MEMORY) * (size * size - *square);
            *cell = (filled * *mean / square.sqrt()).clamp(-1.0, 1.0);
        }
        self.along_weights(&direction)
    }
}
