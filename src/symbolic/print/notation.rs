//! How each notation spells names, numbers, operators and brackets.

use super::names::{latex_name, latex_text, mathml_name, xml_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// The `.morph` language.
    Text,
    /// Mathematics for pdfLaTeX with `amsmath`, without the surrounding `$`.
    Latex,
    /// MathML Core, without the surrounding `<math>`.
    MathMl,
}

impl Notation {
    pub fn pick<T>(self, text: T, latex: T, mathml: T) -> T {
        match self {
            Notation::Text => text,
            Notation::Latex => latex,
            Notation::MathMl => mathml,
        }
    }

    pub fn name(self, name: &str) -> String {
        match self {
            Notation::Text => name.into(),
            Notation::Latex => latex_name(name),
            Notation::MathMl => mathml_name(name),
        }
    }

    /// Words inside a formula.
    pub fn words(self, words: &str) -> String {
        match self {
            Notation::Text => words.into(),
            Notation::Latex => format!("\\text{{{}}}", latex_text(words)),
            Notation::MathMl => {
                format!("<mtext>{}</mtext>", xml_text(words).replace(' ', "\u{a0}"))
            }
        }
    }

    /// A decimal such as `-2.5e-7`.
    pub fn decimal(self, decimal: &str) -> String {
        let (sign, size) =
            decimal.strip_prefix('-').map_or(("", decimal), |size| (self.minus(), size));
        let typeset = match (self, size.split_once('e')) {
            (Notation::Text, _) | (Notation::Latex, None) => size.into(),
            (Notation::Latex, Some(("1", power))) => format!("10^{{{power}}}"),
            (Notation::Latex, Some((digits, power))) => format!("{digits}\\times 10^{{{power}}}"),
            (Notation::MathMl, None) => format!("<mn>{size}</mn>"),
            (Notation::MathMl, Some((digits, power))) => {
                let scale = format!("<msup><mn>10</mn><mn>{}</mn></msup>", power.replace('-', "−"));
                if digits == "1" { scale } else { format!("<mn>{digits}</mn><mo>×</mo>{scale}") }
            }
        };
        format!("{sign}{typeset}")
    }

    /// The sign of a negation.
    pub fn minus(self) -> &'static str {
        self.pick("-", "-", "<mo form=\"prefix\">−</mo>")
    }

    /// An operator or relation between two formulas, given as `.morph` spells it.
    pub fn operator(self, spelling: &str) -> String {
        let (latex, mathml) = match spelling {
            "*" => return self.pick("*", "\\,", "<mspace width=\"0.17em\"/>").into(),
            "," => return self.pick(", ", ", ", "<mo>,</mo>").into(),
            "and" | "or" => return self.words(&format!(" {spelling} ")),
            "-" => ("-", "−"),
            "<" => ("<", "&lt;"),
            ">" => (">", "&gt;"),
            "<=" => ("\\leq", "≤"),
            ">=" => ("\\geq", "≥"),
            "==" => ("=", "="),
            "!=" => ("\\neq", "≠"),
            "+-" => ("\\pm", "±"),
            other => (other, other),
        };
        self.pick(format!(" {spelling} "), format!(" {latex} "), format!("<mo>{mathml}</mo>"))
    }

    /// Round brackets. LaTeX can break a line only inside those that are not `tall`.
    pub fn brackets(self, tall: bool) -> [&'static str; 2] {
        let latex = if tall { ["\\left(", "\\right)"] } else { ["(", ")"] };
        self.pick(["(", ")"], latex, ["<mrow><mo>(</mo>", "<mo>)</mo></mrow>"])
    }

    /// The partial derivative of a printed formula, which is one name unless it `is_compound`.
    pub fn partial(self, variable: &str, formula: &str, is_compound: bool) -> String {
        let [open, close] = self.brackets(formula.contains("\\frac"));
        let (above, after) = if is_compound {
            ("", format!("{open}{formula}{close}"))
        } else {
            (formula, String::new())
        };
        let below = self.name(variable);
        match self {
            Notation::Text => format!("d{variable}({formula})"),
            Notation::Latex => format!("\\frac{{\\partial {above}}}{{\\partial {below}}}{after}"),
            Notation::MathMl => format!(
                "<mfrac><mrow><mi>∂</mi>{above}</mrow><mrow><mi>∂</mi>{below}</mrow></mfrac>{after}"
            ),
        }
    }
}
