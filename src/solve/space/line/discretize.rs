//! Lumped linear elements: turns the equations into loops over elements, nodes and the two ends.
//!
//! An element loop computes each flux at the midpoint, and a node loop gathers the two elements
//! beside each node.

use super::element::{Columns, Element, Point, gradient_symbols};
use super::limiter::Helpers;
use super::upwind::{Drift, Transport, transport};
use crate::compile::Loop;
use crate::model::End;
use crate::solve::linear::stencil::{Entry, Neighbour, Stencil};
use crate::solve::space::coefficients::Site;
use crate::solve::space::combination::{Combination, combined_rate};
use crate::solve::space::equations::{Equations, Kind};
use crate::solve::space::modes::Switch;
use crate::solve::space::powers::partials;
use crate::symbolic::{Expr, ExprMap, Graph};
use std::collections::BTreeMap;

/// The equations in their final form, with all that was added to them.
pub(crate) struct Lowered<'a> {
    pub equations: &'a Equations,
    pub columns: &'a Columns,
    pub drift: &'a Drift,
    pub switches: &'a [Switch],
    pub combination: &'a Combination,
    /// What the net fluxes are multiplied by: 1, or a symbol with which they can be left out.
    pub flux_weight: Expr,
    pub follows_limiter: bool,
}

/// A boundary condition's part in the row of one unknown at one end.
pub(crate) struct EndRow {
    pub side: usize,
    pub slot: usize,
    /// Whether it replaces the row, rather than adds to it.
    pub replaces: bool,
    /// The unknowns that it depends on, in the order that its derivatives are written.
    pub columns: Vec<(Neighbour, usize)>,
}

/// How the arrays that the loops exchange are laid out.
pub(crate) struct Shape {
    /// An element's record is its length, what it passes to its nodes, the levels of its switches,
    /// and last any shortfall of diffusion.
    pub element_width: usize,
    pub first_level: usize,
    pub partials_width: usize,
    /// The slots of the fields that drift.
    pub drifting: Vec<usize>,
    /// Those whose slopes are unknowns of the linear system.
    pub helpers: Vec<Helpers>,
    pub end_rows: Vec<EndRow>,
}

/// Each pair is the loop for values and the loop for their derivatives.
pub(crate) struct Discretization {
    /// (state, data, slopes) → element records, or their partials.
    pub elements: [Loop; 2],
    /// (state, data, element records, partials) → rates and levels, or the Jacobian.
    pub nodes: [Loop; 2],
    /// (state, data, slopes) → each end row's value and then levels, or each row's derivatives.
    pub ends: [Loop; 2],
    pub shape: Shape,
    pub stencil: Stencil,
}

/// What elements pass to nodes: each value, and a symbol for it on either side of a node.
#[derive(Default)]
struct Exchange {
    values: Vec<Expr>,
    sides: [Vec<Expr>; 2],
}

impl Exchange {
    fn pass(&mut self, graph: &mut Graph, value: Expr) -> [Expr; 2] {
        if value == Expr::ZERO {
            return [Expr::ZERO; 2];
        }
        self.values.push(value);
        [0, 1].map(|side| {
            let symbol = graph.symbol("");
            self.sides[side].push(symbol);
            symbol
        })
    }

    /// Passes an amount in each half of an element, and returns the sum of those beside a node.
    fn pass_halves(&mut self, graph: &mut Graph, halves: [Expr; 2]) -> Expr {
        let [inner, outer] = [0, 1].map(|half| self.pass(graph, halves[half])[1 - half]);
        graph.add(outer, inner)
    }
}

/// One node's equations, in its own values and what its elements pass to it.
struct Gathered {
    node: Point,
    exchange: Exchange,
    /// How many of the values passed are lengths and differences.
    differences: usize,
    /// By slot: the source, and the rest of the rate.
    rates: Vec<[Expr; 2]>,
    levels: Vec<Expr>,
}

