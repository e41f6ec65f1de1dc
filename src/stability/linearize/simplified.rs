//! The linearization as a reader wants it: cancelled, factored, and with hidden zeros found.

use super::assumptions::Assumptions;
use super::linearization::Linearization;
use super::prover::Prover;
use super::verified::verified;
use crate::diagnostic::Result;
use crate::model::Model;
use crate::stability::equilibria::STEADY_WITHIN;
use crate::symbolic::{Expr, Fraction, Graph, Notation, Sampler, Unary};

/// The verified linearization at an equilibrium, with its entries simplified.
pub(crate) fn linearize(
    model: &Model,
    index: usize,
    parameters: &[f64],
) -> Result<(Linearization, Assumptions)> {
    let (mut linear, mut sampler) = verified(model, index, parameters, true)?;
    let prover = Prover::new(model, &mut linear.graph, &mut sampler);
    let assumptions = Assumptions::of(&prover, model, &mut linear, &mut sampler);
    simplify(&prover, &mut linear, &mut sampler);
    Ok((linear, assumptions))
}

/// A name like `wanted` that means nothing else in the model, even in type, where `k1` is `k_1`.
pub(crate) fn unused_name(model: &Model, wanted: &str) -> String {
    let parameters = model.parameters.iter().map(|parameter| &parameter.name);
    let names: Vec<String> = parameters
        .chain(model.fields.iter().map(|field| &field.name))
        .chain(model.terms.iter().map(|term| &term.name))
        .chain(model.abbreviations.iter().map(|abbreviation| &abbreviation.0))
        .chain(model.outputs.iter().map(|output| &output.name))
        .chain(model.equilibria.iter().map(|equilibrium| &equilibrium.name))
        .chain(model.events.iter().map(|event| &event.name))
        .chain(model.graph.tables().iter().map(|table| &table.name))
        .map(|name| Notation::Latex.name(name))
        .collect();
    let mut candidates =
        std::iter::once(wanted.to_owned()).chain((1..).map(|n| format!("{wanted}_{n}")));
    candidates.find(|name| !names.contains(&Notation::Latex.name(name))).unwrap_or_default()
}

/// The shortest form of `expr` that is found, given that `residual` is zero.
fn shortest(prover: &Prover, graph: &mut Graph, expr: Expr, residual: Expr) -> Expr {
    let forms = prover.attempt(graph, &[expr, residual], |algebra| {
        let (entry, relation) = (algebra.convert(expr)?, algebra.convert(residual)?);
        let above = algebra.shortened(
            &entry.above,
            &relation.above.split_content().1.scaled(i32::from(!relation.above.is_zero())),
        )?;
        let shorter = Fraction::new(&above, &entry.below, algebra.budget)?;
        Ok([algebra.formula(&shorter)?, algebra.formula(&entry)?])
    });
    let forms = forms.into_iter().flatten().chain([graph.tidied(expr)]);
    forms.min_by_key(|&form| graph.printed_size(&[form])).unwrap_or(expr)
}

pub(crate) fn simplify(prover: &Prover, linear: &mut Linearization, sampler: &mut Sampler) {
    let Linearization { graph, entries, residuals, .. } = linear;
    // The algebra does not know that the squares of a direction's parts add up to 1.
    let circle = prover.angle.map(|angle| {
        let squares = [Unary::Cos, Unary::Sin].map(|function| {
            let part = graph.unary(function, angle);
            graph.mul(part, part)
        });
        let sum = graph.sum(squares);
        graph.sub(sum, Expr::ONE)
    });
    for (row, &residual) in entries.iter_mut().zip(&*residuals) {
        for entry in row.iter_mut().flatten().filter(|entry| **entry != Expr::ZERO) {
            let value = sampler.sample(graph, *entry);
            let short = match prover.vanishes(graph, sampler, *entry) {
                true => Expr::ZERO,
                false => circle
                    .into_iter()
                    .chain([residual])
                    .fold(*entry, |form, zero| shortest(prover, graph, form, zero)),
            };
            // A form that overflows, or divides by what is now zero, is no use however short.
            let error = value.zip(sampler.sample(graph, short), |old, new| old - new);
            if error.value().abs() <= STEADY_WITHIN * value.value().abs() {
                *entry = short;
            }
        }
    }
}
