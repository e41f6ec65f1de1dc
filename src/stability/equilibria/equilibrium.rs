//! Chooses an equilibrium, finds its values, and refuses it if it is not steady.

use super::steady_state;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{FieldKind, Model};
use crate::stability::linearize::{Linearization, expand, point};
use crate::symbolic::{Expr, Graph, Sampler};
use crate::syntax::did_you_mean;

/// A state is steady if a relative change this small in it, or in the parameters, could make it so.
pub(crate) const STEADY_WITHIN: f64 = 1e-9;

/// The index of the equilibrium with this name, or of the first.
pub(crate) fn choose_equilibrium(model: &Model, name: Option<&str>) -> Result<usize> {
    if model.equilibria.is_empty() {
        let fields =
            model.fields.iter().filter(|f| matches!(f.kind, FieldKind::Species | FieldKind::State));
        let values: Vec<String> = fields.map(|field| format!("{} = ...", field.name)).collect();
        let values = values.join(", ");
        let help = format!(
            "add a uniform steady state, as `equilibrium rest: {values}`, \
             or a guess at one, as `equilibrium rest near: {values}`"
        );
        let message = format!("model `{}` has no equilibrium to analyse", model.name);
        return Err(Diagnostic::error(message).with_help(help).into());
    }
    let Some(name) = name else { return Ok(0) };
    let names: Vec<&str> = model.equilibria.iter().map(|known| known.name.as_str()).collect();
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let help =
            did_you_mean(name, names.clone()).unwrap_or(format!("it has `{}`", names.join("`, `")));
        Diagnostic::error(format!("the model has no equilibrium `{name}`")).with_help(help).into()
    })
}

/// The value of each field, found if the equilibrium is `near` and verified if it is not.
///
/// Equations that depend on x or t are taken at the middle of the domain at t = 0.
pub(crate) fn find_equilibrium(
    model: &Model,
    index: usize,
    parameters: &[f64],
) -> Result<Vec<f64>> {
    let equations = steady_state::Uniform::new(model, index);
    if model.equilibria[index].near {
        return equations.solve(parameters);
    }
    let state = equations.declared(parameters);
    match equations.unsteady(parameters, &state) {
        Some((field, residual)) => Err(refusal(model, index, field, residual).into()),
        None => Ok(state),
    }
}

/// The values of the parameters and, if `search` has to find them, of the fields.
pub(crate) fn values_at(
    model: &Model,
    search: Option<&steady_state::Uniform>,
    parameters: &[f64],
    pinned: &[usize],
) -> Result<Sampler> {
    let mut sampler = point::sampler(model, parameters, pinned);
    if let Some(search) = search {
        let state = search.solve(parameters)?;
        model.fields.iter().zip(state).for_each(|(field, value)| sampler.set(field.symbol, value));
    }
    Ok(sampler)
}

/// The verified linearization at an equilibrium, and the present value of each symbol in it.
pub(crate) fn verified(
    model: &Model,
    index: usize,
    parameters: &[f64],
    dilutes: bool,
) -> Result<(Linearization, Sampler)> {
    let search = model.equilibria[index].near.then(|| steady_state::Uniform::new(model, index));
    let mut sampler = values_at(model, search.as_ref(), parameters, &[])?;
    let linear = expand(model, index, &mut sampler, dilutes)?;
    match linear.unsteady(&mut sampler) {
        Some((field, residual)) => Err(refusal(model, index, field, residual).into()),
        None => Ok((linear, sampler)),
    }
}

impl Linearization {
    /// The first field that changes at this state, with its rate.
    pub(crate) fn unsteady(&self, sampler: &mut Sampler) -> Option<(usize, f64)> {
        self.residuals.iter().enumerate().find_map(|(row, &residual)| {
            let residual = sampler.sample(&self.graph, residual);
            if residual.is_within(STEADY_WITHIN) {
                return None;
            }
            let mut value = |expr| sampler.value(&self.graph, expr);
            let columns = self.entries[row].iter().zip(&self.fields);
            let scale: f64 =
                columns.map(|(entry, &f)| (value(entry[0]) * value(self.state[f])).abs()).sum();
            let is_steady = residual.value().abs() <= STEADY_WITHIN * scale && scale.is_finite();
            (!is_steady).then_some((self.fields[row], residual.value()))
        })
    }
}

/// A field's equation for a uniform state, as the sum of its terms' names.
fn uniform_equation(model: &Model, index: usize) -> String {
    let (field, mut graph) = (&model.fields[index], Graph::clone(&model.graph));
    let sources = model.terms_of(index).filter(|(_, role)| role.is_source());
    let names = sources.map(|(term, _)| (term.value, graph.symbol(&term.name))).collect();
    let equation = model.undiluted_equation(&mut graph, index);
    let source = equation.map_or(Expr::ZERO, |equation| equation.net_source(&mut graph));
    let source = graph.substitute(source, &names);
    match field.kind {
        FieldKind::Velocity => format!("the force on `{}`, {}", field.name, graph.text(source)),
        _ => format!("dt({}) = {}", field.name, graph.text(source)),
    }
}

fn refusal(model: &Model, index: usize, field: usize, residual: f64) -> Diagnostic {
    let (equilibrium, name) = (&model.equilibria[index], &model.fields[field].name);
    let message = format!(
        "`{}` is not an equilibrium: the equation of `{name}` has the residual {}",
        equilibrium.name,
        steady_state::brief(residual)
    );
    let help = format!(
        "correct the values, or write `equilibrium {} near:` to have the nearest true one found",
        equilibrium.name
    );
    let label = format!("{} is not 0 here", uniform_equation(model, field));
    Diagnostic::error(message).at(&equilibrium.span, label).with_help(help)
}
