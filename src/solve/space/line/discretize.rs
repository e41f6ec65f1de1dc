//! Lumped linear elements: turns the equations into loops over elements, nodes and the two ends.
//!
//! An element loop computes each flux at the midpoint, and a node loop gathers the two elements
//! beside each node. Outer and inner mean toward the ends and toward the middle of the folded mesh.
//! Lengths and differences are taken from outer to inner, so both are negative in the right half,
//! and one formula serves both halves.

use super::upwind::Drift;
use crate::compile::Loop;
use crate::solve::linear::stencil::{Neighbour, Stencil};
use crate::solve::space::equations::{End, Equations};
use crate::solve::space::powers::partials;
use crate::symbolic::{Expr, ExprMap, Graph};

/// A boundary condition's part in the row of one unknown at one end.
pub(crate) struct EndRow {
    pub side: usize,
    pub slot: usize,
    /// Whether it replaces the row, rather than adds to it.
    pub is_held: bool,
    /// The unknowns that it depends on, in the order that its derivatives are written.
    pub columns: Vec<(Neighbour, usize)>,
}

/// How the arrays that the loops exchange are laid out.
pub(crate) struct Shape {
    /// An element's record is its length, then differences, fluxes, and last any drift's shortfall.
    pub element_width: usize,
    pub partials_width: usize,
    /// The slots of the species that drift.
    pub drifting: Vec<usize>,

    pub end_rows: Vec<EndRow>,
}

/// Each pair is the loop for values and the loop for their derivatives.
pub(crate) struct Discretization {
    /// (state, origins, slopes) → element records, or their partials.
    pub elements: [Loop; 2],
    /// (state, origins, element records, partials) → rates, or the Jacobian.
    pub nodes: [Loop; 2],
    /// (state, origins, slopes) → each end row's value, or its derivatives.
    pub ends: [Loop; 2],
    pub shape: Shape,
    pub stencil: Stencil,
}

fn symbols(graph: &mut Graph, count: usize) -> Vec<Expr> {
    (0..count).map(|_| graph.symbol("")).collect()
}

/// One node, as symbols.
struct Point {
    /// The unknowns, and then any prescribed velocity.
    values: Vec<Expr>,
    origin: Expr,
    position: Expr,
}

impl Point {
    fn new(graph: &mut Graph, equations: &Equations) -> Point {
        let mut values = symbols(graph, equations.unknowns.len());
        let origin = graph.symbol("origin");
        let position = graph.add(origin, equations.displacement.map_or(Expr::ZERO, |u| values[u]));
        if let Some(velocity) = equations.prescribed {
            values.push(
                graph.substitute(velocity.value, &[(equations.x, position)].into_iter().collect()),
            );
        }
        Point { values, origin, position }
    }

    /// The value of each of the equations' symbols here.
    fn bind(&self, equations: &Equations, gradients: &[Expr]) -> ExprMap<Expr> {
        let mut bound: ExprMap<Expr> = [(equations.x, self.position)].into_iter().collect();
        for (names, (&value, &gradient)) in
            quantities(equations).zip(self.values.iter().zip(gradients))
        {
            bound.extend(names.into_iter().zip([value, gradient]));
        }
        bound
    }
}

/// The symbols for the value and the gradient of each entry of [`Point::values`].
fn quantities(equations: &Equations) -> impl Iterator<Item = [Expr; 2]> {
    let prescribed = equations.prescribed.map(|velocity| [velocity.symbol, velocity.gradient]);
    equations.unknowns.iter().map(|unknown| [unknown.symbol, unknown.gradient]).chain(prescribed)
}

/// One element, as symbols.
struct Element {
    nodes: [Point; 2],
    slopes: [Vec<Expr>; 2],
    length: Expr,
    differences: Vec<Expr>,
    gradients: Vec<Expr>,
}

impl Element {
    fn new(graph: &mut Graph, equations: &Equations, spacing: Expr) -> Element {
        let nodes = [(); 2].map(|()| Point::new(graph, equations));
        let pairs = nodes[0].values.iter().zip(&nodes[1].values);
        let differences: Vec<Expr> =
            pairs.map(|(&outer, &inner)| graph.sub(inner, outer)).collect();
        let length =
            graph.add(spacing, equations.displacement.map_or(Expr::ZERO, |u| differences[u]));
        let gradients = differences.iter().map(|&rise| graph.div(rise, length)).collect();
        let slopes = [(); 2].map(|()| symbols(graph, equations.unknowns.len()));
        Element { nodes, slopes, length, differences, gradients }
    }

