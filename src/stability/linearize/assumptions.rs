//! What a linearization, and all that is derived from it, takes for granted of the parameters.

use std::cmp::Ordering;

use super::linearization::Linearization;
use super::point::Premise;
use super::prover::Prover;
use crate::model::Model;
use crate::symbolic::{Expr, Graph, Sampler, Sign};

#[derive(Clone, Debug, Default)]
pub(crate) struct Assumptions {
    /// Whether the state was shown to be steady for all values of the parameters.
    pub is_proved_steady: bool,
    /// The parameters that matter and are taken to be positive, and those that are not.
    pub positive: Vec<Expr>,
    pub unrestricted: Vec<Expr>,
    /// What else holds at present, and does not follow from those signs.
    pub premises: Vec<Premise>,
}

/// Whether a premise holds for all values that the parameters are assumed to have.
fn is_certain(
    prover: &Prover,
    graph: &mut Graph,
    sampler: &mut Sampler,
    premise: &Premise,
) -> bool {
    let difference = graph.sub(premise.left, premise.right);
    if graph.symbols_in(&[difference]).is_empty() {
        return true;
    }
    if premise.relation == Ordering::Equal {
        return prover.vanishes(graph, sampler, difference);
    }
    let sign = prover.attempt(graph, &[difference], |algebra| {
        algebra.convert(difference).map(|f| algebra.sign_of(&f))
    });
    sign.is_some_and(|sign| sign != Sign::Unknown)
}

impl Assumptions {
    /// Those of a linearization that is not yet simplified.
    pub(in crate::stability) fn of(
        prover: &Prover,
        model: &Model,
        linear: &mut Linearization,
        sampler: &mut Sampler,
    ) -> Assumptions {
        let is_near = model.equilibria[linear.equilibrium].near;
        let Linearization { graph, entries, mass, state, residuals, .. } = linear;
        let parts = entries.iter().flatten().flatten().chain(&*mass).chain(&*state);
        let mut parts: Vec<Expr> = parts.copied().collect();
        let mut is_needed = |premise: &Premise| {
            let is_certain = is_certain(prover, graph, sampler, premise);
            // The signs that make it certain matter, even if no entry has those parameters.
            parts.extend([premise.left, premise.right].into_iter().filter(|_| is_certain));
            !is_certain
        };
        let steady = |&left: &Expr| Premise { left, relation: Ordering::Equal, right: Expr::ZERO };
        let unproved = residuals.iter().filter(|_| !is_near).map(steady).filter(&mut is_needed);
        let mut premises: Vec<Premise> = unproved.collect();
        let branches: Vec<Premise> = linear.premises.iter().copied().filter(is_needed).collect();
        let is_proved_steady = premises.is_empty() && !is_near;
        premises.iter_mut().for_each(|premise| premise.left = graph.tidied(premise.left));
        premises.extend(branches);

        let mut used = graph.symbols_in(&parts);
        let definitions = used.iter().filter_map(|symbol| prover.definitions.get(symbol).copied());
        used.extend(graph.symbols_in(&definitions.collect::<Vec<_>>()));
        let symbols = model.parameters.iter().map(|parameter| parameter.symbol);
        let (positive, unrestricted) = symbols
            .filter(|symbol| used.contains(symbol) && model.wave_angle() != Some(*symbol))
            .partition(|symbol| prover.positive.contains(symbol));
        Assumptions { is_proved_steady, positive, unrestricted, premises }
    }
}
