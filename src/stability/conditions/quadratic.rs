//! The textbook ways to write that a quadratic in k² does not dip below zero.

use super::condition::Comparison;
use super::isolate::{Isolation, Presenter, parted};
use crate::symbolic::{Binary, Bounded, Expr, Fraction, Poly, Sign};

impl Presenter<'_, '_> {
    /// Whether the ends of a quadratic certainly have one sign.
    pub(super) fn has_like_ends(&self, [c, _, a]: &[Poly; 3]) -> Bounded<bool> {
        Ok(self.bench.sign(&a.times(c, self.bench.algebra.budget)?)? == Sign::Positive)
    }

    /// Formulas free of roots, of which one is not negative just when `b + 2 sqrt(ac)` is real and so.
    pub(super) fn without_roots(&mut self, [c, b, a]: &[Poly; 3]) -> Bounded<Vec<Expr>> {
        let ends = self.bench.stripped(&[a.clone(), c.clone()], &[])?;
        let [slope, ends] = [b.clone(), ends].map(|poly| self.bench.algebra.formula(&poly.into()));
        let complex = self.unexpanded(&[c, b, a].map(Poly::clone))?;
        let graph = &mut *self.bench.algebra.graph;
        Ok(vec![graph.binary(Binary::Min, slope?, ends?), complex.margin(graph)])
    }

    /// `b + 2 sqrt(ac)`, unless the ends of the quadratic `c + bK + aK²` certainly differ in sign.
    pub(super) fn lowest_point(&mut self, [c, b, a]: &[Poly; 3]) -> Bounded<Option<Poly>> {
        let budget = self.bench.algebra.budget;
        let product = a.times(c, budget)?;
        if self.bench.sign(&product)? == Sign::Negative {
            return Ok(None);
        }
        let root = self.bench.algebra.root(&product.into(), 2)?;
        Ok(Some(self.bench.claim(&[b.plus(&root.above.scaled(2))])?))
    }

    /// That `b + 2 sqrt(ac)` is not negative, with the terms of b collected.
    pub(super) fn with_root_last(&mut self, [c, b, a]: &[Poly; 3]) -> Bounded<Comparison> {
        let algebra = &mut self.bench.algebra;
        let ends = a.times(c, algebra.budget)?;
        let root = algebra.root(&ends.into(), 2)?;
        let mut summands = algebra.summands(b, &Poly::constant(1))?;
        summands.push(algebra.product(&root.above.scaled(2).into())?);
        Ok(parted(algebra.graph, &summands))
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
        let is_real = self.bench.sign(&m)? == Sign::Positive;
        let algebra = &mut self.bench.algebra;
        let sum = m.minus(&alpha.times(&slope, budget)?);
        // Apart, the roots have no value where the quadratic's ends differ in sign.
        let root = match is_real {
            true => algebra.root(&m.times(&sum, budget)?.into(), 2)?,
            false => algebra
                .root(&m.clone().into(), 2)?
                .times(&algebra.root(&sum.clone().into(), 2)?, budget)?,
        };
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