    /// The outer node's unknowns and then the inner node's.
    fn unknowns(&self) -> Vec<Expr> {
        self.nodes.iter().flat_map(|node| &node.values[..self.slopes[0].len()]).copied().collect()
    }

    fn new_loop(&self, outputs: &[Expr]) -> Loop {
        let width = self.slopes[0].len();
        let mut spec = Loop::over(&[width, 1, width, outputs.len()]);
        spec.read(0, 0, &self.unknowns());
        spec.read(1, 0, &[self.nodes[0].origin, self.nodes[1].origin]);
        spec.read(2, 0, &self.slopes.concat());
        spec.write(3, 0, outputs);
        spec
    }

    /// Each unknown's flux, and the drift of each that has one.
    fn fluxes(
        &self,
        graph: &mut Graph,
        equations: &Equations,
        lag: Option<Expr>,
    ) -> Vec<(Expr, Option<Drift>)> {
        let ([outer, inner], half) = (&self.nodes, graph.ratio(1, 2));
        let mut mean = |a, b| {
            let sum = graph.add(a, b);
            graph.mul(sum, half)
        };
        let values = outer.values.iter().zip(&inner.values).map(|(&a, &b)| mean(a, b)).collect();
        let midpoint =
            Point { values, origin: Expr::ZERO, position: mean(outer.position, inner.position) };
        let midpoint = midpoint.bind(equations, &self.gradients);
        let fluxes = equations.unknowns.iter().enumerate().map(|(slot, unknown)| {
            let mut flux = graph.substitute(unknown.flux, &midpoint);
            let ends = [outer.values[slot], inner.values[slot]];
            let drift = Drift::of(graph, unknown, &midpoint, ends, self.length);
            if let Some((drift, lag)) = drift.zip(lag) {
                let slopes = [self.slopes[0][slot], self.slopes[1][slot]];
                let correction = drift.flux(graph, self.gradients[slot], slopes, self.length, lag);
                flux = graph.add(flux, correction);
            }
            (flux, drift)
        });
        fluxes.collect()
    }

    /// The boundary conditions, as if this were the first element.
    fn end_rows(&self, graph: &mut Graph, equations: &Equations) -> ([Loop; 2], Vec<EndRow>) {
        let at_end = self.nodes[0].bind(equations, &self.gradients);
        let (mut rows, mut values) = (Vec::new(), Vec::new());
        for (slot, unknown) in equations.unknowns.iter().enumerate() {
            for (side, end) in unknown.ends.iter().enumerate() {
                let value = match *end {
                    None => continue,
                    Some(End::Held(value)) => graph.sub(value, unknown.symbol),
                    // The flux leaves half an element, whose length is negative on the right.
                    Some(End::Outflux(value)) => {
                        let factor = graph.integer([-2, 2][side]);
                        let per_length = graph.div(factor, self.length);
                        graph.mul(value, per_length)
                    }
                };
                values.push(graph.substitute(value, &at_end));
                rows.push(EndRow {
                    side,
                    slot,
                    is_held: unknown.is_held(side),
                    columns: Vec::new(),
                });
            }
        }
        let by_unknown = partials(graph, &values, &self.unknowns());
        let (width, mut derivatives) = (equations.unknowns.len(), Vec::new());
        for (index, row) in rows.iter_mut().enumerate() {
            for (column, by) in
                by_unknown.iter().enumerate().filter(|(_, by)| by[index] != Expr::ZERO)
            {
                row.columns
                    .push(([Neighbour::Own, Neighbour::Inner][column / width], column % width));
                derivatives.push(by[index]);
            }
        }
        ([self.new_loop(&values), self.new_loop(&derivatives)], rows)
    }
}

/// What elements pass to nodes: each value, and a symbol for it on either side of a node.
#[derive(Default)]
struct Exchange {
    values: Vec<Expr>,
    sides: [Vec<Expr>; 2],
}

impl Exchange {
    fn pass(&mut self, graph: &mut Graph, value: Expr) -> [Expr; 2] {
        self.values.push(value);
        [0, 1].map(|side| {
            let symbol = graph.symbol("");
            self.sides[side].push(symbol);
            symbol
        })
    }
}

