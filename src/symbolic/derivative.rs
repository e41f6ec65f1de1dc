//! Differentiation of every operator and function.
//!
//! A jump (`sign`, `floor`, a comparison) has derivative 0, and a kink takes one side's slope.

use super::{Binary, Expr, ExprMap, Graph, Node, OutlinePart, TableId, Unary};

impl Graph {
    pub fn derivative(&mut self, root: Expr, symbol: Expr) -> Expr {
        self.derivatives_along(&[root], &[(symbol, Expr::ONE)].into_iter().collect())[0]
    }

    /// The chain rule: how each root changes when each key of `rates` changes at its rate.
    pub fn derivatives_along(&mut self, roots: &[Expr], rates: &ExprMap<Expr>) -> Vec<Expr> {
        let order = self.reachable(roots);
        self.derivatives_in_order(&order, roots, rates)
    }

    /// [`Graph::derivatives_along`] for many directions, given `order = reachable(roots)`.
    pub fn derivatives_in_order(
        &mut self,
        order: &[Expr],
        roots: &[Expr],
        rates: &ExprMap<Expr>,
    ) -> Vec<Expr> {
        // Only what changes is stored, since most of a model is constant in any one direction.
        let mut changing = rates.clone();
        let rate_of = |changing: &ExprMap<Expr>, expr| *changing.get(&expr).unwrap_or(&Expr::ZERO);
        for &expr in order {
            let node = self.node(expr);
            if !node.operands().any(|a| changing.contains_key(&a)) || rates.contains_key(&expr) {
                continue;
            }
            let d = |operand| rate_of(&changing, operand);
            let rate = match node {
                Node::Unary(op, a) => self.unary_rate(op, expr, a, d(a)),
                Node::Binary(op, a, b) => self.binary_rate(op, expr, (a, d(a)), (b, d(b))),
                Node::If(condition, a, b) => self.choose(condition, d(a), d(b)),
                Node::Number(_) | Node::Pi | Node::Symbol(_) => Expr::ZERO,
            };
            if rate != Expr::ZERO {
                changing.insert(expr, rate);
            }
        }
        roots.iter().map(|&root| rate_of(&changing, root)).collect()
    }

    fn square(&mut self, a: Expr) -> Expr {
        let two = self.integer(2);
        self.pow(a, two)
    }

    /// `1 + a^2` or `1 - a^2`.
    fn one_and_square(&mut self, op: Binary, a: Expr) -> Expr {
        let square = self.square(a);
        self.binary(op, Expr::ONE, square)
    }

    /// The rate of `value`, which is `op(a)`, when `a` changes at the rate `da`.
    pub fn unary_rate(&mut self, op: Unary, value: Expr, a: Expr, da: Expr) -> Expr {
        use Unary::*;
        let (factor, divisor) = match op {
            Not | Sign | Floor | TableSlope(_) => return Expr::ZERO,
            Neg => return self.neg(da),
            Exp => (value, Expr::ONE),
            Ln => (Expr::ONE, a),
            Log10 => {
                let ten = self.integer(10);
                let ln_ten = self.unary(Ln, ten);
                (Expr::ONE, self.mul(a, ln_ten))
            }
            Sqrt => {
                let two = self.integer(2);
                (Expr::ONE, self.mul(two, value))
            }
            Abs => (self.unary(Sign, a), Expr::ONE),
            Sin => (self.unary(Cos, a), Expr::ONE),
            Cos => {
                let sine = self.unary(Sin, a);
                (self.neg(sine), Expr::ONE)
            }
            Tan => (self.one_and_square(Binary::Add, value), Expr::ONE),
            Asin | Acos => {
                let rest = self.one_and_square(Binary::Sub, a);
                (self.integer(if op == Asin { 1 } else { -1 }), self.unary(Sqrt, rest))
            }
            Atan => (Expr::ONE, self.one_and_square(Binary::Add, a)),
            Sinh => (self.unary(Cosh, a), Expr::ONE),
            Cosh => (self.unary(Sinh, a), Expr::ONE),
            Tanh => (self.one_and_square(Binary::Sub, value), Expr::ONE),
            Asinh => {
                let sum = self.one_and_square(Binary::Add, a);
                (Expr::ONE, self.unary(Sqrt, sum))
            }
            Acosh => {
                let square = self.square(a);
                let excess = self.sub(square, Expr::ONE);
                (Expr::ONE, self.unary(Sqrt, excess))
            }
            Atanh => (Expr::ONE, self.one_and_square(Binary::Sub, a)),
            Gamma => {
                let digamma = self.unary(Polygamma(0), a);
                (self.mul(value, digamma), Expr::ONE)
            }
            Polygamma(order) => (self.unary(Polygamma(order.saturating_add(1)), a), Expr::ONE),
            Erf | Erfc => {
                let (two, square) = (self.integer(if op == Erf { 2 } else { -2 }), self.square(a));
                let exponent = self.neg(square);
                let bell = self.unary(Exp, exponent);
                (self.mul(two, bell), self.unary(Sqrt, Expr::PI))
            }
            Table(id) => (self.unary(TableSlope(id), a), Expr::ONE),
        };
        let scaled = self.mul(factor, da);
        self.div(scaled, divisor)
    }

