//! What a user may choose for a run, and the values that those choices come to.

use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Model, Motion};
use crate::solve::time::script::Script;
use crate::solve::time::tolerance::DEFAULT_RTOL;
use crate::symbolic::Expr;
use std::sync::Arc;

/// Below the first, rounding errors exceed the tolerance; above the second, nothing is resolved.
const RTOL_RANGE: [f64; 2] = [1e-14, 0.1];
const DEFAULT_ROWS: f64 = 100.0;
const MAX_ELEMENTS: f64 = 1e6;
const MAX_ROWS: f64 = 2e6;
const MAX_STEPS: f64 = 1e8;
/// The numbers in the series, or in all the snapshots: 800 MB.
const MAX_KEPT_NUMBERS: f64 = 1e8;

/// The choices for a run. What is `None` comes from the model, or has a default.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Settings {
    pub elements: Option<usize>,
    pub until: Option<f64>,
    pub every: Option<f64>,
    pub rtol: Option<f64>,
    /// Absolute tolerances, by index of field.
    pub atol: Vec<(usize, f64)>,
    pub max_step: Option<f64>,
    /// The step of backward Euler, in place of adaptive stepping.
    pub step: Option<f64>,
    /// How many profiles to keep, evenly spread with the first and last included. 1 keeps the last.
    pub snapshots: usize,
    /// The threads that a run in the plane may use, with 0 for one. They change no number.
    pub jobs: usize,
    pub schedule: Option<Schedule>,
}

/// For a run that is compared with measurements: rising times, in place of `every` and `snapshots`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Schedule {
    pub rows: Arc<[f64]>,
    pub snapshots: Arc<[f64]>,
    pub script: Script,
}

/// The settings of a run with the model's own and the defaults filled in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Resolved {
    pub domain: [f64; 2],
    /// In the plane, once the mesh has been made: its area. `elements` is then its true count.
    pub area: Option<f64>,
    pub elements: usize,
    pub until: f64,
    pub every: f64,
    pub rtol: f64,
    pub atol: Vec<(usize, f64)>,
    pub max_step: Option<f64>,
    pub step: Option<f64>,
    pub snapshots: usize,
    pub jobs: usize,
    pub schedule: Option<Schedule>,
}

fn refuse<T>(message: String, help: &str) -> Result<T> {
    Err(Diagnostic::error(message).with_help(help).into())
}

fn positive(what: &str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Diagnostic::error(format!("{what} must be a positive number, but is {value}")).into())
}

fn at_most(what: &str, count: f64, limit: f64, help: &str) -> Result<()> {
    if count <= limit {
        return Ok(());
    }
    let count = if count < 1e15 { format!("{count:.0}") } else { format!("{count:.1e}") };
    refuse(format!("this run would have {count} {what}, and the limit is {limit}"), help)
}

impl Settings {
    /// Fills in the model's own settings and the defaults, and checks every value.
    pub fn resolve(&self, model: &Model, parameters: &[f64]) -> Result<Resolved> {
        let bound = model.bind_parameters(parameters);
        let value = |expr: Expr| model.graph.evaluate(expr, &bound);
        let domain = model.domain.map(value);
        if model.plane.is_none() && !(domain[0] < domain[1] && (domain[1] - domain[0]).is_finite())
        {
            let message = format!("the domain {} .. {} has no length", domain[0], domain[1]);
            return refuse(message, "write `domain A .. B` with A less than B");
        }
        let elements = self.elements.map_or_else(|| value(model.mesh), |count| count as f64);
        let is_whole = (elements - elements.round()).abs() <= 1e-9 * elements;
        if !is_whole || elements.round() < 2.0 {
            let message =
                format!("a mesh needs a whole number of elements, at least 2, not {elements}");
            return refuse(message, "change `mesh` or --elements");
        }
        let Some(until) = self.until.or(model.until.map(value)) else {
            let message = format!("model `{}` does not say how long to run", model.name);
            return refuse(message, "add a line such as `time 100`, or give --until");
        };
        let until = positive("the end time", until)?;
        let every = self.every.or(model.every.map(value)).unwrap_or(until / DEFAULT_ROWS);
        let rtol = self.rtol.unwrap_or(DEFAULT_RTOL);
        if !(RTOL_RANGE[0]..=RTOL_RANGE[1]).contains(&rtol) {
            let [low, high] = RTOL_RANGE;
            let message = format!("--rtol must be from {low:e} to {high}, but is {rtol:e}");
            return refuse(message, &format!("the default is {DEFAULT_RTOL:e}"));
        }
        for &(field, atol) in &self.atol {
            positive(&format!("--atol of `{}`", model.fields[field].name), atol)?;
        }
        if let Motion::Balance { field, inertia } = model.motion
            && !(0.0..f64::INFINITY).contains(&value(inertia))
        {
            let error = Diagnostic::error("inertia must be zero or positive");
            return Err(error
                .at(&model.fields[field].span, format!("this is {}", value(inertia)))
                .into());
        }
        let resolved = Resolved {
            domain,
            area: None,
            elements: elements.round() as usize,
            until,
            every: positive("the time between rows", every)?,
            rtol,
            atol: self.atol.clone(),
            max_step: self.max_step.map(|step| positive("--max-step", step)).transpose()?,
            step: self.step.map(|step| positive("--step", step)).transpose()?,
            snapshots: self.snapshots,
            jobs: self.jobs.max(1),
            schedule: self.schedule.clone(),
        };
        at_most("elements", elements.round(), MAX_ELEMENTS, "lower `mesh` or --elements")?;
        resolved.check_size(model)?;
        Ok(resolved)
    }
}

impl Resolved {
    /// The mean size of an element at the start. In the plane, the side of a square of two triangles.
    pub fn element_size(&self) -> f64 {
        let count = self.elements as f64;
        self.area
            .map_or((self.domain[1] - self.domain[0]) / count, |area| (2.0 * area / count).sqrt())
    }

    fn check_size(&self, model: &Model) -> Result<()> {
        let profiles = model.outputs.iter().filter(|output| output.is_profile).count();
        let rows = (self.until / self.every).ceil();
        let fewer_rows = "space the rows more widely, with `every` or --every";
        at_most("output rows", rows, MAX_ROWS, fewer_rows)?;
        let cells = rows * (model.outputs.len() - profiles) as f64;
        at_most("numbers in its series", cells, MAX_KEPT_NUMBERS, fewer_rows)?;
        let columns = (1 + model.fields.len() + profiles) as f64;
        let cells =
            self.snapshots as f64 * (self.elements / model.geometry.axes() + 1) as f64 * columns;
        at_most("snapshots", self.snapshots as f64, MAX_ROWS, "lower --snapshots")?;
        at_most("numbers in its snapshots", cells, MAX_KEPT_NUMBERS, "lower --snapshots")?;
        for step in [self.step, self.max_step].into_iter().flatten() {
            at_most("steps", self.until / step, MAX_STEPS, "raise --step or --max-step")?;
        }
        Ok(())
    }
}
