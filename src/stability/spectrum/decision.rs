//! Decides whether any wave grows at the present values, from the signs of polynomials in κ².
//!
//! Unlike a scan, this cannot step over a narrow band of growing waves.

use super::waves::Block;
use crate::stability::Verdict;
use crate::stability::criteria::{characteristic, in_kappa, no_growth};
use crate::stability::ring::{Numbers, Ring, Series};
use crate::symbolic::{Bounded, Budget, DoubleDouble, Sampled, TooLarge};

/// The work grows as 2^rows, and beyond this a scan is quicker.
pub(super) const MAX_ROWS: usize = 8;
/// In multiplications: ample for [`MAX_ROWS`] without a drift.
pub(crate) const BUDGET: usize = 1_000_000;
/// A polynomial is negative only if it is so by this fraction of its terms.
const ROUNDING: f64 = 1e-13;
/// Enough to halve the logarithm of any interval down to the last digit.
const BISECTIONS: usize = 64;

#[derive(Default)]
pub(crate) struct Decision {
    /// `None` if the polynomials are too large, or are degenerate.
    pub verdict: Option<Verdict>,
    /// Values of κ at which a wave grows, or the polynomials change their nature.
    pub landmarks: Vec<f64>,
}

/// The value as a fraction of the sum of the terms' sizes, which cannot overflow.
fn relative_value(coefficients: &[f64], at: f64) -> f64 {
    let horner =
        |at: f64| move |(sum, scale): (f64, f64), c: &f64| (sum * at + c, scale * at + c.abs());
    let (sum, scale) = match at > 1.0 {
        true => coefficients.iter().fold((0.0, 0.0), horner(at.recip())),
        false => coefficients.iter().rfold((0.0, 0.0), horner(at)),
    };
    sum / scale
}

/// Bounds on the sizes of the roots that are not zero, if there are any.
fn root_bounds(coefficients: &[f64]) -> Option<[f64; 2]> {
    let terms: Vec<(f64, f64)> = (0..)
        .zip(coefficients)
        .filter(|t| *t.1 != 0.0)
        .map(|(i, c)| (f64::from(i), c.abs().ln()))
        .collect();
    let crossing = |a: &(f64, f64), b: &(f64, f64)| ((a.1 - b.1) / (b.0 - a.0)).exp();
    let (first, last) = (terms.first()?, terms.last()?);
    let low = terms[1..].iter().map(|term| crossing(first, term)).reduce(f64::min)?;
    let high = terms[..terms.len() - 1].iter().map(|term| crossing(term, last)).reduce(f64::max)?;
    // Fujiwara's bound has a factor of 2. With 4, the end terms clearly outweigh the others.
    Some([low / 4.0, high * 4.0])
}

/// Positive points, in order, between and beyond which the polynomial changes sign at most once.
fn turning_points(coefficients: &[f64]) -> Vec<f64> {
    let Some([low, high]) = root_bounds(coefficients) else { return vec![1.0] };
    let slope: Vec<f64> = (1..).zip(&coefficients[1..]).map(|(i, c)| f64::from(i) * c).collect();
    let mut points = vec![low, high];
    if slope.iter().any(|&c| c < 0.0) && slope.iter().any(|&c| c > 0.0) {
        let is_falling = |at: f64| relative_value(&slope, at) < 0.0;
        for pair in
            turning_points(&slope).windows(2).filter(|p| is_falling(p[0]) != is_falling(p[1]))
        {
            let (mut ends, is_first_falling) = ([pair[0], pair[1]], is_falling(pair[0]));
            for _ in 0..BISECTIONS {
                let middle = ends[0].sqrt() * ends[1].sqrt();
                ends[usize::from(is_falling(middle) != is_first_falling)] = middle;
            }
            points.push(ends[0]);
        }
    }
    points.sort_by(f64::total_cmp);
    points
}

/// The coefficients of κ², without the powers of it that divide the whole.
fn in_square(polynomial: &[Sampled]) -> Vec<f64> {
    polynomial
        .iter()
        .map(|value| value.value())
        .skip_while(|&value| value == 0.0)
        .step_by(2)
        .collect()
}

impl Block {
    /// The characteristic polynomial at the present values.
    pub fn polynomial(&self, numbers: &Numbers) -> Bounded<Vec<Vec<Sampled>>> {
        if self.rows.len() > MAX_ROWS {
            return Err(TooLarge);
        }
        let mesh = self.spacing.map(|h| Sampled::exact(DoubleDouble::from(h / 2.0).powi(2)));
        characteristic(numbers, &self.rows, mesh.as_ref())
    }

    /// Without `finds_landmarks`, it stops once it has a verdict.
    pub fn decide(&self, finds_landmarks: bool) -> Bounded<Decision> {
        let budget = Budget::new(BUDGET);
        let numbers = Numbers(&budget);
        let (series, polynomial) = (Series(&numbers), self.polynomial(&numbers)?);
        let coefficients = in_kappa(&numbers, &polynomial);
        let criteria = no_growth(&series, &coefficients)?;
        let is_neutral = criteria.is_undamped || coefficients.len() < polynomial.len();
        let mut decision = Decision::default();
        if criteria.are_sufficient && !polynomial.is_empty() {
            decision.verdict = Some(if is_neutral { Verdict::Neutral } else { Verdict::Stable });
        }
        for criterion in &criteria.all {
            let product = in_square(&series.product(&criterion.factors)?);
            if !finds_landmarks && product.iter().all(|&c| c >= 0.0) {
                continue;
            }
            let points = turning_points(&product);
            if points.iter().any(|&at| relative_value(&product, at) < -ROUNDING) {
                decision.verdict = Some(Verdict::Unstable);
            }
            decision
                .landmarks
                .extend(root_bounds(&product).iter().flat_map(|_| &points).map(|at| at.sqrt()));
        }
        for part in coefficients.iter().flatten().filter(|_| finds_landmarks) {
            decision
                .landmarks
                .extend(root_bounds(&in_square(part)).into_iter().flatten().map(f64::sqrt));
        }
        Ok(decision)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_dip_below_zero_is_found_at_any_scale() {
        for scale in [1e-20, 1.0, 1e20] {
            for (gap, dips) in [(1e-10, true), (-1e-10, false)] {
                // (K + s)((K - s)^2 - gap s^2)
                let cubic = [
                    (1.0 - gap) * scale * scale * scale,
                    -(1.0 + gap) * scale * scale,
                    -scale,
                    1.0,
                ];
                let is_negative = |at: &f64| relative_value(&cubic, *at) < -ROUNDING;
                assert_eq!(turning_points(&cubic).iter().any(is_negative), dips);
            }
        }
    }
}
