//! The parts of a checked model: its parameters, fields, terms, events and outputs.

use crate::diagnostic::Span;
use crate::symbolic::Expr;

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

/// The derivative in x of an expression, to be taken by differences. It stands in others as `symbol`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Derivative {
    pub symbol: Expr,
    /// These two mention no other derivative's symbol.
    pub of: Expr,
    pub expanded: Expr,
}

/// A call of `noise`. It stands in expressions as `symbol`.
#[derive(Clone, Debug)]
pub(crate) struct Noise {
    pub symbol: Expr,
    /// In parameters.
    pub seed: Expr,
}
