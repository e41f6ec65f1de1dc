//! Checks a run against other meshes, where nothing in its own solution would show a large error.
//!
//! A term that is given by position can be far larger than the field that it balances. The mesh's small
//! error in that term is then a large one in the field, which stays perfectly smooth.

use super::convergence::{difference_by_position, interpolated};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{FieldKind, Model};
use crate::numbers::brief;
use crate::solve::{Run, Settings, Snapshot, Solver};

/// A species is in doubt if a finer mesh moves it by these shares of its greatest value: on average, or at
/// a node of a line.
const DOUBTFUL: [f64; 2] = [0.01, 0.02];
/// A second difference of this share of that value is a jump or a shock, whose nodes cannot be compared.
const JUMP: f64 = 0.1;
/// The meshes are compared at up to so many times, since an error may pass.
const TIMES: usize = 8;
/// The coarser mesh only says whether to try the finer, which this tolerance is enough for.
const COARSE_RTOL: f64 = 1e-4;
/// Another mesh is given up after this many times the run's own steps, and a few more.
const PATIENCE: [u64; 2] = [4, 1000];

/// Whether each of so many snapshots is to be compared. The last is, and one of the start is not.
fn compared(count: usize) -> impl Iterator<Item = bool> {
    let stride = (count - 1).div_ceil(TIMES).max(1);
    (0..count)
        .map(move |index| (count - 1 - index).is_multiple_of(stride) && (index > 0 || count == 1))
}

/// As [`Solver::run_keeping`], with that check. `goes_on` is asked in place of `progress` during it.
pub(crate) fn checked_run(
    solver: &Solver,
    parameters: &[f64],
    settings: &Settings,
    (progress, goes_on): (&mut dyn FnMut(f64) -> bool, &dyn Fn() -> bool),
    keep: &mut dyn FnMut(Snapshot) -> Snapshot,
) -> Result<Run> {
    if !solver.has_terms_in_position() || !solver.prepared.model.noises.is_empty() {
        return solver.run_keeping(parameters, settings, progress, keep);
    }
    let (wanted, with) =
        (settings.snapshots, |snapshots| Settings { snapshots, ..settings.clone() });
    // The largest meshes have room for few snapshots.
    let fits = |settings: &Settings| settings.resolve(&solver.prepared.model, parameters).is_ok();
    let settings = Some(with(TIMES + 1)).filter(|ample| wanted == 0 && fits(ample));
    let settings = settings.unwrap_or_else(|| with(wanted.max(1)));
    let (mut run, profiles) = sampled(solver, parameters, &settings, progress, &mut |snapshot| {
        if wanted > 0 { keep(snapshot) } else { bare(snapshot) }
    })?;
    run.snapshots.retain(|_| wanted > 0);
    run.settings.snapshots = wanted;
    run.warnings.extend(warning(solver, &settings, (&run, &profiles), goes_on));
    Ok(run)
}

fn bare(snapshot: Snapshot) -> Snapshot {
    Snapshot { t: snapshot.t, ..Snapshot::default() }
}

/// A run, and a copy of each snapshot that is to be compared. An event may make any of them the last.
fn sampled(
    solver: &Solver,
    parameters: &[f64],
    settings: &Settings,
    progress: &mut dyn FnMut(f64) -> bool,
    keep: &mut dyn FnMut(Snapshot) -> Snapshot,
) -> Result<(Run, Vec<Snapshot>)> {
    let (mut choices, mut copies, mut is_chosen) = (compared(settings.snapshots), Vec::new(), true);
    let run = solver.run_keeping(parameters, settings, progress, &mut |snapshot| {
        copies.truncate(copies.len() - usize::from(!is_chosen));
        copies.push(snapshot.clone());
        is_chosen = choices.next().unwrap_or(false);
        keep(snapshot)
    })?;
    Ok((run, copies))
}

