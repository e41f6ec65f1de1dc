//! What `morph show` prints of a model. Reports end with the same equations and parameters.

pub(super) mod assumptions;
pub(crate) mod components;
pub(crate) mod equations;
pub(crate) mod jacobian;
pub(crate) mod linearization;
pub(crate) mod matrix;
mod operators;
pub(crate) mod parameters;
mod setup;
mod shorthand;
pub(super) mod state;
pub(super) mod writer;

use super::document::Document;
use super::html::Page;
use crate::model::Model;
use crate::symbolic::Notation;

/// Adds the typeset equations and the table of parameters to a page.
pub(crate) fn add_model(page: &mut Page, model: &Model, parameter_values: &[f64]) {
    page.markup(&typeset_model(model, parameter_values));
}

pub(crate) fn typeset_model(model: &Model, parameter_values: &[f64]) -> String {
    let mut document = Document::new(Notation::MathMl);
    document.heading("Equations");
    equations::write(&mut document, model);
    document.heading("Parameters");
    parameters::write(&mut document, model, parameter_values);
    document.finish()
}
