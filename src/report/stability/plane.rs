//! What is said only of waves in more than one dimension: their direction, and a strain at rest.

use super::subject::StabilityReport;
use super::wording::amount;
use crate::model::FieldKind;
use crate::report::document::Document;
use crate::stability::{Group, Verdict};
use crate::syntax::Shape;

impl StabilityReport<'_> {
    fn angle(&self, document: &Document) -> Option<String> {
        let (symbol, _) = self.analysis.direction?;
        Some(document.math(&self.analysis.graph.print(symbol, document.notation)))
    }

    /// An assumption of the theorem, for a model in the plane.
    pub(super) fn direction_of_waves(&self, document: &Document) -> Option<String> {
        self.model.plane.as_ref()?;
        let x = document.math(&document.notation.name("x"));
        Some(match self.angle(document) {
            None => format!(
                "The equations are alike in every direction, so plane waves along {x} stand for all."
            ),
            Some(angle) => format!(
                "The waves are plane, and their direction makes the angle {angle} with the {x} axis. \
                 Stability needs the conditions to hold for every {angle}. They are judged, and the \
                 rates are given, in the worst direction."
            ),
        })
    }

    pub(super) fn worst_direction(&self, document: &Document) -> Option<String> {
        let (name, (_, angle)) = (self.angle(document)?, self.analysis.direction?);
        let [radians, degrees] =
            [angle, angle.to_degrees()].map(|size| amount(document, size, None));
        let x = document.math(&document.notation.name("x"));
        Some(format!(
            "That is in the direction {name} = {radians}, at {degrees} degrees to the {x} axis. A \
             search of all directions found none worse."
        ))
    }

    /// Why the verdict is neutral, if parts of a tensor are all that does not decay.
    pub(super) fn resting_strain(&self, document: &Document) -> Option<String> {
        let (model, analysis) = (self.model, self.analysis);
        let is_tensor = |&field: &usize| {
            (model.fields[field].kind, model.fields[field].shape)
                == (FieldKind::State, Shape::Tensor)
        };
        let rests = |group: &&Group| {
            let rates = analysis.rates([*group], 1.0).unwrap_or_default();
            group.fields.iter().all(is_tensor) && rates.iter().all(|rate| rate.norm() == 0.0)
        };
        let (resting, others): (Vec<&Group>, Vec<&Group>) = analysis.groups.iter().partition(rests);
        if resting.is_empty() || model.geometry.dimension() == 1 || model.velocity().is_none() {
            return None;
        }
        let names = self.field_names(resting);
        let is_along_crests =
            |name: &&str| ["_yy", "_hoop", "_twist"].iter().any(|end| name.ends_with(end));
        let cause = match analysis.direction.is_none() && names.iter().all(is_along_crests) {
            true => {
                "A wave stretches no tissue along its own crests, and nothing relaxes a strain there at this state"
            }
            false => "Nothing relaxes such a strain at this state",
        };
        let names =
            Vec::from_iter(names.iter().map(|name| document.math(&document.notation.name(name))));
        let rest = match others.iter().all(|group| group.verdict == Verdict::Stable) {
            true => " Every other part of every wave decays.",
            false => "",
        };
        Some(format!(
            "The rate of {} is exactly 0, and is no instability. {cause}. So a small one rests as it \
             is, and does not grow.{rest}",
            names.join(", ")
        ))
    }
}
