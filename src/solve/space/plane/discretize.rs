//! Lumped linear triangles: turns the equations into loops over triangles and over nodes.
//!
//! A triangle passes amounts to its corners, and a node's rates are in its own values and the sums of
//! those amounts. The Jacobian follows by the chain rule, one corner of a triangle at a time.

use super::boundary::Hold;
use super::links::{Links, links};
use super::transport::{Precautions, Transport, transport};
use super::triangle::{Columns, Corner, Triangle, Vector, dot, gradient_symbols, rank, share};
use crate::compile::Loop;
use crate::model::End;
use crate::solve::linear::sparse::matrix::Entries;
use crate::solve::space::coefficients::Site;
use crate::solve::space::combination::{Combination, combined_rate};
use crate::solve::space::equations::Equations;
use crate::solve::space::modes::Switch;
use crate::solve::space::powers::partials;
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Unary};
use std::collections::BTreeSet;

/// The equations in their final form, with all that was added to them.
pub(super) struct Lowered<'a> {
    pub equations: &'a Equations,
    pub columns: &'a Columns,
    pub precautions: &'a Precautions,
    pub switches: &'a [Switch],
    pub combination: &'a Combination,
    /// What the net fluxes are multiplied by: 1, or a symbol with which they can be left out.
    pub flux_weight: Expr,
}

/// How the arrays that the loops exchange are laid out.
pub(super) struct Shape {
    /// A triangle's record is its area, any shortfall of diffusion, the levels of its switches,
    /// what upwinding takes, and what else it passes.
    pub triangle_width: usize,
    /// How many of a corner's unknowns and columns are gathered: up to the last that is read.
    pub corner_width: usize,
    pub first_loss: usize,
    /// How many amounts end that record: those that each corner is passed alike, and then the others for
    /// one corner after another.
    pub passed: [usize; 2],
    /// The derivatives of a node's rates by its sums, which follow those by its own values.
    pub weights: usize,
    pub node_levels: usize,
    pub entries: Entries,
}

pub(super) const AREA: usize = 0;
pub(super) const SHORTFALL: usize = 1;
pub(super) const FIRST_LEVEL: usize = 2;

impl Shape {
    /// How many sums a node has.
    pub fn sums(&self) -> usize {
        self.passed[0] + self.passed[1]
    }
}

/// Each pair is the loop for values and the loop for derivatives. A triangle is read from a gathered
/// record: each corner's unknowns and columns, each edge's columns, and its own.
pub(super) struct Discretization {
    /// (gathered, weights of the first corner) → the triangle's record, or its first corner's entries for the link to each corner.
    pub triangles: [Loop; 2],
    /// (state, data, sums) → rates and levels, or own entries and weights.
    pub nodes: [Loop; 2],
    pub shape: Shape,
}

/// What a triangle passes to each corner, and the symbol for each sum at a node.
#[derive(Default)]
struct Exchange {
    amounts: Vec<[Expr; 3]>,
    sums: Vec<Expr>,
}

impl Exchange {
    fn pass(&mut self, graph: &mut Graph, amounts: [Expr; 3]) -> Expr {
        if amounts == [Expr::ZERO; 3] {
            return Expr::ZERO;
        }
        let known = self.amounts.iter().position(|known| *known == amounts);
        let index = known.unwrap_or_else(|| {
            self.amounts.push(amounts);
            self.sums.push(graph.symbol(""));
            self.sums.len() - 1
        });
        self.sums[index]
    }

    /// Keeps the sums that are used, first those whose amounts are alike. Returns how many of those there are.
    fn keep_used(&mut self, graph: &Graph, roots: &[Expr]) -> usize {
        let used = graph.symbols_in(roots);
        let all = self.amounts.iter().copied().zip(self.sums.iter().copied());
        let (alike, others): (Vec<_>, Vec<_>) = all
            .filter(|(_, sum)| used.contains(sum))
            .partition(|(amounts, _)| *amounts == [amounts[0]; 3]);
        (self.amounts, self.sums) = alike.iter().copied().chain(others).unzip();
        alike.len()
    }
}

fn is(graph: &mut Graph, value: Expr, code: i64) -> Expr {
    let code = graph.integer(code);
    graph.binary(Binary::Equal, value, code)
}

fn length(graph: &mut Graph, vector: Vector) -> Expr {
    let square = dot(graph, vector, vector);
    graph.unary(Unary::Sqrt, square)
}

