//! Foresees how large the products at the far end of a chain of reactions will grow.
//!
//! Such a field starts as a high power of time. To follow it relative to itself through a hundred
//! powers of ten would take thousands of steps, and nothing depends on it unless it can multiply itself.

use super::stage::Stage;
use crate::diagnostic::{Diagnostic, Result};
use crate::numbers::brief;
use crate::solve::space::equations::Input;
use crate::solve::space::gauge::Gauge;
use crate::solve::system::probe::Moment;
use crate::solve::time::tolerance::{Prospect, Scale, size};

/// A field that is fewer reactions than this from one that is not zero is a low power of time, and
/// costs nothing to follow.
const FAR: usize = 3;
/// A product is measured against at least this share of what it is foreseen to reach.
const SHARE: f64 = 1e-2;
/// The reactions are tried at this many nodes.
const SAMPLES: usize = 7;
/// One that an output shows is also measured against at most this many times its own size, from the next row on.
const SHOWN: f64 = 30.0;
/// A reaction magnifies a field if the first share of it has more than the second share of its effect.
const MAGNIFYING: [f64; 2] = [1e-6, 1e-3];
/// No field is larger than this, as far as the signs of its terms go.
const HUGE: f64 = 1e30;
/// A value is probed by this share of itself for how fast it is lost.
const NUDGE: f64 = 1e-3;
/// A product that never has this many times the error allowed it has not been followed.
const FOLLOWED: f64 = 1e3;

/// The reactions at one node, with values that are foreseen in place of those that are zero.
struct Trial<'a> {
    gauges: &'a [Option<Gauge>],
    /// By slot: the inputs of its source, its value, and how long that lasts.
    inputs: Vec<Vec<f64>>,
    values: Vec<f64>,
    lifetimes: Vec<f64>,
    work: Vec<f64>,
}

impl Trial<'_> {
    /// The source of a slot, if it had this value.
    fn source(&mut self, slot: usize, own: f64) -> f64 {
        let Some(gauge) = &self.gauges[slot] else { return 0.0 };
        let input = |index: usize| match gauge.inputs[index] {
            Input::Value(other) if other == slot => own,
            Input::Value(other) => self.values[other],
            _ => self.inputs[slot][index],
        };
        gauge.tape.run(&mut self.work, input).next().unwrap_or(0.0)
    }

    /// The rate at which a slot is lost for each unit of it, between nothing and `amount`.
    fn loss(&mut self, slot: usize, amount: f64) -> f64 {
        (self.source(slot, 0.0) - self.source(slot, amount)) / amount
    }

    /// How long all that a slot is made from lasts.
    fn supply_time(&self, slot: usize) -> f64 {
        let inputs = self.gauges[slot].iter().flat_map(|gauge| &gauge.inputs);
        let lifetime = |input: &Input| match *input {
            Input::Value(other) => self.lifetimes[other],
            _ => f64::INFINITY,
        };
        inputs.map(lifetime).fold(f64::INFINITY, f64::min)
    }

    /// Gives `empty` the values that they reach within `horizon`. Returns those that are far.
    fn foresee(&mut self, mut empty: Vec<usize>, horizon: f64) -> Vec<usize> {
        for slot in 0..self.values.len() {
            let lifetime = -self.values[slot] / self.source(slot, self.values[slot]);
            self.lifetimes[slot] = if lifetime > 0.0 { lifetime } else { f64::INFINITY };
        }
        let mut far = Vec::new();
        for depth in 1.. {
            let mut fed = Vec::new();
            empty.retain(|&slot| {
                let supply = self.source(slot, 0.0);
                let lasts = self.supply_time(slot);
                let unspent = supply * lasts.min(horizon / depth as f64);
                let is_fed = unspent > 0.0;
                if is_fed {
                    let loss =
                        self.loss(slot, unspent).max(self.loss(slot, NUDGE * unspent)).max(0.0);
                    fed.push((slot, unspent.min(supply / loss), lasts + 1.0 / loss));
                }
                !is_fed
            });
            if fed.is_empty() {
                break;
            }
            for (slot, reach, lifetime) in fed {
                (self.values[slot], self.lifetimes[slot]) = (reach, lifetime);
                far.extend((depth >= FAR).then_some(slot));
            }
        }
        far
    }

    /// Whether a trace of a slot does much of what its whole amount does, to some source.
    fn is_magnified(&mut self, slot: usize) -> bool {
        let (gauges, whole) = (self.gauges, self.values[slot]);
        let uses =
            |user: &usize| gauges[*user].iter().any(|g| g.inputs.contains(&Input::Value(slot)));
        (0..gauges.len()).filter(uses).any(|user| {
            let [none, trace, all] = [0.0, MAGNIFYING[0], 1.0].map(|share| {
                self.values[slot] = share * whole;
                self.source(user, self.values[user])
            });
            let rounding = 4.0 * f64::EPSILON * none.abs();
            (trace - none).abs() > MAGNIFYING[1] * (all - none).abs() + rounding || none.is_nan()
        })
    }
}

