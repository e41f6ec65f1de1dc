//! Measures what rounding can do to the equations: which exchanges are so fast that it would swamp the
//! rest, and how much of each rate is lost where its terms cancel.

use super::probe::{Moment, Probe};
use crate::diagnostic::Result;
use crate::model::End;
use crate::solve::space::combination::{Combination, Exchange, combine, exchanges};
use crate::solve::space::equations::{Equations, Kind};
use crate::solve::space::gauge::{Gauge, Gauges};
use crate::solve::space::powers::partials;
use crate::symbolic::Expr;

/// Cancellation is sampled at this many nodes.
const SAMPLES: usize = 5;

/// Each exchange, with its derivative by each species that it changes.
pub(crate) struct Exchanges(Vec<(Exchange, Vec<(usize, Gauge)>)>);

impl Exchanges {
    pub fn new(mut equations: Equations) -> Exchanges {
        let all = exchanges(&mut equations);
        let mut gauges = Gauges::new(&mut equations);
        let with_slopes = all.into_iter().map(|exchange| {
            let slopes = exchange.factors.iter().map(|(&slot, factor)| {
                let Equations { graph, unknowns, .. } = &mut *gauges.equations;
                // A rate that is written as a number is in the factor.
                let (slope, factor) = (
                    partials(graph, &[exchange.term], &[unknowns[slot].symbol])[0][0],
                    graph.number(factor.clone()),
                );
                let slope = graph.mul(factor, slope);
                (slot, gauges.plain(slope))
            });
            let slopes = slopes.collect();
            (exchange, slopes)
        });
        Exchanges(with_slopes.collect())
    }

    /// The combination that isolates each exchange which acts at more than `rate`.
    pub fn faster_than(&self, rate: f64, probe: &mut Probe, moment: Moment) -> Result<Combination> {
        let (width, mut fast) = (probe.layout.width, Vec::new());
        let largest = |values: &[f64]| {
            values.iter().filter(|v| v.is_finite()).fold(0.0, |most: f64, v| most.max(v.abs()))
        };
        for (exchange, slopes) in &self.0 {
            let mut speeds = vec![0.0; width];
            for (slot, slope) in slopes {
                speeds[*slot] = largest(&probe.profile(slope, moment)?);
            }
            fast.extend((largest(&speeds) > rate).then_some((exchange, speeds)));
        }
        fast.sort_by(|a, b| largest(&b.1).total_cmp(&largest(&a.1)));
        Ok(combine(&fast, width))
    }
}

/// How an expression's rounding reaches its field.
#[derive(Clone, Copy)]
enum Route {
    Rate,
    Flux,
    Held,
}

/// Each expression of each equation, with its slot and the end that it belongs to.
pub(crate) struct Cancellations(Vec<(usize, Route, Option<usize>, Gauge)>);

impl Cancellations {
    pub fn new(mut equations: Equations) -> Cancellations {
        let (unknowns, mut all) = (equations.unknowns.clone(), Vec::new());
        let mut gauges = Gauges::new(&mut equations);
        for (slot, unknown) in
            unknowns.iter().enumerate().filter(|u| !matches!(u.1.kind, Kind::Mesh | Kind::Marker))
        {
            let ends = unknown.ends.iter().enumerate().filter_map(|(side, end)| match (*end)? {
                End::Held(value) => Some((Route::Held, Some(side), value)),
                End::Outflux(value) => Some((Route::Flux, Some(side), value)),
            });
            let inside = [
                (Route::Rate, None, unknown.source),
                (Route::Flux, None, unknown.flux),
                (Route::Flux, None, unknown.flux_y),
            ];
            for (route, side, expr) in
                inside.into_iter().chain(ends).filter(|part| part.2 != Expr::ZERO)
            {
                all.push((slot, route, side, gauges.plain(expr)));
            }
        }
        Cancellations(all)
    }

    /// Raises each slot's `noise` to what the rounding of its terms does. `response` gives the change
    /// of a slot at a node for each unit of rate. A balance of forces has no such local response, so
    /// the rounding of its rate is returned instead, by node.
    pub fn add_noise(
        &self,
        probe: &mut Probe,
        moment: Moment,
        response: impl Fn(usize, usize) -> f64,
        noise: &mut [f64],
    ) -> Result<Vec<(usize, f64)>> {
        let (elements, mut forces) = (probe.layout.elements, Vec::new());
        for (slot, route, side, gauge) in &self.0 {
            let inside = (0..SAMPLES).map(|sample| (2 * sample + 1) * elements / (2 * SAMPLES));
            let nodes: Vec<usize> =
                side.map_or_else(|| inside.collect(), |side| probe.mesh.nodes_on(side));
            for &node in nodes.iter().step_by(nodes.len().div_ceil(SAMPLES).max(1)) {
                let inputs = probe.inputs(gauge, moment, node..node + 1)?;
                let rounding = gauge.tape.rounding(|input| inputs[input][0]);
                let rate = if matches!(route, Route::Flux) {
                    rounding / probe.mesh.spacing()
                } else {
                    rounding
                };
                let is_held = matches!(route, Route::Held);
                let change = if is_held { rounding } else { rate * response(node, *slot) };
                if probe.equations.velocity == Some(*slot)
                    && !is_held
                    && rate.is_finite()
                    && rate > 0.0
                {
                    forces.push((node, rate));
                }
                if change.is_finite() {
                    noise[*slot] = noise[*slot].max(change);
                }
            }
        }
        Ok(forces)
    }
}
