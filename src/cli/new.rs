//! `morph new`: writes a model file to start from.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Format, Outcome, terminal};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{self, Request};
use crate::report::folder::cannot_write;

const TEMPLATE: &str = include_str!("template.morph");

/// Write a commented NAME.morph that runs as it is
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  morph new mine\n  morph new scar --from burn")]
pub(super) struct Args {
    /// The new model's name, which may have a folder in front
    name: String,
    /// Start from a copy of this library model or file
    #[arg(long, value_name = "MODEL", value_hint = clap::ValueHint::FilePath)]
    from: Option<String>,
    /// How to say what was written
    #[arg(long, value_name = "F", default_value = "text")]
    #[arg(value_parser = Format::among(&[Format::Text, Format::Json]))]
    format: Format,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let stem = args.name.strip_suffix(".morph").unwrap_or(&args.name);
    let name = model_name(stem)?;
    let path = PathBuf::from(format!("{stem}.morph"));
    let original = args.from.as_deref().map_or(Ok(TEMPLATE.into()), text_of)?;
    let text = renamed(&original, &name);
    // Not every letter may stand in a name, and what is written must run.
    model::load_text(&path.to_string_lossy(), &text)?;
    create(&path, &text)?;
    let file = path.display().to_string();
    let quoted = terminal::quoted_path(&file);
    match args.format {
        Format::Json => terminal::print_json(&json!({ "model": name, "file": file })),
        _ => terminal::print(&format!("Wrote {file}. To run it:\n  morph run {quoted}")),
    }?;
    Ok(Outcome::Done)
}

/// The last part of a path, as a name in the language: `runs/my-scar` gives `my_scar`.
fn model_name(stem: &str) -> Result<String> {
    let last = stem.rsplit(std::path::is_separator).next().unwrap_or_default();
    if !last.contains(char::is_alphanumeric) {
        let error = Diagnostic::error(format!("`{stem}` cannot name a model"));
        return Err(error
            .with_help("give a name with a letter in it, as in `morph new mine`")
            .into());
    }
    let prefix = if last.starts_with(char::is_alphabetic) { "" } else { "model_" };
    Ok(format!("{prefix}{}", last.replace(|letter: char| !letter.is_alphanumeric(), "_")))
}

/// A library model as it is written. A file is flattened, since the tables and files that it names
/// need not be beside the copy.
fn text_of(model: &str) -> Result<String> {
    if let Some((_, text)) = model::library().iter().find(|entry| entry.0 == model) {
        return Ok((*text).into());
    }
    let request = Request { model: model.into(), variants: Vec::new(), sets: Vec::new() };
    let origin = model.replace(char::is_control, " ");
    Ok(format!("# A copy of {origin}, in one file.\n{}", model::load(&request)?.flattened()))
}

fn renamed(text: &str, name: &str) -> String {
    let (mut lines, statement): (Vec<&str>, _) = (text.lines().collect(), format!("model {name}"));
    match lines.iter().position(|line| line.starts_with("model ")) {
        Some(index) => lines[index] = &statement,
        None => lines.insert(0, &statement),
    }
    lines.join("\n") + "\n"
}

fn create(path: &Path, text: &str) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder).map_err(|error| cannot_write(path, &error))?;
    let mut file = File::create_new(path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => {
            Diagnostic::error(format!("`{}` already exists", path.display()))
                .with_help("choose another name, or move that file")
                .into()
        }
        _ => cannot_write(path, &error),
    })?;
    file.write_all(text.as_bytes()).map_err(|error| {
        // Half a model might still load.
        let _ = fs::remove_file(path);
        cannot_write(path, &error)
    })
}
