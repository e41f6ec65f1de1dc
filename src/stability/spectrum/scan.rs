//! Searches all wavenumbers for the wave that grows fastest, or decays most slowly.

use num_complex::Complex64;

use super::waves::{Block, NoRates};
use crate::stability::Verdict;

/// The scan goes this factor beyond the block's own scales, and a limit is taken as far again.
const MARGIN: f64 = 1e3;
const POINTS_PER_DECADE: f64 = 12.0;
/// A scan's points times the cube of the rows is kept near this, but never below `MIN_POINTS`.
const WORK: f64 = 1e7;
const MIN_POINTS: f64 = 40.0;
const MAX_REFINED_PEAKS: usize = 4;
/// Golden sections, which leave 1e-8 of a step: a peak is flat to rounding within that.
const SECTIONS: usize = 40;
/// Beside a refined peak, the growth is at least this fraction of it.
const FLAT: f64 = 0.99;
/// Halvings, which leave 1e-9 of a step.
const BISECTIONS: usize = 30;
/// Over [`MARGIN`], a rate that changes by this factor is a power of k, and tends to 0 or infinity.
const TREND: f64 = 10.0;
/// A peak must stand this far above a limit, relative to it, to be more than that limit's error.
const PROMINENCE: f64 = 1e-9;

/// The largest real part of any rate, and its κ: 0 or infinity if it is a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Peak {
    pub kappa: f64,
    pub growth: f64,
    /// The size of the imaginary part there.
    pub frequency: f64,
}

impl Peak {
    const NONE: Peak = Peak { kappa: 0.0, growth: f64::NEG_INFINITY, frequency: 0.0 };

    /// The higher, or `self` if they are level.
    fn or_higher(self, other: Peak) -> Peak {
        let lead = if self.growth.is_finite() { PROMINENCE * self.growth.abs() } else { 0.0 };
        if other.growth > self.growth + lead { other } else { self }
    }

    /// The highest, and of level ones the longest wave.
    pub fn highest(peaks: impl IntoIterator<Item = Peak>) -> Peak {
        let mut peaks: Vec<Peak> = peaks.into_iter().collect();
        peaks.sort_by(|a, b| a.kappa.total_cmp(&b.kappa));
        peaks.into_iter().fold(Peak::NONE, Peak::or_higher)
    }
}

pub(crate) struct Scan {
    pub verdict: Verdict,
    pub fastest: Peak,
    /// The values of κ that were looked at, in order.
    pub kappas: Vec<f64>,
    /// The ranges of κ in which waves grow.
    pub growing: Vec<[f64; 2]>,
    /// The least and greatest κ at which the block's behaviour changes, if it ever does.
    pub scales: Option<[f64; 2]>,
}

