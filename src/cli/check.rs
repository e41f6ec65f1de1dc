//! `morph check`: finds a model's errors and warnings without running it.

use std::sync::Arc;

use serde_json::{Value, json};

use super::model_args::ModelArgs;
use super::{Format, Outcome, terminal};
use crate::diagnostic::{Diagnostic, Error, Result, Severity};
use crate::model;
use crate::report::diagnostics::line_and_column;
use crate::report::text::counted;
use crate::study::check::examine;

/// Report every error and warning in a model, without running it
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  morph check mine.morph\n  morph check burn --with pge2")]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// What to print: a line, or every error and warning with its place
    #[arg(long, value_name = "F", default_value = "text")]
    #[arg(value_parser = Format::among(&[Format::Text, Format::Json]))]
    format: Format,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let loaded = model::load(&args.model.request()).map(Arc::new);
    let mut diagnostics = match &loaded {
        Ok(model) => model.warnings.clone(),
        Err(error) => error.diagnostics.clone(),
    };
    if let Ok(model) = &loaded {
        diagnostics.extend(examine(model));
    }
    let of = |severity| diagnostics.iter().filter(move |one| one.severity == severity);
    let is_sound = of(Severity::Error).next().is_none();
    if args.format == Format::Json {
        terminal::print_json(&json!({
            "model": loaded.as_ref().ok().map(|model| &model.name),
            "ok": is_sound,
            "errors": of(Severity::Error).map(described).collect::<Value>(),
            "warnings": of(Severity::Warning).map(described).collect::<Value>(),
        }))?;
    }
    let Some(model) = loaded.ok().filter(|_| is_sound) else {
        return Err(Error { diagnostics });
    };
    terminal::tell(&diagnostics);
    if args.format == Format::Text {
        let count = |count: usize, thing| counted(count as u64, thing);
        terminal::print(&format!(
            "{}: no errors, {} ({}, {}, {})",
            model.name,
            count(diagnostics.len(), "warning"),
            count(model.declared_fields().chunk_by(|a, b| a.span == b.span).count(), "field"),
            count(model.terms.chunk_by(|a, b| a.name == b.name).count(), "term"),
            count(model.parameters.len(), "parameter"),
        ))?;
    }
    Ok(Outcome::Done)
}

fn described(diagnostic: &Diagnostic) -> Value {
    let span = diagnostic.labels.first().map(|label| &label.0);
    let place = span.map(line_and_column);
    json!({
        "message": diagnostic.message,
        "file": span.map(|span| &span.source.name),
        "line": place.map(|place| place[0]),
        "column": place.map(|place| place[1]),
        "help": diagnostic.help,
    })
}
