//! The checked model that every later stage reads.
//!
//! All values are in base units. `let`s and term names are substituted, and `dx` is expanded by the
//! chain rule, so an expression mentions only the symbols declared here.

use std::sync::Arc;

use super::check::Scope;
use crate::diagnostic::{Diagnostic, Result, Span};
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
    pub warnings: Vec<Diagnostic>,
    pub origin: Origin,
}

/// The statements and names that a model was made from, for reading flags and writing it out.
#[derive(Clone, Debug)]
pub(crate) struct Origin(pub(super) Arc<Scope>);

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: String,
    pub symbol: Expr,
    /// In other parameters, with `--set` applied.
    pub definition: Expr,
    /// In base units, as `.morph` text such as `cm^2/day`.
    pub unit: Option<String>,
    /// The unit as written, if a number in it is not the same number in base units.
    pub declared_unit: Option<String>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldKind {
    Species,
    State,
    Velocity,
    Displacement,
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: String,
    pub kind: FieldKind,
    /// Whether a species is meant to go below zero.
    pub signed: bool,
    pub symbol: Expr,
    /// The symbol for its derivative in x, named `dx(NAME)`.
    pub gradient: Expr,
    pub unit: Option<String>,
    /// In x, t, parameters and noises: other fields' initial values and the default are put in.
    pub initial: Expr,
    /// At the left and right ends. `None` is no flux for a species, and v = 0 for a velocity.
    pub boundary: [Option<Boundary>; 2],
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Boundary {
    pub kind: BoundaryKind,
    /// In x, t, parameters, and the fields and gradients at that end.
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BoundaryKind {
    Held,
    Outflux,
    Traction,
}

/// How the tissue, and with it the mesh, moves.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Motion {
    Still,
    /// The velocity field obeys the force balance. `inertia` is in parameters, and may be 0.
    Balance {
        field: usize,
        inertia: Expr,
    },
    /// The velocity field equals `value`, which is in x, t and parameters.
    Prescribed {
        field: usize,
        value: Expr,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub name: String,
    pub kind: TermKind,
    /// In x, t, parameters, fields and gradients.
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum TermKind {
    Flux {
        field: usize,
    },
    /// Each species with its net coefficient, a number: products minus reactants.
    Reaction {
        changes: Vec<(usize, Expr)>,
    },
    Rate {
        field: usize,
    },
    Stress,
    Force,
}

#[derive(Clone, Debug)]
pub(crate) struct Equilibrium {
    pub name: String,
    /// Whether `values` is only a guess.
    pub near: bool,
    /// One per field, in parameters.
    pub values: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub name: String,
    /// The times, in parameters.
    pub at: Expr,
    pub every: Option<Expr>,
    pub until: Option<Expr>,
    /// Each field with its new value, in x, t, parameters, fields, gradients, noises and measures.
    pub assignments: Vec<(usize, Expr)>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub name: String,
    /// In t, parameters and measures; a profile also in x, fields and gradients.
    pub value: Expr,
    pub is_profile: bool,
    pub unit: Option<String>,
    pub span: Span,
}

/// One number taken from a profile, such as its integral. It stands in expressions as `symbol`.
#[derive(Clone, Debug)]
pub(crate) struct Measure {
    pub symbol: Expr,
    pub kind: MeasureKind,
    pub profile: Expr,
    pub span: Span,
}

/// The arguments are in t, parameters and earlier measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum MeasureKind {
    Integral,
    Mean,
    Minimum,
    Maximum,
    At { start: Expr },
    Crossing { level: Expr },
}

/// A call of `noise`. It stands in expressions as `symbol`.
#[derive(Clone, Debug)]
pub(crate) struct Noise {
    pub symbol: Expr,
    /// In parameters.
    pub seed: Expr,
}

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
