//! Makes unknowns of the measures that the equations use, and anchors what only a gradient fixes.
//!
//! A pooled unknown has one value everywhere. Its rate is worked out at each node like any other, and
//! then replaced by a weighted sum over the nodes. All else sees it as a local field.

use super::equations::{Equations, Kind, Pool, Unknown};
use super::powers::partials;
use crate::model::{End, MeasureKind, Model};
use crate::symbolic::{Binary, Expr, ExprMap, Unary};

fn add_measure(equations: &mut Equations, pool: Pool, profile: Expr, symbol: Option<Expr>) -> Expr {
    let added = Unknown::added(&mut equations.graph, Kind::Measure);
    let symbol = symbol.unwrap_or(added.symbol);
    equations.add(Unknown { symbol, mass: Expr::ZERO, source: profile, pool: Some(pool), ..added });
    symbol
}

/// An expression at an end, with its gradients taken right to the end. An element alone gives only first order.
fn at_end(equations: &mut Equations, expr: Expr, side: usize) -> Expr {
    let mut sharper = ExprMap::default();
    for symbol in equations.graph.symbols_in(&[expr]) {
        let is_gradient = equations.unknowns.iter().any(|unknown| unknown.gradient == symbol)
            || equations.derivatives.iter().any(|derivative| derivative.symbol == symbol);
        if is_gradient && !equations.periodic {
            let pool = Pool::Beyond(side);
            let known =
                equations.unknowns.iter().find(|u| (u.pool, u.source) == (Some(pool), symbol));
            let known = known.map(|unknown| unknown.symbol);
            sharper.insert(
                symbol,
                known.unwrap_or_else(|| add_measure(equations, pool, symbol, None)),
            );
        }
    }
    equations.graph.substitute(expr, &sharper)
}

/// Gives a slot to each measure in the equations, and to each gradient that moves an end.
pub(crate) fn add_measures(equations: &mut Equations, model: &Model) {
    let given =
        equations.velocity.zip(model.velocity_from_fields()).filter(|_| !equations.periodic);
    for side in 0..2 {
        equations.speeds[side] = equations.speeds[side].map(|speed| at_end(equations, speed, side));
        if let Some((slot, value)) = given {
            let value = equations.centred(value);
            let value = if side == 0 && model.has_centre {
                Expr::ZERO
            } else {
                at_end(equations, value, side)
            };
            equations.unknowns[slot].ends[side] = Some(End::Held(value));
        }
    }

    for (index, measure) in model.measures.iter().enumerate().rev() {
        if !equations.graph.symbols_in(&equations.expressions()).contains(&measure.symbol) {
            continue;
        }
        let mut profile = equations.centred(measure.profile);
        let pool = match measure.kind {
            MeasureKind::Integral => Pool::Integral,
            MeasureKind::AtLeft => Pool::End(0),
            MeasureKind::AtRight => Pool::End(1),
            MeasureKind::At { .. } | MeasureKind::AtPoint { .. } => Pool::At(index),
            _ => Pool::Mean,
        };
        if let Pool::End(side) = pool {
            profile = at_end(equations, profile, side);
        }
        add_measure(equations, pool, profile, Some(measure.symbol));
    }
}

/// Ties to zero, at one node, each steady field that is fixed only up to a constant. If its sources
/// balance, nothing flows through the tie. `anchor` is where that node begins.
pub(crate) fn anchor_floating(equations: &mut Equations, anchor: Expr) {
    let is_candidate = |u: &Unknown| u.is_species() && u.mass == Expr::ZERO && u.has_flux();
    if !equations.unknowns.iter().any(is_candidate) {
        return;
    }
    let mut all: Vec<Expr> = equations.unknowns.iter().flat_map(Unknown::expressions).collect();
    all.extend(equations.speeds.iter().flatten());
    let expansions = equations.expansions();
    let graph = &mut equations.graph;
    let all = graph.substitute_all(&all, &expansions);
    let used = graph.symbols_in(&all);
    for unknown in equations.unknowns.iter_mut().filter(|unknown| is_candidate(unknown)) {
        if used.contains(&unknown.symbol) || unknown.is_held_anywhere() {
            continue;
        }
        let flux = graph.substitute(unknown.flux, &expansions);
        let slope = partials(graph, &[flux], &[unknown.gradient])[0][0];
        let (conductance, area) = (
            graph.unary(Unary::Abs, slope),
            graph.mul(equations.element_size, equations.element_size),
        );
        let (stiffness, is_anchor) =
            (graph.div(conductance, area), graph.binary(Binary::Equal, equations.origin, anchor));
        let pull = graph.mul(stiffness, unknown.symbol);
        let pull = graph.choose(is_anchor, pull, Expr::ZERO);
        (unknown.source, unknown.kind, unknown.floats) =
            (graph.sub(unknown.source, pull), Kind::Signed, true);
    }
}
