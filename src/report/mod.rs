//! Turns results into text, JSON, CSV, LaTeX, plots and HTML, and writes them to folders.

pub(crate) mod bifurcation;
mod brief;
mod caption;
pub(crate) mod columns;
pub(crate) mod convergence;
pub(crate) mod csv;
pub(crate) mod diagnostics;
pub(crate) mod document;
pub(crate) mod equilibria;
pub(crate) mod fit;
pub(crate) mod folder;
pub(crate) mod html;
mod markup;
pub(crate) mod plot;
pub(crate) mod run;
pub(crate) mod sensitivity;
pub(crate) mod show;
pub(crate) mod stability;
pub(crate) mod surrogate;
pub(crate) mod sweep;
pub(crate) mod text;

use std::io::{self, Write};

/// The files that runs and sweeps both write.
const SERIES_FILE: &str = "series.csv";
const MODEL_FILE: &str = "model.morph";

/// The `status` in a result's JSON, or in a row of a sweep.
fn status(has_stopped: bool) -> &'static str {
    if has_stopped { "stopped" } else { "finished" }
}

/// Writes indented JSON and a final line break. A number that is not finite becomes `null`.
pub(crate) fn write_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}
