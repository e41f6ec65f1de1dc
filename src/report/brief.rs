//! The extremes and final value of an output, as a run and a prediction both give them.

use serde_json::{Value, json};

use super::text::rounded;
use crate::solve::Summary;

pub(super) fn json(Summary { last, min, t_min, max, t_max }: Summary) -> Value {
    json!({ "final": last, "min": min, "t_min": t_min, "max": max, "t_max": t_max })
}

/// The first row of a table of outputs. `when` heads the times.
pub(super) fn header(when: &str) -> Vec<String> {
    ["output", "min", when, "max", when, "final"].map(String::from).to_vec()
}

pub(super) fn row(label: String, summary: Summary, digits: usize) -> Vec<String> {
    let Summary { last, min, t_min, max, t_max } = summary;
    let cells = [min, t_min, max, t_max, last].map(|value| rounded(value, digits));
    [label].into_iter().chain(cells).collect()
}
