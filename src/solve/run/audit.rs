//! Looks between the nodes for what the solver cannot see there, and warns of it.

use super::prepared::Prepared;
use super::suspects::Suspect;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::numbers::brief;

use crate::solve::space::line::probe::{Moment, Probe};
use crate::symbolic::Expr;

/// A source is misjudged if the nodes miss these shares of its total: with a peak or trough between
/// two of them, and without. The second leaves room for the edge of a switch.
const MISSED: [f64; 2] = [0.02, 0.25];

pub(crate) struct Audit {
    /// By suspect: whether it has been reported.
    has_warned: Vec<bool>,
    pub warnings: Vec<Diagnostic>,
}

fn finer_mesh(warning: Diagnostic, x: f64) -> Diagnostic {
    warning.with_help(format!(
        "use more elements, or put them there with `mesh N density EXPR`, where EXPR is large near x = {}",
        brief(x)
    ))
}

/// Where a term has a feature that the nodes miss, if anywhere.
fn missed(suspect: &Suspect, probe: &mut Probe, moment: Moment) -> Result<Option<usize>> {
    for part in &suspect.features.parts {
        if let Some(element) = probe.survey(part, moment)?.narrow_feature() {
            return Ok(Some(element));
        }
    }
    if !suspect.features.in_total {
        return Ok(None);
    }
    let survey = probe.survey(&suspect.value, moment)?;
    let Some(truth) = survey.averages() else { return Ok(None) };
    let share = MISSED[usize::from(survey.narrow_feature().is_none())];
    let (seen, cells) = (probe.conserved(&suspect.value, moment)?, probe.cells(moment.state));
    let gaps: Vec<f64> = truth.iter().zip(&seen).map(|(truth, seen)| truth - seen).collect();
    let sizes: Vec<f64> =
        truth.iter().zip(&seen).map(|(truth, seen)| truth.abs().max(seen.abs())).collect();
    let worst = (0..gaps.len()).max_by(|&a, &b| gaps[a].abs().total_cmp(&gaps[b].abs()));
    Ok(worst.filter(|_| cells.integral(&gaps).abs() > share * cells.integral(&sizes)))
}

impl Audit {
    pub fn new(prepared: &Prepared) -> Audit {
        Audit { has_warned: vec![false; prepared.suspects.len()], warnings: Vec::new() }
    }

    /// `is_persistent` is asked about each suspect that has a missed feature, by index.
    pub fn inspect(
        &mut self,
        prepared: &Prepared,
        probe: &mut Probe,
        moment: Moment,
        mut is_persistent: impl FnMut(usize) -> bool,
    ) -> Result<()> {
        probe.forget_measures();
        for (index, suspect) in prepared.suspects.iter().enumerate() {
            if !self.has_warned[index]
                && let Some(node) = missed(suspect, probe, moment)?
                && is_persistent(index)
            {
                let x = probe.position(moment.state, node);
                let message = format!(
                    "{} changes within an element near x = {}, t = {}, and the mesh misses part of it",
                    suspect.name,
                    brief(x),
                    brief(moment.t)
                );
                self.warnings.push(finer_mesh(
                    Diagnostic::warning(message).at(&suspect.span, "this term"),
                    x,
                ));
                self.has_warned[index] = true;
            }
        }
        Ok(())
    }
}

/// Whether only a field's total matters: it spreads at once, and nothing depends on its height.
fn is_linear(prepared: &Prepared, slot: usize) -> bool {
    let mut equations = prepared.equations().clone();
    let (own, all) = (equations.unknowns[slot].clone(), equations.expressions());
    let graph = &mut equations.graph;
    let slopes = graph.derivatives_along(&all, &[(own.symbol, Expr::ONE)].into_iter().collect());
    let varying = graph.depending_on(&all, |symbol| symbol == own.symbol);
    !graph.symbols_in(&slopes).contains(&own.symbol)
        && !varying.iter().any(|&expr| graph.node(expr).is_rough())
}

/// A warning for a dose that was spread over an element, if its height matters.
pub(crate) fn flattened_dose(
    prepared: &Prepared,
    slot: usize,
    x: f64,
    (what, span): (String, &Span),
) -> Option<Diagnostic> {
    let message = format!("{what} has a feature narrower than an element near x = {}", brief(x));
    let label = "its total is kept, but not its height, on which the equations depend";
    (!is_linear(prepared, slot))
        .then(|| finer_mesh(Diagnostic::warning(message).at(span, label), x))
}
