//! Spells calls as a paper does: ∇n, ∇·v, a·b and the rest.

use crate::symbolic::Notation;

/// A formula that is already printed.
pub(super) struct Operand {
    pub text: String,
    /// Whether it is one name, or otherwise needs no brackets beside an operator.
    pub is_single: bool,
}

impl Operand {
    fn closed(&self, notation: Notation) -> String {
        if self.is_single { self.text.clone() } else { bracketed(notation, &self.text) }
    }
}

pub(super) fn bracketed(notation: Notation, formula: &str) -> String {
    let [open, close] = notation.brackets(formula.contains("\\frac"));
    format!("{open}{formula}{close}")
}

/// A function, by its upright name, of arguments that are already printed.
pub(super) fn call(notation: Notation, name: &str, arguments: &[String]) -> String {
    notation.words(name) + &bracketed(notation, &arguments.join(&notation.operator(",")))
}

pub(super) fn nabla(notation: Notation) -> &'static str {
    notation.pick("∇", "\\nabla ", "<mi mathvariant=\"normal\">∇</mi>")
}

pub(super) fn dot(notation: Notation) -> &'static str {
    notation.pick("·", "\\cdot ", "<mo>⋅</mo>")
}

pub(super) fn outer(notation: Notation) -> &'static str {
    notation.pick("⊗", "\\otimes ", "<mo>⊗</mo>")
}

pub(super) fn divergence(notation: Notation, operand: &Operand) -> String {
    format!("{}{}{}", nabla(notation), dot(notation), operand.closed(notation))
}

pub(super) fn laplacian(notation: Notation, operand: &Operand) -> String {
    let mathml = format!("<msup>{}<mn>2</mn></msup>", nabla(notation));
    notation.pick("∇²".into(), "\\nabla^{2} ".into(), mathml) + &operand.closed(notation)
}

fn bold(notation: Notation, name: &str, letter: char) -> String {
    let mathml = format!("<mi mathvariant=\"normal\" style=\"font-weight:bold\">{letter}</mi>");
    notation.pick(name.into(), format!("\\mathbf{{{letter}}}"), mathml)
}

fn raised(notation: Notation, base: &str, latex: &str, mathml: &str) -> String {
    match notation {
        Notation::Latex => format!("{{{{{base}}}^{{{latex}}}}}"),
        _ => format!("<msup><mrow>{base}</mrow>{mathml}</msup>"),
    }
}

/// A built-in function or value, in symbols if it has any.
pub(super) fn spelt(notation: Notation, name: &str, operands: &[Operand]) -> String {
    let is_typeset = notation != Notation::Text;
    let between = |a: &Operand, sign: &str, b: &Operand| {
        bracketed(notation, &format!("{}{sign}{}", a.closed(notation), b.closed(notation)))
    };
    match (name, operands) {
        ("identity", []) => bold(notation, name, 'I'),
        ("position", []) => bold(notation, name, 'x'),
        ("normal", []) => bold(notation, name, 'n'),
        ("grad", [a]) => format!("{}{}", nabla(notation), a.closed(notation)),
        ("div", [a]) => divergence(notation, a),
        ("dx" | "dy", [a]) => notation.partial(&name[1..], &a.text, !a.is_single),
        ("dot", [a, b]) => between(a, dot(notation), b),
        ("outer", [a, b]) => between(a, outer(notation), b),
        ("norm", [a]) if is_typeset => notation
            .pick("", "\\left|@\\right|", "<mrow><mo>|</mo>@<mo>|</mo></mrow>")
            .replace('@', &a.text),
        ("transpose", [a]) if is_typeset => raised(
            notation,
            &bracketed(notation, &a.text),
            "\\mathsf{T}",
            "<mi mathvariant=\"normal\">T</mi>",
        ),
        ("inverse", [a]) if is_typeset => {
            raised(notation, &bracketed(notation, &a.text), "-1", "<mn>−1</mn>")
        }
        _ => call(notation, name, &operands.iter().map(|a| a.text.clone()).collect::<Vec<_>>()),
    }
}
