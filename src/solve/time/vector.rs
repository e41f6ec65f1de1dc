//! The integrator's passes over whole state vectors, in the widest vectors that the processor has.
//!
//! A pass works on blocks of eight numbers. The slots repeat every `width` blocks, so a value for
//! each slot is kept as a tile of that many blocks, and so are the maxima that a pass gathers.

use crate::compile::Pair;
use crate::solve::array::RECORDS_PER_TILE;
use multiversion::multiversion;
use std::array::from_fn;

pub(crate) const LANES: usize = 2 * RECORDS_PER_TILE;
pub(crate) type Block = [f64; LANES];
/// Maxima stay in registers along a strip of this many tiles, taken slot by slot.
const TILES_PER_STRIP: usize = 8;
/// Longer vectors outgrow the cache, and are read in order so that the processor can fetch ahead.
const CACHED_BLOCKS: usize = 1024;

#[inline(always)]
pub(crate) fn blocks(vector: &[Pair]) -> &[Block] {
    vector.as_flattened().as_chunks().0
}

#[inline(always)]
pub(crate) fn blocks_mut(vector: &mut [Pair]) -> &mut [Block] {
    vector.as_flattened_mut().as_chunks_mut().0
}

/// Called in a loop over blocks, keeps the compiler from vectorizing across them. It would gather
/// one lane of eight blocks, which is several times slower than taking each block as one vector.
#[inline(always)]
pub(crate) fn keep_blocks_whole() {
    std::hint::black_box(());
}

/// One instruction, which `f64::max` is not.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A value for each slot.
pub(crate) struct Tile(Vec<Block>);

impl Tile {
    pub fn new(values: &[f64]) -> Tile {
        let mut tile = Tile(vec![[0.0; LANES]; values.len()]);
        tile.set(values);
        tile
    }

    pub fn set(&mut self, values: &[f64]) {
        let pairs = self.0.as_flattened_mut().as_chunks_mut().0.iter_mut();
        pairs.zip(values.iter().cycle()).for_each(|(pair, &value)| *pair = [value; 2]);
    }
}

/// The largest value, for each slot, of each of `N` quantities.
pub(crate) struct Maxima<const N: usize> {
    running: Vec<[Block; N]>,
    pub by_slot: Vec<[f64; N]>,
}

impl<const N: usize> Maxima<N> {
    pub fn new(width: usize) -> Self {
        Maxima { running: vec![[[0.0; LANES]; N]; width], by_slot: vec![[0.0; N]; width] }
    }

    /// Gathers `measure(block, block within its tile)` over `count` blocks.
    #[inline(always)]
    fn gather(&mut self, count: usize, mut measure: impl FnMut(usize, usize) -> [Block; N]) {
        let width = self.running.len();
        self.running.as_flattened_mut().as_flattened_mut().fill(f64::NEG_INFINITY);
        let strip = if count <= CACHED_BLOCKS { TILES_PER_STRIP * width } else { width };
        for start in (0..count).step_by(strip) {
            let end = count.min(start + strip);
            for (offset, running) in self.running.iter_mut().enumerate() {
                let (mut most, mut index) = (*running, start + offset);
                while index < end {
                    let new = measure(index, offset);
                    most = from_fn(|q| from_fn(|lane| larger(new[q][lane], most[q][lane])));
                    index += width;
                }
                *running = most;
            }
        }
        self.by_slot.as_flattened_mut().fill(f64::NEG_INFINITY);
        let mut slot = 0;
        for running in &self.running {
            for pair in 0..RECORDS_PER_TILE {
                for (most, block) in self.by_slot[slot].iter_mut().zip(running) {
                    *most = larger(*most, larger(block[2 * pair], block[2 * pair + 1]));
                }
                slot = if slot + 1 == width { 0 } else { slot + 1 };
            }
        }
    }
}

/// Copies `from`, raising it to `floor` where it is lower.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(crate) fn copy_above(to: &mut [Pair], from: &[Pair], floor: &Tile) {
    for ((to, &from), &floor) in
        blocks_mut(to).iter_mut().zip(blocks(from)).zip(floor.0.iter().cycle())
    {
        *to = from_fn(|lane| larger(floor[lane], from[lane]));
    }
}

/// The implicit equation of one step: mass · (y − base)/γ = rates(y).
pub(crate) struct Implicit<'a> {
    pub mass: &'a [Pair],
    /// Only so many records at the start have masses of their own.
    pub irregular: usize,
    pub base: &'a [Pair],
    pub gamma: f64,
}

