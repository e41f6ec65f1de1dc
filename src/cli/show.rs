//! `morph show`: prints a model's equations, and what is derived from them.

use std::sync::Arc;

use super::model_args::ModelArgs;
use super::{Format, Outcome, terminal, usage_error};
use crate::diagnostic::Result;
use crate::model::Model;
use crate::report::document::Document;
use crate::report::show::linearization::LinearReport;
use crate::report::show::matrix::MatrixReport;
use crate::report::show::{equations, jacobian, parameters};
use crate::solve::{Settings, Solver};
use crate::stability::{self, Selection};
use crate::symbolic::Notation;

/// Print a model's equations, parameters, Jacobian or linearization
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  morph show burn\n  \
    morph show burn linearization --format latex > linear.tex\n  \
    morph show burn matrix --elements 20 > burn.mtx")]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// What to print
    #[arg(value_enum, default_value = "equations")]
    what: What,
    /// The equilibrium, for `linearization` and `matrix` [default: the first]
    #[arg(long, value_name = "EQUILIBRIUM")]
    at: Option<String>,
    /// The number of elements for `matrix`, in place of the model's `mesh`
    #[arg(long, value_name = "N")]
    #[arg(alias = "mesh")]
    elements: Option<usize>,
    /// How to print it: csv is for `parameters` and `matrix`, and latex for all but `matrix`
    #[arg(long, value_name = "F", default_value = "text")]
    #[arg(value_parser = Format::among(&[Format::Text, Format::Json, Format::Csv, Format::Latex]))]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum What {
    /// The equations, term by term, with their initial and boundary conditions
    Equations,
    /// Each parameter's value and unit
    Parameters,
    /// The derivative of every source, flux and stress by each field and gradient
    Jacobian,
    /// The linear equations at an equilibrium, and their matrix for a wave
    Linearization,
    /// The solver's sparse Jacobian at an equilibrium, in Matrix Market form
    Matrix,
}

impl Args {
    fn check(&self) {
        use What::*;
        match (self.what, self.format) {
            (Matrix, Format::Latex) => usage_error("`matrix` is printed as text, json or csv"),
            (Equations | Jacobian | Linearization, Format::Csv) => {
                usage_error("`--format csv` is for `parameters` and `matrix`; try json or latex")
            }
            (Equations | Parameters | Jacobian, _) if self.at.is_some() => {
                usage_error("`--at` is for `linearization` and `matrix`")
            }
            (what, _) if what != Matrix && self.elements.is_some() => {
                usage_error("`--elements` is for `matrix`")
            }
            _ => {}
        }
    }

    fn print_document(&self, title: &str, write: impl FnOnce(&mut Document)) -> Result<()> {
        let is_latex = self.format == Format::Latex;
        let mut document = Document::new(if is_latex { Notation::Latex } else { Notation::Text });
        document.heading(title);
        write(&mut document);
        terminal::print(&document.finish())
    }

    fn print_matrix(&self, model: &Arc<Model>, values: &[f64]) -> Result<()> {
        let Selection { model: declared, index, .. } = Selection::of(model, self.at.as_deref())?;
        let state = stability::find_equilibrium(&declared, index, values)?;
        let settings = Settings { elements: self.elements, ..Settings::default() };
        let assembled = Solver::compile(model)?.jacobian_at(values, &settings, &state)?;
        let report =
            MatrixReport { model, equilibrium: &declared.equilibria[index].name, assembled };
        match self.format {
            Format::Json => terminal::print_json(&report.json()),
            Format::Csv => terminal::print_with(|out| report.write_csv(out)),
            _ => terminal::print_with(|out| report.write_market(out)),
        }
    }
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    args.check();
    let model = &Arc::new(args.model.load()?);
    let values = &model.parameter_values(&[])?;
    let title = |noun: &str| format!("{noun} of {}", model.name);
    match (args.what, args.format) {
        (What::Equations, Format::Json) => terminal::print_json(&equations::json(model)?),
        (What::Equations, _) => {
            args.print_document(&title("Equations"), |out| equations::write(out, model))
        }
        (What::Parameters, Format::Json) => terminal::print_json(&parameters::json(model, values)?),
        (What::Parameters, Format::Csv) => terminal::print_with(parameters::csv(model, values)?),
        (What::Parameters, _) => {
            args.print_document(&title("Parameters"), |out| parameters::write(out, model, values))
        }
        (What::Jacobian, Format::Json) => terminal::print_json(&jacobian::json(model)?),
        (What::Jacobian, _) => {
            args.print_document(&title("Jacobian"), |out| jacobian::write(out, model))
        }
        (What::Linearization, format) => {
            let Selection { model, index, .. } = Selection::of(model, args.at.as_deref())?;
            let turned = stability::in_worst_direction(&model, index, true)?;
            let model = turned.as_ref().unwrap_or(&model);
            let values = &model.parameter_values(&[])?;
            let (linear, assumptions) = stability::linearize(model, index, values)?;
            let state = stability::find_equilibrium(model, index, values)?;
            let report = LinearReport { model, linear, assumptions, state };
            match format {
                Format::Json => terminal::print_json(&report.json()?),
                _ => args.print_document(&title("Linearization"), |out| report.write(out)),
            }
        }
        (What::Matrix, _) => args.print_matrix(model, values),
    }?;
    Ok(Outcome::Done)
}
