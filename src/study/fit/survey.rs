//! One run, read at given times and places.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result};
use crate::numbers::brief;
use crate::solve::{Schedule, Script, Settings, Snapshot, Solver, Work};

/// A profile that varies by less than this share of its size has one value.
const UNIFORM: f64 = 1e-6;
/// A place may lie outside the domain by this share of its width, which is rounding.
const ROUNDING: f64 = 1e-9;

/// A column of a run's series, or of its snapshots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    Series(usize),
    Profile(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Ask {
    pub reading: Reading,
    pub t: f64,
    pub place: Option<[f64; 2]>,
}

/// Why an answer is only a stand-in, which lets a search go on.
#[derive(Clone, Copy, Debug)]
pub(super) enum Doubt {
    /// By this share of the domain's width. The value is that at the nearest point of the domain.
    Outside(f64),
    /// No place was given, and the profile has more than one value.
    NotUniform,
}

#[derive(Clone)]
pub(super) struct Answers {
    /// NaN where the model has no value.
    pub values: Vec<f64>,
    pub doubts: Vec<(usize, Doubt)>,
    pub warnings: Vec<Diagnostic>,
    pub script: Script,
    pub work: Work,
    pub elements: usize,
}

pub(super) struct Survey {
    asks: Vec<Ask>,
    rows: Arc<[f64]>,
    snapshots: Arc<[f64]>,
    /// The asks that each snapshot answers.
    by_snapshot: Vec<Vec<usize>>,
}

/// The mean of a profile that should have one value.
fn uniform(values: &[f64]) -> (f64, Option<Doubt>) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let varies = values.iter().any(|value| (value - mean).abs() > UNIFORM * mean.abs());
    (mean, varies.then_some(Doubt::NotUniform))
}

/// The value at the node nearest to a place that is outside a mesh of triangles.
fn nearest([xs, ys]: [&[f64]; 2], values: &[f64], [x, y]: [f64; 2]) -> (f64, Option<Doubt>) {
    let distances = xs.iter().zip(ys).map(|(own_x, own_y)| (own_x - x).hypot(own_y - y));
    let closer = |best: (f64, f64), (distance, &value): (f64, &f64)| {
        if distance < best.0 { (distance, value) } else { best }
    };
    let (distance, value) = distances.zip(values).fold((f64::INFINITY, f64::NAN), closer);
    let width = |all: &[f64]| {
        all.iter().fold(f64::MIN, |a, &b| a.max(b)) - all.iter().fold(f64::MAX, |a, &b| a.min(b))
    };
    (value, Some(Doubt::Outside(distance / width(xs).max(width(ys)))))
}

fn on_line(nodes: &[f64], values: &[f64], x: f64) -> (f64, Option<Doubt>) {
    let right = nodes.partition_point(|&node| node < x).clamp(1, nodes.len() - 1);
    let share = ((x - nodes[right - 1]) / (nodes[right] - nodes[right - 1])).clamp(0.0, 1.0);
    let (first, last) = (nodes[0], nodes[nodes.len() - 1]);
    let beyond = (first - x).max(x - last) / (last - first);
    let value = weighted([(values[right - 1], 1.0 - share), (values[right], share)]);
    (value, (beyond > ROUNDING).then_some(Doubt::Outside(beyond)))
}

/// A node that has no weight need have no value.
fn weighted<const N: usize>(parts: [(f64, f64); N]) -> f64 {
    parts.iter().filter(|part| part.1 != 0.0).map(|(value, weight)| value * weight).sum()
}

impl Survey {
    pub fn new(asks: Vec<Ask>) -> Survey {
        let is_profile = |ask: &Ask| matches!(ask.reading, Reading::Profile(_));
        let [rows, snapshots] = [false, true].map(|profiles| {
            let mut times: Vec<f64> =
                asks.iter().filter(|ask| is_profile(ask) == profiles).map(|ask| ask.t).collect();
            times.sort_by(f64::total_cmp);
            times.dedup();
            Arc::<[f64]>::from(times)
        });
        let mut by_snapshot = vec![Vec::new(); snapshots.len()];
        for (index, ask) in asks.iter().enumerate().filter(|ask| is_profile(ask.1)) {
            by_snapshot[snapshots.partition_point(|&t| t < ask.t)].push(index);
        }
        Survey { asks, rows, snapshots, by_snapshot }
    }

    /// Runs to the last time that is asked for, for as long as `goes_on` says so after each step.
    pub fn take(
        &self,
        solver: &Solver,
        parameters: &[f64],
        (settings, script): (&Settings, Script),
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<Answers> {
        let last =
            self.rows.last().into_iter().chain(self.snapshots.last()).copied().fold(0.0, f64::max);
        let until = if last > 0.0 { last } else { settings.until.unwrap_or(1.0) };
        let schedule = Schedule {
            rows: Arc::clone(&self.rows),
            snapshots: Arc::clone(&self.snapshots),
            script: script.clone(),
        };
        let settings = Settings {
            until: Some(until),
            every: Some(until),
            schedule: Some(schedule),
            ..settings.clone()
        };
        let (mut values, mut doubts) = (vec![f64::NAN; self.asks.len()], Vec::new());
        let mut pending = self.by_snapshot.iter();
        let mut keep = |snapshot: Snapshot| {
            let locator = snapshot.locator();
            for &index in pending.next().into_iter().flatten() {
                let Ask { reading: Reading::Profile(column), place, .. } = self.asks[index] else {
                    continue;
                };
                let profile = &snapshot.columns[column];
                let (value, doubt) = match (place, locator.as_ref().zip(snapshot.sheet.as_ref())) {
                    (None, _) => uniform(profile),
                    (Some([x, _]), None) => on_line(&snapshot.x, profile, x),
                    (Some(place), Some((locator, sheet))) => match locator.locate(place) {
                        Some(nodes) => {
                            (weighted(nodes.map(|(node, weight)| (profile[node], weight))), None)
                        }
                        None => nearest([&snapshot.x, &sheet.y], profile, place),
                    },
                };
                values[index] = value;
                doubts.extend(doubt.map(|doubt| (index, doubt)));
            }
            Snapshot { t: snapshot.t, ..Snapshot::default() }
        };
        let run = solver.run_keeping(
            parameters,
            &settings,
            &mut |_| last > 0.0 && goes_on(),
            &mut keep,
        )?;
        if run.t < last * (1.0 - ROUNDING) {
            let message = format!(
                "an event stops the run at t = {}, before the measurement at t = {}",
                brief(run.t),
                brief(last)
            );
            return Err(run.stopped.unwrap_or_else(|| Diagnostic::error(message)).into());
        }
        for (value, ask) in values.iter_mut().zip(&self.asks) {
            if let Reading::Series(column) = ask.reading {
                let row = self.rows.partition_point(|&t| t < ask.t);
                *value = run.series[column].get(row).copied().unwrap_or(f64::NAN);
            }
        }
        Ok(Answers {
            values,
            doubts,
            warnings: run.warnings,
            script,
            work: run.work,
            elements: run.settings.elements,
        })
    }
}
