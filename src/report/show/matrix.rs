//! The solver's assembled Jacobian, in Matrix Market form, as CSV or as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use crate::model::Model;
use crate::report::csv::CsvWriter;
use crate::report::text::rounded;
use crate::solve::Assembled;

/// Matrix Market's limit is 1024, and readers in C count the line's end and a zero byte in it.
const MAX_LINE_BYTES: usize = 1020;

/// As many lines of comment as `text` needs, broken between words where it has several.
fn comment(mut text: &str) -> String {
    let mut lines = String::new();
    while !text.is_empty() {
        let room = text.floor_char_boundary(MAX_LINE_BYTES - "% ".len());
        let end = if room == text.len() { room } else { text[..room].rfind(' ').unwrap_or(room) };
        lines += &format!("% {}\n", &text[..end]);
        text = text[end..].trim_start();
    }
    lines
}

pub(crate) struct MatrixReport<'a> {
    pub model: &'a Model,
    pub equilibrium: &'a str,
    pub assembled: Assembled,
}

impl MatrixReport<'_> {
    fn unknowns(&self) -> Vec<&str> {
        self.assembled.unknowns.iter().map(|&field| &*self.model.fields[field].name).collect()
    }

    /// Each entry's row and column, from 1, and its value.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.assembled.matrix.iter().map(|(&value, (row, column))| (row + 1, column + 1, value))
    }

    /// What a reader needs to use the matrix, as lines of comment.
    fn legend(&self) -> String {
        let (names, mass) = (self.unknowns(), &self.assembled.mass);
        let (width, model, at) = (names.len(), &self.model.name, self.equilibrium);
        let nodes = mass.len() / width.max(1);
        let usual = &mass[nodes / 2 * width..][..width];
        let masses: Vec<String> = usual.iter().map(|&mass| rounded(mass, 17)).collect();
        let mut lines = vec![
            format!("The Jacobian J of M dy/dt = f(y), for model {model} at equilibrium {at}."),
            format!("y holds {} at each of {nodes} nodes, from the left.", names.join(", ")),
            format!("M is diagonal, with {} at each node.", masses.join(", ")),
        ];
        let held = (0..mass.len()).filter(|&row| mass[row] != usual[row % width]);
        let held: Vec<String> = held.map(|row| (row + 1).to_string()).collect();
        if !held.is_empty() {
            lines.push(format!(
                "It is 0 in the rows that hold a boundary value: {}.",
                held.join(" ")
            ));
        }
        lines.iter().map(|line| comment(&line.replace(char::is_control, " "))).collect()
    }

    pub fn write_market(&self, out: &mut dyn Write) -> io::Result<()> {
        // The writer of sprs has no room for comments, and no exponents.
        let (size, count) = (self.assembled.mass.len(), self.assembled.matrix.nnz());
        writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
        writeln!(out, "{}{size} {size} {count}", self.legend())?;
        self.entries().try_for_each(|(i, j, value)| writeln!(out, "{i} {j} {value:e}"))
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        csv.text_row(["row", "column", "value"])?;
        self.entries().try_for_each(|(i, j, value)| csv.number_row([i as f64, j as f64, value]))?;
        csv.finish()
    }

    pub fn json(&self) -> Value {
        json!({
            "model": self.model.name,
            "equilibrium": self.equilibrium,
            "fields": self.unknowns(),
            "size": self.assembled.mass.len(),
            "mass": self.assembled.mass,
            "entries": self.entries().collect::<Vec<_>>(),
        })
    }
}
