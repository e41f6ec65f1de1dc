//! The integrator's passes over whole state vectors, in the widest vectors that the processor has.
//!
//! A pass works on blocks of eight numbers. The slots repeat every `width` blocks, so a value for
//! each slot is kept as a tile of that many blocks, and so are the maxima that a pass gathers.

use crate::compile::Pair;
use crate::solve::array::{
    Block, LANES, RECORDS_PER_TILE, blocks, blocks_mut, keep_blocks_whole, larger,
};
use crate::solve::threads;
use multiversion::multiversion;
use std::array::from_fn;

/// Maxima stay in registers along a strip of this many tiles, taken slot by slot.
const TILES_PER_STRIP: usize = 16;
/// Longer vectors outgrow the cache, and are read in order so that the processor can fetch ahead.
const CACHED_BLOCKS: usize = 1024;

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

/// Cuts a vector into runs of whole tiles for `jobs` threads, each with its start.
pub(crate) fn runs(
    vector: &mut [Pair],
    width: usize,
    jobs: usize,
) -> impl Iterator<Item = (usize, &mut [Pair])> {
    let tile = RECORDS_PER_TILE * width;
    threads::runs(vector, tile, jobs).map(move |(first, run)| (first * tile, run))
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

    /// Gathers over the [`runs`] of a vector, on threads. `pass` is told where one starts.
    pub fn share(
        &mut self,
        vector: &mut [Pair],
        jobs: usize,
        pass: impl Fn(usize, &mut [Pair], &mut Self) + Sync,
    ) {
        if jobs == 1 {
            return pass(0, vector, self);
        }
        let width = self.running.len();
        let mut runs: Vec<_> =
            runs(vector, width, jobs).map(|run| (run, Maxima::new(width))).collect();
        threads::for_each(runs.iter_mut(), |((start, run), maxima)| pass(*start, run, maxima));
        for (index, most) in self.by_slot.as_flattened_mut().iter_mut().enumerate() {
            let found = runs.iter().map(|run| run.1.by_slot.as_flattened()[index]);
            *most = found.fold(f64::NEG_INFINITY, |most, new| larger(new, most));
        }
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
    pub width: usize,
    pub mass: &'a [Pair],
    /// Only so many records at the start have masses of their own.
    pub irregular: usize,
    pub base: &'a [Pair],
    pub gamma: f64,
}

/// Turns `rates` into the residual of `equation`. With `watch`, gathers for each slot how strongly
/// values below its tile are pushed up, how strongly zeros are drained, and how strongly the step
/// pushes them down.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(crate) fn residual(
    rates: &mut [Pair],
    state: &[Pair],
    equation: &Implicit,
    watch: Option<(&Tile, &mut Maxima<3>)>,
) {
    let (state, width) = (blocks(&state[..rates.len()]), equation.width);
    let (rates, base) =
        (&mut blocks_mut(rates)[..state.len()], &blocks(equation.base)[..state.len()]);
    let (mass, per_gamma) = (blocks(equation.mass), 1.0 / equation.gamma);
    // The first regular tile stands for the rest, which saves reading them.
    let regular = equation.irregular.div_ceil(RECORDS_PER_TILE) * width;
    let Some((small, maxima)) = watch else {
        for (index, offset) in (0..state.len()).zip((0..width).cycle()) {
            keep_blocks_whole();
            let mass = mass[index.min(regular + offset)];
            let (y, f, base) = (state[index], rates[index], base[index]);
            rates[index] =
                from_fn(|lane| mass[lane] * per_gamma * (y[lane] - base[lane]) - f[lane]);
        }
        return;
    };
    maxima.gather(
        state.len(),
        #[inline(always)]
        |index, offset| {
            let mass = mass[index.min(regular + offset)];
            let (y, f, base, small) = (state[index], rates[index], base[index], small.0[offset]);
            let r: Block =
                from_fn(|lane| mass[lane] * per_gamma * (y[lane] - base[lane]) - f[lane]);
            rates[index] = r;
            [
                from_fn(|lane| if y[lane] <= small[lane] { -(r[lane] * mass[lane]) } else { 0.0 }),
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

/// 1/(1 + discount · |y|), which is how a relative tolerance is put point by point.
#[inline(always)]
fn weights(discount: Block, y: Block) -> Block {
    from_fn(|lane| 1.0 / (1.0 + discount[lane] * y[lane].abs()))
}

#[inline(always)]
fn progress(y: Block, [old, predicted, previous]: [Block; 3], weight: Block) -> [Block; 5] {
    [
        from_fn(|lane| (y[lane] - old[lane]).abs() * weight[lane]),
        from_fn(|lane| (y[lane] - predicted[lane]).abs() * weight[lane]),
        from_fn(|lane| (y[lane] - previous[lane]).abs()),
        y,
        from_fn(|lane| -y[lane]),
    ]
}

/// Adds Newton's `correction` to `state`, staying above `floor` by the share `kept` of each value.
/// Errors are weighed as in [`largest`].
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(crate) fn correct(
    state: &mut [Pair],
    correction: &[Pair],
    references: [&[Pair]; 2],
    (floor, kept): (&Tile, f64),
    discount: Option<&Tile>,
    maxima: &mut Maxima<5>,
) {
    let state = blocks_mut(state);
    let count = state.len();
    let [correction, predicted, previous] =
        [correction, references[0], references[1]].map(|vector| &blocks(vector)[..count]);
    if discount.is_none() && kept == 0.0 {
        return maxima.gather(
            count,
            #[inline(always)]
            |index, offset| {
                let (old, step, floor) = (state[index], correction[index], floor.0[offset]);
                state[index] = from_fn(|lane| larger(floor[lane], old[lane] + step[lane]));
                progress(state[index], [old, predicted[index], previous[index]], [1.0; LANES])
            },
        );
    }
    maxima.gather(
        count,
        #[inline(always)]
        |index, offset| {
            let (old, step, floor) = (state[index], correction[index], floor.0[offset]);
            let y = from_fn(|lane| larger(floor[lane] + kept * old[lane], old[lane] + step[lane]));
            state[index] = y;
            let weight = weights(discount.map_or([0.0; LANES], |d| d.0[offset]), y);
            progress(y, [old, predicted[index], previous[index]], weight)
        },
    );
}

/// Gathers the size of `errors`, less `others` if there are any, with a discount for that of `state`.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(crate) fn largest(
    (errors, others): (&[Pair], Option<&[Pair]>),
    state: &[Pair],
    discount: Option<&Tile>,
    maxima: &mut Maxima<1>,
) {
    let (errors, others, state) = (blocks(errors), others.map(blocks), blocks(state));
    maxima.gather(
        errors.len(),
        #[inline(always)]
        |index, offset| {
            let other = others.map_or([0.0; LANES], |others| others[index]);
            let size: Block = from_fn(|lane| (errors[index][lane] - other[lane]).abs());
            let Some(discount) = discount else { return [size] };
            let weight = weights(discount.0[offset], state[index]);
            [from_fn(|lane| size[lane] * weight[lane])]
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
    // A difference from itself has no bits set, unless it is NaN.
    #[allow(clippy::eq_op)]
    let bits = vector.as_flattened().iter().fold(0, |all, value| all | (value - value).to_bits());
    bits == 0
}
