//! Watches a solution for signs that it should not be trusted.

use super::cadence::Cadence;
use super::diagnosis::{brief, worst_node};
use super::prepared::Prepared;
use super::sampling::Probe;
use crate::diagnostic::Diagnostic;
use crate::solve::time::stepper::Stepper;
use crate::symbolic::Expr;

/// How many times in a run, after its start, the mesh is compared with the solution.
const INSPECTIONS: usize = 16;
/// A field must be rough this many times, or at the end. A sharp start soon smooths itself.
const PERSISTENT: u32 = 3;
/// A second difference above this share of a field's range means a front of two or three elements,
/// or a wave of under nine.
const ROUGH: f64 = 0.25;
/// A field that has faded below this share of its widest range is judged by that share instead.
const FADED: f64 = 0.1;
/// A range of fewer allowances than this is within the errors of stepping.
const SIGNIFICANT: f64 = 100.0;

pub(crate) struct Health {
    inspections: Cadence,
    /// By slot: how often it was too rough for the mesh, and the time and place of the latest.
    rough: Vec<(u32, f64, f64)>,
    widest: Vec<f64>,
    is_negative: Vec<bool>,
    warnings: Vec<Diagnostic>,
}

impl Health {
    pub fn new(width: usize, duration: f64) -> Health {
        let mut inspections = Cadence::spread(duration, INSPECTIONS + 1);
        inspections.take_until(0.0);
        Health {
            inspections,
            rough: vec![(0, 0.0, 0.0); width],
            widest: vec![0.0; width],
            is_negative: vec![false; width],
            warnings: Vec::new(),
        }
    }

    /// Looks at the solution after a step to `t`.
    pub fn inspect(&mut self, prepared: &Prepared, probe: &Probe, stepper: &Stepper, t: f64) {
        let (layout, state, tolerances) =
            (probe.layout, stepper.state(), &stepper.newton.tolerances);
        let due = std::iter::from_fn(|| self.inspections.take_until(t)).count() as u32;
        let weight = if self.inspections.peek().is_finite() { due } else { PERSISTENT };
        for (slot, unknown) in prepared.equations.unknowns.iter().enumerate() {
            let ([low, high], allowance) =
                (tolerances.scales[slot].range, tolerances.allowances[slot]);
            let value = |node| layout.get(state, node, slot);
            self.widest[slot] = self.widest[slot].max(high - low);
            if unknown.is_positive
                && low < -allowance
                && !std::mem::replace(&mut self.is_negative[slot], true)
            {
                let (field, node) =
                    (prepared.field_of(slot), worst_node(layout.nodes(), |node| -value(node)));
                let [low, x, t] = [low, probe.position(state, node), t].map(brief);
                let message = format!(
                    "species `{}` goes negative: it is {low} at x = {x}, t = {t}",
                    field.name
                );
                let help = "check the terms that drain it and the signs of its fluxes (diffusion is `-D*dx(...)`), or declare it `signed` if this is meant";
                self.warnings.push(
                    Diagnostic::warning(message).at(&field.span, "declared here").with_help(help),
                );
            }
            if due > 0 && unknown.field.is_some() && high - low > SIGNIFICANT * allowance {
                // Beside a held field, one with no flux may differ at the end node alone, on any mesh.
                let ends = (unknown.flux == Expr::ZERO).then_some([0, layout.elements - 2]);
                let bend = |node: usize| match ends {
                    Some(ends) if ends.contains(&node) => 0.0,
                    _ => (value(node) - 2.0 * value(node + 1) + value(node + 2)).abs(),
                };
                let most = (0..layout.elements - 1).map(bend).fold(0.0, f64::max);
                if most > ROUGH * (high - low).max(FADED * self.widest[slot]) {
                    let x = probe.position(state, 1 + worst_node(layout.elements - 1, bend));
                    self.rough[slot] = (self.rough[slot].0 + weight, t, x);
                }
            }
        }
    }

    pub fn into_warnings(mut self, prepared: &Prepared, elements: usize) -> Vec<Diagnostic> {
        let rough: Vec<_> =
            self.rough.iter().enumerate().filter(|(_, rough)| rough.0 >= PERSISTENT).collect();
        if let Some(&(slot, &(_, t, x))) = rough.first() {
            let names: Vec<String> =
                rough.iter().map(|(slot, _)| format!("`{}`", prepared.name_of(*slot))).collect();
            let message =
                format!("the mesh of {elements} elements is too coarse for {}", names.join(", "));
            let label = format!(
                "this changes within a few elements near x = {}, t = {}",
                brief(x),
                brief(t)
            );
            let help = format!(
                "compare with --elements {}, or see the error with `morph converge`",
                4 * elements
            );
            self.warnings.push(
                Diagnostic::warning(message)
                    .at(&prepared.field_of(slot).span, label)
                    .with_help(help),
            );
        }
        self.warnings
    }
}