impl Lowered<'_> {
    fn levels(&self, site: Site) -> Vec<Expr> {
        self.switches
            .iter()
            .filter(|switch| switch.site == site)
            .map(|switch| switch.level)
            .collect()
    }

    fn gather(&self, graph: &mut Graph, element: &Element, transport: &Transport) -> Gathered {
        let (equations, mut exchange) = (self.equations, Exchange::default());
        let node = Point::new(graph, equations, self.columns);
        let lengths = exchange.pass(graph, element.length);
        let span = graph.sum(lengths);
        let dilutions: Vec<Expr> =
            equations.unknowns.iter().map(|unknown| unknown.dilution).collect();
        let local = [&transport.sources[..], &dilutions, &self.levels(Site::Node)].concat();
        let (needed, mut gradients) = (graph.symbols_in(&local), Vec::new());
        for (gradient, &difference) in gradient_symbols(equations).zip(&element.differences) {
            let rises = exchange
                .pass(graph, if needed.contains(&gradient) { difference } else { Expr::ZERO });
            let rise = graph.sum(rises);
            gradients.push(graph.div(rise, span));
        }
        let (differences, width) = (exchange.values.len(), dilutions.len());
        let (areas, volumes) = (element.areas(graph, equations), element.volumes(graph, equations));
        let is_even = equations.hoops == 0 && element.shift == Expr::ZERO;
        let volume = if is_even { span } else { exchange.pass_halves(graph, volumes) };
        let two = graph.integer(2);
        let [per_length, per_volume] = [span, volume].map(|size| graph.div(two, size));
        // What each half gains from the difference of a value, times the area, across it.
        let across = |graph: &mut Graph, values: [Expr; 3]| {
            let totals = [0, 1, 2].map(|station| graph.mul(areas[station], values[station]));
            [0, 1].map(|half| graph.sub(totals[half + 1], totals[half]))
        };
        let mut bound = node.bind(equations, &gradients);
        if let Some(slot) = equations.displacement.filter(|_| needed.contains(&equations.swelling))
        {
            let speeds =
                element.stations().map(|station| station[&equations.unknowns[slot].source]);
            let halves = across(graph, speeds);
            let growth = exchange.pass_halves(graph, halves);
            bound.insert(equations.swelling, graph.mul(growth, per_volume));
        }
        let local = graph.substitute_all(&local, &bound);
        let rates = equations.unknowns.iter().enumerate().map(|(slot, unknown)| {
            // The mesh spreads its nodes along the radius, whatever the geometry.
            let (area, per_size) = if unknown.kind == Kind::Mesh {
                (Expr::ONE, per_length)
            } else {
                (areas[1], per_volume)
            };
            let flow = graph.mul(area, transport.fluxes[slot]);
            let [outer, inner] = exchange.pass(graph, flow);
            // Taken over the same areas as the flux, so that a uniform stress gives no force.
            let hoop_flux = graph.substitute(unknown.hoop_flux, &element.midpoint);
            let halves = across(graph, [hoop_flux; 3]);
            let (net, turned) = (graph.sub(outer, inner), exchange.pass_halves(graph, halves));
            let (net, per_size) = (graph.add(net, turned), graph.mul(self.flux_weight, per_size));
            let halves = [0, 1].map(|half| graph.mul(transport.halves[slot][half], volumes[half]));
            let carried = exchange.pass_halves(graph, halves);
            let (gain, carried) = (graph.mul(net, per_size), graph.div(carried, volume));
            let gain = graph.add(gain, carried);
            [local[slot], graph.sub(gain, local[width + slot])]
        });
        let rates = rates.collect();
        Gathered { node, exchange, differences, rates, levels: local[2 * width..].to_vec() }
    }

    /// The parts of each rate at an end node, which has an element on its inner side alone.
    fn rates_at_end(
        &self,
        graph: &mut Graph,
        element: &Element,
        gathered: &Gathered,
    ) -> Vec<[Expr; 2]> {
        let (Gathered { node, exchange, .. }, end) = (gathered, &element.nodes[0]);
        let width = gathered.rates.len();
        let given = [&node.values[..width], &node.data, &exchange.sides[1]].concat();
        let there = [&end.values[..width], &end.data, &exchange.values].concat();
        let mut bound: ExprMap<Expr> = given.into_iter().zip(there).collect();
        bound.extend(exchange.sides[0].iter().map(|&outside| (outside, Expr::ZERO)));
        graph.substitute_all(gathered.rates.as_flattened(), &bound).as_chunks().0.to_vec()
    }

    /// The boundary conditions, as if this were the first element, and their values.
    fn end_rows(
        &self,
        graph: &mut Graph,
        element: &Element,
        gathered: &Gathered,
    ) -> Vec<(EndRow, Expr)> {
        let (unknowns, mut rows) = (&self.equations.unknowns, Vec::new());
        let at_end = element.nodes[0].bind(self.equations, &element.gradients);
        let (area, volume) =
            (element.areas(graph, self.equations)[0], element.volumes(graph, self.equations)[0]);
        for side in 0..2 {
            let conditions = unknowns.iter().map(|unknown| {
                let value = match unknown.ends[side]? {
                    End::Held(value) => graph.sub(value, unknown.symbol),
                    // The flux leaves half an element, whose length is negative on the right.
                    End::Outflux(value) => {
                        let factor = graph.integer([-2, 2][side]);
                        let through = graph.mul(factor, area);
                        let per_volume = graph.div(through, volume);
                        graph.mul(value, per_volume)
                    }
                };
                Some(graph.substitute(value, &at_end))
            });
            let mut values: Vec<Option<Expr>> = conditions.collect();
            let mut replaces: Vec<bool> =
                unknowns.iter().map(|unknown| unknown.is_held(side)).collect();
            if !self.combination.is_empty() && !self.equations.periodic {
                // A held value has no rate to add to another's.
                let mut rates = self.rates_at_end(graph, element, gathered);
                for (rate, value) in rates.iter_mut().zip(&values) {
                    rate[1] = graph.add(rate[1], value.unwrap_or(Expr::ZERO));
                }
                for (&slot, added) in
                    self.combination.iter().filter(|row| !unknowns[*row.0].is_held(side))
                {
                    let free = added.iter().filter(|other| !unknowns[*other.0].is_held(side));
                    (values[slot], replaces[slot]) =
                        (Some(combined_rate(graph, &rates, slot, free)), true);
                }
            }
            let row = |(slot, value): (usize, Option<Expr>)| {
                Some((EndRow { side, slot, replaces: replaces[slot], columns: Vec::new() }, value?))
            };
            rows.extend(values.into_iter().enumerate().filter_map(row));
        }
        rows
    }

    fn ends(
        &self,
        graph: &mut Graph,
        element: &Element,
        gathered: &Gathered,
    ) -> ([Loop; 2], Vec<EndRow>) {
        let (mut rows, mut values): (Vec<_>, Vec<_>) =
            self.end_rows(graph, element, gathered).into_iter().unzip();
        let by_unknown = partials(graph, &values, &element.unknowns());
        let (width, mut derivatives) = (gathered.rates.len(), Vec::new());
        for (index, row) in rows.iter_mut().enumerate() {
            for (column, by) in
                by_unknown.iter().enumerate().filter(|(_, by)| by[index] != Expr::ZERO)
            {
                row.columns
                    .push(([Neighbour::Own, Neighbour::Inner][column / width], column % width));
                derivatives.push(by[index]);
            }
        }
        let at_end = element.nodes[0].bind(self.equations, &element.gradients);
        values.extend(graph.substitute_all(&self.levels(Site::End), &at_end));
        ([element.new_loop(&values), element.new_loop(&derivatives)], rows)
    }

    pub fn discretize(&self, graph: &mut Graph) -> Discretization {
        let (equations, width) = (self.equations, self.equations.unknowns.len());
        let element = Element::new(graph, equations, self.columns);
        let transport = transport(graph, equations, self.columns, &element, self.drift);
        let gathered = self.gather(graph, &element, &transport);
        let (ends, end_rows) = self.ends(graph, &element, &gathered);
        let rate = |slot: usize| match self.combination.get(&slot) {
            Some(added) => combined_rate(graph, &gathered.rates, slot, added.iter()),
            None => graph.sum(gathered.rates[slot]),
        };
        let rates: Vec<Expr> = (0..width).map(rate).collect();
        let drifting: Vec<usize> =
            self.drift.waves.iter().flat_map(|wave| &wave.slots).copied().collect();
        let helpers = Helpers::after(width, if self.follows_limiter { &drifting } else { &[] });
        let (entries, stored) = jacobian(graph, &element, &gathered, &rates, &helpers);

        let at_ends = end_rows
            .iter()
            .flat_map(|end| end.columns.iter().map(|&(n, column)| (n, end.slot, column)));
        let masses = self
            .combination
            .iter()
            .flat_map(|(&row, added)| added.keys().map(move |&other| (Neighbour::Own, row, other)));
        let of_helpers = helpers.iter().flat_map(|helpers| helpers.entries());
        let nonzero = entries.keys().copied().chain(at_ends).chain(masses).chain(of_helpers);
        let stencil = Stencil::new(width + 2 * helpers.len(), nonzero);
        let entries =
            stencil.entries().iter().map(|key| *entries.get(key).unwrap_or(&Expr::ZERO)).collect();

        let Gathered { node, exchange, levels, .. } = gathered;
        let mut record = exchange.values.clone();
        record.extend(graph.substitute_all(&self.levels(Site::Element), &element.midpoint));
        record.extend((!drifting.is_empty()).then_some(transport.shortfall));
        let (element_width, partials_width) = (record.len(), stored.values.len());
        let nodes = [(rates, levels), (entries, Vec::new())].map(|(outputs, levels)| {
            let data = node.data.len();
            let mut spec = Loop::over(&[
                width,
                data,
                element_width,
                partials_width,
                outputs.len(),
                levels.len(),
            ]);
            spec.read(0, 0, &node.values[..width]);
            spec.read(1, 0, &node.data);
            for side in 0..2 {
                spec.read(2, side * element_width, &exchange.sides[side]);
                spec.read(3, side * partials_width, &stored.sides[side]);
            }
            spec.write(4, 0, &outputs);
            spec.write(5, 0, &levels);
            spec
        });
        let elements = [&record, &stored.values].map(|outputs| element.new_loop(outputs));
        let shape = Shape {
            element_width,
            first_level: exchange.values.len(),
            partials_width,
            drifting,
            helpers,
            end_rows,
        };
        Discretization { elements, nodes, ends, shape, stencil }
    }
}

