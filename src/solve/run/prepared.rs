//! Everything about a model that runs share, short of machine code.

use super::assignments::Assignments;
use super::sampling::{Preparer, Sampled};
use super::switches::{Watch, watches};
use super::unsupported::unsupported;
use crate::diagnostic::{Result, Span};
use crate::model::{Field, Model, Motion, TermKind};
use crate::solve::space::equations::{End, Equations};
use crate::symbolic::Expr;
use std::sync::Arc;

/// A term or boundary condition, to be examined when a value is not finite.
pub(crate) struct Suspect {
    pub name: String,
    pub span: Span,
    pub value: Sampled,
    /// The slots of the fields that it mentions.
    pub slots: Vec<usize>,
    /// Where the solver uses its value.
    pub at_ends: [bool; 2],
    pub inside: bool,
}

pub(crate) struct Prepared {
    pub model: Arc<Model>,
    pub equations: Equations,
    pub watches: Vec<Watch>,
    pub initial: Assignments,
    /// Each held value, with its side and slot.
    pub held: Vec<(usize, usize, Sampled)>,
    /// These are in the model's order.
    pub events: Vec<Assignments>,
    pub fields: Vec<Sampled>,
    pub outputs: Vec<Sampled>,
    pub measures: Vec<[Sampled; 2]>,
    pub suspects: Vec<Suspect>,
}

impl Prepared {
    pub fn new(model: &Arc<Model>) -> Result<Prepared> {
        unsupported(model).map_or(Ok(()), Err)?;
        let mut equations = Equations::new(model)?;
        let watches = watches(&mut equations);
        let unknowns = equations.unknowns.clone();
        let slots: Vec<Option<usize>> =
            (0..model.fields.len()).map(|field| equations.slot_of(field)).collect();
        let mut preparer = Preparer::new(model, &mut equations);
        let mut assignments = |values: &[(usize, Expr)]| -> Assignments {
            values
                .iter()
                .filter_map(|&(field, value)| Some((slots[field]?, preparer.prepare(value))))
                .collect()
        };
        let initial = assignments(
            &model.fields.iter().map(|field| field.initial).enumerate().collect::<Vec<_>>(),
        );
        let events = model.events.iter().map(|event| assignments(&event.assignments)).collect();
        let mut held = Vec::new();
        for (slot, unknown) in unknowns.iter().enumerate() {
            for (side, end) in unknown.ends.iter().enumerate() {
                if let Some(End::Held(value)) = *end {
                    held.push((side, slot, preparer.prepare(value)));
                }
            }
        }
        Ok(Prepared {
            model: Arc::clone(model),
            watches,
            initial,
            held,
            events,
            fields: model.fields.iter().map(|field| preparer.prepare(field.symbol)).collect(),
            outputs: model.outputs.iter().map(|output| preparer.prepare(output.value)).collect(),
            measures: preparer.measures(model),
            suspects: suspects(model, &slots, &mut preparer, |field, side| {
                slots[field].is_some_and(|slot| unknowns[slot].is_held(side))
            }),
            equations,
        })
    }

    /// The field in a slot. The mesh's own displacement is put down to the velocity.
    pub fn field_of(&self, slot: usize) -> &Field {
        let velocity = match self.model.motion {
            Motion::Balance { field, .. } | Motion::Prescribed { field, .. } => field,
            Motion::Still => 0,
        };
        &self.model.fields[self.equations.unknowns[slot].field.unwrap_or(velocity)]
    }

    pub fn name_of(&self, slot: usize) -> &str {
        if self.equations.unknowns[slot].field.is_some() {
            &self.field_of(slot).name
        } else {
            "displacement"
        }
    }
}

fn suspects(
    model: &Model,
    slots: &[Option<usize>],
    preparer: &mut Preparer,
    is_held: impl Fn(usize, usize) -> bool,
) -> Vec<Suspect> {
    let mut found = Vec::new();
    let mut add = |name, span: &Span, value, at_ends, inside| {
        let symbols = model.graph.symbols_in(&[value]);
        let mentioned =
            model.fields.iter().zip(slots).filter(|(field, _)| symbols.contains(&field.symbol));
        let slots = mentioned.filter_map(|(_, slot)| *slot).collect();
        found.push(Suspect {
            name,
            span: span.clone(),
            value: preparer.prepare(value),
            slots,
            at_ends,
            inside,
        });
    };
    if let Motion::Prescribed { field, value } = model.motion {
        add(
            format!("velocity `{}`", model.fields[field].name),
            &model.fields[field].span,
            value,
            [true; 2],
            true,
        );
    }
    for term in &model.terms {
        // Fluxes and stresses are taken between nodes, and a held end has no use for a source.
        let (kind, at_ends) = match (&term.kind, model.motion) {
            (TermKind::Flux { .. }, _) => ("flux", [false; 2]),
            (TermKind::Stress, _) => ("stress", [false; 2]),
            (TermKind::Reaction { changes }, _) => {
                ("reaction", [0, 1].map(|side| changes.iter().any(|c| !is_held(c.0, side))))
            }
            (TermKind::Rate { field }, _) => ("rate", [0, 1].map(|side| !is_held(*field, side))),
            (TermKind::Force, Motion::Balance { field, .. }) => {
                ("force", [0, 1].map(|side| !is_held(field, side)))
            }
            (TermKind::Force, _) => continue,
        };
        add(format!("{kind} `{}`", term.name), &term.span, term.value, at_ends, true);
    }
    for field in &model.fields {
        for (side, condition) in field.boundary.iter().enumerate() {
            let Some(condition) = condition else { continue };
            let name =
                format!("the {} boundary condition of `{}`", ["left", "right"][side], field.name);
            add(name, &condition.span, condition.value, [side == 0, side == 1], false);
        }
    }
    found
}
