//! Separates what depends on position from what depends on the fields, as Σ a(x, t) · g(fields).
//!
//! A coefficient `a` may change within an element, where no node sees it. On its own it can be
//! integrated across the element, and the term then has the right total, whatever the fields do.

use super::equations::{Equations, Kind, Unknown};
use super::summands::{map_terms, summands};
use crate::model::End;
use crate::symbolic::{Binary, Expr, ExprMap, ExprSet, Graph, Node, Unary};

/// An expression with more parts than this, or under more conditions on position, is left whole.
const MAX_PARTS: usize = 12;
const MAX_CONDITIONS: usize = 4;

/// A coefficient and what it multiplies.
pub(crate) type Part = [Expr; 2];

/// Where a value is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Site {
    Node,
    Element,
    /// At a node, but for the boundary conditions alone.
    End,
}

/// A flux, a term of a source, or an outflux in the plane, that has coefficients.
#[derive(Clone)]
pub(crate) struct Piece {
    pub root: Expr,
    pub site: Site,
    /// The side that an outflux crosses.
    pub side: Option<usize>,
    pub parts: Vec<Part>,
    /// What a flux's coefficients are averaged with: the resistance, as resistances in a row add up.
    pub weight: Expr,
}

/// Whether an expression can have a feature that is narrow beside the range of what `varies`.
/// A polynomial cannot.
pub(crate) fn may_be_sharp(graph: &Graph, root: Expr, varies: impl Fn(Expr) -> bool) -> bool {
    let varying = graph.depending_on(&[root], varies);
    varying.iter().any(|&expr| match graph.node(expr) {
        Node::Symbol(_) | Node::Unary(Unary::Neg, _) | Node::If(..) => false,
        Node::Binary(Binary::Add | Binary::Sub | Binary::Mul, ..) => false,
        Node::Binary(Binary::Div, _, divisor) => varying.contains(&divisor),
        Node::Binary(Binary::Pow, _, power) => {
            !graph.as_float(power).is_some_and(|power| [2.0, 3.0, 4.0].contains(&power))
        }
        _ => true,
    })
}

/// The parts of an expression, if any has a coefficient that may be sharp. The rest have 1.
pub(crate) fn separate(equations: &mut Equations, root: Expr) -> Option<Vec<Part>> {
    let coordinates: Vec<Expr> = equations.coordinates().collect();
    if !may_be_sharp(&equations.graph, root, |symbol| coordinates.contains(&symbol)) {
        return None;
    }
    let mut parts = parts_of(equations, root, 0);
    let graph = &mut equations.graph;
    for part in &mut parts {
        if !may_be_sharp(graph, part[0], |symbol| coordinates.contains(&symbol)) {
            *part = [Expr::ONE, graph.mul(part[0], part[1])];
        }
    }
    parts.iter().any(|part| part[0] != Expr::ONE).then_some(parts)
}

/// Σ a · g, with each coefficient replaced. Where one is 0, what it multiplies need have no value.
pub(crate) fn join(
    graph: &mut Graph,
    parts: &[Part],
    mut replace: impl FnMut(&mut Graph, Expr) -> Expr,
) -> Expr {
    parts.iter().fold(Expr::ZERO, |sum, &[coefficient, rest]| {
        let coefficient =
            if coefficient == Expr::ONE { coefficient } else { replace(graph, coefficient) };
        let product = graph.mul(coefficient, rest);
        let part = graph.choose(coefficient, product, Expr::ZERO);
        graph.add(sum, part)
    })
}

/// What each subexpression depends on.
struct Dependence {
    on_position: ExprSet,
    on_time: ExprSet,
    on_fields: ExprSet,
}

