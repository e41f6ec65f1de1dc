//! The statements that give fields values: equilibria, initial values, boundaries and events.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::mechanics::StressUnit;
use super::order::{cycle_error, in_order};
use super::scope::Scope;
use super::value::Uses;
use crate::diagnostic::{Diagnostic, Span, abridged};
use crate::model::{Boundary, BoundaryKind, Equilibrium, Event, FieldKind, Motion};
use crate::symbolic::{Expr, ExprMap};
use crate::syntax::{Assignment, Condition, Definition, Name};

fn span_of(assignment: &Assignment) -> Span {
    let mut span = assignment.value.span();
    span.range.start = assignment.field.span.range.start;
    span
}

impl Scope {
    /// A field and its value. `role` is as in "the initial value".
    fn assigned(
        &mut self,
        assignment: &Assignment,
        allowed: Uses,
        role: &str,
    ) -> Option<(usize, Expr)> {
        let what = format!("{role} of `{}`", abridged(&assignment.field.text));
        let field = self.field_named(&assignment.field);
        let value = self.value_using(&assignment.value, allowed, &what)?;
        let (field, wanted) = (field?, self.field_units[field?].clone());
        self.require(&assignment.value, &value.unit, &wanted, &what, self.field_label(field));
        self.warn_of_plain_field_value(assignment, &value.unit);
        Some((field, value.expr))
    }

    /// Whether a field may be given a value, as a prescribed velocity may not.
    fn is_free(&mut self, motion: Motion, field: usize, name: &Name) -> bool {
        let is_prescribed = matches!(motion, Motion::Prescribed { field: v, .. } if v == field);
        if is_prescribed {
            let message = format!("`{}` is prescribed, so it cannot be given a value", name.text);
            let error = Diagnostic::error(message).at(&name.span, "given one here");
            self.report(
                error.at(&self.fields[field].span, "prescribed here, everywhere and always"),
            );
        }
        !is_prescribed
    }

    /// Puts the `given` values into `values`, each with the others that it mentions put into it.
    fn resolve(&mut self, given: &[(&Assignment, usize, Expr)], values: &mut [Expr], role: &str) {
        let places: FxHashMap<usize, usize> = given.iter().map(|given| given.1).zip(0..).collect();
        let mut mentions = Vec::new();
        for &(assignment, _, value) in given {
            let mut parts = self.graph.reachable(&[value]);
            if self.spend(parts.len(), || assignment.value.span()).is_none() {
                return;
            }
            parts.retain(|part| self.field_by_symbol.contains_key(part));
            mentions.push(parts);
        }
        let place = |symbol: &Expr| places.get(&self.field_by_symbol[symbol]).copied();
        let needs: Vec<Vec<usize>> =
            mentions.iter().map(|symbols| symbols.iter().filter_map(place).collect()).collect();
        let (order, cycles) = in_order(&needs);
        for cycle in &cycles {
            let names: Vec<&Name> = cycle.iter().map(|&place| &given[place].0.field).collect();
            let help = "here a field's name stands for the value that this statement gives it";
            self.report(cycle_error(&format!("{role} of "), &names).with_help(help));
        }
        for place in order.into_iter().filter(|_| cycles.is_empty()) {
            let (assignment, field, value) = given[place];
            let replacement = |&symbol: &Expr| {
                let other = self.field_by_symbol[&symbol];
                match symbol == self.fields[other].symbol {
                    true => Some((symbol, values[other])),
                    false => Some((symbol, self.slope(values[other], assignment)?)),
                }
            };
            let replacements: Option<ExprMap<Expr>> =
                mentions[place].iter().map(replacement).collect();
            values[field] =
                replacements.map_or(Expr::ZERO, |with| self.graph.substitute(value, &with));
        }
    }

    /// The derivative in x of an initial value, which `user` asks for.
    fn slope(&mut self, value: Expr, user: &Assignment) -> Option<Expr> {
        let parts = self.graph.reachable(&[value]);
        self.spend(parts.len() + self.noises.len(), || user.value.span())?;
        if self.noises.iter().any(|noise| parts.binary_search(&noise.symbol).is_ok()) {
            let error = Diagnostic::error("noise has no derivative");
            return self.refuse(error.at(&user.value.span(), "this takes `dx` of a noisy field"));
        }
        Some(self.graph.derivative(value, self.x.expr))
    }

    pub fn equilibria(&mut self) -> Vec<Equilibrium> {
        const ROLE: &str = "the equilibrium value";
        let declarations = Arc::clone(&self.declarations);
        let mut equilibria = Vec::new();
        for entry in &declarations.entries {
            if let Definition::Equilibrium { near, values: written } = &entry.definition
                && self.spend(self.fields.len(), || entry.name.span.clone()).is_some()
            {
                let given = written.iter().filter_map(|assignment| {
                    let (field, value) =
                        self.assigned(assignment, Uses::PARAMETER | Uses::FIELD, ROLE)?;
                    Some((assignment, field, value))
                });
                let given: Vec<_> = given.collect();
                let mut values = vec![Expr::ZERO; self.fields.len()];
                self.resolve(&given, &mut values, ROLE);
                let (name, span) = (entry.name.text.clone(), entry.statement.clone());
                equilibria.push(Equilibrium { name, near: *near, values, span });
            }
        }
        equilibria
    }

