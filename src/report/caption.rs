//! Phrases that tell a reader what a figure's numbers do.

use super::plot::{extent, is_flat};
use super::text::rounded;

const DIGITS: usize = 4;
/// An extreme is worth naming if it passes both ends of its curve by this share of the range.
const NOTABLE: f64 = 0.01;
const GAPS: &str = ", leaving aside where it has no value";

/// Rounds values in this range, to enough digits that its ends differ.
fn rounding(range: [f64; 2]) -> impl Fn(f64) -> String {
    let differ = |&digits: &usize| rounded(range[0], digits) != rounded(range[1], digits);
    let digits = (DIGITS..=f64::DIGITS as usize).find(differ).filter(|_| !is_flat(range));
    move |value| rounded(value, digits.unwrap_or(DIGITS))
}

/// Such as `is 2 throughout` or `lies between 0 and 2`.
pub(super) fn span(values: impl IntoIterator<Item = f64>) -> String {
    let Some(range) = extent(values) else { return "has no value".into() };
    match range.map(rounding(range)) {
        [low, _] if is_flat(range) => format!("is {low} throughout"),
        [low, high] => format!("lies between {low} and {high}"),
    }
}

/// The first places with the least and the greatest value, unless the values are all the same.
fn least_and_greatest<P>(values: impl Iterator<Item = (P, f64)> + Clone) -> Option<[(P, f64); 2]> {
    let range = extent(values.clone().map(|pair| pair.1)).filter(|&range| !is_flat(range))?;
    let [least, greatest] = range.map(|end| values.clone().find(|pair| pair.1 == end));
    Some([least?, greatest?])
}

/// Such as `ranges from 0 (at x = 1) to 2 (at x = 3)`. `place` names where a value is.
pub(super) fn extremes<P>(
    values: impl Iterator<Item = (P, f64)> + Clone,
    place: impl Fn(P) -> String,
) -> String {
    let Some(ends) = least_and_greatest(values.clone()) else {
        return span(values.map(|pair| pair.1));
    };
    let number = rounding([ends[0].1, ends[1].1]);
    let [least, greatest] = ends.map(|(at, value)| format!("{} (at {})", number(value), place(at)));
    format!("ranges from {least} to {greatest}")
}

/// The course of a curve, such as `goes from 1 to 2, with a peak of 3 at t = 5`.
pub(super) fn course(points: &[[f64; 2]], place: impl Fn(f64) -> String) -> String {
    let known: Vec<(f64, f64)> =
        points.iter().filter(|point| point[1].is_finite()).map(|&[x, y]| (x, y)).collect();
    let gaps = if known.len() < points.len() && !known.is_empty() { GAPS } else { "" };
    let Some([least, greatest]) = least_and_greatest(known.iter().copied()) else {
        return span(known.iter().map(|pair| pair.1)) + gaps;
    };
    let (first, last, number) =
        (known[0].1, known[known.len() - 1].1, rounding([least.1, greatest.1]));
    let verb = match () {
        _ if known.is_sorted_by(|a, b| a.1 <= b.1) => "rises",
        _ if known.is_sorted_by(|a, b| a.1 >= b.1) => "falls",
        _ => "goes",
    };
    let margin = NOTABLE * (greatest.1 - least.1);
    let turns = [
        (least.1 < first.min(last) - margin, "a low", least),
        (greatest.1 > first.max(last) + margin, "a peak", greatest),
    ];
    let turns: Vec<String> = (turns.into_iter().filter(|turn| turn.0))
        .map(|(_, kind, (at, value))| format!("{kind} of {} at {}", number(value), place(at)))
        .collect();
    let with = if turns.is_empty() { "" } else { ", with " };
    format!("{verb} from {} to {}{with}{}{gaps}", number(first), number(last), turns.join(" and "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_course_names_its_ends_and_its_turns() {
        let nan = f64::NAN;
        for (values, expected) in [
            (&[1.0, 1.0, 2.0][..], "rises from 1 to 2"),
            (&[1.000_002, 1.0], "falls from 1.000002 to 1"),
            (
                &[1.0, 3.0, -1.0, 2.0],
                "goes from 1 to 2, with a low of -1 at 2 and a peak of 3 at 1",
            ),
            (&[0.0, 1.001, 1.0], "goes from 0 to 1"),
            (&[0.1 + 0.2, 0.3], "is 0.3 throughout"),
            (&[nan, 2.0, 1.0], "falls from 2 to 1, leaving aside where it has no value"),
            (&[nan], "has no value"),
            (&[], "has no value"),
        ] {
            let points: Vec<_> = values.iter().zip(0..).map(|(&y, x)| [f64::from(x), y]).collect();
            assert_eq!(course(&points, |x| x.to_string()), expected);
        }
    }

    #[test]
    fn extremes_are_placed() {
        let values = [("a", 2.0), ("b", f64::INFINITY), ("c", -1.0)];
        assert_eq!(extremes(values.into_iter(), String::from), "ranges from -1 (at c) to 2 (at a)");
    }
}
