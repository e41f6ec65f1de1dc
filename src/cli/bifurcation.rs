//! `morph bifurcation`: follows steady states as a parameter changes.

use std::path::PathBuf;
use std::sync::Arc;

use super::interrupt::Interrupt;
use super::model_args::ModelArgs;
use super::progress::Progress;
use super::{Format, Outcome, host, terminal};
use crate::diagnostic::{Diagnostic, Result};
use crate::report::bifurcation::{BifurcationReport, FILES};
use crate::report::folder::OutputFolder;
use crate::study::VaryFlag;
use crate::study::bifurcation::{Diagram, Options};
use crate::symbolic::Notation;

/// Follow the steady states as a parameter changes, and find their folds, branches and instabilities
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  morph bifurcation burn --vary delta_c=1e-4..5e-4 --out scar\n  \
    morph bifurcation brusselator --vary b=2.8..2.94 --profiles"
)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The parameter and its range: NAME=A..B, or NAME=A..B:log
    #[arg(long, value_name = "NAME=A..B")]
    vary: VaryFlag,
    /// Follow steady solutions on the mesh, from the one nearest to the initial values at A
    #[arg(long)]
    profiles: bool,
    /// Replace the model's mesh, for --profiles
    #[arg(long, value_name = "N", alias = "mesh", requires = "profiles")]
    elements: Option<usize>,
    /// Write bifurcation.json, branches.csv and a report with the diagram to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// What to print: the points and branches as text, LaTeX or JSON, or each step as CSV
    #[arg(long, value_name = "F", default_value = "text")]
    #[arg(value_parser = Format::among(&[Format::Text, Format::Json, Format::Csv, Format::Latex]))]
    format: Format,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let (model, mut warnings) = (&Arc::new(args.model.load()?), Vec::new());
    let options = Options::varying(model, args.vary.read(model, &mut warnings)?)?;
    let options = Options { profiles: args.profiles, elements: args.elements, ..options };
    terminal::tell(&warnings);
    args.model.warn_of_replaced_sets(model, &[options.parameter]);
    let folder =
        args.out.map(|path| OutputFolder::open(&path, "bifurcation", &FILES)).transpose()?;

    let (interrupt, progress) = (Interrupt::catch(), Progress::fraction(&model.name));
    let diagram = &Diagram::of(model, options, &mut |done| {
        progress.set_fraction(done);
        !interrupt.requested()
    })?;
    drop(progress);
    terminal::tell(&diagram.warnings);

    // Each destination gets what it can, even if the other fails.
    let report = BifurcationReport { model, diagram };
    let saved = folder.map_or(Ok(()), |folder| folder.replace(|folder| report.save(folder)));
    host::offer_documents(|notation| Ok(report.document(notation)));
    match args.format {
        Format::Text => terminal::print(&report.document(Notation::Text)),
        Format::Latex => terminal::print(&report.document(Notation::Latex)),
        Format::Json => terminal::print_json(&report.json()),
        Format::Csv => terminal::print_with(|out| report.write_csv(out)),
    }?;
    saved?;
    if !diagram.is_interrupted {
        return Ok(Outcome::Done);
    }
    terminal::tell(&[Diagnostic::error("interrupted: the diagram has only what was found so far")]);
    Ok(Outcome::Stopped)
}