    /// Sets every field's initial value. Returns those that stand for a `near` equilibrium's.
    pub fn start_fields(
        &mut self,
        motion: Motion,
        first: Option<&Equilibrium>,
    ) -> Vec<(usize, Expr)> {
        const ROLE: &str = "the initial value";
        let declarations = Arc::clone(&self.declarations);
        let given = declarations.initial.iter().filter_map(|assignment| {
            let (field, value) = self.assigned(assignment, Uses::LOCAL | Uses::NOISE, ROLE)?;
            self.is_free(motion, field, &assignment.field).then_some((assignment, field, value))
        });
        let given: Vec<_> = given.collect();
        let mut values =
            first.map_or_else(|| vec![Expr::ZERO; self.fields.len()], |e| e.values.clone());
        let mut takes_default = vec![true; values.len()];
        given.iter().for_each(|given| takes_default[given.1] = false);
        if let Motion::Prescribed { field, value } = motion {
            (values[field], takes_default[field]) = (value, false);
        }
        let mut found = Vec::new();
        if let Some(near) = first.filter(|first| first.near) {
            for field in (0..values.len()).filter(|&field| takes_default[field]) {
                values[field] =
                    self.graph.symbol(format!("{}_{}", self.fields[field].name, near.name));
                found.push((field, values[field]));
            }
        }
        self.resolve(&given, &mut values, ROLE);
        self.fields.iter_mut().zip(values).for_each(|(field, value)| field.initial = value);
        found
    }

    pub fn set_boundaries(&mut self, motion: Motion, stress: &StressUnit) {
        for condition in &Arc::clone(&self.declarations).conditions {
            if let Some((field, kind, value)) = self.condition(condition, motion, stress) {
                let mut span = span_of(&condition.assignment);
                if condition.is_outflux {
                    let before = &span.source.text[..span.range.start];
                    span.range.start = before.rfind("outflux").unwrap_or(span.range.start);
                }
                self.fields[field].boundary[condition.end] = Some(Boundary { kind, value, span });
            }
        }
    }

    fn condition(
        &mut self,
        Condition { is_outflux, assignment, .. }: &Condition,
        motion: Motion,
        stress: &StressUnit,
    ) -> Option<(usize, BoundaryKind, Expr)> {
        let Assignment { field: name, value: formula } = assignment;
        let is_field = self.field_index(&name.text).is_some();
        let text = abridged(&name.text);
        let (field, kind, what, wanted, reason) = if text == "traction" && !is_field && !is_outflux
        {
            let field = self.balanced_field(motion, "the traction", &name.span)?;
            let what = "the traction".to_owned();
            (field, BoundaryKind::Traction, what, stress.unit.clone(), stress.reason.clone())
        } else {
            let field = self.field_named(name)?;
            self.takes_condition(field, name, *is_outflux)?;
            self.is_free(motion, field, name).then_some(())?;
            let (unit, label) = (&self.field_units[field], self.field_label(field));
            if *is_outflux {
                let unit = unit.times(&self.x.unit, 1).times(&self.t.unit, -1);
                (field, BoundaryKind::Outflux, format!("the outflux of `{text}`"), unit, label)
            } else {
                let what = format!("the boundary value of `{text}`");
                (field, BoundaryKind::Held, what, unit.clone(), label)
            }
        };
        let value = self.value_using(formula, Uses::LOCAL, &what)?;
        self.require(formula, &value.unit, &wanted, &what, reason);
        if kind == BoundaryKind::Held {
            self.warn_of_plain_field_value(assignment, &value.unit);
        }
        Some((field, kind, value.expr))
    }

    fn takes_condition(&mut self, field: usize, name: &Name, is_outflux: bool) -> Option<()> {
        let text = abridged(&name.text);
        let (reason, help) = match self.fields[field].kind {
            FieldKind::State => (
                "a state has no flux, so its value at an end follows from its rates alone",
                format!("leave the condition out, or make `{text}` a `species` with a flux"),
            ),
            FieldKind::Displacement => (
                "the displacement follows from the velocity",
                "hold the velocity instead: an end where it is 0 stays in place".into(),
            ),
            FieldKind::Velocity if is_outflux => (
                "only a species has an outflux",
                format!("hold it with `{text} = ...`, or free the end with `traction = ...`"),
            ),
            _ => return Some(()),
        };
        let message = format!("`{text}` cannot take this boundary condition: {reason}");
        let error = Diagnostic::error(message).at(&name.span, "this condition");
        self.refuse(error.at(&self.fields[field].span, "declared here").with_help(help))
    }

    pub fn events(&mut self, motion: Motion) -> Vec<Event> {
        let (declarations, time) = (Arc::clone(&self.declarations), self.t.unit.clone());
        let mut events = Vec::new();
        for entry in &declarations.entries {
            let Definition::Event { times, assignments: written } = &entry.definition else {
                continue;
            };
            let name = abridged(&entry.name.text);
            let roles = times.iter().zip(["time", "period", "last time"]);
            let times = roles.map(|(formula, role)| {
                self.expr_in(
                    formula,
                    Uses::PARAMETER,
                    &time,
                    &format!("the {role} of event `{name}`"),
                )
            });
            let times: Vec<Expr> = times.map(|time| time.unwrap_or(Expr::ZERO)).collect();
            let (mut assignments, mut seen) = (Vec::new(), FxHashMap::default());
            for assignment in written {
                let Name { text, span } = &assignment.field;
                if let Some(first) = seen.insert(text, span) {
                    let message = format!("event `{name}` sets `{}` twice", abridged(text));
                    self.report(
                        Diagnostic::error(message).at(span, "again here").at(first, "first here"),
                    );
                }
                let allowed = Uses::LOCAL | Uses::NOISE | Uses::MEASURE;
                let assigned = self.assigned(assignment, allowed, "the new value");
                assignments
                    .extend(assigned.filter(|a| self.is_free(motion, a.0, &assignment.field)));
            }
            let (name, span) = (entry.name.text.clone(), entry.statement.clone());
            let (at, every, until) = (times[0], times.get(1).copied(), times.get(2).copied());
            events.push(Event { name, at, every, until, assignments, span });
        }
        events
    }
}
