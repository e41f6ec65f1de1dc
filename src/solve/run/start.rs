//! Checks that a run can start, and sets up its first state.

use super::assignments::{Events, initial_state};
use super::consistent_start::{Support, classify};
use super::prepared::Prepared;
use super::sampling::{Moment, Probe};
use super::settings::{Resolved, Settings};
use crate::diagnostic::Result;
use crate::model::Model;
use crate::solve::array::Array;
use crate::solve::linear::layout::Layout;
use crate::solve::space::line::mesh::Mesh;
use crate::stability::find_equilibrium;
use crate::symbolic::ExprMap;
use std::sync::Arc;

/// A run that has been checked and is ready to take its first step.
pub(crate) struct Start<'a> {
    pub settings: Resolved,
    pub parameters: &'a [f64],
    pub bound: ExprMap<f64>,
    pub probe: Probe<'a>,
    pub state: Array,
    pub events: Events,
    pub support: Support,
}

pub(crate) fn mesh_of(prepared: &Prepared, settings: &Resolved) -> Mesh {
    let layout = Layout { elements: settings.elements, width: prepared.equations.unknowns.len() };
    Mesh { layout, domain: settings.domain }
}

impl<'a> Start<'a> {
    pub fn new(
        prepared: &'a Prepared,
        parameters: &'a [f64],
        settings: &Settings,
    ) -> Result<Start<'a>> {
        let (settings, bound) = (
            settings.resolve(&prepared.model, parameters)?,
            prepared.model.bind_parameters(parameters),
        );
        let (events, support) =
            (Events::new(prepared, &bound, settings.until)?, classify(prepared, &bound)?);
        let mut probe = Probe::new(
            &prepared.model,
            &prepared.equations,
            &prepared.measures,
            mesh_of(prepared, &settings),
            parameters,
        );
        if !prepared.model.found_values.is_empty() {
            probe.found = find_equilibrium(&prepared.model, 0, parameters)?;
        }
        let state = initial_state(prepared, &mut probe)?;
        Ok(Start { settings, parameters, bound, probe, state, events, support })
    }
}

/// Finds what would keep a run from starting, without compiling anything.
pub(crate) fn check_start(
    model: &Arc<Model>,
    parameters: &[f64],
    settings: &Settings,
) -> Result<()> {
    let prepared = Prepared::new(model)?;
    let Start { mut probe, state, .. } = Start::new(&prepared, parameters, settings)?;
    let moment = Moment { t: 0.0, state: &state, allowances: &vec![0.0; probe.layout.width] };
    prepared.outputs.iter().try_for_each(|output| probe.at_node(output, moment, 0).map(drop))
}
