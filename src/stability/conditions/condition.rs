//! A condition as it is printed, and whether it holds at given values.

use crate::stability::criteria::Onset;
use crate::symbolic::{Expr, Graph, Sampler};

/// A formula that a relative change this small could make zero is on the border.
const BORDER: f64 = 1e-7;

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

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    /// It holds if one of these is not negative. They have values wherever the assumptions hold.
    pub any_of: Vec<Expr>,
    /// The same for a reader: it holds if one of these does.
    pub shown: Vec<Comparison>,
    /// Subexpressions that recur, and read better as names.
    pub parts: Vec<Expr>,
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

impl Condition {
    pub(super) fn sides(&self) -> Vec<Expr> {
        self.shown.iter().flat_map(|shown| [shown.left, shown.right]).collect()
    }

    /// How many symbols a reader sees, with each of its parts written once.
    pub fn printed_size(&self, graph: &Graph) -> usize {
        let sides = self.sides();
        match &self.parts[..] {
            [] => graph.printed_size(&sides),
            parts => {
                graph.printed_size(parts)
                    + graph.reachable_until(&sides, |e| parts.contains(&e)).len()
            }
        }
    }

    /// The condition that one formula is not negative.
    pub(super) fn plain(formula: Expr, onset: Onset) -> Condition {
        let shown = vec![Comparison { left: formula, is_at_least: true, right: Expr::ZERO }];
        Condition {
            any_of: vec![formula],
            shown,
            parts: Vec::new(),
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
    /// The equilibrium is known only as numbers.
    Near,
}
