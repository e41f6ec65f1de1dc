//! `morph surrogate`: runs a sweep, and trains a neural network on it.

use std::sync::Arc;

use super::design_args::DesignArgs;
use super::interrupt::Interrupt;
use super::model_args::ModelArgs;
use super::progress::Progress;
use super::solver_args::SolverArgs;
use super::study_args::{Gathered, StudyArgs};
use super::{Format, Outcome, host, terminal};
use crate::diagnostic::{Diagnostic, Result};
use crate::report::surrogate::{self as report, FILES, SLIDERS_FILE};
use crate::report::sweep::SweepReport;
use crate::study::Steering;
use crate::study::Sweep;
use crate::study::surrogate::Plan;

/// Train a neural network that predicts a model's outputs at once
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    morph surrogate burn --vary E=150..300 --vary xi=0.03..0.06 --samples 256 --out quick")]
#[command(mut_arg("out", |out| out.required(true)
    .help("Write the network, the runs and a report to this folder. Given again, it resumes")))]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    design: DesignArgs,
    /// Spread every sample evenly, as `sweep` does. Otherwise up to three fifths of 1000 or more go
    /// where the outputs are hardest to predict
    #[arg(long, requires = "samples")]
    even: bool,
    /// How to print the validation errors
    #[arg(long, value_name = "F", default_value = "text")]
    #[arg(value_parser = Format::among(&[Format::Text, Format::Json, Format::Csv]))]
    format: Format,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    solver: SolverArgs,
}

/// Does the runs, and chooses the later ones from the results of the earlier where it can.
fn simulate(plan: &mut Plan, Args { study, even, .. }: &Args) -> Result<Gathered> {
    let mut work = study.begin(&plan.sweep, "surrogate", &FILES)?;
    let (may_choose, interrupt) = (!even && plan.may_choose(), Interrupt::catch());
    if may_choose {
        work.store.recall_choices(&mut plan.sweep.design)?;
    }
    work.take_stock()?;
    while may_choose
        && work.is_alone()
        && let Some(round) = plan.next_round(&work.store)
    {
        study.run_here(&plan.sweep, &mut work.store, round.start)?;
        let bar = Progress::fraction("Choosing samples");
        let (progress, stop) = (&|done| bar.set_fraction(done), &|| interrupt.requested());
        let steering = Steering { threads: study.threads(), progress, stop };
        let Some(choices) = plan.choose(round, &work.store, &steering)? else { break };
        work.store.choose(&choices, &mut plan.sweep.design)?;
    }
    study.finish(work, &plan.sweep)
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let model = Arc::new(args.study.load(&args.model)?);
    let (design, variations) = args.design.read(&model, &args.study)?;
    args.model.warn_of_replaced_sets(&model, &design.varied);
    let settings = args.solver.settings(&model)?;
    let sweep = Sweep::new(model, design, Some(settings))?;
    let mut plan =
        Plan::new(sweep, &variations, args.design.sampling(), args.design.at.as_deref())?;

    let gathered = simulate(&mut plan, &args)?;
    let interrupt = Interrupt::catch();
    let sweep_report = SweepReport::new(&plan.sweep, &gathered.store)?;
    terminal::tell(&sweep_report.warnings());
    let Some(folder) = gathered.folder else {
        terminal::tell(&gathered.closing);
        return Ok(gathered.outcome);
    };
    let runs = plan.gather(&gathered.store)?;
    if let Some(shortage) = plan.shortage(&runs) {
        terminal::tell(&[shortage]);
        return folder.replace(|to| sweep_report.save(to)).map(|()| Outcome::Stopped);
    }
    let bar = Progress::fraction("Training");
    let (progress, stop) = (&|done| bar.set_fraction(done), &|| interrupt.requested());
    let trained = plan.train(runs, &Steering { threads: args.study.threads(), progress, stop });
    drop(bar);
    let Some(trained) = trained else {
        let error = Diagnostic::error("stopped in training");
        terminal::tell(
            &[error.with_help("every run is kept, and the same command trains on them")],
        );
        return Ok(Outcome::Stopped);
    };

    // Each destination gets what it can, even if the other fails.
    let saved = folder.replace(|to| report::save(&trained, &sweep_report, to));
    host::offer("text", || Ok(report::text(&trained)));
    host::offer_csv(|out| report::write_csv(&trained.surrogate, out));
    let printed = match args.format {
        Format::Csv => terminal::print_with(|out| report::write_csv(&trained.surrogate, out)),
        Format::Json => terminal::print_json(&report::json(&trained)),
        _ => {
            let page = args.study.out.filter(|_| saved.is_ok()).map(|out| out.join(SLIDERS_FILE));
            let pointer =
                page.map(|page| format!("Try it with `morph predict`, or in {}", page.display()));
            terminal::print(&(report::text(&trained) + &pointer.unwrap_or_default()))
        }
    };
    terminal::tell(&report::warnings(&trained));
    saved.and(printed).map(|()| Outcome::Done)
}
