//! The seeded choices of training.

use crate::splitmix::mix;

/// However well a thing is fitted, it is drawn as if it missed by this much.
const LEAST_MISS: f32 = 1e-9;

pub(super) struct Random(u64);

/// A drawn place, and how many times likelier it was than in an even draw.
#[derive(Clone, Copy)]
pub(super) struct Draw {
    pub at: usize,
    pub odds: f32,
}

impl Random {
    pub fn new(seed: u64) -> Random {
        Random(mix(seed))
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(1);
        mix(self.0)
    }

    /// Between −1 and 1.
    pub fn signed(&mut self) -> f32 {
        (self.next() >> 40) as f32 / (1 << 23) as f32 - 1.0
    }

    pub fn shuffled(&mut self, count: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..count).collect();
        (1..count).for_each(|last| order.swap(last, (self.next() % (last as u64 + 1)) as usize));
        order
    }

    /// Fills `draws` with places, as likely as their misses plus `floor` times the mean miss.
    /// The draws are evenly spaced in that measure, so they vary less than independent ones.
    pub fn draw(&mut self, misses: &[f32], total: f64, floor: f32, draws: &mut [Draw]) {
        let mean = (total / misses.len() as f64).max(0.0) as f32;
        let floor = floor * mean + LEAST_MISS;
        let gap = (mean + floor) * misses.len() as f32 / draws.len() as f32;
        let (mut at, mut ahead) = (0, gap * 0.5 * (1.0 + self.signed()));
        for draw in draws {
            while at + 1 < misses.len() && ahead >= misses[at] + floor {
                ahead -= misses[at] + floor;
                at += 1;
            }
            *draw = Draw { at, odds: (misses[at] + floor) / (mean + floor) };
            ahead += gap;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_divided_by_their_odds_count_every_place_alike() {
        let (mut random, misses) = (Random::new(0), [0.0, 8.0, 1.0, 0.0, 3.0]);
        let (mut draws, mut counts) = ([Draw { at: 0, odds: 0.0 }; 5], [0.0; 5]);
        for _ in 0..4000 {
            random.draw(&misses, 12.0, 0.5, &mut draws);
            draws.iter().for_each(|draw| counts[draw.at] += 1.0 / draw.odds / 4000.0);
        }
        assert!(counts.iter().all(|count| (count - 1.0).abs() < 0.1), "{counts:?}");
    }
}
