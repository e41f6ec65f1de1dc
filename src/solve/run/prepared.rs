//! Everything about a model that its runs share.

use super::suspects::{Suspect, suspects};
use super::switches::{Watch, watches};
use super::unsupported::unsupported;
use crate::diagnostic::Result;
use crate::model::{End, Field, MeasureKind, Model};
use crate::solve::space::equations::Equations;
use crate::solve::space::free_mesh::freed;
use crate::solve::space::gauge::{Gauge, Gauges};
use crate::solve::space::line::formulation::Formulation;
use crate::solve::space::walls;
use crate::symbolic::Expr;
use std::sync::{Arc, OnceLock};

/// New values for some slots, all evaluated before any is assigned.
pub(crate) type Assignments = Vec<(usize, Gauge)>;

pub(crate) struct Prepared {
    /// As the other stages know it. The formulation has it as written.
    pub model: Arc<Model>,
    pub formulation: Formulation,
    pub watches: Vec<Watch>,
    pub initial: Assignments,
    /// Each held value, with its side and slot.
    pub held: Vec<(usize, usize, Gauge)>,
    /// These are in the model's order.
    pub events: Vec<Assignments>,
    pub fields: Vec<Gauge>,
    pub outputs: Vec<Gauge>,
    pub suspects: Vec<Suspect>,
    free: OnceLock<Option<Box<Prepared>>>,
}

impl Prepared {
    pub fn new(model: &Arc<Model>) -> Result<Prepared> {
        unsupported(model).map_or(Ok(()), Err)?;
        let written = model.as_written()?;
        let mut equations = Equations::new(&written)?;
        walls::close(&mut equations);
        Ok(Prepared::of(model, &written, equations))
    }

    fn of(model: &Arc<Model>, written: &Arc<Model>, mut equations: Equations) -> Prepared {
        let (watches, unknowns) = (watches(&mut equations), equations.unknowns.clone());
        let mut gauges = Gauges::new(&mut equations);
        let mut assignments = |values: &[(usize, Expr)]| -> Assignments {
            let assignment = |&(field, value): &(usize, Expr)| {
                Some((gauges.equations.slot_of(field)?, gauges.conserving(value)))
            };
            values.iter().filter_map(assignment).collect()
        };
        let initial = assignments(
            &written.fields.iter().map(|field| field.initial).enumerate().collect::<Vec<_>>(),
        );
        let events = written.events.iter().map(|event| assignments(event.assignments())).collect();
        let mut held = Vec::new();
        for (slot, unknown) in unknowns.iter().enumerate() {
            for (side, end) in unknown.ends.iter().enumerate() {
                if let Some(End::Held(value)) = *end {
                    held.push((side, slot, gauges.plain(value)));
                }
            }
        }
        Prepared {
            model: Arc::clone(model),
            watches,
            initial,
            held,
            events,
            fields: written
                .declared_fields()
                .iter()
                .map(|field| gauges.plain(field.symbol))
                .collect(),
            outputs: written.outputs.iter().map(|output| gauges.pointwise(output.value)).collect(),
            suspects: suspects(written, &mut gauges),
            formulation: Formulation::new(Arc::clone(written), equations),
            free: OnceLock::new(),
        }
    }

    /// The same for a mesh that has let go of the tissue, if that moves.
    pub fn freed(&self) -> Option<&Prepared> {
        let free = self.free.get_or_init(|| {
            let is_asked =
                self.model.measures.iter().any(|m| matches!(m.kind, MeasureKind::At { .. }));
            let equations = freed(self.equations(), is_asked)?;
            Some(Box::new(Prepared::of(&self.model, &self.formulation.model, equations)))
        });
        free.as_deref()
    }

    pub fn equations(&self) -> &Equations {
        &self.formulation.equations
    }

    /// The field in a slot. What the solver added to move the mesh is put down to the velocity.
    pub fn field_of(&self, slot: usize) -> &Field {
        let own = self.equations().unknowns[slot].field.map(|field| &self.model.fields[field]);
        own.or(self.model.velocity()).unwrap_or(&self.model.fields[0])
    }

    pub fn name_of(&self, slot: usize) -> &str {
        if self.equations().unknowns[slot].field.is_some() {
            &self.field_of(slot).name
        } else {
            "displacement"
        }
    }
}
