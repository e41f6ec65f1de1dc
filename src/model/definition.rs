//! The checked model that every later stage reads.
//!
//! All values are in base units. `let`s and term names are substituted, and `dx` is expanded by the
//! chain rule, so an expression mentions only the symbols declared here.

use std::sync::Arc;

use super::check::Scope;
use super::{
    Derivative, Equilibrium, Event, Field, Measure, Motion, Noise, Output, Parameter, Term,
};
use crate::diagnostic::{Diagnostic, Result};
use crate::symbolic::{Expr, ExprMap, Graph};

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub name: String,
    /// Holds every expression below. A later stage clones it to build more.
    pub graph: Graph,
    /// The current position.
    pub x: Expr,
    pub t: Expr,
    /// The base units of length and time, such as `cm` and `day`, if the model has them.
    pub length_unit: Option<String>,
    pub time_unit: Option<String>,
    /// In the order written.
    pub parameters: Vec<Parameter>,
    /// Indices of `parameters`, each after all those that its definition mentions.
    pub parameter_order: Vec<usize>,
    /// In the order written.
    pub fields: Vec<Field>,
    pub motion: Motion,
    pub terms: Vec<Term>,
    /// Each `let` that has no arguments, with its value, so that printed formulas can use it again.
    pub abbreviations: Vec<(String, Expr)>,
    pub equilibria: Vec<Equilibrium>,
    /// If the first equilibrium is `near`: each field that starts at its value there, and the
    /// symbol that stands for that value in `Field::initial`.
    pub found_values: Vec<(usize, Expr)>,
    /// The ends at t = 0, in parameters.
    pub domain: [Expr; 2],
    /// The number of elements, in parameters.
    pub mesh: Expr,
    /// In x and parameters. The length of an element is inversely proportional to it.
    pub density: Option<Expr>,
    /// The end time and the spacing of rows, in parameters.
    pub until: Option<Expr>,
    pub every: Option<Expr>,
    /// If set, no field has a boundary condition.
    pub periodic: bool,
    /// In the order written.
    pub events: Vec<Event>,
    pub outputs: Vec<Output>,
    /// Each after those that it mentions.
    pub measures: Vec<Measure>,
    pub noises: Vec<Noise>,
    /// Empty, unless this is the model [as written](Model::as_written).
    pub derivatives: Vec<Derivative>,
    pub warnings: Vec<Diagnostic>,
    pub origin: Origin,
}

/// The statements and names that a model was made from, for reading flags and writing it out.
#[derive(Clone, Debug)]
pub(crate) struct Origin(pub(super) Arc<Scope>);

impl Model {
    /// Every parameter's value. Those in `pinned` take the value given, and derived ones follow.
    pub fn parameter_values(&self, pinned: &[(usize, f64)]) -> Result<Vec<f64>> {
        let mut known: ExprMap<f64> =
            pinned.iter().map(|&(index, value)| (self.parameters[index].symbol, value)).collect();
        for &index in &self.parameter_order {
            let Parameter { name, symbol, definition, span, .. } = &self.parameters[index];
            let value = (known.get(symbol).copied())
                .or_else(|| self.graph.as_float(*definition))
                .unwrap_or_else(|| self.graph.evaluate(*definition, &known));
            if !value.is_finite() {
                let error = Diagnostic::error(format!("parameter `{name}` is not a finite number"));
                return Err(error.at(span, format!("this comes to {value}")).into());
            }
            known.insert(*symbol, value);
        }
        Ok(self.parameters.iter().map(|parameter| known[&parameter.symbol]).collect())
    }

    /// Whether a parameter follows others.
    pub fn is_derived(&self, parameter: &Parameter) -> bool {
        !self.graph.symbols_in(&[parameter.definition]).is_empty()
    }

    /// Parameter values by symbol, as [`Graph::evaluate`] takes them.
    pub fn bind_parameters(&self, values: &[f64]) -> ExprMap<f64> {
        self.parameters
            .iter()
            .map(|parameter| parameter.symbol)
            .zip(values.iter().copied())
            .collect()
    }
}
