//! Derivatives of expressions, which the solver takes by differences and all else by the chain rule.

use super::scope::Scope;
use crate::model::{Derivative, DerivativeKind};
use crate::symbolic::{Binary, Expr, ExprMap};

/// What stands for the derivative of `of`, which the chain rule makes `expanded`.
pub(super) fn derivative(scope: &mut Scope, of: Expr, expanded: Expr, axis: usize) -> Expr {
    if !needs_differences(scope, of, expanded) {
        return expanded;
    }
    kept(scope, DerivativeKind::Along, axis, of, expanded)
}

/// What stands for `of`/x: how a part turns into its neighbour along a way round the centre.
pub(super) fn hoop_quotient(scope: &mut Scope, of: Expr) -> Expr {
    if of == Expr::ZERO || of == scope.x.expr {
        return if of == Expr::ZERO { of } else { Expr::ONE };
    }
    let of = by_chain_rule(scope, of);
    let quotient = scope.graph.div(of, scope.x.expr);
    scope.hoop_quotients.push(quotient);
    kept(scope, DerivativeKind::Hoop, 0, of, quotient)
}

/// Like [`by_chain_rule`], with each hoop quotient given its limit where x is 0.
pub(super) fn with_centre_limits(scope: &mut Scope, expr: Expr) -> Expr {
    let (expr, mut limits) = (by_chain_rule(scope, expr), ExprMap::default());
    for quotient in scope.graph.reachable(&[expr]) {
        if let Some(of) = scope.graph.node(quotient).operands().next()
            && scope.hoop_quotients.contains(&quotient)
        {
            let rates = scope.fields.iter().map(|field| (field.symbol, field.gradient));
            let rates = rates.chain([(scope.x.expr, Expr::ONE)]).collect();
            let slope = scope.graph.derivatives_along(&[of], &rates)[0];
            let at_centre = scope.graph.binary(Binary::Equal, scope.x.expr, Expr::ZERO);
            limits.insert(quotient, scope.graph.choose(at_centre, slope, quotient));
        }
    }
    scope.graph.substitute(expr, &limits)
}

fn kept(scope: &mut Scope, kind: DerivativeKind, axis: usize, of: Expr, expanded: Expr) -> Expr {
    scope.has_lost_derivatives = true;
    if !scope.keeps_derivatives {
        return expanded;
    }
    if let Some(known) = scope
        .derivatives
        .iter()
        .find(|known| (known.kind, known.axis, known.of) == (kind, axis, of))
    {
        return known.symbol;
    }
    let symbol = scope.graph.symbol(["dx", "dy"][axis]);
    scope.derivatives.push(Derivative { symbol, kind, axis, of, expanded });
    symbol
}

/// The expression with every derivative in it expanded.
pub(super) fn by_chain_rule(scope: &mut Scope, expr: Expr) -> Expr {
    let expansions: ExprMap<Expr> =
        scope.derivatives.iter().map(|d| (d.symbol, d.expanded)).collect();
    if expansions.is_empty() { expr } else { scope.graph.substitute(expr, &expansions) }
}

/// The chain rule at one point misses what happens between nodes: a step, a kink, or a steep stretch
/// of a function of fields. It is exact for a smooth function of position, and for a sum of fields.
fn needs_differences(scope: &Scope, of: Expr, expanded: Expr) -> bool {
    let graph = &scope.graph;
    let is_position =
        |symbol: &Expr| *symbol != Expr::ZERO && [scope.x.expr, scope.y].contains(symbol);
    let field_of = |symbol: &Expr| {
        scope.field_by_symbol.get(symbol).map(|&f| &scope.fields[f]).filter(|field| !field.mixed)
    };
    let varying =
        graph.depending_on(&[of], |symbol| is_position(&symbol) || field_of(&symbol).is_some());
    let is_uneven = |symbol: &Expr| {
        is_position(symbol) || field_of(symbol).is_some_and(|f| f.symbol == *symbol)
    };
    varying.iter().any(|&expr| graph.node(expr).is_rough())
        || varying.iter().any(|symbol| field_of(symbol).is_some())
            && graph.symbols_in(&[expanded]).iter().any(is_uneven)
}
