//! Every real solution of a triangular system whose coefficients are numbers.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::triangular::Chain;
use crate::symbolic::{Bounded, Budget, Poly, ROOT_BITS, real_roots};

/// A sum that is this many bits smaller than its terms is zero.
const CANCELLED_BITS: u64 = ROOT_BITS * 5 / 12;

type Point = Vec<BigRational>;

/// The same to [`ROOT_BITS`], so that the digits do not pile up from one step to the next.
fn rounded(value: BigRational) -> BigRational {
    let excess = value.numer().bits().min(value.denom().bits()).saturating_sub(ROOT_BITS);
    BigRational::new(value.numer() >> excess, value.denom() >> excess)
}

fn value_at(poly: &Poly, point: &[BigRational]) -> BigRational {
    let (degrees, mut sum, mut size) = (poly.degrees(), BigInt::zero(), BigInt::zero());
    for (monomial, scale) in poly.terms() {
        let term = degrees.powers().fold(scale.clone(), |term, (variable, degree)| {
            let (value, power) = (&point[variable], monomial.0[variable]);
            term * value.numer().pow(power.into()) * value.denom().pow((degree - power).into())
        });
        size += term.abs();
        sum += term;
    }
    if sum.abs() << CANCELLED_BITS <= size {
        return BigRational::zero();
    }
    let below =
        degrees.powers().map(|(variable, degree)| point[variable].denom().pow(degree.into()));
    BigRational::new_raw(sum, below.product())
}

/// The roots in one unknown, with the others at `point`.
fn roots_at(poly: &Poly, unknown: usize, point: &Point, budget: &Budget) -> Bounded<Point> {
    let parts = poly.coefficients(unknown);
    let values: Point = parts.iter().map(|part| value_at(part, point)).collect();
    if values.iter().skip(1).all(Zero::is_zero) {
        return Ok(Vec::new());
    }
    let multiple = values.iter().fold(BigInt::one(), |all, value| all.lcm(value.denom()));
    let whole = |value: &BigRational| value.numer() * (&multiple / value.denom());
    Ok(real_roots(&Vec::from_iter(values.iter().map(whole)), budget)?
        .into_iter()
        .map(rounded)
        .collect())
}

/// The points that solve one more step.
fn extended(point: &Point, unknown: usize, poly: &Poly, budget: &Budget) -> Bounded<Vec<Point>> {
    let with = |root: BigRational| {
        let mut next = point.clone();
        next[unknown] = root;
        next
    };
    let mut points = Vec::from_iter(roots_at(poly, unknown, point, budget)?.into_iter().map(with));
    // Rounding the other unknowns could turn a double root into a complex pair.
    if poly.degrees().powers().count() > 1 {
        let turning = roots_at(&poly.derivative(unknown), unknown, point, budget)?;
        points.extend(turning.into_iter().map(with).filter(|at| value_at(poly, at).is_zero()));
    }
    Ok(points)
}

impl Chain {
    /// The solutions at which the free unknowns are as in `start`, and none that `is_unsigned` is
    /// negative.
    pub fn solutions(
        &self,
        start: Point,
        is_unsigned: &[bool],
        budget: &Budget,
    ) -> Bounded<Vec<Point>> {
        let mut points = vec![start];
        for (unknown, poly) in self.steps.iter().rev() {
            let next = points.iter().map(|point| extended(point, *unknown, poly, budget));
            points = next.collect::<Bounded<Vec<_>>>()?.concat();
            points.retain(|point| !(is_unsigned[*unknown] && point[*unknown].is_negative()));
        }
        points.retain(|point| self.nonzero.iter().all(|poly| !value_at(poly, point).is_zero()));
        Ok(points)
    }

    /// Whether a point solves it, or is a limit of points that do.
    pub fn covers(&self, point: &[BigRational]) -> bool {
        self.steps.iter().all(|(unknown, poly)| {
            value_at(poly, point).is_zero() && !value_at(&poly.leading(*unknown), point).is_zero()
        })
    }

    pub fn free_unknowns(&self, size: usize) -> Vec<usize> {
        (0..size).filter(|&unknown| self.steps.iter().all(|step| step.0 != unknown)).collect()
    }
}
