//! Finds what determines the velocity of a tissue, and refuses a model in which nothing does.

use super::prepared::Prepared;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::FieldKind;
use crate::solve::space::equations::Unknown;
use crate::solve::space::mesh::Mesh;
use crate::solve::space::plane::boundary::is_fastened;
use crate::symbolic::{Expr, ExprMap};

/// From the most direct to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Support {
    /// The velocity has inertia, or follows from viscosity or drag, or is not solved for.
    Direct,
    /// Viscosity sets the stretching, but only springs or a tether say where the whole tissue lies.
    Floating,
    /// Forces depend on the position alone, so the velocity is only what keeps them balanced.
    Elastic,
}

/// That of the part of the velocity which has the least direct.
pub(crate) fn classify(
    prepared: &Prepared,
    parameters: &ExprMap<f64>,
    mesh: &Mesh,
) -> Result<Support> {
    let mut parts = prepared.equations().parts(prepared.equations().velocity);
    parts.try_fold(Support::Direct, |least, slot| {
        Ok(least.max(of_part(prepared, parameters, mesh, slot)?))
    })
}

fn of_part(
    prepared: &Prepared,
    parameters: &ExprMap<f64>,
    mesh: &Mesh,
    slot: usize,
) -> Result<Support> {
    let equations = prepared.equations();
    let velocity = &equations.unknowns[slot];
    if equations.graph.evaluate(velocity.mass, parameters) != 0.0 {
        return Ok(Support::Direct);
    }
    // A term whose coefficient is zero in this run determines nothing.
    let mut graph = equations.graph.clone();
    let zeros =
        parameters.iter().filter(|value| *value.1 == 0.0).map(|value| (*value.0, Expr::ZERO));
    let forces = graph.substitute_all(&velocity.expressions(), &equations.expansions());
    let forces = graph.substitute_all(&forces, &zeros.collect());
    let [flux, other_flux, source, ref ends @ ..] = forces[..] else { unreachable!() };
    let (all, bulk) = (graph.symbols_in(&forces), graph.symbols_in(&[flux, other_flux, source]));
    let displacements = prepared
        .formulation
        .model
        .fields
        .iter()
        .filter(|field| field.kind == FieldKind::Displacement);
    let mut anchors = displacements.map(|field| field.symbol).chain([velocity.symbol]);
    let loads = graph.symbols_in(&[ends, &[source]].concat());
    let has_position = |used: &[Expr]| equations.coordinates().any(|axis| used.contains(&axis));
    let is_anchored = anchors.any(|anchor| all.contains(&anchor)) || has_position(&loads);
    let refuse = |reason: &str, help: &str| {
        let error =
            Diagnostic::error(format!("the force balance does not determine the motion: {reason}"));
        Err(error
            .at(&prepared.field_of(slot).span, "this velocity has no inertia")
            .with_help(help)
            .into())
    };
    let is_held =
        mesh.grid.as_ref().map_or(velocity.is_held_anywhere(), |grid| is_fastened(grid, equations));
    if !(is_anchored || is_held) {
        let help = "hold one end with `v = 0`, add a tether or drag such as `force tether = -s*u`, or give the velocity inertia";
        return refuse(
            "no end is held and nothing tethers the tissue, so it could slide at any speed",
            help,
        );
    }
    let is_felt =
        |u: &Unknown| u.gradients().chain([u.symbol]).any(|symbol| bulk.contains(&symbol));
    if is_felt(velocity) {
        let resists_sliding = is_held || all.contains(&velocity.symbol);
        return Ok(if resists_sliding { Support::Direct } else { Support::Floating });
    }
    if !equations.unknowns.iter().any(is_felt) && !has_position(&bulk) {
        return refuse(
            "no stress or force depends on it",
            "add a viscous stress such as `mu*dx(v)`, or give the velocity inertia",
        );
    }
    // A steady field that follows the velocity at once would be a second derivative of the balance.
    for unknown in equations.unknowns.iter().filter(|u| u.mass == Expr::ZERO && u.field.is_some()) {
        let own = graph.substitute_all(&unknown.expressions(), &equations.expansions());
        let own = graph.symbols_in(&own);
        if is_felt(unknown)
            && velocity.gradients().chain([velocity.symbol]).any(|v| own.contains(&v))
        {
            return refuse(
                "it acts on the forces only through a steady field",
                "add a small viscous stress such as `mu*grad(v)`, or let that field change in time",
            );
        }
    }
    Ok(Support::Elastic)
}
