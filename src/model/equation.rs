//! The equation that governs a field, following the tissue:
//! mass · Dy/Dt = −div(flux) + hoops · hoop_flux/x + source − dilution,
//! where div(f) is ∂f/∂x + hoops · f/x. A mixed field obeys the mean of this over the domain.
//!
//! It is stated here alone. The solver, the analysis and `show` only read it.

use super::{Boundary, BoundaryKind, Field, FieldKind, Model, Motion, Term, TermKind};
use crate::symbolic::{Expr, Graph};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Equation {
    /// 1, or 0 for a steady field, or the velocity's inertia, which may be 0.
    pub mass: Expr,
    /// The flux of momentum is minus the stress.
    pub flux: Expr,
    /// Minus the stress round the centre, for the velocity in a round geometry. Otherwise 0.
    pub hoop_flux: Expr,
    /// The reactions, rates or body forces; for the displacement, the velocity.
    pub source: Expr,
    /// What stretching takes from a density: mass · y · div(v). A state is no density.
    pub dilution: Expr,
    /// At the left and right. Nothing crosses an end with `None`, unless the ends are joined.
    pub ends: [Option<End>; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Held(Expr),
    /// The flux along the outward normal.
    Outflux(Expr),
}

/// How a term enters the equation of one field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Flux,
    Stress,
    /// With its coefficient, a number.
    Source(Expr),
}

impl Role {
    pub fn is_source(self) -> bool {
        matches!(self, Role::Source(_))
    }
}

impl Equation {
    /// The right side, but for the flux.
    pub fn net_source(&self, graph: &mut Graph) -> Expr {
        graph.sub(self.source, self.dilution)
    }

    /// The total stress, if this is the velocity's equation.
    pub fn stress(&self, graph: &mut Graph) -> Expr {
        graph.neg(self.flux)
    }
}

fn end(graph: &mut Graph, boundary: &Boundary, side: usize) -> End {
    match boundary.kind {
        BoundaryKind::Held => End::Held(boundary.value),
        // Tension on the right end brings momentum in, and on the left takes it out.
        BoundaryKind::Traction if side == 1 => End::Outflux(graph.neg(boundary.value)),
        BoundaryKind::Traction | BoundaryKind::Outflux => End::Outflux(boundary.value),
    }
}

impl Model {
    /// The tissue's velocity, if it moves.
    pub fn velocity(&self) -> Option<&Field> {
        match self.motion {
            Motion::Still => None,
            Motion::Balance { field, .. } | Motion::Prescribed { field, .. } => {
                Some(&self.fields[field])
            }
        }
    }

    /// The terms in a field's equation, in the order written.
    pub fn terms_of(&self, field: usize) -> impl Iterator<Item = (&Term, Role)> {
        let is_velocity = self.fields[field].kind == FieldKind::Velocity;
        self.terms.iter().filter_map(move |term| {
            let role = match &term.kind {
                TermKind::Flux { field: target } if *target == field => Role::Flux,
                TermKind::Rate { field: target } if *target == field => Role::Source(Expr::ONE),
                TermKind::Reaction { changes } => {
                    Role::Source(changes.iter().find(|change| change.0 == field)?.1)
                }
                TermKind::Stress if is_velocity => Role::Stress,
                TermKind::Force if is_velocity => Role::Source(Expr::ONE),
                _ => return None,
            };
            Some((term, role))
        })
    }

    /// A field's equation, built in a clone of the model's graph. A prescribed velocity has none.
    pub fn equation(&self, graph: &mut Graph, index: usize) -> Option<Equation> {
        let field = &self.fields[index];
        let speed = self.velocity().map_or(Expr::ZERO, |v| v.symbol);
        let mut equation = Equation {
            mass: if field.steady { Expr::ZERO } else { Expr::ONE },
            flux: self.total_flux(graph, index),
            hoop_flux: Expr::ZERO,
            source: self.total_source(graph, index),
            dilution: Expr::ZERO,
            ends: [0, 1].map(|side| Some(end(graph, field.boundary[side].as_ref()?, side))),
        };
        match (field.kind, self.motion) {
            (FieldKind::Species, _) => {}
            (FieldKind::Velocity, Motion::Balance { inertia, .. }) => {
                (equation.mass, equation.flux) = (inertia, graph.neg(equation.flux));
                let hoop_stress = graph.sum(self.terms_of(index).map(|(term, _)| term.hoop));
                equation.hoop_flux = graph.neg(hoop_stress);
                let fixed = (!self.periodic).then_some(End::Held(Expr::ZERO));
                equation.ends = equation.ends.map(|end| end.or(fixed));
            }
            (FieldKind::Velocity, _) => return None,
            (FieldKind::State, _) => return Some(equation),
            (FieldKind::Displacement, _) => return Some(Equation { source: speed, ..equation }),
        }
        let density = graph.mul(equation.mass, field.symbol);
        Some(Equation { dilution: graph.mul(density, self.stretching), ..equation })
    }

    /// Likewise, as if stretching did not thin a species. It still thins momentum.
    pub fn undiluted_equation(&self, graph: &mut Graph, index: usize) -> Option<Equation> {
        let equation = self.equation(graph, index)?;
        Some(match self.fields[index].kind {
            FieldKind::Species => Equation { dilution: Expr::ZERO, ..equation },
            _ => equation,
        })
    }

    /// The sum of a species' fluxes; for the velocity, the total stress.
    fn total_flux(&self, graph: &mut Graph, field: usize) -> Expr {
        let fluxes = self.terms_of(field).filter(|(_, role)| !role.is_source());
        graph.sum(fluxes.map(|(term, _)| term.value))
    }

    /// The sum of a species' reactions, a state's rates, or the velocity's body forces.
    fn total_source(&self, graph: &mut Graph, field: usize) -> Expr {
        let mut total = Expr::ZERO;
        for (term, role) in self.terms_of(field) {
            if let Role::Source(coefficient) = role {
                let part = graph.mul(coefficient, term.value);
                total = graph.add(total, part);
            }
        }
        total
    }
}