impl Dependence {
    fn of(equations: &Equations, root: Expr) -> Dependence {
        // The mesh's displacement counts as position, so that `x - u` is a place in the tissue.
        let moved = &equations.unknowns[equations.parts(equations.displacement)];
        let is_moved = |symbol| moved.iter().any(|part| part.symbol == symbol);
        let on = |test: &dyn Fn(Expr) -> bool| equations.graph.depending_on(&[root], test);
        Dependence {
            on_position: on(&|symbol| equations.is_position(symbol)),
            on_time: on(&|symbol| symbol == equations.t),
            on_fields: on(&|symbol| equations.is_of_fields(symbol) && !is_moved(symbol)),
        }
    }

    fn is_coefficient(&self, expr: Expr) -> bool {
        self.on_position.contains(&expr) && !self.on_fields.contains(&expr)
    }
}

fn parts_of(equations: &mut Equations, root: Expr, conditions: usize) -> Vec<Part> {
    let dependence = Dependence::of(equations, root);
    let mut known = ExprMap::<Vec<Part>>::default();
    let is_whole = |expr: Expr| {
        !dependence.on_position.contains(&expr)
            || dependence.is_coefficient(expr) && !dependence.on_time.contains(&expr)
    };
    for expr in equations.graph.reachable_until(&[root], is_whole) {
        let whole =
            if dependence.is_coefficient(expr) { [expr, Expr::ONE] } else { [Expr::ONE, expr] };
        let parts = (!is_whole(expr))
            .then(|| through_operation(&mut equations.graph, expr, &known, &dependence))
            .flatten()
            .map(|parts| merged(&mut equations.graph, parts));
        known.insert(expr, parts.filter(|parts| parts.len() <= MAX_PARTS).unwrap_or(vec![whole]));
    }
    let parts = known.remove(&root).unwrap_or_default();
    parts.into_iter().flat_map(|part| by_cases(equations, part, conditions)).collect()
}

/// The parts of a sum, product, quotient or choice, from those of its operands.
fn through_operation(
    graph: &mut Graph,
    expr: Expr,
    known: &ExprMap<Vec<Part>>,
    dependence: &Dependence,
) -> Option<Vec<Part>> {
    let node = graph.node(expr);
    let each =
        |graph: &mut Graph, operand, side: usize, change: &dyn Fn(&mut Graph, Expr) -> Expr| {
            let mut parts: Vec<Part> = known[&operand].clone();
            parts.iter_mut().for_each(|part| part[side] = change(graph, part[side]));
            parts
        };
    // Which side of a part an operand goes with, if it can go with just one.
    let side_of = |operand: Expr| match dependence.on_position.contains(&operand) {
        true => dependence.is_coefficient(operand).then_some(0),
        false => Some(1),
    };
    Some(match node {
        Node::Unary(Unary::Neg, a) => each(graph, a, 1, &Graph::neg),
        Node::Binary(Binary::Add, a, b) => [&known[&a][..], &known[&b]].concat(),
        Node::Binary(Binary::Sub, a, b) => {
            [known[&a].clone(), each(graph, b, 1, &Graph::neg)].concat()
        }
        Node::Binary(Binary::Mul, a, b) => {
            let pairs = known[&a].iter().flat_map(|a| known[&b].iter().map(move |b| (a, b)));
            pairs.map(|(a, b)| [0, 1].map(|side| graph.mul(a[side], b[side]))).collect()
        }
        Node::Binary(Binary::Div, a, b) => each(graph, a, side_of(b)?, &|graph, a| graph.div(a, b)),
        Node::If(condition, a, b) => {
            let side = side_of(condition)?;
            let then = each(graph, a, side, &|graph, a| graph.choose(condition, a, Expr::ZERO));
            [then, each(graph, b, side, &|graph, b| graph.choose(condition, Expr::ZERO, b))]
                .concat()
        }
        _ => return None,
    })
}

fn merged(graph: &mut Graph, parts: Vec<Part>) -> Vec<Part> {
    let mut merged: Vec<Part> = Vec::new();
    for [coefficient, rest] in parts.into_iter().filter(|part| !part.contains(&Expr::ZERO)) {
        match merged.iter_mut().find(|part| part[0] == coefficient || part[1] == rest) {
            Some(part) if part[0] == coefficient => part[1] = graph.add(part[1], rest),
            Some(part) => part[0] = graph.add(part[0], coefficient),
            None => merged.push([coefficient, rest]),
        }
    }
    merged
}

