//! Numbers rounded for people to read.

/// `value` to at most `digits` significant digits, such as `0.42183` or `1.25e-15`. NaN is `-`.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    if value.is_nan() { "-".into() } else { written(value, digits, 1e6) }
}

/// A number for a message, to six digits. A count of a few million is written out.
pub(crate) fn brief(value: f64) -> String {
    written(value, 6, 1e7)
}

fn written(value: f64, digits: usize, plain_below: f64) -> String {
    let value: f64 = format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-3..plain_below).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}
