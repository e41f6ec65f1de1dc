//! The names and units of the columns in a run's series and snapshots.

use super::text::with_unit;
use crate::model::Model;

pub(crate) struct Column<'a> {
    pub name: &'a str,
    pub unit: Option<&'a str>,
}

impl Column<'_> {
    /// Such as `c [g/cm^3]`.
    pub fn label(&self) -> String {
        with_unit(self.name, self.unit)
    }
}

/// Each output that is one number at each time.
pub(crate) fn series_columns(model: &Model) -> Vec<Column<'_>> {
    outputs(model, false).collect()
}

/// Each field, then each output that is a profile.
pub(crate) fn profile_columns(model: &Model) -> Vec<Column<'_>> {
    let fields = model.declared_fields().iter();
    let fields = fields.map(|field| Column { name: &field.name, unit: field.unit.as_deref() });
    fields.chain(outputs(model, true)).collect()
}

fn outputs(model: &Model, profiles: bool) -> impl Iterator<Item = Column<'_>> {
    let chosen = model.outputs.iter().filter(move |output| output.is_profile == profiles);
    chosen.map(|output| Column { name: &output.name, unit: output.unit.as_deref() })
}
