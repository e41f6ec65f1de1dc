//! Gives fields values outright: at the start, and when an event fires.

use super::audit::flattened_dose;
use super::diagnosis::culprit;
use super::placement::stray_outlines;
use super::prepared::{Assignments, Prepared};
use crate::compile::Pair;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::numbers::brief;
use crate::solve::array::Array;
use crate::solve::space::equations::Pool;
use crate::solve::space::gauge::Gauge;
use crate::solve::system::probe::{Moment, Probe};
use crate::symbolic::Expr;

/// The time, the state to be changed, and its allowances.
type Target<'a> = (f64, &'a mut [Pair], &'a [f64]);

#[derive(Default)]
pub(crate) struct Assigner {
    pub warnings: Vec<Diagnostic>,
    /// The values that have been looked at for a dose that the mesh flattens.
    examined: Vec<Expr>,
}

/// The new profile of a slot, and whether its coefficients were averaged.
fn new_profile(
    probe: &mut Probe,
    slot: usize,
    value: &Gauge,
    moment: Moment,
) -> Result<(Vec<f64>, bool)> {
    let (layout, unknown) = (probe.layout, &probe.equations.unknowns[slot]);
    let (averaged, last) = (probe.averaged_profile(value, moment)?, layout.elements);
    let nodal = probe.profile(value, moment)?;
    // Averaging would hide a value that is not finite, as that of ln(x) is at 0.
    let averaged = averaged.filter(|_| nodal.iter().all(|value| value.is_finite()));
    let (is_averaged, mut profile) = (averaged.is_some(), averaged.unwrap_or(nodal));
    // A held value is solved for afterwards, and needs only a finite guess.
    if profile.iter().any(|value| !value.is_finite()) {
        for node in probe.mesh.held_nodes(probe.equations, slot) {
            if !profile[node].is_finite() {
                profile[node] = layout.get(moment.state, node, slot);
            }
        }
    }
    if let Some(grid) = probe.mesh.grid.as_ref().filter(|_| unknown.is_joined) {
        grid.repeats().for_each(|(node, first)| profile[node] = profile[first]);
    } else if unknown.is_joined && profile[last].is_finite() {
        // The seam has half an element on each side.
        if is_averaged {
            profile[0] = profile[0].midpoint(profile[last]);
        }
        profile[last] = profile[0];
    }
    Ok((profile, is_averaged))
}

/// Brings the measures that are unknowns up to date. One that has no value yet is left to be solved for.
fn take_measures(
    prepared: &Prepared,
    probe: &mut Probe,
    (t, state, allowances): Target,
) -> Result<()> {
    let layout = probe.layout;
    for (slot, profile) in &prepared.measured {
        let (moment, pool) =
            (Moment::new(t, state, allowances), probe.equations.unknowns[*slot].pool);
        let (values, weights) =
            (probe.conserved(profile, moment)?, probe.weights(pool.unwrap_or(Pool::Mean), moment)?);
        let sum: f64 = weights
            .iter()
            .zip(values)
            .filter(|part| *part.0 != 0.0)
            .map(|(weight, value)| weight * value)
            .sum();
        (0..layout.nodes())
            .filter(|_| sum.is_finite())
            .for_each(|node| layout.set(state, node, *slot, sum));
    }
    layout.pad(state);
    probe.forget_measures();
    Ok(())
}

impl Assigner {
    /// `describe` gives, for a slot, what the assignment is called and where it is written.
    fn assign<'a>(
        &mut self,
        prepared: &Prepared,
        probe: &mut Probe,
        assignments: &Assignments,
        (t, state, allowances): Target,
        describe: impl Fn(usize) -> (String, &'a Span),
    ) -> Result<()> {
        let (layout, moment, mut profiles) =
            (probe.layout, Moment::new(t, state, allowances), Vec::new());
        probe.forget_measures();
        for (slot, value) in assignments {
            let (profile, is_averaged) = new_profile(probe, *slot, value, moment)?;
            if let Some(node) = profile.iter().position(|value| !value.is_finite()) {
                let ((what, span), x) = (describe(*slot), probe.place(state, node));
                let error = Diagnostic::error(format!(
                    "{what} is not a finite number at {x}, t = {}",
                    brief(t)
                ));
                return Err(error.at(span, format!("it comes to {}", profile[node])).into());
            }
            if is_averaged && !self.examined.contains(&value.expr) {
                self.examined.push(value.expr);
                let survey = probe.survey(value, moment)?;
                let (lost, place) = (survey.lost_feature(), |node| probe.place(state, node));
                self.warnings.extend(lost.or(survey.narrow_feature()).and_then(|node| {
                    flattened_dose(prepared, *slot, (&place(node), lost.is_some()), describe(*slot))
                }));
            }
            profiles.push((*slot, profile));
            let copies = probe.equations.markers.iter().flat_map(|markers| &markers.copies);
            for &(_, copy) in copies.filter(|copy| copy.0 == *slot) {
                profiles.push((copy, probe.in_tissue(value, moment)?));
            }
        }
        for (slot, profile) in profiles {
            profile
                .into_iter()
                .enumerate()
                .for_each(|(node, value)| layout.set(state, node, slot, value));
        }
        probe.draws += 1;
        take_measures(prepared, probe, (t, state, allowances))
    }

    /// Gives fields the values that an event assigns.
    pub fn fire(
        &mut self,
        prepared: &Prepared,
        probe: &mut Probe,
        index: usize,
        target: Target,
    ) -> Result<()> {
        let event = &prepared.model.events[index];
        self.assign(prepared, probe, &prepared.events[index], target, |slot| {
            (
                format!(
                    "the value that event `{}` gives `{}`",
                    event.name,
                    prepared.field_of(slot).name
                ),
                &event.span,
            )
        })
    }

    /// The state at t = 0, with held values put in but no force balance yet solved.
    pub fn initial_state(&mut self, prepared: &Prepared, probe: &mut Probe) -> Result<Array> {
        let (layout, allowances) = (probe.layout, &vec![0.0; probe.layout.width]);
        let mut state = layout.new_vector()?;
        self.assign(prepared, probe, &prepared.initial, (0.0, &mut state, allowances), |slot| {
            let field = prepared.field_of(slot);
            (format!("the initial value of `{}`", field.name), &field.span)
        })?;
        let put = |probe: &mut Probe,
                   state: &mut [Pair],
                   slot: usize,
                   value: &Gauge,
                   nodes: Vec<usize>| {
            let values = probe.profile(value, Moment::new(0.0, state, allowances))?;
            let sound = nodes.into_iter().filter(|&node| values[node].is_finite());
            sound.for_each(|node| layout.set(state, node, slot, values[node]));
            Result::Ok(())
        };
        for (side, slot, value) in &prepared.held {
            put(probe, &mut state, *slot, value, probe.mesh.nodes_on(*side))?;
        }
        for (slot, value) in &prepared.given {
            put(probe, &mut state, *slot, value, (0..layout.nodes()).collect())?;
        }
        take_measures(prepared, probe, (0.0, &mut state, allowances))?;
        self.warnings.extend(stray_outlines(
            prepared,
            probe,
            Moment::new(0.0, &state, allowances),
        )?);
        match culprit(prepared, probe, Moment::new(0.0, &state, allowances)) {
            Some(error) => Err(error.into()),
            None => Ok(state),
        }
    }
}
