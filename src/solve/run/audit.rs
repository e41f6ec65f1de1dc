//! Looks between the nodes for what the solver cannot see there, and warns of it.

use super::prepared::Prepared;
use super::suspects::{Need, Suspect};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::model::MeasureKind;
use crate::numbers::brief;

use crate::solve::system::faces::Flaw;
use crate::solve::system::probe::{Moment, Probe};
use crate::symbolic::Expr;

/// A source is misjudged if the nodes miss these shares of its total: with a peak or trough between
/// two of them, and without. The second leaves room for the edge of a switch.
const MISSED: [f64; 2] = [0.02, 0.25];

pub(crate) struct Audit {
    /// By suspect: whether it has been reported.
    has_warned: Vec<bool>,
    has_seen_drift: bool,
    has_seen_source: bool,
    has_read_media: bool,
    pub warnings: Vec<Diagnostic>,
}

fn finer_mesh(warning: Diagnostic, place: &str) -> Diagnostic {
    warning.with_help(format!(
        "use more elements, or put them there with `mesh N density EXPR`, where EXPR is large near {place}"
    ))
}

/// A warning that something of a species does this in an element, with that result for the mesh.
fn of_species(
    prepared: &Prepared,
    probe: &Probe,
    moment: Moment,
    (slot, element): (usize, usize),
    [what, does, result]: [&str; 3],
) -> Diagnostic {
    let (field, place) = (prepared.field_of(slot), probe.place(moment.state, element));
    let (name, t) = (&field.name, brief(moment.t));
    let message = format!("{what} of `{name}` {does} near {place}, t = {t}, and the mesh {result}");
    finer_mesh(Diagnostic::warning(message).at(&field.span, "this species"), &place)
}

fn step_at_seam(prepared: &Prepared, slot: usize) -> Diagnostic {
    let field = prepared.field_of(slot);
    let message = format!(
        "a coefficient within `dx` in the flux of `{}` differs at the two ends of the periodic domain",
        field.name
    );
    let help = "the ends are one point, so a step there is lost: give both one value, as `0 < x < 0.5` does in place of `x < 0.5`";
    Diagnostic::warning(message).at(&field.span, "this species").with_help(help)
}

/// Where a term has a feature that the nodes miss, if anywhere.
fn missed(suspect: &Suspect, probe: &mut Probe, moment: Moment) -> Result<Option<usize>> {
    for part in &suspect.features.parts {
        if let Some(element) = probe.survey(part, moment)?.narrow_feature() {
            return Ok(Some(element));
        }
    }
    for part in &suspect.features.along_side {
        for side in (0..suspect.at_ends.len()).filter(|&side| suspect.at_ends[side]) {
            if let Some(node) =
                probe.survey_side(part, side, moment)?.and_then(|side| side.missed())
            {
                return Ok(Some(node));
            }
        }
    }
    for (coefficient, need) in &suspect.features.coefficients {
        let found = probe.survey_triangles(coefficient, moment)?.and_then(|survey| match need {
            Need::Total => survey.lost,
            Need::Across => survey.narrow_feature.or(survey.jump),
            Need::Difference => survey.narrow_feature.or(survey.jump).or(survey.jump_at_node),
        });
        if found.is_some() {
            return Ok(found);
        }
    }
    if !suspect.features.in_total {
        return Ok(None);
    }
    let survey = probe.survey(&suspect.value, moment)?;
    let Some(truth) = survey.averages() else { return Ok(None) };
    let share = MISSED[usize::from(survey.narrow_feature().is_none())];
    let seen = probe.conserved(&suspect.value, moment)?;
    let total = |values: &[f64]| probe.reduce(MeasureKind::Integral, values, moment.state, 0.0);
    let gaps: Vec<f64> = truth.iter().zip(&seen).map(|(truth, seen)| truth - seen).collect();
    let sizes: Vec<f64> =
        truth.iter().zip(&seen).map(|(truth, seen)| truth.abs().max(seen.abs())).collect();
    let worst = (0..gaps.len()).max_by(|&a, &b| gaps[a].abs().total_cmp(&gaps[b].abs()));
    Ok(worst.filter(|_| total(&gaps).abs() > share * total(&sizes)))
}

impl Audit {
    pub fn new(prepared: &Prepared) -> Audit {
        Audit {
            has_warned: vec![false; prepared.suspects.len()],
            has_seen_drift: false,
            has_seen_source: false,
            has_read_media: false,
            warnings: Vec::new(),
        }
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
        let formulation = &prepared.formulation;
        if !std::mem::replace(&mut self.has_read_media, true)
            && let Some((flaw, found)) = formulation.flaw_in_faces(probe)?
        {
            self.warnings.push(match flaw {
                Flaw::Seam => step_at_seam(prepared, found.0),
                Flaw::Crowded => {
                    let words = [
                        "the medium",
                        "changes in one element with another species'",
                        "can follow only one of them",
                    ];
                    of_species(prepared, probe, Moment { t: 0.0, ..moment }, found, words)
                }
            });
        }
        if !self.has_seen_drift
            && let Some(found) = formulation.hidden_drift(probe, moment)?
        {
            let words =
                ["the drift", "changes within an element", "misses what it holds back there"];
            self.warnings.push(of_species(prepared, probe, moment, found, words));
            self.has_seen_drift = true;
        }
        if !self.has_seen_source
            && let Some(found) = formulation.source_in_barrier(probe, moment)?
        {
            let words =
                ["a source", "shares an element with a barrier", "cannot tell which side it feeds"];
            self.warnings.push(of_species(prepared, probe, moment, found, words));
            self.has_seen_source = true;
        }
        for (index, suspect) in prepared.suspects.iter().enumerate() {
            if !self.has_warned[index]
                && let Some(node) = missed(suspect, probe, moment)?
                && is_persistent(index)
            {
                let place = probe.place(moment.state, node);
                let message = format!(
                    "{} changes within an element near {place}, t = {}, and the mesh misses part of it",
                    suspect.name,
                    brief(moment.t)
                );
                self.warnings.push(finer_mesh(
                    Diagnostic::warning(message).at(&suspect.span, "this term"),
                    &place,
                ));
                // In the plane a term has several parts.
                let others = self.has_warned.iter_mut().zip(&prepared.suspects);
                others.for_each(|(has_warned, other)| *has_warned |= other.name == suspect.name);
            }
        }
        Ok(())
    }
}

/// The nodes beside a step of position that is inside a `dx`.
pub(crate) fn steps_in_potentials(
    prepared: &Prepared,
    probe: &mut Probe,
    moment: Moment,
) -> Result<Vec<usize>> {
    let terms = prepared.suspects.iter();

    let mut nodes = Vec::new();
    for part in terms.flat_map(|term| &term.features.parts).filter(|part| part.is_given()) {
        let (nodal, averages) = (probe.profile(part, moment)?, probe.averages(part, moment)?.0);
        nodes.extend((0..nodal.len()).filter(|&node| nodal[node] != averages[node]));
    }
    Ok(nodes)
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
    (place, is_lost): (&str, bool),
    (what, span): (String, &Span),
) -> Option<Diagnostic> {
    let message = format!("{what} has a feature narrower than an element near {place}");
    let label = match is_lost {
        true => "not even its total could be found",
        false => "its total is kept, but not its height, on which the equations depend",
    };
    (is_lost || !is_linear(prepared, slot))
        .then(|| finer_mesh(Diagnostic::warning(message).at(span, label), place))
}
