//! A compiled model, and the choices for a run of it.

use std::sync::Arc;

use super::lookup::find;
use super::{Model, Run};
use crate::diagnostic::Error;
use crate::solve::{self, Solver};
use crate::study::second_mesh::checked_run;

/// A model compiled to machine code, from [`Model::compile`].
///
/// Parameters are inputs of that code, so one compilation serves any number of runs. A clone is
/// cheap, shares the code, and has parameters of its own: give one to each thread.
///
/// ```
/// # fn main() -> Result<(), morph::Error> {
/// let mut simulator = morph::Model::load("burn")?.compile()?;
/// let settings = morph::Settings::new().elements(50).until(20.0);
/// let soft = simulator.run(&settings)?;
/// let stiff = simulator.set("E", 400.0)?.run(&settings)?;
/// assert!(stiff.output("rsaw")?[20] > soft.output("rsaw")?[20]);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Simulator {
    pub(super) model: Model,
    pub(super) solver: Arc<Solver>,
}

impl Model {
    /// Compiles the equations and their Jacobian to machine code.
    ///
    /// # Errors
    /// If the solver cannot take these equations, or this processor is not supported.
    pub fn compile(&self) -> Result<Simulator, Error> {
        Ok(Simulator { model: self.clone(), solver: Arc::new(Solver::compile(&self.definition)?) })
    }
}

impl Simulator {
    /// The model, with the parameter values that the next run will have.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Sets a parameter for later runs, as [`Model::set`] does.
    ///
    /// # Errors
    /// If the model has no such parameter, or the value is not finite.
    pub fn set(&mut self, name: &str, value: f64) -> Result<&mut Simulator, Error> {
        self.model.set(name, value)?;
        Ok(self)
    }

    /// Simulates the model from its initial state.
    ///
    /// A run that cannot go on, as when a field blows up, is not an error. It keeps what it
    /// computed, and [`Run::stopped`] says why.
    ///
    /// # Errors
    /// If the settings or the parameter values allow no start.
    pub fn run(&self, settings: &Settings) -> Result<Run, Error> {
        let definition = &self.model.definition;
        let mut chosen = settings.chosen.clone();
        for (field, tolerance) in &settings.atol {
            let names = definition.fields.iter().map(|field| field.name.as_str());
            let one = || find("field", field, names).map(|index| index..index + 1);
            let parts = definition.components_of(field).map_or_else(one, Ok)?;
            chosen.atol.extend(parts.map(|part| (part, *tolerance)));
        }
        let values = self.model.values()?;
        let result =
            checked_run(&self.solver, &values, &chosen, (&mut |_| true, &|| true), &mut |kept| {
                kept
            })?;
        Ok(Run::new(definition, result))
    }
}

impl std::fmt::Debug for Simulator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Simulator").field("model", &self.model).finish_non_exhaustive()
    }
}

/// The choices for a run, named as the flags of `morph run` are, and in the model's base units.
///
/// What is not chosen comes from the model, or has the command's default.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Settings {
    chosen: solve::Settings,
    atol: Vec<(String, f64)>,
}

impl Settings {
    /// The model's own mesh and times, with adaptive steps and no snapshots.
    pub fn new() -> Settings {
        Settings::default()
    }

    /// The number of elements, in place of the model's `mesh`.
    pub fn elements(mut self, count: usize) -> Settings {
        self.chosen.elements = Some(count);
        self
    }

    /// The end time.
    pub fn until(mut self, time: f64) -> Settings {
        self.chosen.until = Some(time);
        self
    }

    /// The spacing of [`Run::times`].
    pub fn every(mut self, interval: f64) -> Settings {
        self.chosen.every = Some(interval);
        self
    }

    /// The relative tolerance of adaptive stepping.
    pub fn rtol(mut self, tolerance: f64) -> Settings {
        self.chosen.rtol = Some(tolerance);
        self
    }

    /// A field's absolute tolerance, which otherwise follows from its own scale.
    pub fn atol(mut self, field: &str, tolerance: f64) -> Settings {
        self.atol.retain(|earlier| earlier.0 != field);
        self.atol.push((field.to_owned(), tolerance));
        self
    }

    /// The longest adaptive step.
    pub fn max_step(mut self, step: f64) -> Settings {
        self.chosen.max_step = Some(step);
        self
    }

    /// Takes fixed steps of backward Euler instead of adaptive ones.
    pub fn step(mut self, step: f64) -> Settings {
        self.chosen.step = Some(step);
        self
    }

    /// Keeps this many [`Run::snapshots`], evenly spread with the first and last time included.
    /// One alone is the last.
    pub fn snapshots(mut self, count: usize) -> Settings {
        self.chosen.snapshots = count;
        self
    }
}
