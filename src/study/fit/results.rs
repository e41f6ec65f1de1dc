//! What a fit found.

use std::sync::Arc;

use super::checks::Bias;
use super::combinations::Combination;
use super::curves::Panel;
use super::data::Data;
use super::options::Noise;
use super::problem::Method;
use super::profile::End;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::solve::Settings;

pub(crate) struct Fit {
    pub model: Arc<Model>,
    pub data: Data,
    pub noise: Noise,
    pub parameters: Vec<Fitted>,
    /// NaN for a parameter that is undetermined.
    pub correlations: Vec<Vec<f64>>,
    pub combinations: Vec<Combination>,
    /// By measurement: the model's value, and measured less fitted in standard deviations.
    pub fitted: Vec<f64>,
    pub standardized: Vec<f64>,
    /// By quantity.
    pub scatters: Vec<Scatter>,
    pub aic: f64,
    pub converged: bool,
    pub is_interrupted: bool,
    /// The best first.
    pub optima: Vec<Optimum>,
    /// How many starts were asked for, the present values included, and how many led to no optimum.
    pub starts: [usize; 2],
    pub method: Method,
    /// As the runs had them, with the tolerance that proved necessary.
    pub settings: Settings,
    /// The user's or the model's end time, or else the last measurement's.
    pub until: f64,
    pub elements: usize,
    pub mesh_error: Option<Bias>,
    /// All the runs, and those that failed.
    pub runs: [u64; 2],
    /// The first panels, if curves were asked for, and how many there are.
    pub panels: (Vec<Panel>, usize),
    pub warnings: Vec<Diagnostic>,
    /// Doubts about the statistics, as sentences.
    pub notes: Vec<String>,
}

pub(crate) struct Fitted {
    /// Its index in the model.
    pub parameter: usize,
    pub start: f64,
    pub bounds: Option<[f64; 2]>,
    pub value: f64,
    /// NaN if it is undetermined.
    pub error: f64,
    pub ends: [End; 2],
    /// The bound that the value is on, which is 0 for a positive one that has vanished.
    pub on_bound: Option<f64>,
    /// Values, rising, each with how much worse the best fit is there.
    pub profile: Vec<[f64; 2]>,
}

/// The residuals of one quantity.
pub(crate) struct Scatter {
    pub points: usize,
    pub rss: f64,
    /// Their estimated standard deviation, unless the data give their own.
    pub sd: Option<f64>,
}

pub(crate) struct Optimum {
    pub values: Vec<f64>,
    pub rss: f64,
    /// How far its −2 ln L is above the best.
    pub excess: f64,
    pub starts: usize,
}

impl Fit {
    pub fn name(&self, fitted: usize) -> &str {
        &self.model.parameters[self.parameters[fitted].parameter].name
    }

    pub fn rss(&self) -> f64 {
        self.scatters.iter().map(|scatter| scatter.rss).sum()
    }

    /// Whether each experiment has a model of its own.
    pub fn has_own_starts(&self) -> bool {
        self.data.experiments[0].model.is_some()
    }

    /// The model with the fitted values. It has an experiment's conditions if it has its initial values,
    /// and otherwise only those that all experiments share.
    pub fn fitted_model(&self, experiment: usize) -> Result<Model> {
        let (all, own) = (&self.data.experiments, &self.data.experiments[experiment]);
        let is_kept = |condition: &(usize, f64)| {
            own.model.is_some() || all.iter().all(|other| other.conditions.contains(condition))
        };
        let fitted = self.parameters.iter().map(|one| (one.parameter, one.value));
        let values: Vec<_> = fitted.chain(own.conditions.iter().copied().filter(is_kept)).collect();
        own.model.as_ref().unwrap_or(&self.model).with_values(&values)
    }
}
