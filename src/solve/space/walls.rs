//! What a closed end means to fields that carry one another and do not diffuse.
//!
//! Only some of such a wave's characteristics enter at an end, so its fields cannot all be stopped
//! there: water at rest would be pushed away from its own wall.

use super::equations::Equations;
use super::waves::waves;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{End, Model};
use crate::symbolic::Expr;

/// At an end where nothing is stated, the field that carries the others is held at zero, as momentum
/// is at a wall. Where something is stated, the other fields cross as their fluxes take them.
pub(crate) fn close(equations: &mut Equations, model: &Model) -> Result<()> {
    let is_inviscid = |equations: &Equations, slot: usize| {
        let unknown = &equations.unknowns[slot];
        unknown.is_species()
            && unknown.flux != Expr::ZERO
            && !equations.graph.symbols_in(&[unknown.flux]).contains(&unknown.gradient)
    };
    let count = (0..equations.unknowns.len()).filter(|&slot| is_inviscid(equations, slot)).count();
    if count < 2 || equations.periodic {
        return Ok(());
    }
    for wave in waves(equations) {
        let is_pure = wave.diffusivities.iter().all(|&diffusivity| diffusivity == Expr::ZERO);
        if wave.slots.len() > 1
            && is_pure
            && wave.slots.iter().all(|&slot| is_inviscid(equations, slot))
        {
            match model.plane {
                Some(_) => require_conditions(equations, &wave.slots, model)?,
                None => (0..2).for_each(|side| close_end(equations, &wave.slots, side)),
            }
        }
    }
    Ok(())
}

/// In the plane, which field a wall stops depends on which way it faces, so the model must say.
fn require_conditions(equations: &Equations, slots: &[usize], model: &Model) -> Result<()> {
    let mut unknowns = slots.iter().map(|&slot| &equations.unknowns[slot]);
    if unknowns.clone().any(|unknown| unknown.ends.iter().any(Option::is_some)) {
        return Ok(());
    }
    let Some(field) = unknowns.find_map(|unknown| unknown.field).map(|field| &model.fields[field])
    else {
        return Ok(());
    };
    let message = format!(
        "`{}` travels in a wave that does not diffuse, and the boundary does not say how that is reflected",
        field.name
    );
    let help = "hold the field that carries it at 0 on each wall that it would cross, or use `boundary periodic`";
    Err(Diagnostic::error(message).at(&field.span, "declared here").with_help(help).into())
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
