//! Chooses which slots the sparse solver factorizes together.

use crate::solve::linear::sparse::matrix::Entries;
use crate::solve::space::equations::Equations;
use crate::symbolic::Expr;

/// So few fields cost no more together than apart, if one is steady and so needs factors in any case.
const FEW: usize = 2;

/// From the cheapest way to the surest: each field alone, chemistry apart from mechanics, all that
/// has a flux together, and everything together. A border needs exact solutions, and starts at the third.
pub(super) fn groupings(
    equations: &Equations,
    entries: &Entries,
    has_border: bool,
) -> Vec<Vec<Vec<usize>>> {
    let (unknowns, all) = (&equations.unknowns, Vec::from_iter(0..entries.width));
    // A slot with no mass is eliminated at a node only if its own equation decides it there.
    let spreads = |slot: usize| {
        entries.linked.contains(&[slot, slot])
            || unknowns[slot].has_flux()
            || unknowns[slot].mass == Expr::ZERO
                && !equations
                    .graph
                    .symbols_in(&[unknowns[slot].source])
                    .contains(&unknowns[slot].symbol)
    };
    let is_moving = |slot: &usize| equations.parts(equations.velocity).contains(slot);
    let mechanics: Vec<usize> = all.iter().copied().filter(is_moving).collect();
    let mut chemistry: Vec<usize> =
        all.iter().copied().filter(|slot| !is_moving(slot) && spreads(*slot)).collect();
    // Those that take from fewer others go first, so that less is left out.
    let sources =
        |row: usize| entries.linked.iter().filter(|e| e[0] == row && spreads(e[1])).count();
    chemistry.sort_by_key(|&slot| (!unknowns[slot].has_flux(), sources(slot)));
    // A constraint, such as incompressibility, has no pivot until the velocity is eliminated.
    let is_constraint =
        |slot: &usize| !unknowns[*slot].has_flux() && !entries.linked.contains(&[*slot, *slot]);
    let (constraints, chemistry): (Vec<usize>, Vec<usize>) =
        chemistry.into_iter().partition(is_constraint);
    let mechanics = [mechanics, constraints].concat();
    let mut ways = vec![
        chemistry.iter().map(|&slot| vec![slot]).chain([mechanics.clone()]).collect(),
        vec![chemistry.clone(), mechanics.clone()],
        vec![[&chemistry[..], &mechanics].concat()],
        vec![all.clone()],
    ];
    ways.iter_mut()
        .for_each(|groups: &mut Vec<Vec<usize>>| groups.retain(|group| !group.is_empty()));
    if has_border {
        ways.drain(..2);
    } else if chemistry.len() <= FEW
        && mechanics.is_empty()
        && !chemistry.iter().all(|&slot| unknowns[slot].mass != Expr::ZERO)
    {
        ways.remove(0);
    }
    ways.dedup_by(|a, b| a.len() == b.len() && a.concat().len() == b.concat().len());
    ways
}
