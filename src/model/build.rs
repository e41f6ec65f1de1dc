//! Assembles the [`Model`] from a scope in which every name has its meaning.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::check::{Scope, Unit, Uses};
use super::{Event, MeasureKind, Model, Origin, Output, Parameter};
use crate::diagnostic::{Diagnostic, Result};
use crate::symbolic::Expr;
use crate::syntax::{Definition, Formula, NodeKind};

const DEFAULT_ELEMENTS: i64 = 200;

impl Scope {
    pub fn build(mut self) -> Result<Model> {
        let declarations = Arc::clone(&self.declarations);
        let terms = self.terms();
        let (motion, stress) = self.motion();
        let equilibria = self.equilibria();
        let found_values = self.start_fields(motion, equilibria.first());
        self.set_boundaries(motion, &stress);
        let events = self.events(motion);
        let (length, time) = (self.x.unit.clone(), self.t.unit.clone());
        let mut constant = |formula: Option<&Formula>, unit: &Unit, what: &str| {
            self.expr_in(formula?, Uses::PARAMETER, unit, what)
        };
        let [left, right] = [0, 1].map(|end| {
            let formula = declarations.domain.as_ref().map(|ends| &ends[end]);
            constant(formula, &length, "an end of the domain")
        });
        let mesh = constant(declarations.mesh.as_ref(), &Unit::dimensionless(), "the mesh");
        let written = declarations.time.as_ref();
        let until = constant(written.map(|time| &time.0), &time, "the end time");
        let every =
            constant(written.and_then(|time| time.1.as_ref()), &time, "the spacing of rows");
        if self.fields.is_empty() && !self.problems.has_errors() {
            let message = format!("the model `{}` has no fields", declarations.name);
            self.report(Diagnostic::error(message).with_help("declare one, as in `species n`"));
        }
        if self.problems.has_errors() {
            return Err(self.problems.into_error());
        }
        let (parameters, parameter_order) = self.parameters();
        let outputs = self.outputs();
        let used = self.symbols_in_use(&events, &outputs);
        let mesh = mesh.unwrap_or_else(|| self.graph.integer(DEFAULT_ELEMENTS));
        self.warn_of_unused_parameters();
        let mut problems = std::mem::take(&mut self.problems);
        let mut model = Model {
            name: declarations.name.clone(),
            graph: self.graph.clone(),
            x: self.x.expr,
            t: self.t.expr,
            length_unit: self.unit_text(&length),
            time_unit: self.unit_text(&time),
            parameters,
            parameter_order,
            fields: self.fields.clone(),
            motion,
            terms,
            abbreviations: self.abbreviations(),
            equilibria,
            found_values,
            domain: [left.unwrap_or(Expr::ZERO), right.unwrap_or(Expr::ONE)],
            mesh,
            until,
            every,
            periodic: declarations.periodic,
            events,
            outputs,
            measures: self.measures.iter().filter(|m| used.contains(&m.symbol)).cloned().collect(),
            noises: self.noises.iter().filter(|n| used.contains(&n.symbol)).cloned().collect(),
            warnings: Vec::new(),
            origin: Origin(Arc::new(self)),
        };
        let values = model.parameter_values(&[])?;
        model.numerical_warnings(&values).into_iter().for_each(|warning| problems.add(warning));
        model.warnings = problems.into_warnings();
        Ok(model)
    }

    /// The parameters as written, and their order of evaluation.
    fn parameters(&mut self) -> (Vec<Parameter>, Vec<usize>) {
        let declarations = Arc::clone(&self.declarations);
        let (mut parameters, mut places) = (Vec::new(), vec![None; declarations.entries.len()]);
        for (index, entry) in declarations.entries.iter().enumerate() {
            if let Definition::Parameter(formula) = &entry.definition
                && let Some(value) = self.value_of(index)
            {
                places[index] = Some(parameters.len());
                parameters.push(Parameter {
                    name: entry.name.text.clone(),
                    symbol: value.expr,
                    definition: self.definitions[&index],
                    unit: self.unit_text(&value.unit),
                    declared_unit: self.declared_unit(formula),
                    span: if entry.is_set { formula.span() } else { entry.statement.clone() },
                });
            }
        }
        (parameters, self.order.iter().filter_map(|&entry| places[entry]).collect())
    }

    /// The unit in a parameter's formula, if it has just one, and that is not the base unit.
    pub fn declared_unit(&mut self, formula: &Formula) -> Option<String> {
        let mut units = formula.nodes.iter().filter_map(|node| match &node.kind {
            NodeKind::InUnit(_, unit) => Some(unit),
            _ => None,
        });
        let unit = units.next().filter(|_| units.next().is_none())?;
        (!self.convert(unit)?.scale.is_one()).then(|| unit.text().to_owned())
    }

    fn abbreviations(&self) -> Vec<(String, Expr)> {
        let entries = self.declarations.entries.iter().enumerate();
        let lets = entries.filter(|entry| matches!(entry.1.definition, Definition::Let(_)));
        lets.filter_map(|(at, entry)| Some((entry.name.text.clone(), self.value_of(at)?.expr)))
            .collect()
    }

    fn outputs(&self) -> Vec<Output> {
        let entries = self.declarations.entries.iter().enumerate();
        let outputs = entries.filter(|entry| matches!(entry.1.definition, Definition::Output(_)));
        let output = |(index, entry): (usize, &super::load::Entry)| {
            let value = self.value_of(index)?;
            Some(Output {
                name: entry.name.text.clone(),
                value: value.expr,
                is_profile: value.uses.any_of(Uses::PROFILE),
                unit: self.unit_text(&value.unit),
                span: entry.statement.clone(),
            })
        };
        outputs.filter_map(output).collect()
    }

    /// All that initial values, events and outputs mention, through measures too. A measure or
    /// noise in an unused `let` is not among it.
    fn symbols_in_use(&self, events: &[Event], outputs: &[Output]) -> FxHashSet<Expr> {
        let assigned = events.iter().flat_map(|event| &event.assignments).map(|a| a.1);
        let initial = self.fields.iter().map(|field| field.initial);
        let mut pending: Vec<Expr> =
            outputs.iter().map(|output| output.value).chain(assigned).chain(initial).collect();
        let mut used = FxHashSet::default();
        while let Some(expr) = pending.pop() {
            if used.insert(expr) {
                pending.extend(self.graph.node(expr).operands());
                if let Ok(index) = self.measures.binary_search_by_key(&expr, |m| m.symbol) {
                    let measure = &self.measures[index];
                    pending.push(measure.profile);
                    if let MeasureKind::At { start: other }
                    | MeasureKind::Crossing { level: other } = measure.kind
                    {
                        pending.push(other);
                    }
                }
            }
        }
        used
    }
}
