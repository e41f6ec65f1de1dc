//! The table of backward differences, and the passes that predict from it and bring it up to date.
//!
//! Row j is ∇ʲy at the latest step, so the first row is the solution. Each pass is compiled for each
//! number of rows, so that it reads the table once, with its weights in registers.

use super::bdf::{self, MAX_ORDER, Weights};
use crate::compile::Pair;
use crate::diagnostic::Result;
use crate::solve::array::{Array, Block, LANES, blocks, blocks_mut, keep_blocks_whole};
use crate::solve::threads;
use multiversion::multiversion;
use std::array::from_fn;

const ROWS: usize = MAX_ORDER + 3;

/// The same stretch of each row.
type Run<'a> = [&'a mut [Block]; ROWS];

pub(crate) struct History {
    /// After those of the order in use come the next difference, and what that was a step before.
    pub rows: Vec<Array>,
    jobs: usize,
}

/// Calls a pass with the number of rows of an order as its constant.
macro_rules! at_order {
    ($order:expr, $pass:ident $arguments:tt) => {
        match $order {
            1 => $pass::<2> $arguments,
            2 => $pass::<3> $arguments,
            3 => $pass::<4> $arguments,
            4 => $pass::<5> $arguments,
            _ => $pass::<{ MAX_ORDER + 1 }> $arguments,
        }
    };
}

impl History {
    pub fn new(state: Array, jobs: usize) -> Result<History> {
        let length = state.len();
        let rest = (1..ROWS).map(|_| Array::zeros(length));
        Ok(History { rows: std::iter::once(Ok(state)).chain(rest).collect::<Result<_>>()?, jobs })
    }

    /// The solution so many steps after the latest.
    pub fn interpolate(&self, order: usize, steps: f64, state: &mut [Pair]) {
        let weights = bdf::interpolation_weights(steps);
        threads::for_each(threads::runs(blocks_mut(state), 1, self.jobs), |(start, state)| {
            at_order!(order, combine((&self.rows, start), &weights, state));
        });
    }

    /// The solution one step on, and the base of that step's implicit equation.
    pub fn predict(&self, order: usize, predicted: &mut [Pair], base: &mut [Pair]) {
        let (weights, [predicted, base]) = (
            bdf::base_weights(order),
            [predicted, base].map(|v| threads::runs(blocks_mut(v), 1, self.jobs)),
        );
        threads::for_each(predicted.zip(base), |((start, predicted), (_, base))| {
            at_order!(order, predict((&self.rows, start), &weights, predicted, base));
        });
    }

    /// Changes the spacing by `ratio`.
    pub fn rescale(&mut self, order: usize, ratio: f64) {
        let weights = bdf::rescaling_weights(ratio);
        threads::for_each(self.runs(), |mut rows| at_order!(order, rescale(&mut rows, &weights)));
    }

    /// The table, cut into a run for each thread.
    fn runs(&mut self) -> impl Iterator<Item = Run<'_>> {
        let rows: &mut [Array; ROWS] = self.rows.first_chunk_mut().expect("the table is whole");
        let mut rest = rows.each_mut().map(|row| blocks_mut(row));
        let length = rest[0].len().div_ceil(self.jobs);
        std::iter::from_fn(move || {
            let length = Some(length.min(rest[0].len())).filter(|&length| length > 0)?;
            Some(rest.each_mut().map(|row| row.split_off_mut(..length).unwrap_or_default()))
        })
    }

    /// Moves on to `state`, the solution where `predicted` was expected, and predicts the next step.
    pub fn advance(
        &mut self,
        order: usize,
        state: &[Pair],
        predicted: &mut [Pair],
        base: &mut [Pair],
    ) {
        self.rows.swap(order + 1, order + 2);
        let weights = bdf::base_weights(order);
        let [predicted, base] =
            [predicted, base].map(|v| threads::runs(blocks_mut(v), 1, self.jobs));
        threads::for_each(
            self.runs().zip(predicted.zip(base)),
            |(mut rows, ((start, predicted), (_, base)))| {
                let state = &blocks(state)[start..][..base.len()];
                at_order!(order, advance(&mut rows, &weights, state, predicted, base));
            },
        );
    }
}

/// The first rows from a block on, each cut to the same length so that one bounds check serves for all.
#[inline(always)]
fn first<const N: usize>((rows, start): (&[Array], usize), count: usize) -> [&[Block]; N] {
    from_fn(|row| &blocks(&rows[row])[start..][..count])
}

#[inline(always)]
fn first_mut<'a, const N: usize>(
    rows: &'a mut [&mut [Block]],
    count: usize,
) -> [&'a mut [Block]; N] {
    let rows: &mut [_; N] = rows.first_chunk_mut().expect("the table has every order");
    rows.each_mut().map(|row| &mut row[..count])
}

/// Σ weights[j] · terms[j], from the smallest term.
#[inline(always)]
fn weighted(terms: &[Block], weights: &[f64]) -> Block {
    let mut total = [0.0; LANES];
    for row in (0..terms.len()).rev() {
        total = from_fn(|lane| total[lane] + weights[row] * terms[row][lane]);
    }
    total
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn combine<const N: usize>(rows: (&[Array], usize), weights: &Weights, sum: &mut [Block]) {
    let rows = first::<N>(rows, sum.len());
    for (index, sum) in sum.iter_mut().enumerate() {
        keep_blocks_whole();
        *sum = weighted(&from_fn::<_, N, _>(|row| rows[row][index]), weights);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn predict<const N: usize>(
    rows: (&[Array], usize),
    weights: &Weights,
    predicted: &mut [Block],
    base: &mut [Block],
) {
    let rows = first::<N>(rows, predicted.len());
    for (index, (predicted, base)) in predicted.iter_mut().zip(base).enumerate() {
        keep_blocks_whole();
        let terms: [Block; N] = from_fn(|row| rows[row][index]);
        (*predicted, *base) = (weighted(&terms, &[1.0; N]), weighted(&terms, weights));
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn rescale<const N: usize>(rows: &mut Run, weights: &[Weights; MAX_ORDER + 1]) {
    let count = rows[0].len();
    let mut rows = first_mut::<N>(rows, count);
    for index in 0..count {
        keep_blocks_whole();
        let terms: [Block; N] = from_fn(|row| rows[row][index]);
        for (row, values) in rows.iter_mut().enumerate().skip(1) {
            values[index] = weighted(&terms[1..], &weights[row][1..]);
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn advance<const N: usize>(
    rows: &mut Run,
    weights: &Weights,
    state: &[Block],
    predicted: &mut [Block],
    base: &mut [Block],
) {
    let (count, (lower, higher)) = (state.len(), rows.split_at_mut(N));
    let (rows, [next]) = (first_mut::<N>(lower, count), first_mut(higher, count));
    let (predicted, base) = (&mut predicted[..count], &mut base[..count]);
    for (index, &state) in state.iter().enumerate() {
        keep_blocks_whole();
        let mut carried: Block = from_fn(|lane| state[lane] - predicted[index][lane]);
        next[index] = carried;
        let (mut sum, mut weighted) = ([0.0; LANES], [0.0; LANES]);
        for row in (0..N).rev() {
            let old = rows[row][index];
            carried = if row == 0 { state } else { from_fn(|lane| carried[lane] + old[lane]) };
            rows[row][index] = carried;
            sum = from_fn(|lane| sum[lane] + carried[lane]);
            weighted = from_fn(|lane| weighted[lane] + weights[row] * carried[lane]);
        }
        (predicted[index], base[index]) = (sum, weighted);
    }
}
