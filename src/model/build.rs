//! Assembles the [`Model`] from a scope in which every name has its meaning.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::check::{self, Scope, Unit, Uses};
use super::{Event, Model, Motion, Origin, Output, Parameter, Term, Trigger};
use crate::diagnostic::{Diagnostic, Result};
use crate::symbolic::Expr;
use crate::syntax::{Definition, Formula, Shape};

impl Model {
    /// The model for the solver. The chain rule loses every step and kink, so in this one a derivative
    /// that needs differences is a symbol. Its parts have the same indices, but a graph of their own.
    pub fn as_written(self: &Arc<Model>) -> Result<Arc<Model>> {
        match self.origin.0.has_lost_derivatives {
            true => Ok(Arc::new(build(check::define_as_written(&self.origin.0)?)?)),
            false => Ok(Arc::clone(self)),
        }
    }
}

pub(super) fn build(mut scope: Scope) -> Result<Model> {
    let declarations = Arc::clone(&scope.declarations);
    let terms = check::terms(&mut scope);
    let (motion, stress) = check::motion(&mut scope);
    let (domain, mut plane) = check::domain(&mut scope);
    let equilibria = check::equilibria(&mut scope);
    let found_values = check::start_fields(&mut scope, motion, equilibria.first());
    let events = check::events(&mut scope, motion);
    let (length, time) = (scope.x.unit.clone(), scope.t.unit.clone());
    let mut constant = |formula: Option<&Formula>, unit: &Unit, what: &str| {
        check::expr_in(&mut scope, formula?, Uses::PARAMETER, unit, what)
    };

    let mesh = constant(declarations.mesh.as_ref(), &Unit::dimensionless(), "the mesh");
    let written = declarations.time.as_ref();
    let until = constant(written.map(|time| &time.0), &time, "the end time");
    let every = constant(written.and_then(|time| time.1.as_ref()), &time, "the spacing of rows");
    let density = declarations.density.as_ref().and_then(|formula| {
        let allowed = Uses::PARAMETER | Uses::POSITION;
        check::expr_in(&mut scope, formula, allowed, &Unit::Any, "the density of the mesh")
    });

    let has_centre = declarations.geometry.is_round() && scope.present_value(domain[0]) == 0.0;
    let speeds = match &mut plane {
        Some(plane) => {
            check::set_sides(&mut scope, plane, motion, &stress);
            [None; 2]
        }
        None => check::set_boundaries(&mut scope, motion, &stress, has_centre),
    };
    let stretching = check::stretching(&mut scope, motion);
    let outputs = check::outputs(&mut scope);
    if scope.fields.is_empty() && !scope.problems.has_errors() {
        let message = format!("the model `{}` has no fields", declarations.name);
        scope.report(Diagnostic::error(message).with_help("declare one, as in `species n`"));
    }
    if scope.problems.has_errors() {
        return Err(scope.problems.into_error());
    }
    let (parameters, parameter_order) = parameters(&mut scope);
    let driving = terms.iter().flat_map(Term::parts).chain([scope.given_y]);
    let driving = driving.chain(speeds.into_iter().flatten()).chain(given_velocity(motion));
    let used = symbols_in_use(&scope, driving, &events, &outputs);
    let mesh = check::element_count(&mut scope, mesh, plane.as_ref());
    check::warn_of_unused_parameters(&mut scope);
    let mut problems = std::mem::take(&mut scope.problems);
    let mut model = Model {
        name: declarations.name.clone(),
        graph: scope.graph.clone(),
        geometry: declarations.geometry,
        has_centre,
        x: scope.x.expr,
        y: scope.y,
        plane,
        t: scope.t.expr,
        length_unit: scope.unit_text(&length),
        time_unit: scope.unit_text(&time),
        parameters,
        parameter_order,
        fields: scope.fields.clone(),
        motion,
        stretching,
        hoop_quotients: scope.hoop_quotients.clone(),
        across: Vec::new(),
        terms,
        abbreviations: abbreviations(&scope),
        equilibria,
        found_values,
        domain,
        mesh,
        density,
        until,
        every,
        periodic: declarations.periodic,
        speeds,
        events,
        outputs,
        measures: scope.measures.iter().filter(|m| used.contains(&m.symbol)).cloned().collect(),
        noises: scope.noises.iter().filter(|n| used.contains(&n.symbol)).cloned().collect(),
        derivatives: scope.derivatives.clone(),
        operations: scope.operations.iter().filter(|o| used.contains(&o.symbol)).cloned().collect(),
        warnings: Vec::new(),
        origin: Origin(Arc::new(scope)),
    };
    if model.origin.0.keeps_derivatives {
        return Ok(model);
    }
    if model.origin.0.geometry.is_round() {
        model.find_parts_across();
    }
    let values = model.parameter_values(&[])?;
    model.numerical_warnings(&values).into_iter().for_each(|warning| problems.add(warning));
    model.warnings = problems.into_warnings();
    Ok(model)
}

/// The parameters as written, and their order of evaluation.
fn parameters(scope: &mut Scope) -> (Vec<Parameter>, Vec<usize>) {
    let declarations = Arc::clone(&scope.declarations);
    let (mut parameters, mut places) = (Vec::new(), vec![None; declarations.entries.len()]);
    for (index, entry) in declarations.entries.iter().enumerate() {
        if let Definition::Parameter(formula) = &entry.definition
            && let Some(value) = scope.value_of(index)
        {
            places[index] = Some(parameters.len());
            parameters.push(Parameter {
                name: entry.name.text.clone(),
                symbol: value.expr,
                definition: scope.definitions[&index],
                unit: scope.unit_text(&value.unit),
                declared_unit: scope.declared_unit(formula),
                span: if entry.is_set { formula.span() } else { entry.statement.clone() },
            });
        }
    }
    (parameters, scope.order.iter().filter_map(|&entry| places[entry]).collect())
}

fn abbreviations(scope: &Scope) -> Vec<(String, Expr)> {
    let entries = scope.declarations.entries.iter().enumerate();
    let lets = entries.filter(|entry| matches!(entry.1.definition, Definition::Let(_)));
    let values =
        lets.filter_map(|(at, entry)| Some((entry.name.text.clone(), scope.value_of(at)?)));
    let widest = if scope.geometry.axes() == 2 { Shape::Vector } else { Shape::Tensor };
    let whole = values.filter(|(_, value)| value.shape() < widest);
    whole.map(|(name, value)| (name, value.expr)).collect()
}

fn given_velocity(motion: Motion) -> Option<Expr> {
    if let Motion::Prescribed { value, .. } = motion { Some(value) } else { None }
}

/// All that the equations, the set-up and the outputs mention. A measure or noise in an unused
/// `let` is not among it.
fn symbols_in_use(
    scope: &Scope,
    driving: impl Iterator<Item = Expr>,
    events: &[Event],
    outputs: &[Output],
) -> FxHashSet<Expr> {
    let mut roots: Vec<Expr> = outputs.iter().map(|output| output.value).chain(driving).collect();
    roots.extend(scope.derivatives.iter().map(|derivative| derivative.of));
    for event in events {
        roots.extend(event.assignments().iter().map(|assignment| assignment.1));
        if let Trigger::When(condition) = event.trigger {
            roots.push(condition);
        }
    }
    for field in &scope.fields {
        roots.push(field.initial);
        roots.extend(field.boundary.iter().flatten().map(|boundary| boundary.value));
    }
    scope.mentioned_by(roots)
}