/// Splits a part at a condition on position that is buried in it, as in `c/(K(x) + c)`.
fn by_cases(equations: &mut Equations, [coefficient, rest]: Part, conditions: usize) -> Vec<Part> {
    let dependence = Dependence::of(equations, rest);
    let graph = &mut equations.graph;
    let is_buried = |&expr: &Expr| {
        matches!(graph.node(expr), Node::Binary(op, ..) if op.is_condition())
            && dependence.is_coefficient(expr)
    };
    let outermost = graph.reachable(&[rest]).into_iter().rfind(is_buried);
    let Some(condition) = outermost.filter(|_| conditions < MAX_CONDITIONS) else {
        return vec![[coefficient, rest]];
    };
    let mut parts = Vec::new();
    for truth in [Expr::ONE, Expr::ZERO] {
        let case = equations.graph.substitute(rest, &[(condition, truth)].into_iter().collect());
        for [inner, rest] in parts_of(equations, case, conditions + 1) {
            let product = equations.graph.mul(coefficient, inner);
            let [then, otherwise] =
                if truth == Expr::ONE { [product, Expr::ZERO] } else { [Expr::ZERO, product] };
            parts.push([equations.graph.choose(condition, then, otherwise), rest]);
        }
    }
    merged(&mut equations.graph, parts)
}

/// The resistance that a field's flux meets, or the part of it that depends on position.
fn resistance(equations: &mut Equations, slot: usize, flux: Expr) -> Expr {
    // A stress with no viscosity resists the stretching itself.
    let part = equations.parts(equations.velocity).position(|other| other == slot);
    let moved = equations.displacement.zip(part).map(|(first, part)| first + part);
    for driver in [Some(slot), moved].into_iter().flatten() {
        let (own, mut rates) = (&equations.unknowns[driver], ExprMap::default());
        rates.extend(own.gradients().map(|gradient| (gradient, Expr::ONE)));
        for derivative in equations.derivatives_in(&[flux]) {
            if equations.graph.symbols_in(&[derivative.of]).contains(&own.symbol) {
                rates.insert(derivative.symbol, Expr::ONE);
            }
        }
        let conductance = equations.graph.derivatives_along(&[flux], &rates)[0];
        let varying = match separate(equations, conductance).as_deref() {
            _ if conductance == Expr::ZERO => continue,
            None => return Expr::ONE,
            Some([[coefficient, _]]) => *coefficient,
            Some(_) => conductance,
        };
        let graph = &mut equations.graph;
        let (size, least) = (graph.unary(Unary::Abs, varying), graph.power_of_ten(-100));
        let size = graph.binary(Binary::Max, size, least);
        return graph.div(Expr::ONE, size);
    }
    Expr::ONE
}

