//! Explains why a run cannot go on: where, when, and which field or term.

use super::prepared::Prepared;
use crate::compile::Pair;
use crate::diagnostic::Diagnostic;
use crate::numbers::brief;
use crate::solve::failure::Failure;
use crate::solve::space::plane::surface::describe;
use crate::solve::system::probe::{Moment, Probe};
use crate::solve::time::stepper::Stepper;
use crate::solve::time::tolerance::size;

/// An element this short, against its first length, is the likely cause of any failure.
const CRUSHED: f64 = 1e-3;
/// A field this many times its first size, and at its peak, is blowing up.
const BLOWN_UP: f64 = 1e4;

/// The node at which `badness` is greatest.
pub(crate) fn worst_node(nodes: usize, badness: impl Fn(usize) -> f64) -> usize {
    (0..nodes).rev().max_by(|&a, &b| badness(a).total_cmp(&badness(b))).unwrap_or(0)
}

/// The first term or boundary condition that has no finite value at this moment.
pub(crate) fn culprit(
    prepared: &Prepared,
    probe: &mut Probe,
    moment: Moment,
) -> Option<Diagnostic> {
    prepared.suspects.iter().find_map(|suspect| {
        let values = probe.profile(&suspect.value, moment).ok()?;
        if values.iter().all(|value| value.is_finite()) {
            return None;
        }
        let mut counts = vec![suspect.inside; values.len()];
        // Where two sides meet, a condition counts if it does on either, and a term if on both.
        for (side, _) in suspect.at_ends.iter().enumerate().filter(|side| *side.1 != suspect.inside) {
            probe.mesh.nodes_on(side).into_iter().for_each(|node| counts[node] = !suspect.inside);
        }
        let node = (0..values.len()).find(|&node| counts[node] && !values[node].is_finite())?;
        let (value, x) = (values[node], probe.place(moment.state, node));
        let fields: Vec<String> = (suspect.slots.iter())
            .map(|&slot| format!("{} = {}", prepared.name_of(slot), brief(probe.layout.get(moment.state, node, slot))))
            .collect();
        let context = if fields.is_empty() { String::new() } else { format!(", where {}", fields.join(", ")) };
        let message = format!("{} is not a finite number at {x}, t = {}{context}", suspect.name, brief(moment.t));
        let help = "look for a division by zero, an overflow, or a logarithm or fractional power of a negative value";
        Some(Diagnostic::error(message).at(&suspect.span, format!("it comes to {value}")).with_help(help))
    })
}

/// If the two ends have met, or the hole in a round domain has closed.
fn vanished(probe: &Probe, state: &[Pair], t: f64) -> Option<Diagnostic> {
    let ([left, right], last) = (probe.mesh.domain, probe.layout.elements);
    let length = probe.position(state, last) - probe.position(state, 0);
    let (what, size) = if probe.hole_left(state) < CRUSHED {
        ("the left end reaches the centre", "at_left(x)")
    } else if length < CRUSHED * (right - left) && probe.equations.speeds != [None; 2] {
        ("the domain shrinks to nothing", "at_right(x) - at_left(x)")
    } else {
        return None;
    };
    let help = format!("to finish there, write `event done when {size} < SMALL: stop`");
    Some(Diagnostic::error(format!("{what} at t = {}", brief(t))).with_help(help))
}

/// A node of the element that has the least left of its first size, and that share.
fn most_crushed(probe: &Probe, state: &[Pair]) -> (usize, f64) {
    let surface = probe.surface(state);
    let shares: Vec<f64> = match surface {
        Some(surface) => surface
            .areas()
            .iter()
            .zip(&surface.grid.areas)
            .map(|(now, first)| now / first)
            .collect(),
        None => probe
            .lengths(state)
            .iter()
            .enumerate()
            .map(|(element, now)| now / probe.mesh.length(element))
            .collect(),
    };
    let element = worst_node(shares.len(), |element| -shares[element]);
    (
        surface.map_or(element, |surface| surface.grid.triangles[element][0] as usize),
        shares[element],
    )
}

/// `is_fixed` says that the user chose the step.
pub(crate) fn explain(
    prepared: &Prepared,
    probe: &mut Probe,
    stepper: &Stepper,
    failure: Failure,
    is_fixed: bool,
) -> Diagnostic {
    let (layout, t, state, trial) =
        (probe.layout, stepper.time(), stepper.state(), &stepper.newton.state);
    let tolerances = &stepper.newton.tolerances;
    let smaller_step = |error: Diagnostic| match is_fixed {
        true => error.with_help("try a smaller --step, or leave it out for adaptive steps"),
        false => error,
    };
    let (node, share) =
        most_crushed(probe, if matches!(failure, Failure::Collapsed) { trial } else { state });
    let slot = match failure {
        Failure::Fatal(mut error) => return error.diagnostics.swap_remove(0),
        _ if let Some(error) = vanished(probe, state, t) => return error,
        _ if share < CRUSHED => {
            let element = match &probe.mesh.grid {
                Some(grid) => format!(
                    "the triangle that began at {} has next to no area",
                    describe(grid.origins[node])
                ),
                None => format!(
                    "the element that began at {} has next to no length",
                    brief(probe.mesh.origin(node))
                ),
            };
            let message = format!(
                "the tissue collapses at {}, t = {}: {element} left",
                probe.place(state, node),
                brief(t)
            );
            return smaller_step(
                Diagnostic::error(message)
                    .with_help("the compression there outgrows what resists it; if a finer mesh collapses at the same time, that is the model's own behaviour"),
            );
        }
        Failure::Unresolved(slot) => Some(slot),
        Failure::Collapsed | Failure::NotFinite => None,
    };
    let growth = |slot: usize| {
        let scale = &tolerances.scales[slot];
        let is_at_peak = size(scale.range) >= scale.peak && size(scale.start) > 0.0;
        if is_at_peak { scale.peak / size(scale.start) } else { 0.0 }
    };
    let blown_up = Some(worst_node(layout.width, growth)).filter(|&slot| growth(slot) > BLOWN_UP);
    if slot.is_none() && blown_up.is_none() {
        let moment = Moment::new(t + stepper.length, trial, &tolerances.allowances);
        if let Some(error) = culprit(prepared, probe, moment) {
            return smaller_step(error);
        }
    }
    let Some(slot) = blown_up.or(slot) else {
        let message = format!("the equations have no unique finite solution at t = {}", brief(t));
        let help = "look for a flux or stress that is undefined between two nodes, or a force balance or boundary condition that does not determine its field";
        return smaller_step(Diagnostic::error(message).with_help(help));
    };
    let node = worst_node(layout.nodes(), |node| match blown_up {
        Some(_) => layout.get(state, node, slot).abs(),
        None => (layout.get(trial, node, slot) - layout.get(&stepper.predicted, node, slot)).abs(),
    });
    let what = match (blown_up, is_fixed) {
        (Some(_), _) => "grows without bound",
        (None, true) => "could not be solved for",
        (None, false) => "changes too abruptly to follow",
    };
    let (x, [t, value]) = (probe.place(state, node), [t, layout.get(state, node, slot)].map(brief));
    let message =
        format!("`{}` {what} at {x}, t = {t}, where it is {value}", prepared.name_of(slot));
    let help = if prepared.field_of(slot).steady {
        "this steady field may have no nearby solution after that time, as at a fold"
    } else {
        "the solution may be singular there, or a term may switch back and forth without end"
    };
    smaller_step(
        Diagnostic::error(message).at(&prepared.field_of(slot).span, "this field").with_help(help),
    )
}
