//! From a sweep to a surrogate: what is checked before the runs, and the training after them.

use super::clock::{Clock, Until};
use super::hazards::{Hazards, Spot};
use super::inputs::{Input, scaled};
use super::learn::{Table, is_flat, learn};
use super::record::{Record, Series};
use super::trained::{FORMAT, Output, Surrogate};
use super::validation::{Accuracy, Trial};
use crate::diagnostic::{Diagnostic, Result};
use crate::solve::Resolved;
use crate::splitmix::mix;
use crate::study::sweep::{Design, Sampling, Store, Sweep, VERSION, Variation};
use crate::study::{Steering, parallel};

/// One run in this many is held out.
pub(super) const SHARES: usize = 5;
/// R² compares the held-out runs with their mean, which takes two.
const MIN_HELD_OUT: usize = 2;
/// Training keeps the series in memory twice over: 1.6 GB.
const MAX_NUMBERS: f64 = 1e8;

pub(crate) struct Plan {
    pub sweep: Sweep,
    at: Option<String>,
    pub(super) inputs: Vec<Input>,
    /// The place of each input among the sweep's varied parameters.
    places: Vec<usize>,
    /// By run. It is settled before any is done, and so depends on no result.
    is_held_out: Vec<bool>,
    spacing_varies: bool,
    pub(super) seed: u64,
}

pub(crate) struct Trained {
    pub surrogate: Surrogate,
    pub trials: Vec<Trial>,
    /// How many runs were placed by the results of others.
    pub chosen: usize,
}

fn refuse<T>(message: String, help: &str) -> Result<T> {
    Err(Diagnostic::error(message).with_help(help).into())
}

/// The last fifth of the samples, so that the rest are still evenly spread and no held-out sample
/// is trained on at another point of a grid. With too few samples for that, a random fifth,
/// in which a point that a table repeats is held out everywhere or nowhere.
fn held_out(design: &Design, samples: usize, seed: u64) -> Vec<bool> {
    let runs = design.runs();
    if samples >= SHARES {
        return (0..runs).map(|run| run % samples >= samples - samples / SHARES).collect();
    }
    let lot =
        |run| design.point(run).iter().fold(mix(seed), |lot, value| mix(lot ^ value.to_bits()));
    let lots: Vec<u64> = (0..runs).map(lot).collect();
    let last = *lots.clone().select_nth_unstable(runs / SHARES - 1).1;
    lots.iter().map(|&lot| lot <= last).collect()
}

fn settings_of(sweep: &Sweep, run: usize) -> Option<Resolved> {
    let values = sweep.model.parameter_values(&sweep.pinned(run)).ok()?;
    sweep.settings.as_ref()?.resolve(&sweep.model, &values).ok()
}

/// Whether the time between rows differs between runs. It may only in step with the end time.
fn spacing_varies(sweep: &Sweep) -> Result<bool> {
    let (mut spacings, mut counts, mut numbers) = (Vec::new(), Vec::new(), 0.0);
    let columns = 1.0 + sweep.outputs().count() as f64;
    for settings in (0..sweep.design.runs()).filter_map(|run| settings_of(sweep, run)) {
        spacings.push(settings.every);
        counts.push(settings.until / settings.every);
        numbers += columns * (settings.until / settings.every + 1.0);
        if numbers > MAX_NUMBERS {
            let message =
                format!("these runs would give more than {MAX_NUMBERS} numbers to train on");
            return refuse(
                message,
                "space the rows more widely with --every, or take fewer samples",
            );
        }
    }
    let varies = !is_flat(spacings.into_iter());
    if varies && !is_flat(counts.into_iter()) {
        let message =
            "the time between rows depends on a varied parameter, so the runs share no rows";
        return refuse(message.into(), "give them one spacing with --every");
    }
    Ok(varies)
}

