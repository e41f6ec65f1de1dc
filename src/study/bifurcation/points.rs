//! Finds the special points within a step.
//!
//! They are found by counting the rates that grow, and not from the sign of a determinant. So a
//! neutral saddle is no point, and two rates that cross together are one.

use num_complex::Complex64;

use super::curve::{Curve, Place, Sample};
use super::diagram::Kind;
use super::problem::{Detail, Problem, Waves, between, grows, moved};
use crate::stability::{Band, Verdict};

/// Points are told apart at this distance. Much nearer a branch point, the tangent is noise.
pub(super) const APART: f64 = 1e-4;
/// A cut is made this share past where a rate is expected to cross, so that it is bracketed.
const OVERSHOOT: f64 = 0.02;
/// Deeper than this, a bracket is simply halved.
const MAX_AIMED_CUTS: usize = 8;
/// A rate that gets this much larger as its bracket narrows changes sign through infinity.
const POLE: f64 = 10.0;

#[derive(Clone, Debug)]
pub(super) struct Special {
    pub kind: Kind,
    pub place: Place,
    pub k: f64,
    pub frequency: f64,
    /// Whether nothing grows on one side of it.
    pub borders_stability: bool,
}

/// Some points that lie together, and the sample just before them.
pub(super) type Cluster = (Sample, Vec<Special>);

/// The bands of growing waves, but for those that are the reach of a uniform rate.
fn own_bands(sample: &Sample) -> impl Iterator<Item = &Band> {
    let is_stable = sample.rates.growing() == 0;
    sample.waves.bands().iter().filter(move |band| is_stable || band.ends[0] > 0.0)
}

/// A band of `after` at whose wavenumbers nothing grew `before`.
fn newborn(before: &Sample, after: &Sample) -> Option<Band> {
    let Waves::Known(old) = &before.waves else { return None };
    let overlap = |a: &Band, b: &Band| a.ends[0] <= b.ends[1] && b.ends[0] <= a.ends[1];
    let is_new = |band: &&Band| !old.bands.iter().any(|other| overlap(band, other));
    own_bands(after).find(is_new).copied()
}

fn turns(a: &Sample, b: &Sample) -> bool {
    a.slope * b.slope < 0.0
}

fn differ(a: &Sample, b: &Sample) -> bool {
    let is_upright = a.slope == 0.0 && b.slope == 0.0;
    !is_upright
        && (turns(a, b)
            || a.rates.growing() != b.rates.growing()
            || newborn(a, b).or(newborn(b, a)).is_some())
}

fn growing(sample: &Sample, oscillates: bool) -> usize {
    sample.rates.of_kind(oscillates).filter(|rate| grows(rate)).count()
}

/// The real or complex rate that crosses the imaginary axis between two samples, at each.
fn crossing_rate(a: &Sample, b: &Sample, oscillates: bool) -> Option<[Complex64; 2]> {
    let [in_a, in_b] = [a, b].map(|sample| growing(sample, oscillates));
    if in_a == in_b || a.rates.growing() == b.rates.growing() {
        return None;
    }
    let [below, above] = if in_a < in_b { [a, b] } else { [b, a] };
    let grown = above.rates.of_kind(oscillates).filter(|rate| grows(rate));
    let after = *grown.min_by(|a, b| a.re.total_cmp(&b.re))?;
    let damped = below.rates.of_kind(oscillates).filter(|rate| !grows(rate));
    let before = *damped.min_by(|a, b| (*a - after).norm().total_cmp(&(*b - after).norm()))?;
    let is_in_view = after.re - before.re < above.rates.reach;
    is_in_view.then_some(if in_a < in_b { [before, after] } else { [after, before] })
}

/// Where the straight line between two values is zero.
fn zero_share(a: f64, b: f64) -> f64 {
    Some(a / (a - b)).filter(|share| share.is_finite()).map_or(0.5, |share| share.clamp(0.0, 1.0))
}

impl<P: Problem> Curve<P> {
    fn gap(&self, a: &Sample, b: &Sample) -> f64 {
        self.scales(&a.place.point).distance(&a.place.point, &b.place.point)
    }

    /// The points between two samples, in order. `None` if no curve joins the two.
    pub fn points_between(&self, a: &Sample, b: &Sample, depth: usize) -> Option<Vec<Cluster>> {
        if !differ(a, b) {
            return Some(Vec::new());
        }
        let gap = self.gap(a, b);
        if gap < APART {
            return Some(vec![(a.clone(), self.classify(a, b))]);
        }
        let rate = [false, true].into_iter().find_map(|kind| crossing_rate(a, b, kind));
        let expected = match rate {
            _ if turns(a, b) => Some(zero_share(a.slope, b.slope)),
            rate => rate.map(|[a, b]| zero_share(a.re, b.re)),
        };
        let push = OVERSHOOT.max(0.4 * APART / gap);
        let share = match expected.filter(|_| depth < MAX_AIMED_CUTS) {
            Some(share) => share + push.copysign(0.5 - share),
            None => 0.5,
        };
        let middle = self.sample(self.within(&a.place.point, &b.place.point, share)?)?;
        let mut clusters = self.points_between(a, &middle, depth + 1)?;
        clusters.extend(self.points_between(&middle, b, depth + 1)?);
        Some(clusters)
    }

