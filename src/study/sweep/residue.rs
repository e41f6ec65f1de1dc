//! A number for each formula, which two formulas share only if they are the same function.
//!
//! Arithmetic is done exactly, modulo a large prime, with a hash in place of each symbol and of each
//! other function's result. So the order and grouping of sums and products does not matter, while a
//! difference shows however small it is, and however narrow the stretch in which it acts. Two that
//! differ agree by chance about once in 2⁶¹ divided by their degree (Schwartz and Zippel).

use std::hash::{DefaultHasher, Hash, Hasher};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::ToPrimitive;

use crate::symbolic::{Binary, Expr, ExprMap, Graph, Node, Unary};

/// The largest prime below 2⁶¹ that is twice a prime and one, so no power cycles soon.
const PRIME: u64 = (1 << 61) - 2373;

/// Residues are compared within one process and never stored, so any hash will do.
pub(super) fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish() % PRIME
}

fn times(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

fn power(base: u64, exponent: u64) -> u64 {
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |result, bit| {
        times(times(result, result), if exponent >> bit & 1 == 1 { base } else { 1 })
    })
}

fn over(a: u64, b: u64) -> u64 {
    if b == 0 { hash(("over zero", a)) } else { times(a, power(b, PRIME - 2)) }
}

fn whole(integer: &BigInt) -> u64 {
    integer.mod_floor(&PRIME.into()).to_u64().unwrap_or_default()
}

pub(super) struct Residues {
    pub graph: Graph,
    known: ExprMap<u64>,
    tables: Vec<u64>,
}

impl Residues {
    pub fn new(graph: Graph) -> Residues {
        let bits = |&(a, b): &(f64, f64)| [a + 0.0, b + 0.0].map(f64::to_bits);
        let tables = (graph.tables().iter())
            .map(|table| hash(table.rows.iter().map(bits).collect::<Vec<_>>()))
            .collect();
        Residues { graph, known: ExprMap::default(), tables }
    }

    /// Says what a symbol stands for. Any other is known by its name.
    pub fn define(&mut self, symbol: Expr, meaning: impl Hash) {
        self.known.insert(symbol, hash(meaning));
    }

    pub fn of(&mut self, root: Expr) -> u64 {
        for expr in self.graph.reachable_until(&[root], |expr| self.known.contains_key(&expr)) {
            if !self.known.contains_key(&expr) {
                self.known.insert(expr, self.compute(expr));
            }
        }
        self.known[&root]
    }

    fn compute(&self, expr: Expr) -> u64 {
        let of = |operand: Expr| self.known[&operand];
        if let Some(number) = self.graph.as_number(expr) {
            return over(whole(number.numer()), whole(number.denom()));
        }
        match self.graph.node(expr) {
            Node::Symbol(_) => hash(self.graph.symbol_name(expr)),
            Node::Unary(Unary::Neg, a) => (PRIME - of(a)) % PRIME,
            Node::Unary(Unary::Table(id), a) => hash(("table", self.tables[id.index()], of(a))),
            Node::Unary(Unary::TableSlope(id), a) => {
                hash(("slope", self.tables[id.index()], of(a)))
            }
            Node::Unary(op, a) => hash(("unary", op, of(a))),
            Node::Binary(Binary::Outline(id, part), a, b) => {
                hash((part, self.tables[id.index()], of(a), of(b)))
            }
            Node::Binary(op, a, b) => self.binary(op, of(a), of(b), b),
            Node::If(condition, a, b) => hash(("if", of(condition), of(a), of(b))),
            constant @ (Node::Number(_) | Node::Pi) => hash(constant),
        }
    }

    fn binary(&self, op: Binary, a: u64, b: u64, second: Expr) -> u64 {
        use Binary::{Add, And, Div, Equal, Max, Min, Mul, NotEqual, Or, Pow, Sub};
        let integer = self.graph.as_number(second).filter(|number| number.is_integer());
        match (op, integer.and_then(|number| number.numer().to_i32())) {
            (Add, _) => (a + b) % PRIME,
            (Sub, _) => (a + PRIME - b) % PRIME,
            (Mul, _) => times(a, b),
            (Div, _) => over(a, b),
            (Pow, Some(exponent @ 0..)) => power(a, exponent as u64),
            (Pow, Some(exponent)) => over(1, power(a, exponent.unsigned_abs().into())),
            (Min | Max | Equal | NotEqual | And | Or, _) => hash((op, a.min(b), a.max(b))),
            _ => hash((op, a, b)),
        }
    }
}
