//! Greatest common divisors of polynomials.
//!
//! Images modulo a prime show which variables the divisor lacks, and that settles most cases. The
//! rest go to the heuristic method, which puts a large integer in place of a variable.

use super::{Bounded, Budget, Monomial, Poly, TooLarge};
use crate::symbolic::scramble;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

/// Products of two residues fit in 64 bits.
const PRIME: u64 = (1 << 31) - 1;
/// The heuristic method rarely needs a second try.
const MAX_TRIES: usize = 6;

fn modular_power(base: u64, exponent: u64) -> u64 {
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
        power * power % PRIME * if exponent >> bit & 1 == 1 { base } else { 1 } % PRIME
    })
}

/// The coefficients modulo the prime, with arbitrary values for the other variables.
fn image(poly: &Poly, variable: usize) -> Vec<u64> {
    let mut image = vec![0; poly.degree(variable) + 1];
    for (monomial, scale) in poly.terms() {
        let digits = scale.iter_u32_digits().rev();
        let size = digits.fold(0, |high, digit| (high << 32 | u64::from(digit)) % PRIME);
        let others = monomial.with(variable, 0).powers();
        let value =
            others.fold(if scale.is_negative() { PRIME - size } else { size }, |value, other| {
                value * modular_power(scramble(other.0 as u64) % PRIME, other.1.into()) % PRIME
            });
        let slot = &mut image[usize::from(monomial.0[variable])];
        *slot = (*slot + value) % PRIME;
    }
    image
}

/// Whether the divisor certainly lacks a variable: images of full degree have no common factor.
fn divisor_lacks(a: &Poly, b: &Poly, variable: usize) -> bool {
    let (mut a, mut b) = (image(a, variable), image(b, variable));
    if a.last() == Some(&0) || b.last() == Some(&0) {
        return false;
    }
    while let Some(&lead) = b.last() {
        let inverse = modular_power(lead, PRIME - 2);
        while a.len() >= b.len() {
            let (shift, ratio) = (a.len() - b.len(), a[a.len() - 1] * inverse % PRIME);
            for (target, source) in a[shift..].iter_mut().zip(&b) {
                *target = (*target + (PRIME - ratio) * source) % PRIME;
            }
            while a.pop_if(|lead| *lead == 0).is_some() {}
        }
        (a, b) = (b, a);
    }
    a.len() == 1
}

/// The polynomial in `variable` whose coefficients are the signed digits of `value` in `base`.
fn from_digits(value: &Poly, variable: usize, base: &BigInt) -> Bounded<Poly> {
    let (mut terms, half) = (Vec::new(), base / 2);
    for (monomial, scale) in value.terms() {
        let (mut rest, mut power) = (scale.clone(), 0_u8);
        while !rest.is_zero() {
            let (higher, digit) = BigInt::div_mod_floor(&(rest + &half), base);
            terms.push((monomial.with(variable, power), digit - &half));
            (rest, power) = (higher, power.checked_add(1).ok_or(TooLarge)?);
        }
    }
    Ok(terms.into_iter().collect())
}

fn heuristic(a: &Poly, b: &Poly, variable: usize, budget: &Budget) -> Bounded<Poly> {
    let height =
        |poly: &Poly| poly.terms().iter().map(|term| term.1.abs()).max().unwrap_or_default();
    // Above twice the smaller height, a candidate that divides both is the greatest divisor.
    let mut base: BigInt = height(a).min(height(b)) * 2 + 29;
    for _ in 0..MAX_TRIES {
        let degree = a.degree(variable).max(b.degree(variable));
        budget.spend(
            (a.weight() + b.weight()) * degree + (base.bits() as usize * degree / 256).pow(2),
        )?;
        let at_base = |poly: &Poly| {
            poly.map(|term| {
                (term.0.with(variable, 0), &term.1 * base.pow(term.0.0[variable].into()))
            })
        };
        let value = at_base(a).gcd(&at_base(b), budget)?;
        let candidate = from_digits(&value, variable, &base)?.split_content().1;
        if a.divided(&candidate, budget)?.is_some() && b.divided(&candidate, budget)?.is_some() {
            return Ok(candidate);
        }
        base = base * 11 + 2;
    }
    Err(TooLarge)
}

/// For polynomials with no content.
fn primitive_gcd(a: &Poly, b: &Poly, budget: &Budget) -> Bounded<Poly> {
    if a.is_constant() || b.is_constant() {
        return Ok(Poly::constant(1));
    }
    let (a, b) = if a.term_count() <= b.term_count() { (a, b) } else { (b, a) };
    let unshared = a.degrees().zip(b.degrees(), |a, b| u8::from((a == 0) != (b == 0)));
    if unshared != Monomial::ONE {
        let outside = |monomial: Monomial| monomial.zip(unshared, u8::wrapping_mul);
        let parts = [a, b].into_iter().flat_map(|poly| poly.grouped(|term| outside(term.0)));
        return Poly::gcd_of(parts.map(|part| part.split_content().1).collect(), budget);
    }
    if b.divided(a, budget)?.is_some() {
        return Ok(a.clone());
    }
    let mut last = 0;
    for (variable, _) in a.degrees().powers() {
        budget.spend(a.weight() + b.weight())?;
        if divisor_lacks(a, b, variable) {
            return Poly::gcd_of(
                [a.coefficients(variable), b.coefficients(variable)].concat(),
                budget,
            );
        }
        last = variable;
    }
    heuristic(a, b, last, budget)
}

impl Poly {
    /// The greatest common divisor, with a positive first coefficient.
    pub fn gcd(&self, other: &Poly, budget: &Budget) -> Bounded<Poly> {
        if self.is_zero() || other.is_zero() {
            let sum = self.plus(other);
            return Ok(if sum.leads_with_minus() { sum.negated() } else { sum });
        }
        budget.spend(self.weight() + other.weight())?;
        let ((first, a), (second, b)) = (self.split_content(), other.split_content());
        let content = Poly::from((first.0.zip(second.0, u8::min), first.1.gcd(&second.1)));
        primitive_gcd(&a, &b, budget)?.times(&content, budget)
    }

    pub fn gcd_of(mut polys: Vec<Poly>, budget: &Budget) -> Bounded<Poly> {
        polys.sort_by_key(Poly::term_count);
        let mut common = Poly::default();
        for poly in &polys {
            common = common.gcd(poly, budget)?;
            if common.is_one() {
                break;
            }
        }
        Ok(common)
    }
}
