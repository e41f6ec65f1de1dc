//! A scrambled Sobol sequence, any point of which can be had without those before it.

use sobol::Sobol;
use sobol::params::JoeKuoD6;

use crate::splitmix::mix;

/// The dimensions that Joe and Kuo's standard direction numbers cover.
pub(super) const MAX_DIMENSIONS: usize = 1000;
/// Enough for four thousand million distinct points.
const BITS: u32 = u32::BITS;

pub(crate) struct Sequence {
    /// For each dimension, a direction number per bit of the index.
    directions: Vec<Vec<u32>>,
    seed: u64,
}

impl Sequence {
    pub fn new(dimensions: usize, seed: u64) -> Sequence {
        let numbers = JoeKuoD6::standard();
        let directions = Sobol::<u32>::init_direction_vals(dimensions, BITS as usize, &numbers);
        Sequence { directions, seed }
    }

    /// One coordinate of a point, strictly between 0 and 1.
    ///
    /// Owen's scrambling flips each binary digit by a coin that depends on the digits before it.
    /// That keeps the points evenly spread, and makes a mean over them unbiased.
    pub fn coordinate(&self, index: usize, dimension: usize) -> f64 {
        let digits = u64::from(self.unscrambled(index, dimension));
        let key = mix(mix(self.seed) ^ dimension as u64);
        // The leading 1 tells apart prefixes that differ only in length.
        let coin = |bit: u32| mix(key ^ ((digits | 1 << BITS) >> (bit + 1))) & 1;
        let scrambled = (0..BITS).fold(digits, |value, bit| value ^ (coin(bit) << bit));
        (scrambled as f64 + 0.5) / (1u64 << BITS) as f64
    }

    fn unscrambled(&self, index: usize, dimension: usize) -> u32 {
        let directions = self.directions[dimension].iter().enumerate();
        directions.filter(|(bit, _)| index >> bit & 1 == 1).fold(0, |sum, (_, next)| sum ^ next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_millionth_point_is_scipys() {
        // `scipy.stats.qmc.Sobol(40, scramble=False, bits=32)`, which counts in Gray code.
        let (sequence, index) = (Sequence::new(40, 0), 999_999 ^ (999_999 >> 1));
        let digits = [0, 1, 2, 9, 39].map(|dimension| sequence.unscrambled(index, dimension));
        assert_eq!(digits, [80154624, 3856265216, 1576505344, 3407900672, 418099200]);
    }

    #[test]
    fn a_million_scrambled_points_fall_one_in_each_square() {
        let (sequence, side) = (Sequence::new(2, 7), 1024);
        let mut taken = vec![false; side * side];
        for index in 0..side * side {
            let [x, y] = [0, 1].map(|at| (sequence.coordinate(index, at) * side as f64) as usize);
            assert!(!std::mem::replace(&mut taken[x * side + y], true), "point {index}");
        }
    }
}
