//! Products of powers of base units, with exact rational exponents.

use num_rational::{BigRational, Rational64};
use num_traits::{One, Signed, ToPrimitive, Zero};

/// Bounds an exponent's numerator and denominator, so that arithmetic on them cannot overflow.
const MAX_EXPONENT_PART: i64 = 1_000_000;

/// The exponent of each base unit, without the last ones if they are 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Dimension(Vec<Rational64>);

fn bounded(value: Rational64) -> Option<Rational64> {
    (value.numer().abs().max(*value.denom()) <= MAX_EXPONENT_PART).then_some(value)
}

/// A number as an exponent, unless it has too many digits.
pub(in crate::model) fn as_exponent(value: &BigRational) -> Option<Rational64> {
    bounded(Rational64::new_raw(value.numer().to_i32()?.into(), value.denom().to_i32()?.into()))
}

impl Dimension {
    pub fn axis(index: usize) -> Dimension {
        let mut exponents = vec![Rational64::zero(); index + 1];
        exponents[index] = Rational64::one();
        Dimension(exponents)
    }

    pub fn of_integers(exponents: &[i8]) -> Dimension {
        Dimension(exponents.iter().map(|&exponent| i64::from(exponent).into()).collect()).trimmed()
    }

    fn trimmed(mut self) -> Dimension {
        self.0.truncate(self.0.iter().rposition(|e| !e.is_zero()).map_or(0, |last| last + 1));
        self
    }

    pub fn is_dimensionless(&self) -> bool {
        self.0.is_empty()
    }

    pub fn exponent(&self, index: usize) -> Rational64 {
        self.0.get(index).copied().unwrap_or_default()
    }

    /// The base units that take part, each with its exponent.
    pub fn factors(&self) -> impl Iterator<Item = (usize, Rational64)> + '_ {
        self.0.iter().copied().enumerate().filter(|factor| !factor.1.is_zero())
    }

    /// `self * other^power`, unless an exponent grows past the bound.
    pub fn times(&self, other: &Dimension, power: Rational64) -> Option<Dimension> {
        let power = bounded(power)?;
        let mut exponents = self.0.clone();
        exponents.resize(self.0.len().max(other.0.len()), Rational64::zero());
        for (index, exponent) in other.factors() {
            exponents[index] = bounded(exponents[index] + exponent * power)?;
        }
        Some(Dimension(exponents).trimmed())
    }

    /// As `.morph` text, such as `cm^5/(day*cells)`.
    pub fn text(&self, names: &[String]) -> String {
        let side = |is_above: bool| -> Vec<String> {
            let factors = self.factors().filter(|factor| factor.1.is_positive() == is_above);
            let text = |(index, exponent): (usize, Rational64)| match exponent.abs() {
                power if power.is_one() => names[index].clone(),
                power if power.is_integer() => format!("{}^{power}", names[index]),
                power => format!("{}^({power})", names[index]),
            };
            factors.map(text).collect()
        };
        let above = Some(side(true).join("*")).filter(|text| !text.is_empty());
        let above = above.unwrap_or_else(|| "1".into());
        match &side(false)[..] {
            [] => above,
            [one] => format!("{above}/{one}"),
            below => format!("{above}/({})", below.join("*")),
        }
    }
}
