//! `morph sweep`: runs a model over a grid, a sample or a table of parameter values.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use super::model_args::ModelArgs;
use super::solver_args::SolverArgs;
use super::study_args::{StudyArgs, read_variations};
use super::{Format, Outcome, terminal};
use crate::diagnostic::Result;
use crate::report::sweep::SweepReport;
use crate::study::{Design, Sampling, Sweep, VaryFlag};

/// Run a model, or judge its stability, for many values of its parameters
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  morph sweep burn --vary mu=10,100,1000\n  \
    morph sweep burn --vary delta_c=2e-4..6e-4:50 --vary k_c=2e-13..6e-13:50 --no-run --out map\n  \
    morph sweep burn --vary E=100..400 --vary xi=0.01..0.1:log --samples 1000 --out training")]
#[command(group = clap::ArgGroup::new("values").args(["vary", "table"]).required(true).multiple(true))]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A parameter's values: 1,2,5 or A..B:COUNT or A..B:COUNT:log, or with --samples A..B or
    /// A..B:log. Repeatable; every combination is run
    #[arg(long, value_name = "NAME=VALUES")]
    vary: Vec<VaryFlag>,
    /// Run this many space-filling samples of the ranges that have no count
    #[arg(long, value_name = "N", requires = "vary")]
    samples: Option<NonZeroUsize>,
    /// Which sample to draw [default: 0]
    #[arg(long, value_name = "S", requires = "samples")]
    seed: Option<u64>,
    /// Run each row of a CSV or .xlsx file whose headers are parameters; other columns are carried through
    #[arg(long, value_name = "FILE")]
    table: Option<PathBuf>,
    /// Which sheet of the workbook to read [default: the first with cells]
    #[arg(long, value_name = "NAME", requires = "table")]
    sheet: Option<String>,
    /// The equilibrium whose verdict each run has: a name, or a number from `morph equilibria`
    /// [default: the first]
    #[arg(long, value_name = "NAME")]
    at: Option<String>,
    /// Give stability verdicts alone, without simulating
    #[arg(long)]
    no_run: bool,
    /// What to print: a summary, or every row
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
    let read_cases = |path: &PathBuf| args.study.begun().cases(&model, path, args.sheet.as_deref());
    let cases = args.table.as_ref().map(read_cases).transpose()?;
    cases.iter().for_each(|cases| terminal::tell(&cases.warnings));
    let seed = args.seed.unwrap_or_default();
    let sampling = args.samples.map(|count| Sampling { count: count.get(), seed });
    let design = Design::sweep(&model, cases, variations, sampling)?;
    args.model.warn_of_replaced_sets(&model, &design.varied);
    let settings = Some(args.solver.settings(&model)?).filter(|_| !args.no_run);
    let sweep = Sweep::new(model, design, settings)?.at(args.at.as_deref())?;

    let gathered = args.study.carry_out(&sweep, "sweep", &[])?;
    let report = SweepReport::new(&sweep, &gathered.store)?;
    // Each destination gets what it can, even if the other fails.
    let saved = gathered.folder.map_or(Ok(()), |folder| folder.replace(|to| report.save(to)));
    let printed = match args.format {
        Format::Csv => terminal::print_with(|out| report.write_rows(out)),
        Format::Json => terminal::print_with(|out| report.write_json(out)),
        _ => report.text().and_then(|text| terminal::print(&text)),
    };
    terminal::tell(&report.warnings());
    terminal::tell(&gathered.closing);
    saved.and(printed).map(|()| gathered.outcome)
}
