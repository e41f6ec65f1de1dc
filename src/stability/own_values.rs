//! The linearization in the equilibrium's own values, shortened by its equations as authors do.
//!
//! It rests on the state's values and not on its formulas, so every spelling gives the same.

use super::equilibria::is_same_state;
use super::linearize::{Linearization, Prover};
use crate::model::Model;
use crate::symbolic::{Expr, ExprMap, Fraction, Graph, Sampler};

/// With more unknown values, trying each way to eliminate one costs more than it gains.
const MAX_ELIMINATED_AMONG: usize = 6;
/// A value of more symbols takes a field's place only if the matrix shrinks to this share.
const MAX_PLAIN_VALUE: usize = 5;
const WORTHWHILE_SHRINKING: f64 = 0.8;

/// What each field is to be in the linearization: a number or a free parameter stays, and anything
/// else is the field's own symbol. `formulas` is `None` if the state is known only as `numbers`.
pub(super) fn symbolic_state(
    model: &Model,
    graph: &mut Graph,
    prover: &Prover,
    formulas: Option<&[Expr]>,
    numbers: &[f64],
) -> Vec<Expr> {
    let value = |(index, field): (usize, &crate::model::Field)| {
        let Some(formulas) = formulas else {
            return if numbers[index] == 0.0 { Expr::ZERO } else { field.symbol };
        };
        let formula = graph.substitute(formulas[index], &prover.definitions);
        let formula = prover.briefest(graph, formula);
        if graph.node(formula).operands().next().is_none() { formula } else { field.symbol }
    };
    model.fields.iter().enumerate().map(value).collect()
}

/// Each way to solve a residual for one of `unknowns`.
fn solutions(
    graph: &mut Graph,
    prover: &Prover,
    residual: Expr,
    unknowns: &[Expr],
) -> Vec<(Expr, Expr)> {
    let found = prover.attempt(graph, &[], |algebra| {
        let (factored, mut found) =
            (algebra.convert(residual)?.above.factored(algebra.budget)?, Vec::new());
        for (factor, _) in &factored.factors {
            for (variable, _) in factor.degrees().powers().filter(|power| power.1 == 1) {
                let (unknown, parts) = (algebra.meaning(variable), factor.coefficients(variable));
                if unknowns.contains(&unknown) {
                    let value = Fraction::new(&parts[0].negated(), &parts[1], algebra.budget)?;
                    found.push((unknown, algebra.formula(&value)?));
                }
            }
        }
        Ok(found)
    });
    let mut found = found.unwrap_or_default();
    found.retain(|&(unknown, value)| !graph.symbols_in(&[value]).contains(&unknown));
    found
}

fn entries_of(linear: &Linearization) -> Vec<Expr> {
    linear.entries.iter().flatten().flatten().copied().filter(|&e| e != Expr::ZERO).collect()
}

/// The field, and its value by the steady equations, that shorten the matrix most.
fn best_elimination(
    linear: &mut Linearization,
    prover: &Prover,
    sampler: &mut Sampler,
    unknowns: &[Expr],
) -> Option<(Expr, Expr)> {
    let entries = entries_of(linear);
    let Linearization { graph, residuals, .. } = linear;
    let mut known_sizes = ExprMap::<usize>::default();
    let mut size = |graph: &mut Graph, replacements: &ExprMap<Expr>| -> usize {
        let entries = graph.substitute_all(&entries, replacements);
        let size = |entry| {
            *known_sizes.entry(entry).or_insert_with(|| {
                let short = prover.briefest(graph, entry);
                graph.printed_size(&[short])
            })
        };
        entries.into_iter().map(size).sum()
    };
    let (before, mut options) = (size(graph, &ExprMap::default()), Vec::new());
    for &residual in residuals.iter() {
        for (unknown, value) in solutions(graph, prover, residual, unknowns) {
            if !is_same_state(&[sampler.value(graph, unknown)], &[sampler.value(graph, value)]) {
                continue;
            }
            let after = size(graph, &[(unknown, value)].into_iter().collect());
            let is_worthwhile = match graph.printed_size(&[value]) <= MAX_PLAIN_VALUE {
                true => after <= before,
                false => after as f64 <= WORTHWHILE_SHRINKING * before as f64,
            };
            options.extend(is_worthwhile.then_some((after, unknown, value)));
        }
    }
    options.into_iter().min().map(|option| (option.1, option.2))
}

/// Takes some of the `unknowns` out of the matrix, and returns each with what took its place.
pub(super) fn eliminate(
    linear: &mut Linearization,
    prover: &Prover,
    sampler: &mut Sampler,
    unknowns: &[Expr],
) -> Vec<(Expr, Expr)> {
    let mut relations: Vec<(Expr, Expr)> = Vec::new();
    loop {
        let mut used = linear.graph.symbols_in(&entries_of(linear));
        used.retain(|symbol| unknowns.contains(symbol));
        let is_affordable = used.len() <= MAX_ELIMINATED_AMONG;
        let best =
            is_affordable.then(|| best_elimination(linear, prover, sampler, &used)).flatten();
        let Some(relation) = best else { return relations };
        let replacement = [relation].into_iter().collect();
        let Linearization { graph, entries, residuals, .. } = linear;
        for expr in entries.iter_mut().flatten().flatten().chain(residuals) {
            *expr = graph.substitute(*expr, &replacement);
        }
        relations.push(relation);
    }
}
