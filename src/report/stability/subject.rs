//! What the report of an analysis is about.

use crate::model::Model;
use crate::stability::{Analysis, Condition, Derivation, Group};

/// An analysis with the model that names its parts.
pub(crate) struct StabilityReport<'a> {
    pub model: &'a Model,
    pub analysis: &'a Analysis,
}

/// A condition, with every group of fields that needs it.
pub(crate) struct Listed<'a> {
    pub condition: &'a Condition,
    pub groups: Vec<&'a Group>,
}

impl<'a> StabilityReport<'a> {
    /// One of the lists of conditions over all groups, with none repeated.
    pub fn listed(&self, list: impl Fn(&'a Derivation) -> &'a [Condition]) -> Vec<Listed<'a>> {
        let mut all: Vec<Listed> = Vec::new();
        for group in self.analysis.all_groups() {
            for condition in list(&group.derivation) {
                match all.iter_mut().find(|known| known.condition.shown == condition.shown) {
                    Some(known) => known.groups.push(group),
                    None => all.push(Listed { condition, groups: vec![group] }),
                }
            }
        }
        all
    }

    pub(super) fn field_names<'g>(
        &self,
        groups: impl IntoIterator<Item = &'g Group>,
    ) -> Vec<&'a str> {
        let named =
            groups.into_iter().flat_map(|g| g.fields.iter().map(|&field| (g.is_across, field)));
        let mut fields = Vec::from_iter(named);
        fields.sort_unstable();
        fields.dedup();
        fields
            .into_iter()
            .map(|(is_across, field)| self.model.name_in_wave(field, is_across))
            .collect()
    }

    pub(super) fn title(&self) -> String {
        format!("Stability of {} at {}", self.model.name, self.analysis.equilibrium.name)
    }
}
