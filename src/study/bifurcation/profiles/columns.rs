//! The numbers that describe a profile: the model's outputs, and each field's extremes and mean.

use super::problem::Profiles;
use crate::solve::Observed;
use crate::study::bifurcation::diagram::Column;
use crate::study::bifurcation::problem::value_of;

impl Profiles<'_> {
    pub fn observe(&self, point: &[f64]) -> Option<Observed> {
        self.mesh.observe(&self.parameters(value_of(point)).ok()?, &point[..point.len() - 1]).ok()
    }

    /// Every column, and whether it is kept: an output may have the name of a field's.
    fn all_columns(&self) -> impl Iterator<Item = (Column, bool)> {
        let outputs = || self.model.outputs.iter().filter(|output| !output.is_profile);
        let of_fields = self.model.declared_fields().iter().flat_map(move |field| {
            ["max", "min", "mean"].map(|what| {
                let name = format!("{}_{what}", field.name);
                let is_kept = outputs().all(|output| output.name != name);
                (Column { name, unit: field.unit.clone() }, is_kept)
            })
        });
        let own = outputs()
            .map(|output| (Column { name: output.name.clone(), unit: output.unit.clone() }, true));
        own.chain(of_fields)
    }

    pub fn columns(&self) -> Vec<Column> {
        self.all_columns().filter(|column| column.1).map(|column| column.0).collect()
    }

    /// The value of each of those at a solution.
    pub fn describe(&self, point: &[f64]) -> Vec<f64> {
        let Some(Observed { mut outputs, snapshot, means }) = self.observe(point) else {
            return vec![f64::NAN; self.columns().len()];
        };
        for (column, mean) in snapshot.columns.iter().zip(means) {
            outputs.extend(
                [f64::max, f64::min].map(|pick| column.iter().copied().fold(f64::NAN, pick)),
            );
            outputs.push(mean);
        }
        outputs
            .into_iter()
            .zip(self.all_columns())
            .filter(|column| column.1.1)
            .map(|column| column.0)
            .collect()
    }
}
