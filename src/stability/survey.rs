//! What `morph equilibria` says of each uniform equilibrium: its formulas, and its verdict.

use super::Verdict;
use super::conditions::{Condition, existence};
use super::equilibria::{Equilibria, Steady, declaring};
use super::linearize::{Prover, values_at};
use super::verdicts::Verdicts;
use crate::diagnostic::Result;
use crate::model::Model;
use crate::symbolic::{Expr, Graph};

pub(crate) struct Surveyed {
    /// As in the file, or else its number.
    pub name: String,
    /// Each field's value in the parameters.
    pub formulas: Option<Vec<Expr>>,
    /// The conditions for those to be real, and not negative where that matters.
    pub exists: Vec<Condition>,
    /// `None` if the equations have no linearization there.
    pub verdict: Option<Verdict>,
}

pub(crate) struct Survey {
    /// Holds every formula.
    pub graph: Graph,
    pub parameters: Vec<f64>,
    pub equilibria: Equilibria,
    /// One for each of those.
    pub entries: Vec<Surveyed>,
}

impl Survey {
    pub fn of(model: &Model) -> Result<Survey> {
        let parameters = model.parameter_values(&[])?;
        let equilibria = Equilibria::of(model, &parameters);
        let (mut model, mut entries) = (model.clone(), Vec::new());
        for (number, steady) in (1..).zip(&equilibria.list) {
            entries.push(surveyed(&mut model, &parameters, steady, number)?);
        }
        Ok(Survey { graph: model.graph, parameters, equilibria, entries })
    }
}

/// The model's graph gains the formulas.
fn surveyed(
    model: &mut Model,
    parameters: &[f64],
    steady: &Steady,
    number: usize,
) -> Result<Surveyed> {
    let name =
        steady.named.map_or(number.to_string(), |index| model.equilibria[index].name.clone());
    let (declared, index) = match steady.named.filter(|&index| !model.equilibria[index].near) {
        Some(index) => (model.clone(), index),
        None => (declaring(model, parameters, steady, name.clone()), model.equilibria.len()),
    };
    let verdict = Verdicts::new(&declared, index, &[]).at(parameters);
    let equilibrium = &declared.equilibria[index];
    let formulas = (!equilibrium.near).then(|| equilibrium.values.clone());
    let (mut graph, sampler) =
        (declared.graph.clone(), &mut values_at(model, None, parameters, &[])?);
    let prover = Prover::new(model, &mut graph, sampler);
    let exists =
        formulas.iter().flat_map(|f| existence(model, f, &mut graph, &prover, sampler)).collect();
    model.graph = graph;
    Ok(Surveyed { name, formulas, exists, verdict })
}
