//! Prose, equations and tables, written once and set as text, as a LaTeX article or as HTML.

use super::markup::{self, escape, table_markup};
use super::text::aligned;
use crate::symbolic::{Notation, latex_text};

/// A LaTeX table with more columns is set smaller, to fit the page.
const MAX_FULL_SIZE_COLUMNS: usize = 8;

/// TeX holds a whole `align*` in memory, so one has at most this many lines.
const MAX_ALIGNED_LINES: usize = 200;
/// The columns of a terminal that prose may fill.
const TEXT_WIDTH: usize = 96;
/// Small type and margins leave room for a long term and its name on one line.
const PREAMBLE: &str = "\\documentclass[a4paper,fleqn]{article}\n\
    \\usepackage[margin=2cm]{geometry}\n\\usepackage{amsmath,longtable}\n\
    \\allowdisplaybreaks\n\\raggedright\n\\setlength{\\mathindent}{0pt}\n\\setlength{\\parindent}{0pt}\n\
    \\begin{document}\n";

/// `left = right`, already in the document's notation.
#[derive(PartialEq)]
pub(crate) struct Equation {
    pub left: String,
    /// The lines of the right side, each with a note in plain text. Later ones start with a sign.
    pub right: Vec<(String, String)>,
}

/// Built from top to bottom. Prose is given as plain text, and formulas in its notation.
pub(crate) struct Document {
    pub notation: Notation,
    body: String,
}

impl Document {
    pub fn new(notation: Notation) -> Document {
        Document { notation, body: String::new() }
    }

    /// Plain text as a cell of a table, or a piece of a line.
    pub fn prose(&self, text: &str) -> String {
        match self.notation {
            Notation::Text => text.into(),
            Notation::Latex => latex_text(text),
            Notation::MathMl => markup::prose(text),
        }
    }

    /// A formula as a cell of a table, or a piece of a line.
    pub fn math(&self, formula: &str) -> String {
        match self.notation {
            Notation::Text => formula.into(),
            Notation::Latex => format!("${{{formula}}}$"),
            Notation::MathMl => {
                format!("<math displaystyle=\"true\"><mrow>{formula}</mrow></math>")
            }
        }
    }

    fn block(&mut self, text: &str) {
        let gap = if self.body.is_empty() { "" } else { "\n" };
        self.body += &format!("{gap}{}\n", text.trim_end());
    }

    fn enclosed(&mut self, template: &str, text: &str) {
        self.block(&template.replace('@', &self.prose(text)));
    }

    pub fn heading(&mut self, text: &str) {
        self.enclosed(self.notation.pick("@", "\\section*{@}", "<h2>@</h2>"), text);
    }

