//! A condition as it is printed, and whether it holds at given values.

use crate::stability::criteria::Onset;
use crate::symbolic::{Expr, ExprMap, Graph, Sampler};

/// A formula that a relative change this small could make zero is on the border.
const BORDER: f64 = 1e-7;

/// A condition this short is worth printing even if another implies it.
const MAX_BRIEF_SIZE: usize = 14;

/// A name must save this many symbols to be worth looking up.
const NAME_COST: usize = 4;

/// `left >= right`, or `left <= right`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Comparison {
    pub left: Expr,
    pub is_at_least: bool,
    pub right: Expr,
}

impl Comparison {
    /// What is not negative when it holds.
    pub fn margin(self, graph: &mut Graph) -> Expr {
        let Comparison { left, right, .. } = self;
        if self.is_at_least { graph.sub(left, right) } else { graph.sub(right, left) }
    }
}

/// The waves that a condition protects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Waves {
    /// The longest, and a uniform disturbance too.
    Uniform,
    Long,
    Band,
    Short,
    /// It does not single any out.
    Any,
}

/// A subexpression that reads better as a name, such as `a_2`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub value: Expr,
    pub stem: &'static str,
    /// The first number to try.
    pub number: usize,
}

impl Part {
    /// The stem of a part of the matrix.
    pub(super) const ENTRY: &'static str = "p";

    /// Whether it is a coefficient of a polynomial, and not a part of the matrix.
    pub fn is_coefficient(&self) -> bool {
        self.stem != Part::ENTRY
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    /// It holds if one of these is not negative. They have values wherever the assumptions hold.
    pub any_of: Vec<Expr>,
    /// The same for a reader: it holds if one of these does.
    pub shown: Vec<Comparison>,
    /// The innermost first.
    pub parts: Vec<Part>,
    /// The polynomial in k that it keeps from being negative, if that says more to a reader.
    pub polynomial: Option<Expr>,
    /// Whether a reader is spared it, since conditions "for every k" imply it.
    pub is_implied: bool,
    /// Whether it holds wherever the state exists.
    pub is_given: bool,
    /// Whether the assumptions rule it out.
    pub is_impossible: bool,
    pub onset: Onset,
    pub waves: Waves,
}

/// Whether some formula is positive, unless that is too close to call.
pub(crate) fn any_positive(
    graph: &Graph,
    sampler: &mut Sampler,
    formulas: &[Expr],
) -> Option<bool> {
    let mut answer = Some(false);
    for &formula in formulas {
        let sample = sampler.sample(graph, formula);
        if sample.is_within(BORDER) || !sample.value().is_finite() {
            answer = None;
        } else if sample.value() > 0.0 {
            return Some(true);
        }
    }
    answer
}

/// How many symbols the roots print, where each of `named` within them is one.
pub(crate) fn size_with_names(graph: &Graph, roots: &[Expr], named: &[Expr]) -> usize {
    let mut sizes = ExprMap::<usize>::default();
    for expr in graph.reachable(roots) {
        let size = |inner| if named.contains(&inner) { 1 } else { sizes[&inner] };
        let size = graph.node(expr).operands().map(size).fold(0, usize::saturating_add);
        sizes.insert(expr, size.max(1));
    }
    roots.iter().map(|root| sizes[root]).fold(0, usize::saturating_add)
}

impl Condition {
    pub(super) fn sides(&self) -> Vec<Expr> {
        self.shown.iter().flat_map(|shown| [shown.left, shown.right]).collect()
    }

    /// How many symbols a reader sees, with each of its parts written once.
    pub fn printed_size(&self, graph: &Graph) -> usize {
        let (sides, parts) =
            (self.sides(), Vec::from_iter(self.parts.iter().map(|part| part.value)));
        match parts.is_empty() {
            true => graph.printed_size(&sides),
            false => size_with_names(graph, &parts, &parts)
                .saturating_add(graph.reachable_until(&sides, |e| parts.contains(&e)).len()),
        }
    }