    /// Like [`Graph::unary_rate`], from each operand and its rate.
    pub fn binary_rate(
        &mut self,
        op: Binary,
        value: Expr,
        (a, da): (Expr, Expr),
        (b, db): (Expr, Expr),
    ) -> Expr {
        use Binary::*;
        match op {
            Add | Sub => self.binary(op, da, db),
            Mul => {
                let (first, second) = (self.mul(da, b), self.mul(a, db));
                self.add(first, second)
            }
            // (a' - (a/b) b')/b reuses the quotient, and cannot overflow as b^2 can.
            Div => {
                let shrinking = self.mul(value, db);
                let numerator = self.sub(da, shrinking);
                self.div(numerator, b)
            }
            Pow => {
                let lowered = self.sub(b, Expr::ONE);
                let power = self.pow(a, lowered);
                let slope = self.mul(b, power);
                let through_base = self.mul(slope, da);
                if db == Expr::ZERO {
                    return through_base;
                }
                let logarithm = self.unary(Unary::Ln, a);
                let slope = self.mul(value, logarithm);
                let through_exponent = self.mul(slope, db);
                self.add(through_base, through_exponent)
            }
            Mod => {
                let quotient = self.div(a, b);
                let periods = self.unary(Unary::Floor, quotient);
                let shift = self.mul(periods, db);
                self.sub(da, shift)
            }
            Atan2 => {
                let (first, second) = (self.mul(b, da), self.mul(a, db));
                let squares = [self.square(a), self.square(b)];
                let (turning, radius_squared) = (self.sub(first, second), self.sum(squares));
                self.div(turning, radius_squared)
            }
            Min | Max => {
                let (low, high) = if op == Min { (a, b) } else { (b, a) };
                let takes_first = self.binary(LessEqual, low, high);
                self.choose(takes_first, da, db)
            }
            Outline(id, part) => self.outline_rate(id, part, [a, b], [da, db]),
            Less | LessEqual | Equal | NotEqual | And | Or => Expr::ZERO,
        }
    }

    /// The direction from an outline turns only round its corners.
    fn outline_rate(
        &mut self,
        id: TableId,
        part: OutlinePart,
        [a, b]: [Expr; 2],
        [da, db]: [Expr; 2],
    ) -> Expr {
        use OutlinePart::*;
        let [by_x, by_y, curvature] =
            [SlopeX, SlopeY, Curvature].map(|part| self.binary(Binary::Outline(id, part), a, b));
        let outward = [self.mul(by_x, da), self.mul(by_y, db)];
        let outward = self.sum(outward);
        let (own, change) = match part {
            Distance => return outward,
            SlopeX => (by_x, da),
            SlopeY => (by_y, db),
            Curvature => (curvature, Expr::ZERO),
        };
        let along = self.mul(own, outward);
        let across = self.sub(change, along);
        self.mul(curvature, across)
    }
}
