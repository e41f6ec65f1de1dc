//! A compiled model, and what can be asked of it.

use super::array::Array;
use super::assignments::{Events, initial_state};
use super::balance::{Balance, classify};
use super::layout::Layout;
use super::program::Program;
use super::sampling::{Moment, Sampler};
use super::simulation::simulate;
use super::system::{Failure, System};
use super::{Prepared, Resolved, Run, Settings, Snapshot};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::stability::find_equilibrium;
use crate::symbolic::ExprMap;
use std::sync::{Arc, OnceLock};

/// Parameters are inputs of the code, so one solver serves any number of runs, on any threads.
pub(crate) struct Solver {
    pub(super) prepared: Prepared,
    pub(super) central: Program,
    /// Most runs never need upwinding, and are spared both compiling and running it.
    upwinding: OnceLock<Result<Program>>,
}

/// The Jacobian of `mass · dy/dt = rates(y)`. Row `node * unknowns.len() + i` is `unknowns[i]`.
pub(crate) struct Assembled {
    /// Indices of the model's fields. A prescribed velocity is not among them.
    pub unknowns: Vec<usize>,
    pub matrix: sprs::CsMat<f64>,
    pub mass: Vec<f64>,
}

/// A run that has been checked and is ready to take its first step.
pub(super) struct Start<'a> {
    pub settings: Resolved,
    pub parameters: &'a [f64],
    pub bound: ExprMap<f64>,
    pub sampler: Sampler<'a>,
    pub state: Array,
    pub events: Events,
    pub balance: Balance,
}

impl Prepared {
    fn layout(&self, settings: &Resolved) -> Layout {
        Layout {
            elements: settings.elements,
            width: self.equations.unknowns.len(),
            domain: settings.domain,
        }
    }

    pub(super) fn start<'a>(
        &'a self,
        parameters: &'a [f64],
        settings: &Settings,
    ) -> Result<Start<'a>> {
        let (settings, bound) =
            (settings.resolve(&self.model, parameters)?, self.model.bind_parameters(parameters));
        let (events, balance) =
            (Events::new(self, &bound, settings.until)?, classify(self, &bound)?);
        let mut sampler = Sampler::new(self, self.layout(&settings), parameters);
        if !self.model.found_values.is_empty() {
            sampler.found = find_equilibrium(&self.model, 0, parameters)?;
        }
        let state = initial_state(self, &mut sampler)?;
        Ok(Start { settings, parameters, bound, sampler, state, events, balance })
    }
}

/// Finds what would keep a run from starting, without compiling anything.
pub(crate) fn check_start(
    model: &Arc<Model>,
    parameters: &[f64],
    settings: &Settings,
) -> Result<()> {
    let prepared = Prepared::new(model)?;
    let Start { mut sampler, state, .. } = prepared.start(parameters, settings)?;
    let moment = Moment { t: 0.0, state: &state, allowances: &vec![0.0; sampler.layout.width] };
    prepared.outputs.iter().try_for_each(|output| sampler.at_node(output, moment, 0).map(drop))
}

impl Solver {
    pub fn compile(model: &Arc<Model>) -> Result<Solver> {
        let prepared = Prepared::new(model)?;
        Ok(Solver {
            central: Program::compile(&prepared.equations, false)?,
            prepared,
            upwinding: OnceLock::new(),
        })
    }

    pub(super) fn upwinding(&self) -> Result<&Program> {
        let program =
            self.upwinding.get_or_init(|| Program::compile(&self.prepared.equations, true));
        program.as_ref().map_err(Clone::clone)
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
        simulate(self, self.prepared.start(parameters, settings)?, progress, keep)
    }

    /// The Jacobian at t = 0 where each of the model's fields has the one value given for it.
    pub fn jacobian_at(
        &self,
        parameters: &[f64],
        settings: &Settings,
        values: &[f64],
    ) -> Result<Assembled> {
        let (model, equations) = (&self.prepared.model, &self.prepared.equations);
        let timeless = Settings { until: Some(1.0), every: Some(1.0), ..settings.clone() };
        let layout = self.prepared.layout(&timeless.resolve(model, parameters)?);
        let (mut state, mut rates) = (layout.new_vector()?, layout.new_vector()?);
        for (pair, unknown) in state.iter_mut().zip(equations.unknowns.iter().cycle()) {
            *pair = [unknown.field.map_or(0.0, |field| values[field]); 2];
        }
        let bound = model.bind_parameters(parameters);
        let mut system = System::new(self, layout, &bound)?;
        if let Err(Failure::Fatal(error)) = system.rates(0.0, &state, &mut rates) {
            return Err(error);
        }
        system.update_jacobian(&state);

        let unknowns: Vec<usize> =
            (0..model.fields.len()).filter(|&f| equations.slot_of(f).is_some()).collect();
        let columns: Vec<_> = equations
            .unknowns
            .iter()
            .map(|u| unknowns.iter().position(|&f| Some(f) == u.field))
            .collect();
        // The last node of a periodic mesh is the first again.
        let nodes = layout.nodes() - usize::from(equations.periodic);
        let index =
            |(node, slot): (usize, usize)| Some(node % nodes * unknowns.len() + columns[slot]?);
        let size = nodes * unknowns.len();
        let (mut triplets, mut mass) = (sprs::TriMat::new((size, size)), vec![0.0; size]);
        for (row, column, value) in system.jacobian_entries().filter(|entry| entry.0.0 < nodes) {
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
