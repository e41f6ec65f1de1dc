//! Sets expressions as equations: a line for each term, and the names that they use defined after.

use super::operators::{self, Operand, call};
use super::shorthand::{CALL_WIDTH, SIGN_WIDTH, Shorthand};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::report::document::{Document, Equation};
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Node, Notation, Unary};

/// JSON has no abbreviations, and without them a short model can be too long to write.
const MAX_JSON_BYTES: usize = 2_000_000;

/// One part of a sum, with the name of the term that it comes from.
pub(crate) struct Part<'a> {
    pub value: Expr,
    pub is_subtracted: bool,
    /// What is taken of each summand of `value`.
    pub under: Option<Outer>,
    pub note: &'a str,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outer {
    /// The derivative in x.
    Partial,
    Divergence,
    /// Such as `mean`.
    Function(&'static str),
}

impl Part<'_> {
    pub fn new(value: Expr, note: &str) -> Part<'_> {
        Part { value, is_subtracted: false, under: None, note }
    }
}

pub(crate) struct Writer {
    pub shorthand: Shorthand,
    pub notation: Notation,
    /// Symbols that are not printed by name, such as the calls of measures and noises.
    spelt: ExprMap<String>,
    /// For the symbol of each `grad`, how its divergence is printed.
    laplacians: ExprMap<String>,
    printed: Vec<Expr>,
}

impl Writer {
    /// `graph` is the model's, or one made from it.
    pub fn new(model: &Model, graph: Graph, notation: Notation) -> Writer {
        let shorthand = Shorthand::new(model, graph, notation);
        Writer {
            shorthand,
            notation,
            spelt: ExprMap::default(),
            laplacians: ExprMap::default(),
            printed: Vec::new(),
        }
    }

    pub fn graph(&mut self) -> &mut Graph {
        &mut self.shorthand.graph
    }

    /// From now on, prints measures and noises as the calls that they stand for.
    pub fn spell_calls(&mut self, model: &Model) {
        for (symbol, name, arguments) in calls(model) {
            let short: Vec<Expr> = arguments.iter().map(|&given| self.shortened(given)).collect();
            let width: usize = short.iter().map(|short| self.shorthand.widths[short]).sum();
            let printed: Vec<Operand> =
                short.into_iter().map(|short| self.operand(short)).collect();
            if name == "grad" {
                self.laplacians.insert(symbol, operators::laplacian(self.notation, &printed[0]));
            }
            let spelling = operators::spelt(self.notation, name, &printed);
            self.spell(symbol, spelling, width + name.len() + SIGN_WIDTH);
        }
    }

    /// From now on, prints `symbol` as `spelling`, which is about `width` letters wide.
    pub fn spell(&mut self, symbol: Expr, spelling: String, width: usize) {
        self.shorthand.widths.insert(symbol, width);
        self.spelt.insert(symbol, spelling);
    }

    fn shortened(&mut self, expr: Expr) -> Expr {
        let short = self.shorthand.abbreviated(expr);
        self.shorthand.fit(short)
    }

    /// A formula on one line.
    pub fn inline(&mut self, expr: Expr) -> String {
        let short = self.shortened(expr);
        self.print(short)
    }

    fn operand(&mut self, short: Expr) -> Operand {
        Operand {
            is_single: matches!(self.graph().node(short), Node::Symbol(_)),
            text: self.print(short),
        }
    }

    fn print(&mut self, expr: Expr) -> String {
        self.printed.push(expr);
        self.shorthand.graph.print_spelling(expr, self.notation, &self.spelt)
    }

    pub fn equation(&mut self, left: String, value: Expr, note: &str) -> Equation {
        self.sum(left, vec![Part::new(value, note)])
    }

    /// `left` equals the sum of the parts, each of which starts a line.
    pub fn sum(&mut self, left: String, mut parts: Vec<Part>) -> Equation {
        parts.iter_mut().for_each(|part| part.value = self.shorthand.abbreviated(part.value));
        self.lay_out(left, &parts)
    }

    fn lay_out(&mut self, left: String, parts: &[Part]) -> Equation {
        let (notation, mut right) = (self.notation, Vec::<(String, String)>::new());
        for part in parts.iter().filter(|part| part.value != Expr::ZERO) {
            let (summands, mut used) = (summands(self.graph(), part.value), None);
            for &(is_negative, size) in &summands {
                let is_subtracted = is_negative != part.is_subtracted;
                let is_alone = parts.len() == 1 && summands.len() == 1 && !is_subtracted;
                let (formula, width) = self.summand(size, part.under, is_alone);
                let sign = match (right.is_empty(), is_subtracted) {
                    (true, false) => String::new(),
                    (true, true) => notation.minus().into(),
                    (false, _) => notation.operator(if is_subtracted { "-" } else { "+" }),
                };
                match (used, right.last_mut()) {
                    (Some(before), Some(line)) if before + width <= self.shorthand.line_width => {
                        line.0 += &(sign + &formula);
                        used = Some(before + width);
                    }
                    _ => {
                        let note = if used.is_none() { part.note } else { "" };
                        right.push((sign + &formula, note.into()));
                        used = Some(width);
                    }
                }
            }
        }
        if right.is_empty() {
            let note = if let [only] = parts { only.note } else { "" };
            right.push((self.print(Expr::ZERO), note.into()));
        }
        Equation { left, right }
    }

