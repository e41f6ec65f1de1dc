//! Plain text as pieces of HTML or SVG.

use super::text::unit_tokens;
pub(super) use crate::symbolic::xml_text as escape;

/// A sentence as HTML. What is between backticks is code, and a unit in square brackets is typeset.
pub(crate) fn prose(text: &str) -> String {
    let (mut markup, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('`')
        && let Some((code, after)) = after.split_once('`')
    {
        markup += &format!("{}<code>{}</code>", with_units(before), escape(code));
        rest = after;
    }
    markup + &with_units(rest)
}

fn with_units(text: &str) -> String {
    let mut pieces = text.split(" [");
    let first = escape(pieces.next().unwrap_or(""));
    let typeset = |piece: &str| match piece.split_once(']') {
        Some((inside, rest)) if !inside.contains([' ', ',']) => {
            format!(" <span class=\"unit\">[{}]</span>{}", unit(inside), escape(rest))
        }
        _ => format!(" [{}", escape(piece)),
    };
    first + &pieces.map(typeset).collect::<String>()
}

fn unit(text: &str) -> String {
    let token = |(base, power): (&str, &str)| match (escape(base).replace('*', "·"), power) {
        (base, "") => base,
        (base, _) => format!("{base}<sup>{}</sup>", escape(power).replace('-', "−")),
    };
    unit_tokens(text).into_iter().map(token).collect()
}

/// A table whose cells are markup, and whose first row is its header.
pub(super) fn table_markup(rows: &[Vec<String>]) -> String {
    let line = |(index, row): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cells: String = row.iter().map(|cell| format!("<{tag}>{cell}</{tag}>")).collect();
        format!("<tr>{cells}</tr>\n")
    };
    let lines: String = rows.iter().enumerate().map(line).collect();
    format!("<div class=\"scroll\"><table>\n{lines}</table></div>")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backticks_become_code_and_units_are_typeset() {
        assert_eq!(prose("`a<b [m^2]` or `c"), "<code>a&lt;b [m^2]</code> or `c");
        assert_eq!(
            prose("D [cm^(1/2)*s^-1] on [0, 1]"),
            "D <span class=\"unit\">[cm<sup>1/2</sup>·s<sup>−1</sup>]</span> on [0, 1]"
        );
    }
}
