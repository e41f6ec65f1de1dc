//! What is certain of a polynomial's sign, given which generators are positive.

use super::polynomial::Term;
use super::{Algebra, Bounded, Budget, Fraction, Poly, Sign};
use num_traits::Signed;

/// Squares are completed only in polynomials short enough for that to be cheap.
const MAX_SQUARED_TERMS: usize = 80;
/// And in their coefficients only in these.
const MAX_SPLIT_TERMS: usize = 12;
/// How many multiples of known inequalities a proof may try.
const MAX_PROOF_STEPS: usize = 60;
/// And it may use one part in this many of the budget that is left.
const PROOF_SHARE: usize = 8;

impl Algebra<'_> {
    fn term_sign(&self, (monomial, scale): &Term) -> Sign {
        match monomial
            .powers()
            .all(|(variable, power)| power % 2 == 0 || self.generators[variable].positive)
        {
            false => Sign::Unknown,
            true if scale.is_negative() => Sign::Negative,
            true => Sign::Positive,
        }
    }

    /// The sign that all the terms share. Zero counts as positive.
    pub fn sign(&self, poly: &Poly) -> Sign {
        let signs = poly.terms().iter().map(|term| self.term_sign(term));
        signs.reduce(|a, b| if a == b { a } else { Sign::Unknown }).unwrap_or(Sign::Positive)
    }

    pub fn sign_of(&self, fraction: &Fraction) -> Sign {
        self.sign(&fraction.above).times(self.sign(&fraction.below))
    }

    /// Whether it is not zero for any values of the generators.
    pub fn is_strictly_signed(&self, poly: &Poly) -> bool {
        let is_strict =
            |term: &Term| term.0.powers().all(|power| self.generators[power.0].positive);
        self.sign(poly) != Sign::Unknown && poly.terms().iter().any(is_strict)
    }

    /// Like [`Algebra::sign`], but it also sees a quadratic that keeps its sign: `(a - b)^2 + c`.
    pub fn sign_by_squares(&self, poly: &Poly) -> Bounded<Sign> {
        let own = self.sign_as_quadratic(poly)?;
        if own != Sign::Unknown || poly.term_count() > MAX_SPLIT_TERMS {
            return Ok(own);
        }
        for (variable, _) in
            poly.degrees().powers().filter(|power| self.generators[power.0].positive)
        {
            let parts = poly.grouped(|term| term.0.0[variable]);
            let signs = parts
                .iter()
                .map(|part| self.sign_as_quadratic(part))
                .collect::<Bounded<Vec<_>>>()?;
            if signs[0] != Sign::Unknown && signs.iter().all(|&sign| sign == signs[0]) {
                return Ok(signs[0]);
            }
        }
        Ok(Sign::Unknown)
    }

    fn sign_as_quadratic(&self, poly: &Poly) -> Bounded<Sign> {
        if self.sign(poly) != Sign::Unknown || poly.term_count() > MAX_SQUARED_TERMS {
            return Ok(self.sign(poly));
        }
        for (variable, _) in poly.degrees().powers().filter(|power| power.1 == 2) {
            let Ok(quadratic) = <[Poly; 3]>::try_from(poly.coefficients(variable)) else {
                continue;
            };
            let sign = self.sign(&quadratic[2]);
            if sign != Sign::Unknown
                && self.sign(&Poly::discriminant(&quadratic, self.budget)?.negated())
                    == Sign::Positive
            {
                return Ok(sign);
            }
        }
        Ok(Sign::Unknown)
    }

    /// Whether `claim >= 0` follows from each of `known` being `>= 0`.
    ///
    /// A proof only shortens a theorem, so a long one is given up, and the theorem is not.
    pub fn follows(&self, claim: &Poly, known: &[&Poly]) -> bool {
        let spared = &Budget::new(0);
        self.budget.refill(self.budget.left() / PROOF_SHARE, spared);
        let is_proved = self.proof(claim, known) == Ok(true);
        self.budget.refill(usize::MAX, spared);
        is_proved
    }

    /// Looks for positive multiples of `known` that take away every doubtful term.
    fn proof(&self, claim: &Poly, known: &[&Poly]) -> Bounded<bool> {
        let doubtful = |poly: &Poly| -> Vec<Term> {
            poly.terms()
                .iter()
                .filter(|term| self.term_sign(term) != Sign::Positive)
                .cloned()
                .collect()
        };
        let mut pending = vec![claim.clone()];
        for _ in 0..MAX_PROOF_STEPS {
            let Some(rest) = pending.pop() else { break };
            let to_remove = doubtful(&rest);
            let Some(target) = to_remove.first() else { return Ok(true) };
            for (fact, term) in known
                .iter()
                .flat_map(|&fact| doubtful(fact).into_iter().map(move |term| (fact, term)))
            {
                let ratio = Fraction::new(&target.clone().into(), &term.into(), self.budget)?;
                if self.sign(&ratio.above) != Sign::Positive
                    || !self.is_strictly_signed(&ratio.below)
                {
                    continue;
                }
                let (whole, part) = (
                    rest.times(&ratio.below, self.budget)?,
                    fact.times(&ratio.above, self.budget)?,
                );
                // The multiple that takes the target away, and lesser ones that use up some other term.
                for (monomial, size) in part.terms() {
                    self.budget.spend(whole.weight())?;
                    let is_alike = |term: &&Term| {
                        term.0 == *monomial
                            && term.1.sign() == size.sign()
                            && term.1.abs() <= size.abs()
                    };
                    let Some((_, available)) = whole.terms().iter().find(is_alike) else {
                        continue;
                    };
                    let next = whole.scaled(size.abs()).minus(&part.scaled(available.abs()));
                    let progress = |poly: &Poly| (doubtful(poly).len(), poly.term_count());
                    pending.extend((progress(&next) < progress(&rest)).then_some(next));
                }
            }
        }
        Ok(false)
    }
}
