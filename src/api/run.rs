//! What a run computed, by name.

use std::sync::Arc;

use super::lookup::find;
use crate::diagnostic::Error;
use crate::report::columns::{Column, profile_columns, series_columns};
use crate::report::diagnostics::one_line;
use crate::{model, solve};

/// The result of [`Simulator::run`](super::Simulator::run), in the model's base units.
#[derive(Clone, Debug)]
pub struct Run {
    times: Vec<f64>,
    names: Arc<[String]>,
    series: Vec<Vec<f64>>,
    snapshots: Vec<Snapshot>,
    stopped: Option<String>,
    warnings: Vec<String>,
    events: Vec<(String, f64)>,
}

impl Run {
    pub(super) fn new(model: &model::Model, run: solve::Run) -> Run {
        let names = |columns: Vec<Column>| -> Arc<[String]> {
            columns.iter().map(|column| column.name.to_owned()).collect()
        };
        let profiles = names(profile_columns(model));
        let snapshot = |values| Snapshot { names: Arc::clone(&profiles), values };
        Run {
            times: run.times,
            names: names(series_columns(model)),
            series: run.series,
            snapshots: run.snapshots.into_iter().map(snapshot).collect(),
            stopped: run.stopped.as_ref().map(one_line),
            warnings: run.warnings.iter().map(one_line).collect(),
            events: run
                .firings
                .iter()
                .map(|&(event, t)| (model.events[event].name.clone(), t))
                .collect(),
        }
    }

    /// Why the run could not go on, or `None` if it reached its end time or a `stop`.
    pub fn stopped(&self) -> Option<&str> {
        self.stopped.as_deref()
    }

    /// What the solver noticed on the way, such as a species below zero or a coarse mesh.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// The name and time of each firing of an event with a `when`, in order.
    ///
    /// ```
    /// # fn main() -> Result<(), morph::Error> {
    /// let text = "state z mixed   rate r: z @ 2   time 9   event full when z > 3: stop";
    /// let run = morph::Model::from_text("tank", text)?.compile()?.run(&morph::Settings::new())?;
    /// let (name, time) = run.events().next().unwrap();
    /// assert!(name == "full" && (time - 1.5).abs() < 1e-6);
    /// # Ok(()) }
    /// ```
    pub fn events(&self) -> impl Iterator<Item = (&str, f64)> {
        self.events.iter().map(|(name, time)| (name.as_str(), *time))
    }

    /// The times of the outputs. The last is the time that the run reached.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The names that [`Run::output`] takes.
    pub fn output_names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// A one-number output at each of [`Run::times`]. It is NaN where it has no value, as a
    /// `crossing` that is not there.
    ///
    /// # Errors
    /// If the model has no one-number output of this name.
    pub fn output(&self, name: &str) -> Result<&[f64], Error> {
        Ok(&self.series[find("one-number output", name, self.output_names())?])
    }

    /// The profiles that [`Settings::snapshots`](super::Settings::snapshots) asked for.
    pub fn snapshots(&self) -> &[Snapshot] {
        &self.snapshots
    }
}

/// The fields at one time, with a value for each node: on a line, from left to right.
///
/// ```
/// # fn main() -> Result<(), morph::Error> {
/// let text = "species n   domain 0 .. 2   mesh 4   time 1   initial n = 3*x";
/// let simulator = morph::Model::from_text("ramp", text)?.compile()?;
/// let run = simulator.run(&morph::Settings::new().snapshots(2))?;
/// let last = &run.snapshots()[1];
/// assert_eq!(last.time(), 1.0);
/// assert_eq!(last.positions(), [0.0, 0.5, 1.0, 1.5, 2.0]);
/// assert_eq!(last.profile("n")?, [0.0, 1.5, 3.0, 4.5, 6.0]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Snapshot {
    names: Arc<[String]>,
    values: solve::Snapshot,
}

impl Snapshot {
    /// When it was taken.
    pub fn time(&self) -> f64 {
        self.values.t
    }

    /// Where the nodes are at that time: their x.
    pub fn positions(&self) -> &[f64] {
        &self.values.x
    }

    /// The y of each node in the plane. In any other geometry it is empty.
    pub fn y_positions(&self) -> &[f64] {
        self.values.sheet.as_ref().map_or(&[], |sheet| &sheet.y)
    }

    /// The three nodes of each triangle in the plane, counter-clockwise. In any other geometry it is
    /// empty. It may differ between snapshots, since the mesh is mended as the tissue moves.
    pub fn triangles(&self) -> &[[u32; 3]] {
        self.values.sheet.as_ref().map_or(&[], |sheet| &sheet.triangles)
    }

    /// The names that [`Snapshot::profile`] takes.
    pub fn profile_names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// A field, or an output that is a profile, at each of [`Snapshot::positions`].
    ///
    /// # Errors
    /// If the model has no field or profile output of this name.
    pub fn profile(&self, name: &str) -> Result<&[f64], Error> {
        Ok(&self.values.columns[find("field or profile output", name, self.profile_names())?])
    }
}
