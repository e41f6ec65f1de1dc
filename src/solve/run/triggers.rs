//! Finds the moment within a step at which the condition of an event turns true.

use super::prepared::Condition;
use super::stage::Stage;
use super::switches::slack;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Event;
use crate::numbers::brief;
use crate::solve::array::Array;
use crate::solve::space::windows::graze;
use crate::solve::system::probe::Moment;

/// Each step is looked at in this many parts, and wherever a level comes near zero between them.
const PARTS: usize = 4;
/// Changes of a condition's levels that are located in one part. More are noise about a threshold.
const MOST_CHANGES: usize = 64;
/// An event that fires twice running within this share of the time so far is firing without end.
const ENDLESS: f64 = 1e-7;
/// After each so many firings, their pace is held against the limit for a run.
const PACE_WINDOW: u64 = 1000;
/// Each firing restarts the integrator, at the cost of some tens of steps.
pub(crate) const MAX_FIRINGS: u64 = 1_000_000;

/// A condition at one time.
#[derive(Clone)]
struct Reading {
    t: f64,
    holds: bool,
    levels: Vec<f64>,
    /// Which side of each of its turns, rows or zeros each level is on.
    sides: Vec<f64>,
}

#[derive(Clone, Default)]
struct Record {
    held: bool,
    firings: u64,
    /// The times of the last two firings, and of the last that ended a window.
    latest: [f64; 2],
    paced_at: f64,
}

pub(crate) struct Triggers {
    /// By condition.
    records: Vec<Record>,
    duration: f64,
    state: Array,
}

impl Reading {
    fn is_like(&self, other: &Reading) -> bool {
        self.holds == other.holds
            && self.sides.iter().zip(&other.sides).all(|(a, b)| a.total_cmp(b).is_eq())
    }
}

impl Triggers {
    /// One that holds at the start must first turn false.
    pub fn new(conditions: usize, duration: f64) -> Triggers {
        let record = Record { held: true, latest: [f64::NEG_INFINITY; 2], ..Record::default() };
        Triggers { records: vec![record; conditions], duration, state: Array::default() }
    }

    fn read(&mut self, stage: &mut Stage, condition: &Condition, t: f64) -> Result<Reading> {
        let Stage { stepper, probe, system, .. } = stage;
        if self.state.len() != stepper.state().len() {
            self.state = probe.layout.new_vector()?;
        }
        stepper.solution_at(t, &mut self.state);
        probe.forget_measures();
        let (allowances, shares) = (&stepper.newton.tolerances.allowances, system.shares());
        let moment = Moment { t, state: &self.state, allowances, shares: &shares };
        let levels = condition.levels.iter().map(|level| probe.at_node(&level.0, moment, 0));
        let levels = levels.collect::<Result<Vec<_>>>()?;
        let tables = probe.equations.graph.tables();
        let sides = condition
            .levels
            .iter()
            .zip(&levels)
            .map(|((_, sentry), &level)| sentry.side(level, tables))
            .collect();
        let value = probe.at_node(&condition.holds, moment, 0)?;
        Ok(Reading { t, holds: value != 0.0 && !value.is_nan(), levels, sides })
    }

    /// The first time after `from`, up to `to`, at which a condition turns true. Both are in the last step.
    pub fn first_turn(&mut self, stage: &mut Stage, [from, to]: [f64; 2]) -> Result<Option<f64>> {
        let (mut first, conditions) = (None, &stage.prepared.conditions);
        for (index, condition) in conditions.iter().enumerate() {
            let before = first.unwrap_or(to);
            first =
                self.search(stage, condition, self.records[index].held, [from, before])?.or(first);
        }
        // Each is noted as it was just before, so that all which turn true together are due.
        let noted = first.map_or(to, |turn| (turn - slack(turn, self.duration)).max(from));
        for (index, condition) in conditions.iter().enumerate() {
            self.records[index].held = self.read(stage, condition, noted)?.holds;
        }
        Ok(first)
    }

    fn search(
        &mut self,
        stage: &mut Stage,
        condition: &Condition,
        held: bool,
        [from, to]: [f64; 2],
    ) -> Result<Option<f64>> {
        let time = |share: f64| if share == 1.0 { to } else { from + share * (to - from) };
        let readings =
            (0..=PARTS).map(|part| self.read(stage, condition, time(part as f64 / PARTS as f64)));
        let mut readings = readings.collect::<Result<Vec<_>>>()?;
        for (first, level) in (0..PARTS)
            .step_by(2)
            .flat_map(|first| (0..condition.levels.len()).map(move |level| (first, level)))
        {
            if let Some(share) =
                graze([0, 1, 2].map(|part| readings[first + part].levels[level]), 0.0)
            {
                readings.push(self.read(
                    stage,
                    condition,
                    time((first as f64 + 2.0 * share) / PARTS as f64),
                )?);
            }
        }
        readings.sort_by(|a, b| a.t.total_cmp(&b.t));
        let mut last = Reading { holds: held, ..readings[0].clone() };
        for next in &readings[1..] {
            for changes in 0..=MOST_CHANGES {
                if last.is_like(next) {
                    break;
                }
                let changed = if changes < MOST_CHANGES {
                    self.first_change(stage, condition, &last, next)?
                } else {
                    next.clone()
                };
                if changed.holds && !last.holds {
                    return Ok(Some(changed.t));
                }
                last = changed;
            }
            last = next.clone();
        }
        Ok(None)
    }

    /// By bisection, the reading just after the first that differs from `before`.
    fn first_change(
        &mut self,
        stage: &mut Stage,
        condition: &Condition,
        before: &Reading,
        after: &Reading,
    ) -> Result<Reading> {
        let (mut early, mut late) = (before.t, after.clone());
        while late.t - early > slack(late.t, self.duration) / 4.0 {
            let middle = self.read(stage, condition, early.midpoint(late.t))?;
            if middle.is_like(before) {
                early = middle.t;
            } else {
                late = middle;
            }
        }
        Ok(late)
    }

    /// The first event whose condition has turned true by `t`, the time of the stepper's state.
    pub fn due(&mut self, stage: &mut Stage, t: f64) -> Result<Option<usize>> {
        for (index, condition) in stage.prepared.conditions.iter().enumerate() {
            let holds = self.read(stage, condition, t)?.holds;
            if !std::mem::replace(&mut self.records[index].held, holds) && holds {
                self.records[index].count(
                    &stage.prepared.model.events[condition.event],
                    t,
                    self.duration,
                )?;
                return Ok(Some(condition.event));
            }
        }
        Ok(None)
    }
}

impl Record {
    /// Notes a firing, unless it shows that they will never end.
    fn count(&mut self, event: &Event, t: f64, duration: f64) -> Result<()> {
        let mut is_endless = t - self.latest[0] <= ENDLESS * t;
        (self.latest, self.firings) = ([self.latest[1], t], self.firings + 1);
        if self.firings.is_multiple_of(PACE_WINDOW) {
            let to_come = (duration - t) / (t - std::mem::replace(&mut self.paced_at, t))
                * PACE_WINDOW as f64;
            is_endless |= self.firings as f64 + to_come > MAX_FIRINGS as f64;
        }
        if !is_endless {
            return Ok(());
        }
        let message = format!(
            "event `{}` fires without end at t = {}, after {} firings",
            event.name,
            brief(t),
            self.firings - 1
        );
        let help = "leave a gap between what it sets and its condition, end the run with a `stop` event, or write a switch in a term, along which the solution can slide";
        Err(Diagnostic::error(message).at(&event.span, "this event").with_help(help).into())
    }
}
