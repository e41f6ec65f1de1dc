//! Finds the times at which the equations change abruptly, so that no step passes over one.
//!
//! Each comparison, kink, table and turning point that depends on time alone gets a watch: an
//! expression that is constant between its switches. Bisection with interval arithmetic finds the
//! next one, however short the pulse that it begins. One that depends on x too is watched over the
//! whole domain at once, and switches when it starts or ceases to be the same everywhere.

use crate::solve::space::equations::Equations;
use crate::solve::time::tolerance::span;
use crate::symbolic::{Binary, Expr, ExprMap, Interval, Node, Tape, Unary};

/// Bounds evaluated in one search before it settles for sampling. A clean switch needs about 220.
const SEARCH_BUDGET: u32 = 4000;
/// How many parts of the run are then sampled.
const FALLBACK_SAMPLES: f64 = 4096.0;

/// Times closer than this are one time, rounded differently.
pub(crate) fn slack(t: f64, duration: f64) -> f64 {
    1e-13 * t.abs() + 1e-20 * span(duration)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Abruptness {
    /// A smooth peak or trough. Landing on it shows a narrow pulse to the error test.
    Turn,
    Kink,
    /// The equations jump, so the integrator's history is of no use after it.
    Jump,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Varies {
    NotAtAll,
    InSpace,
    WithFields,
}

pub(crate) struct Watch {
    tape: Tape,
    abruptness: Abruptness,
}

pub(crate) fn watches(equations: &mut Equations) -> Vec<Watch> {
    let (roots, t) = (equations.expressions(), equations.t);
    let roots = equations
        .graph
        .substitute_all(&roots, &[(equations.radius, equations.x)].into_iter().collect());
    let local = equations.graph.depending_on(&roots, |symbol| {
        equations.is_of_fields(symbol)
            || symbol == equations.origin
            || symbol == equations.element_size
    });
    let coordinates: Vec<Expr> = equations.coordinates().collect();
    let graph = &mut equations.graph;
    // Whether each expression depends on time, and what else it depends on.
    let mut depends = ExprMap::<(bool, Varies)>::default();
    let (mut forcings, mut found) = (roots.clone(), Vec::new());
    let is_timed = |(has_time, varies)| has_time && varies < Varies::WithFields;
    for expr in graph.reachable(&roots) {
        let node = graph.node(expr);
        let own = match node {
            Node::Symbol(_) if coordinates.contains(&expr) => Varies::InSpace,
            Node::Symbol(_) if local.contains(&expr) => Varies::WithFields,
            _ => Varies::NotAtAll,
        };
        let operands = node.operands().map(|a| depends[&a]);
        let both = operands.fold((expr == t, own), |a, b| (a.0 || b.0, a.1.max(b.1)));
        depends.insert(expr, both);
        forcings.extend(node.operands().filter(|operand| depends[operand].1 < both.1));
        found.extend(match node {
            _ if !is_timed(both) => None,
            Node::Unary(Unary::Sign | Unary::Floor | Unary::TableSlope(_), _) => {
                Some((expr, Abruptness::Jump))
            }
            Node::Binary(op, ..) if op.is_comparison() => Some((expr, Abruptness::Jump)),
            Node::Binary(Binary::Mod, a, b) => {
                let periods = graph.div(a, b);
                Some((graph.unary(Unary::Floor, periods), Abruptness::Jump))
            }
            Node::Unary(Unary::Abs, a) => {
                Some((graph.binary(Binary::Less, a, Expr::ZERO), Abruptness::Kink))
            }
            Node::Unary(Unary::Table(id), a) => {
                Some((graph.unary(Unary::TableSlope(id), a), Abruptness::Kink))
            }
            Node::Binary(Binary::Min | Binary::Max, a, b) => {
                Some((graph.binary(Binary::Less, a, b), Abruptness::Kink))
            }
            _ => None,
        });
    }
    for forcing in forcings.into_iter().filter(|forcing| is_timed(depends[forcing])) {
        let slope = graph.derivative(forcing, t);
        found.push((graph.unary(Unary::Sign, slope), Abruptness::Turn));
    }
    found.sort_unstable();
    found.dedup();
    found
        .into_iter()
        .map(|(expr, abruptness)| Watch { tape: Tape::new(graph, &[expr]), abruptness })
        .collect()
}

pub(crate) struct Switches<'a> {
    /// Each watch with the bounds of each of its inputs (`None` for time), and its next switch.
    watched: Vec<(&'a Watch, Vec<Option<Interval>>, f64)>,
    until: f64,
    work: Vec<Interval>,
}

impl<'a> Switches<'a> {
    pub fn new(
        watches: &'a [Watch],
        parameters: &ExprMap<f64>,
        extents: &ExprMap<Interval>,
        until: f64,
    ) -> Self {
        let watched = watches.iter().map(|watch| {
            let inputs = watch.tape.inputs().iter().map(|input| {
                extents.get(input).copied().or(parameters.get(input).map(|&value| [value; 2]))
            });
            (watch, inputs.collect(), 0.0)
        });
        Switches { watched: watched.collect(), until, work: Vec::new() }
    }

    /// The first switch after `t`, or infinity.
    pub fn next_after(&mut self, t: f64) -> f64 {
        let start = t + slack(t, self.until);
        for (watch, inputs, next) in self.watched.iter_mut().filter(|watched| watched.2 <= start) {
            let mut search = Search {
                tape: &watch.tape,
                inputs,
                work: &mut self.work,
                until: self.until,
                spent: 0,
            };
            let found = search.first_change([start, self.until]);
            // A slope that bounds cannot settle is a cancellation, whose sign is rounding noise.
            let is_noise = watch.abruptness == Abruptness::Turn && search.spent > SEARCH_BUDGET;
            *next = found.filter(|_| !is_noise).unwrap_or(f64::INFINITY);
        }
        self.watched.iter().map(|watched| watched.2).fold(f64::INFINITY, f64::min)
    }

    /// Whether the equations jump at `t`, a time that [`Switches::next_after`] has not yet passed.
    pub fn jump_at(&self, t: f64) -> bool {
        let end = t + slack(t, self.until);
        self.watched
            .iter()
            .any(|(watch, _, next)| watch.abruptness == Abruptness::Jump && *next <= end)
    }
}

struct Search<'a> {
    tape: &'a Tape,
    inputs: &'a [Option<Interval>],
    work: &'a mut Vec<Interval>,
    until: f64,
    spent: u32,
}

impl Search<'_> {
    fn bounds(&mut self, times: Interval) -> Interval {
        self.spent += 1;
        self.tape.bounds(self.work, |input| self.inputs[input].unwrap_or(times))
    }

    fn first_change(&mut self, [start, end]: Interval) -> Option<f64> {
        let [low, high] = self.bounds([start, end]);
        if low == high || start >= end {
            return None;
        }
        let is_mixed = |[low, high]: Interval| low < high;
        if is_mixed(self.bounds([start; 2])) && is_mixed(self.bounds([end; 2])) {
            return None;
        }
        let middle = start.midpoint(end);
        let is_point =
            middle <= start || middle >= end || end - start < 1e-3 * slack(0.0, self.until);
        let is_sampled = self.spent > SEARCH_BUDGET && end - start < self.until / FALLBACK_SAMPLES;
        if (is_point || is_sampled) && self.bounds([start; 2]) == self.bounds([end; 2]) {
            return None;
        }
        if is_point {
            return Some(end);
        }
        self.first_change([start, middle]).or_else(|| self.first_change([middle, end]))
    }
}
