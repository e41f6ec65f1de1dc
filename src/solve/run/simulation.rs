//! One run from start to finish: from stop to stop, firing events and recording on the way.

use super::assignments::Assigner;
use super::cadence::Cadence;
use super::diagnosis::explain;
use super::events::Events;
use super::health::Health;
use super::mender::Mender;
use super::prepared::Prepared;
use super::products;
use super::recorder::Recorder;
use super::results::{Run, Snapshot};
use super::settings::Resolved;
use super::stage::Stage;
use super::start::Start;
use super::steady;
use super::support::Support;
use super::switches::{Switches, slack};
use super::triggers::Triggers;
use super::wear::Wear;
use crate::diagnostic::{Diagnostic, Result};
use crate::mesh::bounds;
use crate::model::Action;
use crate::numbers::brief;
use crate::solve::failure::{Failure, Outcome};
use crate::symbolic::ExprMap;

/// A run stalls if, at the pace of its last `PACE_WINDOW` steps, it needs `HOPELESS` more.
const PACE_WINDOW: u64 = 100_000;
const HOPELESS: f64 = 1e7;
/// Beside the viscosity of an element much shorter than this share of its first length, rounding loses
/// the tether of a floating tissue, and with it the place of the whole.
const ADRIFT: f64 = 1e-5;

struct Simulation<'a> {
    settings: &'a Resolved,
    stage: Stage<'a>,
    recorder: Recorder<'a>,
    health: Health,
    wear: Wear,
    mender: Option<Mender>,
    assigner: Assigner,
    events: Events,
    triggers: Triggers,
    firings: Vec<(usize, f64)>,
    switches: Switches<'a>,
    fixed_steps: Option<Cadence>,
    longest_step: f64,
    duration: f64,
    t: f64,
    /// The time reached, and the gain over the window before, when the pace was last checked.
    pace: [f64; 2],
}

pub(crate) fn simulate(
    prepared: &Prepared,
    start: Start,
    progress: &mut dyn FnMut(f64) -> bool,
    keep: &mut dyn FnMut(Snapshot) -> Snapshot,
) -> Result<Run> {
    let Start { settings, bound, probe, state, assigner, events, support } = start;
    let (duration, parameters) = (settings.until, probe.parameters.to_vec());
    let corners = probe.mesh.grid.as_ref().map(|grid| bounds(grid.first.nodes.iter().copied()));
    let ranges = corners
        .map_or([settings.domain; 2], |[low, high]| [0, 1].map(|axis| [low[axis], high[axis]]));
    let extents: ExprMap<_> = prepared.equations().coordinates().zip(ranges).collect();
    let stage = Stage::new(prepared, probe, state, (&settings, support), 0.0)?;
    let mut simulation = Simulation {
        settings: &settings,
        recorder: Recorder::new(&prepared.model, &settings, keep),
        health: Health::new(prepared, duration),
        wear: Wear::new(&stage),
        mender: Mender::new(&stage),
        stage,
        assigner,
        events,
        triggers: Triggers::new(prepared.conditions.len(), duration),
        firings: Vec::new(),
        switches: Switches::new(&prepared.watches, &bound, &extents, duration),
        fixed_steps: settings.step.map(|step| Cadence::covering(duration, step)),
        longest_step: settings.max_step.unwrap_or(duration),
        duration,
        t: 0.0,
        pace: [0.0; 2],
    };
    // Until the first row is written there is no result to keep, so a failure is the model's fault.
    simulation.begin().map_err(|failure| simulation.explain(failure))?;
    let stopped = simulation.finish(progress).err().map(|failure| simulation.explain(failure));
    let Simulation { mut stage, mut recorder, health, wear, mender, assigner, firings, t, .. } =
        simulation;
    if stopped.is_some() || t < duration {
        // If an output cannot be evaluated here, that is why the run stopped.
        recorder.record_last(&mut stage, t).ok();
    }
    let Recorder { times, mut series, snapshots, mut warnings, .. } = recorder;
    series.iter_mut().for_each(|column| column.truncate(times.len()));
    warnings.extend(assigner.warnings.into_iter().chain(wear.warning));
    warnings.extend(products::warning(&stage));
    let misses_terms = health.misses_terms();
    warnings.extend(mender.and_then(|mender| mender.warning));
    warnings.extend(health.into_warnings(prepared, settings.elements));
    let (work, sizes) = (stage.stepper.newton.work, stage.sizes());
    Ok(Run {
        settings,
        parameters,
        t,
        stopped,
        firings,
        times,
        series,
        snapshots,
        warnings,
        misses_terms,
        sizes,
        work,
    })
}

