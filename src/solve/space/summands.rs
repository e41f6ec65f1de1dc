//! Takes a sum apart into its terms, so that equal terms of different equations can be matched.

use crate::symbolic::{Binary, Expr, ExprMap, Graph, Node, Unary};

/// A term that is not itself a sum, and the number that multiplies it.
#[derive(Clone, Copy)]
pub(crate) struct Summand {
    pub term: Expr,
    pub factor: Expr,
}

/// The terms of `sum`, each once, oldest first.
pub(crate) fn summands(graph: &mut Graph, sum: Expr) -> Vec<Summand> {
    let mut factors: ExprMap<Expr> = [(sum, Expr::ONE)].into_iter().collect();
    let mut found = Vec::new();
    for expr in graph.reachable(&[sum]).into_iter().rev() {
        let Some(factor) = factors.remove(&expr) else { continue };
        let is_number = |a| graph.as_number(a).is_some();
        let parts = match graph.node(expr) {
            _ if factor == Expr::ZERO || expr == Expr::ZERO => continue,
            Node::Binary(Binary::Add, a, b) => vec![(a, factor), (b, factor)],
            Node::Binary(Binary::Sub, a, b) => vec![(a, factor), (b, graph.neg(factor))],
            Node::Unary(Unary::Neg, a) => vec![(a, graph.neg(factor))],
            Node::Binary(Binary::Mul, a, b) if is_number(a) => vec![(b, graph.mul(factor, a))],
            Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) if is_number(b) => {
                vec![(a, graph.binary(op, factor, b))]
            }
            _ => {
                found.push(Summand { term: expr, factor });
                continue;
            }
        };
        for (part, factor) in parts {
            let total = factors.entry(part).or_insert(Expr::ZERO);
            *total = graph.add(*total, factor);
        }
    }
    found.reverse();
    found
}

pub(crate) fn total(graph: &mut Graph, summands: impl IntoIterator<Item = Summand>) -> Expr {
    summands.into_iter().fold(Expr::ZERO, |sum, Summand { term, factor }| {
        let part = graph.mul(factor, term);
        graph.add(sum, part)
    })
}

/// The sum with each term rewritten. If none changes, it keeps its order, and so its rounding.
pub(crate) fn map_terms(
    graph: &mut Graph,
    sum: Expr,
    mut rewrite: impl FnMut(&mut Graph, Expr) -> Expr,
) -> Expr {
    let (mut parts, mut has_changed) = (summands(graph, sum), false);
    for part in &mut parts {
        let new = rewrite(graph, part.term);
        has_changed |= std::mem::replace(&mut part.term, new) != new;
    }
    if has_changed { total(graph, parts) } else { sum }
}
