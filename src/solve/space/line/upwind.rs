//! What crosses an element, with upwinding for a wave that outruns diffusion on that scale.
//!
//! Central differences oscillate once the cell Péclet number |a|h/D passes 2. There, and only there,
//! the wave's fields gain just enough diffusion to stop that, acting on the part of the gradient that
//! the nodes' limited slopes do not account for, and their values at the midpoint follow those slopes.
//! On a smooth solution both changes are O(h²). With no diffusion this is Rusanov's flux.

use super::element::{Columns, Element, mean};
use crate::model::Derivative;
use crate::solve::space::equations::Equations;
use crate::solve::space::waves::{Wave, positive_part, split_source};
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Unary};

/// What upwinding needs besides the equations.
pub(crate) struct Drift {
    pub waves: Vec<Wave>,
    /// The derivatives, with their switches as written.
    pub crisp: Vec<Derivative>,
    /// To have upwinding: a symbol for the age of the limited slopes.
    pub lag: Option<Expr>,
}

/// Each of the first three is by slot.
pub(crate) struct Transport {
    pub fluxes: Vec<Expr>,
    /// What is left of each source, to be taken at the nodes.
    pub sources: Vec<Expr>,
    /// The rest of the source in the outer and the inner half.
    pub halves: Vec<[Expr; 2]>,
    /// The diffusivity that the waves lack for a Péclet number of 2, summed.
    pub shortfall: Expr,
}

pub(crate) fn transport(
    graph: &mut Graph,
    equations: &Equations,
    columns: &Columns,
    element: &Element,
    drift: &Drift,
) -> Transport {
    let fluxes: Vec<Expr> = equations.unknowns.iter().map(|unknown| unknown.flux).collect();
    let mut transport = Transport {
        fluxes: graph.substitute_all(&fluxes, &element.midpoint),
        sources: equations.unknowns.iter().map(|unknown| unknown.source).collect(),
        halves: vec![[Expr::ZERO; 2]; fluxes.len()],
        shortfall: Expr::ZERO,
    };
    for wave in &drift.waves {
        let passage = Passage::new(graph, equations, columns, element, wave);
        transport.shortfall = graph.add(transport.shortfall, passage.shortfall);
        if let Some(lag) = drift.lag {
            passage.upwind(graph, lag, &drift.crisp, &mut transport);
        }
        let (slot, fitted) =
            (wave.slots[0], graph.mul(passage.fitted, element.gradients[wave.slots[0]]));
        transport.fluxes[slot] = graph.sub(transport.fluxes[slot], fitted);
    }
    transport
}

/// One wave in one element.
struct Passage<'a> {
    equations: &'a Equations,
    element: &'a Element,
    slots: &'a [usize],
    /// The midpoint's values, but for the wave's fields and the node's columns, on either side.
    sides: [ExprMap<Expr>; 2],
    speed: Expr,
    /// The diffusivity that gives a step in a potential its exact effect.
    fitted: Expr,
    shortfall: Expr,
    /// The share of the diffusivity needed that is lacking.
    lacking: Expr,
}

/// D (p coth p − 1) for half the Péclet number p: Scharfetter and Gummel's exponential fitting.
fn fitted_diffusivity(graph: &mut Graph, speed: Expr, reach: Expr, diffusivity: Expr) -> Expr {
    let needed = graph.mul(speed, reach);
    let needed = graph.unary(Unary::Abs, needed);
    let half_peclet = graph.div(needed, diffusivity);
    let (tanh, least) = (graph.unary(Unary::Tanh, half_peclet), graph.power_of_ten(-4));
    let whole = graph.div(needed, tanh);
    let counts = [(least, half_peclet), (Expr::ZERO, diffusivity)]
        .map(|(a, b)| graph.binary(Binary::Less, a, b));
    let (counts, extra) =
        (graph.binary(Binary::And, counts[0], counts[1]), graph.sub(whole, diffusivity));
    graph.choose(counts, extra, Expr::ZERO)
}

impl<'a> Passage<'a> {
    fn new(
        graph: &mut Graph,
        equations: &'a Equations,
        columns: &Columns,
        element: &'a Element,
        wave: &'a Wave,
    ) -> Self {
        let own = || wave.slots.iter().map(|&slot| equations.unknowns[slot].symbol);
        let sides = element.nodes.each_ref().map(|node| {
            let mut bound = element.midpoint.clone();
            bound.extend(
                own()
                    .chain(columns.of_node.iter().copied())
                    .chain([equations.radius])
                    .map(|name| (name, node.bound[&name])),
            );
            bound
        });
        let largest = |graph: &mut Graph, values: Vec<Expr>| {
            values.into_iter().fold(Expr::ZERO, |a, b| {
                if a == Expr::ZERO { b } else { graph.binary(Binary::Max, a, b) }
            })
        };
        // A flux that is not convex may be fastest between the two values.
        let speeds = [&sides[0], &sides[1], &element.midpoint]
            .map(|bound| graph.substitute(wave.speed, bound));
        let speed = largest(graph, speeds.to_vec());
        let diffusivities = graph.substitute_all(&wave.diffusivities, &element.midpoint);
        let diffusivity = largest(graph, diffusivities);
        let size = graph.unary(Unary::Abs, element.length);
        let (reach, leap) =
            (mean(graph, size, Expr::ZERO), graph.substitute(wave.leap, &element.midpoint));
        let fitted = match [leap, diffusivity].contains(&Expr::ZERO) {
            true => Expr::ZERO,
            false => fitted_diffusivity(graph, leap, reach, diffusivity),
        };
        let (needed, diffusivity) = (graph.mul(speed, reach), graph.add(diffusivity, fitted));
        let deficit = graph.sub(needed, diffusivity);
        let (shortfall, share) = (positive_part(graph, deficit), graph.div(deficit, needed));
        let lacking = if diffusivity == Expr::ZERO {
            Expr::ONE
        } else {
            graph.choose(shortfall, share, Expr::ZERO)
        };
        Passage { equations, element, slots: &wave.slots, sides, speed, fitted, shortfall, lacking }
    }