pub(crate) fn widest(ranges: impl Iterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

impl Block {
    /// Values of κ at which two of the shortest feedback loops are equally quick.
    fn crossings(&self) -> Vec<f64> {
        // By twice the power of κ, the extremes of the logarithm of a loop's rate.
        let mut rates = [[f64::INFINITY, f64::NEG_INFINITY]; 5];
        let size = |i: usize, j: usize, order: usize| {
            let mass = self.rows[i].mass.value();
            (self.rows[i].entries[j][order].value() / if mass == 0.0 { 1.0 } else { mass })
                .abs()
                .ln()
        };
        for i in 0..self.rows.len() {
            for j in 0..=i {
                for (there, back) in (0..9).map(|orders| (orders / 3, orders % 3)) {
                    let (rate, [low, high]) =
                        ((size(i, j, there) + size(j, i, back)) / 2.0, &mut rates[there + back]);
                    if rate.is_finite() {
                        (*low, *high) = (low.min(rate), high.max(rate));
                    }
                }
            }
        }
        let mut crossings = Vec::new();
        for (steep, shallow) in
            (0..5).flat_map(|steep| (0..steep).map(move |shallow| (steep, shallow)))
        {
            let gaps = [rates[shallow][0] - rates[steep][1], rates[shallow][1] - rates[steep][0]];
            crossings.extend(gaps.map(|gap| (2.0 * gap / (steep - shallow) as f64).exp()));
        }
        crossings
    }

    /// The highest rate whose real part is not zero, since a zero would hide a peak just below it,
    /// and whether there is such a zero.
    fn leading(&self, kappa: f64) -> Result<(Peak, bool), NoRates> {
        Ok(Block::leading_among(&self.rough_rates(kappa)?, kappa))
    }

    /// The same from all the digits, without which a real rate seems to oscillate faintly.
    fn precisely(&self, kappa: f64) -> Result<(Peak, bool), NoRates> {
        Ok(Block::leading_among(&self.rates(kappa)?, kappa))
    }

    fn leading_among(rates: &[Complex64], kappa: f64) -> (Peak, bool) {
        let peak = |rate: &Complex64| Peak { kappa, growth: rate.re, frequency: rate.im.abs() };
        let highest =
            rates.iter().filter(|rate| rate.re != 0.0).max_by(|a, b| a.re.total_cmp(&b.re));
        (
            highest.map_or(Peak { kappa, ..Peak::NONE }, peak),
            rates.iter().any(|rate| rate.re == 0.0),
        )
    }

    fn refined(&self, [mut low, mut best, mut high]: [Peak; 3]) -> Result<Peak, NoRates> {
        let outer = low.growth.abs().max(high.growth.abs());
        let section = (3.0 - 5.0_f64.sqrt()) / 2.0;
        for _ in 0..SECTIONS {
            let is_above = high.kappa / best.kappa > best.kappa / low.kappa;
            let (far, near) = if is_above { (&mut high, &mut low) } else { (&mut low, &mut high) };
            let trial = self.leading(best.kappa * (far.kappa / best.kappa).powf(section))?.0;
            if trial.growth > best.growth {
                *near = std::mem::replace(&mut best, trial);
            } else {
                *far = trial;
            }
        }
        // Where a force balance is singular, a rate has a pole, which never flattens.
        let is_pole = best.growth > outer && low.growth.min(high.growth) < FLAT * best.growth;
        let has_balance = self.rows.iter().any(|row| row.mass.value() == 0.0);
        Ok(if is_pole && has_balance { Peak { growth: f64::INFINITY, ..best } } else { best })
    }

    /// The limit at κ = 0 or infinity, from the scan's last point on that side.
    fn limit(&self, last: Peak, kappa: f64) -> Result<Peak, NoRates> {
        let (far, has_zero) =
            self.precisely(if kappa == 0.0 { last.kappa / MARGIN } else { last.kappa * MARGIN })?;
        let trend = |far: f64, last: f64| match far.abs() {
            size if size * TREND < last.abs() => 0.0,
            size if size > TREND * last.abs() => far * f64::INFINITY,
            _ => far,
        };
        let growth =
            if last.growth.is_finite() { trend(far.growth, last.growth) } else { far.growth };
        let frequency =
            if far.frequency == 0.0 { 0.0 } else { trend(far.frequency, last.frequency) };
        Ok(Peak { kappa, growth: if has_zero { growth.max(0.0) } else { growth }, frequency })
    }

    /// The ranges in which waves grow, from points that are in order and include every peak.
    fn growing(&self, points: &[Peak]) -> Vec<[f64; 2]> {
        let grows = |point: &Peak| point.growth > 0.0;
        let mut edges = Vec::from_iter(points.first().filter(|first| grows(first)).map(|_| 0.0));
        for pair in points.windows(2).filter(|pair| grows(&pair[0]) != grows(&pair[1])) {
            let mut ends = [pair[0].kappa, pair[1].kappa];
            for _ in 0..BISECTIONS {
                let middle = ends[0].sqrt() * ends[1].sqrt();
                let is_growing = self.leading(middle).is_ok_and(|found| grows(&found.0));
                ends[usize::from(is_growing != grows(&pair[0]))] = middle;
            }
            edges.push(ends[0]);
        }
        edges.push(f64::INFINITY);
        edges.as_chunks().0.to_vec()
    }

    /// The edges of the growing bands are found only if `finds_bands`.
    pub fn scan(&self, finds_bands: bool) -> Result<Scan, NoRates> {
        let decision = self.decide(true).unwrap_or_default();
        let mut marks = [decision.landmarks.clone(), self.crossings()].concat();
        marks.extend(self.spacing.map(|h| 2.0 / h));
        marks.retain(|mark| mark.is_normal());
        let scales = widest(marks.iter().map(|&mark| [mark; 2]));
        let [low, high] = scales.unwrap_or([1.0; 2]);
        let (low, decades) = (low / MARGIN, (high / low * MARGIN * MARGIN).log10());
        let affordable = (WORK / self.rows.len().pow(3) as f64).max(MIN_POINTS);
        let steps = (decades * POINTS_PER_DECADE).min(affordable).ceil();
        let grid =
            (0..=steps as usize).map(|step| low * 10_f64.powf(decades * step as f64 / steps));
        let mut kappas: Vec<f64> =
            grid.chain(decision.landmarks.into_iter().filter(|mark| mark.is_normal())).collect();
        kappas.sort_by(f64::total_cmp);
        kappas.dedup_by(|later, kept| *later < *kept * (1.0 + PROMINENCE));

        // A force balance can be singular at one wavenumber, which is then passed over.
        let results: Vec<_> = kappas.iter().map(|&kappa| self.leading(kappa)).collect();
        let (points, zeros): (Vec<Peak>, Vec<bool>) = results.iter().flatten().copied().unzip();
        if let Some(&Err(fault)) =
            results.iter().find(|r| points.is_empty() || **r == Err(NoRates::Overflow))
        {
            return Err(fault);
        }
        let is_peak = |p: &&[Peak]| p[1].growth > p[0].growth && p[1].growth >= p[2].growth;
        let mut peaks: Vec<&[Peak]> = points.windows(3).filter(is_peak).collect();
        peaks.sort_by(|a, b| b[1].growth.total_cmp(&a[1].growth));
        let mut inner = points.clone();
        for peak in peaks.iter().take(MAX_REFINED_PEAKS) {
            inner.extend(self.refined([peak[0], peak[1], peak[2]]));
        }
        inner.sort_by(|a, b| a.kappa.total_cmp(&b.kappa));
        let growing = if finds_bands { self.growing(&inner) } else { Vec::new() };
        let inner =
            inner.into_iter().max_by(|a, b| a.growth.total_cmp(&b.growth)).unwrap_or(Peak::NONE);
        let frequency =
            self.precisely(inner.kappa).map_or(inner.frequency, |found| found.0.frequency);
        let inner = Peak { frequency, ..inner };
        let ends =
            [self.limit(points[0], 0.0)?, self.limit(points[points.len() - 1], f64::INFINITY)?];
        let fastest = Peak::highest(ends).or_higher(inner);
        let verdict = match decision.verdict {
            _ if fastest.growth > 0.0 => Verdict::Unstable,
            Some(verdict) => verdict,
            None if zeros.iter().all(|&has_zero| has_zero) => Verdict::Neutral,
            None => Verdict::Stable,
        };
        Ok(Scan { verdict, fastest, kappas, growing, scales })
    }
}
