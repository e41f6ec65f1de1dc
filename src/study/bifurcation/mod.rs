//! Follows steady states as one parameter changes, and finds where their number or stability does.
//!
//! A `problem` is the equations: `uniform` or `profiles`. The `tracer` steps along a `curve` of its
//! solutions and finds the `points` on it, and the `atlas` gathers curves into a `diagram`.

mod atlas;
mod curve;
mod diagram;
mod points;
mod problem;
mod profiles;
mod scouts;
mod seeds;
mod tracer;
mod uniform;

use std::sync::Arc;

use super::sweep::{Range, Steps, Values, Variation};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Field, Model};
use crate::numbers::brief;
use crate::stability::Kinetics;
use atlas::{Atlas, MAX_BRANCHES};
use curve::Curve;
pub(crate) use diagram::{Branch, Column, Diagram, End, Kind, Point, Step};
use problem::{Problem, value_of};
use profiles::{Profiles, first_solution};
use seeds::{Seed, Seeder};
use uniform::Uniform;

/// The share of the progress that finding seeds takes, or the first branch of profiles.
const SEEDING: f64 = 0.3;
/// The most values at which seeds are sought because a scout landed off the known branches.
const MAX_RESEEDINGS: usize = 4;
/// Ends that agree to this fraction leave no room for steps.
const NARROWEST_RANGE: f64 = 1e-6;

/// What to follow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub parameter: usize,
    pub range: Range,
    /// Steady solutions on the mesh, in place of uniform equilibria.
    pub profiles: bool,
    /// In place of the model's mesh.
    pub elements: Option<usize>,
}

impl Options {
    /// For uniform equilibria. A count of values is ignored, since the steps choose themselves.
    pub fn varying(model: &Model, variation: Variation) -> Result<Options> {
        let (parameter, name) = (variation.parameter, &model.parameters[variation.parameter].name);
        let (Values::Range(range) | Values::Steps(Steps::Even(range, _))) = variation.values else {
            let error = Diagnostic::error(format!("`--vary {name}` needs a range to follow"));
            return Err(error
                .with_help(format!("write `{name}=A..B`, or `{name}=A..B:log`"))
                .into());
        };
        let [start, end] = range.ends;
        if !((end - start).abs() > NARROWEST_RANGE * start.abs() && (end - start).is_finite()) {
            let error =
                Diagnostic::error(format!("`--vary {name}={range}` leaves no room for steps"));
            return Err(error.with_help("give ends that differ by a millionth or more").into());
        }
        Ok(Options { parameter, range, profiles: false, elements: None })
    }
}

impl Diagram {
    /// `progress` is told the share done, and interrupts by returning false. The diagram then has
    /// what was found.
    pub fn of(
        model: &Arc<Model>,
        options: Options,
        progress: &mut dyn FnMut(f64) -> bool,
    ) -> Result<Diagram> {
        if model.fields.is_empty() {
            return Err(Diagnostic::error(format!("model `{}` has no fields", model.name)).into());
        }
        let mut diagram = Diagram {
            parameter: options.parameter,
            range: options.range,
            elements: None,
            columns: Vec::new(),
            branches: Vec::new(),
            points: Vec::new(),
            warnings: Vec::new(),
            is_interrupted: false,
            was_searched: false,
        };
        match options.profiles {
            true => follow_profiles(&mut diagram, model, options.elements, progress)?,
            false => follow_uniform(&mut diagram, model, progress)?,
        }
        warn_of_ends(&mut diagram, model);
        Ok(diagram)
    }
}

fn at(diagram: &Diagram, model: &Model, value: f64) -> String {
    format!("{} = {}", model.parameters[diagram.parameter].name, brief(value))
}

/// Follows the branch through a seed, unless it is known. Says whether it now is.
fn plant(atlas: &mut Atlas<Uniform>, model: &Model, seed: &Seed) -> bool {
    let is_family = seed.free > atlas.curve.problem.held_fields(&seed.point);
    let name = seed.named.map(|index| model.equilibria[index].name.as_str());
    !is_family && atlas.seed(seed.point.clone(), name)
}

/// Adds the branches that scouts find. A scout only chooses the value at which to look, since
/// Newton's method also comes to rest where terms merely underflow.
fn fill_gaps(atlas: &mut Atlas<Uniform>, model: &Model, seeder: &mut Seeder) {
    let mut landings = scouts::landings(&atlas.curve).into_iter();
    for _ in 0..MAX_RESEEDINGS {
        let unknown = landings.find(|point| !atlas.is_interrupted && !atlas.has(point));
        let Some(point) = unknown else { return };
        atlas.stage = [1.0; 2];
        for seed in seeder.near(value_of(&point)) {
            plant(atlas, model, &seed);
        }
        atlas.switch_everywhere(1.0);
    }
}

