//! Finds what drifts, and how fast, however the model spells it.
//!
//! The first derivatives of the equations form a matrix A, in dy/dt + A ∂y/∂x = the rest. Fields
//! that carry one another through it form a wave, whose speed bounds the eigenvalues of their block.

use super::equations::{Equations, Kind, Unknown};
use super::powers::partials;
use super::summands::{Summand, summands, total};
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Unary};
use std::collections::BTreeMap;

/// Fields that drift together. Most waves have just one.
pub(crate) struct Wave {
    pub slots: Vec<usize>,
    /// The fastest speed, in either direction.
    pub speed: Expr,
    /// Each field's diffusivity.
    pub diffusivities: Vec<Expr>,
    /// The part of a lone field's speed that comes from steps in a potential.
    pub leap: Expr,
}

fn is_carried(equations: &Equations, unknown: &Unknown) -> bool {
    match unknown.kind {
        Kind::Mesh | Kind::Marker | Kind::Measure => false,
        // Momentum drifts only past a mesh that does not follow it.
        Kind::Velocity => equations.markers.is_some() && unknown.mass != Expr::ZERO,
        _ => unknown.pool.is_none(),
    }
}

fn zeroed(graph: &mut Graph, expr: Expr, symbols: impl Iterator<Item = Expr>) -> Expr {
    graph.substitute(expr, &symbols.map(|symbol| (symbol, Expr::ZERO)).collect())
}

/// The entries of A that are not zero, by row and column.
fn first_order(equations: &mut Equations) -> BTreeMap<(usize, usize), Expr> {
    let (mut entries, unknowns) = (BTreeMap::new(), equations.unknowns.clone());
    let carried: Vec<usize> =
        (0..unknowns.len()).filter(|&s| is_carried(equations, &unknowns[s])).collect();
    let of_fields = |d: &&crate::model::Derivative| {
        equations.graph.symbols_in(&[d.of]).iter().any(|&symbol| equations.is_of_fields(symbol))
    };
    let expansions: ExprMap<Expr> =
        equations.derivatives.iter().filter(of_fields).map(|d| (d.symbol, d.expanded)).collect();
    let graph = &mut equations.graph;
    for &row in &carried {
        let (flux, source) =
            (unknowns[row].flux, graph.substitute(unknowns[row].source, &expansions));
        let (in_flux, in_source) = (graph.symbols_in(&[flux]), graph.symbols_in(&[source]));
        // A field with no mass follows the others at once, so no wave passes between them.
        let is_apart = |slot: usize| {
            unknowns[slot].kind == Kind::Velocity || unknowns[slot].mass == Expr::ZERO
        };
        for &column in carried.iter().filter(|&&c| c == row || !is_apart(row) && !is_apart(c)) {
            let Unknown { symbol, gradient, .. } = unknowns[column];
            let mut entry = Expr::ZERO;
            if in_flux.contains(&symbol) {
                let slope = partials(graph, &[flux], &[symbol])[0][0];
                let slope = graph.substitute(slope, &expansions);
                // With gradients left in, nonlinear diffusion would count as drift.
                let flat = (0..unknowns.len()).filter(|&slot| slot == row || column != row);
                entry = zeroed(graph, slope, flat.map(|slot| unknowns[slot].gradient));
            }
            if in_source.contains(&gradient) {
                let slope = partials(graph, &[source], &[gradient])[0][0];
                entry = graph.sub(entry, slope);
            }
            entries.extend((entry != Expr::ZERO).then_some(((row, column), entry)));
        }
    }
    entries
}

/// The largest size of real eigenvalues with this sum and this sum of squares (Wolkowicz and Styan).
/// It is exact for two fields.
fn fastest(graph: &mut Graph, entries: &BTreeMap<(usize, usize), Expr>, slots: &[usize]) -> Expr {
    let entry = |row, column| *entries.get(&(row, column)).unwrap_or(&Expr::ZERO);
    let (count, trace) =
        (slots.len() as i64, graph.sum(slots.iter().map(|&slot| entry(slot, slot))));
    let [share, spread_share] = [1, count - 1].map(|numerator| graph.ratio(numerator, count));
    let mean = graph.mul(share, trace);
    let excess = graph.mul(mean, trace);
    let mut squares = graph.neg(excess);
    for (&row, &column) in
        slots.iter().flat_map(|row| slots.iter().map(move |column| (row, column)))
    {
        let product = graph.mul(entry(row, column), entry(column, row));
        squares = graph.add(squares, product);
    }
    let squares = graph.unary(Unary::Abs, squares);
    let variance = graph.mul(spread_share, squares);
    let [centre, spread] =
        [(Unary::Abs, mean), (Unary::Sqrt, variance)].map(|(op, a)| graph.unary(op, a));
    graph.add(centre, spread)
}

pub(crate) fn waves(equations: &mut Equations) -> Vec<Wave> {
    let entries = first_order(equations);
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for &(row, column) in
        entries.keys().filter(|(row, column)| entries.contains_key(&(*column, *row)))
    {
        let joined = groups.extract_if(.., |group| group.contains(&row) || group.contains(&column));
        let mut group: Vec<usize> = joined.flatten().chain([row, column]).collect();
        group.sort_unstable();
        group.dedup();
        groups.push(group);
    }
    let wave = |slots: Vec<usize>| {
        let diffusivity = |&slot: &usize| {
            let Unknown { flux, gradient, .. } = equations.unknowns[slot];
            let flux = equations.by_chain_rule(flux);
            let graph = &mut equations.graph;
            let slope = partials(graph, &[flux], &[gradient])[0][0];
            let diffusivity = graph.neg(slope);
            positive_part(graph, diffusivity)
        };
        let diffusivities = slots.iter().map(diffusivity).collect();
        let leap = if let [slot] = slots[..] { leap(equations, slot) } else { Expr::ZERO };
        Wave { speed: fastest(&mut equations.graph, &entries, &slots), slots, diffusivities, leap }
    };
    groups.into_iter().map(wave).collect()
}

/// What differencing adds to a field's speed, beyond what the chain rule finds in a rough potential.
fn leap(equations: &mut Equations, slot: usize) -> Expr {
    let Unknown { flux, symbol, .. } = equations.unknowns[slot];
    let mut potentials = equations.derivatives_in(&[flux]);
    let graph = &mut equations.graph;
    potentials.retain(|potential| {
        let parts = graph.reachable(&[potential.of]);
        !parts.contains(&symbol) && parts.iter().any(|&part| graph.node(part).is_rough())
    });
    let speed = partials(graph, &[flux], &[symbol])[0][0];
    let smooth =
        graph.substitute(speed, &potentials.iter().map(|d| (d.symbol, d.expanded)).collect());
    if smooth == speed { Expr::ZERO } else { graph.sub(speed, smooth) }
}

pub(crate) fn positive_part(graph: &mut Graph, value: Expr) -> Expr {
    let is_positive = graph.binary(Binary::Less, Expr::ZERO, value);
    graph.choose(is_positive, value, Expr::ZERO)
}

/// A source as what acts at a point, and what these gradients add to it.
pub(crate) fn split_source(graph: &mut Graph, source: Expr, gradients: &[Expr]) -> [Expr; 2] {
    let flat = zeroed(graph, source, gradients.iter().copied());
    let mut carried = Vec::new();
    for Summand { term, factor } in summands(graph, source) {
        let level = zeroed(graph, term, gradients.iter().copied());
        carried.extend((level != term).then(|| Summand { term: graph.sub(term, level), factor }));
    }
    [flat, total(graph, carried)]
}
