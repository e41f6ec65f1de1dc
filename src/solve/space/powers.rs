//! Fractional powers of fields, whose value is undefined just below zero and whose slope is
//! infinite at zero.

use crate::model::Derivative;
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Node, Unary};

/// The base and exponent of a power that is, or for some parameter values may be, fractional.
pub(crate) fn as_fractional_power(graph: &mut Graph, expr: Expr) -> Option<(Expr, Expr)> {
    match graph.node(expr) {
        Node::Unary(Unary::Sqrt, base) => Some((base, graph.ratio(1, 2))),
        Node::Binary(Binary::Pow, base, exponent) => {
            let is_whole = graph.as_number(exponent).is_some_and(|number| number.is_integer());
            (!is_whole).then_some((base, exponent))
        }
        _ => None,
    }
}

/// As the square of a vector's length is.
fn is_sum_of_squares(graph: &Graph, expr: Expr) -> bool {
    let is_square = |term| matches!(graph.node(term), Node::Binary(Binary::Pow, _, exponent) if graph.as_float(exponent) == Some(2.0));
    matches!(graph.node(expr), Node::Binary(Binary::Add, a, b) if is_square(a) && is_square(b))
}

/// Makes a base count as 0 when errors within `allowances`, by field, explain its being negative.
/// Further below, the power stays NaN, which stops the run unless an `if` discards it.
pub(crate) fn guard(graph: &mut Graph, roots: &[Expr], allowances: &ExprMap<Expr>) -> Vec<Expr> {
    let order = graph.reachable(roots);
    let mut guarded = ExprMap::with_capacity_and_hasher(order.len(), Default::default());
    for expr in order {
        let mut new = graph.rebuild(expr, |operand| guarded[&operand]);
        if let Some((base, exponent)) = as_fractional_power(graph, new)
            && !is_sum_of_squares(graph, base)
        {
            let mut slack = Expr::ZERO;
            for field in graph.symbols_in(&[base]) {
                let Some(&allowance) = allowances.get(&field) else { continue };
                let slope = graph.derivative(base, field);
                let size = graph.unary(Unary::Abs, slope);
                let part = graph.mul(size, allowance);
                slack = graph.add(slack, part);
            }
            if slack != Expr::ZERO {
                let whole_part = graph.unary(Unary::Floor, exponent);
                let is_fractional = graph.binary(Binary::NotEqual, whole_part, exponent);
                let slack = graph.choose(is_fractional, slack, Expr::ZERO);
                let lowest = graph.neg(slack);
                let is_negative = graph.binary(Binary::Less, base, Expr::ZERO);
                let is_close = graph.binary(Binary::LessEqual, lowest, base);
                let is_forgiven = graph.binary(Binary::And, is_negative, is_close);
                let base = graph.choose(is_forgiven, Expr::ZERO, base);
                new = graph.pow(base, exponent);
            }
        }
        guarded.insert(expr, new);
    }
    roots.iter().map(|root| guarded[root]).collect()
}

/// The derivative of each root by each symbol, as `[symbol][root]`.
///
/// The slope of a^b is written b a^b / a, which needs no second power. At a = 0 an infinite slope
/// is given as 0: that is right for `c*M^0.5` at c = 0, and elsewhere only slows Newton's method.
pub(crate) fn partials(graph: &mut Graph, roots: &[Expr], symbols: &[Expr]) -> Vec<Vec<Expr>> {
    let order = graph.reachable(roots);
    let mut slopes = ExprMap::default();
    for &expr in &order {
        if let Some((base, exponent)) = as_fractional_power(graph, expr) {
            let lowered = graph.sub(exponent, Expr::ONE);
            let is_zero = graph.binary(Binary::Equal, base, Expr::ZERO);
            let is_linear = graph.binary(Binary::Equal, exponent, Expr::ONE);
            let quotient = graph.div(expr, base);
            slopes.insert(graph.pow(base, lowered), graph.choose(is_zero, is_linear, quotient));
        }
    }
    let by_symbol = symbols.iter().map(|&symbol| {
        let direction = [(symbol, Expr::ONE)].into_iter().collect();
        let derivatives = graph.derivatives_in_order(&order, roots, &direction);
        if slopes.is_empty() { derivatives } else { graph.substitute_all(&derivatives, &slopes) }
    });
    by_symbol.collect()
}

/// What to put for each derivative that may have no finite difference, as that of `ln(c)` has none
/// beside a node where c = 0. The chain rule then stands in.
pub(crate) fn finite_or_expanded(graph: &mut Graph, derivatives: &[Derivative]) -> ExprMap<Expr> {
    let mut safe = ExprMap::default();
    for &Derivative { symbol, of, expanded, .. } in derivatives {
        let may_fail = |expr: &Expr| match graph.node(*expr) {
            Node::Unary(op, _) => matches!(op, Unary::Ln | Unary::Log10 | Unary::Tan),
            Node::Binary(Binary::Div, _, divisor) => graph.as_float(divisor).is_none(),
            Node::Binary(Binary::Pow, _, power) => graph.as_float(power).is_none_or(|p| p < 0.0),
            _ => false,
        };
        if graph.reachable(&[of]).iter().any(may_fail) {
            let (size, huge) = (graph.unary(Unary::Abs, symbol), graph.power_of_ten(300));
            let is_finite = graph.binary(Binary::Less, size, huge);
            safe.insert(symbol, graph.choose(is_finite, symbol, expanded));
        }
    }
    safe
}
