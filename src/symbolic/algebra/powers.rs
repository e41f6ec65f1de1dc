//! Powers, roots, logarithms and exponentials as generators, split so that like ones cancel.

use super::generators::{MAX_ROOT, Origin};
use super::{Algebra, Bounded, Fraction, Monomial, Poly, Sign};
use crate::symbolic::{Expr, Unary};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};

/// Higher powers are kept whole, since expanding them helps no reader.
const MAX_EXPANDED_POWER: i32 = 24;
/// Small square factors come out of a root, as in `sqrt(8) = 2*sqrt(2)`.
const SMALL_PRIMES: [u32; 6] = [2, 3, 5, 7, 11, 13];

impl Algebra<'_> {
    pub(super) fn power(&mut self, base: &Fraction, exponent: &BigRational) -> Bounded<Fraction> {
        let count = exponent
            .numer()
            .to_i32()
            .filter(|count| count.unsigned_abs() <= MAX_EXPANDED_POWER as u32);
        if let (Some(count), Some(order @ 1..=MAX_ROOT)) = (count, exponent.denom().to_u8()) {
            return self.root(base, order)?.power(count, self.budget);
        }
        // The whole part is split off, so that a power and its derivative share a generator.
        let whole = exponent
            .floor()
            .to_i32()
            .filter(|whole| whole.unsigned_abs() <= MAX_EXPANDED_POWER as u32)
            .unwrap_or(0);
        let (formula, rest) =
            (self.formula(base)?, self.graph.number(exponent - BigInt::from(whole)));
        let positive = !exponent.is_integer() || self.sign_of(base) == Sign::Positive;
        self.generated(formula, rest, positive, Origin::Whole)?
            .times(&base.power(whole, self.budget)?, self.budget)
    }

    /// Splits `poly` into `outside^order * inside`, where `outside` is positive.
    fn split_power(&self, poly: &Poly, order: u8) -> Bounded<[Poly; 2]> {
        let factored = poly.factored(self.budget)?;
        let mut scale = factored.scale.abs().nth_root(order.into());
        if scale.pow(order.into()) != factored.scale.abs() {
            scale = BigInt::one();
            for prime in SMALL_PRIMES {
                while factored.scale.is_multiple_of(&BigInt::pow(&(&scale * prime), order.into())) {
                    scale *= prime;
                }
            }
        }
        let mut outside = Poly::constant(scale);
        for (factor, count) in factored.factors.iter().filter(|f| self.sign(&f.0) == Sign::Positive)
        {
            outside = outside
                .times(&factor.power(count / usize::from(order), self.budget)?, self.budget)?;
        }
        let inside = poly.without(&outside.power(order.into(), self.budget)?, self.budget)?;
        Ok([outside, inside])
    }

    /// The root that is not negative.
    pub fn root(&mut self, radicand: &Fraction, order: u8) -> Bounded<Fraction> {
        if order == 1 || radicand.above.is_zero() {
            return Ok(radicand.clone());
        }
        let [above, inside_above] = self.split_power(&radicand.above, order)?;
        let [below, inside_below] = self.split_power(&radicand.below, order)?;
        let (outside, inside) =
            (Fraction { above, below }, Fraction { above: inside_above, below: inside_below });
        if inside == Fraction::integer(1) {
            return Ok(outside);
        }
        let (base, exponent) = (self.formula(&inside)?, self.graph.ratio(1, order.into()));
        self.generated(base, exponent, true, Origin::Root(inside, order))?
            .times(&outside, self.budget)
    }

    fn plain_logarithm(&mut self, argument: Fraction) -> Bounded<Fraction> {
        if argument.above.is_one() && argument.below.is_one() {
            return Ok(Fraction::integer(0));
        }
        if argument.above.is_one() {
            return Ok(self.plain_logarithm(argument.below.into())?.negated());
        }
        let formula = self.formula(&argument)?;
        let call = self.graph.unary(Unary::Ln, formula);
        let exceeds_one =
            self.sign(&argument.above.minus(&argument.below)).times(self.sign(&argument.below));
        self.generated(call, Expr::ONE, exceeds_one == Sign::Positive, Origin::Logarithm(argument))
    }

    /// Positive factors get logarithms of their own, so that `(a/b)^n` is `a^n/b^n`.
    pub(super) fn logarithm(&mut self, argument: &Fraction) -> Bounded<Fraction> {
        let (mut total, mut rest, budget) = (Fraction::integer(0), argument.clone(), self.budget);
        for (poly, direction) in [(&argument.above, 1), (&argument.below, -1)] {
            let (monomial, scale) = poly.split_content().0;
            let mut parts = vec![(Fraction::from(Poly::constant(scale.abs())), 1, None)];
            for (variable, power) in
                monomial.powers().filter(|power| self.generators[power.0].positive)
            {
                parts.push((Poly::variable(variable).into(), i32::from(power), Some(variable)));
            }
            for (part, power, variable) in parts {
                let logarithm =
                    match variable.map(|variable| self.generators[variable].origin.clone()) {
                        Some(Origin::Exponential(exponent)) => exponent,
                        Some(Origin::Root(radicand, order)) => self
                            .logarithm(&radicand)?
                            .over(&Fraction::integer(order.into()), budget)?,
                        _ => self.plain_logarithm(part.clone())?,
                    };
                total = total.plus(
                    &logarithm.times(&Fraction::integer((direction * power).into()), budget)?,
                    budget,
                )?;
                rest = rest.over(&part.power(direction * power, budget)?, budget)?;
            }
        }
        total.plus(&self.plain_logarithm(rest)?, budget)
    }

    /// The one logarithm that a monomial holds to the first power, with its argument.
    fn logarithm_in(&self, monomial: Monomial) -> Option<(usize, Fraction)> {
        let mut found = monomial.powers().filter_map(|(variable, power)| {
            match &self.generators[variable].origin {
                Origin::Logarithm(argument) if power == 1 => Some((variable, argument.clone())),
                _ => None,
            }
        });
        found.next().filter(|_| found.next().is_none())
    }

    /// Each term with a logarithm becomes a power. The others stay together, lest a part overflow.
    pub(super) fn exponential(&mut self, exponent: &Fraction) -> Bounded<Fraction> {
        let (mut product, mut others, budget) = (Fraction::integer(1), Vec::new(), self.budget);
        for term in exponent.above.terms() {
            let part = Fraction::new(&term.clone().into(), &exponent.below, budget)?;
            let Some((variable, base)) = self.logarithm_in(part.above.degrees()) else {
                others.push(term.clone());
                continue;
            };
            let power = part.over(&Poly::variable(variable).into(), budget)?;
            let factor = if let Some(number) = power.as_number() {
                self.power(&base, &number)?
            } else {
                let scale = power.above.split_content().0.1;
                let count = scale
                    .to_i32()
                    .filter(|count| count.unsigned_abs() <= MAX_ROOT.into())
                    .unwrap_or(1);
                let [power, part] =
                    [power, part].map(|f| f.over(&Fraction::integer(count.into()), budget));
                let (formula, raised) = (self.formula(&base)?, self.formula(&power?)?);
                let positive = self.sign_of(&base) == Sign::Positive;
                self.generated(formula, raised, positive, Origin::Exponential(part?))?
                    .power(count, budget)?
            };
            product = product.times(&factor, budget)?;
        }
        let rest = Fraction::new(&others.into_iter().collect(), &exponent.below, budget)?;
        let opposite = Origin::Exponential(rest.negated());
        match self.generators.iter().position(|generator| generator.origin == opposite) {
            _ if rest.above.is_zero() => Ok(product),
            Some(variable) => product.over(&Poly::variable(variable).into(), budget),
            None => {
                let formula = self.formula(&rest)?;
                let call = self.graph.unary(Unary::Exp, formula);
                product.times(
                    &self.generated(call, Expr::ONE, true, Origin::Exponential(rest))?,
                    budget,
                )
            }
        }
    }
}
