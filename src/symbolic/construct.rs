//! Builds expressions, folding exact constants and dropping identities such as `a*1`.
//!
//! Nothing is reordered or expanded, so a formula prints and rounds as it was written.

use super::{Binary, Expr, Graph, Node, Unary};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// Larger constants are left unfolded, so that `9^9^9` cannot exhaust memory.
const MAX_FOLDED_BITS: u64 = 4096;

fn bits(value: &BigRational) -> u64 {
    value.numer().bits().max(value.denom().bits())
}

fn truth(holds: bool) -> BigRational {
    BigRational::from_integer(i32::from(holds).into())
}

fn fold_power(base: &BigRational, exponent: &BigRational) -> Option<BigRational> {
    if base.is_zero() {
        return exponent.is_positive().then(BigRational::zero);
    }
    let whole = exponent.is_integer().then(|| exponent.to_i32()).flatten()?;
    (bits(base) * u64::from(whole.unsigned_abs()) <= MAX_FOLDED_BITS).then(|| base.pow(whole))
}

fn fold(op: Binary, a: &BigRational, b: &BigRational) -> Option<BigRational> {
    if bits(a) + bits(b) > MAX_FOLDED_BITS {
        return None;
    }
    Some(match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => a * b,
        Binary::Div | Binary::Mod if b.is_zero() => return None,
        Binary::Div => a / b,
        Binary::Mod => a - b * (a / b).floor(),
        Binary::Atan2 => return (a.is_zero() && b.is_positive()).then(BigRational::zero),
        Binary::Outline(..) => return None,
        Binary::Pow => return fold_power(a, b),
        Binary::Min => a.min(b).clone(),
        Binary::Max => a.max(b).clone(),
        Binary::Less => truth(a < b),
        Binary::LessEqual => truth(a <= b),
        Binary::Equal => truth(a == b),
        Binary::NotEqual => truth(a != b),
        Binary::And => truth(!a.is_zero() && !b.is_zero()),
        Binary::Or => truth(!a.is_zero() || !b.is_zero()),
    })
}

fn fold_unary(op: Unary, a: &BigRational) -> Option<BigRational> {
    use Unary::*;
    Some(match op {
        Neg => -a,
        Not => truth(a.is_zero()),
        Abs => a.abs(),
        Sign => a.signum(),
        Floor => a.floor(),
        Sqrt if !a.is_negative() => {
            let root = BigRational::new(a.numer().sqrt(), a.denom().sqrt());
            return (&root * &root == *a).then_some(root);
        }
        Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh | Erf if a.is_zero() => {
            BigRational::zero()
        }
        Exp | Cos | Cosh | Erfc if a.is_zero() => BigRational::one(),
        Ln | Log10 | Acos | Acosh if a.is_one() => BigRational::zero(),
        _ => return None,
    })
}

impl Graph {
    pub fn unary(&mut self, op: Unary, a: Expr) -> Expr {
        if let Some(value) = self.as_number(a).and_then(|a| fold_unary(op, a)) {
            return self.number(value);
        }
        match (op, self.node(a)) {
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            _ => self.intern(Node::Unary(op, a)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Expr, b: Expr) -> Expr {
        use Binary::*;
        let (zero, one) = (Expr::ZERO, Expr::ONE);
        match op {
            Add | Sub if b == zero => return a,
            Add if a == zero => return b,
            Sub if a == zero => return self.neg(b),
            Mul if a == zero || b == zero => return zero,
            Div if a == zero && b != zero => return zero,
            Mul | Div | Pow if b == one => return a,
            Mul if a == one => return b,
            Pow if b == zero || a == one => return one,
            Min | Max if a == b => return a,
            _ => {}
        }
        let numbers = self.as_number(a).zip(self.as_number(b));
        if let Some(value) = numbers.and_then(|(a, b)| fold(op, a, b)) {
            return self.number(value);
        }
        let is_minus_one = |expr| {
            self.as_float(expr) == Some(-1.0)
                && self.as_number(expr).is_some_and(|n| n.is_integer())
        };
        match (op, self.node(b)) {
            (Mul, _) if is_minus_one(a) => self.neg(b),
            (Mul | Div, _) if is_minus_one(b) => self.neg(a),
            (Add, Node::Unary(Unary::Neg, inner)) => self.intern(Node::Binary(Sub, a, inner)),
            (Sub, Node::Unary(Unary::Neg, inner)) => self.intern(Node::Binary(Add, a, inner)),
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    /// `if condition then a else b`.
    pub fn choose(&mut self, condition: Expr, a: Expr, b: Expr) -> Expr {
        match self.as_number(condition) {
            Some(value) if value.is_zero() => b,
            Some(_) => a,
            None if a == b => a,
            None => self.intern(Node::If(condition, a, b)),
        }
    }

    pub fn neg(&mut self, a: Expr) -> Expr {
        self.unary(Unary::Neg, a)
    }

    pub fn add(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Div, a, b)
    }

    pub fn pow(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Pow, a, b)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Expr>) -> Expr {
        terms.into_iter().fold(Expr::ZERO, |total, term| self.add(total, term))
    }
}
