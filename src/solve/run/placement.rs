//! Warns of what is not where a model in the plane seems to expect it: an outline that misses the
//! domain, and tissue that has gone round a periodic one.

use super::prepared::Prepared;
use super::stage::Stage;
use crate::diagnostic::{Diagnostic, Result};
use crate::mesh::{bounds, dot, minus};
use crate::numbers::brief;
use crate::solve::space::equations::Input;
use crate::solve::space::outlines::Outline;
use crate::solve::space::readings::value_at;
use crate::solve::system::probe::{Moment, Probe};

/// A term is not periodic if a period changes it by this share of its size.
const MISMATCH: f64 = 0.01;

/// A warning for each outline whose edge is nowhere near the tissue at the start.
pub(super) fn stray_outlines(
    prepared: &Prepared,
    probe: &mut Probe,
    moment: Moment,
) -> Result<Vec<Diagnostic>> {
    let (Some(grid), mut warnings) = (probe.mesh.grid.clone(), Vec::new()) else {
        return Ok(Vec::new());
    };
    for Outline { name, distances } in &prepared.outlines {
        let mut sides = Vec::new();
        for distance in distances {
            let values = probe.profile(distance, moment)?;
            // An outline may be smaller than a triangle.
            let is_clear = |node: usize, side: f64| {
                grid.neighbours(node).all(|other| {
                    let step = minus(grid.origins[other], grid.origins[node]);
                    side * values[node] > dot(step, step).sqrt()
                })
            };
            let is_all = |&side: &f64| (0..values.len()).all(|node| is_clear(node, side));
            let stays = !distance.inputs.contains(&Input::Time);
            sides.push([1.0, -1.0].into_iter().find(is_all).filter(|_| stays));
        }
        let Some(sides) = sides.into_iter().collect::<Option<Vec<f64>>>() else { continue };
        let problem =
            if sides[0] > 0.0 { "lies outside the domain" } else { "encloses the whole domain" };
        let [[left, bottom], [right, top]] =
            bounds(grid.origins.iter().copied()).map(|p| p.map(brief));
        let help = format!(
            "the domain spans {left} .. {right}, {bottom} .. {top}: check the outline's unit, or shift it, as in `{name}(x + A, y + B)`"
        );
        warnings
            .push(Diagnostic::warning(format!("the outline `{name}` {problem}")).with_help(help));
    }
    Ok(warnings)
}

/// A warning for a term that would differ, had the tissue that has left a periodic rectangle come
/// back in at the other side.
pub(super) fn unwrapped(stage: &mut Stage, t: f64) -> Result<Option<Diagnostic>> {
    let Stage { prepared, stepper, probe, .. } = stage;
    let (state, equations) = (stepper.state(), probe.equations);
    let first = equations.displacement.filter(|_| equations.periodic);
    let (Some(first), Some(surface)) = (first, probe.surface(state)) else { return Ok(None) };
    // A rectangle that is made to grow has no fixed period.
    let moved = |node: usize| minus(surface.point(node), surface.grid.origins[node]);
    let gaps = surface.grid.repeats().map(|(node, other)| minus(moved(node), moved(other)));
    let widest = gaps.map(|gap| dot(gap, gap).sqrt()).fold(0.0, f64::max);
    if widest > MISMATCH * surface.grid.spacing {
        return Ok(None);
    }
    let [low, high] = bounds(surface.grid.first.nodes.iter().copied());
    // Tissue that is within a triangle of a side is still on it, as far as the mesh can tell.
    let back = |point: [f64; 2], axis: usize| {
        let (period, margin) = (high[axis] - low[axis], surface.grid.spacing);
        let has_left = !(low[axis] - margin..high[axis] + margin).contains(&point[axis]);
        if has_left { period * ((point[axis] - low[axis]) / period).floor() } else { 0.0 }
    };
    let shifts: Vec<[f64; 2]> =
        surface.points().into_iter().map(|p| [back(p, 0), back(p, 1)]).collect();
    let (moment, mut work) =
        (Moment::new(t, state, &stepper.newton.tolerances.allowances), Vec::new());
    let has_left = shifts.iter().any(|shift| *shift != [0.0; 2]);
    for suspect in prepared.suspects.iter().filter(|_| has_left) {
        let gauge = &suspect.value;
        let inputs = probe.inputs(gauge, moment, 0..shifts.len())?;
        // Position less displacement is where the tissue began, which is no place on its way.
        let mut value = |node: usize, [position, displacement]: [f64; 2]| {
            let input = |index: usize| {
                let shift = match gauge.inputs[index] {
                    Input::Position => position * shifts[node][0],
                    Input::Ordinate => position * shifts[node][1],
                    Input::Value(slot) if (first..first + 2).contains(&slot) => {
                        displacement * shifts[node][slot - first]
                    }
                    _ => 0.0,
                };
                value_at(&inputs[index], node) - shift
            };
            gauge.tape.run(&mut work, input).next().unwrap_or(f64::NAN)
        };
        let (mut size, mut worst) = (0.0f64, (0.0, 0));
        for node in 0..shifts.len() {
            let [found, wrapped, carried] =
                [[0.0; 2], [1.0, 0.0], [1.0; 2]].map(|way| value(node, way));
            let gap = (wrapped - found).abs().min((carried - found).abs());
            size = size.max(found.abs()).max(wrapped.abs());
            worst = if gap > worst.0 { (gap, node) } else { worst };
        }
        if worst.0 > MISMATCH * size {
            let message = format!(
                "{} is not periodic, and tissue has gone round the domain to {} by t = {}",
                suspect.name,
                probe.place(state, worst.1),
                brief(t)
            );
            let help = "position goes on past a side, and does not wrap: write the term with `sin`, `cos` or `mod` of it";
            return Ok(Some(
                Diagnostic::warning(message).at(&suspect.span, "this term").with_help(help),
            ));
        }
    }
    Ok(None)
}