    pub fn subheading(&mut self, text: &str) {
        self.enclosed(self.notation.pick("@", "\\subsection*{@}", "<h3>@</h3>"), text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.line(&self.prose(text));
    }

    /// A paragraph made of pieces from [`Document::prose`] and [`Document::math`].
    pub fn line(&mut self, pieces: &str) {
        self.block(&self.notation.pick("@", "@", "<p class=\"scroll\">@</p>").replace('@', pieces));
    }

    /// Like [`Document::line`], but text is broken after commas and words to fit a terminal.
    pub fn wrapped(&mut self, pieces: &str) {
        match self.notation {
            Notation::Text => self.block(&broken(pieces, "")),
            _ => self.line(pieces),
        }
    }

    /// An entry of a list: a marker, and lines made of pieces. Entries of one line are set close.
    pub fn item(&mut self, marker: &str, lines: &[String]) {
        let item = match self.notation {
            Notation::Text => {
                let indent = " ".repeat(marker.len() + 3);
                let lines: Vec<String> = lines.iter().map(|line| broken(line, &indent)).collect();
                format!("  {marker} {}", lines.join(&format!("\n{indent}")))
            }
            Notation::Latex => format!(
                "\\begin{{itemize}}\\everymath{{\\displaystyle}}\n\\item[{marker}] {}\n\\end{{itemize}}",
                lines.join(" \\\\[0.5ex]\n")
            ),
            Notation::MathMl => {
                let lines: String = lines
                    .iter()
                    .map(|line| format!("<div class=\"scroll\">{line}</div>"))
                    .collect();
                format!("<div class=\"item\"><span>{marker}</span><div>{lines}</div></div>")
            }
        };
        if lines.len() == 1 { self.body += &format!("{item}\n") } else { self.block(&item) }
    }

    pub fn equations(&mut self, equations: &[Equation]) {
        let (equals, mut lines) = (self.notation.operator("="), Vec::new());
        for Equation { left, right } in equations {
            for (at, (formula, note)) in right.iter().enumerate() {
                lines.push(match at {
                    0 => (left.as_str(), format!("{equals}{formula}"), note.as_str()),
                    _ => ("", formula.clone(), note.as_str()),
                });
            }
        }
        match self.notation {
            _ if lines.is_empty() => {}
            Notation::Text => self.text_equations(&lines),
            Notation::Latex => lines.chunks(MAX_ALIGNED_LINES).for_each(|lines| self.align(lines)),
            Notation::MathMl => self.html_equations(&lines),
        }
    }

    fn text_equations(&mut self, lines: &[(&str, String, &str)]) {
        let width = lines.iter().map(|line| line.0.chars().count()).max().unwrap_or(0);
        let row = |(left, right, note): &(&str, String, &str)| {
            let note = if note.is_empty() { String::new() } else { format!("# {note}") };
            vec![format!("  {left:>width$}{right}"), note]
        };
        self.block(&aligned(&lines.iter().map(row).collect::<Vec<_>>()));
    }

    fn align(&mut self, lines: &[(&str, String, &str)]) {
        let line = |(left, right, note): &(&str, String, &str)| {
            let indent = if left.is_empty() { "\\quad" } else { "" };
            let note = match note.is_empty() {
                true => String::new(),
                false => format!(" && \\text{{\\footnotesize {}}}", latex_text(&spaced(note))),
            };
            format!("{left} &{indent}{right}{note}")
        };
        let lines: Vec<String> = lines.iter().map(line).collect();
        self.block(&format!("\\begin{{align*}}\n{}\n\\end{{align*}}", lines.join(" \\\\\n")));
    }

    fn html_equations(&mut self, lines: &[(&str, String, &str)]) {
        let row = |(left, right, note): &(&str, String, &str)| {
            let class = if left.is_empty() { "" } else { " class=\"first\"" };
            // After nothing, a sign would be set close to its operand, as a negation is.
            let (left, right) = (self.math(left), self.math(&format!("<mi></mi>{right}")));
            let note = escape(&spaced(note));
            format!("<tr{class}><td>{left}</td><td>{right}</td><td>{note}</td></tr>\n")
        };
        let rows: String = lines.iter().map(row).collect();
        self.block(&format!(
            "<div class=\"scroll\"><table class=\"equations\">\n{rows}</table></div>"
        ));
    }

    /// `name` equals a matrix of short formulas.
    pub fn matrix(&mut self, name: &str, rows: &[Vec<String>]) {
        if self.notation == Notation::Text {
            let indented = |row: &Vec<String>| [&[String::new()], &row[..]].concat();
            self.block(&format!("{name} ="));
            return self.block(&aligned(&rows.iter().map(indented).collect::<Vec<_>>()));
        }
        let [open, across, down, close] = match self.notation {
            Notation::Latex => ["\\begin{pmatrix}", " & ", " \\\\\n", "\\end{pmatrix}"],
            _ => [
                "<mo>(</mo><mtable><mtr><mtd>",
                "</mtd><mtd>",
                "</mtd></mtr><mtr><mtd>",
                "</mtd></mtr></mtable><mo>)</mo>",
            ],
        };
        let rows: Vec<String> = rows.iter().map(|row| row.join(across)).collect();
        let right = vec![(format!("{open}{}{close}", rows.join(down)), String::new())];
        self.equations(&[Equation { left: name.into(), right }]);
    }

    /// The cells of `rows` come from [`Document::prose`] and [`Document::math`].
    pub fn table(&mut self, header: &[&str], rows: &[Vec<String>]) {
        self.typeset_table(header.iter().map(|title| self.prose(title)).collect(), rows);
    }

    /// Likewise, with a header that is made of such cells too.
    pub fn typeset_table(&mut self, header: Vec<String>, rows: &[Vec<String>]) {
        let table = match self.notation {
            Notation::Text => aligned(&[&[header], rows].concat()),
            Notation::Latex => {
                let line = |row: &Vec<String>| format!("{} \\\\\n", row.join(" & "));
                let (columns, head) = ("l".repeat(header.len()), line(&header));
                let rows: String = rows.iter().map(line).collect();
                let size = if header.len() > MAX_FULL_SIZE_COLUMNS { "\\footnotesize" } else { "" };
                format!(
                    "{{{size}\\renewcommand{{\\arraystretch}}{{1.25}}\n\\begin{{longtable}}[l]{{{columns}}}\n\
                     \\hline\n{head}\\hline\n{rows}\\hline\n\\end{{longtable}}}}"
                )
            }
            Notation::MathMl => table_markup(&[&[header], rows].concat()),
        };
        self.block(&table);
    }

    /// The text, a LaTeX article that pdfLaTeX compiles, or markup for a page.
    pub fn finish(self) -> String {
        match self.notation {
            Notation::Latex => format!("{PREAMBLE}\n{}\n\\end{{document}}\n", self.body),
            Notation::Text | Notation::MathMl => self.body,
        }
    }
}

/// Breaks prose into lines that fit a terminal, but never beside the operator of a formula.
fn broken(text: &str, indent: &str) -> String {
    let is_operator = |word: &str| word.chars().all(|letter| "+-<>=".contains(letter));
    let mut pieces: Vec<String> = Vec::new();
    let mut is_open = false;
    for word in text.split(' ') {
        match pieces.last_mut() {
            Some(piece) if is_open || is_operator(word) || word.starts_with('[') => {
                *piece += &format!(" {word}")
            }
            _ => pieces.push(word.into()),
        }
        is_open = is_operator(word);
    }
    let mut lines: Vec<String> = Vec::new();
    for piece in pieces {
        match lines.last_mut() {
            Some(line) if indent.len() + line.len() + piece.len() < TEXT_WIDTH => {
                *line += &format!(" {piece}")
            }
            _ => lines.push(piece),
        }
    }
    lines.join(&format!("\n{indent}"))
}

/// A name such as `signal_diffusion` as words.
fn spaced(note: &str) -> String {
    note.replace('_', " ")
}
