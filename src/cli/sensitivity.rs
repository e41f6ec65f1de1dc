//! `morph sensitivity`: ranks parameters by their effect on one result.

use std::sync::Arc;

use super::model_args::ModelArgs;
use super::solver_args::SolverArgs;
use super::study_args::{StudyArgs, read_variations};
use super::{Format, Outcome, host, terminal};
use crate::diagnostic::{Diagnostic, Result};
use crate::report::sensitivity::{FILES, SensitivityReport};
use crate::report::sweep::SweepReport;
use crate::study::{Plan, Sampling, Values, VaryFlag};

/// Rank parameters by their effect on a result
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  morph sensitivity burn --of rsaw_min\n  \
    morph sensitivity burn --of rsaw_min --sobol 256 --vary E=150..300 --vary xi=0.03..0.06")]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The result: OUTPUT_final, _min, _t_min, _max or _t_max [default: the first output's _final]
    #[arg(long, value_name = "COLUMN")]
    of: Option<String>,
    /// A parameter to move: from A to B, or by ±25% if it has no range. Repeatable [default: all
    /// that are neither derived nor 0]
    #[arg(long, value_name = "NAME[=A..B[:log]]")]
    vary: Vec<VaryFlag>,
    /// Give Sobol indices from N samples, at N × (parameters + 2) runs, instead of moving one
    /// parameter at a time
    #[arg(long, value_name = "N", requires = "vary")]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(2..))]
    sobol: Option<usize>,
    /// Which sample to draw [default: 0]
    #[arg(long, value_name = "S", requires = "sobol")]
    seed: Option<u64>,
    /// The equilibrium whose verdict each run has: a name, or a number from `morph equilibria`
    /// [default: the first]
    #[arg(long, value_name = "NAME")]
    at: Option<String>,
    /// How to print the ranking
    #[arg(long, value_name = "F", default_value = "text")]
    #[arg(value_parser = Format::among(&[Format::Text, Format::Json, Format::Csv]))]
    format: Format,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    solver: SolverArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let model = Arc::new(args.study.load(&args.model)?);
    let variations = read_variations(&model, &args.vary)?;
    let sampling = args.sobol.map(|count| Sampling { count, seed: args.seed.unwrap_or_default() });
    if sampling.is_some() {
        // Otherwise `--set` gives the value from which a parameter moves.
        let ranged = variations.iter().filter(|one| matches!(one.values, Values::Range(_)));
        let ranged: Vec<usize> = ranged.map(|one| one.parameter).collect();
        args.model.warn_of_replaced_sets(&model, &ranged);
    }
    let settings = args.solver.settings(&model)?;
    let mut plan = Plan::new(model, &variations, sampling, settings, args.of.as_deref())?;
    plan.sweep = plan.sweep.at(args.at.as_deref())?;

    let gathered = args.study.carry_out(&plan.sweep, "sensitivity", &FILES)?;
    let runs = SweepReport::new(&plan.sweep, &gathered.store)?;
    if !gathered.is_whole {
        terminal::tell(&runs.warnings());
        terminal::tell(&gathered.closing);
        return Ok(gathered.outcome);
    }
    let sensitivity = plan.analyse(&gathered.store)?;
    let report = SensitivityReport { plan: &plan, runs: &runs, sensitivity };
    // Each destination gets what it can, even if the other fails.
    let saved = gathered.folder.map_or(Ok(()), |folder| folder.replace(|to| report.save(to)));
    host::offer("text", || Ok(report.text()));
    let printed = match args.format {
        Format::Csv => terminal::print_with(|out| report.write_csv(out)),
        Format::Json => terminal::print_json(&report.json()),
        _ => terminal::print(&report.text()),
    };
    terminal::tell(&report.warnings());
    saved.and(printed)?;
    if runs.tally.failed > 0 && report.sensitivity.ranking.is_empty() {
        terminal::tell(&[Diagnostic::error("too few runs finished to rank any parameter")]);
        return Ok(Outcome::Stopped);
    }
    Ok(Outcome::Done)
}
