//! The textbook ways to write that a quadratic in k² does not dip below zero.

use super::condition::Comparison;
use super::isolate::{Isolation, Presenter};
use crate::symbolic::{Bounded, Expr, Fraction, Poly, Sign};

impl Presenter<'_, '_> {
    /// `b + 2 sqrt(ac)`, if the quadratic `c + bK + aK²` has ends whose product is certainly positive.
    pub(super) fn lowest_point(&mut self, [c, b, a]: &[Poly; 3]) -> Bounded<Option<Poly>> {
        let budget = self.bench.algebra.budget;
        let product = a.times(c, budget)?;
        if self.bench.sign(&product)? != Sign::Positive {
            return Ok(None);
        }
        let root = self.bench.algebra.root(&product.into(), 2)?;
        Ok(Some(self.bench.claim(&[b.plus(&root.above.scaled(2))])?))
    }

    /// Solves `α − βx + 2 sqrt(mx) >= 0` for x, as for the ratio of diffusivities in a Turing pattern:
    /// `β <= 0` or `x <= (2m + αβ + 2 sqrt(m (m + αβ)))/β²`.
    pub(super) fn threshold(&mut self, [c, b, a]: &[Poly; 3]) -> Bounded<Option<Vec<Comparison>>> {
        let budget = self.bench.algebra.budget;
        let product = a.times(c, budget)?;
        let (mut options, all) = (Vec::new(), product.plus(&b.times(b, budget)?));
        for (variable, _) in b.degrees().powers() {
            let generator = self.bench.algebra.generator(variable);
            let (ends, middle) = (product.coefficients(variable), b.coefficients(variable));
            let ([none, m], [alpha, slope]) = (&ends[..], &middle[..]) else { continue };
            if generator.exponent == Expr::ONE
                && generator.positive
                && none.is_zero()
                && self.bench.sign(alpha)? == Sign::Positive
            {
                options.extend(
                    self.lone_parameter(&all, variable)
                        .map(|x| (x, m.clone(), alpha.clone(), slope.clone())),
                );
            }
        }
        let best =
            options.into_iter().min_by_key(|option| (self.preferences.rank(option.0), option.0));
        let Some((parameter, m, alpha, slope)) = best else { return Ok(None) };
        let algebra = &mut self.bench.algebra;
        let sum = m.minus(&alpha.times(&slope, budget)?);
        let root = algebra.root(&m.times(&sum, budget)?.into(), 2)?;
        let bound = Fraction::new(
            &m.plus(&sum).plus(&root.above.scaled(2)),
            &slope.power(2, budget)?,
            budget,
        )?;
        let bound = algebra.product(&bound)?;
        let mut shown = vec![Comparison {
            left: parameter,
            is_at_least: false,
            right: algebra.graph.signed_sum(&[bound]),
        }];
        let trivially = self.bench.stripped(&[slope], &[])?;
        if !trivially.is_constant() {
            shown.extend(self.solved(&trivially)?.1);
        }
        Ok(Some(shown))
    }

    /// Writes a bound `(p + q + 2 sqrt(pq))/s`, which a quadratic's lowest point gives, as a square.
    pub(super) fn as_square(
        &mut self,
        [c, b, a]: &[Poly; 3],
        comparison: Comparison,
    ) -> Bounded<Comparison> {
        let budget = self.bench.algebra.budget;
        let is_subject =
            |i: &Isolation| i.parameter == comparison.left && !i.is_squared && !i.is_at_least;
        let Some(Isolation { slope, rest, .. }) = self.isolations(b)?.into_iter().find(is_subject)
        else {
            return Ok(comparison);
        };
        let (algebra, [p, q]) = (&mut self.bench.algebra, rest.terms()) else {
            return Ok(comparison);
        };
        let parts = [p, q].map(|term| Poly::from(term.clone()));
        if algebra.sign(&rest) != Sign::Positive
            || Poly::product(&parts, budget)? != a.times(c, budget)?
        {
            return Ok(comparison);
        }
        let mut roots = Vec::new();
        for part in &parts {
            let root = algebra.root(&Fraction::new(part, &slope.negated(), budget)?, 2)?;
            roots.push(algebra.formula(&root)?);
        }
        roots.sort_by_key(|&root| algebra.graph.printed_size(&[root]));
        let (sum, two) = (algebra.graph.sum(roots), algebra.graph.integer(2));
        let square = Comparison { right: algebra.graph.pow(sum, two), ..comparison };
        Ok(self.shortest([square, comparison]).unwrap_or(comparison))
    }

    /// `b² <= 4ac`, not multiplied out.
    pub(super) fn unexpanded(&mut self, quadratic: &[Poly; 3]) -> Bounded<Comparison> {
        let algebra = &mut self.bench.algebra;
        let [c, b, a] = quadratic;
        let sides = [b.times(b, algebra.budget)?, a.times(c, algebra.budget)?.scaled(4)];
        let mut common = sides[0].gcd(&sides[1], algebra.budget)?;
        if !algebra.is_strictly_signed(&common) {
            common = Poly::constant(1);
        }
        let [left, right] = sides.map(|side| {
            let product = algebra.product(&side.without(&common, algebra.budget)?.into())?;
            Ok(algebra.graph.signed_sum(&[product]))
        });
        Ok(Comparison { left: left?, is_at_least: false, right: right? })
    }
}
