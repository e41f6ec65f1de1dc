//! The arithmetic of small vectors and square matrices of expressions, held row by row.

use crate::symbolic::{Expr, Graph, Unary};

/// The tensor with `number` down its diagonal.
pub(super) fn isotropic(number: Expr, size: usize) -> Vec<Expr> {
    (0..size * size).map(|at| if at / size == at % size { number } else { Expr::ZERO }).collect()
}

/// The vector with this first part, and no other.
pub(super) fn along_x(number: Expr, size: usize) -> Vec<Expr> {
    (0..size).map(|at| if at == 0 { number } else { Expr::ZERO }).collect()
}

/// Sums over the last index of `a` and the first of `b`, each of which runs to `size`.
pub(super) fn contracted(graph: &mut Graph, a: &[Expr], b: &[Expr], size: usize) -> Vec<Expr> {
    let (columns, mut parts) = (b.len() / size, Vec::new());
    for row in a.chunks(size) {
        for column in 0..columns {
            let products = row.iter().zip(b.chunks(columns)).map(|(&a, b)| graph.mul(a, b[column]));
            let products: Vec<Expr> = products.collect();
            parts.push(graph.sum(products));
        }
    }
    parts
}

pub(super) fn norm(graph: &mut Graph, parts: &[Expr]) -> Expr {
    let present: Vec<Expr> = parts.iter().copied().filter(|&part| part != Expr::ZERO).collect();
    if let [only] = present[..] {
        return graph.unary(Unary::Abs, only);
    }
    let two = graph.integer(2);
    let squares: Vec<Expr> = present.into_iter().map(|part| graph.pow(part, two)).collect();
    let total = graph.sum(squares);
    graph.unary(Unary::Sqrt, total)
}

pub(super) fn trace(graph: &mut Graph, a: &[Expr], size: usize) -> Expr {
    graph.sum(a.iter().copied().step_by(size + 1))
}

pub(super) fn transposed(a: &[Expr], size: usize) -> Vec<Expr> {
    (0..a.len()).map(|at| a[at % size * size + at / size]).collect()
}

/// Half of the sum of a tensor and its transpose, or of their difference.
pub(super) fn half_part(graph: &mut Graph, a: &[Expr], size: usize, is_skew: bool) -> Vec<Expr> {
    let (two, mirrored) = (graph.integer(2), transposed(a, size));
    let part = |(&own, other): (&Expr, Expr)| {
        if own == other {
            return if is_skew { Expr::ZERO } else { own };
        }
        // One order for both sides of the diagonal keeps the sum symmetric as written.
        let whole =
            if is_skew { graph.sub(own, other) } else { graph.add(own.min(other), own.max(other)) };
        graph.div(whole, two)
    };
    a.iter().zip(mirrored).map(part).collect()
}

fn cofactor(graph: &mut Graph, a: &[Expr], size: usize, row: usize, column: usize) -> Expr {
    let kept = (0..a.len()).filter(|at| at / size != row && at % size != column);
    let minor = determinant(graph, &kept.map(|at| a[at]).collect::<Vec<_>>(), size - 1);
    if (row + column).is_multiple_of(2) { minor } else { graph.neg(minor) }
}

pub(super) fn determinant(graph: &mut Graph, a: &[Expr], size: usize) -> Expr {
    let mut total = if size == 0 { Expr::ONE } else { Expr::ZERO };
    for column in 0..size {
        let cofactor = cofactor(graph, a, size, 0, column);
        let product = graph.mul(a[column], cofactor);
        total = graph.add(total, product);
    }
    total
}

pub(super) fn inverse(graph: &mut Graph, a: &[Expr], size: usize) -> Vec<Expr> {
    let is_diagonal = |at: usize| at / size == at % size;
    if (0..a.len()).all(|at| is_diagonal(at) || a[at] == Expr::ZERO) {
        let part = |at| if is_diagonal(at) { graph.div(Expr::ONE, a[at]) } else { Expr::ZERO };
        return (0..a.len()).map(part).collect();
    }
    let whole = determinant(graph, a, size);
    let part = |at: usize| {
        let cofactor = cofactor(graph, a, size, at % size, at / size);
        graph.div(cofactor, whole)
    };
    (0..a.len()).map(part).collect()
}
