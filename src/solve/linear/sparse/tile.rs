//! Eight numbers that are computed with as one.

pub(crate) const LANES: usize = 8;

/// An array with a value for each lane. Unlike `from_fn`, it does not depend on a closure being inlined.
macro_rules! lanes {
    (|$lane:ident| $value:expr) => {
        lanes!($lane, $value, 0 1 2 3 4 5 6 7)
    };
    ($lane:ident, $value:expr, $($index:literal)*) => {
        [$({
            let $lane: usize = $index;
            $value
        }),*]
    };
}
pub(super) use lanes;

/// It fills a cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Tile(pub [f64; LANES]);

impl Tile {
    pub const ZERO: Tile = Tile([0.0; LANES]);

    #[inline(always)]
    pub fn plus(self, other: Tile) -> Tile {
        Tile(lanes!(|lane| self.0[lane] + other.0[lane]))
    }

    #[inline(always)]
    pub fn times(self, other: Tile) -> Tile {
        Tile(lanes!(|lane| self.0[lane] * other.0[lane]))
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Tile {
        Tile(lanes!(|lane| self.0[lane] * factor))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

/// The number at an index of a row of tiles.
#[inline(always)]
pub(crate) fn at(tiles: &mut [Tile], index: usize) -> &mut f64 {
    &mut tiles[index / LANES].0[index % LANES]
}

/// Called in a loop over tiles, keeps the compiler from vectorizing across them. It would gather
/// one lane of eight tiles, which is several times slower than taking each as one vector.
#[inline(always)]
pub(crate) fn keep_whole() {
    std::hint::black_box(());
}
