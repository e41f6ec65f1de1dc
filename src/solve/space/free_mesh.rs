//! The equations for a mesh that no longer follows the tissue.
//!
//! The ends move at their own speeds or with the tissue, and between them the mesh returns to its first proportions.
//! What crosses a node is then a drift. Markers stay with the points of tissue that began at the
//! nodes, so that `at` can still find them.

use super::equations::{Equations, Input, Kind, Markers, Unknown};
use crate::model::End;
use crate::symbolic::{Expr, ExprMap};

/// Every unknown keeps its slot. With `carries_states`, markers have states of their own, which stay
/// right where the flow has packed more tissue into an element than it can show.
pub(crate) fn freed(attached: &Equations, carries_states: bool) -> Equations {
    let mut equations = attached.clone();
    let [velocity, _] = attached.tissue_velocity().unwrap_or([Expr::ZERO; 2]);
    let graph = &mut equations.graph;
    let [mut shift, mut speed] = [(); 2].map(|()| Unknown::added(graph, Kind::Mesh));
    let relaxation = graph.symbol("relaxation");
    // Per unit of first length, each element grows at one rate, less a share of its own growth.
    let pull = graph.mul(relaxation, shift.gradient);
    let (growth, shrunk) = (graph.add(speed.gradient, pull), graph.sub(shift.gradient, Expr::ONE));
    (speed.mass, speed.flux) = (Expr::ZERO, graph.div(growth, shrunk));
    (speed.ends, shift.source) = (
        attached.speeds.map(|own| Some(End::Held(own.unwrap_or(velocity)))).to_vec(),
        speed.symbol,
    );

    let passing = graph.sub(velocity, speed.symbol);
    let swelling = if attached.hoops == 0 { speed.gradient } else { attached.swelling };
    let mut states = Vec::new();
    for (slot, unknown) in equations.unknowns.iter_mut().enumerate() {
        let (density, passing) = (
            graph.mul(unknown.mass, unknown.symbol),
            if unknown.pool.is_some() { Expr::ZERO } else { passing },
        );
        match unknown.kind {
            _ if unknown.field.is_none() => {}
            Kind::State | Kind::Mesh => {
                let drift = graph.mul(unknown.mass, passing);
                states.extend(
                    (carries_states && drift != Expr::ZERO).then_some((slot, unknown.source)),
                );
                let carried = graph.mul(drift, unknown.gradient);
                (unknown.kind, unknown.source) = (Kind::State, graph.sub(unknown.source, carried));
            }

            _ => {
                let carried = graph.mul(passing, density);
                (unknown.flux, unknown.dilution) =
                    (graph.add(unknown.flux, carried), graph.mul(density, swelling));
            }
        }
    }
    equations.displacement = Some(equations.add(shift));
    equations.add(speed);
    let unnamed = attached.displacement.filter(|&slot| attached.unknowns[slot].field.is_none());
    let displacement = unnamed.unwrap_or_else(|| {
        let marker = Unknown::added(&mut equations.graph, Kind::Marker);
        equations.add(marker)
    });
    equations.markers = Some(markers(&mut equations, displacement, &states, relaxation));
    equations
}

/// The equations whose steady solutions are those seen from outside the tissue. Markers never come to
/// rest in a flow, so they are tied down, and so is each end that `is_fixed`.
pub(crate) fn settling(equations: &Equations, is_fixed: [bool; 2]) -> Equations {
    let mut equations =
        equations.markers.as_ref().map_or_else(|| freed(equations, false), |_| equations.clone());
    for unknown in equations.unknowns.iter_mut().filter(|unknown| unknown.kind == Kind::Marker) {
        (unknown.mass, unknown.source) = (Expr::ZERO, equations.graph.neg(unknown.symbol));
    }
    let mesh = equations.unknowns.iter_mut().filter(|unknown| unknown.kind == Kind::Mesh);
    for (end, is_fixed) in mesh.flat_map(|unknown| unknown.ends.iter_mut().zip(is_fixed)) {
        *end = if is_fixed { Some(End::Held(Expr::ZERO)) } else { *end };
    }
    equations
}

/// `states` has the slot and the rate of each state that markers carry.
fn markers(
    equations: &mut Equations,
    displacement: usize,
    states: &[(usize, Expr)],
    relaxation: Expr,
) -> Markers {
    let (graph, moved) = (&mut equations.graph, equations.unknowns[displacement].symbol);
    let (position, velocity) =
        (graph.add(equations.origin, moved), [(); 2].map(|()| graph.symbol("velocity")));
    let mut there: ExprMap<Expr> =
        [(equations.x, position), (equations.radius, position)].into_iter().collect();
    let rate = match equations.prescribed {
        Some(given) => graph.substitute(given.steadied, &there),
        None => {
            let change = graph.mul(velocity[1], moved);
            graph.add(velocity[0], change)
        }
    };
    there.extend(equations.tissue_velocity().map(|[symbol, _]| (symbol, rate)));
    let marker = &mut equations.unknowns[displacement];
    (marker.kind, marker.source, marker.is_joined) = (Kind::Marker, rate, false);

    let mut copies = Vec::new();
    for &(slot, _) in states {
        let copy = Unknown::added(&mut equations.graph, Kind::Marker);
        there.insert(equations.unknowns[slot].symbol, copy.symbol);
        copies.push((slot, equations.add(copy)));
    }
    let (rates, mut gathered): (Vec<Expr>, _) =
        (states.iter().map(|state| state.1).collect(), Vec::new());
    for symbol in equations.graph.symbols_in(&rates) {
        let is_shared =
            matches!(equations.inputs.get(&symbol), Some(Input::Time | Input::Parameter(_)));
        if !is_shared && !there.contains_key(&symbol) {
            let at_marker = equations.graph.symbol("gathered");
            there.insert(symbol, at_marker);
            gathered.push([symbol, at_marker]);
        }
    }
    for (&(_, copy), rate) in copies.iter().zip(equations.graph.substitute_all(&rates, &there)) {
        equations.unknowns[copy].source = rate;
    }
    Markers { displacement, copies, velocity, gathered, relaxation }
}
