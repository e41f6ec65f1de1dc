//! One run from start to finish: from stop to stop, firing events and recording on the way.

use super::assignments::Events;
use super::cadence::Cadence;
use super::consistent_start::{self, Support};
use super::diagnosis::{brief, explain};
use super::health::Health;
use super::prepared::Prepared;
use super::recorder::Recorder;
use super::results::{Run, Snapshot};
use super::sampling::Probe;
use super::start::Start;
use super::switches::{Switches, slack};
use crate::diagnostic::{Diagnostic, Result};
use crate::solve::failure::{Failure, Outcome};
use crate::solve::space::line::program::Programs;
use crate::solve::space::line::system::Line;
use crate::solve::time::newton::{Newton, ranges};
use crate::solve::time::stepper::Stepper;
use crate::solve::time::system::System;
use crate::solve::time::tolerance::Tolerances;

/// With a fixed step the answer should be that of the scheme, so its equations are solved tightly.
const FIXED_STEP_RTOL: f64 = 1e-10;
/// A run stalls if, at the pace of its last `PACE_WINDOW` steps, it needs `HOPELESS` more.
const PACE_WINDOW: u64 = 100_000;
const HOPELESS: f64 = 1e7;

struct Simulation<'a> {
    prepared: &'a Prepared,
    system: Line<'a>,
    stepper: Stepper,
    probe: Probe<'a>,
    recorder: Recorder<'a>,
    health: Health,
    events: Events,
    switches: Switches<'a>,
    support: Support,
    fixed_steps: Option<Cadence>,
    longest_step: f64,
    duration: f64,
    t: f64,
    /// The time reached, and the gain over the window before, when the pace was last checked.
    pace: [f64; 2],
}

pub(crate) fn simulate(
    prepared: &Prepared,
    programs: &Programs,
    start: Start,
    progress: &mut dyn FnMut(f64) -> bool,
    keep: &mut dyn FnMut(Snapshot) -> Snapshot,
) -> Result<Run> {
    let Start { settings, parameters, bound, probe, state, events, support } = start;
    let (layout, duration) = (probe.layout, settings.until);
    let system = Line::new(&prepared.equations, programs, &probe.mesh, &bound)?;
    let given = |slot: usize| {
        settings.atol.iter().rfind(|atol| prepared.equations.slot_of(atol.0) == Some(slot))
    };
    let atol: Vec<_> = (0..layout.width).map(|slot| given(slot).map(|atol| atol.1)).collect();
    let rtol =
        if settings.step.is_some() { settings.rtol.min(FIXED_STEP_RTOL) } else { settings.rtol };
    let mut newton = Newton::new(
        system.extent(),
        Tolerances::new(rtol, &atol, ranges(layout.width, &state), duration),
    )?;
    newton.untested = prepared.equations.velocity.filter(|_| support != Support::Direct);
    let mut simulation = Simulation {
        prepared,
        stepper: Stepper::new(newton, state)?,
        system,
        recorder: Recorder::new(prepared, &probe, &settings, keep)?,
        probe,
        health: Health::new(layout.width, duration),
        events,
        switches: Switches::new(
            &prepared.watches,
            &bound,
            (prepared.equations.x, settings.domain),
            duration,
        ),
        support,
        fixed_steps: settings.step.map(|step| Cadence::covering(duration, step)),
        longest_step: settings.max_step.unwrap_or(duration),
        duration,
        t: 0.0,
        pace: [0.0; 2],
    };
    // Until the first row is written there is no result to keep, so a failure is the model's fault.
    simulation.begin().map_err(|failure| simulation.explain(failure))?;
    let stopped = simulation.finish(progress).err().map(|failure| simulation.explain(failure));
    let Simulation { stepper, mut probe, mut recorder, health, t, .. } = simulation;
    if stopped.is_some() {
        // If an output cannot be evaluated here, that is why the run stopped.
        recorder.record_last(&mut probe, &stepper, t).ok();
    }
    let Recorder { times, mut series, snapshots, mut warnings, .. } = recorder;
    series.iter_mut().for_each(|column| column.truncate(times.len()));
    warnings.extend(health.into_warnings(prepared, layout.elements));
    let (parameters, work) = (parameters.to_vec(), stepper.newton.work);
    Ok(Run { settings, parameters, t, stopped, times, series, snapshots, warnings, work })
}