/// What each far product reaches within `horizon`, by slot, and those that a reaction magnifies.
fn reaches(
    stage: &mut Stage,
    empty: &[usize],
    t: f64,
    horizon: f64,
) -> Result<(Vec<f64>, Vec<usize>)> {
    let Stage { prepared, stepper, probe, .. } = stage;
    let (gauges, state, width) = (&prepared.sources().gauges, stepper.state(), probe.layout.width);
    let moment = Moment::new(t + horizon / 2.0, state, &stepper.newton.tolerances.allowances);
    let (mut reaches, mut magnified) = (vec![0.0f64; width], Vec::new());
    probe.forget_measures();
    for sample in 0..SAMPLES {
        let node = sample * probe.layout.elements / (SAMPLES - 1);
        let mut inputs = vec![Vec::new(); width];
        for (inputs, gauge) in inputs.iter_mut().zip(gauges) {
            let Some(gauge) = gauge else { continue };
            *inputs = probe.inputs(gauge, moment, node..node + 1)?.concat();
        }
        let values = (0..width).map(|slot| probe.layout.get(state, node, slot)).collect();
        let mut trial =
            Trial { gauges, inputs, values, lifetimes: vec![0.0; width], work: Vec::new() };
        for slot in trial.foresee(empty.to_vec(), horizon) {
            reaches[slot] = reaches[slot].max(trial.values[slot]);
            magnified
                .extend((!reaches[slot].is_finite() || trial.is_magnified(slot)).then_some(slot));
        }
    }
    Ok((reaches, magnified))
}

/// Tells the tolerances what each far product that is now zero will reach by the next row, and by `stop`.
pub(super) fn foresee(stage: &mut Stage, t: f64, [row, stop]: [f64; 2]) -> Result<()> {
    let scales = &stage.stepper.newton.tolerances.scales;
    let is_empty: Vec<bool> = scales.iter().map(|scale| size(scale.range) == 0.0).collect();
    let empty: Vec<usize> = (0..is_empty.len()).filter(|&slot| is_empty[slot]).collect();
    if empty.len() < FAR {
        return Ok(());
    }
    let (by_stop, mut amplified) = reaches(stage, &empty, t, stop - t)?;
    if by_stop.iter().all(|&reach| reach == 0.0) {
        return Ok(());
    }
    let (by_row, sources) =
        (reaches(stage, &empty, t, row.min(stop) - t)?.0, stage.prepared.sources());
    let Stage { probe, stepper, .. } = stage;
    let range = |input: Input| match input {
        Input::Parameter(index) => [probe.parameters[index]; 2],
        Input::Time => [t, HUGE],
        Input::Value(slot) if is_empty[slot] || probe.equations.unknowns[slot].is_positive() => {
            [0.0, HUGE]
        }
        Input::Allowance(_) => [0.0, HUGE],
        _ => [-HUGE, HUGE],
    };
    let bounds =
        |term: &Gauge| term.tape.bounds(&mut Vec::new(), |index| range(term.inputs[index]));
    amplified.extend(sources.amplified(&is_empty, bounds));
    let matters = sources.with_feeders(amplified, &is_empty);
    for slot in empty {
        let scale = &mut stepper.newton.tolerances.scales[slot];
        let is_mere = !matters[slot] && !scale.has_atol() && by_stop[slot] > 0.0;
        scale.prospect = is_mere.then(|| Prospect {
            least: SHARE * by_stop[slot],
            shown: sources.is_shown[slot].then_some((SHOWN, by_row[slot])),
        });
    }
    Ok(())
}

/// A warning for a product that an output shows, and that stayed far below what was foreseen.
pub(super) fn warning(Stage { prepared, stepper, .. }: &Stage) -> Option<Diagnostic> {
    let (tolerances, model) = (&stepper.newton.tolerances, &prepared.formulation.model);
    let is_lost = |scale: &Scale| {
        let shown = scale.prospect.filter(|prospect| prospect.shown.is_some() && scale.peak > 0.0);
        let share = (FOLLOWED * tolerances.rtol).min(SHARE / SHOWN);
        shown.is_some_and(|prospect| scale.peak < share * prospect.least(0.0))
    };
    let slot = tolerances.scales.iter().rposition(is_lost)?;
    let field = &model.fields[prepared.equations().unknowns[slot].field?];
    let (name, peak) = (&field.name, tolerances.scales[slot].peak);
    let message = format!(
        "`{name}` stayed below {}, far less than its reactions promised, and may have few right digits",
        brief(peak)
    );
    let help = format!("follow it with --atol {name}={:.0e}", tolerances.rtol * peak);
    Some(Diagnostic::warning(message).at(&field.span, "declared here").with_help(help))
}
