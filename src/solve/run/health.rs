//! Watches a solution for signs that it should not be trusted.

use super::audit::{Audit, steps_in_potentials};
use super::cadence::Cadence;
use super::diagnosis::worst_node;
use super::leakage::Leakage;
use super::placement::unwrapped;
use super::prepared::Prepared;
use super::smoothing::{SIGNIFICANT, Smoothing};
use super::stage::Stage;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::FieldKind;
use crate::numbers::brief;
use crate::solve::system::probe::Moment;
use crate::symbolic::Expr;

/// How many times in a run, after its start, the mesh is compared with the solution.
const INSPECTIONS: usize = 16;
/// A field must be rough this many times, or at the end. A sharp start soon smooths itself.
const PERSISTENT: u32 = 3;
/// The terms are looked at between the nodes at every so many inspections, which is slower.
const AUDIT_INTERVAL: u32 = 2;
/// A second difference above this share of a field's range means a front of two or three elements,
/// or a wave of under nine.
const ROUGH: f64 = 0.25;
/// A field that has faded below this share of its widest range is judged by that share instead.
const FADED: f64 = 0.1;

pub(crate) struct Health {
    inspections: Cadence,
    /// By slot: how often it was too rough for the mesh, and the time and place of the latest.
    rough: Vec<(u32, f64, String)>,
    widest: Vec<f64>,
    is_negative: Vec<bool>,
    has_inflow: bool,
    has_gone_round: bool,
    audit: Audit,
    smoothing: Smoothing,
    leakage: Leakage,
    /// Inspections since the last audit, and by suspect, how many have found something missed.
    unaudited: u32,
    missed: Vec<u32>,
    warnings: Vec<Diagnostic>,
}

/// A state takes no boundary condition, so nothing says what it is in tissue that enters past an end.
fn unstated_inflow(Stage { prepared, stepper, probe, .. }: &Stage, t: f64) -> Option<Diagnostic> {
    let mut fields = prepared.model.fields.iter();
    let field = fields.find(|f| f.kind == FieldKind::State && !f.mixed && !f.steady)?;
    let (markers, last) = (probe.markers(stepper.state())?, probe.layout.elements);
    let has_entered = |&side: &usize| {
        let [end, next] = [[0, 1], [last, last - 1]][side];
        let [at_end, at_next] = [end, next].map(|node| probe.position(stepper.state(), node));
        probe.equations.speeds[side].is_some() && (markers[end] - at_end) / (at_next - at_end) > 0.5
    };
    let side = ["left", "right"][(0..2).find(has_entered)?];
    let message = format!(
        "tissue has entered past the {side} end by t = {}, and the model does not say what `{}` is in it",
        brief(t),
        field.name
    );
    let help = "its value there only continues that within; to give it one, make it a `species` and hold that at this end";
    Some(Diagnostic::warning(message).at(&field.span, "declared here").with_help(help))
}

impl Health {
    pub fn new(prepared: &Prepared, duration: f64) -> Health {
        let width = prepared.equations().unknowns.len();
        let mut inspections = Cadence::spread(duration, INSPECTIONS + 1);
        inspections.take_until(0.0);
        Health {
            inspections,
            rough: vec![Default::default(); width],
            widest: vec![0.0; width],
            is_negative: vec![false; width],
            has_inflow: false,
            has_gone_round: false,
            audit: Audit::new(prepared),
            smoothing: Smoothing::new(width),
            leakage: Leakage::new(prepared),
            unaudited: 0,
            missed: vec![0; prepared.suspects.len()],
            warnings: Vec::new(),
        }
    }

    /// Looks at the solution after a step to `t`.
    pub fn inspect(&mut self, stage: &mut Stage, t: f64) -> Result<()> {
        let due = std::iter::from_fn(|| self.inspections.take_until(t)).count() as u32;
        self.look(stage, t, due, self.inspections.peek().is_infinite())
    }

    /// Looks at the solution with which an event ends the run.
    pub fn inspect_last(&mut self, stage: &mut Stage, t: f64) -> Result<()> {
        self.look(stage, t, 1, true)
    }

    /// `due` is the number of inspections that have come round.
    fn look(&mut self, stage: &mut Stage, t: f64, due: u32, is_last: bool) -> Result<()> {
        self.smoothing.count(stage, t);
        self.leakage.look(stage, t, due, is_last)?;
        for slot in 0..self.widest.len() {
            let [low, high] = stage.stepper.newton.tolerances.scales[slot].range;
            self.widest[slot] = self.widest[slot].max(high - low);
            self.check_sign(stage, slot, t);
            if due > 0
                && let Some(x) = self.roughest(stage, slot, t)?
            {
                self.rough[slot] =
                    (self.rough[slot].0 + if is_last { PERSISTENT } else { due }, t, x);
            }
        }
        if due > 0
            && !self.has_inflow
            && let Some(warning) = unstated_inflow(stage, t)
        {
            self.has_inflow = true;
            self.warnings.push(warning);
        }
        if due > 0
            && !self.has_gone_round
            && let Some(warning) = unwrapped(stage, t)?
        {
            self.has_gone_round = true;
            self.warnings.push(warning);
        }
        self.unaudited += due;
        if self.unaudited >= AUDIT_INTERVAL || is_last && due > 0 {
            let (Stage { prepared, system, stepper, probe, .. }, weight) =
                (stage, std::mem::take(&mut self.unaudited));
            let (allowances, shares) = (&stepper.newton.tolerances.allowances, system.shares());
            let moment = Moment { t, state: stepper.state(), allowances, shares: &shares };
            self.audit.inspect(prepared, probe, moment, |suspect| {
                self.missed[suspect] += weight;
                is_last || self.missed[suspect] >= PERSISTENT
            })?;
        }
        Ok(())
    }

