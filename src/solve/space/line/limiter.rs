//! Limited slopes, which are the central ones on a smooth profile and make no new extremes on a step.

use crate::compile::Pair;
use crate::solve::linear::layout::Layout;
use crate::solve::space::equations::Unknown;

/// How much steeper than its gentler side a node's slope may be. Up to 2 makes no new extremes,
/// but at 2 a smooth flank steepens into a step, and Newton's method converges slowly.
const STEEPENING: f64 = 1.5;
/// Curvature starts to count, and counts in full, where it varies by no more than these ratios over
/// three nodes. The shoulder of a drifting step varies more, and would grow a bump if it counted.
const STEADY: [f64; 2] = [0.3, 0.7];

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

/// Writes the limited slope of one field at every node. `rises` is scratch space.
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
        let most = if species.is_positive() { 2.0 * value(node).abs() } else { f64::INFINITY };
        layout.set(slopes, node, slot, limited_slope(*near).min(most).max(-most));
    }
}
