//! The linearization as a reader wants it: cancelled, factored, and with hidden zeros found.

use super::assumptions::Assumptions;
use super::linearization::Linearization;
use crate::diagnostic::Result;
use crate::model::Model;
use crate::stability::equilibria::{STEADY_WITHIN, verified};
use crate::symbolic::{
    Algebra, Bounded, Budget, Expr, ExprMap, ExprSet, Fraction, Graph, Notation, Sampler,
};

/// The work allowed for proving or simplifying one formula: a few milliseconds.
const FORMULA_BUDGET: usize = 40_000;
/// And for all of a model's formulas together.
const TOTAL_BUDGET: usize = 2_000_000;

/// The verified linearization at an equilibrium, with its entries simplified.
pub(crate) fn linearize(
    model: &Model,
    index: usize,
    parameters: &[f64],
) -> Result<(Linearization, Assumptions)> {
    let (mut linear, mut sampler) = verified(model, index, parameters, true)?;
    let prover = Prover::new(model, &mut linear.graph, &mut sampler);
    let assumptions = prover.assumptions(model, &mut linear, &mut sampler);
    prover.simplify(&mut linear, &mut sampler);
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

/// What is taken for granted of the parameters.
pub(crate) struct Prover {
    /// The parameters whose present values are positive.
    pub positive: ExprSet,
    /// Each derived parameter, in those that are not.
    pub definitions: ExprMap<Expr>,
    budget: Budget,
}

impl Prover {
    pub fn new(model: &Model, graph: &mut Graph, sampler: &mut Sampler) -> Prover {
        let symbols = model.parameters.iter().map(|parameter| parameter.symbol);
        let positive = symbols.filter(|&symbol| sampler.value(graph, symbol) > 0.0).collect();
        let mut definitions = ExprMap::default();
        for parameter in model.parameter_order.iter().map(|&index| &model.parameters[index]) {
            if model.is_derived(parameter) {
                definitions
                    .insert(parameter.symbol, graph.substitute(parameter.definition, &definitions));
            }
        }
        Prover { positive, definitions, budget: Budget::new(TOTAL_BUDGET) }
    }

    /// The result of some algebra on `subjects`, unless it is too much work.
    pub fn attempt<T>(
        &self,
        graph: &mut Graph,
        subjects: &[Expr],
        work: impl FnOnce(&mut Algebra) -> Bounded<T>,
    ) -> Option<T> {
        let allowed = FORMULA_BUDGET.min(self.budget.left());
        let budget = Budget::new(allowed);
        let result = work(&mut Algebra::new(graph, &budget, &self.positive, subjects));
        self.budget.spend(if result.is_ok() { allowed - budget.left() } else { allowed }).ok()?;
        result.ok()
    }

    /// Whether it is certainly zero for all values, derived parameters following their definitions.
    pub fn vanishes(&self, graph: &mut Graph, sampler: &mut Sampler, expr: Expr) -> bool {
        if expr == Expr::ZERO || sampler.value(graph, expr) != 0.0 {
            return expr == Expr::ZERO;
        }
        [expr, graph.substitute(expr, &self.definitions)].into_iter().any(|form| {
            let is_zero = |algebra: &mut Algebra| {
                let fraction = algebra.convert(form)?;
                algebra.vanishes(&fraction.above)
            };
            self.attempt(graph, &[form], is_zero) == Some(true)
        })
    }

    /// The shortest form of `expr` that is found, given that `residual` is zero.
    fn shortest(&self, graph: &mut Graph, expr: Expr, residual: Expr) -> Expr {
        let forms = self.attempt(graph, &[expr, residual], |algebra| {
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

    pub fn simplify(&self, linear: &mut Linearization, sampler: &mut Sampler) {
        let Linearization { graph, entries, residuals, .. } = linear;
        for (row, &residual) in entries.iter_mut().zip(&*residuals) {
            for entry in row.iter_mut().flatten().filter(|entry| **entry != Expr::ZERO) {
                let value = sampler.sample(graph, *entry);
                let short = match self.vanishes(graph, sampler, *entry) {
                    true => Expr::ZERO,
                    false => self.shortest(graph, *entry, residual),
                };
                // A form that overflows, or divides by what is now zero, is no use however short.
                let error = value.zip(sampler.sample(graph, short), |old, new| old - new);
                if error.value().abs() <= STEADY_WITHIN * value.value().abs() {
                    *entry = short;
                }
            }
        }
    }
}
