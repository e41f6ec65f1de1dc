//! `morph models`: lists the built-in library.

use serde_json::{Value, json};

use super::{Format, Outcome, terminal};
use crate::diagnostic::Result;
use crate::model::library;
use crate::report::csv::CsvWriter;
use crate::report::text::aligned;

/// List the built-in models
#[derive(clap::Args)]
#[command(after_help = "Example:\n  morph models")]
pub(super) struct Args {
    /// How to print the list
    #[arg(long, value_name = "F", default_value = "text")]
    #[arg(value_parser = Format::among(&[Format::Text, Format::Json, Format::Csv]))]
    format: Format,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let rows = || library().iter().map(|&(name, text)| [name, description(text)]);
    match args.format {
        Format::Json => {
            let entry = |[name, description]: [&str; 2]| json!({ "name": name, "description": description });
            terminal::print_json(&rows().map(entry).collect::<Value>())
        }
        Format::Csv => terminal::print_with(|out| {
            let mut csv = CsvWriter::new(out);
            csv.text_row(["name", "description"])?;
            rows().try_for_each(|row| csv.text_row(row))?;
            csv.finish()
        }),
        _ => terminal::print(&aligned(
            &rows().map(|row| row.map(String::from).into()).collect::<Vec<_>>(),
        )),
    }?;
    Ok(Outcome::Done)
}

/// The comment on a file's first line.
fn description(text: &str) -> &str {
    text.lines().next().and_then(|line| line.strip_prefix('#')).unwrap_or_default().trim()
}
