//! Rounded numbers and aligned tables, for people to read.

pub(crate) use crate::numbers::rounded;

/// Such as `1 step` or `2 steps`.
pub(crate) fn counted(count: u64, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// `text` followed by its unit, if it has one other than 1.
pub(crate) fn with_unit(text: &str, unit: Option<&str>) -> String {
    match unit {
        None | Some("" | "1") => text.to_owned(),
        Some(unit) => format!("{text} [{unit}]"),
    }
}

/// The names and signs of a unit such as `cm^5/(cells*day)`, each with its power or with `""`.
pub(crate) fn unit_tokens(unit: &str) -> Vec<(&str, &str)> {
    let name_end = |text: &str| text.find(['*', '/', '(', ')', '^', ' ']).unwrap_or(text.len());
    let (mut tokens, mut rest) = (Vec::new(), unit);
    while let Some(first) = rest.chars().next() {
        let (token, after) = rest.split_at(name_end(rest).max(first.len_utf8()));
        let (power, after) = match (after.strip_prefix("^("), after.strip_prefix('^')) {
            (Some(inside), _) => inside.split_once(')').unwrap_or((inside, "")),
            (None, Some(power)) => power.split_at(name_end(power)),
            (None, None) => ("", after),
        };
        tokens.push((token, power));
        rest = after;
    }
    tokens
}

/// Lines up rows of cells in columns, each flush left.
pub(crate) fn aligned(rows: &[Vec<String>]) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }
    let line = |row: &Vec<String>| {
        let padded = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell}{}  ", " ".repeat(width - cell.chars().count())));
        format!("{}\n", padded.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_keeps_significant_digits_at_any_size() {
        let values = [0.421_834, 365.0, -0.0, 1.25e-15, 999_999.9, -0.000_123_456_7, f64::NAN];
        let texts = values.map(|value| rounded(value, 5));
        assert_eq!(texts, ["0.42183", "365", "0", "1.25e-15", "1e6", "-1.2346e-4", "-"]);
    }
}
