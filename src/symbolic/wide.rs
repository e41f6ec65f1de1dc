//! Numbers of about 32 digits, each the unevaluated sum of two floating-point numbers.

use num_traits::{Num, One, Zero};
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Wide {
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

impl Wide {
    pub const EPSILON: f64 = f64::EPSILON * f64::EPSILON;

    /// `large + small`. The error of an infinity is NaN, and must not spoil it.
    fn joined(large: f64, small: f64) -> Wide {
        let high = large + small;
        if large.is_finite() { Wide { high, low: small - (high - large) } } else { large.into() }
    }

    pub fn sqrt(self) -> Wide {
        let root = self.high.sqrt();
        if root == 0.0 {
            return Wide::zero();
        }
        Wide::joined(root, (self - Wide::from(root) * root.into()).high / (2.0 * root))
    }

    pub fn powi(self, exponent: i32) -> Wide {
        let power = num_traits::pow(self, exponent.unsigned_abs() as usize);
        if exponent < 0 { Wide::one() / power } else { power }
    }
}

impl From<f64> for Wide {
    fn from(high: f64) -> Wide {
        Wide { high, low: 0.0 }
    }
}

impl Neg for Wide {
    type Output = Wide;
    fn neg(self) -> Wide {
        Wide { high: -self.high, low: -self.low }
    }
}

impl Add for Wide {
    type Output = Wide;
    fn add(self, other: Wide) -> Wide {
        let (high, low) = (exact_sum(self.high, other.high), exact_sum(self.low, other.low));
        let partial = Wide::joined(high.0, high.1 + low.0);
        Wide::joined(partial.high, partial.low + low.1)
    }
}

impl Sub for Wide {
    type Output = Wide;
    fn sub(self, other: Wide) -> Wide {
        self.add(-other)
    }
}

impl Mul for Wide {
    type Output = Wide;
    fn mul(self, other: Wide) -> Wide {
        let product = self.high * other.high;
        let error = self.high.mul_add(other.high, -product);
        Wide::joined(product, error + (self.high * other.low + self.low * other.high))
    }
}

impl Div for Wide {
    type Output = Wide;
    fn div(self, other: Wide) -> Wide {
        let first = self.high / other.high;
        if first == 0.0 {
            return Wide::zero();
        }
        Wide::joined(first, (self - other * first.into()).high / other.high)
    }
}

impl Rem for Wide {
    type Output = Wide;
    fn rem(self, other: Wide) -> Wide {
        self - other * (self / other).high.trunc().into()
    }
}

impl Zero for Wide {
    fn zero() -> Wide {
        0.0.into()
    }

    fn is_zero(&self) -> bool {
        self.high == 0.0
    }
}

impl One for Wide {
    fn one() -> Wide {
        1.0.into()
    }
}

/// Complex arithmetic asks for this.
impl Num for Wide {
    type FromStrRadixErr = num_traits::ParseFloatError;
    fn from_str_radix(text: &str, radix: u32) -> Result<Wide, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Wide::from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_keeps_thirty_digits() {
        let (one, three, tiny) = (Wide::one(), Wide::from(3.0), Wide::from(1e-25));
        assert_eq!((one + tiny - one).high, 1e-25);
        assert!((one / three * three - one).high.abs() < 1e-31);
        assert!((three.sqrt().powi(-2) * three - one).high.abs() < 1e-30);
        assert_eq!((one / Wide::zero() + one).high, f64::INFINITY);
    }
}
