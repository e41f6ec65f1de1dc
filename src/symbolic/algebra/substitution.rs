//! Puts values in place of variables, and takes square roots out of denominators.

use super::generators::Origin;
use super::{Algebra, Bounded, Fraction, Poly};
use crate::symbolic::Expr;

impl Algebra<'_> {
    pub fn convert_all(&mut self, roots: &[Expr]) -> Bounded<Vec<Fraction>> {
        roots.iter().map(|&root| self.convert(root)).collect()
    }

    pub fn variable_count(&self) -> usize {
        self.generators.len()
    }

    pub fn is_square_root(&self, variable: usize) -> bool {
        matches!(self.generators[variable].origin, Origin::Root(_, 2))
    }

    fn reduced_fraction(&self, fraction: &Fraction) -> Bounded<Fraction> {
        self.reduced(&fraction.above)?.over(&self.reduced(&fraction.below)?, self.budget)
    }

    /// The fraction with each of these variables replaced in turn.
    pub fn substituted(
        &self,
        fraction: &Fraction,
        values: &[(usize, Fraction)],
    ) -> Bounded<Fraction> {
        let mut result = fraction.clone();
        for (variable, value) in values {
            let at = |poly: &Poly| {
                poly.coefficients(*variable)
                    .into_iter()
                    .try_rfold(Fraction::integer(0), |sum, part| {
                        sum.times(value, self.budget)?.plus(&part.into(), self.budget)
                    })
            };
            if result.above.degree(*variable) + result.below.degree(*variable) > 0 {
                result = at(&result.above)?.over(&at(&result.below)?, self.budget)?;
            }
        }
        self.reduced_fraction(&result)
    }

    /// The same value with no square root below the line, if that is no longer.
    pub fn rationalized(&self, fraction: &Fraction) -> Bounded<Fraction> {
        let is_root = |power: &(usize, u8)| power.1 == 1 && self.is_square_root(power.0);
        let Some((root, _)) = fraction.below.degrees().powers().find(is_root) else {
            return Ok(fraction.clone());
        };
        let conjugate = fraction.below.coefficients(root)[0].scaled(2).minus(&fraction.below);
        let [above, below] =
            [&fraction.above, &fraction.below].map(|p| p.times(&conjugate, self.budget));
        let other = self.reduced_fraction(&Fraction { above: above?, below: below? })?;
        let size = |f: &Fraction| f.above.term_count() + f.below.term_count();
        Ok(if size(&other) <= size(fraction) { other } else { fraction.clone() })
    }
}