    /// A summand as it stands after its sign, and its width.
    fn summand(&mut self, size: Expr, under: Option<Outer>, is_alone: bool) -> (String, usize) {
        use Binary::{Atan2, Div, Max, Min, Mod, Mul, Outline, Pow};
        let size = self.shorthand.fit(size);
        let (formula, width) = (self.print(size), self.shorthand.widths[&size] + SIGN_WIDTH);
        let is_loose = match self.graph().node(size) {
            Node::Binary(op, ..) => {
                !matches!(op, Mul | Div | Pow | Mod | Atan2 | Min | Max | Outline(..))
            }
            node => matches!(node, Node::If(..) | Node::Unary(Unary::Not, _)),
        };
        if let Some(outer) = under {
            let whole = match outer {
                Outer::Partial => self.notation.partial("x", &formula, true),
                Outer::Divergence if let Some(whole) = self.laplacians.get(&size) => whole.clone(),
                Outer::Divergence => operators::divergence(
                    self.notation,
                    &Operand { text: formula, is_single: false },
                ),
                Outer::Function(name) => call(self.notation, name, &[formula]),
            };
            (whole, width + CALL_WIDTH)
        } else if is_loose && !is_alone {
            let [open, close] = self.notation.brackets(true);
            (format!("{open}{formula}{close}"), width)
        } else {
            (formula, width)
        }
    }

    /// Defines the names that have been printed, and those that their definitions use.
    pub fn define_names(mut self, document: &mut Document) {
        let mut equations = Vec::new();
        while !self.printed.is_empty() {
            let used = self.shorthand.graph.symbols_in(&std::mem::take(&mut self.printed));
            for symbol in used {
                let Some(body) = self.shorthand.definitions.remove(&symbol) else { continue };
                let left = self.shorthand.graph.print(symbol, self.notation);
                equations.push((symbol, self.lay_out(left, &[Part::new(body, "")])));
            }
        }
        equations.sort_by_key(|equation| equation.0);
        if !equations.is_empty() {
            document.paragraph("Abbreviations:");
            document.equations(&equations.into_iter().map(|pair| pair.1).collect::<Vec<_>>());
        }
    }
}

/// The parts of a sum as it was written, each with whether it is subtracted.
fn summands(graph: &mut Graph, mut rest: Expr) -> Vec<(bool, Expr)> {
    let mut found = Vec::new();
    while let Node::Binary(op @ (Binary::Add | Binary::Sub), before, last) = graph.node(rest) {
        let (is_negative, size) = graph.without_sign(last);
        found.push((is_negative != (op == Binary::Sub), size));
        rest = before;
    }
    found.push(graph.without_sign(rest));
    found.reverse();
    found
}

/// Each symbol that stands for a call, with the function and its arguments. Inner ones come first.
fn calls(model: &Model) -> Vec<(Expr, &'static str, Vec<Expr>)> {
    let noises = model.noises.iter().map(|noise| (noise.symbol, "noise", vec![noise.seed]));
    let measures = model.measures.iter().map(|measure| {
        let (name, arguments) = measure.call();
        (measure.symbol, name, arguments)
    });
    let operations = model.operations.iter().map(|o| (o.symbol, o.name, o.arguments.clone()));
    let mut all: Vec<_> = noises.chain(measures).chain(operations).collect();
    all.sort_by_key(|call| call.0);
    all
}

/// Writes formulas for JSON: whole, in the model's own names, and with no abbreviations.
pub(super) struct PlainWriter {
    pub graph: Graph,
    spelt: ExprMap<String>,
}

impl PlainWriter {
    /// `graph` is the model's, or one made from it.
    pub fn new(model: &Model, graph: Graph) -> Result<PlainWriter> {
        let mut writer = PlainWriter { graph, spelt: ExprMap::default() };
        for (symbol, name, arguments) in calls(model) {
            let printed: Result<Vec<_>> = arguments.into_iter().map(|a| writer.text(a)).collect();
            writer.spelt.insert(symbol, call(Notation::Text, name, &printed?));
        }
        Ok(writer)
    }

    pub fn text(&self, expr: Expr) -> Result<String> {
        let text = self.graph.print_spelling(expr, Notation::Text, &self.spelt);
        if text.len() > MAX_JSON_BYTES {
            let message = format!("a formula has over {MAX_JSON_BYTES} letters when written out");
            let help = "`--format text` and `--format latex` abbreviate it";
            return Err(Diagnostic::error(message).with_help(help).into());
        }
        Ok(text)
    }
}