/// `spacing` is a symbol for the elements' signed length at t = 0. To have upwinding, give `lag`: a
/// symbol for the age of the limited slopes.
pub(crate) fn discretize(
    graph: &mut Graph,
    equations: &Equations,
    spacing: Expr,
    lag: Option<Expr>,
) -> Discretization {
    let width = equations.unknowns.len();
    let element = Element::new(graph, equations, spacing);
    let fluxes = element.fluxes(graph, equations, lag);
    let (ends, end_rows) = element.end_rows(graph, equations);

    let node = Point::new(graph, equations);
    let mut exchange = Exchange::default();
    let lengths = exchange.pass(graph, element.length);
    let span = graph.sum(lengths);
    let sources: Vec<Expr> = equations.unknowns.iter().map(|unknown| unknown.source).collect();
    let needed = graph.symbols_in(&sources);
    let mut gradients = Vec::new();
    for ([_, gradient], &difference) in quantities(equations).zip(&element.differences) {
        let rises = if needed.contains(&gradient) {
            exchange.pass(graph, difference)
        } else {
            [Expr::ZERO; 2]
        };
        let rise = graph.sum(rises);
        gradients.push(graph.div(rise, span));
    }
    let first_flux = exchange.values.len();
    let mut rates = graph.substitute_all(&sources, &node.bind(equations, &gradients));
    let two = graph.integer(2);
    let per_length = graph.div(two, span);
    for (rate, &(flux, _)) in rates.iter_mut().zip(&fluxes).filter(|(_, flux)| flux.0 != Expr::ZERO)
    {
        let [outer, inner] = exchange.pass(graph, flux);
        let net = graph.sub(outer, inner);
        let gain = graph.mul(net, per_length);
        *rate = graph.add(*rate, gain);
    }

    // The chain rule: a rate depends on a node directly, and through the elements on either side.
    let by_element_unknown = partials(graph, &exchange.values, &element.unknowns());
    let mut by_neighbour = std::collections::BTreeMap::<(Neighbour, usize, usize), Expr>::new();
    for (column, by) in partials(graph, &rates, &node.values[..width]).into_iter().enumerate() {
        let entries = by.into_iter().enumerate().filter(|entry| entry.1 != Expr::ZERO);
        by_neighbour.extend(entries.map(|(row, entry)| ((Neighbour::Own, row, column), entry)));
    }
    let by_side = [0, 1].map(|side| partials(graph, &rates, &exchange.sides[side]));
    let mut stored = Exchange::default();
    for (unknown, by) in by_element_unknown.iter().enumerate() {
        for (index, &partial) in by.iter().enumerate().filter(|entry| *entry.1 != Expr::ZERO) {
            let is_plain_difference = index < first_flux && graph.as_number(partial).is_some();
            let partial =
                if is_plain_difference { [partial; 2] } else { stored.pass(graph, partial) };
            for side in 0..2 {
                let neighbour = Neighbour::ALL[side + unknown / width];
                for (row, &outer) in
                    by_side[side][index].iter().enumerate().filter(|e| *e.1 != Expr::ZERO)
                {
                    let entry =
                        by_neighbour.entry((neighbour, row, unknown % width)).or_insert(Expr::ZERO);
                    let part = graph.mul(outer, partial[side]);
                    *entry = graph.add(*entry, part);
                }
            }
        }
    }
    let at_ends = end_rows
        .iter()
        .flat_map(|end| end.columns.iter().map(|&(n, column)| (n, end.slot, column)));
    let stencil = Stencil::new(width, by_neighbour.keys().copied().chain(at_ends));
    let jacobian: Vec<Expr> =
        stencil.entries().iter().map(|key| *by_neighbour.get(key).unwrap_or(&Expr::ZERO)).collect();

    let drifting: Vec<usize> = (0..width).filter(|&slot| fluxes[slot].1.is_some()).collect();
    if !drifting.is_empty() {
        let shortfalls = fluxes.iter().filter_map(|flux| flux.1).map(|drift| drift.shortfall);
        exchange.values.push(graph.sum(shortfalls));
    }
    let (element_width, partials_width) = (exchange.values.len(), stored.values.len());
    let nodes = [rates, jacobian].map(|outputs| {
        let mut spec = Loop::over(&[width, 1, element_width, partials_width, outputs.len()]);
        spec.read(0, 0, &node.values[..width]);
        spec.read(1, 0, &[node.origin]);
        for side in 0..2 {
            spec.read(2, side * element_width, &exchange.sides[side]);
            spec.read(3, side * partials_width, &stored.sides[side]);
        }
        spec.write(4, 0, &outputs);
        spec
    });
    let elements = [&exchange.values, &stored.values].map(|outputs| element.new_loop(outputs));
    let shape = Shape { element_width, partials_width, drifting, end_rows };
    Discretization { elements, nodes, ends, shape, stencil }
}