/// One node's equations, as they are built.
struct Node<'a> {
    lowered: &'a Lowered<'a>,
    triangle: &'a Triangle,
    corner: Corner,
    exchange: Exchange,
}

impl Node<'_> {
    /// A condition's value at the node, and the length of its side that belongs to the node.
    fn on_side(&mut self, graph: &mut Graph, side: usize, condition: End) -> [Expr; 2] {
        let (Lowered { equations, columns, .. }, triangle) = (self.lowered, self.triangle);
        let (End::Held(value) | End::Outflux(value)) = condition;
        let (Some(column), Some(axes)) = (columns.side, &equations.plane) else {
            return [graph.substitute(value, &self.corner.bound), Expr::ZERO];
        };
        let halves = [0, 1, 2].map(|edge| {
            let is_on = is(
                graph,
                triangle.edge_data[edge][rank(column, &columns.of_edge)],
                side as i64 + 1,
            );
            let [x, y] = triangle.inward[edge].map(|part| graph.neg(part));
            [x, y, length(graph, [x, y])].map(|part| graph.choose(is_on, part, Expr::ZERO))
        });
        let [x, y, extent] = [0, 1, 2].map(|part| {
            let amounts =
                [[1, 2], [2, 0], [0, 1]].map(|[a, b]| graph.add(halves[a][part], halves[b][part]));
            self.exchange.pass(graph, amounts)
        });
        // The mean normal of two edges is shorter than 1, and gives a pressure its exact force.
        let size = if condition == End::Held(value) { length(graph, [x, y]) } else { extent };
        let mut bound = self.corner.bound.clone();
        bound.extend(axes.normal.into_iter().zip([x, y].map(|part| graph.div(part, size))));
        [graph.substitute(value, &bound), extent]
    }

    fn conditions(&self, slot: usize) -> Vec<(usize, End)> {
        let ends = self.lowered.equations.unknowns[slot].ends.iter().enumerate();
        ends.filter_map(|(side, end)| Some((side, (*end)?))).collect()
    }

    /// By slot: the source, and the rest of the rate.
    fn free_rates(&mut self, graph: &mut Graph, transport: &Transport) -> Vec<[Expr; 2]> {
        let (equations, triangle) = (self.lowered.equations, self.triangle);
        let area = self.exchange.pass(graph, [triangle.area; 3]);
        let per_area = graph.div(Expr::ONE, area);
        for (symbol, index, axis) in gradient_symbols(equations) {
            let rise = self.exchange.pass(graph, [triangle.rises[index][axis]; 3]);
            self.corner.bound.insert(symbol, graph.mul(rise, per_area));
        }
        let per_weight = share(graph, per_area, [3, 1]);
        let rate = |slot: usize| {
            let gain = self.exchange.pass(graph, transport.gains[slot]);
            let mut gain = graph.mul(self.lowered.flux_weight, gain);
            for (side, outflux) in
                self.conditions(slot).into_iter().filter(|c| matches!(c.1, End::Outflux(_)))
            {
                let [value, extent] = self.on_side(graph, side, outflux);
                let loss = graph.mul(value, extent);
                let loss = graph.choose(extent, loss, Expr::ZERO);
                gain = graph.sub(gain, loss);
            }
            let unknown = &equations.unknowns[slot];
            let local =
                graph.substitute_all(&[unknown.source, unknown.dilution], &self.corner.bound);
            let gain = graph.mul(gain, per_weight);
            [local[0], graph.sub(gain, local[1])]
        };
        (0..equations.unknowns.len()).map(rate).collect()
    }

    fn hold(&self, slot: usize) -> Expr {
        self.lowered.columns.holds[slot].map_or(Expr::ZERO, |hold| self.corner.bound[&hold])
    }

    /// A slot's rate with those of the rows that are added to it. A held value has none to add.
    fn combined(&self, graph: &mut Graph, rates: &[[Expr; 2]], slot: usize) -> Expr {
        let mut plain = graph.sum(rates[slot]);
        let Some(added) = self.lowered.combination.get(&slot) else { return plain };
        let mut is_any_held = Expr::ZERO;
        for (&other, weight) in added {
            let (weight, rate) = (graph.number(weight.clone()), graph.sum(rates[other]));
            let part = graph.mul(weight, rate);
            let part = graph.choose(self.hold(other), Expr::ZERO, part);
            (plain, is_any_held) =
                (graph.add(plain, part), graph.add(is_any_held, self.hold(other)));
        }
        let exact = combined_rate(graph, rates, slot, added.iter());
        graph.choose(is_any_held, plain, exact)
    }

    /// Along a mirror the force balance holds, and across it nothing moves.
    fn slide(&self, graph: &mut Graph, rates: &mut [Expr]) {
        let Lowered { equations, columns, .. } = self.lowered;
        let (Some(first), Some(mirror)) = (equations.velocity, columns.mirror) else { return };
        let normal = mirror.map(|part| self.corner.bound[&part]);
        let velocity = [0, 1].map(|axis| self.corner.values[first + axis]);
        let (push, crossing) =
            (dot(graph, normal, [rates[first], rates[first + 1]]), dot(graph, normal, velocity));
        for axis in 0..2 {
            let [borne, across] = [push, crossing].map(|size| graph.mul(normal[axis], size));
            let mut rate = graph.sub(rates[first + axis], borne);
            for (hold, stopped) in [(Hold::Mirror, across), (Hold::Corner, velocity[axis])] {
                let (applies, stopped) =
                    (is(graph, self.hold(first + axis), hold.code()), graph.neg(stopped));
                rate = graph.choose(applies, stopped, rate);
            }
            rates[first + axis] = rate;
        }
    }

    /// Of the switches at nodes, and then of those in boundary conditions, which are off elsewhere.
    fn levels(&mut self, graph: &mut Graph) -> Vec<Expr> {
        let (lowered, mut bound) = (self.lowered, self.corner.bound.clone());
        let mut levels = lowered.levels(graph, Site::Node, &bound);
        let (Some(rim), Some(axes)) = (lowered.columns.rim, &lowered.equations.plane) else {
            return levels;
        };
        let outward = [0, 1]
            .map(|axis| self.exchange.pass(graph, self.triangle.inward.map(|inward| inward[axis])));
        let (size, off) = (length(graph, outward), graph.integer(-1));
        bound.extend(axes.normal.into_iter().zip(outward.map(|part| graph.div(part, size))));
        let at_rim = lowered.levels(graph, Site::End, &bound);
        levels.extend(at_rim.into_iter().map(|level| graph.choose(bound[&rim], level, off)));
        levels
    }

    fn rates(&mut self, graph: &mut Graph, transport: &Transport) -> Vec<Expr> {
        let free = self.free_rates(graph, transport);
        let mut rates: Vec<Expr> =
            (0..free.len()).map(|slot| self.combined(graph, &free, slot)).collect();
        self.slide(graph, &mut rates);
        for (slot, rate) in rates.iter_mut().enumerate() {
            for (side, held) in
                self.conditions(slot).into_iter().filter(|c| matches!(c.1, End::Held(_)))
            {
                let [value, _] = self.on_side(graph, side, held);
                let applies = is(graph, self.hold(slot), Hold::Side(side).code());
                let gap = graph.sub(value, self.corner.values[slot]);
                *rate = graph.choose(applies, gap, *rate);
            }
        }
        rates
    }
}

