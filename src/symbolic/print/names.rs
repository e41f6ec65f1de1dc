//! Typesets names as a mathematician writes them: `rho_bar` has a bar, and `D_c` a subscript.

/// Each Greek letter with the spelling that LaTeX and modellers share.
#[rustfmt::skip]
const GREEK: [(char, &str); 39] = [
    ('α', "alpha"), ('β', "beta"), ('γ', "gamma"), ('δ', "delta"), ('ϵ', "epsilon"),
    ('ε', "varepsilon"), ('ζ', "zeta"), ('η', "eta"), ('θ', "theta"), ('ϑ', "vartheta"),
    ('ι', "iota"), ('κ', "kappa"), ('λ', "lambda"), ('μ', "mu"), ('ν', "nu"), ('ξ', "xi"),
    ('π', "pi"), ('ρ', "rho"), ('ϱ', "varrho"), ('σ', "sigma"), ('ς', "varsigma"), ('τ', "tau"),
    ('υ', "upsilon"), ('ϕ', "phi"), ('φ', "varphi"), ('χ', "chi"), ('ψ', "psi"), ('ω', "omega"),
    ('Γ', "Gamma"), ('Δ', "Delta"), ('Θ', "Theta"), ('Λ', "Lambda"), ('Ξ', "Xi"), ('Π', "Pi"),
    ('Σ', "Sigma"), ('Υ', "Upsilon"), ('Φ', "Phi"), ('Ψ', "Psi"), ('Ω', "Omega"),
];

/// Greek letters that LaTeX writes with the Latin ones that look the same.
const LOOKALIKES: [&str; 2] = ["ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"];

/// Each accent as a suffix and LaTeX command, as a combining character, and as a MathML operator.
const ACCENTS: [(&str, char, char); 3] =
    [("bar", '\u{304}', '¯'), ("hat", '\u{302}', '^'), ("tilde", '\u{303}', '~')];

/// Latin letters that pdfLaTeX sets in its default font encoding.
const ACCENTED: &str = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝčšžřłőűČŠŽŘŁ–—";

/// A name taken apart. Greek letters are characters here, however they were spelt.
#[derive(Default)]
struct Parts {
    base: String,
    /// Indices of `ACCENTS`.
    accents: Vec<usize>,
    subscripts: Vec<String>,
    starred: bool,
}

fn letters(word: &str) -> String {
    let spelling = if word == "eps" { "varepsilon" } else { word };
    match GREEK.iter().find(|letter| letter.1 == spelling) {
        Some(letter) => letter.0.to_string(),
        None if word == "inf" || word == "infty" => "∞".into(),
        None => word.replace('µ', "μ"),
    }
}

fn parts(name: &str) -> Parts {
    let mut parts = Parts::default();
    let mut plain = String::new();
    for c in name.chars() {
        match ACCENTS.iter().position(|accent| accent.1 == c) {
            Some(accent) => parts.accents.push(accent),
            None if ('₀'..='₉').contains(&c) => {
                plain.extend(char::from_digit(c as u32 & 15, 10))
            }
            None => plain.push(c),
        }
    }
    if plain.split('_').any(str::is_empty) {
        return Parts { base: plain, ..parts };
    }
    let mut words = plain.split('_');
    let first = words.next().unwrap_or_default();
    let stem = first.trim_end_matches(|c: char| c.is_ascii_digit());
    let stem = if stem.is_empty() { first } else { stem };
    parts.base = letters(stem);
    parts.subscripts.extend((stem != first).then(|| first[stem.len()..].to_string()));
    for word in words {
        match ACCENTS.iter().position(|accent| accent.0 == word) {
            Some(accent) => parts.accents.push(accent),
            None if word == "star" && !parts.starred => parts.starred = true,
            None => parts.subscripts.push(letters(word)),
        }
    }
    parts
}

/// The letter and subscripts of a name such as `delta_c`. `None` for a word, or a name with accents.
pub(crate) fn letter_and_subscript(name: &str) -> Option<(String, String)> {
    let Parts { base, accents, subscripts, starred } = parts(name);
    let is_letter = base.chars().count() == 1 && accents.is_empty() && !starred;
    is_letter.then(|| (base, subscripts.join(",")))
}

/// The field and the order of a derivative's symbol, such as `dx(c)` or `dx(dx(c))`.
pub(super) fn as_gradient(name: &str) -> Option<(&str, usize)> {
    let (mut field, mut order) = (name, 0);
    while let Some(inner) = field.strip_prefix("dx(").and_then(|rest| rest.strip_suffix(')')) {
        (field, order) = (inner, order + 1);
    }
    (order > 0).then_some((field, order))
}

/// The LaTeX command for a character that exists only in mathematics.
fn math_command(c: char) -> Option<String> {
    let name = match c {
        'µ' => "mu",
        '∞' => "infty",
        '≥' => "geq",
        '≤' => "leq",
        '±' => "pm",
        '×' => "times",
        '·' => "cdot",
        '→' => "to",
        '∂' => "partial",
        _ => GREEK.iter().find(|letter| letter.0 == c)?.1,
    };
    Some(format!("\\{name}"))
}

