//! Gives fields values outright: at the start, and when an event fires.

use super::cadence::Cadence;
use super::diagnosis::{brief, culprit};
use super::prepared::Prepared;
use super::sampling::{Moment, Probe, Sampled};
use super::switches::slack;
use crate::compile::Pair;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::solve::array::Array;
use crate::symbolic::ExprMap;

/// Each firing restarts the integrator, at the cost of some tens of steps.
const MAX_FIRINGS: u64 = 1_000_000;

/// New values for some slots, all evaluated before any is assigned.
pub(crate) type Assignments = Vec<(usize, Sampled)>;

/// `describe` gives, for a slot, what the assignment is called and where it is written.
fn assign<'a>(
    probe: &mut Probe,
    assignments: &Assignments,
    (t, state, allowances): (f64, &mut [Pair], &[f64]),
    describe: impl Fn(usize) -> (String, &'a Span),
) -> Result<()> {
    let (layout, equations) = (probe.layout, probe.equations);
    probe.forget_measures();
    let mut profiles = Vec::new();
    for (slot, value) in assignments {
        let mut profile = probe.profile(value, Moment { t, state, allowances })?.to_vec();
        // A held value is solved for afterwards, and needs only a finite guess.
        for (side, node) in [0, layout.elements].into_iter().enumerate() {
            if equations.unknowns[*slot].is_held(side) && !profile[node].is_finite() {
                profile[node] = layout.get(state, node, *slot);
            }
        }
        if let Some(node) = profile.iter().position(|value| !value.is_finite()) {
            let ((what, span), x) = (describe(*slot), brief(probe.position(state, node)));
            let error = Diagnostic::error(format!(
                "{what} is not a finite number at x = {x}, t = {}",
                brief(t)
            ));
            return Err(error.at(span, format!("it comes to {}", profile[node])).into());
        }
        if equations.is_joined(*slot) {
            profile[layout.elements] = profile[0];
        }
        profiles.push(profile);
    }
    for ((slot, _), profile) in assignments.iter().zip(profiles) {
        profile
            .into_iter()
            .enumerate()
            .for_each(|(node, value)| layout.set(state, node, *slot, value));
    }
    layout.pad(state);
    probe.forget_measures();
    probe.draws += 1;
    Ok(())
}

/// The state at t = 0, with held values put in but no force balance yet solved.
pub(crate) fn initial_state(prepared: &Prepared, probe: &mut Probe) -> Result<Array> {
    let (layout, allowances) = (probe.layout, &vec![0.0; probe.layout.width]);
    let mut state = layout.new_vector()?;
    assign(probe, &prepared.initial, (0.0, &mut state, allowances), |slot| {
        let field = prepared.field_of(slot);
        (format!("the initial value of `{}`", field.name), &field.span)
    })?;
    for (side, slot, value) in &prepared.held {
        let node = side * layout.elements;
        let value = probe.at_node(value, Moment { t: 0.0, state: &state, allowances }, node)?;
        if value.is_finite() {
            layout.set(&mut state, node, *slot, value);
        }
    }
    match culprit(prepared, probe, Moment { t: 0.0, state: &state, allowances }) {
        Some(error) => Err(error.into()),
        None => Ok(state),
    }
}

/// When each of the model's events is still to fire.
pub(crate) struct Events {
    cadences: Vec<Cadence>,
    duration: f64,
}

impl Events {
    pub fn new(prepared: &Prepared, parameters: &ExprMap<f64>, duration: f64) -> Result<Events> {
        let (mut cadences, mut firings) = (Vec::new(), 0u64);
        for event in &prepared.model.events {
            let value = |expr| prepared.model.graph.evaluate(expr, parameters);
            let refuse = |problem: String| {
                Err(Diagnostic::error(format!("event `{}` {problem}", event.name))
                    .at(&event.span, "this event")
                    .into())
            };
            let first = value(event.at);
            let (spacing, last) = match event.every {
                Some(every) => (value(every), event.until.map_or(duration, value)),
                None => (duration, first),
            };
            if !(first.is_finite() && last.is_finite()) {
                return refuse("has a time that is not a finite number".into());
            }
            if !(spacing > 0.0 && spacing.is_finite()) {
                return refuse(format!("must repeat after a positive time, not {spacing}"));
            }
            let cadence = Cadence::repeating(first, spacing, last.min(duration));
            firings = firings.saturating_add(cadence.count);
            if firings > MAX_FIRINGS {
                return refuse(format!(
                    "fires too often: the limit for a run is {MAX_FIRINGS} firings"
                ));
            }
            cadences.push(cadence);
        }
        Ok(Events { cadences, duration })
    }

    /// The time of the next firing, or infinity.
    pub fn next(&self) -> f64 {
        self.cadences.iter().map(Cadence::peek).fold(f64::INFINITY, f64::min)
    }

    /// Fires what is due at `t`, in the order written, and says whether anything was.
    pub fn fire(
        &mut self,
        prepared: &Prepared,
        probe: &mut Probe,
        t: f64,
        state: &mut [Pair],
        allowances: &[f64],
    ) -> Result<bool> {
        let mut fired = false;
        for (index, cadence) in self.cadences.iter_mut().enumerate() {
            while let Some(t) = cadence.take_until(t + slack(t, self.duration)) {
                let event = &prepared.model.events[index];
                assign(probe, &prepared.events[index], (t, state, allowances), |slot| {
                    (
                        format!(
                            "the value that event `{}` gives `{}`",
                            event.name,
                            prepared.field_of(slot).name
                        ),
                        &event.span,
                    )
                })?;
                fired = true;
            }
        }
        Ok(fired)
    }
}