impl Plan {
    /// Refuses now what no runs could make a surrogate of. The rest describes `sweep`.
    pub fn new(
        sweep: Sweep,
        variations: &[Variation],
        sampling: Option<Sampling>,
        at: Option<&str>,
    ) -> Result<Plan> {
        if sweep.outputs().next().is_none() {
            let message = format!("model `{}` has no output that is one number", sweep.model.name);
            return refuse(
                message,
                "a surrogate learns those: add one, such as `output total = integral(u)`",
            );
        }
        if let Some(output) = sweep.outputs().find(|output| output.name == "parameters") {
            let error = Diagnostic::error("`parameters` is the name of the network's input");
            return Err(error.at(&output.span, "give this output another name").into());
        }
        let (runs, least) = (sweep.design.runs(), least_runs(sweep.design.varied.len()));
        if runs < least {
            let message =
                format!("{runs} runs are too few to train and test on: the least is {least}");
            return refuse(
                message,
                "a good surrogate takes 100 or more for each parameter that matters",
            );
        }
        let spacing_varies = spacing_varies(&sweep)?;
        let usual = sweep.model.parameter_values(&[])?;
        let (places, inputs) = Input::all(&sweep, variations, &usual).into_iter().unzip();
        let Sampling { count, seed } = sampling.unwrap_or(Sampling { count: 0, seed: 0 });
        let (is_held_out, sweep) = (held_out(&sweep.design, count, seed), sweep.at(at)?);
        Ok(Plan {
            sweep,
            at: at.map(String::from),
            inputs,
            places,
            is_held_out,
            spacing_varies,
            seed,
        })
    }

    pub(super) fn values(&self, run: usize) -> Vec<f64> {
        self.in_order(&self.sweep.design.point(run))
    }

    pub(super) fn in_order(&self, point: &[f64]) -> Vec<f64> {
        self.places.iter().map(|&place| point[place]).collect()
    }

    /// Sorts the runs in a store into those to train on, those to test on, and the stopped.
    pub fn gather(&self, store: &Store) -> Result<Runs> {
        let mut runs = Runs::default();
        store.read_series(|row, rows| match settings_of(&self.sweep, row.run) {
            Some(Resolved { until, .. }) if row.failure.is_none() && !rows.is_empty() => {
                let series = Series::from_rows(&rows, self.sweep.outputs().count());
                let record = Record { run: row.run, values: self.values(row.run), until, series };
                runs.finished[usize::from(self.is_held_out[row.run])].push(record);
            }
            _ => runs.stopped.push(row.run),
        })?;
        Ok(runs)
    }

    /// Why these runs make no surrogate, if too many stopped.
    pub fn shortage(&self, Runs { finished: [taught, tested], .. }: &Runs) -> Option<Diagnostic> {
        let (taught, tested) = (taught.len(), tested.len());
        let error = Diagnostic::error(format!(
            "too few runs finished for a surrogate: {taught} to train on, and {tested} to test on"
        ));
        (taught < self.inputs.len() + MIN_HELD_OUT || tested < MIN_HELD_OUT).then(|| {
            error.with_help("narrow the ranges to where the model runs, or take more samples")
        })
    }

    /// What there is to learn: the end times and the times of stopping, each if the flags say so, and
    /// then each output.
    pub(super) fn tables(&self, taught: &[Record]) -> (Clock, [bool; 2], Vec<Table>) {
        let (clock, [ends, stops]) = Clock::of(taught, self.spacing_varies);
        let learns = [ends.is_some(), stops.is_some()];
        let mut tables: Vec<Table> = ends.into_iter().chain(stops).collect();
        for output in 0..self.sweep.outputs().count() {
            let parts = taught.iter().map(|record| {
                let column = &record.series.columns[output];
                let (rows, last) = column.split_at(column.len() - usize::from(clock.is_ragged));
                (rows.to_vec(), last.to_vec())
            });
            let (rows, lasts) = parts.unzip();
            tables.extend([rows].into_iter().chain(clock.is_ragged.then_some(lasts)));
        }
        (clock, learns, tables)
    }