/// Each flux, outflux and term of a source that has a coefficient which may be sharp.
pub(crate) fn pieces(equations: &mut Equations) -> Vec<Piece> {
    let mut pieces: Vec<Piece> = Vec::new();
    for slot in 0..equations.unknowns.len() {
        let unknown = equations.unknowns[slot].clone();
        if matches!(unknown.kind, Kind::Mesh | Kind::Marker) {
            continue;
        }
        for root in [unknown.flux, unknown.flux_y] {
            if let Some(parts) = separate(equations, root) {
                let weight = resistance(equations, slot, root);
                pieces.push(Piece { root, site: Site::Element, side: None, parts, weight });
            }
        }
        for root in summands(&mut equations.graph, unknown.source).iter().map(|part| part.term) {
            if !pieces.iter().any(|piece| (piece.root, piece.site) == (root, Site::Node))
                && let Some(parts) = separate(equations, root)
            {
                pieces.push(Piece { root, site: Site::Node, side: None, parts, weight: Expr::ONE });
            }
        }
        for (side, end) in unknown.ends.iter().enumerate() {
            if let Some(End::Outflux(root)) = *end
                && equations.plane.is_some()
                && !pieces.iter().any(|piece| (piece.root, piece.side) == (root, Some(side)))
                && let Some(parts) = separate(equations, root)
            {
                pieces.push(Piece {
                    root,
                    site: Site::End,
                    side: Some(side),
                    parts,
                    weight: Expr::ONE,
                });
            }
        }
    }
    for piece in &mut pieces {
        if let Some((slot, [drift, diffusivity])) = linear_flux(equations, piece) {
            // Negated where need be, since a coefficient of 1 gets no symbol.
            let (graph, own) = (&mut equations.graph, &equations.unknowns[slot]);
            let parts = [[drift, own.symbol], [graph.neg(diffusivity), own.gradient]];
            let named =
                |part: Part| if part[0] == Expr::ONE { part.map(|e| graph.neg(e)) } else { part };
            piece.parts = parts.map(named).into();
        }
    }
    pieces
}

/// The slot of the species whose flux on a line a piece is.
pub(crate) fn species_of(equations: &Equations, piece: &Piece) -> Option<usize> {
    let is_own = |unknown: &Unknown| unknown.is_species() && unknown.flux == piece.root;
    equations
        .unknowns
        .iter()
        .position(is_own)
        .filter(|_| piece.site == Site::Element && equations.plane.is_none())
}

/// The slot, and a and D, if a piece is a species' flux a·c − D·∂c/∂x in which no field has any other part.
pub(crate) fn linear_flux(equations: &mut Equations, piece: &Piece) -> Option<(usize, [Expr; 2])> {
    let slot = species_of(equations, piece)?;
    let own = [equations.unknowns[slot].symbol, equations.unknowns[slot].gradient];
    let graph = &mut equations.graph;
    let [drift, conductance] = own.map(|symbol| graph.derivative(piece.root, symbol));
    let rest =
        graph.substitute(piece.root, &own.map(|symbol| (symbol, Expr::ZERO)).into_iter().collect());
    let (diffusivity, graph) = (graph.neg(conductance), &equations.graph);
    let varying = graph.depending_on(&[piece.root], |symbol| equations.is_of_fields(symbol));
    let is_linear = rest == Expr::ZERO
        && !varying.iter().any(|&expr| {
            matches!(graph.node(expr), Node::Binary(op, ..) if op.is_condition())
                || matches!(graph.node(expr), Node::Unary(op, _) if op != Unary::Neg)
        })
        && !graph
            .symbols_in(&[drift, conductance])
            .iter()
            .any(|&symbol| equations.is_of_fields(symbol));
    (is_linear && drift != Expr::ZERO && conductance != Expr::ZERO)
        .then_some((slot, [drift, diffusivity]))
}

/// Puts a new symbol for each coefficient of a piece into the equations, and returns them in order.
pub(crate) fn average(equations: &mut Equations, piece: &Piece) -> Vec<Expr> {
    let (graph, mut symbols) = (&mut equations.graph, Vec::new());
    let averaged = join(graph, &piece.parts, |graph, _| {
        symbols.push(graph.symbol("average"));
        symbols[symbols.len() - 1]
    });
    let replace = |expr| if expr == piece.root { averaged } else { expr };
    for unknown in equations.unknowns.iter_mut().filter(|unknown| unknown.kind != Kind::Marker) {
        match piece.site {
            Site::Element => {
                [unknown.flux, unknown.flux_y] = [unknown.flux, unknown.flux_y].map(replace)
            }
            Site::Node => {
                unknown.source = map_terms(graph, unknown.source, |_, term| replace(term))
            }
            Site::End => {
                if let Some(Some(End::Outflux(value))) =
                    piece.side.and_then(|side| unknown.ends.get_mut(side))
                {
                    *value = replace(*value);
                }
            }
        }
    }
    symbols
}
