//! Rewrites an expression for a reader, without changing its value.

use super::{Binary, Expr, Graph, Node, Unary};
use num_traits::Signed;

impl Graph {
    /// Whether a product or quotient starts with a minus, and what it is without that.
    pub fn without_sign(&mut self, expr: Expr) -> (bool, Expr) {
        let (mut later, mut first, mut is_negative) = (Vec::new(), expr, false);
        loop {
            match self.node(first) {
                Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
                    later.push((op, b));
                    first = a;
                }
                Node::Unary(Unary::Neg, inner) => (first, is_negative) = (inner, !is_negative),
                _ => break,
            }
        }
        if self.as_number(first).is_some_and(Signed::is_negative) {
            (first, is_negative) = (self.neg(first), !is_negative);
        }
        (is_negative, later.into_iter().rfold(first, |a, (op, b)| self.binary(op, a, b)))
    }

    pub fn tidied(&mut self, expr: Expr) -> Expr {
        expr
    }
}
