//! Interval arithmetic: bounds on an expression while one input ranges over an interval.
//!
//! The bounds are on what the interpreter computes, so nothing is rounded outward.

use super::evaluate::Step;
use super::{Binary, OutlinePart, Table, Tape, Unary};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The lowest and the highest value.
pub(crate) type Interval = [f64; 2];

const ANYTHING: Interval = [f64::NEG_INFINITY, f64::INFINITY];

pub(super) fn hull(values: &[f64]) -> Interval {
    if values.iter().any(|value| value.is_nan()) {
        return ANYTHING;
    }
    values.iter().fold([values[0]; 2], |[low, high], &value| [low.min(value), high.max(value)])
}

fn has_zero([low, high]: Interval) -> bool {
    low <= 0.0 && 0.0 <= high
}

/// Whether the interval holds `phase` plus a multiple of `period`.
fn has_phase([low, high]: Interval, phase: f64, period: f64) -> bool {
    ((low - phase) / period).ceil() <= (high - phase) / period
}

/// Whether the slope of `gamma`, or of one of its derivatives, differs in sign at the two ends.
fn may_turn(op: Unary, a: Interval, tables: &[Table]) -> bool {
    let order = if let Unary::Polygamma(order) = op { order.saturating_add(1) } else { 0 };
    has_zero(hull(&a.map(|end| Unary::Polygamma(order).apply(end, tables))))
}

pub(super) fn unary(op: Unary, a: Interval, tables: &[Table]) -> Interval {
    let ends = hull(&a.map(|end| op.apply(end, tables)));
    match op {
        _ if a[0] == a[1] => ends,
        Unary::Abs | Unary::Cosh | Unary::Not if has_zero(a) => {
            hull(&[ends[0], ends[1], op.apply(0.0, tables)])
        }
        Unary::Sin | Unary::Cos => {
            let crest = if op == Unary::Sin { FRAC_PI_2 } else { 0.0 };
            let low = if has_phase(a, crest + PI, TAU) { -1.0 } else { ends[0] };
            [low, if has_phase(a, crest, TAU) { 1.0 } else { ends[1] }]
        }
        Unary::Tan if has_phase(a, FRAC_PI_2, PI) => ANYTHING,
        Unary::Gamma | Unary::Polygamma(_) if a[0].ceil() <= a[1].min(0.0) => ANYTHING,
        // Between two poles, each of these has at most one turn, which is towards zero.
        Unary::Gamma | Unary::Polygamma(1..) if may_turn(op, a, tables) => {
            hull(&[ends[0], ends[1], 0.0])
        }
        Unary::Table(id) | Unary::TableSlope(id) => {
            let table = &tables[id.index()];
            let [first, last] = a.map(|end| table.rows_passed(end));
            let rows = table.rows[first.min(last)..last].iter();
            match op {
                Unary::TableSlope(_) if first != last => ANYTHING,
                _ => rows.fold(ends, |[low, high], row| [low.min(row.1), high.max(row.1)]),
            }
        }
        _ => ends,
    }
}

/// The bounds of the commonest operations, which need no search among corners where they are finite.
fn plain_binary(op: Binary, [a, a_high]: Interval, [b, b_high]: Interval) -> Option<Interval> {
    let [low, high] = match op {
        Binary::Add => [a + b, a_high + b_high],
        Binary::Sub => [a - b_high, a_high - b],
        Binary::Mul if a >= 0.0 && b >= 0.0 => [a * b, a_high * b_high],
        _ => return None,
    };
    (low.is_finite() && high.is_finite()).then_some([low, high])
}

fn square(a @ [low, high]: Interval) -> Interval {
    let [least, most] = hull(&[low * low, high * high]);
    [if has_zero(a) { 0.0 } else { least }, most]
}

pub(super) fn binary(op: Binary, a: Interval, b: Interval, tables: &[Table]) -> Interval {
    if let Some(bounds) = plain_binary(op, a, b) {
        return bounds;
    }
    // Truth is not monotone in a range that has 0 inside it.
    let truth = |range: Interval| [f64::from(!has_zero(range)), f64::from(range != [0.0; 2])];
    let [a, b] = if matches!(op, Binary::And | Binary::Or) { [truth(a), truth(b)] } else { [a, b] };
    let at = |i: usize, j: usize| op.apply(a[i], b[j], tables);
    let corners = match b[0] == b[1] {
        true => hull(&[at(0, 0), at(1, 0)]),
        false => hull(&[at(0, 0), at(0, 1), at(1, 0), at(1, 1)]),
    };
    match op {
        _ if a[0] == a[1] && b[0] == b[1] => corners,
        Binary::Mul if a == [0.0; 2] || b == [0.0; 2] => [0.0; 2],
        Binary::Div if has_zero(b) => ANYTHING,
        Binary::Pow if has_zero(a) && b[0] < 0.0 || a[0] < 0.0 && b[0] != b[1] => ANYTHING,
        Binary::Pow if has_zero(a) => hull(&[corners[0], corners[1], 0.0]),
        Binary::Atan2 if has_zero(a) && b[0] <= 0.0 => [-PI, PI],
        Binary::Outline(_, OutlinePart::Distance) => {
            let reach = (a[1] - a[0]).hypot(b[1] - b[0]) / 2.0;
            hull(&[corners[0] - reach, corners[1] + reach])
        }
        Binary::Outline(..) => ANYTHING,
        Binary::Mod => {
            let [first, last] = binary(Binary::Div, a, b, tables).map(f64::floor);
            if first == last { corners } else { hull(&[0.0, b[0], b[1]]) }
        }
        Binary::Equal | Binary::NotEqual if a[0] <= b[1] && b[0] <= a[1] => [0.0, 1.0],
        _ => corners,
    }
}

impl Tape {
    /// Bounds on the first root, given bounds on each input.
    pub fn bounds(&self, work: &mut Vec<Interval>, input: impl Fn(usize) -> Interval) -> Interval {
        work.clear();
        for step in &self.steps {
            work.push(match *step {
                Step::Constant(value) => [value; 2],
                Step::Input(index) => input(index),
                Step::Unary(op, a) => unary(op, work[a], &self.tables),
                Step::Binary(Binary::Mul, a, b) if a == b => square(work[a]),
                Step::Binary(op, a, b) => binary(op, work[a], work[b], &self.tables),
                Step::If(condition, a, _) if !has_zero(work[condition]) => work[a],
                Step::If(condition, _, b) if work[condition] == [0.0; 2] => work[b],
                Step::If(_, a, b) => hull([work[a], work[b]].as_flattened()),
            });
        }
        work[self.results[0]]
    }
}