/// Any text as LaTeX prose that pdfLaTeX compiles. A character with no glyph shows its code point.
pub(crate) fn latex_text(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        let lookalike = LOOKALIKES[0].chars().zip(LOOKALIKES[1].chars()).find(|pair| pair.0 == c);
        match lookalike.map_or(c, |pair| pair.1) {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => out.extend(['\\', c]),
            '\\' => out += "\\textbackslash{}",
            '^' => out += "\\textasciicircum{}",
            '~' => out += "\\textasciitilde{}",
            '<' | '>' | '|' => out += &format!("\\ensuremath{{{c}}}"),
            '[' | ']' => out.extend(['{', c, '}']),
            c if c.is_whitespace() => out.push(' '),
            c if c.is_ascii_graphic() || ACCENTED.contains(c) => out.push(c),
            c => match math_command(c) {
                Some(command) => out += &format!("\\ensuremath{{{command}}}"),
                None => out += &format!("{{[}}U+{:04X}{{]}}", c as u32),
            },
        }
    }
    out
}

fn latex_word(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_ascii_alphanumeric());
    if is_plain && (word.len() == 1 || word.chars().all(|c| c.is_ascii_digit())) {
        return word.into();
    }
    if is_plain {
        return format!("\\mathrm{{{word}}}");
    }
    let symbols: Option<Vec<String>> = (word.chars())
        .map(|c| if c.is_ascii_alphanumeric() { Some(c.into()) } else { math_command(c) })
        .collect();
    symbols.map_or_else(|| format!("\\text{{{}}}", latex_text(word)), |symbols| symbols.join(" "))
}

/// A name as LaTeX mathematics.
pub(crate) fn latex_name(name: &str) -> String {
    if let Some((field, order)) = as_gradient(name) {
        let power = if order > 1 { format!("^{{{order}}}") } else { String::new() };
        return format!("\\frac{{\\partial{power} {}}}{{\\partial x{power}}}", latex_name(field));
    }
    let parts = parts(name);
    let mut out = latex_word(&parts.base);
    for &accent in &parts.accents {
        let is_wide = parts.base.chars().count() > 1 && ACCENTS[accent].0 == "bar";
        out = format!("\\{}{{{out}}}", if is_wide { "overline" } else { ACCENTS[accent].0 });
    }
    if !parts.subscripts.is_empty() {
        let subscripts: Vec<String> = parts.subscripts.iter().map(|s| latex_word(s)).collect();
        out += &format!("_{{{}}}", subscripts.join(","));
    }
    if parts.starred { format!("{{{out}^{{*}}}}") } else { out }
}

/// Makes text safe inside an element or a quoted attribute, of HTML, MathML or SVG.
pub(crate) fn xml_text(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(character),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ => escaped.push(character),
        }
    }
    escaped
}

fn mathml_word(word: &str) -> String {
    let tag = if word.chars().all(|c| c.is_ascii_digit()) { "mn" } else { "mi" };
    format!("<{tag}>{}</{tag}>", xml_text(word))
}

/// A name as one MathML element.
pub(super) fn mathml_name(name: &str) -> String {
    if let Some((field, order)) = as_gradient(name) {
        let raised = |base: &str| match order {
            1 => base.to_string(),
            _ => format!("<msup>{base}<mn>{order}</mn></msup>"),
        };
        let (above, below) = (raised("<mi>∂</mi>") + &mathml_name(field), raised("<mi>x</mi>"));
        return format!("<mfrac><mrow>{above}</mrow><mrow><mi>∂</mi>{below}</mrow></mfrac>");
    }
    let parts = parts(name);
    let mut out = mathml_word(&parts.base);
    for &accent in &parts.accents {
        out = format!("<mover accent=\"true\">{out}<mo>{}</mo></mover>", ACCENTS[accent].2);
    }
    if !parts.subscripts.is_empty() {
        let subscripts: Vec<String> = parts.subscripts.iter().map(|s| mathml_word(s)).collect();
        out = format!("<msub>{out}<mrow>{}</mrow></msub>", subscripts.join("<mo>,</mo>"));
    }
    if parts.starred { format!("<msup>{out}<mo>*</mo></msup>") } else { out }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_get_greek_letters_subscripts_and_bars() {
        for (name, latex) in [
            ("rho_bar", r"\bar{\rho}"),
            ("ρ\u{304}", r"\bar{\rho}"),
            ("k_rho_max", r"k_{\rho,\mathrm{max}}"),
            ("eps", r"\varepsilon"),
            ("u0", "u_{0}"),
            ("Δx", r"\Delta x"),
            ("n_star", "{n^{*}}"),
            ("a__b", r"\text{a\_\_b}"),
            ("größe", r"\text{größe}"),
            ("量", r"\text{{[}U+91CF{]}}"),
            ("dx(D_c)", r"\frac{\partial D_{c}}{\partial x}"),
        ] {
            assert_eq!(latex_name(name), latex);
        }
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(latex_text(r"\input{a_b} 5%"), r"\textbackslash{}input\{a\_b\} 5\%");
        assert_eq!(mathml_name("<b>"), "<mi>&lt;b&gt;</mi>");
    }
}
