//! Numbers of about 32 digits, each the unevaluated sum of two floating-point numbers.

use num_traits::{Num, One, Zero};
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct DoubleDouble {
    /// The nearest floating-point number.
    pub high: f64,
    low: f64,
}

/// `a + b` with its rounding error.
fn exact_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part = sum - a;
    (sum, (a - (sum - part)) + (b - part))
}

impl DoubleDouble {
    pub const EPSILON: f64 = f64::EPSILON * f64::EPSILON;

    /// `large + small`. The error of an infinity is NaN, and must not spoil it.
    fn joined(large: f64, small: f64) -> DoubleDouble {
        let high = large + small;
        if large.is_finite() {
            DoubleDouble { high, low: small - (high - large) }
        } else {
            large.into()
        }
    }

    pub fn sqrt(self) -> DoubleDouble {
        let root = self.high.sqrt();
        if root == 0.0 {
            return DoubleDouble::zero();
        }
        DoubleDouble::joined(
            root,
            (self - DoubleDouble::from(root) * root.into()).high / (2.0 * root),
        )
    }

    pub fn powi(self, exponent: i32) -> DoubleDouble {
        let power = num_traits::pow(self, exponent.unsigned_abs() as usize);
        if exponent < 0 { DoubleDouble::one() / power } else { power }
    }
}

impl From<f64> for DoubleDouble {
    fn from(high: f64) -> DoubleDouble {
        DoubleDouble { high, low: 0.0 }
    }
}

impl Neg for DoubleDouble {
    type Output = DoubleDouble;
    fn neg(self) -> DoubleDouble {
        DoubleDouble { high: -self.high, low: -self.low }
    }
}

impl Add for DoubleDouble {
    type Output = DoubleDouble;
    fn add(self, other: DoubleDouble) -> DoubleDouble {
        let (high, low) = (exact_sum(self.high, other.high), exact_sum(self.low, other.low));
        let partial = DoubleDouble::joined(high.0, high.1 + low.0);
        DoubleDouble::joined(partial.high, partial.low + low.1)
    }
}

impl Sub for DoubleDouble {
    type Output = DoubleDouble;
    fn sub(self, other: DoubleDouble) -> DoubleDouble {
        self.add(-other)
    }
}

impl Mul for DoubleDouble {
    type Output = DoubleDouble;
    fn mul(self, other: DoubleDouble) -> DoubleDouble {
        let product = self.high * other.high;
        let error = self.high.mul_add(other.high, -product);
        DoubleDouble::joined(product, error + (self.high * other.low + self.low * other.high))
    }
}

impl Div for DoubleDouble {
    type Output = DoubleDouble;
    fn div(self, other: DoubleDouble) -> DoubleDouble {
        let first = self.high / other.high;
        if first == 0.0 {
            return DoubleDouble::zero();
        }
        DoubleDouble::joined(first, (self - other * first.into()).high / other.high)
    }
}

impl Rem for DoubleDouble {
    type Output = DoubleDouble;
    fn rem(self, other: DoubleDouble) -> DoubleDouble {
        self - other * (self / other).high.trunc().into()
    }
}

impl Zero for DoubleDouble {
    fn zero() -> DoubleDouble {
        0.0.into()
    }

    fn is_zero(&self) -> bool {
        self.high == 0.0
    }
}

impl One for DoubleDouble {
    fn one() -> DoubleDouble {
        1.0.into()
    }
}

/// Complex arithmetic asks for this.
impl Num for DoubleDouble {
    type FromStrRadixErr = num_traits::ParseFloatError;
    fn from_str_radix(text: &str, radix: u32) -> Result<DoubleDouble, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(DoubleDouble::from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_keeps_thirty_digits() {
        let (one, three, tiny) =
            (DoubleDouble::one(), DoubleDouble::from(3.0), DoubleDouble::from(1e-25));
        assert_eq!((one + tiny - one).high, 1e-25);
        assert!((one / three * three - one).high.abs() < 1e-31);
        assert!((three.sqrt().powi(-2) * three - one).high.abs() < 1e-30);
        assert_eq!((one / DoubleDouble::zero() + one).high, f64::INFINITY);
    }
}