/// Turns `rates` into the residual of `equation`. Gathers, for each slot, how strongly values below
/// `small` are pushed up, how strongly zeros are drained, and how strongly the step pushes them down.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(crate) fn residual(
    rates: &mut [Pair],
    state: &[Pair],
    equation: &Implicit,
    small: &Tile,
    maxima: &mut Maxima<3>,
) {
    let (rates, state) = (blocks_mut(rates), blocks(state));
    let (mass, base, per_gamma) =
        (blocks(equation.mass), blocks(equation.base), 1.0 / equation.gamma);
    let regular = equation.irregular.div_ceil(RECORDS_PER_TILE) * small.0.len();
    maxima.gather(
        state.len(),
        #[inline(always)]
        |index, offset| {
            // The first regular tile stands for the rest, which saves reading them.
            let mass = mass[index.min(regular + offset)];
            let (y, f, base, small) = (state[index], rates[index], base[index], small.0[offset]);
            let r: Block =
                from_fn(|lane| mass[lane] * per_gamma * (y[lane] - base[lane]) - f[lane]);
            rates[index] = r;
            [
                from_fn(|lane| if y[lane] <= small[lane] { -r[lane] * mass[lane] } else { 0.0 }),
                from_fn(|lane| if y[lane] == 0.0 { -f[lane] } else { 0.0 }),
                from_fn(|lane| if y[lane] == 0.0 { r[lane] * mass[lane] } else { 0.0 }),
            ]
        },
    );
}

/// What [`correct`] gathers, by index.
pub(crate) const CHANGE: usize = 0;
pub(crate) const FROM_PREDICTED: usize = 1;
pub(crate) const FROM_PREVIOUS: usize = 2;
pub(crate) const HIGHEST: usize = 3;
pub(crate) const MINUS_LOWEST: usize = 4;

/// Adds Newton's `correction` to `state`, staying above `floor` by the share `kept` of each value.
/// Errors are weighed as in [`largest`].
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(crate) fn correct(
    state: &mut [Pair],
    correction: &[Pair],
    references: [&[Pair]; 2],
    tiles: [&Tile; 2],
    kept: f64,
    maxima: &mut Maxima<5>,
) {
    let (state, correction) = (blocks_mut(state), blocks(correction));
    let ([predicted, previous], [floor, discount]) = (references.map(blocks), tiles);
    maxima.gather(
        state.len(),
        #[inline(always)]
        |index, offset| {
            let (old, step, floor, discount) =
                (state[index], correction[index], floor.0[offset], discount.0[offset]);
            let (predicted, previous) = (predicted[index], previous[index]);
            let y: Block =
                from_fn(|lane| larger(floor[lane] + kept * old[lane], old[lane] + step[lane]));
            let weight: Block = from_fn(|lane| 1.0 / (1.0 + discount[lane] * y[lane].abs()));
            state[index] = y;
            [
                from_fn(|lane| (y[lane] - old[lane]).abs() * weight[lane]),
                from_fn(|lane| (y[lane] - predicted[lane]).abs() * weight[lane]),
                from_fn(|lane| (y[lane] - previous[lane]).abs()),
                y,
                from_fn(|lane| -y[lane]),
            ]
        },
    );
}

/// Gathers |error|/(1 + discount · |state|), which is how a relative tolerance is put point by point.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(crate) fn largest(errors: &[Pair], state: &[Pair], discount: &Tile, maxima: &mut Maxima<1>) {
    let (errors, state) = (blocks(errors), blocks(state));
    maxima.gather(
        state.len(),
        #[inline(always)]
        |index, offset| {
            let (error, y, discount) = (errors[index], state[index], discount.0[offset]);
            [from_fn(|lane| error[lane].abs() / (1.0 + discount[lane] * y[lane].abs()))]
        },
    );
}

/// Gathers the highest value and minus the lowest.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(crate) fn range(state: &[Pair], maxima: &mut Maxima<2>) {
    let state = blocks(state);
    maxima.gather(
        state.len(),
        #[inline(always)]
        |index, _| {
            let y = state[index];
            [y, from_fn(|lane| -y[lane])]
        },
    );
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(crate) fn is_finite(vector: &[Pair]) -> bool {
    vector.as_flattened().iter().fold(true, |all, value| all & (value.abs() < f64::INFINITY))
}