fn follow_uniform(
    diagram: &mut Diagram,
    model: &Model,
    progress: &mut dyn FnMut(f64) -> bool,
) -> Result<()> {
    let (varied, range) = (diagram.parameter, diagram.range);
    let column = |field: &Field| Column { name: field.name.clone(), unit: field.unit.clone() };
    diagram.columns = model.declared_fields().iter().map(column).collect();
    let at_share = |share: f64| model.parameter_values(&[(varied, range.at(share))]);
    let parameters = at_share(0.5).or_else(|_| at_share(0.0)).or_else(|_| at_share(1.0))?;
    let kinetics = Kinetics::new(model, varied, &parameters)?;
    let mut seeder = Seeder::new(model, varied, range);
    let Some(seeds) = seeder.across_range(&mut |done| progress(SEEDING * done)) else {
        diagram.is_interrupted = true;
        return Ok(());
    };
    let points: Vec<&[f64]> = seeds.iter().map(|seed| &seed.point[..]).collect();
    let problem = Uniform::new(model, varied, kinetics, &points, &parameters);
    let (mut atlas, mut missed) = (Atlas::new(Curve { problem, range }, progress), None);
    for seed in &seeds {
        // No one can know how many branches there are, so each takes half of what is left.
        let done = |branches: usize| 1.0 - (1.0 - SEEDING) * 0.5_f64.powi(branches as i32);
        atlas.stage = [0, 1].map(|more| done(atlas.branch_count() + more));
        if !plant(&mut atlas, model, seed) && !seed.is_at_end {
            missed = missed.or(Some(value_of(&seed.point)));
        }
    }
    atlas.switch_everywhere(1.0);
    fill_gaps(&mut atlas, model, &mut seeder);
    diagram.was_searched = !seeder.is_exact;
    note_gaps(diagram, model, &atlas);
    let count = diagram.columns.len();
    let finished = atlas.finish(|_, point| point[..count].to_vec());
    (diagram.branches, diagram.points) =
        (finished.branches, finished.points.into_iter().map(|point| point.0).collect());

    if let Some(value) = missed {
        let message =
            format!("an equilibrium at {} could not be followed", at(diagram, model, value));
        let help = "it is not isolated, or the equations are not smooth there: `morph equilibria` shows it";
        diagram.warnings.push(Diagnostic::warning(message).with_help(help));
    }
    let lacks_verdict = diagram.branches.iter().flat_map(|b| &b.steps).any(|s| s.verdict.is_none());
    let fault = finished.problem.fault.get().filter(|_| lacks_verdict);
    if let Some(cause) = fault.and_then(|error| error.errors().next()) {
        let cause = cause.message.replace(" at equilibrium `a branch`", " there");
        let message = format!("some steps have no verdict, and may hide points: {cause}");
        diagram.warnings.push(Diagnostic::warning(message));
    }
    Ok(())
}

fn follow_profiles(
    diagram: &mut Diagram,
    model: &Arc<Model>,
    elements: Option<usize>,
    progress: &mut dyn FnMut(f64) -> bool,
) -> Result<()> {
    let (name, range) = (&model.parameters[diagram.parameter].name, diagram.range);
    let problem = Profiles::new(model, diagram.parameter, range, elements)?;
    (diagram.elements, diagram.columns) = (Some(problem.elements()), problem.columns());
    let mut curve = Curve { problem, range };
    let Some(start) = first_solution(&mut curve, name, &mut || progress(0.0))? else {
        diagram.is_interrupted = true;
        return Ok(());
    };
    let mut atlas = Atlas::new(curve, progress);
    atlas.stage = [0.0, SEEDING];
    if atlas.trace(start).is_none() && !atlas.is_interrupted {
        let place = at(diagram, model, range.ends[0]);
        let error = Diagnostic::error(format!(
            "the steady solution at {place} does not continue into the range"
        ));
        return Err(error
            .with_help("a species may be negative there: if that is meant, declare it `signed`")
            .into());
    }
    atlas.switch_everywhere(1.0);
    note_gaps(diagram, model, &atlas);
    let finished = atlas.finish(Profiles::describe);
    let (problem, points) = (finished.problem, finished.points.into_iter());
    let with_profile = |(point, solution): (Point, Vec<f64>)| Point {
        k: f64::NAN,
        profile: problem.observe(&solution).map(|seen| seen.snapshot),
        ..point
    };
    (diagram.branches, diagram.points) = (finished.branches, points.map(with_profile).collect());

    if problem.was_rough.get() {
        let warning = Diagnostic::warning(
            "the Jacobian on this mesh is only roughly right, and so are the points",
        );
        let help = "that is so where drift outruns diffusion, which more --elements cure, and where a domain that moves is summed over";
        diagram.warnings.push(warning.with_help(help));
    }
    if problem.was_unsure.get() {
        let message =
            "too many rates are near to growing for all to be found, so points may be missing";
        diagram.warnings.push(Diagnostic::warning(message).with_help("a shorter domain has fewer"));
    }
    Ok(())
}

/// Records what an atlas could not do.
fn note_gaps<P: Problem>(diagram: &mut Diagram, model: &Model, atlas: &Atlas<P>) {
    diagram.is_interrupted = atlas.is_interrupted;
    for &value in &atlas.dead_ends {
        let place = at(diagram, model, value);
        let message =
            format!("no second branch could be followed from the branch point at {place}");
        diagram.warnings.push(Diagnostic::warning(message));
    }
    if atlas.branch_count() >= MAX_BRANCHES {
        let message = format!("no branch was switched to after the first {MAX_BRANCHES}");
        diagram.warnings.push(Diagnostic::warning(message).with_help("narrow the range"));
    }
}

fn warn_of_ends(diagram: &mut Diagram, model: &Model) {
    for (number, branch) in (1..).zip(&diagram.branches) {
        for (end, step) in branch.ends.iter().zip([branch.steps.first(), branch.steps.last()]) {
            let (problem, help) = match end {
                End::Stalled => {
                    ("could not be followed", "the equations may jump, or have no value, beyond it")
                }
                End::Mesh => ("is too sharp for the mesh", "raise --elements to follow it further"),
                _ => continue,
            };
            let place = at(diagram, model, step.map_or(f64::NAN, |step| step.value));
            let warning = Diagnostic::warning(format!("branch {number} {problem} beyond {place}"));
            diagram.warnings.push(warning.with_help(help));
        }
    }
}
