//! Puts questions to a surrogate in its model's terms, and refuses those that it cannot answer.

use std::path::Path;
use std::sync::Arc;

use super::inputs::{Input, is_same, scaled};
use super::record::Series;
use super::trained::Surrogate;
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::model::{self, Model};
use crate::numbers::brief;
use crate::solve::Settings;
use crate::stability::Verdicts;
use crate::study::sweep::{Design, Row, Share, Store, Sweep};
use crate::syntax::in_words;

const SOURCE_NAME: &str = "model.morph";

pub(crate) struct Prediction {
    /// The value of each of the model's parameters.
    pub parameters: Vec<f64>,
    pub series: Series,
    /// What is doubtful at these values.
    pub warnings: Vec<Diagnostic>,
}

pub(crate) struct Forecaster<'a> {
    surrogate: &'a Surrogate,
    /// The model with the values that are asked about, and as it was trained.
    pub model: Arc<Model>,
    trained: Model,
    /// The parameter that each input is.
    parameters: Vec<usize>,
}

impl<'a> Forecaster<'a> {
    /// Each of `sets` is `NAME=VALUE`.
    pub fn new(surrogate: &'a Surrogate, sets: &[String]) -> Result<Self> {
        let load = |sets| model::load_text_with(SOURCE_NAME, &surrogate.source, sets);
        let (trained, model) = (load(&[])?, Arc::new(load(sets)?));
        let parameters = surrogate.inputs.iter().map(|input| trained.find_parameter(&input.name));
        Ok(Forecaster { surrogate, model, parameters: parameters.collect::<Result<_>>()?, trained })
    }

    /// Those in `pinned` take the value given, and the other parameters have the model's.
    pub fn predict(&self, pinned: &[(usize, f64)]) -> Result<Prediction> {
        let parameters = self.model.parameter_values(pinned)?;
        let values: Vec<f64> = self.parameters.iter().map(|&at| parameters[at]).collect();
        let inputs = || self.surrogate.inputs.iter().zip(values.iter().copied());
        let outside: Vec<_> =
            inputs().filter_map(|(input, value)| out_of_range(input, value)).collect();
        if !outside.is_empty() {
            return Err(Error { diagnostics: outside });
        }
        self.check_others(&parameters)?;
        let mut warnings = Vec::new();
        if self.surrogate.hazards.are_near(&scaled(&self.surrogate.inputs, &values)) {
            let warning = Diagnostic::warning(
                "runs near these values stopped, so the model may have no solution here",
            );
            warnings.push(warning.with_help("check this prediction with `morph run`"));
        }
        for (input, _) in inputs().filter(|(input, value)| input.is_between_levels(*value)) {
            let levels: Vec<String> = input.levels.iter().copied().map(brief).collect();
            warnings.push(Diagnostic::warning(format!(
                "`{}` was run only at {}, so the error between those is unknown",
                input.name,
                levels.join(", ")
            )));
        }
        Ok(Prediction { parameters, series: self.surrogate.series(&values), warnings })
    }

    /// A parameter that is no input must be what it would have been in a run with these inputs.
    fn check_others(&self, asked: &[f64]) -> Result<()> {
        let inputs: Vec<_> = self.parameters.iter().map(|&at| (at, asked[at])).collect();
        let trained = self.trained.parameter_values(&inputs)?;
        let mut order = self.model.parameter_order.iter();
        let Some(&at) = order.find(|&&at| !is_same(asked[at], trained[at])) else { return Ok(()) };
        let error = Diagnostic::error(format!(
            "`{}` was not varied in training, so it must be {}, not {}",
            self.model.parameters[at].name, trained[at], asked[at]
        ));
        let names = in_words(self.surrogate.inputs.iter().map(|input| &*input.name), "and");
        Err(error.with_help(format!("this surrogate takes {names}")).into())
    }

    /// The sweep of this design, with a store in `folder` whose runs are predictions. Verdicts need
    /// no run, so they are exact.
    pub fn sweep(&self, design: Design, folder: &Path) -> Result<(Sweep, Store)> {
        // Nothing is run, so any valid times will do.
        let settings = Settings { until: Some(1.0), every: Some(1.0), ..Settings::default() };
        let sweep = Sweep::new(Arc::clone(&self.model), design, Some(settings))?;
        let sweep = sweep.at(self.surrogate.at.as_deref())?;
        let (declaring, equilibrium) = sweep.equilibrium();
        let verdicts = Verdicts::new(declaring, equilibrium, &sweep.design.varied);
        let row = |run: usize| {
            let Prediction { parameters, series, warnings } =
                self.predict(&sweep.pinned(run)).map_err(|error| in_case(error, run))?;
            let warning = warnings.into_iter().map(|one| one.message).reduce(|a, b| a + "\n" + &b);
            let mut row = Row { run, verdict: verdicts.at(&parameters), warning, ..Row::default() };
            (0..series.columns.len()).for_each(|column| row.add_output(series.summary(column)));
            Ok((row, series.to_rows()))
        };
        let mut store = Store::open(folder, &sweep, Share::ALL)?;
        store.add((0..sweep.design.runs()).map(row))?;
        Ok((sweep, store))
    }
}

fn out_of_range(input: &Input, value: f64) -> Option<Diagnostic> {
    (!input.holds(value)).then_some(())?;
    let Input { name, low, high, usual, .. } = input;
    // Rounded, a value just outside could look like the end itself.
    let is_close = [low, high].into_iter().any(|&end| brief(end) == brief(value));
    let write = |number: f64| if is_close { format!("{number:?}") } else { brief(number) };
    let unit = input.unit.iter().filter(|unit| *unit != "1").map(|unit| format!(" [{unit}]"));
    let error = Diagnostic::error(format!(
        "`{name}` = {} is outside the trained range, {} to {}{}",
        write(value),
        write(*low),
        write(*high),
        unit.collect::<String>()
    ));
    Some(error.with_help(match value == *usual {
        true => format!(
            "that is the model's own value: give another, as in `--set {name}={}`",
            write(*low)
        ),
        false => {
            "a network cannot be trusted there: use `morph run`, or train on a wider range".into()
        }
    }))
}

fn in_case(mut error: Error, run: usize) -> Error {
    for diagnostic in &mut error.diagnostics {
        diagnostic.message = format!("in row {} of the table, {}", run + 1, diagnostic.message);
    }
    error
}
