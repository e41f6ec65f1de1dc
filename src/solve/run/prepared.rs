//! Everything about a model that its runs share.

use super::suspects::{Suspect, suspects};
use super::switches::{Watch, watches};
use crate::diagnostic::Result;
use crate::model::{End, Field, MeasureKind, Model, Trigger};
use crate::solve::space::equations::{Equations, Kind};
use crate::solve::space::free_mesh::freed;
use crate::solve::space::gauge::{Gauge, Gauges};
use crate::solve::space::outlines::{Outline, outlines};
use crate::solve::space::responses::{Response, responses};
use crate::solve::space::sources::Sources;
use crate::solve::space::windows::{Sentry, levels_in_time};
use crate::solve::space::{plane, pools, walls};
use crate::solve::system::formulation::Formulation;
use crate::symbolic::Expr;
use std::sync::{Arc, OnceLock};

/// New values for some slots, all evaluated before any is assigned.
pub(crate) type Assignments = Vec<(usize, Gauge)>;

/// What an event with `when` waits for.
pub(crate) struct Condition {
    pub event: usize,
    pub holds: Gauge,
    pub levels: Vec<(Gauge, Sentry)>,
}

pub(crate) struct Prepared {
    /// As the other stages know it. The formulation has it as written.
    pub model: Arc<Model>,
    pub formulation: Formulation,
    pub watches: Vec<Watch>,
    pub initial: Assignments,
    /// Each held value, with its side and slot.
    pub held: Vec<(usize, usize, Gauge)>,
    /// The profile of each measure that is an unknown, after those that it uses.
    pub measured: Assignments,
    /// Each part of a given velocity that is an unknown of the plane.
    pub given: Assignments,
    /// These are in the model's order.
    pub events: Vec<Assignments>,
    pub conditions: Vec<Condition>,
    pub fields: Vec<Gauge>,
    pub outputs: Vec<Gauge>,
    pub suspects: Vec<Suspect>,
    pub responses: Vec<Response>,
    pub outlines: Vec<Outline>,
    sources: OnceLock<Sources>,
    free: OnceLock<Box<Prepared>>,
}

fn asks_for_points(model: &Model) -> bool {
    model.measures.iter().any(|measure| matches!(measure.kind, MeasureKind::At { .. }))
}

/// A velocity that follows the gradient of a density jumps at that density's front, where the tissue
/// behind overtakes the empty tissue ahead. No mesh can follow that.
fn overtakes_itself(model: &Model) -> bool {
    let Some(given) = model.velocity_from_fields().filter(|_| model.plane.is_none()) else {
        return false;
    };
    let used = model.graph.symbols_in(&[given]);
    model.fields.iter().any(|field| !field.steady && used.contains(&field.gradient))
}

fn conditions(model: &Model, gauges: &mut Gauges) -> Vec<Condition> {
    let condition = |(event, trigger)| {
        let Trigger::When(holds) = trigger else { return None };
        let levels = levels_in_time(gauges.equations, holds);
        let levels =
            levels.into_iter().map(|(level, sentry)| (gauges.plain(level), sentry)).collect();
        Some(Condition { event, holds: gauges.plain(holds), levels })
    };
    model.events.iter().map(|event| event.trigger).enumerate().filter_map(condition).collect()
}

impl Prepared {
    pub fn new(model: &Arc<Model>) -> Result<Prepared> {
        let written = model.as_written()?;
        let written = written.with_slip().map_or(written, Arc::new);
        let (mut equations, anchor) = match written.plane {
            Some(_) => (plane::equations::of(&written)?, Expr::ZERO),
            None => (Equations::new(&written)?, written.domain[1]),
        };
        walls::close(&mut equations, &written)?;
        pools::add_measures(&mut equations, &written);
        pools::anchor_floating(&mut equations, anchor);
        if model.speeds.iter().any(Option::is_some) || overtakes_itself(model) {
            equations = freed(&equations, asks_for_points(model));
        }
        Ok(Prepared::of(model, &written, equations))
    }

    pub fn of(model: &Arc<Model>, written: &Arc<Model>, mut equations: Equations) -> Prepared {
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
        let given = gauges.equations.plane.as_ref().and_then(|axes| axes.given);
        let given = given.into_iter().flat_map(|(first, values)| (first..).zip(values));
        let given = given.map(|(slot, value)| (slot, gauges.plain(value))).collect();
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
            given,
            events,
            conditions: conditions(written, &mut gauges),
            measured: (unknowns.iter().enumerate().rev())
                .filter(|(_, unknown)| unknown.kind == Kind::Measure)
                .map(|(slot, unknown)| (slot, gauges.conserving(unknown.source)))
                .collect(),
            fields: written
                .declared_fields()
                .iter()
                .map(|field| gauges.plain(field.symbol))
                .collect(),
            outputs: written.outputs.iter().map(|output| gauges.pointwise(output.value)).collect(),
            suspects: suspects(written, &mut gauges),
            responses: responses(&mut gauges),
            outlines: outlines(written, &mut gauges),
            formulation: Formulation::new(Arc::clone(written), equations),
            sources: OnceLock::new(),
            free: OnceLock::new(),
        }
    }

    /// The same for a mesh that has let go of the tissue.
    pub fn freed(&self) -> &Prepared {
        self.free.get_or_init(|| {
            let equations = freed(self.equations(), asks_for_points(&self.model));
            Box::new(Prepared::of(&self.model, &self.formulation.model, equations))
        })
    }

    pub fn sources(&self) -> &Sources {
        self.sources.get_or_init(|| {
            let conditions: Vec<Expr> = self.conditions.iter().map(|c| c.holds.expr).collect();
            Sources::new(&self.formulation.model, self.equations().clone(), &conditions)
        })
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
        let (unknown, graph) = (&self.equations().unknowns[slot], &self.equations().graph);
        match (unknown.field, unknown.kind) {
            (Some(_), _) => &self.field_of(slot).name,
            (_, Kind::Measure) => graph
                .symbol_name(unknown.symbol)
                .filter(|name| !name.is_empty())
                .unwrap_or("the gradient at an end"),
            _ => "displacement",
        }
    }
}
