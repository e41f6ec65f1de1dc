//! The arithmetic of one front, which is a small dense matrix.

use crate::solve::array::keep_blocks_whole;
use multiversion::multiversion;

/// Rows are swept this many at a time, and are padded to a multiple of it.
pub(super) const PANEL: usize = 8;
type Pack = [f64; PANEL];
/// Stored columns are cut into strips of this many rows, and padded to a multiple of the second.
const STRIP: usize = 16;
pub(super) const GRAIN: usize = 4;

/// The inverse of a matrix with a heavy diagonal dies away from it, and products of smaller numbers
/// than this would be denormal, which some processors take a hundred times as long over.
const TINY: f64 = 1e-150;

#[inline(always)]
fn flushed(mut pack: Pack, factor: f64) -> Pack {
    for value in &mut pack {
        let product = *value * factor;
        *value = if product.abs() < TINY { 0.0 } else { product };
    }
    pack
}

#[inline(always)]
fn add_multiple<T: Number, const N: usize>(sum: &mut [f64; N], values: &[T; N], factor: f64) {
    for (sum, &value) in sum.iter_mut().zip(values) {
        *sum = factor.mul_add(value.into(), *sum);
    }
}

/// Sweeps up to eight rows among themselves. Their pivots are in the pack `own` of each.
#[inline(always)]
fn sweep_panel(panel: &mut [[Pack; PANEL]], own: usize, count: usize) {
    for pivot in 0..count.min(PANEL) {
        let mut factors = [0.0; PANEL];
        for (row, factor) in factors.iter_mut().enumerate() {
            *factor = -std::mem::replace(&mut panel[own][row][pivot], f64::from(row == pivot));
        }
        let inverse = -1.0 / std::mem::take(&mut factors[pivot]);
        for packs in panel.iter_mut() {
            let top = flushed(packs[pivot], inverse);
            for (pack, &factor) in packs.iter_mut().zip(&factors) {
                add_multiple(pack, &top, factor);
            }
            packs[pivot] = top;
            keep_blocks_whole();
        }
    }
}

/// Sweeps [A B; C D] to [A⁻¹ A⁻¹B; −CA⁻¹ D − CA⁻¹B], where A has the first `pivots` unknowns.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(super) fn sweep(matrix: &mut [f64], stride: usize, pivots: usize) {
    let (matrix, stride) = (matrix.as_chunks_mut::<PANEL>().0, stride / PANEL);
    let mut panel = vec![[[0.0; PANEL]; PANEL]; stride];
    for (own, first) in (0..pivots).step_by(PANEL).enumerate() {
        let count = PANEL.min(pivots - first);
        for (index, row) in matrix[first * stride..].chunks_exact(stride).take(count).enumerate() {
            panel.iter_mut().zip(row).for_each(|(to, from)| to[index] = *from);
        }
        panel.iter_mut().for_each(|packs| packs[count..].fill([0.0; PANEL]));
        sweep_panel(&mut panel, own, count);
        let (mut swept, mut kept) = ([0u64; PANEL], [u64::MAX; PANEL]);
        swept[..count].swap_with_slice(&mut kept[..count]);
        for (index, row) in matrix.chunks_exact_mut(stride).enumerate() {
            if (first..first + count).contains(&index) {
                row.iter_mut().zip(&panel).for_each(|(to, from)| *to = from[index - first]);
                continue;
            }
            let (mut factors, mut any) = (flushed(row[own], -1.0), 0);
            for (lane, (factor, value)) in factors.iter_mut().zip(&mut row[own]).enumerate() {
                *factor = f64::from_bits(factor.to_bits() & swept[lane]);
                *value = f64::from_bits(value.to_bits() & kept[lane]);
                any |= factor.to_bits();
            }
            if any == 0 {
                continue;
            }
            for (pack, tops) in row.iter_mut().zip(&panel) {
                let mut sum = *pack;
                for (top, &factor) in tops.iter().zip(&factors) {
                    add_multiple(&mut sum, top, factor);
                }
                *pack = sum;
                keep_blocks_whole();
            }
        }
    }
}

/// What factors are stored as. They are computed and used in double precision either way.
pub(super) trait Number: Copy + Default + Into<f64> + Send {
    fn nearest(value: f64) -> Self;
}

impl Number for f64 {
    #[inline(always)]
    fn nearest(value: f64) -> f64 {
        value
    }
}

impl Number for f32 {
    #[inline(always)]
    fn nearest(value: f64) -> f32 {
        (if value.abs() < f32::MIN_POSITIVE.into() { 0.0 } else { value }) as f32
    }
}

/// Stores columns in the order in which they are read. Their height is a multiple of [`GRAIN`].
/// They lie `stride` apart in `columns`, and each row is multiplied by its weight.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(super) fn store<T: Number>(columns: &[f64], stride: usize, weights: &[f64], stored: &mut [T]) {
    let mut stored = stored.as_chunks_mut::<GRAIN>().0.iter_mut();
    for (strip, weights) in weights.chunks(STRIP).enumerate() {
        for column in columns.chunks_exact(stride) {
            let values = column[strip * STRIP..].as_chunks::<GRAIN>().0;
            let grains = weights.as_chunks::<GRAIN>().0.iter().zip(values);
            for ((weights, values), to) in grains.zip(&mut stored) {
                let (weights, values, mut grain) = (*weights, *values, [T::default(); GRAIN]);
                for lane in 0..GRAIN {
                    grain[lane] = T::nearest(weights[lane] * values[lane]);
                }
                *to = grain;
                keep_blocks_whole();
            }
        }
    }
}

#[inline(always)]
fn set_strip<T: Number, const N: usize>(strip: &[T], x: &[f64], sums: &mut [f64]) {
    let (columns, mut even, mut odd) = (strip.as_chunks::<N>().0, [0.0; N], [0.0; N]);
    let ((twos, last), (factors, last_factor)) = (columns.as_chunks::<2>(), x.as_chunks::<2>());
    for (two, factors) in twos.iter().zip(factors) {
        add_multiple(&mut even, &two[0], factors[0]);
        add_multiple(&mut odd, &two[1], factors[1]);
        keep_blocks_whole();
    }
    if let ([column], [factor]) = (last, last_factor) {
        add_multiple(&mut even, column, *factor);
    }
    for (lane, sum) in sums[..N].iter_mut().enumerate() {
        *sum = even[lane] + odd[lane];
    }
}

/// Sets `sums` to the product of stored columns with `x`.
#[inline(always)]
pub(super) fn set_product<T: Number>(stored: &[T], x: &[f64], sums: &mut [f64]) {
    let mut rest = stored;
    for sums in sums.chunks_mut(STRIP) {
        let strip = rest.split_off(..sums.len() * x.len()).unwrap_or_default();
        match sums.len() / GRAIN {
            1 => set_strip::<T, GRAIN>(strip, x, sums),
            2 => set_strip::<T, { 2 * GRAIN }>(strip, x, sums),
            3 => set_strip::<T, { 3 * GRAIN }>(strip, x, sums),
            _ => set_strip::<T, STRIP>(strip, x, sums),
        }
    }
}
