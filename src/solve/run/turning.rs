//! Brings a floating tissue in the plane into balance as a rigid body. A step in time cannot do that:
//! it would move each node along a straight line, and so turn a rotation into a stretch.

use crate::compile::Pair;
use crate::mesh::{Point, dot, minus};
use crate::solve::failure::{Failure, Outcome};
use crate::solve::space::equations::Unknown;
use crate::solve::system::discrete::Discrete;
use crate::solve::time::system::System;
use crate::solve::time::vector;
use crate::symbolic::Expr;

/// The greatest angle of one move. Only the displacement follows an arc, so the second is for a tissue with
/// other vectors or tensors, which each move lengthens by half its square.
const MOST_TURN: [f64; 2] = [0.2, 2e-3];
/// The moves allowed: enough for this angle, and so many more.
const MOST_MOVES: (f64, usize) = (7.0, 200);
/// A move that leaves this share of the last is only what the tissue does in any step.
const STALLED: f64 = 0.95;

/// A turn has overshot if this share of it is wanted back. A smaller angle than the second may be rounding.
const OVERSHOT: f64 = 0.5;
const LEAST_TURN: f64 = 1e-4;

fn centre(points: &[Point]) -> Point {
    [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
}

/// `origins` are those of the nodes, and `step` is too short for the tissue to deform.
pub(super) fn settle(
    system: &mut Discrete,
    origins: &[Point],
    [t, step]: [f64; 2],
    state: &mut [Pair],
) -> Outcome {
    let (layout, equations) = (system.layout, system.equations);
    let Some(first) = equations.displacement else { return Ok(()) };
    let (mut change, mut last) = (layout.new_vector()?, f64::INFINITY);
    let is_carried = |(slot, unknown): (usize, &Unknown)| {
        unknown.is_further_part && unknown.mass != Expr::ZERO && slot != first + 1
    };
    // The stress that a load will cause resists turning too, and the Jacobian lacks that. So moves are scaled
    // once one overshoots. The last is kept as the angle that was wanted, and the one that was turned.
    let (mut gain, mut turned) = (1.0f64, [0.0; 2]);
    let most_turn = MOST_TURN[usize::from(equations.unknowns.iter().enumerate().any(is_carried))];
    for _ in 0..(MOST_MOVES.0 / most_turn) as usize + MOST_MOVES.1 {
        system.rates(t, state, &mut change)?;
        system.update_jacobian(state)?;
        system.factor(step);
        let rates = change.as_flattened_mut().iter_mut().zip(system.mass.as_flattened());
        rates.for_each(|(rate, &mass)| *rate = if mass == 0.0 { -*rate } else { 0.0 });
        system.solve(&mut change);
        if !vector::is_finite(&change) {
            return Err(Failure::NotFinite);
        }
        let of = |values: &[Pair], node| [0, 1].map(|axis| layout.get(values, node, first + axis));
        let place =
            |(node, origin): (usize, &Point)| [0, 1].map(|k| origin[k] + of(state, node)[k]);
        let points: Vec<Point> = origins.iter().enumerate().map(place).collect();
        let moves: Vec<Point> = (0..points.len()).map(|node| of(&change, node)).collect();
        let size = moves.iter().map(|&step| dot(step, step)).fold(0.0, f64::max).sqrt();
        let (middle, mut sums) = (centre(&points), [0.0; 2]);
        for (&point, step) in points.iter().zip(&moves) {
            let arm = minus(point, middle);
            sums = [sums[0] + arm[0] * step[1] - arm[1] * step[0], sums[1] + dot(arm, arm)];
        }
        let wanted = if equations.periodic { 0.0 } else { sums[0] / sums[1] };
        if wanted * turned[0] < 0.0 && wanted.abs() > OVERSHOT * turned[1].abs() {
            (gain, last) = (gain.min(turned[1] / (turned[0] - wanted)), f64::INFINITY);
        }
        let share = (most_turn / wanted.abs()).min(gain);
        if share == gain && size >= STALLED * last {
            return Ok(());
        }
        last = if share == gain { size } else { f64::INFINITY };
        turned = if wanted.abs() > LEAST_TURN { [wanted, share * wanted] } else { [0.0; 2] };
        let carried = state.as_flattened_mut().iter_mut().zip(change.as_flattened());
        for ((value, change), &mass) in carried.zip(system.mass.as_flattened()) {
            *value += if mass == 0.0 { 0.0 } else { share * change };
        }
        // What an arc adds to its tangent.
        let angle = share * wanted;
        let (inward, along) = (-2.0 * (angle / 2.0).sin().powi(2), angle.sin() - angle);
        for (node, &point) in points.iter().enumerate() {
            let [x, y] = minus(point, middle);
            for (slot, bend) in (first..).zip([inward * x - along * y, inward * y + along * x]) {
                let value = layout.get(state, node, slot) + bend;
                layout.set(state, node, slot, value);
            }
        }
        layout.pad(state);
    }
    Err(Failure::Unresolved(first))
}
