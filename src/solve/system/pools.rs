//! The rows that reach the whole mesh: those of pooled unknowns, and the totals of species that
//! diffuse so fast that the local matrix cannot tell their level.

use super::probe::{Moment, Probe};
use crate::compile::Pair;
use crate::diagnostic::Result;
use crate::solve::linear::border::Edge;
use crate::solve::linear::layout::Layout;
use crate::solve::space::equations::{Equations, Kind};
use crate::solve::space::readings::Entry;

/// The node at which a species is pinned for its total: neither an end nor the seam.
const PINNED: usize = 1;

pub(crate) struct Pools {
    layout: Layout,
    /// Each pooled slot, measures first, with each node's weight at the state last evaluated.
    slots: Vec<(usize, Vec<f64>)>,
}

/// The rows of a slot, added up with a weight for each node.
fn weighted_rows(
    jacobian: impl Iterator<Item = Entry>,
    slot: usize,
    weights: &[f64],
) -> Vec<(usize, usize, f64)> {
    let rows = jacobian.filter(|&((node, row), _, value)| {
        row == slot && weights[node] != 0.0 && value != 0.0 && value.is_finite()
    });
    rows.map(|((node, _), (other, column), value)| (other, column, weights[node] * value)).collect()
}

impl Pools {
    pub fn new(equations: &Equations, layout: Layout) -> Pools {
        let pooled =
            (0..layout.width).rev().filter(|&slot| equations.unknowns[slot].pool.is_some());
        Pools { layout, slots: pooled.map(|slot| (slot, Vec::new())).collect() }
    }

    /// Replaces each pooled slot's local rates by their weighted sum.
    pub fn pool(&mut self, probe: &mut Probe, moment: Moment, rates: &mut [Pair]) -> Result<()> {
        let layout = self.layout;
        for (slot, weights) in &mut self.slots {
            let unknown = &probe.equations.unknowns[*slot];
            *weights = unknown
                .pool
                .map(|pool| probe.weights(pool, moment))
                .transpose()?
                .unwrap_or_default();
            let parts = weights.iter().enumerate().filter(|weight| *weight.1 != 0.0);
            let sum: f64 =
                parts.map(|(node, weight)| weight * layout.get(rates, node, *slot)).sum();
            let own = if unknown.kind == Kind::Measure { moment.state[*slot][0] } else { 0.0 };
            rates[*slot..].iter_mut().step_by(layout.width).for_each(|rate| *rate = [sum - own; 2]);
        }
        Ok(())
    }

    /// The row of each pooled slot. How the weights change as the mesh moves is left out.
    pub fn edges<I: Iterator<Item = Entry>>(
        &self,
        equations: &Equations,
        mass: &[Pair],
        jacobian: impl Fn() -> I,
    ) -> Vec<Edge> {
        let edge = |&(slot, ref weights): &(usize, Vec<f64>)| {
            let mut entries = weighted_rows(jacobian(), slot, weights);
            entries.extend(
                (equations.unknowns[slot].kind == Kind::Measure).then_some((0, slot, -1.0)),
            );
            Edge {
                slot,
                pinned: 0..self.layout.nodes(),
                sums: vec![(0, 1.0)],
                masses: vec![(slot, mass[slot][0])],
                entries,
            }
        };
        self.slots.iter().map(edge).collect()
    }
}

/// The row of a species' total. `jacobian` must leave out the fluxes, which cancel in it, and
/// `masses` are those of the species' own row, its own first.
pub(crate) fn total_edge(
    jacobian: impl Iterator<Item = Entry>,
    volumes: &[f64],
    masses: Vec<(usize, f64)>,
) -> Edge {
    let (slot, sums) = (masses[0].0, volumes.iter().copied().enumerate().collect());
    Edge {
        slot,
        pinned: PINNED..PINNED + 1,
        sums,
        masses,
        entries: weighted_rows(jacobian, slot, volumes),
    }
}
