//! Upwinding, for a species whose drift outruns its diffusion on the scale of an element.
//!
//! Central fluxes oscillate once the cell Péclet number |a|h/D passes 2. There, and only there, the
//! flux gains just enough diffusion to stop that, acting on the part of the gradient that the
//! upwind node's limited slope does not account for. On a smooth solution that part is O(h), so
//! the scheme stays second order.

use crate::compile::Pair;
use crate::solve::linear::layout::Layout;
use crate::solve::space::equations::Unknown;
use crate::solve::space::powers::partials;
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Unary};

/// How much steeper than its gentler side a node's slope may be. Up to 2 makes no new extremes,
/// but at 2 a smooth flank steepens into a step, and Newton's method converges slowly.
const STEEPENING: f64 = 1.5;
/// Curvature starts to count, and counts in full, where it varies by no more than these ratios over
/// three nodes. The shoulder of a drifting step varies more, and would grow a bump if it counted.
const STEADY: [f64; 2] = [0.3, 0.7];

/// A species' drift across one element.
#[derive(Clone, Copy)]
pub(crate) struct Drift {
    speed: Expr,
    /// The diffusivity that is lacking for a Péclet number of 2, or 0.
    pub shortfall: Expr,
}

impl Drift {
    /// `midpoint` gives each symbol's value on the element, and `ends` the species at its nodes.
    pub fn of(
        graph: &mut Graph,
        species: &Unknown,
        midpoint: &ExprMap<Expr>,
        ends: [Expr; 2],
        length: Expr,
    ) -> Option<Drift> {
        let slopes = partials(graph, &[species.flux], &[species.symbol, species.gradient]);
        // With its own gradient left in, nonlinear diffusion would count as drift.
        let speed =
            graph.substitute(slopes[0][0], &[(species.gradient, Expr::ZERO)].into_iter().collect());
        if !species.is_species || speed == Expr::ZERO {
            return None;
        }
        let [first, second] = ends.map(|value| {
            let mut at_end = midpoint.clone();
            at_end.insert(species.symbol, value);
            let speed = graph.substitute(speed, &at_end);
            graph.unary(Unary::Abs, speed)
        });
        let fastest = graph.binary(Binary::Max, first, second);
        let (size, half) = (graph.unary(Unary::Abs, length), graph.ratio(1, 2));
        let reach = graph.mul(size, half);
        let needed = graph.mul(fastest, reach);
        let diffusivity = graph.neg(slopes[1][0]);
        let diffusivity = graph.substitute(diffusivity, midpoint);
        let diffusivity = positive_part(graph, diffusivity);
        let lacking = graph.sub(needed, diffusivity);
        Some(Drift {
            speed: graph.substitute(speed, midpoint),
            shortfall: positive_part(graph, lacking),
        })
    }

    /// What to add to the central flux. `slopes` are those of the element's two nodes, and `length`
    /// is negative if the first node is on the right. Slopes that are `lag` old are weakened once the
    /// drift crosses an element in that time, as they would then make new extremes.
    pub fn flux(
        &self,
        graph: &mut Graph,
        gradient: Expr,
        slopes: [Expr; 2],
        length: Expr,
        lag: Expr,
    ) -> Expr {
        let along = graph.mul(self.speed, length);
        let leaves_first = graph.binary(Binary::Less, Expr::ZERO, along);
        let slope = graph.choose(leaves_first, slopes[0], slopes[1]);
        let [size, travel] =
            [length, graph.mul(self.speed, lag)].map(|a| graph.unary(Unary::Abs, a));
        let reach = graph.binary(Binary::Max, size, travel);
        let explained = graph.div(slope, reach);
        let unexplained = graph.sub(explained, gradient);
        graph.mul(self.shortfall, unexplained)
    }
}

fn positive_part(graph: &mut Graph, value: Expr) -> Expr {
    let is_positive = graph.binary(Binary::Less, Expr::ZERO, value);
    graph.choose(is_positive, value, Expr::ZERO)
}

fn minmod(a: f64, b: f64) -> f64 {
    a.min(b).max(0.0) + a.max(b).min(0.0)
}

/// The rise across a node, given the four nearest elements' rises: the central one, within the
/// usual monotone bound. Harten and Osher's UNO slope widens that bound where the curvature is
/// steady, so that smooth peaks are not clipped.
fn limited_slope([far_left, left, right, far_right]: [f64; 4]) -> f64 {
    let [before, here, after] = [left - far_left, right - left, far_right - right];
    let least = minmod(here, minmod(before, after)).abs();
    let greatest = here.abs().max(before.abs()).max(after.abs()).max(f64::MIN_POSITIVE);
    let steadiness = ((least / greatest - STEADY[0]) / (STEADY[1] - STEADY[0])).clamp(0.0, 1.0);
    let uno = minmod(left + minmod(before, here) / 2.0, right - minmod(here, after) / 2.0);
    let (monotone, smooth) = (STEEPENING * minmod(left, right), steadiness * uno);
    ((left + right) / 2.0).max(monotone.min(smooth).min(0.0)).min(monotone.max(smooth).max(0.0))
}

/// Writes the limited slope of one species at every node. `rises` is scratch space.
pub(crate) fn limit_slopes(
    layout: &Layout,
    periodic: bool,
    (slot, species): (usize, &Unknown),
    state: &[Pair],
    rises: &mut Vec<f64>,
    slopes: &mut [Pair],
) {
    let (n, value) = (layout.elements, |node| layout.get(state, node, slot));
    rises.clear();
    rises.extend(
        [0.0; 2].into_iter().chain((0..n).map(|e| value(e + 1) - value(e))).chain([0.0; 2]),
    );
    // Past a closed end, repeat the second element's rise: the end node then limits by the first two.
    let beyond = if periodic { [n, n + 1, 2, 3] } else { [3, 3, n, n] };
    for (ghost, source) in [0, 1, n + 2, n + 3].into_iter().zip(beyond) {
        rises[ghost] = rises[source];
    }
    for (node, near) in rises.array_windows().enumerate() {
        // Keeping both faces of a node non-negative means that nothing drifts out of an empty one.
        let most = if species.is_positive { 2.0 * value(node).abs() } else { f64::INFINITY };
        layout.set(slopes, node, slot, limited_slope(*near).min(most).max(-most));
    }
}
