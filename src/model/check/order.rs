//! Puts definitions in an order in which each follows those that it uses.

use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::{MAX_ERRORS, Name};

/// A longer cycle is shown by its start and end.
const MAX_SHOWN: usize = 12;

/// Every index after those in its `needs`, and the cycles that make that impossible.
pub(super) fn in_order(needs: &[Vec<usize>]) -> (Vec<usize>, Vec<Vec<usize>>) {
    #[derive(Clone, Copy)]
    enum Visit {
        Unseen,
        OnPath(usize),
        Done,
    }
    let mut visits = vec![Visit::Unseen; needs.len()];
    let (mut order, mut cycles) = (Vec::with_capacity(needs.len()), Vec::new());
    let mut is_reported = vec![false; needs.len()];
    let mut path: Vec<(usize, usize)> = Vec::new();
    for root in 0..needs.len() {
        if let Visit::Unseen = visits[root] {
            visits[root] = Visit::OnPath(0);
            path.push((root, 0));
        }
        while let Some((item, next)) = path.pop() {
            let Some(&needed) = needs[item].get(next) else {
                visits[item] = Visit::Done;
                order.push(item);
                continue;
            };
            path.push((item, next + 1));
            match visits[needed] {
                Visit::Unseen => {
                    visits[needed] = Visit::OnPath(path.len());
                    path.push((needed, 0));
                }
                Visit::OnPath(start) if !is_reported[needed] && cycles.len() < MAX_ERRORS => {
                    is_reported[needed] = true;
                    cycles.push(path[start..].iter().map(|step| step.0).collect());
                }
                _ => {}
            }
        }
    }
    (order, cycles)
}

/// `what` comes before the first name, as "the unit " does.
pub(super) fn cycle_error(what: &str, cycle: &[&Name]) -> Diagnostic {
    let mut path: Vec<String> = cycle.iter().map(|name| abridged(&name.text)).collect();
    if path.len() > MAX_SHOWN {
        path.splice(MAX_SHOWN - 2..path.len() - 1, ["...".to_owned()]);
    }
    let (first, path) = (&path[0], path.join(" -> "));
    let message = format!("{what}`{first}` depends on itself, through the cycle {path} -> {first}");
    let links = cycle.iter().zip(cycle.iter().cycle().skip(1)).take(MAX_SHOWN);
    links.fold(Diagnostic::error(message), |error, (name, next)| {
        error.at(&name.span, format!("this uses `{}`", abridged(&next.text)))
    })
}
