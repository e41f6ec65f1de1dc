//! Puts into words what a reader of a fit must be told.

use super::checks::Pattern;
use super::descent::{Descent, Ending};
use super::problem::Method;
use super::profile::{End, THRESHOLD};
use super::results::Fit;
use super::search::Search;
use crate::diagnostic::Diagnostic;
use crate::numbers::{brief, rounded};
use crate::syntax::in_words;

/// The solver's error is small if it is below the first share of the residuals, and moves no parameter
/// by the second of a standard error.
const SMALL: [f64; 2] = [0.1, 0.3];
/// A coverage below this is worth a note.
const FAIR_COVERAGE: f64 = 0.925;
/// So is a fit that leaves more than this share of every quantity's variance.
const UNEXPLAINED: f64 = 0.5;

fn ending(fit: &Fit, best: &Descent) -> Option<Diagnostic> {
    let reason = match best.ending {
        _ if fit.is_interrupted && fit.converged => {
            return Some(Diagnostic::warning(
                "interrupted: the fit has converged, but its intervals and checks may be incomplete",
            ));
        }
        _ if fit.is_interrupted => {
            return Some(Diagnostic::warning(
                "interrupted: this is the best fit so far, and has no intervals",
            ));
        }
        _ if fit.converged => return None,
        Ending::Converged => "the profiles keep finding better fits",
        Ending::Stalled => "no step improves it, though the derivatives say that one should",
        Ending::Blocked => "the runs that would improve it fail",
        Ending::Exhausted => "it was still improving after the most steps that are allowed",
    };
    let help = "start elsewhere with `--set` or `--starts`, give bounds, or vary fewer parameters";
    Some(
        Diagnostic::warning(format!("the fit has not converged, and has no intervals: {reason}"))
            .with_help(help),
    )
}

fn undetermined(fit: &Fit) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for combination in &fit.combinations {
        let names = in_words(combination.members.iter().map(|&at| fit.name(at)), "and");
        let rest = match &combination.determined {
            Some((formula, value)) => {
                format!("only the combination `{formula}`, which is {}", rounded(*value, 4))
            }
            None => match &combination.asymptote {
                Some(formula) => {
                    format!("since they can change without limit if `{formula}` stays the same")
                }
                None => "only some combination of them".into(),
            },
        };
        let message =
            format!("the data cannot determine {names} apart, {rest}; their intervals are open");
        warnings.push(
            Diagnostic::warning(message)
                .with_help("fix one of them, or measure something that tells them apart"),
        );
    }
    for (at, one) in fit.parameters.iter().enumerate() {
        let name = fit.name(at);
        if let Some(bound) = one.on_bound {
            let help = match one.bounds {
                Some(_) => "widen the bounds, unless the parameter cannot go further",
                None => {
                    "a positive parameter stays positive, unless `--vary NAME=A..B` lets it change sign"
                }
            };
            let message = format!(
                "the best `{name}` lies on its bound, {}, so its interval is open there",
                brief(bound)
            );
            warnings.push(Diagnostic::warning(message).with_help(help));
        }
        if one.error.is_nan() && one.ends.iter().all(|end| end.value().is_some()) {
            let message = format!(
                "`{name}` has no standard error, and its value may not be the best: the derivatives do not describe the fit there"
            );
            let help = "a fit jumps where an event passes the time of a measurement; give bounds, with `--starts`";
            warnings.push(Diagnostic::warning(message).with_help(help));
        }
        let is_on = |side: usize| {
            one.on_bound.is_some_and(|bound| {
                bound == one.bounds.map_or(0.0, |ends| ends[side])
                    && (one.bounds.is_some() || side == 0)
            })
        };
        let is_combined =
            fit.combinations.iter().any(|combination| combination.members.contains(&at));
        let is_open = |side: usize| {
            matches!(one.ends[side], End::Flat | End::Bound | End::Confounded)
                && !is_on(side)
                && !is_combined
        };
        let within = if one.bounds.is_some() { " within its bounds" } else { "" };
        warnings.extend(match [is_open(0), is_open(1)] {
            [true, true] => Some(format!("the data cannot determine `{name}`{within}: its interval is open at both ends")),
            [true, false] => Some(format!("the data cannot determine a lower limit for `{name}`{within}: its interval is open below")),
            [false, true] => Some(format!("the data cannot determine an upper limit for `{name}`{within}: its interval is open above")),
            [false, false] => None,
        }.map(Diagnostic::warning));
        for (_, side) in one.ends.iter().zip(["below", "above"]).filter(|end| *end.0 == End::Failed)
        {
            warnings.push(Diagnostic::warning(format!("the interval of `{name}` is left open {side}: runs or fits fail before its end is found")));
        }
    }
    warnings
}

/// Another optimum that the data allow, and that the intervals leave out.
fn rival(fit: &Fit) -> Option<Diagnostic> {
    let mut allowed = fit.optima.iter().skip(1).filter(|optimum| optimum.excess < THRESHOLD);
    let (at, value) = allowed.find_map(|optimum| {
        let is_outside = |&(at, value): &(usize, f64)| {
            let [low, high] = fit.parameters[at].ends.map(End::value);
            low.is_some_and(|low| value < low) || high.is_some_and(|high| value > high)
        };
        optimum.values.iter().copied().enumerate().find(is_outside)
    })?;
    let message = format!(
        "another optimum, with `{}` = {}, fits about as well, and lies outside the intervals",
        fit.name(at),
        rounded(value, 4)
    );
    Some(Diagnostic::warning(message).with_help("the data cannot choose between them; bounds can"))
}

