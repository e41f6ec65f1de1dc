//! What a user may choose for a run, and the values that those choices come to.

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
}

/// The settings of a run with the model's own and the defaults filled in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Resolved {
    pub domain: [f64; 2],
    pub elements: usize,
    pub until: f64,
    pub every: f64,
    pub rtol: f64,
    pub atol: Vec<(usize, f64)>,
    pub max_step: Option<f64>,
    pub step: Option<f64>,
    pub snapshots: usize,
}
