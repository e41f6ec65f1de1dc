//! The two ways to learn a table, and the audition that picks one.

use super::descent::{self, Examples, Schedule};
use super::network::Network;
use super::predictor::Regression;
use super::random::Random;
use super::trace::{self, Effort};
use super::tracing::Tracer;

/// An audition judges on one training run in this many, and takes this share of a tracer's steps.
const AUDITION_SHARES: usize = 8;
/// Fewer steps than this tell little.
const LEAST_STEPS: usize = 400;
/// A tracer gains far more than components do from the longer training that follows, so it is
/// chosen even if its squared error is up to this many times theirs.
const TRACER_HANDICAP: f64 = 2.0;
/// So does a lenient tracer, against a strict one.
const LENIENT_HANDICAP: f64 = 1.5;
/// Runs are erratic if a strict tracer leaves more than this share of their variance. Where it
/// leaves less, the hard runs can be learnt, and leniency would only raise the worst error.
const ERRATIC: f64 = 0.005;
/// From this many runs, a lenient tracer is tried too, doubt is measured, and more tracers are averaged.
const MANY_RUNS: usize = 512;

#[derive(Clone, Copy)]
pub(super) enum Method {
    Components(Schedule),
    Tracing(Effort),
}

pub(super) enum Pupil {
    Network(Network),
    Tracer(Tracer),
}

impl Method {
    /// Components, a tracer, and perhaps a lenient one.
    pub fn all(runs: usize) -> Vec<Method> {
        let effort = Effort::for_runs(runs);
        let mut all = vec![Method::Components(Schedule::for_runs(runs)), Method::Tracing(effort)];
        if runs >= MANY_RUNS {
            let mut lenient = effort;
            lenient.is_lenient = true;
            all.push(Method::Tracing(lenient));
        }
        all
    }

    /// All of them, cut short.
    pub fn auditions(runs: usize) -> Vec<Method> {
        let most = (Effort::for_runs(runs).steps / AUDITION_SHARES).max(LEAST_STEPS);
        let mut all = Method::all(runs);
        for method in &mut all {
            let (Method::Components(Schedule { steps, .. })
            | Method::Tracing(Effort { steps, .. })) = method;
            *steps = most.min(*steps);
        }
        all
    }

    /// The best of all, given their errors in the audition.
    pub fn chosen(runs: usize, errors: &[f64]) -> Method {
        let is_near = |&lenient: &f64| lenient < LENIENT_HANDICAP * errors[1];
        let is_lenient = errors[1] > ERRATIC && errors.get(2).is_some_and(is_near);
        let tracer = 1 + usize::from(is_lenient);
        Method::all(runs)[if errors[tracer] < TRACER_HANDICAP * errors[0] { tracer } else { 0 }]
    }

    /// Whether runs count for less where they are in doubt. Few runs are all in doubt.
    pub fn discounts(self, runs: usize) -> bool {
        matches!(self, Method::Tracing(_)) && runs >= MANY_RUNS
    }

    /// How many to train. Networks that start differently err differently, so their mean is better
    /// than any of them.
    pub fn class_size(self, runs: usize) -> usize {
        match self {
            Method::Tracing(Effort { is_lenient: true, .. }) => 6,
            Method::Tracing(_) if runs >= MANY_RUNS => 4,
            _ => 2,
        }
    }

    pub fn steps(self) -> usize {
        match self {
            Method::Components(schedule) => schedule.steps,
            Method::Tracing(effort) => effort.steps,
        }
    }

    /// Learns from these runs. `None` if `go_on` says no.
    pub fn train(
        self,
        examples: &Examples,
        taught: &[usize],
        seed: u64,
        go_on: &dyn Fn() -> bool,
    ) -> Option<Pupil> {
        match self {
            Method::Components(schedule) => {
                descent::train(examples, taught, schedule, seed, go_on).map(Pupil::Network)
            }
            Method::Tracing(effort) => {
                let cells = examples.cells.as_ref()?;
                trace::train(examples, cells, taught, effort, seed, go_on).map(Pupil::Tracer)
            }
        }
    }

    /// Learns from most of the training runs, and gives its squared error on the rest, as a share of
    /// the mean curve's.
    pub fn audition(
        self,
        blank: &Regression,
        examples: &Examples,
        inputs: &[Vec<f64>],
        seed: u64,
        go_on: &dyn Fn() -> bool,
    ) -> Option<f64> {
        let order = Random::new(seed).shuffled(examples.runs);
        let (judged, taught) = order.split_at(examples.runs.div_ceil(AUDITION_SHARES));
        let regression = enrol(blank, examples, [self.train(examples, taught, seed, go_on)?]);
        let cells = examples.cells.as_ref()?;
        let error = |of: &Regression| -> f64 {
            judged.iter().map(|&run| cells.error(run, &of.deviation(&inputs[run]))).sum()
        };
        Some(error(&regression) / error(blank).max(f64::MIN_POSITIVE))
    }
}

/// A regression completed with pupils of one method.
pub(super) fn enrol(
    blank: &Regression,
    examples: &Examples,
    pupils: impl IntoIterator<Item = Pupil>,
) -> Regression {
    let (mut regression, mut tracers) = (blank.clone(), Vec::new());
    for pupil in pupils {
        match pupil {
            Pupil::Network(network) => regression.networks.push(network),
            Pupil::Tracer(tracer) => tracers.push(tracer),
        }
    }
    if let Some(cells) = examples.cells.as_ref().filter(|_| !tracers.is_empty()) {
        regression.components.clear();
        regression.tracing = Some(cells.tracing(tracers));
    }
    regression
}
