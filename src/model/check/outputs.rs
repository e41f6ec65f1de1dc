//! Makes a column of each output, or of each of its components.

use std::sync::Arc;

use super::fields::column_name;
use super::scope::Scope;
use super::shapes::{components, seems_symmetric};
use super::value::Uses;
use crate::diagnostic::abridged;
use crate::model::Output;
use crate::syntax::{Definition, Shape};

pub(crate) fn outputs(scope: &mut Scope) -> Vec<Output> {
    let mut outputs = Vec::new();
    for (index, entry) in Arc::clone(&scope.declarations).entries.iter().enumerate() {
        let Definition::Output(formula) = &entry.definition else { continue };
        let Some(value) = scope.value_of(index) else { continue };
        let what = format!("the output `{}`", abridged(&entry.name.text));
        let is_uneven = scope.geometry.axes() == 2
            && value.shape() == Shape::Tensor
            && !seems_symmetric(scope, value.parts());
        let (names, parts) = match is_uneven {
            true => (scope.geometry.general_components(), Some(value.parts().to_vec())),
            false => (
                scope.geometry.components(value.shape()),
                components(scope, formula, &value, value.shape(), &what),
            ),
        };
        for (component, part) in names.iter().zip(parts.unwrap_or_default()) {
            outputs.push(Output {
                name: column_name(scope, &entry.name, component.suffix),
                value: part,
                is_profile: value.uses.any_of(Uses::PROFILE),
                unit: scope.unit_text(&value.unit),
                span: entry.statement.clone(),
            });
        }
    }
    outputs
}
