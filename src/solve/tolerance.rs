//! How large an error each field may have in one step.
//!
//! A tolerance is relative to how much the field varies now, whatever it was or will be. So a seed
//! of 1e-20, or a ripple of 1e-9 on a steady value, is followed as it grows, and is not damped away
//! by long steps. The floors below keep that from asking the impossible.

use super::settings::DEFAULT_RTOL;
use super::vector::Tile;

/// A field that varies less than this share of its size is measured against this share.
const LEAST_VARIATION: f64 = 1e-3;
/// Even so, any variation is followed to this many times rtol, or its growth would be misjudged.
const MAX_LENIENCY: f64 = 100.0;
/// No leniency loosens a tolerance past this share.
const COARSEST: f64 = 1e-2;
/// A few hundred roundings, which is what sums over a history of differences can lose.
const ROUNDING: f64 = 5e-14;
/// A field whose range is within this many times its rounding counts as uniform.
const UNIFORM: f64 = 20.0;
/// A margin over the measured effect of rounding, which is one random sample.
const NOISE_MARGIN: f64 = 100.0;
/// Smaller values are not followed: their products underflow.
pub(super) const NEGLIGIBLE: f64 = 1e-140;
/// An error equal to a delay of rtol times this share of the run is acceptable. A field that starts
/// from zero, or ends at zero, as a power of time has no relative accuracy to be had at that moment.
const DELAY: f64 = 1e-5;
/// The shortest delay that the clock can resolve, as a share of the run.
const SHORTEST_DELAY: f64 = 1e-13;
/// A field that grows by this factor in one step is starting from nothing.
const ONSET: f64 = 10.0;
/// Errors add up over steps, so a value may be this many tolerances off and still be sound.
const ALLOWED_TOLERANCES: f64 = 10.0;

/// The lowest and highest value of a field.
pub(super) type Range = [f64; 2];

pub(super) fn size([low, high]: Range) -> f64 {
    high.max(-low)
}

#[derive(Clone)]
pub(super) struct Scale {
    pub start: Range,
    /// At the last accepted step.
    pub range: Range,
    pub peak: f64,
    /// How much rounding errors move the field in one step.
    pub noise: f64,
    /// The user's absolute tolerance, which replaces the automatic one.
    atol: Option<f64>,
}

pub(super) struct Tolerances {
    pub rtol: f64,
    delay: f64,
    pub scales: Vec<Scale>,
    /// For the step being tried, by slot.
    pub current: Vec<f64>,
    /// How far below zero each field may be by numerical error alone.
    pub allowances: Vec<f64>,
    /// rtol/atol for a field with an absolute tolerance, else 0: see `vector::largest`.
    pub discount: Tile,
}

impl Tolerances {
    /// `atol` and `ranges` are by slot, and `duration` is that of the run.
    pub fn new(
        rtol: f64,
        atol: &[Option<f64>],
        ranges: impl Iterator<Item = Range>,
        duration: f64,
    ) -> Self {
        let scale = |(range, &atol)| Scale { start: range, range, peak: 0.0, noise: 0.0, atol };
        let discount: Vec<f64> =
            atol.iter().map(|atol| atol.map_or(0.0, |atol| rtol / atol)).collect();
        let mut tolerances = Tolerances {
            rtol,
            delay: duration * (rtol * DELAY).max(SHORTEST_DELAY),
            scales: ranges.zip(atol).map(scale).collect(),
            current: vec![0.0; atol.len()],
            allowances: vec![0.0; atol.len()],
            discount: Tile::new(&discount),
        };
        (0..atol.len()).for_each(|slot| tolerances.accept(slot, tolerances.scales[slot].start));
        tolerances
    }

    /// Sets the tolerance of a step that would give the field this range, at this greatest speed.
    pub fn assess(&mut self, slot: usize, range: Range, speed: f64) {
        let scale = &self.scales[slot];
        let (old_size, new_size) = (size(scale.range), size(range));
        let size = old_size.max(new_size);
        let mut variation = (range[1] - range[0]).max(scale.range[1] - scale.range[0]);
        if variation <= UNIFORM * ROUNDING * size {
            variation = (range[0] - scale.start[0]).abs();
        }
        let variation = variation.min(size);
        let wanted = scale.atol.unwrap_or_else(|| {
            let relative = self.rtol * variation.max(LEAST_VARIATION * size);
            let coarsest = (MAX_LENIENCY * self.rtol).min(COARSEST.max(self.rtol));
            relative.min(coarsest * variation).max(ROUNDING * size)
        });
        // The cap stops a step from leaping over a singularity, where the speed is unbounded.
        let cap = if new_size > ONSET * old_size {
            f64::INFINITY
        } else {
            (COARSEST * size).max(self.rtol * scale.peak)
        };
        let delayed = (speed * self.delay).min(cap);
        self.current[slot] = wanted.max(delayed).max(NOISE_MARGIN * scale.noise).max(NEGLIGIBLE);
    }

    pub fn accept(&mut self, slot: usize, range: Range) {
        let scale = &mut self.scales[slot];
        (scale.range, scale.peak) = (range, scale.peak.max(size(range)));
        let tolerance = (self.rtol.max(DEFAULT_RTOL) * scale.peak).max(self.current[slot]);
        self.allowances[slot] = ALLOWED_TOLERANCES * tolerance.max(NEGLIGIBLE);
    }

    /// The largest of some errors against its tolerance, and its slot.
    pub fn worst(&self, errors: impl Iterator<Item = (usize, f64)>) -> (f64, usize) {
        let ratios = errors.map(|(slot, error)| (error / self.current[slot], slot));
        ratios.fold((0.0, 0), |worst, ratio| if ratio.0 > worst.0 { ratio } else { worst })
    }
}
