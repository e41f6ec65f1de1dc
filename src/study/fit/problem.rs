//! The residuals and the likelihood, as functions of the coordinates of the fitted parameters.
//!
//! The objective is −2 ln L but for a constant: χ² where standard deviations are given, and n ln RSS for
//! each quantity whose variance is unknown. Near any point that is a weighted sum of squares.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::data::{Data, Measurement};
use super::options::Noise;
use super::survey::{Answers, Survey};
use super::unknown::Unknown;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::numbers::brief;
use crate::solve::{Script, Settings, Solver};
use crate::study::Steering;
use crate::study::parallel;

/// No variance is taken to be below that of this share of the data, which no run could resolve.
const LEAST_DEVIATION: f64 = 3e-7;
/// With logarithms, the model counts as at least this share of the measurement, so that a search can
/// start where it underflows.
pub(super) const LEAST_RATIO: f64 = 1e-30;
/// A trial is given up after this many steps, and this many times those of the point that it leaves.
const PATIENCE: [u64; 2] = [20_000, 30];
pub(super) const FIRST_RTOL: f64 = 1e-6;
pub(super) const LEAST_JITTER: f64 = 0.01;

/// How derivatives are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// From runs that repeat one run's steps.
    Replay,
    /// From runs that choose their own.
    Differences,
}

pub(super) struct Problem<'a> {
    pub model: &'a Arc<Model>,
    pub data: &'a Data,
    pub noise: Noise,
    pub unknowns: Vec<Unknown>,
    pub settings: Settings,
    pub method: Method,
    /// How much the error of stepping may change the objective from run to run.
    pub jitter: f64,
    pub steering: Steering<'a>,
    /// By quantity: its measurements, and the root of their mean square as residuals are taken.
    pub counts: Vec<usize>,
    pub sizes: Vec<f64>,
    /// All the runs, and those that failed.
    pub runs: [AtomicU64; 2],
    /// By experiment.
    solvers: Vec<Arc<Solver>>,
    surveys: Vec<Survey>,
}

/// The model at some coordinates, beside the data.
#[derive(Clone)]
pub(super) struct Point {
    pub coordinates: Vec<f64>,
    /// By experiment.
    pub answers: Vec<Answers>,
    /// Measured less fitted, in standard deviations where those are given.
    pub residuals: Vec<f64>,
    /// By quantity: the sum of their squares, and one over their variance.
    pub sums: Vec<f64>,
    pub weights: Vec<f64>,
    pub objective: f64,
}

impl Point {
    pub fn fitted(&self) -> impl Iterator<Item = f64> {
        self.answers.iter().flat_map(|answers| &answers.values).copied()
    }
}

