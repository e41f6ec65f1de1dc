//! What a closed end means to fields that carry one another and do not diffuse.
//!
//! Only some of such a wave's characteristics enter at an end, so its fields cannot all be stopped
//! there: water at rest would be pushed away from its own wall.

use super::equations::Equations;
use super::waves::waves;
use crate::model::End;
use crate::symbolic::Expr;

/// At an end where nothing is stated, the field that carries the others is held at zero, as momentum
/// is at a wall. Where something is stated, the other fields cross as their fluxes take them.
pub(crate) fn close(equations: &mut Equations) {
    let is_inviscid = |equations: &Equations, slot: usize| {
        let unknown = &equations.unknowns[slot];
        unknown.is_species()
            && unknown.flux != Expr::ZERO
            && !equations.graph.symbols_in(&[unknown.flux]).contains(&unknown.gradient)
    };
    let count = (0..equations.unknowns.len()).filter(|&slot| is_inviscid(equations, slot)).count();
    if count < 2 || equations.periodic {
        return;
    }
    for wave in waves(equations) {
        let is_pure = wave.diffusivities.iter().all(|&diffusivity| diffusivity == Expr::ZERO);
        if wave.slots.len() > 1
            && is_pure
            && wave.slots.iter().all(|&slot| is_inviscid(equations, slot))
        {
            (0..2).for_each(|side| close_end(equations, &wave.slots, side));
        }
    }
}

fn close_end(equations: &mut Equations, slots: &[usize], side: usize) {
    let Equations { graph, unknowns, .. } = equations;
    let is_stated = |slot: &usize| {
        unknowns[*slot].ends[side].is_some_and(|end| end != End::Outflux(Expr::ZERO))
    };
    if slots.iter().any(is_stated) {
        for &slot in slots {
            let flux = unknowns[slot].flux;
            let outward = if side == 0 { graph.neg(flux) } else { flux };
            unknowns[slot].ends[side].get_or_insert(End::Outflux(outward));
        }
        return;
    }
    let mut stops = |carrier: usize, other: usize| {
        let at_rest = [(unknowns[carrier].symbol, Expr::ZERO)].into_iter().collect();
        graph.substitute(unknowns[other].flux, &at_rest) == Expr::ZERO
    };
    let mut carriers: Vec<usize> = slots.to_vec();
    carriers.retain(|&slot| {
        !stops(slot, slot) && slots.iter().any(|&other| other != slot && stops(slot, other))
    });
    let carrier = carriers
        .into_iter()
        .max_by_key(|&slot| (!unknowns[slot].is_positive(), unknowns[slot].field));
    if let Some(slot) = carrier {
        unknowns[slot].ends[side].get_or_insert(End::Held(Expr::ZERO));
    }
}