impl Lowered<'_> {
    fn levels(&self, graph: &mut Graph, site: Site, bound: &ExprMap<Expr>) -> Vec<Expr> {
        let switches = self.switches.iter().filter(|switch| switch.site == site);
        graph.substitute_all(&Vec::from_iter(switches.map(|switch| switch.level)), bound)
    }

    fn triangle_loop(
        &self,
        (triangle, corner_width): (&Triangle, usize),
        weights: &[Expr],
        outputs: &[Expr],
    ) -> Loop {
        let width = self.equations.unknowns.len();
        let corners = triangle.corners.iter();
        let mut gathered: Vec<Expr> = corners
            .flat_map(|c| [&c.values[..width], &c.data[..corner_width - width]].concat())
            .collect();
        gathered.extend(triangle.edge_data.iter().flatten().chain(&triangle.data));
        let mut spec = Loop::over(&[gathered.len(), 0, outputs.len()]);
        spec.read(1, 0, weights);
        spec.read(0, 0, &gathered);
        for (corner, shift) in triangle.shifts.iter().enumerate() {
            if let Some(slot) = self.equations.displacement {
                spec.read(0, corner * corner_width + slot, shift);
            }
        }
        spec.write(2, 0, outputs);
        spec
    }

    pub fn discretize(&self, graph: &mut Graph) -> Discretization {
        let (equations, columns, width) =
            (self.equations, self.columns, self.equations.unknowns.len());
        let triangle = Triangle::new(graph, equations, columns);
        let transport = transport(graph, (equations, columns), &triangle, self.precautions);
        let corner = Corner::new(graph, equations, columns);
        let mut node =
            Node { lowered: self, triangle: &triangle, corner, exchange: Exchange::default() };
        let rates = node.rates(graph, &transport);
        let levels = node.levels(graph);
        let Node { corner, mut exchange, .. } = node;
        let alike = exchange.keep_used(graph, &[&rates[..], &levels].concat());

        let mut record = vec![triangle.area, transport.shortfall];
        record.extend(self.levels(graph, Site::Element, &triangle.centre));
        let first_loss = record.len();
        record.extend(transport.losses.as_flattened());
        let (alike, others) = exchange.amounts.split_at(alike);
        let passed = [alike.len(), others.len()];
        record.extend(alike.iter().map(|amounts| amounts[0]));
        record.extend((0..3).flat_map(|k| others.iter().map(move |amounts| amounts[k])));

        let by_own = partials(graph, &rates, &corner.values[..width]);
        let all = (0..width).flat_map(|row| (0..width).map(move |column| [row, column]));
        let mut own: BTreeSet<_> = all
            .filter(|&[row, column]| row == column || by_own[column][row] != Expr::ZERO)
            .collect();
        own.extend(
            self.combination
                .iter()
                .flat_map(|(&row, added)| added.keys().map(move |&other| [row, other])),
        );
        let mut derivatives: Vec<Expr> =
            own.iter().map(|&[row, column]| by_own[column][row]).collect();
        let (weights, rows) = weigh(graph, &rates, &exchange, &mut derivatives);
        let Links { linked, relayed, values: entries } = links(graph, equations, &triangle, &rows);
        let read = graph.symbols_in(&[&record[..], &entries].concat());
        let is_read = |k: &usize| triangle.corners.iter().any(|c| read.contains(&c.data[*k]));
        let corner_width = width + (0..columns.of_node.len()).rfind(is_read).map_or(0, |k| k + 1);

        let nodes = [(&rates, &levels[..]), (&derivatives, &[])].map(|(outputs, levels)| {
            let mut spec = Loop::over(&[
                width,
                corner.data.len(),
                exchange.sums.len(),
                outputs.len(),
                levels.len(),
            ]);
            [&corner.values[..width], &corner.data, &exchange.sums]
                .iter()
                .enumerate()
                .for_each(|(array, symbols)| spec.read(array, 0, symbols));
            spec.write(3, 0, outputs);
            spec.write(4, 0, levels);
            spec
        });
        Discretization {
            triangles: [
                self.triangle_loop((&triangle, corner_width), &[], &record),
                self.triangle_loop((&triangle, corner_width), &weights, &entries),
            ],
            nodes,
            shape: Shape {
                triangle_width: record.len(),
                corner_width,
                first_loss,
                passed,
                weights: weights.len(),
                node_levels: levels.len(),
                entries: Entries { width, linked, own: own.into_iter().collect(), relayed },
            },
        }
    }
}

/// Adds to `derivatives` those of the rates by the sums. Returns a symbol for each, and in those, what
/// a triangle adds to each rate of its first corner.
fn weigh(
    graph: &mut Graph,
    rates: &[Expr],
    exchange: &Exchange,
    derivatives: &mut Vec<Expr>,
) -> (Vec<Expr>, Vec<Expr>) {
    let (mut symbols, mut known, mut rows) =
        (Vec::new(), ExprMap::default(), vec![Expr::ZERO; rates.len()]);
    for (by_sum, amounts) in
        partials(graph, rates, &exchange.sums).into_iter().zip(&exchange.amounts)
    {
        for (row, weight) in rows.iter_mut().zip(by_sum).filter(|entry| entry.1 != Expr::ZERO) {
            let symbol = *known.entry(weight).or_insert_with(|| {
                derivatives.push(weight);
                symbols.push(graph.symbol(""));
                symbols[symbols.len() - 1]
            });
            let part = graph.mul(symbol, amounts[0]);
            *row = graph.add(*row, part);
        }
    }
    (symbols, rows)
}
