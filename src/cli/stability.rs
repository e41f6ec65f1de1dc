//! `morph stability`: derives the conditions under which small waves do not grow.

use std::path::PathBuf;

use super::model_args::ModelArgs;
use super::{Format, Outcome, host, terminal};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Model, Quantity};
use crate::report::folder::OutputFolder;
use crate::report::stability::{FILES, StabilityReport};
use crate::report::text::rounded;
use crate::stability::{Analysis, Options};
use crate::symbolic::Notation;

/// Derive the conditions for an equilibrium to be stable, and its growth rates
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  morph stability burn --k 2*pi\n  \
    morph stability burn --neglect dilution --discrete 0.1 --format latex > theorem.tex\n  \
    morph stability brusselator --critical b --out results")]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// Which equilibrium: a name, or a number from `morph equilibria` [default: the first]
    #[arg(long, value_name = "NAME")]
    at: Option<String>,
    /// Also give the growth rates at this wavenumber, such as 2*pi. Repeatable
    #[arg(long, value_name = "K", verbatim_doc_comment, allow_negative_numbers = true)]
    k: Vec<String>,
    /// Find the nearest value of this parameter at which the verdict changes, and solve the
    /// conditions for it where they can be
    #[arg(long, value_name = "NAME")]
    critical: Option<String>,
    /// Analyse lumped linear elements of this size, instead of the continuum
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    discrete: Option<String>,
    /// Leave a term out of the linear equations
    #[arg(long, value_enum, value_name = "TERM")]
    neglect: Option<Neglect>,
    /// Write stability.json, dispersion.csv and a report with the dispersion curve to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// What to print: the theorem as text or LaTeX, all results as JSON, or the dispersion curve as CSV
    #[arg(long, value_name = "F", default_value = "text")]
    #[arg(value_parser = Format::among(&[Format::Text, Format::Json, Format::Csv, Format::Latex]))]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Neglect {
    /// The thinning of each species as the tissue stretches
    Dilution,
}

fn positive(model: &Model, flag: &str, text: &str, quantity: Quantity) -> Result<f64> {
    match model.quantity(flag, text, quantity)? {
        value if value > 0.0 => Ok(value),
        value => {
            Err(Diagnostic::error(format!("`{flag}` must be positive, and `{text}` is {value}"))
                .into())
        }
    }
}

impl Args {
    fn options(&self, model: &Model) -> Result<Options> {
        let wavenumbers =
            self.k.iter().map(|text| positive(model, "--k", text, Quantity::Wavenumber));
        let spacing = self
            .discrete
            .as_ref()
            .map(|text| positive(model, "--discrete", text, Quantity::Length));
        Ok(Options {
            equilibrium: self.at.clone(),
            wavenumbers: wavenumbers.collect::<Result<_>>()?,
            spacing: spacing.transpose()?,
            neglects_dilution: self.neglect.is_some(),
            critical: self.critical.as_ref().map(|name| model.find_parameter(name)).transpose()?,
        })
    }
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let model = &args.model.load()?;
    let analysis = &Analysis::of(model, args.options(model)?)?;
    terminal::tell(&analysis.warnings(model));
    let highest = analysis.highest_wavenumber();
    if analysis.options.wavenumbers.iter().any(|&k| k > highest * (1.0 + f64::EPSILON.sqrt())) {
        let message = format!("the mesh holds no wavenumber above pi/h = {}", rounded(highest, 6));
        terminal::tell(&[Diagnostic::warning(message).with_help(
            "a shorter wave is taken as the longer one with the same values at the nodes",
        )]);
    }
    // Each destination gets what it can, even if the other fails.
    let report = StabilityReport { model, analysis };
    let saved = args.out.map_or(Ok(()), |path| {
        OutputFolder::open(&path, "stability", &FILES)?.replace(|folder| report.save(folder))
    });
    host::offer_documents(|notation| report.document(notation));
    match args.format {
        Format::Text => terminal::print(&report.document(Notation::Text)?),
        Format::Latex => terminal::print(&report.document(Notation::Latex)?),
        Format::Json => terminal::print_json(&report.json()?),
        Format::Csv => terminal::print_with(|out| report.write_dispersion(out)),
    }?;
    saved.map(|()| Outcome::Done)
}
