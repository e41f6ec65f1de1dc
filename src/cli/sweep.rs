//! `morph sweep`: runs a model over a grid, a sample or a table of parameter values.

use std::sync::Arc;

use super::design_args::DesignArgs;
use super::model_args::ModelArgs;
use super::solver_args::SolverArgs;
use super::study_args::StudyArgs;
use super::{Format, Outcome, host, terminal};
use crate::diagnostic::Result;
use crate::report::sweep::SweepReport;
use crate::study::Sweep;

/// Run a model, or judge its stability, for many values of its parameters
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  morph sweep burn --vary mu=10,100,1000\n  \
    morph sweep burn --vary delta_c=2e-4..6e-4:50 --vary k_c=2e-13..6e-13:50 --no-run --out map\n  \
    morph sweep burn --vary E=100..400 --vary xi=0.01..0.1:log --samples 1000 --out training")]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    design: DesignArgs,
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
    let (design, _) = args.design.read(&model, &args.study)?;
    args.model.warn_of_replaced_sets(&model, &design.varied);
    let settings = Some(args.solver.settings(&model)?).filter(|_| !args.no_run);
    let sweep = Sweep::new(model, design, settings)?.at(args.design.at.as_deref())?;

    let gathered = args.study.carry_out(&sweep, "sweep", &[])?;
    let report = SweepReport::new(&sweep, &gathered.store)?;
    // Each destination gets what it can, even if the other fails.
    let saved = gathered.folder.map_or(Ok(()), |folder| folder.replace(|to| report.save(to)));
    host::offer("text", || report.text());
    let printed = match args.format {
        Format::Csv => terminal::print_with(|out| report.write_rows(out)),
        Format::Json => terminal::print_with(|out| report.write_json(out)),
        _ => report.text().and_then(|text| terminal::print(&text)),
    };
    terminal::tell(&report.warnings());
    terminal::tell(&gathered.closing);
    saved.and(printed).map(|()| gathered.outcome)
}
