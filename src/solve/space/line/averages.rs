//! Averages an expression about the nodes, in the elements where its nodal values misjudge it.

use crate::solve::space::quadrature::{Integral, Path};
use crate::symbolic::Tape;

/// Values on the two sides of a node that differ by this share of the range are a jump.
const JUMP: f64 = 0.01;
/// Elements on each side of a narrow smooth feature that are averaged with it. The errors of nodal
/// values cancel over its whole width, so its tails must be treated as its peak is.
const TAIL: usize = 3;
/// A smooth feature is left alone if nodal values give the total within this share, and its height too.
const TOTAL: f64 = 2e-4;
const HEIGHT: f64 = 0.25;
/// A range below this share of the values is rounding.
const FLAT: f64 = 1e-9;

/// Each input of a tape at every node. One that is the same everywhere has a single value.
pub(crate) type Profiles = Vec<Vec<f64>>;

pub(crate) fn value_at(profile: &[f64], node: usize) -> f64 {
    profile[node.min(profile.len() - 1)]
}

/// Sets a path to run along an element.
pub(crate) fn lay(path: &mut Path, inputs: &Profiles, element: usize) {
    for (ends, profile) in path.ends.iter_mut().zip(inputs) {
        *ends = [element, element + 1].map(|node| value_at(profile, node));
    }
}

/// An expression integrated along each element.
pub(crate) struct Survey {
    nodal: Vec<f64>,
    /// `None` where it is singular, as `1/x` is beside 0.
    integrals: Vec<Option<Integral>>,
    /// The range of the values met.
    scale: f64,
}

impl Survey {
    pub fn new(tape: &Tape, inputs: &Profiles, nodal: Vec<f64>) -> Survey {
        let finite = nodal.iter().filter(|value| value.is_finite());
        let [low, high] =
            finite.fold([f64::MAX, f64::MIN], |[low, high], &v| [low.min(v), high.max(v)]);
        let (mut path, mut scale) = (Path::new(tape), (high - low).max(FLAT * high.abs()));
        let integrate = |element| {
            lay(&mut path, inputs, element);
            path.integrate(scale)
        };
        let integrals: Vec<_> = (0..nodal.len() - 1).map(integrate).collect();
        scale = integrals.iter().flatten().fold(scale, |scale, found| scale.max(found.excursion));
        Survey { nodal, integrals, scale }
    }

    fn is_narrow(&self, found: &Integral) -> bool {
        found.is_rough && found.excursion > HEIGHT * self.scale
    }

    /// An element that holds a peak or trough which its nodes do not show.
    pub fn narrow_feature(&self) -> Option<usize> {
        self.integrals
            .iter()
            .position(|found| found.as_ref().is_some_and(|found| self.is_narrow(found)))
    }

    /// Which elements are to be averaged.
    fn misjudged(&self, lengths: &[f64]) -> Vec<bool> {
        let has = |test: &dyn Fn(&Integral) -> bool| -> Vec<bool> {
            self.integrals.iter().map(|found| found.as_ref().is_some_and(test)).collect()
        };
        let (mut marked, rough) =
            (has(&|found| found.has_jump), has(&|found| found.is_rough && !found.has_jump));
        for (element, pair) in self.integrals.windows(2).enumerate() {
            if let [Some(left), Some(right)] = pair
                && (left.limits[1] - right.limits[0]).abs() > JUMP * self.scale
            {
                marked[element..element + 2].fill(true);
            }
        }
        if !rough.contains(&true) {
            return marked;
        }
        let near = |element: usize| {
            rough[element.saturating_sub(TAIL)..rough.len().min(element + TAIL + 1)].contains(&true)
        };
        let amount: f64 = lengths
            .iter()
            .zip(&self.nodal)
            .map(|(length, value)| length * value.abs())
            .filter(|a| a.is_finite())
            .sum();
        let elements: Vec<usize> = (0..rough.len()).filter(|&element| near(element)).collect();
        for run in elements.chunk_by(|a, b| a + 1 == *b) {
            let found = run.iter().map(|&element| Some((element, self.integrals[element]?)));
            let Some(found) = found.collect::<Option<Vec<_>>>() else { continue };
            let missed = |&(e, Integral { moments, limits, .. }): &(usize, Integral)| {
                lengths[e] * (moments[0] + moments[1] - limits[0].midpoint(limits[1]))
            };
            if found.iter().map(missed).sum::<f64>().abs() > TOTAL * amount
                || found.iter().any(|f| self.is_narrow(&f.1))
            {
                run.iter().for_each(|&element| marked[element] = true);
            }
        }
        marked
    }

    /// The nodal values that give the right total, if they differ from those at the nodes. Each
    /// element shares its amount between its nodes so as to keep its centre too.
    pub fn averages(&self, lengths: &[f64]) -> Option<Vec<f64>> {
        let marked = self.misjudged(lengths);
        let average = |node: usize| {
            let beside = || {
                (node.saturating_sub(1)..lengths.len().min(node + 1))
                    .map(move |e| (e, usize::from(e < node)))
            };
            if !beside().any(|(element, _)| marked[element]) {
                return self.nodal[node];
            }
            let mean = |(element, end): (usize, usize)| match self.integrals[element] {
                Some(found) if marked[element] => 2.0 * found.moments[end],
                _ => self.nodal[node],
            };
            let amount: f64 = beside().map(|side| lengths[side.0] * mean(side)).sum();
            amount / beside().map(|side| lengths[side.0]).sum::<f64>()
        };
        marked.contains(&true).then(|| (0..self.nodal.len()).map(average).collect())
    }

    pub fn into_nodal(self) -> Vec<f64> {
        self.nodal
    }
}
