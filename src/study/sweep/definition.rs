//! What a sweep is: one model, a design and the solver's settings, and the columns that they give.

use std::collections::HashSet;
use std::sync::Arc;

use super::design::Design;
use super::journal::Row;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Model, Output};
use crate::solve::Settings;
use crate::stability::Selection;

pub(crate) struct Sweep {
    pub model: Arc<Model>,
    pub design: Design,
    /// `None` for stability verdicts alone.
    pub settings: Option<Settings>,
    /// The equilibrium that is judged, if it is not the file's first: a model and its index there.
    pub judged: Option<(Model, usize)>,
}

impl Sweep {
    /// Refuses what would fail in every run, or give two columns one name.
    pub fn new(model: Arc<Model>, design: Design, settings: Option<Settings>) -> Result<Sweep> {
        let sweep = Sweep { model, design, settings, judged: None };
        sweep.check_columns()?;
        let model = &sweep.model;
        match &sweep.settings {
            Some(settings) => {
                let resolve =
                    |pinned: &[_]| settings.resolve(model, &model.parameter_values(pinned)?);
                resolve(&sweep.pinned(0)).or_else(|_| resolve(&[]))?;
            }
            None if model.equilibria.is_empty() => return sweep.judging(None),
            None => {}
        }
        Ok(sweep)
    }

    fn judging(mut self, at: Option<&str>) -> Result<Sweep> {
        let Selection { model, index, .. } = Selection::of(&self.model, at)?;
        self.judged =
            (index > 0 || self.model.equilibria.is_empty()).then(|| (model.into_owned(), index));
        Ok(self)
    }

    /// The same sweep, with verdicts on the equilibrium of this name or number.
    pub fn at(self, equilibrium: Option<&str>) -> Result<Sweep> {
        if equilibrium.is_some() { self.judging(equilibrium) } else { Ok(self) }
    }

    /// A model that declares the equilibrium that is judged, and its index there.
    pub fn equilibrium(&self) -> (&Model, usize) {
        self.judged.as_ref().map_or((&self.model, 0), |(model, index)| (model, *index))
    }

    pub fn varied_names(&self) -> Vec<&str> {
        self.design.varied.iter().map(|&index| &*self.model.parameters[index].name).collect()
    }

    /// The outputs that a row summarises.
    pub fn outputs(&self) -> impl Iterator<Item = &Output> {
        self.model.outputs.iter().filter(|output| !output.is_profile && self.settings.is_some())
    }

    /// The names of [`Row::results`].
    pub fn result_columns(&self) -> Vec<String> {
        let columns = |output: &Output| Row::SUFFIXES.map(|end| format!("{}_{end}", output.name));
        self.outputs().flat_map(columns).collect()
    }

    /// The header of `sweep.csv`.
    pub fn columns(&self) -> Vec<String> {
        let inputs = ["run"].into_iter().chain(self.varied_names()).map(String::from);
        (inputs.chain(self.design.label_headers().iter().cloned()))
            .chain(["status", "verdict"].map(String::from))
            .chain(self.result_columns())
            .chain(["reason".to_owned()])
            .collect()
    }

    /// The header of `series.csv`.
    pub fn series_columns(&self) -> Vec<String> {
        let outputs = self.outputs().map(|output| &*output.name);
        ["run", "t"].into_iter().chain(outputs).map(String::from).collect()
    }

    fn check_columns(&self) -> Result<()> {
        let files = [("sweep.csv", self.columns()), ("series.csv", self.series_columns())];
        for (file, columns) in files {
            let mut seen = HashSet::new();
            if let Some(name) = columns.iter().find(|name| !seen.insert(*name)) {
                let error = Diagnostic::error(format!("{file} would have two columns `{name}`"));
                let help = "rename the parameter, output or table column that the name comes from";
                return Err(error.with_help(help).into());
            }
        }
        Ok(())
    }

    pub fn pinned(&self, run: usize) -> Vec<(usize, f64)> {
        let given = self.design.varied.iter().copied().zip(self.design.point(run));
        given.filter(|(_, value)| !value.is_nan()).collect()
    }

    /// The value of each varied parameter in a run, whether the design or the model gives it.
    pub fn varied_values(&self, run: usize) -> Vec<f64> {
        let point = self.design.point(run);
        if point.iter().any(|value| value.is_nan())
            && let Ok(values) = self.model.parameter_values(&self.pinned(run))
        {
            return self.design.varied.iter().map(|&index| values[index]).collect();
        }
        point
    }
}
