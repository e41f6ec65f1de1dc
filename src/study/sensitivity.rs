//! Ranks parameters by their effect on one result: one at a time, or by Sobol indices.

use std::sync::Arc;

use super::indices::{Estimate, Estimator};
use super::sweep::{Design, Range, Row, Sampling, Store, Sweep, Values, Variation};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::model::Model;
use crate::solve::Settings;

/// A parameter with no range of its own is moved by this share of its value, each way.
const DEFAULT_MOVE: f64 = 0.25;
/// With fewer blocks, the normal approximation behind the intervals is poor.
const FEW_BLOCKS: usize = 64;

/// A sensitivity study that is ready to run.
pub(crate) struct Plan {
    pub sweep: Sweep,
    /// The column of [`Row::results`] to explain.
    pub column: usize,
    /// Each varied parameter, with its range.
    pub ranges: Vec<(usize, Range)>,
    /// The parameters that were not moved since they are 0.
    pub zeros: Vec<usize>,
    by_variance: bool,
}

pub(crate) struct Sensitivity {
    pub ranking: Ranking,
    pub warnings: Vec<Diagnostic>,
}

/// Parameters from the most to the least important; those with no measure come last.
pub(crate) enum Ranking {
    OneAtATime { baseline: f64, effects: Vec<Effect> },
    Sobol { blocks: usize, blocks_used: usize, indices: Vec<Indices> },
}

impl Ranking {
    /// Whether no parameter has a measure.
    pub fn is_empty(&self) -> bool {
        match self {
            Ranking::OneAtATime { effects, .. } => effects.iter().all(|e| e.effect.is_nan()),
            Ranking::Sobol { indices, .. } => indices.iter().all(|i| i.total.value.is_nan()),
        }
    }
}

pub(crate) struct Effect {
    /// The parameter's place in [`Plan::ranges`].
    pub varied: usize,
    /// The result at each end of the range; NaN where the run gave none.
    pub results: [f64; 2],
    /// The greatest less the least of those and the baseline.
    pub effect: f64,
}

pub(crate) struct Indices {
    pub varied: usize,
    pub first: Estimate,
    pub total: Estimate,
}

impl Plan {
    /// With no `variations`, every parameter is moved that is neither derived nor 0.
    pub fn new(
        model: Arc<Model>,
        variations: &[Variation],
        sobol: Option<Sampling>,
        settings: Settings,
        column: Option<&str>,
    ) -> Result<Plan> {
        let values = model.parameter_values(&[])?;
        let around = |parameter: usize| {
            let reach = DEFAULT_MOVE * values[parameter].abs();
            (parameter, Range::around(values[parameter], reach))
        };
        let stated = |&Variation { parameter, values: ref given }: &Variation| {
            let name = &model.parameters[parameter].name;
            match given {
                Values::Range(range) => Ok((parameter, *range)),
                Values::Unstated if values[parameter] != 0.0 => Ok(around(parameter)),
                Values::Unstated => Err(needs_range(name, "is 0, so it cannot move by a share")),
                Values::Steps(_) => Err(needs_range(name, "needs a range, with no list or count")),
            }
        };
        let mut ranges: Vec<_> = variations.iter().map(stated).collect::<Result<_>>()?;
        let mut zeros = Vec::new();
        if variations.is_empty() {
            let is_free = |&at: &usize| !model.is_derived(&model.parameters[at]);
            let moved: Vec<usize>;
            (zeros, moved) = (0..values.len()).filter(is_free).partition(|&at| values[at] == 0.0);
            ranges = moved.into_iter().map(around).collect();
        }
        if ranges.is_empty() {
            let error = Diagnostic::error("the model has no parameter that is not 0 to move");
            return Err(error.with_help("give a parameter a range: `--vary NAME=A..B`").into());
        }
        let design = match sobol {
            Some(sampling) => Design::blocks(&model, &ranges, sampling)?,
            None => Design::one_at_a_time(&model, &ranges)?,
        };
        let sweep = Sweep::new(model, design, Some(settings))?;
        let column = find_column(&sweep.result_columns(), column)?;
        Ok(Plan { sweep, column, ranges, zeros, by_variance: sobol.is_some() })
    }

    pub fn column_name(&self) -> String {
        self.sweep.result_columns().swap_remove(self.column)
    }

    fn result(&self, row: &Row) -> f64 {
        Some(row.finished_result(self.column)).filter(|value| value.is_finite()).unwrap_or(f64::NAN)
    }

