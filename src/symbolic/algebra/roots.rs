//! The real roots of a polynomial in one variable, isolated exactly by Descartes' rule of signs.

use super::{Bounded, Budget, Monomial, Poly};
use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

/// The significant bits of each root.
pub(crate) const ROOT_BITS: u64 = 384;

/// The roots in `offset/2^depth .. (offset + 1)/2^depth` are those of `coefficients` in 0 .. 1.
struct Piece {
    coefficients: Vec<BigInt>,
    offset: BigInt,
    depth: usize,
}

/// The coefficients of p(x + 1).
fn shifted(mut coefficients: Vec<BigInt>) -> Vec<BigInt> {
    for first in 0..coefficients.len() {
        for index in (first + 1..coefficients.len()).rev() {
            let (lower, higher) = coefficients.split_at_mut(index);
            lower[index - 1] += &higher[0];
        }
    }
    coefficients
}

impl Piece {
    /// A bound on the number of its roots, which is exact if it is 0 or 1.
    fn sign_changes(&self) -> usize {
        let mapped = shifted(self.coefficients.iter().rev().cloned().collect());
        let signs: Vec<Sign> = mapped.iter().filter(|c| !c.is_zero()).map(BigInt::sign).collect();
        signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
    }

    fn halves(self) -> [Piece; 2] {
        let scaled = self.coefficients.iter().rev().enumerate().map(|(below, c)| c << below);
        let (left, depth): (Vec<BigInt>, _) = (scaled.rev().collect(), self.depth + 1);
        let offset: BigInt = self.offset * 2;
        let right = Piece { coefficients: shifted(left.clone()), offset: &offset + 1, depth };
        [Piece { coefficients: left, offset, depth }, right]
    }

    /// Its only root, by bisection.
    fn root(&self) -> BigRational {
        let (mut place, mut bits) = (BigInt::zero(), 0_usize);
        while ((&self.offset << bits) + &place).bits() < ROOT_BITS {
            (place, bits) = (place * 2 + 1, bits + 1);
            let terms = self.coefficients.iter().rev().enumerate();
            let value = terms.fold(BigInt::zero(), |sum, (i, c)| sum * &place + (c << (bits * i)));
            if value.is_zero() {
                break;
            } else if value.sign() != self.coefficients[0].sign() {
                place -= 1;
            }
        }
        BigRational::new((&self.offset << bits) + place, BigInt::one() << (bits + self.depth))
    }
}

/// The roots that are not negative, of a polynomial with none repeated.
fn roots_from_zero(coefficients: &[BigInt], budget: &Budget) -> Bounded<Vec<BigRational>> {
    let lead = coefficients.last().map_or(0, BigInt::bits);
    let highest = coefficients.iter().map(BigInt::bits).max().unwrap_or(0);
    // Cauchy's bound puts every root below 2^range.
    let range = (highest - lead + 2) as usize;
    let coefficients = coefficients.iter().enumerate().map(|(i, c)| c << (range * i)).collect();
    let mut pending = vec![Piece { coefficients, offset: BigInt::zero(), depth: 0 }];
    let mut roots = Vec::new();
    while let Some(mut piece) = pending.pop() {
        budget.spend(piece.coefficients.len().pow(2) / 4 + 1)?;
        if piece.coefficients[0].is_zero() {
            roots.push(BigRational::new(piece.offset.clone(), BigInt::one() << piece.depth));
            piece.coefficients.remove(0);
        }
        match piece.sign_changes() {
            0 => {}
            1 => roots.push(piece.root()),
            _ => pending.extend(piece.halves()),
        }
    }
    Ok(roots.into_iter().map(|root| root * (BigInt::one() << range)).collect())
}

/// Each real root once, in order. The coefficients are from the power 0 up, and not all zero.
pub(crate) fn real_roots(coefficients: &[BigInt], budget: &Budget) -> Bounded<Vec<BigRational>> {
    let terms = (0..).zip(coefficients).map(|(i, c)| (Monomial::ONE.with(0, i), c.clone()));
    let poly: Poly = terms.collect();
    let simple = poly.without(&poly.gcd(&poly.derivative(0), budget)?, budget)?;
    let number = |c: &Poly| c.terms().first().map(|term| term.1.clone()).unwrap_or_default();
    let mut coefficients: Vec<BigInt> = simple.coefficients(0).iter().map(number).collect();
    if let [rest, slope] = &coefficients[..] {
        return Ok(vec![BigRational::new(-rest, slope.clone())]);
    }
    let mut roots = roots_from_zero(&coefficients, budget)?;
    coefficients.iter_mut().skip(1).step_by(2).for_each(|c| *c = -&*c);
    let mirrored = roots_from_zero(&coefficients, budget)?;
    roots.extend(mirrored.into_iter().filter(Signed::is_positive).map(|root| -root));
    roots.sort();
    Ok(roots)
}

#[cfg(test)]
mod tests {
    use super::*;
    use num_traits::ToPrimitive;

    #[test]
    fn close_repeated_and_distant_roots_are_each_found_once() {
        let budget = &Budget::new(usize::MAX);
        let (big, x) = (1_000_000_000_000_i64, Poly::variable(0));
        let roots = [(-3, 1), (0, 1), (1, big), (1, 1), (1, 1), (big + 1, big), (big, 1)];
        let mut factors = roots.map(|(a, b)| x.scaled(b).minus(&Poly::constant(a))).to_vec();
        factors.extend([1, -2].map(|c| Poly::power_of(0, 2).plus(&Poly::constant(c))));
        let parts = Poly::product(&factors, budget).unwrap().coefficients(0);
        let number = |c: &Poly| c.terms().first().map(|term| term.1.clone()).unwrap_or_default();
        let found = real_roots(&Vec::from_iter(parts.iter().map(number)), budget).unwrap();
        let found: Vec<f64> = found.iter().map(|root| root.to_f64().unwrap()).collect();
        let root = 2_f64.sqrt();
        assert_eq!(found, [-3.0, -root, 0.0, 1e-12, 1.0, 1.000000000001, root, 1e12]);
    }
}
