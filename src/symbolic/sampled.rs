//! Evaluates expressions precisely, and tells a true zero from a small number.
//!
//! Each value is computed three times: as given, and twice with every inexact input shaken in its
//! last digit. What the shaking moves by a good part of itself is zero. Unlike a bound on errors,
//! this sees that `(a + b) - a` is `b` however large `a` is.

use super::{Binary, DoubleDouble, Expr, ExprMap, Graph, Node, Unary};
use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive, Zero};
use std::hash::{BuildHasher, Hash};

pub(crate) const COPIES: usize = 3;
/// The relative shaking of a floating-point number, and of a sum: a few times their rounding.
const INPUT_NOISE: f64 = 1e-15;
const SUM_NOISE: f64 = 1e-30;
/// A value is real if it is this many times what shaking moves it. Chance does that once in 1e6.
const SIGNIFICANCE: f64 = 1e3;
/// Whole powers up to this are multiplied out, which keeps all their digits.
const MAX_MULTIPLIED_POWER: f64 = 64.0;

/// Well-mixed bits that depend on `seed` alone.
pub(super) fn scramble(seed: u64) -> u64 {
    let mix = |bits: u64, _| (bits ^ bits >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (0..3).fold(seed.wrapping_add(0x632b_e59b_d9b4_e019), mix) >> 11
}

/// A value as given, and then its shaken copies.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sampled(pub [DoubleDouble; COPIES]);

impl Sampled {
    pub fn exact(value: impl Into<DoubleDouble>) -> Sampled {
        Sampled([value.into(); COPIES])
    }

    /// An integer, to all the digits that fit.
    pub fn whole(integer: &BigInt) -> Sampled {
        let high = integer.to_f64().unwrap_or(f64::NAN);
        let low = BigInt::from_f64(high).and_then(|high| (integer - high).to_f64());
        Sampled::exact(DoubleDouble::from(high) + low.unwrap_or(0.0).into())
    }

    pub fn value(self) -> f64 {
        self.0[0].high + 0.0
    }

    /// Whether changing the inputs by about this fraction could make it zero.
    pub fn is_within(self, fraction: f64) -> bool {
        let spread = self.0.iter().map(|&copy| (copy - self.0[0]).high.abs()).fold(0.0, f64::max);
        self.value().is_finite() && self.value().abs() <= spread * (fraction / INPUT_NOISE)
    }

    pub fn is_noise(self) -> bool {
        self.is_within(SIGNIFICANCE * INPUT_NOISE)
    }

    pub fn zip(
        self,
        other: Sampled,
        combine: impl Fn(DoubleDouble, DoubleDouble) -> DoubleDouble,
    ) -> Sampled {
        Sampled(std::array::from_fn(|copy| combine(self.0[copy], other.0[copy])))
    }

    pub fn map(self, change: impl Fn(DoubleDouble) -> DoubleDouble) -> Sampled {
        Sampled(self.0.map(change))
    }

    fn shaken(mut self, place: impl Hash, noise: f64) -> Sampled {
        let seed = rustc_hash::FxBuildHasher.hash_one(place);
        for copy in 1..COPIES {
            let uniform = scramble(seed ^ copy as u64) as f64 / (1_u64 << 52) as f64 - 1.0;
            let shift = self.0[copy].high * noise * uniform;
            self.0[copy] = self.0[copy] + if shift.is_finite() { shift } else { 0.0 }.into();
        }
        self
    }

    /// The sum, which is exactly zero if only rounding keeps it from that.
    pub fn plus(self, other: Sampled) -> Sampled {
        let sum = self.shaken(self.value().to_bits(), SUM_NOISE).zip(other, |a, b| a + b);
        if sum.is_noise() { Sampled::default() } else { sum }
    }
}

/// The values of symbols, and of every expression asked for so far. Other symbols are NaN.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sampler(ExprMap<Sampled>);

impl Sampler {
    pub fn with_capacity(expressions: usize) -> Sampler {
        Sampler(ExprMap::with_capacity_and_hasher(expressions, rustc_hash::FxBuildHasher))
    }

    /// Gives a value to a symbol that nothing evaluated so far mentions.
    pub fn set(&mut self, symbol: Expr, value: f64) {
        self.0.insert(symbol, Sampled::exact(value).shaken(symbol, INPUT_NOISE));
    }

    /// Like [`Sampler::set`], for a symbol that follows others and comes to about `value`.
    pub fn define(&mut self, graph: &Graph, symbol: Expr, definition: Expr, value: f64) {
        match self.sample(graph, definition) {
            sampled if sampled.value().is_finite() => drop(self.0.insert(symbol, sampled)),
            _ => self.set(symbol, value),
        }
    }

    /// The nearest floating-point number, which is exactly 0 for what only rounding keeps from it.
    pub fn value(&mut self, graph: &Graph, expr: Expr) -> f64 {
        self.sample(graph, expr).value()
    }

    pub fn sample(&mut self, graph: &Graph, root: Expr) -> Sampled {
        if let Some(&known) = self.0.get(&root) {
            return known;
        }
        let mut pending = vec![root];
        while let Some(&expr) = pending.last() {
            let waiting = pending.len();
            if !self.0.contains_key(&expr) {
                pending.extend(graph.node(expr).operands().filter(|a| !self.0.contains_key(a)));
                if pending.len() > waiting {
                    continue;
                }
                self.0.insert(expr, self.compute(graph, expr));
            }
            pending.pop();
        }
        self.0[&root]
    }

    fn compute(&self, graph: &Graph, expr: Expr) -> Sampled {
        let rounded = |value: Sampled| value.shaken(expr, INPUT_NOISE);
        match graph.node(expr) {
            Node::Symbol(_) => Sampled::exact(f64::NAN),
            Node::Number(_) | Node::Pi => {
                let parts =
                    graph.as_number(expr).and_then(|n| n.numer().to_i32().zip(n.denom().to_i32()));
                match parts {
                    Some((above, below)) => Sampled::exact(
                        DoubleDouble::from(f64::from(above)) / f64::from(below).into(),
                    ),
                    None => rounded(Sampled::exact(graph.as_float(expr).unwrap_or(f64::NAN))),
                }
            }
            Node::If(condition, a, b) => match self.0[&condition].value() {
                truth if truth.is_nan() => Sampled::exact(f64::NAN),
                truth => self.0[if truth != 0.0 { &a } else { &b }],
            },
            Node::Unary(op, a) => {
                let (a, apply) = (self.0[&a], |a: f64| op.apply(a, graph.tables()));
                match op {
                    _ if a.value().is_nan() => a,
                    Unary::Abs if a.value() >= 0.0 => a,
                    Unary::Neg | Unary::Abs => a.map(|a| -a),
                    Unary::Sqrt => a.map(DoubleDouble::sqrt),
                    Unary::Not | Unary::Sign | Unary::Floor | Unary::TableSlope(_) => {
                        Sampled::exact(apply(a.value()))
                    }
                    _ => Some(rounded(a.map(|a| apply(a.high).into())))
                        .filter(|v| !v.is_noise())
                        .unwrap_or_default(),
                }
            }
            Node::Binary(op, a, b) => {
                let (a, b) = (self.0[&a], self.0[&b]);
                let difference = || a.plus(b.map(|b| -b));
                let apply = |a, b| op.apply(a, b, graph.tables());
                match op {
                    Binary::Add => a.plus(b),
                    Binary::Sub => difference(),
                    Binary::Mul => a.zip(b, |a, b| a * b),
                    Binary::Div => a.zip(b, |a, b| a / b),
                    Binary::Pow
                        if b.value().fract() == 0.0 && b.value().abs() <= MAX_MULTIPLIED_POWER =>
                    {
                        a.map(|a| a.powi(b.value() as i32))
                    }
                    _ if a.value().is_nan() || b.value().is_nan() => Sampled::exact(f64::NAN),
                    Binary::Pow if a.0[0].is_zero() || a.value() < 0.0 => {
                        rounded(a.map(|a| a.high.powf(b.value()).into()))
                    }
                    Binary::Pow => rounded(a.zip(b, |a, b| a.high.powf(b.high).into())),
                    Binary::Atan2 | Binary::Outline(..) => {
                        rounded(a.zip(b, |a, b| apply(a.high, b.high).into()))
                    }
                    Binary::Min | Binary::Max => {
                        if (difference().value() <= 0.0) == (op == Binary::Min) { a } else { b }
                    }
                    Binary::Mod => rounded(Sampled::exact(apply(a.value(), b.value()))),
                    Binary::And | Binary::Or => Sampled::exact(apply(a.value(), b.value())),
                    _ => Sampled::exact(apply(difference().value(), 0.0)),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_zero_and_a_small_number_is_not() {
        let (mut graph, mut sampler) = (Graph::default(), Sampler::default());
        let [a, b, c, tiny] = [0.1, 0.2, 0.3, 1e-21].map(|value| {
            let symbol = graph.symbol("a");
            sampler.set(symbol, value);
            symbol
        });
        let (sum, nudged) = (graph.add(a, b), graph.add(a, tiny));
        let (rounding, small) = (graph.sub(sum, c), graph.sub(nudged, a));
        assert_eq!(sampler.value(&graph, rounding), 0.0);
        assert!((sampler.value(&graph, small) / 1e-21 - 1.0).abs() < 1e-9);
    }
}
