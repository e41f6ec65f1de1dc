//! Finds points of a curve of solutions, by Newton's method within a plane across it.

use super::problem::{Detail, Problem, Rates, Scales, Waves, between, moved, value_of};
use crate::stability::Verdict;
use crate::study::sweep::Range;

/// The share of the range that counts as a large change in the parameter.
const RANGE_SHARE: f64 = 0.08;
/// In a range that reaches 0, values below this share of it are not told apart by their size.
const NEAR_ZERO: f64 = 1e-3;
/// Enough for a Jacobian that is only roughly right, as long as the corrections keep shrinking.
const MAX_ITERATIONS: usize = 30;
const CONTRACTION: f64 = 0.7;
/// After a correction this small, the next would be at the level of rounding.
const CONVERGED: f64 = 1e-9;
/// Corrections below this that stop shrinking are rounding.
const NOISE: f64 = 1e-7;
/// Within a step, the curve stays this near its chord, for the chord's length.
pub(super) const BOW: f64 = 0.2;
/// Two solutions this close are one.
pub(super) const SAME: f64 = 1e-6;
/// A smaller slope has no sign: the branch is upright.
const UPRIGHT: f64 = 1e-9;
/// Below this slope even the last correction may change its sign, as beside a pitchfork.
const STEEP: f64 = 1e-3;

/// A solution, with the direction in which the curve is being followed.
#[derive(Clone, Debug)]
pub(super) struct Place {
    pub point: Vec<f64>,
    pub tangent: Vec<f64>,
}

/// A place and its stability.
#[derive(Clone, Debug)]
pub(super) struct Sample {
    pub place: Place,
    /// The parameter's share of the tangent, or 0 if that is lost in rounding.
    pub slope: f64,
    pub rates: Rates,
    pub waves: Waves,
}

impl Sample {
    pub fn verdict(&self) -> Option<Verdict> {
        if self.slope == 0.0 && matches!(self.waves, Waves::AmongRates) {
            // Along an upright branch one rate is 0, and rounding gives it either sign.
            let mut others = self.rates.clone();
            others.all.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
            others.all.pop();
            return Some(others.verdict().max(Verdict::Neutral));
        }
        match (self.rates.verdict(), &self.waves) {
            (own, Waves::Known(dispersion)) => Some(own.max(dispersion.verdict)),
            (own, Waves::AmongRates) | (own @ Verdict::Unstable, _) => Some(own),
            _ => None,
        }
    }

    pub fn reversed(&self) -> Sample {
        let mut other = Sample { slope: -self.slope, ..self.clone() };
        other.place.tangent.iter_mut().for_each(|part| *part = -*part);
        other
    }
}

pub(super) struct Curve<P> {
    pub problem: P,
    pub range: Range,
}

impl<P: Problem> Curve<P> {
    /// The least and the greatest value of the parameter.
    pub fn bounds(&self) -> [f64; 2] {
        let [a, b] = self.range.ends;
        [a.min(b), a.max(b)]
    }

    pub fn scales(&self, point: &[f64]) -> Scales {
        let ([low, high], size) = (self.bounds(), value_of(point).abs());
        let mut scales = self.problem.scales(point);
        scales.push(match self.range.logarithmic {
            true => size * (RANGE_SHARE * (high / low).ln()).min(1.0),
            false if low > 0.0 || high < 0.0 => size.min(RANGE_SHARE * (high - low)),
            false => size.clamp(NEAR_ZERO * (high - low), RANGE_SHARE * (high - low)),
        });
        Scales(scales)
    }

    /// The solution in the plane through `guess` that is perpendicular to `direction`.
    pub fn correct(
        &self,
        mut guess: Vec<f64>,
        direction: &[f64],
        scales: &Scales,
    ) -> Option<Place> {
        let (normal, mut last) = (scales.normal(direction), f64::INFINITY);
        let is_parameter_fixed = direction.iter().rev().skip(1).all(|&part| part == 0.0);
        for _ in 0..MAX_ITERATIONS {
            let [mut correction, tangent] = self.problem.newton(&guess, &normal, scales)?;
            if is_parameter_fixed {
                correction[guess.len() - 1] = 0.0;
            }
            let size = scales.length(&correction);
            let has_stalled = size > CONTRACTION * last;
            if !(size + scales.length(&tangent)).is_finite() || has_stalled && size > NOISE {
                return None;
            }
            guess = moved(&guess, 1.0, &correction);
            if size < CONVERGED || has_stalled {
                let is_steep = scales.slope(&tangent).abs() < STEEP;
                let fresh = is_steep.then(|| self.problem.newton(&guess, &normal, scales));
                let fresh = fresh.flatten().filter(|[_, fresh]| scales.length(fresh).is_finite());
                let tangent = fresh.map_or(tangent, |[_, fresh]| fresh);
                let is_steady = self.problem.is_steady(&guess, scales);
                return is_steady.then_some(Place { point: guess, tangent });
            }
            last = size;
        }
        None
    }

    /// The solution near `guess` that has the same value of the parameter. That rises along its tangent.
    pub fn settle(&self, guess: Vec<f64>) -> Option<Place> {
        let (scales, mut along) = (self.scales(&guess), vec![0.0; guess.len()]);
        along[guess.len() - 1] = 1.0;
        self.correct(guess, &along, &scales)
    }

    /// The solution a share of the way between two that are a step apart.
    pub fn within(&self, a: &[f64], b: &[f64], share: f64) -> Option<Place> {
        let (scales, guess, chord) = (self.scales(a), between(a, b, share), moved(b, -1.0, a));
        let place = self.correct(guess.clone(), &chord, &scales)?;
        let reach = BOW * scales.length(&chord) + NOISE;
        (scales.distance(&place.point, &guess) <= reach).then_some(place)
    }

    pub fn sample(&self, place: Place) -> Option<Sample> {
        let mut sample = self.sample_without_waves(place)?;
        let detail = if sample.rates.growing() > 0 { Detail::Nothing } else { Detail::Verdict };
        sample.waves = self.problem.waves(&sample.place.point, detail);
        Some(sample)
    }

    pub fn sample_without_waves(&self, place: Place) -> Option<Sample> {
        let slope = self.scales(&place.point).slope(&place.tangent);
        let slope = if slope.abs() < UPRIGHT { 0.0 } else { slope };
        Some(Sample {
            slope,
            rates: self.problem.rates(&place.point)?,
            waves: Waves::Unknown,
            place,
        })
    }

    /// Whether a solution lies on the curve between two others that are a step apart.
    pub fn passes(&self, [a, b]: [&[f64]; 2], point: &[f64], scales: &Scales) -> bool {
        let [start, end, value] = [a, b, point].map(value_of);
        if (value - start).abs().min((value - end).abs())
            > (end - start).abs() + value_of(&scales.0)
        {
            return false;
        }
        let chord = moved(b, -1.0, a);
        let length = scales.length(&chord);
        let share = (scales.dot(&moved(point, -1.0, a), &chord) / length / length).clamp(0.0, 1.0);
        let guess = between(a, b, share);
        let gap = scales.distance(&guess, point);
        let is_same = |place: Place| scales.distance(&place.point, point) < SAME;
        gap < SAME
            || gap < BOW * length.min(1.0)
                && self.correct(guess, &chord, scales).is_some_and(is_same)
    }
}
