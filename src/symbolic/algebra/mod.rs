//! Exact rational functions, with their greatest common divisors, factors and signs.

mod budget;
mod factor;
mod fraction;
mod gcd;
mod generators;
mod polynomial;
mod powers;
mod roots;
mod sign;
mod signs;
mod substitution;
mod write_back;

pub(crate) use budget::{Bounded, Budget, TooLarge};
pub(crate) use fraction::Fraction;
pub(crate) use generators::Algebra;
pub(crate) use polynomial::{Monomial, Poly};
pub(crate) use roots::{ROOT_BITS, real_roots};
pub(crate) use sign::Sign;
pub(crate) use write_back::Summand;
