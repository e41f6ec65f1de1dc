//! Factors polynomials as far as stability conditions need.
//!
//! It finds every factor that lacks a variable, is repeated or is homogeneous, and splits whatever
//! is quadratic in some variable. A factor that it misses costs brevity, never truth.

use super::{Bounded, Budget, Poly};
use num_bigint::BigInt;
use num_traits::Signed;

/// A constant times powers of distinct polynomials, whose first coefficients are positive.
#[derive(Clone, Debug)]
pub(crate) struct Factored {
    pub scale: BigInt,
    pub factors: Vec<(Poly, usize)>,
}

impl Poly {
    /// `b^2 - 4ac`, from the coefficients `[c, b, a]`.
    pub fn discriminant([c, b, a]: &[Poly; 3], budget: &Budget) -> Bounded<Poly> {
        Ok(b.times(b, budget)?.minus(&a.times(c, budget)?.scaled(4)))
    }

    /// The polynomial whose square this is, found term by term from the first.
    fn square_root(&self, budget: &Budget) -> Bounded<Option<Poly>> {
        let Some((monomial, scale)) = self.terms().first() else { return Ok(Some(self.clone())) };
        let lead = Poly::from((monomial.zip(*monomial, |power, _| power / 2), scale.abs().sqrt()));
        let mut rest = self.minus(&lead.times(&lead, budget)?);
        if rest.terms().first().is_some_and(|term| term.0 == *monomial) {
            return Ok(None);
        }
        let mut root = lead.clone();
        for _ in 0..self.term_count() {
            let Some(first) = rest.terms().first() else { return Ok(Some(root)) };
            let Some(next) = Poly::from(first.clone()).divided(&lead.scaled(2), budget)? else {
                break;
            };
            budget.spend(rest.weight())?;
            rest = rest.minus(&root.scaled(2).plus(&next).times(&next, budget)?);
            root = root.plus(&next);
        }
        Ok(None)
    }

    /// A proper factor of a polynomial that has no content, if one can be found.
    fn proper_factor(&self, budget: &Budget) -> Bounded<Option<Poly>> {
        let mut variables: Vec<(usize, u8)> = self.degrees().powers().collect();
        variables.sort_by_key(|variable| variable.1);
        let is_proper = |factor: &Poly| !factor.is_constant() && factor != self;
        for &(variable, degree) in &variables {
            budget.spend(self.weight())?;
            let coefficients = self.coefficients(variable);
            let content = Poly::gcd_of(coefficients.clone(), budget)?;
            if is_proper(&content) || degree == 1 {
                return Ok(Some(content).filter(is_proper));
            }
            if let Ok(quadratic) = <[Poly; 3]>::try_from(coefficients) {
                let Some(root) = Poly::discriminant(&quadratic, budget)?.square_root(budget)?
                else {
                    return Ok(None);
                };
                let multiple = self.derivative(variable).plus(&root);
                return Ok(Some(self.gcd(&multiple, budget)?).filter(is_proper));
            }
        }
        let repeated = self.gcd(&self.derivative(variables[0].0), budget)?;
        let homogeneous = Poly::gcd_of(self.grouped(|term| term.0.degree()), budget)?;
        let shifted = variables.iter().flat_map(|variable| {
            [1, -1].map(|shift| Poly::variable(variable.0).plus(&Poly::constant(shift)))
        });
        for candidate in [repeated, homogeneous].into_iter().chain(shifted).filter(is_proper) {
            if self.divided(&candidate, budget)?.is_some() {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    pub fn factored(&self, budget: &Budget) -> Bounded<Factored> {
        let ((monomial, scale), primitive) = self.split_content();
        let mut factors: Vec<(Poly, usize)> = monomial
            .powers()
            .map(|(variable, power)| (Poly::variable(variable), power.into()))
            .collect();
        let mut pending = vec![primitive];
        while let Some(poly) = pending.pop() {
            if let Some(known) = factors.iter_mut().find(|factor| factor.0 == poly) {
                known.1 += 1;
            } else if !poly.is_constant() {
                let mut factor = poly.proper_factor(budget)?;
                // Once a repeated factor is taken out, its last copy is no longer seen as one.
                for (known, _) in factors.iter().filter(|known| known.0.term_count() > 1) {
                    if factor.is_none() && poly.divided(known, budget)?.is_some() {
                        factor = Some(known.clone());
                    }
                }
                match factor {
                    Some(factor) => pending.extend([poly.without(&factor, budget)?, factor]),
                    None => factors.push((poly, 1)),
                }
            }
        }
        factors.sort_by_key(|factor| factor.0.term_count());
        Ok(Factored { scale, factors })
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Monomial, TooLarge};
    use super::*;

    fn random_poly(random: &mut fastrand::Rng, variables: usize) -> Poly {
        let mut term = || {
            let monomial = (0..3)
                .fold(Monomial::ONE, |m, _| m.with(random.usize(..variables), random.u8(..3)));
            (monomial, BigInt::from(random.i32(1..9) * if random.bool() { 1 } else { -1 }))
        };
        (0..4).map(|_| term()).collect()
    }

    #[test]
    fn a_common_factor_is_found_and_leaves_nothing_in_common() {
        let (mut random, budget) = (fastrand::Rng::with_seed(1), &Budget::new(usize::MAX));
        for round in 0..300 {
            let [common, a, b] = [(); 3].map(|()| random_poly(&mut random, 1 + round % 10));
            let (a, b) = (a.times(&common, budget).unwrap(), b.times(&common, budget).unwrap());
            let gcd = a.gcd(&b, budget).unwrap();
            if !a.is_zero() && !b.is_zero() {
                assert!(gcd.divided(&common, budget).unwrap().is_some());
                let [a, b] = [a, b].map(|poly| poly.without(&gcd, budget).unwrap());
                assert!(a.gcd(&b, budget).unwrap().is_one());
            }
        }
    }

    #[test]
    fn factors_multiply_back_and_a_square_is_seen() {
        let (mut random, budget) = (fastrand::Rng::with_seed(2), &Budget::new(usize::MAX));
        for round in 0..200 {
            let [a, b] = [(); 2].map(|()| random_poly(&mut random, 2 + round % 7));
            let poly = Poly::product([&a, &b, &b], budget).unwrap();
            let Factored { scale, factors } = poly.factored(budget).unwrap();
            let all = factors.iter().flat_map(|factor| std::iter::repeat_n(&factor.0, factor.1));
            assert_eq!(Poly::product(all, budget).unwrap().scaled(scale), poly);
            assert!(poly.is_zero() || b.is_constant() || factors.iter().any(|factor| factor.1 > 1));
        }
    }

    #[test]
    fn work_stops_at_the_budget() {
        let sum = (0..20).map(Poly::variable).fold(Poly::default(), |sum, next| sum.plus(&next));
        assert_eq!(sum.power(30, &Budget::new(100_000)), Err(TooLarge));
    }
}
