//! The derivatives of ln Γ, of which those of `gamma` are made.

use std::f64::consts::PI;

/// From here up, the terms below give every digit.
const ASYMPTOTIC_FROM: f64 = 16.0;
/// B₂, B₄ and so on.
const BERNOULLI: [f64; 7] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];

fn factorial(n: i32) -> f64 {
    (1..=n).map(f64::from).product()
}

/// The derivative of order `n` of cot(πx), which is a polynomial in cot(πx).
fn cotangent_derivative(n: i32, x: f64) -> f64 {
    let mut coefficients = vec![0.0, 1.0];
    for _ in 0..n {
        let mut next = vec![0.0; coefficients.len() + 1];
        for (power, coefficient) in coefficients.iter().enumerate().skip(1) {
            next[power - 1] -= PI * power as f64 * coefficient;
            next[power + 1] -= PI * power as f64 * coefficient;
        }
        coefficients = next;
    }
    let cotangent = (PI * (x - x.round())).tan().recip();
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * cotangent + coefficient)
}

/// The derivative of order `n + 1` of ln Γ at `x`.
pub(super) fn polygamma(n: i32, mut x: f64) -> f64 {
    let sign = if n % 2 == 0 { -1.0 } else { 1.0 };
    if x < 0.0 {
        return -sign * polygamma(n, 1.0 - x) - PI * cotangent_derivative(n, x);
    }
    let mut sum = 0.0;
    while x < ASYMPTOTIC_FROM + f64::from(n) {
        sum += factorial(n) / x.powi(n + 1);
        x += 1.0;
    }
    sum += if n == 0 { -x.ln() } else { factorial(n - 1) / x.powi(n) };
    sum += factorial(n) / (2.0 * x.powi(n + 1));
    for (order, bernoulli) in (2..).step_by(2).zip(BERNOULLI) {
        sum += bernoulli * factorial(order + n - 1) / factorial(order) / x.powi(order + n);
    }
    sign * sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_values_on_both_sides_of_zero() {
        let (euler, apery) = (0.577_215_664_901_532_9, 1.202_056_903_159_594_2);
        for (n, x, expected) in [
            (0, 1.0, -euler),
            (0, -0.5, 2.0 - euler - 4f64.ln()),
            (0, -0.75, 4.0 / 3.0 - euler - PI / 2.0 - 8f64.ln()),
            (1, 1.0, PI * PI / 6.0),
            (1, -0.5, PI * PI / 2.0 + 4.0),
            (2, 1.0, -2.0 * apery),
            (2, -0.5, 16.0 - 14.0 * apery),
        ] {
            assert!((polygamma(n, x) - expected).abs() < 1e-13, "{n} at {x}");
        }
    }
}
