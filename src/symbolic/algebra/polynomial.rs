//! Sparse polynomials in many variables, with integer coefficients.

use super::{Bounded, Budget, TooLarge};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// A fixed width keeps monomials off the heap, and is far more than a readable formula holds.
pub(super) const MAX_VARIABLES: usize = 64;
/// An operation on coefficients of this many bits costs about as much as handling their term.
const BITS_PER_UNIT: u64 = 512;

/// The power of each variable. The order is lexicographic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Monomial(pub [u8; MAX_VARIABLES]);

impl Monomial {
    pub const ONE: Monomial = Monomial([0; MAX_VARIABLES]);

    pub fn with(mut self, variable: usize, power: u8) -> Monomial {
        self.0[variable] = power;
        self
    }

    pub fn zip(self, other: Monomial, combine: impl Fn(u8, u8) -> u8) -> Monomial {
        Monomial(std::array::from_fn(|i| combine(self.0[i], other.0[i])))
    }

    pub fn over(self, divisor: Monomial) -> Option<Monomial> {
        (self.zip(divisor, u8::min) == divisor).then(|| self.zip(divisor, u8::wrapping_sub))
    }

    /// Each variable that it holds, with its power.
    pub fn powers(self) -> impl Iterator<Item = (usize, u8)> {
        self.0.into_iter().enumerate().filter(|power| power.1 > 0)
    }

    pub fn degree(self) -> usize {
        self.0.iter().map(|&power| usize::from(power)).sum()
    }
}

pub(crate) type Term = (Monomial, BigInt);

/// Terms in falling order, none of them zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Poly(Vec<Term>);

impl FromIterator<Term> for Poly {
    fn from_iter<I: IntoIterator<Item = Term>>(terms: I) -> Poly {
        let mut terms: Vec<Term> = terms.into_iter().collect();
        terms.sort_by_key(|term| std::cmp::Reverse(term.0));
        terms.dedup_by(|later, kept| {
            later.0 == kept.0 && {
                kept.1 += &later.1;
                true
            }
        });
        terms.retain(|term| !term.1.is_zero());
        Poly(terms)
    }
}

impl From<Term> for Poly {
    fn from(term: Term) -> Poly {
        Poly::from_iter([term])
    }
}

impl Poly {
    pub fn constant(value: impl Into<BigInt>) -> Poly {
        (Monomial::ONE, value.into()).into()
    }

    pub fn variable(variable: usize) -> Poly {
        Poly::power_of(variable, 1)
    }

    pub fn power_of(variable: usize, power: u8) -> Poly {
        (Monomial::ONE.with(variable, power), BigInt::one()).into()
    }

    pub fn terms(&self) -> &[Term] {
        &self.0
    }

    pub fn term_count(&self) -> usize {
        self.0.len()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.0.first().is_none_or(|term| term.0 == Monomial::ONE)
    }

    pub fn is_one(&self) -> bool {
        self.is_constant() && self.0.first().is_some_and(|term| term.1.is_one())
    }

    /// The variable that it is, if it is just one.
    pub fn as_variable(&self) -> Option<usize> {
        match self.terms() {
            [(monomial, scale)] if scale.is_one() && monomial.degree() == 1 => {
                monomial.powers().next().map(|power| power.0)
            }
            _ => None,
        }
    }

    /// The highest power of each variable.
    pub fn degrees(&self) -> Monomial {
        self.0.iter().fold(Monomial::ONE, |highest, term| highest.zip(term.0, u8::max))
    }

    pub fn degree(&self, variable: usize) -> usize {
        self.0.iter().map(|term| usize::from(term.0.0[variable])).max().unwrap_or(0)
    }

    pub fn map(&self, change: impl Fn(&Term) -> Term) -> Poly {
        self.0.iter().map(change).collect()
    }

    pub fn scaled(&self, scale: impl Into<BigInt>) -> Poly {
        let scale = scale.into();
        self.map(|term| (term.0, &term.1 * &scale))
    }

    pub fn negated(&self) -> Poly {
        self.scaled(-1)
    }

    pub fn plus(&self, other: &Poly) -> Poly {
        self.0.iter().chain(&other.0).cloned().collect()
    }

    pub fn minus(&self, other: &Poly) -> Poly {
        self.0.iter().cloned().chain(other.0.iter().map(|term| (term.0, -&term.1))).collect()
    }

    /// The work of visiting every term once.
    pub fn weight(&self) -> usize {
        self.0.iter().map(|term| 1 + (term.1.bits() / BITS_PER_UNIT) as usize).sum()
    }

    pub fn times(&self, other: &Poly, budget: &Budget) -> Bounded<Poly> {
        budget.spend(1 + self.weight().saturating_mul(other.weight()))?;
        if self.degrees().zip(other.degrees(), u8::saturating_add).0.contains(&u8::MAX) {
            return Err(TooLarge);
        }
        let products = self.0.iter().flat_map(|a| {
            other.0.iter().map(move |b| (a.0.zip(b.0, u8::wrapping_add), &a.1 * &b.1))
        });
        if self.0.len().min(other.0.len()) <= 2 {
            return Ok(products.collect());
        }
        let mut sums = FxHashMap::<Monomial, BigInt>::default();
        products.for_each(|(monomial, scale)| *sums.entry(monomial).or_default() += scale);
        Ok(sums.into_iter().collect())
    }