    /// Trains on runs of which there is no [`Plan::shortage`]. `None` if it was told to stop.
    pub fn train(&self, runs: Runs, steering: &Steering) -> Option<Trained> {
        let Runs { finished: [taught, tested], stopped } = runs;
        let (mut clock, [learns_until, learns_stop], tables) = self.tables(&taught);
        let points: Vec<_> =
            taught.into_iter().map(|one| scaled(&self.inputs, &one.values)).collect();

        let share = if stopped.is_empty() { 0.0 } else { 1.0 / (1 + tables.len()) as f64 };
        let progress = &|done| (steering.progress)(share * done);
        let hazards = self.hazards(&stopped, &Steering { progress, ..*steering })?;
        let progress = &|done| (steering.progress)(share + (1.0 - share) * done);
        let mut learnt =
            learn(&points, tables, self.seed, &Steering { progress, ..*steering })?.into_iter();

        let mut next_if = |is_wanted: bool| is_wanted.then(|| learnt.next()).flatten();
        clock.until = next_if(learns_until).map(Box::new).map_or(clock.until, Until::Learnt);
        clock.stop = next_if(learns_stop);
        let outputs = self.sweep.outputs().map(|output| {
            let (name, unit) = (output.name.clone(), output.unit.clone());
            let (rows, last) = (next_if(true)?, next_if(clock.is_ragged));
            Some(Output { name, unit, validation: Accuracy::default(), rows, last })
        });
        let model = &self.sweep.model;
        let surrogate = Surrogate {
            format: FORMAT,
            version: VERSION.into(),
            model: model.name.clone(),
            source: model.flattened(),
            at: self.at.clone(),
            time_unit: model.time_unit.clone(),
            trained_on: points.len(),
            held_out: tested.len(),
            stopped: stopped.len(),
            inputs: self.inputs.clone(),
            outputs: outputs.collect::<Option<_>>()?,
            clock,
            end_validation: None,
            hazards,
        };
        let (surrogate, trials) = validated(surrogate, tested, steering.threads);
        Some(Trained { surrogate, trials, chosen: self.sweep.design.choices().points.len() })
    }

    /// `stopped` is in order.
    fn hazards(&self, stopped: &[usize], steering: &Steering) -> Option<Hazards> {
        if stopped.is_empty() {
            return Some(Hazards::default());
        }
        let runs = 0..self.sweep.design.runs();
        let points: Vec<_> =
            runs.clone().map(|run| scaled(&self.inputs, &self.values(run))).collect();
        let spot = |&run: &usize| (!(steering.stop)()).then(|| Spot::around(&points[run], &points));
        let spots = stopped.iter().map(spot).collect::<Option<_>>()?;
        let example = |run: usize| {
            (points[run].clone(), vec![f64::from(stopped.binary_search(&run).is_ok())])
        };
        let (taught, table): (Vec<_>, _) =
            runs.filter(|&run| !self.is_held_out[run]).map(example).unzip();
        Some(Hazards { spots, risk: learn(&taught, vec![table], self.seed, steering)?.pop() })
    }
}

/// The runs of a sweep, sorted for training.
#[derive(Default)]
pub(crate) struct Runs {
    /// Those to train on, and those held out.
    pub(super) finished: [Vec<Record>; 2],
    pub(super) stopped: Vec<usize>,
}

/// Enough to hold out two, and to fix a plane through the rest with some to spare.
pub(super) fn least_runs(inputs: usize) -> usize {
    (SHARES * MIN_HELD_OUT).max(2 * (inputs + 1))
}

fn validated(
    mut surrogate: Surrogate,
    tested: Vec<Record>,
    threads: usize,
) -> (Surrogate, Vec<Trial>) {
    let predicted =
        parallel::map(threads, tested.len(), |at, _| surrogate.series(&tested[at].values));
    let trial = |(Record { run, series, .. }, predicted)| Trial { run, actual: series, predicted };
    let trials: Vec<Trial> = tested.into_iter().zip(predicted).map(trial).collect();
    for (at, output) in surrogate.outputs.iter_mut().enumerate() {
        output.validation = Accuracy::of(&Vec::from_iter(trials.iter().map(|one| one.pairs(at))));
    }
    let ends: Vec<_> =
        trials.iter().map(|one| vec![[one.actual.end(), one.predicted.end()]]).collect();
    let is_wrong = ends.iter().flatten().any(|&pair| !is_flat(pair.into_iter()));
    surrogate.end_validation =
        (surrogate.clock.is_learnt() || is_wrong).then(|| Accuracy::of(&ends));
    (surrogate, trials)
}
