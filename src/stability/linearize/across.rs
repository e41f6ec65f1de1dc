//! The rows of a round model's flat waves that shear, which no round disturbance does.

use std::cmp::Ordering;

use super::jet::Jet;
use super::point::Point;
use crate::model::{Across, FieldKind};
use crate::symbolic::{Expr, ExprMap};

/// The parts across the wave that have a growth rate to find, with their jets added.
pub(super) fn acting<'a>(point: &mut Point<'a>, jets: &mut ExprMap<Jet>) -> Vec<&'a Across> {
    let model = point.model;
    let unknowns = Vec::from_iter(model.across.iter().flat_map(|a| [a.symbol, a.gradient]));
    jets.extend(unknowns.iter().map(|&symbol| (symbol, Jet::unknown(symbol, Expr::ZERO))));
    point.expand(&roots(&model.across), jets);
    let of_kind = |kind| model.across.iter().find(|part| model.fields[part.of].kind == kind);
    let slopes = |parts: &[Across], by: &[Expr]| -> Vec<Expr> {
        roots(parts).iter().flat_map(|root| by.iter().map(|&by| jets[root].slope(by))).collect()
    };
    // If nothing drives or resists it, the model has no shear, as with a stress that is a number.
    let moves = of_kind(FieldKind::Velocity).is_some_and(|velocity| {
        let own = slopes(std::slice::from_ref(velocity), &unknowns);
        let is_idle = own.iter().all(|&s| point.compare(s, Expr::ZERO) == Some(Ordering::Equal));
        !(is_idle && own.iter().all(|&slope| point.assume_if_zero(slope)))
    });
    let acts = |part: &&Across| match model.fields[part.of].kind {
        FieldKind::Velocity => moves,
        FieldKind::Displacement => {
            let uses = slopes(&model.across, &[part.symbol, part.gradient]);
            moves && uses.iter().any(|&slope| slope != Expr::ZERO)
        }
        _ => true,
    };
    model.across.iter().filter(acts).collect()
}

fn roots(parts: &[Across]) -> Vec<Expr> {
    parts.iter().flat_map(|part| [part.flux, part.source]).collect()
}
