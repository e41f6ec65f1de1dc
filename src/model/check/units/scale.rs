//! The exact size of a unit: a root of a positive rational, as `mm^0.5` needs.

use num_integer::Integer;
use num_rational::{BigRational, Rational64};
use num_traits::{One, ToPrimitive};

use crate::symbolic::{Expr, ExprMap, Graph, Unary};

/// Bounds the cost of exact arithmetic. It is some 1200 digits.
const MAX_BITS: u64 = 4096;
const MAX_ROOT: i64 = 1000;

/// `radicand^(1/root)`, with the root as low as it can be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Scale {
    radicand: BigRational,
    root: i64,
}

fn raised(base: &BigRational, power: i64) -> Option<BigRational> {
    let bits = base.numer().bits().max(base.denom().bits()) - 1;
    let power = power.to_i32()?;
    (bits * u64::from(power.unsigned_abs()) <= MAX_BITS).then(|| base.pow(power))
}

impl Scale {
    pub fn new(value: BigRational) -> Scale {
        Scale { radicand: value, root: 1 }
    }

    pub fn one() -> Scale {
        Scale::new(BigRational::one())
    }

    pub fn is_one(&self) -> bool {
        self.radicand.is_one()
    }

    /// `self * other^power`, unless that has too many digits.
    pub fn times(&self, other: &Scale, power: Rational64) -> Option<Scale> {
        if other.is_one() {
            return Some(self.clone());
        }
        let power = power / other.root;
        let mut root = Some(self.root.lcm(power.denom())).filter(|&root| root <= MAX_ROOT)?;
        let mut radicand = raised(&self.radicand, root / self.root)?
            * raised(&other.radicand, (power * root).to_integer())?;
        let highest = root;
        for factor in 2..=highest {
            while root % factor == 0 {
                let parts = [radicand.numer(), radicand.denom()];
                let [above, below] = parts.map(|part| part.nth_root(factor as u32));
                let lower = BigRational::new_raw(above, below);
                if lower.pow(factor as i32) != radicand {
                    break;
                }
                (radicand, root) = (lower, root / factor);
            }
        }
        Some(Scale { radicand, root })
    }

    pub fn expr(&self, graph: &mut Graph) -> Expr {
        let radicand = graph.number(self.radicand.clone());
        match self.root {
            1 => radicand,
            2 => graph.unary(Unary::Sqrt, radicand),
            root => {
                let exponent = graph.ratio(1, root);
                graph.pow(radicand, exponent)
            }
        }
    }

    /// Rounded just as the number 1 in this unit is.
    pub fn value(&self) -> f64 {
        let mut graph = Graph::default();
        let expr = self.expr(&mut graph);
        graph.evaluate(expr, &ExprMap::default())
    }

    /// Multiplies by the scale in two steps, so that 72 hours are exactly 3 days.
    pub fn converter(&self) -> impl Fn(f64) -> f64 + use<> {
        let [above, below] = [self.radicand.numer(), self.radicand.denom()]
            .map(|part| part.to_f64().unwrap_or(f64::NAN).powf(1.0 / self.root as f64));
        move |value| value * above / below
    }
}