    /// Slopes that are `lag` old are weakened once the wave crosses an element in that time, as they
    /// would then make new extremes.
    fn upwind(
        &self,
        graph: &mut Graph,
        lag: Expr,
        crisp: &[Derivative],
        transport: &mut Transport,
    ) {
        let Passage { equations, element, slots, .. } = *self;
        let (size, travel) = (graph.unary(Unary::Abs, element.length), graph.mul(self.speed, lag));
        let (reach, quarter) = (graph.binary(Binary::Max, size, travel), graph.ratio(1, 4));
        let lever =
            [self.lacking, element.length].into_iter().fold(quarter, |a, b| graph.mul(a, b));
        let (mut face, mut unexplained) = (element.midpoint.clone(), Vec::new());
        for &slot in slots {
            let [outer, inner] = [0, 1].map(|side| graph.div(element.slopes[side][slot], reach));
            let (bend, explained) = (graph.sub(outer, inner), mean(graph, outer, inner));
            let (symbol, shift) = (equations.unknowns[slot].symbol, graph.mul(lever, bend));
            face.insert(symbol, graph.add(element.midpoint[&symbol], shift));
            unexplained.push(graph.sub(explained, element.gradients[slot]));
        }
        let gradients = self.half_gradients(graph, &face, crisp);
        let names: Vec<Expr> = gradients.iter().map(|gradient| gradient.0).collect();
        for (&slot, unexplained) in slots.iter().zip(unexplained) {
            let unknown = &equations.unknowns[slot];
            let (flux, added) =
                (graph.substitute(unknown.flux, &face), graph.mul(self.shortfall, unexplained));
            transport.fluxes[slot] = graph.add(flux, added);
            let [at_nodes, carried] = split_source(graph, unknown.source, &names);
            transport.sources[slot] = at_nodes;
            transport.halves[slot] =
                [0, 1].map(|side| self.half(graph, carried, side, &face, &gradients));
        }
    }

    /// Each gradient that the wave's fields have a part in, with its value in either half.
    fn half_gradients(
        &self,
        graph: &mut Graph,
        face: &ExprMap<Expr>,
        crisp: &[Derivative],
    ) -> Vec<(Expr, [Expr; 2])> {
        let (unknowns, nodes) = (&self.equations.unknowns, &self.element.nodes);
        let mut changing: Vec<(Expr, usize, Expr)> = self
            .slots
            .iter()
            .map(|&slot| (unknowns[slot].gradient, slot, face[&unknowns[slot].symbol]))
            .collect();
        for (derivative, index) in crisp.iter().zip(nodes[0].values.len() - crisp.len()..) {
            let used = graph.symbols_in(&[derivative.of]);
            if self.slots.iter().any(|&slot| used.contains(&unknowns[slot].symbol)) {
                changing.push((derivative.symbol, index, graph.substitute(derivative.of, face)));
            }
        }
        let half_length = mean(graph, self.element.length, Expr::ZERO);
        let halves = |(name, index, middle): (Expr, usize, Expr)| {
            let rises = [
                graph.sub(middle, nodes[0].values[index]),
                graph.sub(nodes[1].values[index], middle),
            ];
            (name, rises.map(|rise| graph.div(rise, half_length)))
        };
        changing.into_iter().map(halves).collect()
    }

    /// A source integrated along the path from a node's values to the midpoint's, by Gauss's rule.
    /// One that is the derivative of a flux then moves a shock as that flux would.
    fn half(
        &self,
        graph: &mut Graph,
        carried: Expr,
        side: usize,
        face: &ExprMap<Expr>,
        gradients: &[(Expr, [Expr; 2])],
    ) -> Expr {
        if carried == Expr::ZERO {
            return Expr::ZERO;
        }
        let twelfth = graph.ratio(1, 12);
        let offset = graph.unary(Unary::Sqrt, twelfth);
        let [first, second] = [Binary::Sub, Binary::Add].map(|op| {
            let mut bound = self.sides[side].clone();
            bound.extend(gradients.iter().map(|(name, halves)| (*name, halves[side])));
            for name in self.slots.iter().map(|&slot| self.equations.unknowns[slot].symbol) {
                let (centre, span) =
                    (mean(graph, bound[&name], face[&name]), graph.sub(face[&name], bound[&name]));
                let shift = graph.mul(offset, span);
                bound.insert(name, graph.binary(op, centre, shift));
            }
            graph.substitute(carried, &bound)
        });
        if first == second { first } else { mean(graph, first, second) }
    }
}