    pub fn product<'a>(
        polys: impl IntoIterator<Item = &'a Poly>,
        budget: &Budget,
    ) -> Bounded<Poly> {
        polys.into_iter().try_fold(Poly::constant(1), |product, poly| product.times(poly, budget))
    }

    pub fn power(&self, exponent: usize, budget: &Budget) -> Bounded<Poly> {
        Poly::product(std::iter::repeat_n(self, exponent), budget)
    }

    /// The quotient, if the division is exact.
    pub fn divided(&self, divisor: &Poly, budget: &Budget) -> Bounded<Option<Poly>> {
        let Some((lead, tail)) = divisor.0.split_first() else { return Ok(None) };
        let Some(room) = self.degrees().over(divisor.degrees()) else {
            return Ok(self.is_zero().then(Poly::default));
        };
        budget.spend(self.weight())?;
        let mut rest: BTreeMap<Monomial, BigInt> = self.0.iter().cloned().collect();
        let (mut quotient, step) = (Vec::new(), divisor.weight());
        while let Some((monomial, scale)) = rest.pop_last() {
            if scale.is_zero() {
                continue;
            }
            budget.spend(step * (1 + (scale.bits() / BITS_PER_UNIT) as usize))?;
            let (scale, remainder) = scale.div_rem(&lead.1);
            let fits = |next: &Monomial| remainder.is_zero() && room.over(*next).is_some();
            let Some(next) = monomial.over(lead.0).filter(fits) else { return Ok(None) };
            for term in tail {
                *rest.entry(next.zip(term.0, u8::wrapping_add)).or_default() -= &scale * &term.1;
            }
            quotient.push((next, scale));
        }
        Ok(Some(Poly(quotient)))
    }

    /// The quotient by a known factor.
    pub fn without(&self, factor: &Poly, budget: &Budget) -> Bounded<Poly> {
        if factor.is_one() {
            Ok(self.clone())
        } else {
            self.divided(factor, budget)?.ok_or(TooLarge)
        }
    }

    /// The coefficient of each power of a variable, from the power 0 up.
    pub fn coefficients(&self, variable: usize) -> Vec<Poly> {
        let mut coefficients = vec![Poly::default(); self.degree(variable) + 1];
        for (monomial, scale) in &self.0 {
            let power = usize::from(monomial.0[variable]);
            coefficients[power].0.push((monomial.with(variable, 0), scale.clone()));
        }
        coefficients
    }

    /// The coefficient of the highest power of a variable.
    pub fn leading(&self, variable: usize) -> Poly {
        self.coefficients(variable).pop().unwrap_or_default()
    }

    /// What is left of a multiple of it after dividing by `divisor`, as polynomials in `variable`.
    /// The multiple divides a power of the divisor's leading coefficient.
    pub fn remainder(&self, divisor: &Poly, variable: usize, budget: &Budget) -> Bounded<Poly> {
        let (mut rest, lead) = (self.clone(), divisor.leading(variable));
        while let Some(gap) = rest.degree(variable).checked_sub(divisor.degree(variable)) {
            let top = rest.leading(variable).times(&Poly::power_of(variable, gap as u8), budget)?;
            rest = rest.times(&lead, budget)?.minus(&divisor.times(&top, budget)?);
        }
        Ok(rest)
    }

    /// The sums of the terms that share a key, in the order of the keys.
    pub fn grouped<K: Ord>(&self, key: impl Fn(&Term) -> K) -> Vec<Poly> {
        let mut groups = BTreeMap::<K, Poly>::new();
        self.0.iter().for_each(|term| groups.entry(key(term)).or_default().0.push(term.clone()));
        groups.into_values().collect()
    }

    pub fn derivative(&self, variable: usize) -> Poly {
        self.map(|(monomial, scale)| {
            let power = monomial.0[variable];
            (monomial.with(variable, power.saturating_sub(1)), scale * power)
        })
    }

    /// The largest term that divides it, and the quotient, whose first coefficient is positive.
    pub fn split_content(&self) -> (Term, Poly) {
        let Some(first) = self.0.first() else {
            return ((Monomial::ONE, BigInt::zero()), Poly::constant(1));
        };
        let monomial = self.0.iter().fold(first.0, |lowest, term| lowest.zip(term.0, u8::min));
        let common = |so_far: BigInt, term: &Term| {
            if so_far.is_one() { so_far } else { so_far.gcd(&term.1) }
        };
        let scale = self.0.iter().fold(BigInt::zero(), common) * first.1.signum();
        let divide = |term: &Term| (term.0.zip(monomial, u8::wrapping_sub), &term.1 / &scale);
        let primitive = Poly(self.0.iter().map(divide).collect());
        ((monomial, scale), primitive)
    }

    pub fn leads_with_minus(&self) -> bool {
        self.0.first().is_some_and(|term| term.1.is_negative())
    }
}
