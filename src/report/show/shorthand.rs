//! Keeps formulas short: the model's abbreviations are put back, and a part that would not fit on
//! a line gets a name of its own.

use std::collections::HashSet;

use crate::model::{Model, Operation};
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Node, Notation, Unary};

/// The letters that fit between a left side and a note, in a terminal and on a typeset page.
const TEXT_LINE: usize = 72;
const TYPESET_LINE: usize = 48;
/// The widths of a sign with its spaces, of a function's name and brackets, and of an `if`'s words.
pub(super) const SIGN_WIDTH: usize = 3;
pub(super) const CALL_WIDTH: usize = 5;
const CHOICE_WIDTH: usize = 12;

pub(crate) struct Shorthand {
    pub graph: Graph,
    /// Each name, with the formula that it stands for.
    pub definitions: ExprMap<Expr>,
    /// About how many letters wide each expression is that has been fitted.
    pub widths: ExprMap<usize>,
    pub line_width: usize,
    is_typeset: bool,
    /// The symbol of each expression that the model abbreviates.
    abbreviations: ExprMap<Expr>,
    /// Each expression, with its long parts named.
    fitted: ExprMap<Expr>,
    part_names: ExprMap<Expr>,
    /// As LaTeX, since `w1` and `w_1` look the same in type.
    taken: HashSet<String>,
}

impl Shorthand {
    /// `graph` is the model's, or one made from it.
    pub fn new(model: &Model, graph: Graph, notation: Notation) -> Shorthand {
        let names = (model.parameters.iter().map(|parameter| &parameter.name))
            .chain(model.fields.iter().map(|field| &field.name))
            .chain(model.outputs.iter().map(|output| &output.name))
            .chain(model.abbreviations.iter().map(|abbreviation| &abbreviation.0))
            .chain(graph.tables().iter().map(|table| &table.name));
        let mut shorthand = Shorthand {
            taken: names.map(|name| Notation::Latex.name(name)).collect(),
            graph,
            definitions: ExprMap::default(),
            widths: ExprMap::default(),
            line_width: notation.pick(TEXT_LINE, TYPESET_LINE, TYPESET_LINE),
            is_typeset: notation != Notation::Text,
            abbreviations: ExprMap::default(),
            fitted: ExprMap::default(),
            part_names: ExprMap::default(),
        };
        let mut inner_first: Vec<_> = model.abbreviations.iter().collect();
        inner_first.sort_by_key(|abbreviation| abbreviation.1);
        for (name, value) in inner_first {
            let body = shorthand.abbreviated(*value);
            let is_call = |call: &Operation| call.symbol == body && !call.arguments.is_empty();
            if shorthand.is_compound(body) || model.operations.iter().any(is_call) {
                let symbol = shorthand.graph.symbol(name);
                shorthand.abbreviations.insert(*value, symbol);
                shorthand.definitions.insert(symbol, body);
            }
        }
        shorthand
    }

    /// `expr` with the model's abbreviations in place of what they stand for.
    pub fn abbreviated(&mut self, expr: Expr) -> Expr {
        self.graph.substitute(expr, &self.abbreviations)
    }

    /// The first of `stem`, `stem_1`, `stem_2` and so on, from number `first`, that is not in use.
    pub fn free_name(&mut self, stem: &str, first: usize) -> String {
        let numbered = |count| if count == 0 { stem.into() } else { format!("{stem}_{count}") };
        let mut names = (first..).map(numbered);
        names
            .find(|name: &String| self.taken.insert(Notation::Latex.name(name)))
            .unwrap_or_default()
    }

    /// `root` with names for enough of its parts that it fits on a line.
    pub fn fit(&mut self, root: Expr) -> Expr {
        for expr in self.graph.reachable_until(&[root], |expr| self.fitted.contains_key(&expr)) {
            if self.fitted.contains_key(&expr) {
                continue;
            }
            let mut new = self.graph.rebuild(expr, |operand| self.fitted[&operand]);
            while let Some(part) = self.excess(new) {
                let name = self.name_part(part);
                new = self.graph.rebuild(new, |inner| if inner == part { name } else { inner });
            }
            self.fitted.insert(expr, new);
        }
        let short = self.fitted[&root];
        let is_long_sum = self.widths[&short] > self.line_width && self.is_sum(short);
        if is_long_sum { self.name_part(short) } else { short }
    }

    /// Adds an abbreviation for a compound `part`, named from `stem` and numbered from `first`.
    pub fn abbreviate(&mut self, part: Expr, stem: &str, first: usize) {
        let body = self.abbreviated(part);
        if self.is_compound(body) {
            let mut names = (first..).map(|number| format!("{stem}_{number}"));
            let name = names.find(|name| self.taken.insert(Notation::Latex.name(name)));
            let symbol = self.graph.symbol(name.unwrap_or_default());
            self.abbreviations.insert(part, symbol);
            self.definitions.insert(symbol, body);
        }
    }

    /// Leaves the name of a `part` that has one undefined.
    pub fn omit_definition(&mut self, part: Expr) {
        self.abbreviations.get(&part).map(|symbol| self.definitions.remove(symbol));
    }

    fn is_compound(&self, expr: Expr) -> bool {
        self.graph.node(expr).operands().next().is_some()
    }

    fn is_sum(&self, expr: Expr) -> bool {
        matches!(self.graph.node(expr), Node::Binary(Binary::Add | Binary::Sub, ..))
    }

    /// The operand to name, if `expr` is too wide. A sum is left whole, to be broken into lines.
    fn excess(&mut self, expr: Expr) -> Option<Expr> {
        if self.measure(expr) <= self.line_width || self.is_sum(expr) {
            return None;
        }
        let operands = self.graph.node(expr).operands().filter(|&inner| self.is_compound(inner));
        operands.max_by_key(|inner| self.widths[inner])
    }

    fn name_part(&mut self, part: Expr) -> Expr {
        if !self.part_names.contains_key(&part) {
            let name = self.free_name("w", self.part_names.len() + 1);
            let symbol = self.graph.symbol(name);
            self.measure(symbol);
            self.part_names.insert(part, symbol);
            self.definitions.insert(symbol, part);
        }
        self.part_names[&part]
    }

    /// The width of an expression whose operands have been measured.
    fn measure(&mut self, expr: Expr) -> usize {
        if let Some(&known) = self.widths.get(&expr) {
            return known;
        }
        let node = self.graph.node(expr);
        let operands: Vec<usize> = node.operands().map(|inner| self.measure(inner)).collect();
        let together = operands.iter().fold(0, |sum: usize, &width| sum.saturating_add(width));
        let width = match node {
            _ if operands.is_empty() && self.is_typeset => letters_in(&self.graph.mathml(expr)),
            _ if operands.is_empty() => self.graph.text(expr).chars().count(),
            Node::Binary(Binary::Div, ..) if self.is_typeset => operands[0].max(operands[1]) + 1,
            Node::Binary(Binary::Mul | Binary::Pow, ..) if self.is_typeset => together,
            Node::Binary(Binary::Mul | Binary::Div | Binary::Pow, ..)
            | Node::Unary(Unary::Neg, _) => together.saturating_add(1),
            Node::Binary(..) => together.saturating_add(SIGN_WIDTH),
            Node::If(..) => together.saturating_add(CHOICE_WIDTH),
            _ => together.saturating_add(CALL_WIDTH),
        };
        self.widths.insert(expr, width);
        width
    }
}

/// The letters between the tags of some markup.
fn letters_in(markup: &str) -> usize {
    let texts = markup.split('<').flat_map(|tag| tag.split_once('>'));
    texts.map(|(_, text)| text.chars().count()).sum()
}