impl Simulation<'_> {
    fn explain(&mut self, failure: Failure) -> Diagnostic {
        explain(self.prepared, &mut self.probe, &self.stepper, failure, self.fixed_steps.is_some())
    }

    fn begin(&mut self) -> Outcome {
        if self.support != Support::Direct {
            self.system.window[1] = self.switches.next_after(0.0).min(self.duration);
        }
        consistent_start::restore(
            &mut self.system,
            &mut self.stepper,
            self.support,
            0.0,
            self.duration,
        )?;
        Ok(self.recorder.catch_up(&mut self.probe, &self.stepper, 0.0)?)
    }

    fn finish(&mut self, progress: &mut dyn FnMut(f64) -> bool) -> Outcome {
        let mut has_jumped = true;
        while self.t < self.duration {
            let (t, allowances) = (self.t, self.stepper.newton.tolerances.allowances.clone());
            has_jumped |= self.events.fire(
                self.prepared,
                &mut self.probe,
                t,
                self.stepper.state_mut(),
                &allowances,
            )?;
            let stop = self.next_stop();
            // Half the slack, so that the bounds cannot cross.
            self.system.window =
                [t + slack(t, self.duration) / 2.0, stop - slack(stop, self.duration) / 2.0];
            if has_jumped {
                consistent_start::restore(
                    &mut self.system,
                    &mut self.stepper,
                    self.support,
                    t,
                    self.duration,
                )?;
                self.stepper.restart(&mut self.system, t, stop - t)?;
            }
            while self.t < stop {
                self.t = self.step(stop)?;
                self.recorder.catch_up(&mut self.probe, &self.stepper, self.t)?;
                self.health.inspect(self.prepared, &self.probe, &self.stepper, self.t);
                if !progress(self.t / self.duration) && self.t < self.duration {
                    return Err(Failure::Fatal(
                        Diagnostic::error(format!("interrupted at t = {}", brief(self.t))).into(),
                    ));
                }
                self.check_pace()?;
            }
            has_jumped = self.switches.jump_at(stop);
        }
        Ok(())
    }

    /// The next event, switch or end. A switch that rounds to one of the others is at that time.
    fn next_stop(&mut self) -> f64 {
        let [event, switch] = [self.events.next(), self.switches.next_after(self.t)];
        let sooner = |a: f64, b: f64| if a < b - slack(b, self.duration) { a } else { b };
        sooner(switch, sooner(event, self.duration))
    }

    /// Takes a step, and returns the time reached: `stop` only on the step that ends there.
    fn step(&mut self, stop: f64) -> Outcome<f64> {
        let Some(steps) = &mut self.fixed_steps else {
            let has_arrived = self.stepper.step(&mut self.system, stop, self.longest_step)?;
            return Ok(if has_arrived { stop } else { self.stepper.time().min(stop.next_down()) });
        };
        while steps.take_until(self.t + slack(self.t, self.duration)).is_some() {}
        let t = if steps.peek() < stop - slack(stop, self.duration) { steps.peek() } else { stop };
        self.stepper.step_euler(&mut self.system, t)?;
        Ok(t)
    }

    fn check_pace(&mut self) -> Outcome {
        if self.fixed_steps.is_some() || !self.stepper.newton.work.steps.is_multiple_of(PACE_WINDOW)
        {
            return Ok(());
        }
        let ([before, earlier_gain], window) = (self.pace, PACE_WINDOW as f64);
        let gain = self.t - before;
        self.pace = [self.t, gain];
        let is_by_choice = gain > window * self.longest_step / 2.0;
        // Steps that are lengthening may yet get there.
        if is_by_choice
            || gain > 2.0 * earlier_gain
            || (self.duration - self.t) / gain * window < HOPELESS
        {
            return Ok(());
        }
        Err(Failure::Unresolved(self.stepper.newton.deviation().1))
    }
}
