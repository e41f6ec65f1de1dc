//! Splits a polynomial system into triangular ones, whose solutions together are its own.
//!
//! Unknowns are eliminated by Euclid's method. Each factor of an equation, and each leading
//! coefficient that might vanish, makes a case of its own, so no solution is lost.

use super::system::{System, never_vanishes};
use crate::symbolic::{Algebra, Bounded, Poly};

/// Equations that can be solved one at a time, from the last to the first.
#[derive(Clone, Default)]
pub(super) struct Chain {
    /// An unknown, and a polynomial in it and those of later steps. One with no step is free.
    pub steps: Vec<(usize, Poly)>,
    /// What must not vanish.
    pub nonzero: Vec<Poly>,
}

#[derive(Clone, Default)]
struct Case {
    chain: Chain,
    /// The equations that are yet to be factored, and those that have been.
    fresh: Vec<Poly>,
    equations: Vec<Poly>,
    /// The unknown that is being eliminated.
    current: Option<usize>,
}

struct Splitter<'a, 'b> {
    algebra: &'b Algebra<'a>,
    size: usize,
    pending: Vec<Case>,
}

impl Splitter<'_, '_> {
    /// The factors of a polynomial that could vanish.
    fn doubtful(&self, poly: &Poly, nonzero: &[Poly]) -> Bounded<Vec<Poly>> {
        let (budget, mut rest) = (self.algebra.budget, poly.clone());
        for known in nonzero {
            while let Some(quotient) = rest.divided(known, budget)? {
                rest = quotient;
            }
        }
        let factors = rest.factored(budget)?.factors.into_iter().map(|factor| factor.0);
        Ok(factors.filter(|factor| !never_vanishes(self.algebra, factor, self.size)).collect())
    }

    fn factor(&mut self, mut case: Case, equation: &Poly) -> Bounded<()> {
        if equation.is_zero() {
            self.pending.push(case);
            return Ok(());
        }
        for factor in self.doubtful(equation, &case.chain.nonzero)? {
            let mut next = case.clone();
            if !next.equations.contains(&factor) {
                next.equations.push(factor.clone());
            }
            self.pending.push(next);
            if case.equations.contains(&factor) {
                break;
            }
            case.chain.nonzero.push(factor);
        }
        Ok(())
    }

    /// The equation and unknown that make the least work.
    fn pivot(&self, case: &Case) -> Option<(usize, usize)> {
        let options = case.equations.iter().enumerate().flat_map(|(index, equation)| {
            let unknowns = equation.degrees().powers().filter(|power| power.0 < self.size);
            unknowns.map(move |(unknown, degree)| {
                let lead = &equation.coefficients(unknown)[usize::from(degree)];
                let may_vanish = !never_vanishes(self.algebra, lead, self.size);
                let is_other = case.current != Some(unknown);
                (is_other, degree, may_vanish, equation.term_count(), index, unknown)
            })
        });
        options.min().map(|option| (option.4, option.5))
    }

    fn eliminate(&mut self, mut case: Case, index: usize, unknown: usize) -> Bounded<()> {
        let (budget, pivot) = (self.algebra.budget, case.equations.remove(index));
        let (degree, lead) = (pivot.degree(unknown), pivot.leading(unknown));
        case.current = Some(unknown);
        let doubtful = self.doubtful(&lead, &case.chain.nonzero)?;
        if !doubtful.is_empty() {
            let (mut other, top) = (case.clone(), Poly::power_of(unknown, degree as u8));
            other.fresh.extend([pivot.minus(&lead.times(&top, budget)?), lead]);
            self.pending.push(other);
            case.chain.nonzero.extend(doubtful);
        }
        for other in case.equations.extract_if(.., |other| other.degree(unknown) > 0) {
            case.fresh.push(other.remainder(&pivot, unknown, budget)?);
        }
        if degree > 1 && !case.fresh.is_empty() {
            case.equations.push(pivot);
        } else {
            for known in case.chain.nonzero.clone().iter().filter(|p| p.degree(unknown) >= degree) {
                let rest = known.remainder(&pivot, unknown, budget)?;
                if rest.is_zero() {
                    return Ok(());
                }
                let factors = self.doubtful(&rest, &case.chain.nonzero)?;
                case.chain.nonzero.extend(factors);
            }
            case.chain.steps.push((unknown, pivot));
        }
        self.pending.push(case);
        Ok(())
    }
}

/// Parameters that the algebra holds as symbols are taken to have no special values.
pub(super) fn chains(algebra: &Algebra, system: &System) -> Bounded<Vec<Chain>> {
    let mut splitter = Splitter { algebra, size: system.size, pending: Vec::new() };
    let mut first = Case { fresh: system.equations.clone(), ..Case::default() };
    for divisor in &system.divisors {
        first.chain.nonzero.extend(splitter.doubtful(divisor, &first.chain.nonzero)?);
    }
    splitter.pending.push(first);
    let mut chains = Vec::new();
    while let Some(mut case) = splitter.pending.pop() {
        algebra.budget.spend(1 + case.equations.iter().map(Poly::weight).sum::<usize>())?;
        match (case.fresh.pop(), splitter.pivot(&case)) {
            (Some(equation), _) => splitter.factor(case, &equation)?,
            (None, Some((index, unknown))) => splitter.eliminate(case, index, unknown)?,
            (None, None) => chains.push(case.chain),
        }
    }
    Ok(chains)
}
