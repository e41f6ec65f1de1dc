//! A trained surrogate, and the file that stores it.
//!
//! Folders outlive versions. Any change to these types, or to what a network computes from them,
//! raises [`FORMAT`] and keeps a reader for the earlier one.

use std::io::ErrorKind;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::clock::Clock;
use super::hazards::Hazards;
use super::inputs::{Input, scaled};
use super::learn::Predictor;
use super::record::Series;
use super::validation::Accuracy;
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::numbers::rounded;

pub(crate) const NETWORK_FILE: &str = "network.json";
pub(super) const FORMAT: u64 = 1;
/// Below this R², the errors are more than a tenth of the differences between runs.
const GOOD_R2: f64 = 0.99;
/// A larger share of values that only a run or only its prediction has is warned of.
const FEW_UNMATCHED: f64 = 0.02;
/// Errors measured on fewer runs than this are mostly chance.
const FEW_HELD_OUT: usize = 10;
const MORE_SAMPLES: &str = "take more samples, or narrower ranges";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Output {
    pub name: String,
    pub unit: Option<String>,
    pub validation: Accuracy,
    /// Its values at the clock's rows.
    pub rows: Predictor,
    /// Its final value, if runs are ragged.
    pub last: Option<Predictor>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Surrogate {
    pub(super) format: u64,
    /// Of the morph that trained it.
    pub version: String,
    pub model: String,
    /// The model as it was run, which gives the values of other parameters and reads units.
    pub(super) source: String,
    /// The equilibrium that the sweep judged, as `--at` gave it.
    pub(super) at: Option<String>,
    pub time_unit: Option<String>,
    /// How many runs it learnt from, how many it was tested on, and how many stopped.
    pub trained_on: usize,
    pub held_out: usize,
    pub stopped: usize,
    pub inputs: Vec<Input>,
    pub clock: Clock,
    /// Of the end time, if that is learnt.
    pub end_validation: Option<Accuracy>,
    pub outputs: Vec<Output>,
    pub hazards: Hazards,
}

impl Surrogate {
    /// Reads the surrogate in a folder that `morph surrogate` wrote.
    pub fn read(folder: &Path) -> Result<Surrogate> {
        #[derive(Deserialize)]
        struct Head {
            format: u64,
        }
        let path = folder.join(NETWORK_FILE);
        let refuse =
            |message: String, help: &str| Error::from(Diagnostic::error(message).with_help(help));
        let bytes = std::fs::read(&path).map_err(|error| match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => refuse(
                format!("`{}` holds no surrogate: it has no `{NETWORK_FILE}`", folder.display()),
                "give the folder of `morph surrogate --out`, once that command has run to its end",
            ),
            _ => Diagnostic::error(format!("cannot read `{}`: {error}", path.display())).into(),
        })?;
        let damaged = |reason: &dyn std::fmt::Display| {
            let help =
                "repeat the command that made it, after removing this file: the runs are kept";
            refuse(format!("`{}` is damaged: {reason}", path.display()), help)
        };
        let Head { format } = serde_json::from_slice(&bytes).map_err(|error| damaged(&error))?;
        if format != FORMAT {
            let message = format!(
                "`{}` is in format {format}, and this version of morph reads format {FORMAT}",
                path.display()
            );
            return Err(refuse(message, "use a later version of morph"));
        }
        let surrogate: Surrogate =
            serde_json::from_slice(&bytes).map_err(|error| damaged(&error))?;
        surrogate
            .is_whole()
            .then_some(surrogate)
            .ok_or_else(|| damaged(&"its parts do not fit together"))
    }

    fn is_whole(&self) -> bool {
        let (inputs, clock) = (self.inputs.len(), &self.clock);
        let fits = |Output { rows, last, .. }: &Output| {
            rows.has_shape(inputs, clock.rows.len())
                && last
                    .as_ref()
                    .map_or(!clock.is_ragged, |last| clock.is_ragged && last.has_shape(inputs, 1))
        };
        clock.has_shape(inputs)
            && self.outputs.iter().all(fits)
            && self.hazards.risk.iter().all(|risk| risk.has_shape(inputs, 1))
    }

    /// The prediction for a value of each input. It does not check their ranges.
    pub(super) fn series(&self, values: &[f64]) -> Series {
        let scaled = scaled(&self.inputs, values);
        let times = self.clock.times(values, &scaled);
        let column = |Output { rows, last, .. }: &Output| {
            let mut column = rows.apply(&scaled);
            if let Some(last) = last {
                column.truncate(times.len() - 1);
                column.extend(last.apply(&scaled));
            }
            column
        };
        Series { columns: self.outputs.iter().map(column).collect(), times }
    }

    /// What the validation gives reason to doubt in every prediction.
    pub fn doubts(&self) -> Vec<Diagnostic> {
        let outputs = self.outputs.iter().map(|one| (format!("`{}`", one.name), one.validation));
        let end = self.end_validation.map(|accuracy| ("the end time".to_owned(), accuracy));
        let mut doubts = Vec::new();
        for (name, Accuracy { r2, worst, compared, unmatched, .. }) in outputs.chain(end) {
            if let Some((r2, worst)) = r2.filter(|&r2| r2 < GOOD_R2).zip(worst) {
                let [r2, worst] = [r2, worst].map(|figure| rounded(figure, 3));
                doubts.push(format!(
                    "{name} is predicted poorly: on held-out runs R² is {r2}, and the worst error is {worst}"
                ));
            }
            let all = compared + unmatched;
            if unmatched as f64 > FEW_UNMATCHED * all as f64 {
                doubts.push(format!(
                    "it is uncertain when {name} has a value: in {unmatched} of {all} held-out rows, \
                     only the run or only its prediction has one"
                ));
            }
        }
        if self.held_out < FEW_HELD_OUT {
            let runs = self.held_out;
            doubts.push(format!(
                "the errors were measured on only {runs} runs, and may be far larger"
            ));
        }
        doubts.into_iter().map(|doubt| Diagnostic::warning(doubt).with_help(MORE_SAMPLES)).collect()
    }
}
