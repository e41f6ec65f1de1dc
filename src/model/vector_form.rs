//! A model as its author would print it: with vectors and tensors whole, not in components.

use super::build::build;
use super::builtins::{Algebraic, Builtin, Constant};
use super::check::{Callee, Meaning, Scope, define_with_shapes};
use super::load::Declarations;
use super::{Geometry, Model};
use crate::syntax::{Definition, FieldRole, Formula, Shape, TermRole};

/// Whether it declares or builds a vector or a tensor. With only `grad` and `div`, a model on a line
/// reads best with derivatives in x.
fn has_arrays(declarations: &Declarations) -> bool {
    let declares = |definition: &Definition| match definition {
        Definition::Field { role: FieldRole::State(own), .. } => own.shape != Shape::Number,
        _ => false,
    };
    let builds = |name| match declarations.callee(name) {
        Some(Callee::Builtin(Builtin::Algebraic(function))) => {
            !matches!(function, Algebraic::Dot | Algebraic::Norm | Algebraic::Trace)
        }
        _ => false,
    };
    declarations.entries.iter().any(|entry| declares(&entry.definition))
        || declarations.formulas().flat_map(Formula::calls).any(builds)
}

/// The entries of the terms that are numbers, and stand for that number times the identity.
fn isotropic_terms(shaped: &Scope) -> Vec<usize> {
    let is_tensor = |name: &str| {
        shaped.field_index(name).is_some_and(|field| shaped.fields[field].shape == Shape::Tensor)
    };
    let is_isotropic = |&entry: &usize| {
        let needs_tensor = match &shaped.declarations.entries[entry].definition {
            Definition::Term { role: TermRole::Rate(state), .. } => is_tensor(&state.text),
            definition => matches!(definition, Definition::Term { role: TermRole::Stress, .. }),
        };
        needs_tensor && shaped.value_of(entry).is_some_and(|value| value.shape() != Shape::Tensor)
    };
    (0..shaped.meanings.len()).filter(is_isotropic).collect()
}

impl Model {
    /// A twin for printing, in which a tensor is one field, and each call such as `grad(n)` is one of
    /// the `operations`. It is `None` if the model is plainer as it is.
    pub fn in_vector_form(&self) -> Option<Model> {
        let own = &*self.origin.0;
        let isotropic = if self.geometry != Geometry::Line {
            isotropic_terms(own)
        } else {
            // On a line all shapes are one, so they are found in another geometry.
            has_arrays(&own.declarations).then_some(())?;
            let shaped = define_with_shapes(own, Some(Geometry::Radial)).ok()?;
            (!shaped.problems.has_errors()).then(|| isotropic_terms(&shaped))?
        };
        let mut scope = define_with_shapes(own, None).ok()?;
        let identity = scope.operation(Constant::Identity.name(), Vec::new());
        for entry in isotropic {
            let value = scope.value_of(entry)?.map(|number| scope.graph.mul(number, identity));
            scope.meanings[entry] = Meaning::Value(value);
        }
        build(scope).ok()
    }
}
