//! A compiled model, and what can be asked of it.

use super::prepared::Prepared;
use super::results::{Run, Snapshot};
use super::settings::Settings;
use super::simulation::simulate;
use super::start::{Start, mesh_of};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::solve::failure::Failure;
use crate::solve::system::discrete::Discrete;
use crate::solve::time::system::System;
use std::sync::Arc;

/// Parameters are inputs of the code, so one solver serves any number of runs, on any threads.
pub(crate) struct Solver {
    pub(crate) prepared: Prepared,
}

/// The Jacobian of `mass · dy/dt = rates(y)`. Row `node * unknowns.len() + i` is `unknowns[i]`.
pub(crate) struct Assembled {
    /// Indices of the model's fields. A prescribed velocity is not among them.
    pub unknowns: Vec<usize>,
    pub matrix: sprs::CsMat<f64>,
    pub mass: Vec<f64>,
}

impl Solver {
    pub fn compile(model: &Arc<Model>) -> Result<Solver> {
        let prepared = Prepared::new(model)?;
        prepared.formulation.compile()?;
        Ok(Solver { prepared })
    }

    /// `progress` is told the share done after each step, and interrupts the run by returning false.
    /// An error means that the run could not start; one that stops early is still a [`Run`].
    pub fn run(
        &self,
        parameters: &[f64],
        settings: &Settings,
        progress: &mut dyn FnMut(f64) -> bool,
    ) -> Result<Run> {
        self.run_keeping(parameters, settings, progress, &mut |snapshot| snapshot)
    }

    /// Likewise, but `keep` is handed each snapshot as it is taken, and returns what the run keeps.
    pub fn run_keeping(
        &self,
        parameters: &[f64],
        settings: &Settings,
        progress: &mut dyn FnMut(f64) -> bool,
        keep: &mut dyn FnMut(Snapshot) -> Snapshot,
    ) -> Result<Run> {
        let start = Start::new(&self.prepared, parameters, settings)?;
        simulate(&self.prepared, start, progress, keep)
    }

    /// Whether a flux, a source or a given velocity mentions the position.
    pub fn has_terms_in_position(&self) -> bool {
        let equations = self.prepared.equations();
        let fields = equations.unknowns.iter().filter(|unknown| unknown.field.is_some());
        let mut terms: Vec<_> =
            fields.flat_map(|field| [field.flux, field.flux_y, field.source]).collect();
        terms.extend(equations.prescribed.map(|velocity| velocity.value));
        terms.extend(equations.derivatives_in(&terms).iter().map(|derivative| derivative.of));
        let used = equations.graph.symbols_in(&terms);
        equations.coordinates().any(|coordinate| used.contains(&coordinate))
    }

    /// The Jacobian at t = 0 where each of the model's fields has the one value given for it.
    pub fn jacobian_at(
        &self,
        parameters: &[f64],
        settings: &Settings,
        values: &[f64],
    ) -> Result<Assembled> {
        let (model, equations) = (&self.prepared.model, self.prepared.equations());
        if let Some(slot) = equations.unknowns.iter().position(|unknown| unknown.pool.is_some()) {
            let message = format!(
                "the Jacobian on a mesh is not written for a model in which `{}` reaches across it",
                self.prepared.name_of(slot)
            );
            return Err(Diagnostic::error(message).into());
        }
        let timeless = Settings { until: Some(1.0), every: Some(1.0), ..settings.clone() };
        let mesh = mesh_of(&self.prepared, &timeless.resolve(model, parameters)?, parameters)?;
        let layout = mesh.layout;
        let (mut state, mut rates) = (layout.new_vector()?, layout.new_vector()?);
        for (pair, unknown) in state.iter_mut().zip(equations.unknowns.iter().cycle()) {
            *pair = [unknown.field.map_or(0.0, |field| values[field]); 2];
        }
        let formulation = &self.prepared.formulation;
        let bound = formulation.model.bind_parameters(parameters);
        let mut system = Discrete::new(formulation, &mesh, parameters, bound)?;
        if let Err(Failure::Fatal(error)) =
            system.restart(0.0, &state).and_then(|()| system.rates(0.0, &state, &mut rates))
        {
            return Err(error);
        }
        if let Err(Failure::Fatal(error)) = system.update_jacobian(&state) {
            return Err(error);
        }

        let unknowns: Vec<usize> =
            (0..model.fields.len()).filter(|&f| equations.slot_of(f).is_some()).collect();
        let columns: Vec<_> = equations
            .unknowns
            .iter()
            .map(|u| unknowns.iter().position(|&f| Some(f) == u.field))
            .collect();
        // The last node of a periodic mesh is the first again.
        let nodes = mesh
            .grid
            .as_ref()
            .map_or(layout.nodes() - usize::from(equations.periodic), |grid| grid.firsts.len());
        // Rows are in the order of the nodes, of which some repeat others.
        let first = |node: usize| {
            let grid = mesh.grid.as_ref();
            grid.map_or(node % nodes, |grid| grid.firsts[grid.sites[node] as usize] as usize)
        };
        let is_first = |node| first(node) == node;
        let firsts: Vec<usize> = (0..layout.nodes()).filter(|&node| is_first(node)).collect();
        let site = |node| firsts.partition_point(|&other| other < first(node));
        let index =
            |(node, slot): (usize, usize)| Some(site(node) * unknowns.len() + columns[slot]?);
        let size = nodes * unknowns.len();
        let (mut triplets, mut mass) = (sprs::TriMat::new((size, size)), vec![0.0; size]);
        for (row, column, value) in system.jacobian_entries().filter(|entry| is_first(entry.0.0)) {
            let (Some(i), Some(j)) = (index(row), index(column)) else { continue };
            if !value.is_finite() {
                let [row, column] = [row.1, column.1].map(|slot| self.prepared.name_of(slot));
                let message =
                    format!("the equation of `{row}` has no finite derivative by `{column}` there");
                return Err(Diagnostic::error(message).into());
            }
            mass[i] = layout.get(&system.mass, row.0, row.1);
            if value != 0.0 {
                triplets.add_triplet(i, j, value);
            }
        }
        Ok(Assembled { unknowns, matrix: triplets.to_csr(), mass })
    }
}
