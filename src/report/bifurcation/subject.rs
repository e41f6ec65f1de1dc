//! What is reported, and the names that all its forms share.

use crate::model::{Model, Parameter};
use crate::stability::Verdict;
use crate::study::bifurcation::{Branch, Diagram, Kind, Step};

pub(crate) struct BifurcationReport<'a> {
    pub model: &'a Model,
    pub diagram: &'a Diagram,
}

impl BifurcationReport<'_> {
    pub(super) fn parameter(&self) -> &Parameter {
        &self.model.parameters[self.diagram.parameter]
    }

    pub(super) fn title(&self) -> String {
        let things =
            if self.diagram.elements.is_some() { "Steady profiles" } else { "Uniform equilibria" };
        format!("{things} of {} as {} varies", self.model.name, self.parameter().name)
    }

    /// Such as `F2`, for the second fold from the left.
    pub(super) fn label(&self, point: usize) -> String {
        let points = &self.diagram.points;
        let letter = match points[point].kind {
            Kind::Fold => 'F',
            Kind::Branch => 'B',
            Kind::Hopf => 'H',
            Kind::Turing => 'T',
            Kind::Wave => 'W',
        };
        let number =
            points[..=point].iter().filter(|other| other.kind == points[point].kind).count();
        format!("{letter}{number}")
    }

    pub(super) fn branch_name(&self, branch: usize) -> String {
        match &self.diagram.branches[branch].name {
            Some(name) => format!("{} ({name})", branch + 1),
            None => (branch + 1).to_string(),
        }
    }
}

/// A branch cut at each point and each change of verdict. Neighbours share the step between them.
pub(super) fn stretches(branch: &Branch) -> Vec<(Option<Verdict>, &[Step])> {
    let (steps, mut cuts) = (&branch.steps, Vec::<(Option<Verdict>, usize, usize)>::new());
    for (index, pair) in steps.windows(2).enumerate() {
        // A point's own verdict is that of neither side.
        let own = pair.iter().rev().find(|step| step.point.is_none());
        let verdict = own.map_or(pair[0].verdict.max(pair[1].verdict), |step| step.verdict);
        // Nor is that of an end, at which a parameter may be 0.
        let is_last = index + 2 == steps.len();
        match cuts.last_mut() {
            Some(last) if pair[0].point.is_none() && (last.0 == verdict || is_last) => last.2 += 1,
            _ => cuts.push((verdict, index, index + 1)),
        }
    }
    cuts.into_iter().map(|(verdict, first, last)| (verdict, &steps[first..=last])).collect()
}
