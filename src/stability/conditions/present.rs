//! Turns clauses into the conditions that are printed, choosing the clearest form of each.

use super::clauses::Clause;
use super::condition::{Comparison, Condition};
use super::isolate::Presenter;
use crate::symbolic::{Bounded, Expr, Poly};

/// Formulas of which one is not negative, and comparisons of which one holds, just when a claim does.
type Written = (Vec<Expr>, Vec<Comparison>);

pub(super) fn conditions(presenter: &mut Presenter, clauses: &[Clause]) -> Bounded<Vec<Condition>> {
    let mut lowest_points = Vec::new();
    for clause in clauses {
        let lowest = match &clause.quadratic {
            Some(quadratic) if clause.any_of.len() > 1 || presenter.has_like_ends(quadratic)? => {
                presenter.lowest_point(quadratic)?
            }
            _ => None,
        };
        for isolation in presenter.isolations(lowest.as_ref().unwrap_or(&clause.any_of[0]))? {
            *presenter.uses.entry(isolation.parameter).or_default() += 1;
        }
        lowest_points.push(lowest);
    }
    let pairs = clauses.iter().zip(&lowest_points);
    pairs.map(|(clause, lowest)| condition(presenter, clause, lowest.as_ref())).collect()
}

fn condition(
    presenter: &mut Presenter,
    clause: &Clause,
    lowest: Option<&Poly>,
) -> Bounded<Condition> {
    let written = match (&clause.quadratic, lowest) {
        (Some(quadratic), Some(lowest)) => vec![at_lowest_point(presenter, quadratic, lowest)?],
        _ => (0..clause.any_of.len())
            .map(|index| alternative(presenter, clause, index))
            .collect::<Bounded<_>>()?,
    };
    Ok(Condition {
        any_of: written.iter().flat_map(|claim| claim.0.clone()).collect(),
        shown: written.into_iter().flat_map(|claim| claim.1).collect(),
        parts: Vec::new(),
        polynomial: None,
        is_implied: false,
        is_given: false,
        is_impossible: presenter.bench.is_impossible(clause),
        onset: clause.onset,
        waves: clause.waves,
    })
}

/// A quadratic's whole clause as one claim: that its `lowest` point is not negative.
fn at_lowest_point(
    presenter: &mut Presenter,
    quadratic: &[Poly; 3],
    lowest: &Poly,
) -> Bounded<Written> {
    let (formula, solved) = presenter.solved(lowest)?;
    let (has_like_ends, wanted) =
        (presenter.has_like_ends(quadratic)?, presenter.preferences.wanted);
    let is_unsolved = has_like_ends && presenter.isolations(lowest)?.is_empty();
    let threshold =
        if is_unsolved || wanted.is_some() { presenter.threshold(quadratic)? } else { None };
    let threshold = threshold.filter(|shown| is_unsolved || Some(shown[0].left) == wanted);
    let mut formulas =
        if has_like_ends { vec![formula] } else { presenter.without_roots(quadratic)? };
    let shown = match (threshold, &solved[..]) {
        (Some(shown), _) => {
            let others = shown[1..].iter().filter(|_| !has_like_ends);
            formulas.extend(others.map(|other| other.margin(presenter.bench.algebra.graph)));
            shown
        }
        (None, &[only]) if presenter.isolations(lowest)?.is_empty() => {
            let collected = presenter.with_root_last(quadratic)?;
            Vec::from_iter(presenter.shortest([collected, only]))
        }
        (None, &[only]) => vec![presenter.as_square(quadratic, only)?],
        (None, _) => solved,
    };
    Ok((formulas, shown))
}

/// One of a clause's claims. A quadratic's second is its discriminant, which may be shorter unsolved.
fn alternative(presenter: &mut Presenter, clause: &Clause, index: usize) -> Bounded<Written> {
    let (formula, solved) = presenter.solved(&clause.any_of[index])?;
    if let Some(quadratic) = clause.quadratic.as_ref().filter(|_| index == 1) {
        let unexpanded = presenter.unexpanded(quadratic)?;
        if presenter.shortest([solved[0], unexpanded]) == Some(unexpanded) {
            return Ok((vec![unexpanded.margin(presenter.bench.algebra.graph)], vec![unexpanded]));
        }
    }
    Ok((vec![formula], solved))
}
