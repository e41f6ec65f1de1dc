//! Chooses an equilibrium, finds its values, and refuses it if it is not steady.

use super::steady_state::Uniform;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{FieldKind, Model};
use crate::numbers::brief;
use crate::symbolic::{Expr, Graph};
use crate::syntax::did_you_mean;

/// The index of the equilibrium with this name, or of the first.
pub(super) fn choose_equilibrium(model: &Model, name: Option<&str>) -> Result<usize> {
    let Some(name) = name else { return Ok(0) };
    let names: Vec<&str> = model.equilibria.iter().map(|known| known.name.as_str()).collect();
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let help = did_you_mean(name, names.clone()).unwrap_or_else(|| match names.is_empty() {
            true => "it names none, so give a number from `morph equilibria`".into(),
            false => format!("it has `{}`", names.join("`, `")),
        });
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
    let equations = Uniform::new(model, index);
    if model.equilibria[index].near {
        return equations.solve(parameters);
    }
    let state = equations.declared(parameters);
    match equations.unsteady(parameters, &state) {
        Some((field, residual)) => Err(refusal(model, index, field, residual).into()),
        None => Ok(state),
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
        _ if field.steady => format!("the balance of `{}`, {}", field.name, graph.text(source)),
        _ => format!("dt({}) = {}", field.name, graph.text(source)),
    }
}

/// The error for an equilibrium at which `field` changes at the rate `residual`.
pub(crate) fn refusal(model: &Model, index: usize, field: usize, residual: f64) -> Diagnostic {
    let (equilibrium, name) = (&model.equilibria[index], &model.fields[field].name);
    let message = format!(
        "`{}` is not an equilibrium: the equation of `{name}` has the residual {}",
        equilibrium.name,
        brief(residual)
    );
    let help = format!(
        "correct the values, or write `equilibrium {} near:` to have the nearest true one found",
        equilibrium.name
    );
    let label = format!("{} is not 0 here", uniform_equation(model, field));
    Diagnostic::error(message).at(&equilibrium.span, label).with_help(help)
}