/// The greatest |coarse − fine| on a line, away from the ends and from second differences above `jump`.
fn peak_difference(coarse: &Snapshot, fine: &Snapshot, column: usize, jump: f64) -> f64 {
    if coarse.sheet.is_some() {
        return 0.0;
    }
    let references = interpolated(&coarse.x, [&fine.x, &fine.columns[column]]);
    let is_smooth = |near: &[f64]| near.windows(3).all(|y| (y[0] - 2.0 * y[1] + y[2]).abs() < jump);
    let nodes = references.windows(5).zip(coarse.columns[column].iter().skip(2));
    let differences = nodes.filter(|node| is_smooth(node.0)).map(|(near, y)| (y - near[2]).abs());
    differences.fold(0.0, f64::max)
}

/// How far a finer mesh moves a species, as a share of its greatest value.
struct Doubt {
    field: usize,
    t: f64,
    share: f64,
}

fn worst(model: &Model, run: &Run, coarse: &[Snapshot], fine: &[Snapshot]) -> Option<Doubt> {
    let fields = model.declared_fields().iter().enumerate();
    let species = fields.filter(|(_, field)| field.kind == FieldKind::Species).map(|field| field.0);
    // An event may end the runs at slightly different times.
    let pairs = coarse.iter().zip(fine).filter(|(coarse, fine)| coarse.t == fine.t);
    let pairs = pairs.chain(coarse.last().zip(fine.last()).filter(|last| last.0.t != last.1.t));
    let doubts = pairs.flat_map(|(coarse, fine)| {
        species.clone().filter_map(|field| {
            let size = run.sizes[field];
            let mean = difference_by_position(coarse, fine, field) / size;
            let peak = peak_difference(coarse, fine, field, JUMP * size) / size;
            let doubt = Doubt { field, t: coarse.t, share: mean.max(peak) };
            (mean > DOUBTFUL[0] || peak > DOUBTFUL[1]).then_some(doubt)
        })
    });
    doubts.max_by(|a, b| a.share.total_cmp(&b.share))
}

/// `profiles` are those of `run` that are to be compared.
fn warning(
    solver: &Solver,
    settings: &Settings,
    (run, profiles): (&Run, &[Snapshot]),
    goes_on: &dyn Fn() -> bool,
) -> Option<Diagnostic> {
    if run.stopped.is_some() || !run.warnings.is_empty() {
        return None;
    }
    let (model, elements) = (&solver.prepared.model, run.settings.elements);
    let on_mesh = |elements: usize, rtol: f64| {
        let (every, rtol) = (Some(run.settings.until), Some(rtol.max(run.settings.rtol)));
        let other = Settings { elements: Some(elements), every, rtol, ..settings.clone() };
        let mut steps = 0..PATIENCE[0] * run.work.steps + PATIENCE[1];
        let mut progress = |_| steps.next().is_some() && goes_on();
        let (other, profiles) =
            sampled(solver, &run.parameters, &other, &mut progress, &mut bare).ok()?;
        other.stopped.is_none().then_some((other.settings.elements, profiles))
    };
    let growth = 1 << model.geometry.axes();
    if elements / growth < model.least_elements()
        || on_mesh(elements / growth, COARSE_RTOL)
            .is_some_and(|(_, coarse)| worst(model, run, &coarse, profiles).is_none())
    {
        return None;
    }
    let (finer, fine) = on_mesh(elements * growth, 0.0)?;
    let Doubt { field, t, share } = worst(model, run, profiles, &fine)?;
    let field = &model.declared_fields()[field];
    let message = format!(
        "`{}` depends on the mesh, and {elements} elements may be too coarse for it",
        field.name
    );
    let label = format!(
        "on {finer} elements this is {:.0}% of its greatest value away at t = {}",
        100.0 * share,
        brief(t)
    );
    let help = "let `--accuracy 1e-3` choose the mesh, or see the error with `morph converge`";
    Some(Diagnostic::warning(message).at(&field.span, label).with_help(help))
}
