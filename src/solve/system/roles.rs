//! What the integrator is told of each unknown.

use crate::solve::space::equations::{Equations, Kind, Unknown};
use crate::solve::space::mesh::Mesh;
use crate::solve::time::system::Role;
use crate::symbolic::Expr;

/// Nodes that rounding moves by more than this share of an element are lost, and that is a failure.
const MOST_MESH_NOISE: f64 = 1e-6;

pub(super) fn roles(equations: &Equations, mesh: &Mesh) -> Vec<Role> {
    let sources: Vec<_> = equations.unknowns.iter().map(|unknown| unknown.source).collect();
    let reacting = equations.graph.symbols_in(&sources);
    let given = equations.plane.as_ref().and_then(|axes| axes.given).map(|given| given.0);
    let moving =
        equations.parts(equations.velocity.or(given).filter(|_| equations.markers.is_none()));
    let role = |(slot, unknown): (usize, &Unknown)| Role {
        is_positive: unknown.is_positive(),
        can_be_guarded: reacting.contains(&unknown.symbol)
            || unknown.is_singular_at_zero
            || equations.plane.is_some() && unknown.has_flux(),
        can_be_spared: equations.plane.is_some() && unknown.has_flux(),
        is_further_part: unknown.is_further_part,
        is_singular_at_zero: unknown.is_singular_at_zero,
        can_grow: (unknown.kind == Kind::State || unknown.is_species())
            && unknown.mass != Expr::ZERO,
        is_auxiliary: unknown.kind == Kind::Mesh && equations.markers.is_some(),
        is_derived: unknown.kind == Kind::Measure,
        rate_of: equations
            .displacement
            .filter(|_| moving.contains(&slot))
            .map(|first| first + slot - moving.start),
        is_rough: false,
        leniency: 1.0,
        most_noise: if equations.parts(equations.displacement).contains(&slot) {
            MOST_MESH_NOISE * mesh.spacing()
        } else {
            f64::INFINITY
        },
    };
    equations.unknowns.iter().enumerate().map(role).collect()
}