    /// Halves a bracket as far as the problem asks, or as rounding allows. `is_past` says whether
    /// the change lies between the first two samples that it is given.
    fn narrowed(
        &self,
        ends: [&Sample; 2],
        needs_waves: bool,
        is_past: impl Fn(&Sample, &Sample) -> bool,
    ) -> [Sample; 2] {
        let mut ends = ends.map(Sample::clone);
        while self.gap(&ends[0], &ends[1]) > P::PRECISION {
            let place = self.within(&ends[0].place.point, &ends[1].place.point, 0.5);
            let middle = place.and_then(|place| match needs_waves {
                true => self.sample(place),
                false => self.sample_without_waves(place),
            });
            let Some(middle) = middle else { break };
            let (side, before) =
                (usize::from(is_past(&ends[0], &middle)), self.gap(&ends[0], &ends[1]));
            if self.gap(&middle, &ends[1 - side]) > 0.9 * before {
                break;
            }
            ends[side] = middle;
        }
        ends
    }

    /// The points between two samples that are all but together.
    fn classify(&self, a: &Sample, b: &Sample) -> Vec<Special> {
        let unstable = Some(Verdict::Unstable);
        let special = |kind, [from, to]: [&Sample; 2], share: f64, frequency: f64| {
            let point = between(&from.place.point, &to.place.point, share);
            let place = Place { point, tangent: moved(&b.place.point, -1.0, &a.place.point) };
            let borders_stability = a.verdict() != unstable || b.verdict() != unstable;
            Special { kind, place, k: 0.0, frequency, borders_stability }
        };
        let mut found = Vec::new();
        let has_real_crossing = a.rates.growing() % 2 != b.rates.growing() % 2;
        // A steady field can fold with no rate at all.
        let has_slow_rate = a.rates.of_kind(false).any(|rate| rate.re.abs() < a.rates.reach);
        if turns(a, b) && (has_real_crossing || !has_slow_rate) {
            let [from, to] = self.narrowed([a, b], false, turns);
            found.push(special(Kind::Fold, [&from, &to], zero_share(from.slope, to.slope), 0.0));
        } else if turns(a, b) {
            // The curved branch of a pitchfork turns, and no rate crosses.
            found.push(special(Kind::Branch, [a, b], zero_share(a.slope, b.slope), 0.0));
        }
        for oscillates in [false, true].into_iter().filter(|&kind| kind || !turns(a, b)) {
            let Some(rough) = crossing_rate(a, b, oscillates) else { continue };
            let is_past = |a: &Sample, b: &Sample| growing(a, oscillates) != growing(b, oscillates);
            let [from, to] = self.narrowed([a, b], false, is_past);
            let Some([before, after]) = crossing_rate(&from, &to, oscillates) else { continue };
            if (before - after).norm() < POLE * (rough[0] - rough[1]).norm() {
                let share = zero_share(before.re, after.re);
                let kind = if oscillates { Kind::Hopf } else { Kind::Branch };
                let frequency = before.im + share * (after.im - before.im);
                found.push(special(kind, [&from, &to], share, frequency));
            }
        }
        for [old, new] in [[a, b], [b, a]] {
            let Some(unscanned) = newborn(old, new) else { continue };
            let [from, to] = self.narrowed([old, new], true, |a, b| newborn(a, b).is_some());
            let scanned = |after: &Sample| {
                let waves = self.problem.waves(&after.place.point, Detail::Everything);
                newborn(old, &Sample { waves, ..after.clone() })
            };
            let rough = scanned(new).unwrap_or(unscanned);
            let band = scanned(&to).unwrap_or(rough);
            let kind = if band.frequency > 0.0 { Kind::Wave } else { Kind::Turing };
            let (k, frequency) = match band.ends {
                [0.0, f64::INFINITY] => (f64::NAN, band.frequency),
                [0.0, _] => (0.0, limit(rough.frequency, band.frequency)),
                [_, f64::INFINITY] => (f64::INFINITY, limit(rough.frequency, band.frequency)),
                [low, high] => (low.midpoint(high), band.frequency),
            };
            found.push(Special { k, ..special(kind, [&from, &to], 0.5, frequency) });
        }
        let scales = self.scales(&a.place.point);
        let along = |special: &Special| scales.distance(&a.place.point, &special.place.point);
        found.sort_by(|first, second| along(first).total_cmp(&along(second)));
        found
    }
}

/// What a frequency tends to, from its values `far` from an onset and `near` it.
fn limit(far: f64, near: f64) -> f64 {
    match near / far {
        ..0.5 => 0.0,
        2.0.. => f64::INFINITY,
        _ => near,
    }
}
