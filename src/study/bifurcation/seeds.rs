//! The equilibria at a number of values across the range, from which branches are followed.

use crate::model::Model;
use crate::numbers::rounded;
use crate::stability::{Effort, Equilibria};
use crate::study::sweep::Range;

/// The values times the fields is kept near this, within the limits that follow.
const WORK: usize = 96;
const VALUES: [usize; 2] = [12, 32];
/// In all, the search has the starts of `morph equilibria` times this over the fields, and at least those.
const SEARCHES: f64 = 6.0;
/// Each value is this far through its share of the range, so that none is a round number, at which
/// a model is most likely to be degenerate.
const OFFSET: f64 = 0.4142;
/// A plain range is also tried at each tenfold fall towards 0, for at most this many.
const DECADES: i32 = 12;
/// A value that is tried later keeps this many digits, and this share of a search's starts, over the fields.
const NEAR_DIGITS: usize = 11;
const NEAR_SHARE: f64 = 0.75;

pub(super) struct Seed {
    /// The state, and then the parameter.
    pub point: Vec<f64>,
    /// The index of the file's equilibrium that it is.
    pub named: Option<usize>,
    /// How many fields could have other values.
    pub free: usize,
    pub is_at_end: bool,
}

fn values(range: Range, count: usize) -> Vec<f64> {
    let mut values: Vec<f64> =
        (0..count).map(|i| range.at((i as f64 + OFFSET) / count as f64)).collect();
    let [near, far] = if range.ends[0].abs() < range.ends[1].abs() {
        range.ends
    } else {
        [range.ends[1], range.ends[0]]
    };
    if !range.logarithmic {
        let decades = if near * far > 0.0 { DECADES } else { 2 };
        let falling = (1..=decades).map(|decade| far * OFFSET / count as f64 / 10_f64.powi(decade));
        values.extend(falling.filter(|value| near * far <= 0.0 || value.abs() > near.abs()));
    }
    // Short decimals keep the exact arithmetic quick.
    let narrowness = (far / (far - near)).abs().log10().max(0.0) as usize;
    let shortened = |value: f64| rounded(value, 5 + narrowness).parse().unwrap_or(value);
    values.into_iter().map(shortened).chain(range.ends).collect()
}

pub(super) struct Seeder<'a> {
    model: &'a Model,
    varied: usize,
    range: Range,
    /// Whether exact algebra has given the equilibria at every value so far.
    pub is_exact: bool,
    tried: u64,
}

impl<'a> Seeder<'a> {
    pub fn new(model: &'a Model, varied: usize, range: Range) -> Self {
        Seeder { model, varied, range, is_exact: true, tried: 0 }
    }

    /// A search, if one is needed, has this `share` of the usual starts.
    fn at(&mut self, value: f64, share: f64) -> Vec<Seed> {
        self.tried += 1;
        let Ok(parameters) = self.model.parameter_values(&[(self.varied, value)]) else {
            return Vec::new();
        };
        let effort = Effort { is_exact: self.is_exact, share, seed: self.tried };
        let found = Equilibria::with(self.model, &parameters, effort);
        self.is_exact = found.was_solved;
        let seeds = found.list.into_iter().map(|steady| Seed {
            point: steady.state.into_iter().chain([value]).collect(),
            named: steady.named,
            free: steady.free.len(),
            is_at_end: self.range.ends.contains(&value),
        });
        seeds.collect()
    }

    /// Those at a value where there is a sign of a branch that no seed lay on.
    pub fn near(&mut self, value: f64) -> Vec<Seed> {
        self.at(
            rounded(value, NEAR_DIGITS).parse().unwrap_or(value),
            NEAR_SHARE / self.model.fields.len() as f64,
        )
    }

    /// The file's own come first, and then those with the most zeros. `None` if it was interrupted.
    pub fn across_range(&mut self, progress: &mut dyn FnMut(f64) -> bool) -> Option<Vec<Seed>> {
        let fields = self.model.fields.len();
        let values = values(self.range, (WORK / fields).clamp(VALUES[0], VALUES[1]));
        let share = (SEARCHES / fields as f64).max(1.0) / values.len() as f64;
        let mut seeds = Vec::new();
        for (index, &value) in values.iter().enumerate() {
            progress(index as f64 / values.len() as f64).then_some(())?;
            seeds.extend(self.at(value, share));
        }
        let filled =
            |seed: &Seed| seed.point.iter().rev().skip(1).filter(|&&value| value != 0.0).count();
        seeds.sort_by_key(|seed| (seed.is_at_end, seed.named.unwrap_or(usize::MAX), filled(seed)));
        Some(seeds)
    }
}
