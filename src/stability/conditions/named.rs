//! The characteristic polynomial with a name for each coefficient, so that criteria stay short.

use super::clauses::Workbench;
use super::condition::Part;
use crate::symbolic::{Bounded, Expr, Fraction, Poly, Sign, Summand};

/// A factor of the characteristic polynomial: the real and imaginary part of each coefficient,
/// the highest power first.
pub(super) type Factor = Vec<[Poly; 2]>;

/// A criterion that could have more terms than this is not multiplied out.
const MAX_EXPANDED_TERMS: usize = 30_000;

/// A factor whose coefficients are single variables.
#[derive(Clone)]
pub(super) struct Named {
    pub factor: Factor,
    pub parts: Vec<Part>,
}

pub(super) fn is_real(factor: &Factor) -> bool {
    factor.iter().all(|[_, imaginary]| imaginary.is_zero())
}

/// Whether its criteria are worth multiplying out.
pub(super) fn is_small(factor: &Factor) -> bool {
    let size = |[re, im]: &[Poly; 2]| (re.term_count() + im.term_count()).max(1);
    let inner = factor[1..factor.len() - 1].iter().map(size).fold(1, usize::saturating_mul);
    let more =
        if is_real(factor) { 1 } else { inner.saturating_mul(size(&factor[factor.len() - 1])) };
    factor.len() <= 3 && is_real(factor) || inner.saturating_mul(more) <= MAX_EXPANDED_TERMS
}

impl Workbench<'_> {
    /// The leading coefficient is made 1, unless it varies with the wavenumber or could vanish.
    pub fn named(&mut self, factor: &Factor) -> Bounded<Named> {
        let (algebra, [lead, imaginary]) = (&mut self.algebra, &factor[0]);
        let divisor = match algebra.sign(lead) {
            _ if imaginary.is_zero()
                && lead.degree(self.wave) == 0
                && algebra.is_strictly_signed(lead) =>
            {
                lead
            }
            Sign::Negative => &Poly::constant(-1),
            _ => &Poly::constant(1),
        };
        let mut named = Named { factor: Vec::new(), parts: Vec::new() };
        for (number, pair) in factor.iter().enumerate() {
            let mut short = [Poly::default(), Poly::default()];
            for ((coefficient, short), stem) in pair.iter().zip(&mut short).zip(["a", "b"]) {
                let fraction = Fraction::new(coefficient, divisor, algebra.budget)?;
                let is_varying_lead = number == 0 && coefficient.degree(self.wave) > 0;
                if fraction.below.is_one() && fraction.above.term_count() <= 1 && !is_varying_lead {
                    *short = fraction.above;
                    continue;
                }
                let sign = algebra.sign_of(&fraction);
                let is_negative = sign == Sign::Negative;
                let value =
                    algebra.formula(&if is_negative { fraction.negated() } else { fraction })?;
                let variable = algebra.whole(value, Expr::ONE, sign != Sign::Unknown)?;
                *short = Poly::variable(variable).scaled(if is_negative { -1 } else { 1 });
                named.parts.push(Part { value, stem, number });
            }
            named.factor.push(short);
        }
        Ok(named)
    }

    /// The polynomial in `rate`, where `unit` is the imaginary unit.
    pub fn written(&mut self, named: &Named, [rate, unit]: [Expr; 2]) -> Bounded<Expr> {
        let (algebra, mut sum) = (&mut self.algebra, Expr::ZERO);
        for (power, pair) in named.factor.iter().rev().enumerate().rev() {
            let power = algebra.graph.integer(power as i64);
            let power = algebra.graph.pow(rate, power);
            let mut summands = Vec::new();
            for (part, before) in pair.iter().zip([Expr::ONE, unit]).filter(|p| !p.0.is_zero()) {
                let summand = algebra.product(&part.clone().into())?;
                summands.push(Summand { size: algebra.graph.mul(before, summand.size), ..summand });
            }
            let coefficient = algebra.graph.signed_sum(&summands);
            let term = algebra.graph.mul(coefficient, power);
            sum = algebra.graph.add(sum, term);
        }
        Ok(sum)
    }
}
