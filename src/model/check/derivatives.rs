//! Derivatives of expressions, which the solver takes by differences and all else by the chain rule.

use super::scope::Scope;
use crate::model::Derivative;
use crate::symbolic::{Expr, ExprMap};

/// What stands for the derivative of `of`, which the chain rule makes `expanded`.
pub(super) fn derivative(scope: &mut Scope, of: Expr, expanded: Expr) -> Expr {
    if !needs_differences(scope, of, expanded) {
        return expanded;
    }
    scope.has_lost_derivatives = true;
    if !scope.keeps_derivatives {
        return expanded;
    }
    if let Some(known) = scope.derivatives.iter().find(|known| known.of == of) {
        return known.symbol;
    }
    let symbol = scope.graph.symbol("dx");
    scope.derivatives.push(Derivative { symbol, of, expanded });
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
    let (graph, x) = (&scope.graph, scope.x.expr);
    let field_of = |symbol: &Expr| scope.field_by_symbol.get(symbol).map(|&f| &scope.fields[f]);
    let varying = graph.depending_on(&[of], |symbol| symbol == x || field_of(&symbol).is_some());
    let is_uneven =
        |symbol: &Expr| *symbol == x || field_of(symbol).is_some_and(|f| f.symbol == *symbol);
    varying.iter().any(|&expr| graph.node(expr).is_rough())
        || varying.iter().any(|symbol| field_of(symbol).is_some())
            && graph.symbols_in(&[expanded]).iter().any(is_uneven)
}
