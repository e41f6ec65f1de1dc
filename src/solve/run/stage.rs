//! The solution as it is being stepped, with the equations that it obeys for now.

use super::consistent_start::restore;
use super::prepared::Prepared;
use super::settings::Resolved;
use super::support::Support;
use crate::diagnostic::Result;
use crate::solve::array::Array;
use crate::solve::failure::Outcome;
use crate::solve::linear::layout::Layout;
use crate::solve::space::mesh::Mesh;
use crate::solve::system::discrete::Discrete;
use crate::solve::system::probe::Probe;
use crate::solve::time::newton::Newton;
use crate::solve::time::stepper::Stepper;
use crate::solve::time::system::System;
use crate::solve::time::tolerance::{Tolerances, ranges};

/// With a fixed step the answer should be that of the scheme, so its equations are solved tightly.
const FIXED_STEP_RTOL: f64 = 1e-10;

pub(crate) struct Stage<'a> {
    pub prepared: &'a Prepared,
    pub system: Discrete<'a>,
    pub stepper: Stepper,
    pub probe: Probe<'a>,
    pub support: Support,
}

impl<'a> Stage<'a> {
    /// A free mesh returns to its first proportions at the rate `relaxation`.
    pub fn new(
        prepared: &'a Prepared,
        probe: Probe<'a>,
        state: Array,
        (settings, support): (&Resolved, Support),
        relaxation: f64,
    ) -> Result<Stage<'a>> {
        let (equations, width) = (prepared.equations(), probe.layout.width);
        let mut bound = prepared.formulation.model.bind_parameters(probe.parameters);
        bound.extend(equations.markers.as_ref().map(|markers| (markers.relaxation, relaxation)));
        let system = Discrete::new(&prepared.formulation, &probe.mesh, probe.parameters, bound)?;
        let given =
            |slot| settings.atol.iter().rfind(|atol| equations.slot_of(atol.0) == Some(slot));
        let atol: Vec<_> = (0..width).map(|slot| given(slot).map(|atol| atol.1)).collect();
        let rtol = if settings.step.is_some() {
            settings.rtol.min(FIXED_STEP_RTOL)
        } else {
            settings.rtol
        };
        let tolerances = Tolerances::new(rtol, &atol, ranges(width, &state), settings.until);
        let mut newton = Newton::new(system.extent(), tolerances)?;
        newton.untested =
            equations.parts(equations.velocity.filter(|_| support != Support::Direct));
        newton.script = settings.schedule.as_ref().map(|schedule| schedule.script.clone());

        Ok(Stage { prepared, system, stepper: Stepper::new(newton, state)?, probe, support })
    }

    /// By field: its greatest size so far, or what rounding can give it.
    pub fn sizes(&self) -> Vec<f64> {
        let tolerances = &self.stepper.newton.tolerances;
        let size = |slot: usize| {
            tolerances.scales[slot].peak.max(tolerances.noise_floor(slot) / tolerances.rtol)
        };
        let fields = 0..self.prepared.model.fields.len();
        fields
            .map(|field| self.prepared.equations().slot_of(field).map_or(f64::NAN, size))
            .collect()
    }

    /// Solves the algebraic equations at `t`, after a jump. `duration` is that of the run.
    pub fn restore(&mut self, t: f64, duration: f64) -> Outcome {
        restore(&mut self.system, &mut self.stepper, self.support, t, duration)
    }

    /// The same solution on a mesh that lets go of the tissue, and recovers at the rate `relaxation`.
    pub fn freed(&self, settings: &Resolved, relaxation: f64) -> Result<Option<Stage<'a>>> {
        let prepared = self.prepared.freed();
        let (old, new) = (self.prepared.equations(), prepared.equations());
        let (Some(followed), Some(shift), Some(markers)) =
            (old.displacement, new.displacement, &new.markers)
        else {
            return Ok(None);
        };
        let layout = Layout { width: new.unknowns.len(), ..self.probe.layout };
        let mut state = layout.new_vector()?;
        let records = state
            .chunks_exact_mut(layout.width)
            .zip(self.stepper.state().chunks_exact(old.unknowns.len()));
        for (record, known) in records {
            record[..known.len()].copy_from_slice(known);
            let moved = [(followed, shift), (followed, markers.displacement)];
            moved.iter().chain(&markers.copies).for_each(|&(from, to)| record[to] = known[from]);
        }
        let mesh = Mesh { layout, ..self.probe.mesh.clone() };
        self.continued(prepared, mesh, state, settings, relaxation).map(Some)
    }

    /// A stage that takes over from this one, on another mesh.
    pub fn continued(
        &self,
        prepared: &'a Prepared,
        mesh: Mesh,
        state: Array,
        settings: &Resolved,
        relaxation: f64,
    ) -> Result<Stage<'a>> {
        let mut probe = prepared.formulation.probe(mesh, self.probe.parameters);
        probe.draws = self.probe.draws;
        let mut stage = Stage::new(prepared, probe, state, (settings, self.support), relaxation)?;
        let (from, to) = (&self.stepper.newton, &mut stage.stepper.newton);
        to.work = from.work;
        to.tolerances
            .scales
            .iter_mut()
            .zip(&from.tolerances.scales)
            .for_each(|(to, from)| *to = from.clone());
        stage.system.window = self.system.window;
        Ok(stage)
    }
}