impl Simulation<'_> {
    fn explain(&mut self, failure: Failure) -> Diagnostic {
        let Stage { prepared, probe, stepper, .. } = &mut self.stage;
        explain(prepared, probe, stepper, failure, self.fixed_steps.is_some())
    }

    fn begin(&mut self) -> Outcome {
        if self.stage.support != Support::Direct {
            self.stage.system.window[1] = self.switches.next_after(0.0).min(self.duration);
        }
        self.restore()?;
        steady::check_isolated(&mut self.stage, self.duration)?;
        self.triggers.due(&mut self.stage, 0.0)?;
        Ok(self.recorder.catch_up(&mut self.stage, 0.0)?)
    }

    fn restore(&mut self) -> Outcome {
        let solved = self.stage.restore(self.t, self.duration);
        solved.map_err(|failure| steady::blame(&self.stage, failure, self.t))?;
        steady::check_balanced(&mut self.stage, self.t)
    }

    fn finish(&mut self, progress: &mut dyn FnMut(f64) -> bool) -> Outcome {
        let mut has_jumped = true;
        while self.t < self.duration {
            let Some(stop) = self.fire_events(has_jumped)? else {
                return Ok(self.health.inspect_last(&mut self.stage, self.t)?);
            };
            has_jumped = self.advance(stop, progress)? || self.switches.jump_at(stop);
        }
        Ok(())
    }

    /// Fires what is due, and what that makes due, and prepares to step. Returns the next stop, unless
    /// an event has ended the run.
    fn fire_events(&mut self, mut has_jumped: bool) -> Outcome<Option<f64>> {
        let mut stop = None;
        loop {
            let due = match self.events.take_due(self.t) {
                None => self
                    .triggers
                    .due(&mut self.stage, self.t)?
                    .map(|event| (event, self.t))
                    .inspect(|&firing| self.firings.push(firing)),
                timed => timed,
            };
            let Stage { prepared, probe, stepper, .. } = &mut self.stage;
            match (due, stop) {
                (Some((event, _)), _)
                    if matches!(prepared.model.events[event].action, Action::Stop) =>
                {
                    return Ok(None);
                }
                (Some((event, t)), _) => {
                    let allowances = stepper.newton.tolerances.allowances.clone();
                    self.assigner.fire(
                        prepared,
                        probe,
                        event,
                        (t, stepper.state_mut(), &allowances),
                    )?;
                    (has_jumped, stop) = (true, None);
                }
                (None, Some(_)) => return Ok(stop),
                // Solving for the steady fields may turn another condition true, so those are read again.
                (None, None) => stop = Some(self.prepare(has_jumped)?),
            }
        }
    }

    /// Prepares to step to the next stop, and returns it.
    fn prepare(&mut self, has_jumped: bool) -> Outcome<f64> {
        let stop = self.next_stop();
        // Half the slack, so that the bounds cannot cross.
        self.stage.system.window =
            [self.t + slack(self.t, self.duration) / 2.0, stop - slack(stop, self.duration) / 2.0];
        if has_jumped {
            self.restart(stop)?;
        }
        Ok(stop)
    }

    /// Steps to `stop`, and says whether the condition of an event turned true before that.
    fn advance(&mut self, stop: f64, progress: &mut dyn FnMut(f64) -> bool) -> Outcome<bool> {
        while self.t < stop {
            let reached = self.step(stop)?;
            let turn = self.triggers.first_turn(&mut self.stage, [self.t, reached])?;
            self.t = turn.unwrap_or(reached);
            self.recorder.catch_up(&mut self.stage, self.t)?;
            if turn.is_some() {
                self.stage.stepper.rewind(self.t);
            }
            self.health.inspect(&mut self.stage, self.t)?;
            steady::check_balanced(&mut self.stage, self.t)?;
            if !progress(self.t / self.duration) && self.t < self.duration {
                let interrupted =
                    Diagnostic::error(format!("interrupted at t = {}", brief(self.t)));
                return Err(Failure::Fatal(interrupted.into()));
            }
            self.check_pace()?;
            if turn.is_some() {
                return Ok(true);
            }

            self.check_mesh(stop)?;
        }
        Ok(false)
    }

    fn restart(&mut self, stop: f64) -> Outcome {
        self.restore()?;
        let horizon = (stop - self.t).max(slack(stop, self.duration));
        self.stage.stepper.restart(&mut self.stage.system, self.t, horizon)?;
        // Measurements may be weighed by their own size, however small.
        if self.settings.schedule.is_none() {
            products::foresee(&mut self.stage, self.t, [self.recorder.next(), stop])?;
        }
        Ok(())
    }

    /// Mends the mesh, or frees it from the tissue, if it has worn out.
    fn check_mesh(&mut self, stop: f64) -> Outcome {
        if self.stage.support == Support::Floating && self.stage.system.stretches[0] < ADRIFT {
            return Err(Failure::Collapsed);
        }
        if self.stage.probe.mesh.grid.is_some() {
            let Some(mender) = self.mender.as_mut().filter(|_| self.t < self.duration) else {
                return Ok(());
            };
            let Some(mended) = mender.observe(&mut self.stage, self.settings, self.t)? else {
                return Ok(());
            };
            self.stage = mended;
            return self.restart(stop);
        }
        let Some(relaxation) = self.wear.observe(&self.stage, self.t) else { return Ok(()) };
        if let Some(freed) = self.stage.freed(self.settings, relaxation)? {
            (self.wear, self.stage) = (Wear::new(&freed), freed);
            self.restart(stop)?;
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
        let before_stop = |t: f64| if t < stop - slack(stop, self.duration) { t } else { stop };
        let Stage { prepared, system, stepper, .. } = &mut self.stage;
        let Some(steps) = &mut self.fixed_steps else {
            // The share of a sliding switch is known only at the end of a step.
            let shows_share = || {
                prepared.formulation.measures_may_slide()
                    || prepared.outputs.iter().any(|o| o.may_slide())
            };
            let goal = if system.is_sliding() && shows_share() {
                before_stop(self.recorder.next())
            } else {
                stop
            };
            let has_arrived = stepper.step(system, goal, self.longest_step)?;
            return Ok(if has_arrived { goal } else { stepper.time().min(goal.next_down()) });
        };
        while steps.take_until(self.t + slack(self.t, self.duration)).is_some() {}
        let t = before_stop(steps.peek());
        stepper.step_euler(system, t)?;
        Ok(t)
    }

    fn check_pace(&mut self) -> Outcome {
        let newton = &self.stage.stepper.newton;
        if self.fixed_steps.is_some() || !newton.work.steps.is_multiple_of(PACE_WINDOW) {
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
        Err(Failure::Unresolved(newton.deviation().1))
    }
}
