//! Refuses a model that has no steady profiles to follow, and names what stands in the way.

use crate::diagnostic::{Diagnostic, Result};
use crate::model::{End, Field, FieldKind, MeasureKind, Model};
use crate::stability::in_one_parameter;
use crate::symbolic::{Expr, ExprMap, Graph};

const UNIFORM: &str =
    "leave out `--profiles` to follow the uniform equilibria, or use `morph sweep`";
/// A given velocity this small at an end, beside what its slope adds across the domain, is zero.
const AT_REST: f64 = 1e-12;

fn refusal<T>(field: &Field, problem: &str, help: &str) -> Result<T> {
    let error =
        Diagnostic::error(format!("`--profiles` cannot follow `{}`: {problem}", field.name));
    Err(error.at(&field.span, "declared here").with_help(help).into())
}

/// `conserved` is a field whose total is. With a pattern that can also slide, rounding then gives one
/// rate either sign, and so false branch points.
pub(super) fn on_ring(model: &Model, conserved: Option<usize>) -> Result<()> {
    let Some(field) = conserved.filter(|_| model.periodic) else { return Ok(()) };
    let help = "follow half of the ring instead, between ends that are `symmetric`";
    refusal(&model.fields[field], "its total is conserved on a periodic domain", help)
}

/// All that a field's equation is made of, with the profiles of the measures that it uses.
fn formulas(model: &Model, graph: &mut Graph, index: usize) -> Vec<Expr> {
    let mut all = match model.equation(graph, index) {
        Some(equation) => {
            let ends =
                equation.ends.into_iter().flatten().map(|(End::Held(e) | End::Outflux(e))| e);
            ends.chain([equation.flux, equation.source]).collect()
        }
        None => Vec::from_iter(model.given_velocity().into_iter().flatten()),
    };
    all.extend(model.speeds.iter().flatten());
    for measure in model.measures.iter().rev() {
        all.extend(graph.symbols_in(&all).contains(&measure.symbol).then_some(measure.profile));
    }
    all
}

/// Whether an end stays where it is. It is an error if it is given a speed that never changes.
fn is_fixed(
    model: &Model,
    graph: &mut Graph,
    numbers: &ExprMap<Expr>,
    parameters: &[f64],
    side: usize,
) -> Result<bool> {
    let velocity = model.fields.iter().position(|field| field.kind == FieldKind::Velocity);
    let held = velocity.and_then(|field| match model.equation(graph, field) {
        Some(equation) => match equation.ends[side] {
            Some(End::Held(value)) => Some(value),
            _ => Some(model.fields[field].symbol),
        },
        None => Some(model.given_velocity()?[0]),
    });
    let Some(speed) = model.speeds[side].or(held) else { return Ok(true) };
    let speed = graph.substitute(speed, numbers);
    let slope = graph.derivative(speed, model.x);
    let mut values = model.bind_parameters(parameters);
    let ends = model.domain.map(|end| graph.evaluate(end, &values));
    values.insert(model.x, ends[side]);
    let [speed, slope] = [speed, slope].map(|formula| graph.evaluate(formula, &values));
    let is_centre = side == 0 && model.has_centre;
    if is_centre || model.periodic || speed.abs() <= AT_REST * (slope * (ends[1] - ends[0])).abs() {
        return Ok(true);
    }
    // Only a speed that the solution decides has no value yet.
    let (field, end) = (&model.fields[velocity.unwrap_or(0)], ["left", "right"][side]);
    match speed.is_nan() {
        true => Ok(false),
        false => refusal(
            field,
            &format!("the {end} end never stops moving, so there is no steady state"),
            "with `speed = 0` at that boundary, tissue flows through it",
        ),
    }
}

/// Returns whether each end stays where it is.
pub(super) fn check(model: &Model, varied: usize, parameters: &[f64]) -> Result<[bool; 2]> {
    if model.plane.is_some() {
        return Err(Diagnostic::error("`--profiles` cannot follow solutions in `geometry plane`")
            .with_help(UNIFORM)
            .into());
    }
    if let Some(field) = model.fields.iter().find(|field| field.kind == FieldKind::Displacement) {
        let problem = "a displacement has no steady state where tissue flows, and no single one where it rests";
        return refusal(field, problem, UNIFORM);
    }
    let graph = &mut model.graph.clone();
    let numbers = in_one_parameter(model, graph, varied);
    let points =
        model.measures.iter().filter(|measure| matches!(measure.kind, MeasureKind::At { .. }));
    let points: Vec<Expr> = points.map(|measure| measure.symbol).collect();
    for (index, field) in model.fields.iter().enumerate() {
        let all = formulas(model, graph, index);
        let all = graph.substitute_all(&all, &numbers);
        let used = graph.symbols_in(&all);
        if used.contains(&model.t) {
            return refusal(
                field,
                "its equation depends on t, so it has no steady state",
                "put a parameter in the place of t",
            );
        }
        if model.velocity().is_some() && used.iter().any(|symbol| points.contains(symbol)) {
            return refusal(
                field,
                "it uses `at`, and a point of moving tissue has no steady place",
                UNIFORM,
            );
        }
    }
    let mut at = |side| is_fixed(model, graph, &numbers, parameters, side);
    let fixed = [at(0)?, at(1)?];
    if fixed == [true; 2] && model.velocity().is_none() {
        return Ok(fixed);
    }
    for (index, field) in model.fields.iter().enumerate() {
        let is_carried =
            matches!(field.kind, FieldKind::Species | FieldKind::State) && !field.mixed;
        if is_carried && model.terms_of(index).next().is_none() {
            let problem = "tissue only carries it, so it either piles up for ever or has no single steady state";
            return refusal(field, problem, UNIFORM);
        }
    }
    Ok(fixed)
}
