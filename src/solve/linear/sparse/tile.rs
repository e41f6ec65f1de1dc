//! The values at sixteen consecutive sites, which are computed with as one.
//!
//! Those sites are a slice. A vector has a tile for each slice of one slot, then those of the next.

use crate::solve::array::CACHE_LINE;
use crate::solve::threads;
use multiversion::multiversion;
use std::ops::{Deref, DerefMut, Range};

pub(crate) const LANES: usize = 16;
pub(crate) type Tile = [f64; LANES];
pub(super) const ZERO: Tile = [0.0; LANES];

/// Tiles that start on a cache line.
#[derive(Default)]
pub(crate) struct Tiles {
    numbers: Vec<f64>,
    start: usize,
}

impl Tiles {
    pub fn zeros(count: usize) -> Tiles {
        let spare = CACHE_LINE / size_of::<f64>() - 1;
        let numbers = vec![0.0; count * LANES + spare];
        Tiles { start: numbers.as_ptr().align_offset(CACHE_LINE).min(spare), numbers }
    }
}

impl Deref for Tiles {
    type Target = [Tile];

    #[inline(always)]
    fn deref(&self) -> &[Tile] {
        self.numbers[self.start..].as_chunks().0
    }
}

impl DerefMut for Tiles {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Tile] {
        self.numbers[self.start..].as_chunks_mut().0
    }
}

/// A tile with a value for each lane. Unlike `from_fn`, it does not depend on a closure being inlined.
macro_rules! lanes {
    (|$lane:ident| $value:expr) => {{
        let mut tile = $crate::solve::linear::sparse::tile::ZERO;
        for ($lane, to) in tile.iter_mut().enumerate() {
            *to = $value;
        }
        tile
    }};
}
pub(super) use lanes;

/// Adds `sign` times the product of `a` and `b`, site by site.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(super) fn add_products(to: &mut [Tile], sign: f64, a: &[Tile], b: &[Tile]) {
    let factors = a.as_flattened().iter().zip(b.as_flattened());
    for (to, (a, b)) in to.as_flattened_mut().iter_mut().zip(factors) {
        *to = (sign * a).mul_add(*b, *to);
    }
}

/// Sets each site to `sign` times the product of `a` and `b` there.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(super) fn set_products(to: &mut [Tile], sign: f64, a: &[Tile], b: &[Tile]) {
    let factors = a.as_flattened().iter().zip(b.as_flattened());
    to.as_flattened_mut().iter_mut().zip(factors).for_each(|(to, (a, b))| *to = sign * a * b);
}

/// Sets each site to `a` + `factor` · `b`. Without `a`, only the product is left.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(super) fn set_sums(to: &mut [Tile], a: Option<&[Tile]>, factor: f64, b: &[Tile]) {
    let pairs = to.as_flattened_mut().iter_mut().zip(b.as_flattened());
    match a {
        Some(a) => {
            pairs.zip(a.as_flattened()).for_each(|((to, b), a)| *to = factor.mul_add(*b, *a))
        }
        None => pairs.for_each(|(to, b)| *to = factor * b),
    }
}

#[inline(always)]
pub(super) fn add_multiple(to: &mut [Tile], factor: f64, from: &[Tile]) {
    let (to, from) = (to.as_flattened_mut().as_chunks_mut().0, from.as_flattened().as_chunks().0);
    crate::solve::array::add_multiple(to, factor, from);
}

/// Some consecutive slices, and their part of each of several rows.
pub(super) type Share<'a> = (Range<usize>, Vec<&'a mut [Tile]>);

/// Cuts each row into `parts`. `start` says where a slice begins in a row.
pub(super) fn shares<'a>(
    rows: impl Iterator<Item = &'a mut [Tile]>,
    [slices, parts]: [usize; 2],
    start: impl Fn(usize) -> usize,
) -> Vec<Share<'a>> {
    let range = |part| (part * slices / parts..(part + 1) * slices / parts, Vec::with_capacity(32));
    let mut shares: Vec<Share> = (0..parts).map(range).collect();
    for mut row in rows {
        for (range, pieces) in &mut shares {
            let length = start(range.end) - start(range.start);
            pieces.push(row.split_off_mut(..length).unwrap_or_default());
        }
    }
    shares
}

/// Shares out the slices of some vectors among threads. `work` has its part of each slot of each.
pub(super) fn for_slices<const N: usize>(
    vectors: [&mut [Tile]; N],
    [slices, parts]: [usize; 2],
    work: impl Fn(Range<usize>, [&mut [&mut [Tile]]; N]) + Sync,
) {
    let width = vectors[0].len() / slices;
    let rows = vectors.into_iter().flat_map(|vector| vector.chunks_exact_mut(slices));
    let shares = shares(rows, [slices, parts], |slice| slice);
    threads::for_each(shares.into_iter(), |(range, mut rows)| {
        let mut rest = &mut rows[..];
        work(range, [(); N].map(|()| rest.split_off_mut(..width).unwrap_or_default()));
    });
}