    /// The ranking, from a store that holds every run.
    pub fn analyse(&self, store: &Store) -> Result<Sensitivity> {
        let (mut low, mut high, mut empty) = (f64::NAN, f64::NAN, 0);
        store.read_rows(|row| {
            let result = self.result(row);
            (low, high) = (low.min(result), high.max(result));
            empty += usize::from(result.is_nan() && row.failure.is_none());
        })?;
        let name = self.column_name();
        let mut warnings = Vec::new();
        if empty > 0 {
            warnings.push(format!("`{name}` has no value in {empty} of the runs that finished"));
        }
        if low == high {
            warnings.push(format!("`{name}` is {low} in every run, so there is nothing to rank"));
        } else if high - low <= self.tolerance() * low.abs().max(high.abs()) {
            warnings.push(format!(
                "`{name}` varies by less than the solver's tolerance, so the ranking may be of \
                 numerical error; a smaller `--rtol` will tell"
            ));
        }
        let ranking = match self.by_variance {
            true => self.sobol_indices(store, high - low, &mut warnings)?,
            false => self.effects(store)?,
        };
        Ok(Sensitivity {
            ranking,
            warnings: warnings.into_iter().map(Diagnostic::warning).collect(),
        })
    }

    fn tolerance(&self) -> f64 {
        let Sweep { model, settings, .. } = &self.sweep;
        let resolve = |settings: &Settings| settings.resolve(model, &model.parameter_values(&[])?);
        settings.iter().flat_map(resolve).next().map_or(0.0, |resolved| resolved.rtol)
    }

    fn effects(&self, store: &Store) -> Result<Ranking> {
        let mut results = vec![f64::NAN; self.sweep.design.runs()];
        store.read_rows(|row| results[row.run] = self.result(row))?;
        let baseline = results[0];
        let effect = |(varied, &[low, high]): (usize, &[f64; 2])| {
            let differences = [low - baseline, high - baseline, high - low].map(f64::abs);
            let effect = differences.into_iter().fold(f64::NAN, f64::max);
            Effect { varied, results: [low, high], effect }
        };
        let mut effects: Vec<_> =
            results[1..].as_chunks().0.iter().enumerate().map(effect).collect();
        rank(&mut effects, |effect| effect.effect);
        Ok(Ranking::OneAtATime { baseline, effects })
    }

    fn sobol_indices(
        &self,
        store: &Store,
        spread: f64,
        warnings: &mut Vec<String>,
    ) -> Result<Ranking> {
        let (mut sum, mut blocks_used) = (0.0, 0);
        self.each_whole_block(store, |block| {
            sum += (block[0] + block[1]) / 2.0;
            blocks_used += 1;
        })?;
        let mut estimator = Estimator::new(self.ranges.len(), sum / blocks_used as f64, spread);
        // Round-off in the mean of equal results must not pass for variance.
        if spread > 0.0 {
            self.each_whole_block(store, |block| estimator.add(block))?;
        }
        let named =
            |(varied, [first, total]): (usize, [Estimate; 2])| Indices { varied, first, total };
        let mut indices: Vec<_> = estimator.indices().enumerate().map(named).collect();
        rank(&mut indices, |indices| indices.total.value);

        let blocks = self.sweep.design.runs() / (self.ranges.len() + 2);
        if blocks_used < blocks {
            warnings.push(format!(
                "{} of {blocks} samples are left out, since one of their runs gave no result. That \
                 biases the indices, and their intervals do not allow for it: narrow the ranges",
                blocks - blocks_used
            ));
        }
        if (1..FEW_BLOCKS).contains(&blocks_used) {
            warnings.push(format!("with under {FEW_BLOCKS} samples, the intervals are only rough"));
        }
        Ok(Ranking::Sobol { blocks, blocks_used, indices })
    }

    fn each_whole_block(&self, store: &Store, mut visit: impl FnMut(&[f64])) -> Result<()> {
        let mut block = vec![f64::NAN; self.ranges.len() + 2];
        store.read_rows(|row| {
            let place = row.run % block.len();
            block[place] = self.result(row);
            if place + 1 == block.len() && !block.iter().any(|result| result.is_nan()) {
                visit(&block);
            }
        })
    }
}

fn rank<T>(items: &mut [T], measure: impl Fn(&T) -> f64) {
    let key = |item: &T| measure(item).max(f64::NEG_INFINITY);
    items.sort_by(|a, b| key(b).total_cmp(&key(a)));
}

fn needs_range(name: &str, fault: &str) -> Error {
    let error = Diagnostic::error(format!("`{name}` {fault}"));
    error.with_help(format!("write `--vary {name}=A..B`")).into()
}

/// The first column, which is the first output's final value, unless another is `wanted`.
fn find_column(columns: &[String], wanted: Option<&str>) -> Result<usize> {
    let error = match wanted {
        _ if columns.is_empty() => {
            Diagnostic::error("the model has no one-number output to rank by")
                .with_help("add one, such as `output total = integral(FIELD)`")
        }
        None => return Ok(0),
        Some(wanted) => match columns.iter().position(|column| column == wanted) {
            Some(column) => return Ok(column),
            None => Diagnostic::error(format!("`--of` names `{wanted}`, which is not a result"))
                .with_help(format!("the results are {}", columns.join(", "))),
        },
    };
    Err(error.into())
}