/// How the runs of a point relate to those of another.
#[derive(Clone, Copy)]
pub(super) enum Lead<'a> {
    None,
    /// They may not take very many steps.
    Brief,
    /// They may not take vastly more steps.
    Near(&'a Point),
    /// They take the same steps, or fail.
    Replay(&'a Point),
}

impl<'a> Problem<'a> {
    pub fn new(
        model: &'a Arc<Model>,
        data: &'a Data,
        (unknowns, noise, settings): (Vec<Unknown>, Noise, Settings),
        steering: Steering<'a>,
    ) -> Result<Problem<'a>> {
        let mut solvers: Vec<Arc<Solver>> = Vec::new();
        for experiment in &data.experiments {
            solvers.push(match (&experiment.model, solvers.first()) {
                (None, Some(shared)) => Arc::clone(shared),
                (own, _) => Arc::new(Solver::compile(own.as_ref().unwrap_or(model))?),
            });
        }
        let survey = |at| {
            Survey::new(
                data.measurements[data.span_of(at)].iter().map(|one| data.ask(one)).collect(),
            )
        };
        let (mut counts, mut squares) =
            (vec![0; data.quantities.len()], vec![0.0; data.quantities.len()]);
        for one in &data.measurements {
            let size = if noise == Noise::Log { 1.0 } else { one.value };
            counts[one.quantity] += 1;
            squares[one.quantity] += (size / deviation(noise, one)).powi(2);
        }
        let size = |(&sum, &count): (&f64, &usize)| {
            if sum > 0.0 { (sum / count as f64).sqrt() } else { 1.0 }
        };
        Ok(Problem {
            model,
            data,
            noise,
            unknowns,
            settings,
            method: Method::Replay,
            jitter: LEAST_JITTER,
            steering,
            sizes: squares.iter().zip(&counts).map(size).collect(),
            counts,
            runs: Default::default(),
            surveys: (0..solvers.len()).map(survey).collect(),
            solvers,
        })
    }

    pub fn is_stopped(&self) -> bool {
        (self.steering.stop)()
    }

    /// Whether the objective may have jumps, from events or from switches.
    pub fn may_jump(&self) -> bool {
        !self.model.events.is_empty() || self.method == Method::Differences
    }

    pub fn name(&self, unknown: usize) -> &str {
        &self.model.parameters[self.unknowns[unknown].parameter].name
    }

    pub fn values(&self, coordinates: &[f64]) -> Vec<f64> {
        self.unknowns.iter().zip(coordinates).map(|(unknown, &at)| unknown.value(at)).collect()
    }

    pub fn within_limits(&self, coordinates: impl IntoIterator<Item = f64>) -> Vec<f64> {
        self.unknowns
            .iter()
            .zip(coordinates)
            .map(|(unknown, at)| unknown.within_limits(at))
            .collect()
    }

    /// `point`'s coordinates, with one of them moved as far as its limits allow.
    pub fn moved(&self, point: &Point, unknown: usize, by: f64) -> Vec<f64> {
        let mut coordinates = point.coordinates.clone();
        coordinates[unknown] = self.unknowns[unknown].within_limits(coordinates[unknown] + by);
        coordinates
    }

    /// Runs one experiment, and reads it as `survey` says.
    pub fn answer(
        &self,
        (experiment, survey): (usize, &Survey),
        coordinates: &[f64],
        settings: &Settings,
        lead: Lead,
    ) -> Result<Answers> {
        let fitted =
            self.unknowns.iter().map(|unknown| unknown.parameter).zip(self.values(coordinates));
        let pinned: Vec<_> =
            fitted.chain(self.data.experiments[experiment].conditions.iter().copied()).collect();
        let parameters = self.model.parameter_values(&pinned)?;
        let (script, mut steps_left) = match lead {
            Lead::None => (Script::default(), u64::MAX),
            Lead::Brief => (Script::default(), PATIENCE[0]),
            Lead::Near(point) => (
                Script::default(),
                PATIENCE[0].max(PATIENCE[1] * point.answers[experiment].work.steps),
            ),
            Lead::Replay(point) => (
                point.answers[experiment].script.replay(),
                point.answers[experiment].work.steps + 1,
            ),
        };
        let mut goes_on = || {
            steps_left = steps_left.saturating_sub(1);
            steps_left > 0 && !self.is_stopped()
        };
        let answers = survey.take(
            &self.solvers[experiment],
            &parameters,
            (settings, script),
            &mut goes_on,
        )?;
        match lead {
            Lead::Replay(point)
                if !answers.script.was_followed()
                    || answers.work != point.answers[experiment].work =>
            {
                Err(Diagnostic::error("a run could not repeat the steps of another").into())
            }
            _ => Ok(answers),
        }
    }

    pub fn evaluate(&self, coordinates: Vec<f64>, lead: Lead, threads: usize) -> Result<Point> {
        self.evaluate_with(&self.settings, coordinates, lead, threads)
    }

    pub fn evaluate_with(
        &self,
        settings: &Settings,
        coordinates: Vec<f64>,
        lead: Lead,
        threads: usize,
    ) -> Result<Point> {
        if self.is_stopped() {
            return Err(Diagnostic::error("interrupted").into());
        }
        let answers = parallel::map(threads, self.surveys.len(), |at, _| {
            let answers = self.answer((at, &self.surveys[at]), &coordinates, settings, lead);
            let has_failed =
                answers.is_err() && !matches!(lead, Lead::Replay(_)) && !self.is_stopped();
            self.runs[0].fetch_add(1, Ordering::Relaxed);
            self.runs[1].fetch_add(u64::from(has_failed), Ordering::Relaxed);
            answers
        });
        let answers = answers.into_iter().collect::<Result<Vec<_>>>()?;
        let (mut residuals, mut sums) = (Vec::new(), vec![0.0; self.counts.len()]);
        for (one, &fitted) in
            self.data.measurements.iter().zip(answers.iter().flat_map(|answers| &answers.values))
        {
            let gap = match self.noise {
                Noise::Additive => one.value - fitted,
                Noise::Log => -(fitted / one.value).max(LEAST_RATIO).ln(),
            };
            let residual = gap / deviation(self.noise, one);
            sums[one.quantity] += residual * residual;
            if !(fitted.is_finite() && sums[one.quantity].is_finite()) {
                let problem = format!(
                    "the model's `{}` has no finite value at t = {}",
                    self.data.name_of(one),
                    brief(one.t)
                );
                return Err(self.data.refusal(one, &problem).into());
            }
            residuals.push(residual);
        }
        let (mut weights, mut objective) = (Vec::new(), 0.0);
        for (at, &sum) in sums.iter().enumerate() {
            let count = self.counts[at] as f64;
            let variance = if self.data.quantities[at].has_sd {
                1.0
            } else {
                (sum / count).max(self.least_variance(at))
            };
            objective += sum / variance + count * variance.ln();
            weights.push(1.0 / variance);
        }
        Ok(Point { coordinates, answers, residuals, sums, weights, objective })
    }

    pub fn least_variance(&self, quantity: usize) -> f64 {
        (LEAST_DEVIATION * self.sizes[quantity]).powi(2)
    }

    /// The product of two lists with a number for each measurement, weighted by quantity.
    pub fn product(&self, weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
        let terms = self.data.measurements.iter().zip(a.iter().zip(b));
        terms.map(|(one, (a, b))| weights[one.quantity] * a * b).sum()
    }

    pub fn length(&self, weights: &[f64], list: &[f64]) -> f64 {
        self.product(weights, list, list).sqrt()
    }

    /// The length of the data about each quantity's mean, to which a baseline adds nothing.
    pub fn variation(&self, weights: &[f64]) -> f64 {
        let mut sums = vec![[0.0_f64; 3]; weights.len()];
        for one in &self.data.measurements {
            let value = if self.noise == Noise::Log { one.value.ln() } else { one.value };
            let weight = weights[one.quantity] / deviation(self.noise, one).powi(2);
            let own = &mut sums[one.quantity];
            *own = [own[0] + weight, own[1] + weight * value, own[2] + weight * value * value];
        }
        sums.iter().map(|own| (own[2] - own[1] * own[1] / own[0]).max(0.0)).sum::<f64>().sqrt()
    }

    /// The length of the data themselves.
    pub fn data_length(&self, weights: &[f64]) -> f64 {
        let squares = (0..weights.len())
            .map(|at| weights[at] * self.counts[at] as f64 * self.sizes[at].powi(2));
        squares.sum::<f64>().sqrt()
    }
}

/// A measurement's standard deviation as residuals are taken, or 1 if it is unknown.
pub(super) fn deviation(noise: Noise, one: &Measurement) -> f64 {
    one.sd.map_or(1.0, |sd| if noise == Noise::Log { sd / one.value } else { sd })
}

/// How the residuals change from one point to another.
pub(super) fn change(from: &Point, to: &Point) -> Vec<f64> {
    to.residuals.iter().zip(&from.residuals).map(|(to, from)| to - from).collect()
}
