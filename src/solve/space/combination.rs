//! Adds equations together so that very fast reactions cancel before anything is rounded.
//!
//! In a step 1e16 times as long as a reversible reaction takes, the rounding of its rate exceeds all
//! that the slow terms do, and the matrix is singular. The total that it conserves has an equation
//! with no fast term in it, which takes the place of one species' own.

use super::equations::{Equations, Kind};
use super::summands::{Summand, summands, total};
use crate::symbolic::{Expr, Graph};
use num_rational::BigRational;
use num_traits::Zero;
use std::collections::BTreeMap;

/// For each changed row: the other rows that are added to it, with their weights.
pub(crate) type Combination = BTreeMap<usize, BTreeMap<usize, BigRational>>;

/// A term of more than one equation, with its factor in each.
pub(crate) struct Exchange {
    pub term: Expr,
    pub factors: BTreeMap<usize, BigRational>,
}

pub(crate) fn exchanges(equations: &mut Equations) -> Vec<Exchange> {
    let mut by_term = BTreeMap::<Expr, BTreeMap<usize, BigRational>>::new();
    for (slot, unknown) in equations.unknowns.iter().enumerate() {
        let is_local = unknown.pool.is_none() && unknown.mass == Expr::ONE;
        if !(is_local && (unknown.is_species() || unknown.kind == Kind::State)) {
            continue;
        }
        for Summand { term, factor } in summands(&mut equations.graph, unknown.source) {
            let factor = equations.graph.as_number(factor).cloned();
            by_term.entry(term).or_default().extend(factor.map(|factor| (slot, factor)));
        }
    }
    let all = by_term.into_iter().map(|(term, factors)| Exchange { term, factors });
    all.filter(|exchange| exchange.factors.len() > 1).collect()
}

/// Leaves each exchange in one row, by Gaussian elimination. They come fastest first, each with how
/// fast it acts on each slot: the species that it pins hardest keeps it.
pub(crate) fn combine(fast: &[(&Exchange, Vec<f64>)], width: usize) -> Combination {
    let (mut combination, mut is_pivot) = (Combination::new(), vec![false; width]);
    for (exchange, speeds) in fast {
        let own = |slot: usize| exchange.factors.get(&slot).cloned().unwrap_or_default();
        let factor_in = |slot: usize| {
            let added = combination.get(&slot).into_iter().flatten();
            added.fold(own(slot), |sum, (&other, weight)| sum + weight * own(other))
        };
        let mut rows: Vec<(usize, BigRational)> = (0..width)
            .filter(|&slot| !is_pivot[slot])
            .map(|slot| (slot, factor_in(slot)))
            .collect();
        rows.retain(|row| !row.1.is_zero());
        rows.sort_by(|a, b| speeds[a.0].total_cmp(&speeds[b.0]));
        let Some((pivot, factor)) = rows.pop() else { continue };
        is_pivot[pivot] = true;
        let mut pivot_row = combination.get(&pivot).cloned().unwrap_or_default();
        pivot_row.insert(pivot, BigRational::from_integer(1.into()));
        for (slot, other_factor) in rows {
            let row = combination.entry(slot).or_default();
            for (&added, weight) in &pivot_row {
                *row.entry(added).or_default() -= weight * &other_factor / &factor;
            }
            row.retain(|_, weight| !weight.is_zero());
        }
    }
    combination
}

/// The rate of `slot` plus those of the `added` rows. Each rate is given as its source, in which
/// equal terms cancel exactly, and the rest.
pub(crate) fn combined_rate<'a>(
    graph: &mut Graph,
    rates: &[[Expr; 2]],
    slot: usize,
    added: impl Iterator<Item = (&'a usize, &'a BigRational)>,
) -> Expr {
    let mut sums = rates[slot];
    for (&other, weight) in added {
        let weight = graph.number(weight.clone());
        for (sum, part) in sums.iter_mut().zip(rates[other]) {
            let part = graph.mul(weight, part);
            *sum = graph.add(*sum, part);
        }
    }
    let remaining = summands(graph, sums[0]);
    let source = total(graph, remaining);
    graph.add(source, sums[1])
}
