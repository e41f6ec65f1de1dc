//! Checks that a run can start, and sets up its first state.

use super::assignments::Assigner;
use super::events::Events;
use super::prepared::Prepared;
use super::settings::{Resolved, Settings};
use super::support::{Support, classify};
use crate::diagnostic::Result;
use crate::model::Model;
use crate::solve::array::Array;
use crate::solve::linear::layout::Layout;
use crate::solve::space::line::grading::graded_nodes;
use crate::solve::space::mesh::Mesh;
use crate::solve::space::plane::boundary::check_boundary;
use crate::solve::space::plane::grid::Grid;
use crate::solve::system::probe::{Moment, Probe};
use crate::stability::find_equilibrium;
use crate::symbolic::ExprMap;
use std::sync::Arc;

/// A run that has been checked and is ready to take its first step.
pub(crate) struct Start<'a> {
    pub settings: Resolved,

    /// The parameters, by their symbols in the model as written.
    pub bound: ExprMap<f64>,
    pub probe: Probe<'a>,
    pub state: Array,
    pub assigner: Assigner,
    pub events: Events,
    pub support: Support,
}

pub(crate) fn mesh_of(
    prepared: &Prepared,
    settings: &Resolved,
    parameters: &[f64],
) -> Result<Mesh> {
    let (model, domain, elements) = (&prepared.model, settings.domain, settings.elements);
    let width = prepared.equations().unknowns.len();
    if model.plane.is_some() {
        let grid = Grid::new(model.triangulate(parameters, elements)?, settings.jobs);
        check_boundary(&grid, prepared.equations())?;
        let layout = Layout { elements: grid.sites.len() - 1, width };
        return Ok(Mesh { layout, domain, graded: None, faces: None, grid: Some(Arc::new(grid)) });
    }
    let grade = |density| {
        graded_nodes(
            &model.graph,
            [density, model.x],
            &model.bind_parameters(parameters),
            domain,
            elements,
        )
    };
    let graded = model.density.map(grade).transpose()?.map(Arc::from);
    let mesh = Mesh { layout: Layout { elements, width }, domain, graded, faces: None, grid: None };
    prepared.formulation.with_faces(mesh, parameters)
}

impl<'a> Start<'a> {
    pub fn new(
        prepared: &'a Prepared,
        parameters: &'a [f64],
        settings: &Settings,
    ) -> Result<Start<'a>> {
        let (mut settings, bound) = (
            settings.resolve(&prepared.model, parameters)?,
            prepared.formulation.model.bind_parameters(parameters),
        );
        let (events, mesh) = (
            Events::new(prepared, &bound, settings.until)?,
            mesh_of(prepared, &settings, parameters)?,
        );
        let support = classify(prepared, &bound, &mesh)?;
        if let Some(grid) = &mesh.grid {
            (settings.elements, settings.area) = (grid.triangles.len(), Some(grid.first.area()));
        }
        let mut probe = prepared.formulation.probe(mesh, parameters);
        if !prepared.model.found_values.is_empty() {
            probe.found = find_equilibrium(&prepared.model, 0, parameters)?;
        }
        let mut assigner = Assigner::default();
        let state = assigner.initial_state(prepared, &mut probe)?;
        Ok(Start { settings, bound, probe, state, assigner, events, support })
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
    let allowances = vec![0.0; probe.layout.width];
    let moment = Moment::new(0.0, &state, &allowances);
    prepared.outputs.iter().try_for_each(|output| probe.at_node(output, moment, 0).map(drop))
}