    fn check_sign(&mut self, Stage { prepared, stepper, probe, .. }: &Stage, slot: usize, t: f64) {
        let (state, tolerances) = (stepper.state(), &stepper.newton.tolerances);
        let low = tolerances.scales[slot].range[0];
        if !probe.equations.unknowns[slot].is_positive()
            || low >= -tolerances.allowances[slot]
            || std::mem::replace(&mut self.is_negative[slot], true)
        {
            return;
        }
        let node = worst_node(probe.layout.nodes(), |node| -probe.layout.get(state, node, slot));
        let (field, x, [low, t]) =
            (prepared.field_of(slot), probe.place(state, node), [low, t].map(brief));
        let message =
            format!("species `{}` goes negative: it is {low} at {x}, t = {t}", field.name);
        let help = "check the terms that drain it and the signs of its fluxes (diffusion is `-D*dx(...)`), or declare it `signed` if this is meant";
        self.warnings
            .push(Diagnostic::warning(message).at(&field.span, "declared here").with_help(help));
    }

    /// Where a field is too rough for the mesh, if anywhere.
    fn roughest(
        &self,
        Stage { prepared, system, stepper, probe, .. }: &mut Stage,
        slot: usize,
        t: f64,
    ) -> Result<Option<String>> {
        let (layout, state, tolerances) =
            (probe.layout, stepper.state(), &stepper.newton.tolerances);
        let (unknown, [low, high]) =
            (&probe.equations.unknowns[slot], tolerances.scales[slot].range);
        if unknown.field.is_none() || high - low <= SIGNIFICANT * tolerances.allowances[slot] {
            return Ok(None);
        }
        let value = |node| layout.get(state, node, slot);
        let bend = |node: usize| (value(node) - 2.0 * value(node + 1) + value(node + 2)).abs();
        let limit = ROUGH * (high - low).max(FADED * self.widest[slot]);
        if let Some(surface) = probe.surface(state) {
            return Ok(surface
                .roughest(value, limit, unknown.has_flux())
                .map(|node| probe.place(state, node)));
        }
        // Beside a held field, one with no flux may differ at the end node alone, on any mesh.
        let ends = if unknown.flux == Expr::ZERO { &[0, layout.elements - 2][..] } else { &[] };
        let mut rough: Vec<usize> = (0..layout.elements - 1)
            .filter(|node| bend(*node) > limit && !ends.contains(node))
            .collect();
        if !rough.is_empty() {
            // Across a barrier or a change of medium, a field does jump.
            let moment = Moment::new(t, state, &tolerances.allowances);
            let steps = steps_in_potentials(prepared, probe, moment)?;
            rough.retain(|node| !steps.contains(&(node + 1)));
            let mut barriers = system.barriers(t, state)?;
            barriers.extend((0..layout.elements).filter(|&e| probe.mesh.face_shift(e) != 0.0));
            rough.retain(|&node| {
                !barriers.iter().any(|&element| (node..node + 2).contains(&element))
            });
        }
        let worst = rough.into_iter().rev().max_by(|&a, &b| bend(a).total_cmp(&bend(b)));
        Ok(worst.map(|node| probe.place(state, node + 1)))
    }

    pub fn misses_terms(&self) -> bool {
        !self.audit.warnings.is_empty()
    }

    pub fn into_warnings(mut self, prepared: &Prepared, elements: usize) -> Vec<Diagnostic> {
        let rough: Vec<_> =
            self.rough.iter().enumerate().filter(|(_, rough)| rough.0 >= PERSISTENT).collect();
        if let Some(&(slot, &(_, t, ref x))) = rough.first() {
            let names: Vec<String> =
                rough.iter().map(|(slot, _)| format!("`{}`", prepared.name_of(*slot))).collect();
            let message =
                format!("the mesh of {elements} elements is too coarse for {}", names.join(", "));
            let label = format!("this changes within a few elements near {x}, t = {}", brief(t));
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
        self.warnings.extend(self.smoothing.warning(prepared, elements));
        self.warnings.extend(self.leakage.warning(prepared, elements));
        self.warnings.extend(self.audit.warnings);
        self.warnings
    }
}
