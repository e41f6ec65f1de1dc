//! What can be found wrong with a model that loads, short of running it.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result, Severity};
use crate::model::Model;
use crate::solve::{Settings, check_start};
use crate::stability::find_equilibrium;

/// Sets up the first state, and warns of each equilibrium that `morph stability` would refuse.
pub(crate) fn examine(model: &Arc<Model>) -> Vec<Diagnostic> {
    try_start(model).unwrap_or_else(|error| error.diagnostics)
}

fn try_start(model: &Arc<Model>) -> Result<Vec<Diagnostic>> {
    let values = model.parameter_values(&[])?;
    // A model may leave its end time to `--until`.
    let until = model.until.is_none().then_some(1.0);
    check_start(model, &values, &Settings { until, ..Settings::default() })?;
    // A run only takes an equilibrium's values, so a false one is no error.
    let refusals =
        (0..model.equilibria.len()).filter_map(|at| find_equilibrium(model, at, &values).err());
    let as_warning = |refusal| Diagnostic { severity: Severity::Warning, ..refusal };
    Ok(refusals.flat_map(|error| error.diagnostics).map(as_warning).collect())
}
