//! The fluxes and stresses in the plane that may be stronger one way than another.

use super::equations::Kind;
use super::gauge::{Gauge, Gauges};
use super::powers::partials;
use crate::symbolic::Expr;

/// How a flux follows the gradient of a field, or a stress the strain of a vector.
pub(crate) struct Response {
    /// The first slot of the field that the flux is of, and of the one that it follows.
    pub of: usize,
    pub to: usize,
    /// A square, row by row: 2 by 2 for a gradient, and 3 by 3 for the xx, yy and xy of a strain.
    pub entries: Vec<Gauge>,
}

/// Those that may be uneven.
pub(crate) fn responses(gauges: &mut Gauges) -> Vec<Response> {
    let (unknowns, velocity) = (gauges.equations.unknowns.clone(), gauges.equations.velocity);
    let mut found = Vec::new();
    for (slot, unknown) in unknowns.iter().enumerate() {
        let (equations, is_stress) = (&mut *gauges.equations, velocity == Some(slot));
        if equations.plane.is_none()
            || !unknown.has_flux()
            || unknown.is_further_part && unknown.kind == Kind::Velocity
        {
            continue;
        }
        let parts = if is_stress { 2 } else { 1 };
        let fluxes = unknowns[slot..slot + parts].iter().flat_map(|part| [part.flux, part.flux_y]);
        let fluxes: Vec<Expr> = fluxes.map(|flux| equations.by_chain_rule(flux)).collect();
        let mut squares = Vec::new();
        for to in [slot].into_iter().chain(equations.displacement.filter(|_| is_stress)) {
            let gradients = unknowns[to..to + parts].iter().flat_map(|part| part.gradients());
            let graph = &mut equations.graph;
            let slopes = partials(graph, &fluxes, &Vec::from_iter(gradients));
            let ways: &[&[usize]] = if is_stress { &[&[0], &[3], &[1, 2]] } else { &[&[0], &[1]] };
            let mut entries = Vec::new();
            for (rows, columns) in ways.iter().flat_map(|row| ways.iter().map(move |c| (row, c))) {
                let slope = |&row: &usize| Vec::from_iter(columns.iter().map(|&c| slopes[c][row]));
                entries.push(graph.sum(rows.iter().flat_map(slope)));
            }
            let is_even = matches!(entries[..], [xx, Expr::ZERO, Expr::ZERO, yy] if xx == yy);
            if !is_even && entries.iter().any(|&entry| entry != Expr::ZERO) {
                squares.push((to, entries));
            }
        }
        for (to, entries) in squares {
            let entries = entries.into_iter().map(|entry| gauges.plain(entry)).collect();
            found.push(Response { of: slot, to, entries });
        }
    }
    found
}
