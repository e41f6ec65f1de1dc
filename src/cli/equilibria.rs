//! `morph equilibria`: lists the uniform steady states.

use std::path::PathBuf;

use super::model_args::ModelArgs;
use super::{Format, Outcome, host, terminal};
use crate::diagnostic::Result;
use crate::report::equilibria::{EquilibriaReport, FILES};
use crate::report::folder::OutputFolder;
use crate::stability::Survey;
use crate::symbolic::Notation;

/// Find the uniform equilibria, with their formulas and verdicts
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  morph equilibria fisher\n  \
    morph equilibria burn --set delta_c=3e-4 --format json")]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// Write equilibria.json, equilibria.csv and a report to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How to print the list
    #[arg(long, value_name = "F", default_value = "text")]
    #[arg(value_parser = Format::among(&[Format::Text, Format::Json, Format::Csv, Format::Latex]))]
    format: Format,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let model = &args.model.load()?;
    let report = EquilibriaReport { model, survey: &Survey::of(model)? };
    // Each destination gets what it can, even if the other fails.
    let saved = args.out.map_or(Ok(()), |path| {
        OutputFolder::open(&path, "equilibria", &FILES)?.replace(|folder| report.save(folder))
    });
    host::offer_documents(|notation| Ok(report.document(notation)));
    match args.format {
        Format::Text => terminal::print(&report.document(Notation::Text)),
        Format::Latex => terminal::print(&report.document(Notation::Latex)),
        Format::Json => terminal::print_json(&report.json()),
        Format::Csv => terminal::print_with(|out| report.write_csv(out)),
    }?;
    saved.map(|()| Outcome::Done)
}