fn numerics(fit: &Fit, search: &Search) -> Vec<Diagnostic> {
    let (problem, mut warnings) = (&search.problem, Vec::new());
    if fit.method == Method::Differences {
        let message = "the derivatives are differences of separate runs, so the standard errors are less exact than usual";
        warnings.push(Diagnostic::warning(message).with_help("runs that repeat each other's steps proved unfit here, as they may where a field crosses a switch"));
    }
    if fit.is_interrupted {
        return warnings;
    }
    let is_exact = |&at: &usize| {
        fit.scatters[at].sd.is_some()
            && fit.scatters[at].rss < problem.counts[at] as f64 * problem.least_variance(at)
    };
    let exact: Vec<&str> = (0..fit.scatters.len())
        .filter(is_exact)
        .map(|at| fit.data.quantities[at].what.name.as_str())
        .collect();
    if !exact.is_empty() {
        let message = format!(
            "the model matches {} as closely as the solver can tell, so the errors and intervals show only the solver's accuracy",
            in_words(exact, "and")
        );
        warnings.push(Diagnostic::warning(message));
    } else if let Some(error) = search.stepping_error.filter(|&error| error > SMALL[1]) {
        let help = if fit.settings.step.is_some() {
            "lower `--step`, or leave it out"
        } else {
            "lower `--rtol`"
        };
        let message = format!(
            "the error of time stepping is not small beside the residuals: it may move a parameter by {} standard errors",
            rounded(error, 2)
        );
        warnings.push(Diagnostic::warning(message).with_help(help));
    }
    match fit.mesh_error {
        None => warnings.push(Diagnostic::warning(format!(
            "the mesh's error is not known, since a run on {} elements failed",
            2 * fit.elements
        ))),
        Some(bias) if bias.share > SMALL[0] || bias.shift > SMALL[1] => {
            let (share, shift, name) =
                (rounded(bias.share, 2), rounded(bias.shift, 2), fit.name(bias.unknown));
            let message = format!(
                "the mesh's error is not small beside the residuals: it is about {share} times their size, and moves `{name}` by {shift} standard errors"
            );
            warnings.push(Diagnostic::warning(message).with_help(format!(
                "fit again with more than {} elements, by `--elements`",
                fit.elements
            )));
        }
        Some(_) => {}
    }
    warnings
}

pub(super) fn warnings(fit: &Fit, search: &Search, best: &Descent) -> Vec<Diagnostic> {
    let mut warnings: Vec<Diagnostic> = Vec::new();
    for warning in best.point.answers.iter().flat_map(|answers| &answers.warnings) {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    warnings.extend(undetermined(fit).into_iter().chain(rival(fit)).chain(numerics(fit, search)));
    warnings.extend(ending(fit, best));
    warnings
}

/// How often an interval holds the truth, in a linear model with one unknown variance: Student's
/// distribution, by Simpson's rule in the angle whose tangent is t/√ν.
pub(super) fn coverage(points: usize, parameters: usize) -> f64 {
    const PARTS: usize = 200;
    let area = |angle: f64| {
        let weight =
            |at: usize| if at.is_multiple_of(PARTS) { 1.0 } else { (2 + 2 * (at % 2)) as f64 };
        let height = |at: usize| {
            (angle * at as f64 / PARTS as f64).cos().powi((points - parameters) as i32 - 1)
        };
        angle * (0..=PARTS).map(|at| weight(at) * height(at)).sum::<f64>()
    };
    area((THRESHOLD / points as f64).exp_m1().sqrt().atan()) / area(std::f64::consts::FRAC_PI_2)
}

/// Where the data speak against what the intervals assume.
pub(super) fn notes(fit: &Fit, search: &Search, best: &Descent) -> Vec<String> {
    let (points, count, mut notes) = (fit.fitted.len(), fit.parameters.len(), Vec::new());
    for (at, (scatter, quantity)) in
        fit.scatters.iter().zip(&fit.data.quantities).enumerate().filter(|_| fit.converged)
    {
        let (name, n) = (&quantity.what.name, scatter.points as f64);
        let correlation = Pattern::of(&search.problem, &best.point, at).correlation;
        if correlation > (3.0 / n.sqrt()).max(0.3)
            && scatter.rss > n * search.problem.least_variance(at)
        {
            notes.push(format!("Neighbouring residuals of `{name}` are alike (correlation {correlation:.2}). The intervals assume that they are independent, and so may be too narrow."));
        }
        if quantity.has_sd && scatter.rss > n + 5.0 * (2.0 * n).sqrt() {
            let ratio = rounded((scatter.rss / n).sqrt(), 2);
            notes.push(format!("The residuals of `{name}` are {ratio} times as large as `{name}_sd` says. Either the model misses something or those are too small, and the intervals are then too narrow."));
        }
    }
    let is_poor = |at: usize| {
        let unexplained = Pattern::of(&search.problem, &best.point, at).unexplained;
        let least = fit.scatters[at].points as f64 * search.problem.least_variance(at);
        unexplained.is_finite() && unexplained > UNEXPLAINED && fit.scatters[at].rss > least
    };
    if fit.converged && (0..fit.scatters.len()).all(is_poor) {
        notes.push("The fit explains less than half of the data's variance. Unless that is noise, the model cannot follow them or a better optimum was missed, which bounds and more starts may find.".into());
    }
    if fit.converged
        && points < 1000
        && fit.scatters.iter().all(|scatter| scatter.sd.is_some())
        && coverage(points, count) < FAIR_COVERAGE
    {
        let share = 100.0 * coverage(points, count);
        notes.push(format!("With so few points, intervals like these hold the true value only about {share:.0}% of the time."));
    }
    notes
}