    /// How many symbols its own line has, where each part is one.
    pub fn line_size(&self, graph: &Graph) -> usize {
        let parts = Vec::from_iter(self.parts.iter().map(|part| part.value));
        let sides = Vec::from_iter(self.sides().into_iter().filter(|side| !parts.contains(side)));
        size_with_names(graph, &sides, &parts)
    }

    pub(super) fn is_brief(&self, graph: &Graph) -> bool {
        graph.printed_size(&self.sides()) <= MAX_BRIEF_SIZE
    }

    /// The same, with those of `parts` that it uses named too.
    pub(super) fn naming(mut self, parts: &[Part], graph: &Graph) -> Condition {
        let used = graph.reachable(&self.sides());
        for part in parts.iter().rev().filter(|part| used.binary_search(&part.value).is_ok()) {
            if self.parts.iter().all(|known| known.value != part.value) {
                self.parts.insert(0, *part);
            }
        }
        self
    }

    /// The condition that one formula is not negative.
    pub(super) fn plain(formula: Expr, onset: Onset) -> Condition {
        let shown = vec![Comparison { left: formula, is_at_least: true, right: Expr::ZERO }];
        Condition {
            any_of: vec![formula],
            shown,
            parts: Vec::new(),
            polynomial: None,
            is_implied: false,
            is_given: false,
            is_impossible: false,
            onset,
            waves: Waves::Any,
        }
    }
}

/// How far a list of conditions for one wave could be taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Form {
    Simplified,
    Unexpanded,
    /// The parameters' present values are put in.
    Numerical,
    #[default]
    Missing,
}

/// Conditions on one wave, which contain its wavenumber.
#[derive(Clone, Debug, Default)]
pub(crate) struct PerWave {
    pub conditions: Vec<Condition>,
    pub form: Form,
    /// Whether they are sufficient as well as necessary.
    pub(crate) are_sufficient: bool,
}

/// Why conditions for all waves are only necessary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shortfall {
    Drift,
    Degree,
    Budget,
    /// The formulas were withheld, as they disagreed with the growth rates.
    Unconfirmed,
}

/// All of one block's conditions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Derivation {
    /// These are free of the wavenumber.
    pub all_waves: Vec<Condition>,
    pub shortfall: Option<Shortfall>,
    /// What must hold for every wavenumber, beside those of `all_waves` that are not implied.
    pub every_wave: Vec<Condition>,
    /// The factors of the characteristic polynomial whose coefficients those are written in.
    pub polynomials: Vec<(Expr, Vec<Part>)>,
    /// The matrix whose characteristic polynomial that is, if it says the same more briefly.
    pub matrix: Vec<Vec<Expr>>,
    /// Whether the two lists together are sufficient as well as necessary.
    pub is_exact: bool,
    pub no_growth: PerWave,
    pub no_oscillation: PerWave,
}

impl Derivation {
    /// The conditions for all waves that a reader sees.
    pub(super) fn shown(&self) -> impl Iterator<Item = &Condition> {
        self.all_waves.iter().chain(&self.every_wave).filter(|condition| !condition.is_implied)
    }

    /// The smaller, the better: how far it falls short, and how many symbols a reader sees.
    pub fn rank(&self, graph: &Graph) -> ([bool; 2], usize) {
        let mut parts = Vec::from_iter(self.shown().flat_map(|c| &c.parts).map(|part| part.value));
        parts.sort_unstable();
        parts.dedup();
        let mut roots = Vec::from_iter(self.shown().flat_map(Condition::sides));
        let coefficients = self.polynomials.iter().flat_map(|polynomial| &polynomial.1);
        let in_matrix =
            coefficients.filter(|part| !self.matrix.is_empty() && part.is_coefficient());
        let in_matrix = Vec::from_iter(in_matrix.map(|part| part.value));
        let used = graph.reachable_until(&roots, |expr| in_matrix.contains(&expr));
        roots.retain(|side| !parts.contains(side));
        let before = roots.len();
        roots.extend(parts.iter().filter(|part| used.contains(part) && !in_matrix.contains(part)));
        let names = NAME_COST * (roots.len() - before) + graph.printed_size(&self.matrix.concat());
        let size = size_with_names(graph, &roots, &parts);
        ([!self.is_exact, self.shortfall.is_some()], size.saturating_add(names))
    }
}