/// The chain rule: a rate depends on a node directly, and through the elements on either side.
/// Returns the entries that are not zero, and the partials that elements must pass for them.
fn jacobian(
    graph: &mut Graph,
    element: &Element,
    gathered: &Gathered,
    rates: &[Expr],
    helpers: &[Helpers],
) -> (BTreeMap<Entry, Expr>, Exchange) {
    let (Gathered { node, exchange, .. }, width) = (gathered, rates.len());
    let of_node = |node: usize| {
        let slopes = helpers.iter().map(move |h| (element.slopes[node][h.field], h.slope));
        let values = element.nodes[node].values[..width].iter().copied().zip(0..);
        values.chain(slopes).map(move |(symbol, column)| (symbol, (node, column)))
    };
    let (unknowns, places): (Vec<Expr>, Vec<_>) = (0..2).flat_map(of_node).unzip();
    let by_element_unknown = partials(graph, &exchange.values, &unknowns);
    let (mut entries, mut stored) = (BTreeMap::new(), Exchange::default());
    for (column, by) in partials(graph, rates, &node.values[..width]).into_iter().enumerate() {
        let nonzero = by.into_iter().enumerate().filter(|entry| entry.1 != Expr::ZERO);
        entries.extend(nonzero.map(|(row, entry)| ((Neighbour::Own, row, column), entry)));
    }
    let by_side = [0, 1].map(|side| partials(graph, rates, &exchange.sides[side]));
    for ((node, column), by) in places.into_iter().zip(&by_element_unknown) {
        for (index, &partial) in by.iter().enumerate().filter(|entry| *entry.1 != Expr::ZERO) {
            let is_plain_difference =
                index < gathered.differences && graph.as_number(partial).is_some();
            let partial =
                if is_plain_difference { [partial; 2] } else { stored.pass(graph, partial) };
            for side in 0..2 {
                let neighbour = Neighbour::ALL[side + node];
                for (row, &outer) in
                    by_side[side][index].iter().enumerate().filter(|e| *e.1 != Expr::ZERO)
                {
                    let entry = entries.entry((neighbour, row, column)).or_insert(Expr::ZERO);
                    let part = graph.mul(outer, partial[side]);
                    *entry = graph.add(*entry, part);
                }
            }
        }
    }
    (entries, stored)
}
