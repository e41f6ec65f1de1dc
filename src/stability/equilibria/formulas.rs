//! A formula for an equilibrium that is known as numbers, where roots of low degree give one.

use super::listing::Steady;
use super::search::{is_same_state, mismatch};
use super::steady_state::middle;
use super::system::{Balances, System, unsigned_symbols};
use super::triangular::{Chain, chains};
use crate::model::Model;
use crate::symbolic::{
    Algebra, Bounded, Budget, Expr, ExprMap, Fraction, Graph, Poly, Sampler, TooLarge,
};

/// The exact algebra allowed for one state, in operations on one term.
const BUDGET: usize = 400_000;
/// A state whose formulas have more symbols is clearer as numbers.
const MAX_SIZE: usize = 400;
const MAX_ROOT_ORDER: usize = 6;
const ROUNDING: f64 = 1e-14;

/// The real roots that have a formula, from the coefficients.
fn candidates(algebra: &mut Algebra, coefficients: &[Fraction]) -> Bounded<Vec<Fraction>> {
    let (budget, degree) = (algebra.budget, coefficients.len() - 1);
    let over_lead = |part: &Fraction| part.negated().over(&coefficients[degree], budget);
    if degree <= MAX_ROOT_ORDER && coefficients[1..degree].iter().all(|c| c.above.is_zero()) {
        let root = algebra.root(&over_lead(&coefficients[0])?, degree as u8)?;
        return Ok(if degree % 2 == 0 { vec![root.negated(), root] } else { vec![root] });
    }
    let [c, b, a] = coefficients else { return Err(TooLarge) };
    let product = a.times(c, budget)?.times(&Fraction::integer(-4), budget)?;
    let root = algebra.root(&b.power(2, budget)?.plus(&product, budget)?, 2)?;
    let below = a.times(&Fraction::integer(2), budget)?;
    [root.negated(), root]
        .iter()
        .map(|root| root.plus(&b.negated(), budget)?.over(&below, budget))
        .collect()
}

/// The chain's solution that is `state` at present, if it has one, after its mismatch.
fn solution(
    algebra: &mut Algebra,
    chain: &Chain,
    mut values: Vec<Fraction>,
    state: &[f64],
    sampler: &mut Sampler,
) -> Bounded<(f64, Vec<Expr>)> {
    let mut miss = |algebra: &mut Algebra, value: &Fraction, wanted: f64| {
        let formula = algebra.formula(value).ok()?;
        let now = [sampler.value(algebra.graph, formula)];
        is_same_state(&now, &[wanted]).then(|| mismatch(&now, &[wanted]))
    };
    for (unknown, poly) in chain.steps.iter().rev() {
        let known: Vec<(usize, Fraction)> = values.iter().cloned().enumerate().collect();
        let at = |part: &Poly| algebra.substituted(&part.clone().into(), &known);
        let coefficients =
            poly.coefficients(*unknown).iter().map(at).collect::<Bounded<Vec<_>>>()?;
        let roots = candidates(algebra, &coefficients)?.into_iter();
        let roots = roots.filter_map(|root| Some((miss(algebra, &root, state[*unknown])?, root)));
        let root = nearest(roots).ok_or(TooLarge)?;
        values[*unknown] = algebra.rationalized(&root)?;
    }
    let mut worst = 0.0_f64;
    for (value, &wanted) in values.iter().zip(state) {
        worst = worst.max(miss(algebra, value, wanted).ok_or(TooLarge)?);
    }
    Ok((worst, values.iter().map(|value| algebra.formula(value)).collect::<Bounded<_>>()?))
}

/// The one with the least mismatch, or the first that has none but rounding.
fn nearest<T>(options: impl Iterator<Item = (f64, T)>) -> Option<T> {
    let mut best: Option<(f64, T)> = None;
    for option in options {
        if option.0 < ROUNDING {
            return Some(option.1);
        }
        best = best.filter(|best| best.0 <= option.0).or(Some(option));
    }
    best.map(|best| best.1)
}

/// Each field's value in the parameters, built in `graph`, which is the model's or made from it.
pub(crate) fn formulas_for(
    model: &Model,
    graph: &mut Graph,
    parameters: &[f64],
    steady: &Steady,
) -> Option<Vec<Expr>> {
    let here = middle(model, graph);
    let general = Balances::of(model, graph, parameters).substituted(graph, &here);
    let (mut sampler, mut positive) = (Sampler::default(), unsigned_symbols(model));
    for (parameter, &value) in model.parameters.iter().zip(parameters) {
        sampler.set(parameter.symbol, value);
        positive.extend((value > 0.0).then_some(parameter.symbol));
    }
    // A field is nearly always zero for all values if it is so now, and that makes short work.
    let zeros = model.fields.iter().zip(&steady.state).filter(|(_, value)| **value == 0.0);
    let zeros: ExprMap<Expr> = zeros.map(|(field, _)| (field.symbol, Expr::ZERO)).collect();
    let mut attempt = |zeros: &ExprMap<Expr>| {
        let (balances, budget) = (general.substituted(graph, zeros), &Budget::new(BUDGET));
        let algebra = &mut Algebra::new(graph, budget, &positive, &[]);
        let mut system = System::of(model, algebra, &balances)?.rational()?;
        // With fields at zero, more may seem to be conserved than is.
        system.equations.truncate(system.size);
        system.equations.extend(System::of(model, algebra, &general)?.totals);
        let held = (0..system.size).filter(|&i| zeros.contains_key(&model.fields[i].symbol));
        system.equations.extend(held.map(Poly::variable));
        let reference = algebra.convert_all(&balances.reference)?;
        let found = chains(algebra, &system)?.into_iter().flat_map(|chain| {
            solution(algebra, &chain, reference.clone(), &steady.state, &mut sampler)
        });
        nearest(found).ok_or(TooLarge)
    };
    let formulas = attempt(&zeros).or_else(|_| match zeros.is_empty() {
        true => Err(TooLarge),
        false => attempt(&ExprMap::default()),
    });
    formulas.ok().filter(|formulas| graph.printed_size(formulas) <= MAX_SIZE)
}
