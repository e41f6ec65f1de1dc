//! Turns a profile into one number.

use super::cells::Cells;
use crate::model::MeasureKind;

/// Any measure but the value at a point. `argument` is the level of a crossing.
pub(crate) fn reduce(kind: MeasureKind, values: &[f64], cells: &Cells, argument: f64) -> f64 {
    let (x, n) = (&cells.x, cells.x.len() - 1);
    match kind {
        MeasureKind::AtLeft => values[0],
        MeasureKind::AtRight => values[n],
        _ if values.iter().any(|value| value.is_nan()) => f64::NAN,
        MeasureKind::Integral => cells.integral(values),
        MeasureKind::Mean => cells.integral(values) / cells.total(),
        MeasureKind::Extent => cells.extent(values),
        MeasureKind::Minimum => values.iter().copied().fold(f64::INFINITY, f64::min),
        MeasureKind::Maximum => values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        _ => {
            // Reaching the level counts as passing it, but lying along it does not.
            let side = |node: usize| values[node].partial_cmp(&argument);
            (0..n).find(|&e| side(e) != side(e + 1)).map_or(f64::NAN, |e| {
                x[e] + (x[e + 1] - x[e]) * (argument - values[e]) / (values[e + 1] - values[e])
            })
        }
    }
}

/// Second order: central, and at a closed end from a parabola through three nodes. `element` gives
/// the rise and the length of each.
pub(crate) fn gradient(
    node: usize,
    elements: usize,
    periodic: bool,
    element: impl Fn(usize) -> (f64, f64),
) -> f64 {
    let n = elements;
    if periodic || 0 < node && node < n {
        let (left, right) = (element((node + n - 1) % n), element(node % n));
        return (left.0 + right.0) / (left.1 + right.1);
    }
    let (near, far) =
        if node == 0 { (element(0), element(1)) } else { (element(n - 1), element(n - 2)) };
    near.0 / near.1 + (near.0 / near.1 - far.0 / far.1) * near.1 / (near.1 + far.1)
}

/// The weights that take the gradient to an end, from its values at the nearest nodes: one-sided at
/// the end, and central beside it. `lengths` are those of the nearest elements. A flux is most exact
/// at their midpoints, so the curve is put through those.
pub(crate) fn beyond(lengths: &[f64]) -> Vec<f64> {
    let middle = |e: usize| lengths[..e].iter().sum::<f64>() + lengths[e] / 2.0;
    let lagrange = |e: usize| -> f64 {
        let others = (0..lengths.len()).filter(|&other| other != e);
        others.map(|other| middle(other) / (middle(other) - middle(e))).product()
    };
    let mut weights: Vec<f64> = (0..lengths.len()).map(lagrange).collect();
    for e in (1..lengths.len()).rev() {
        let ratio = lengths[e - 1] / lengths[e];
        weights[e - 1] -= ratio * weights[e];
        weights[e] *= 1.0 + ratio;
    }
    weights
}
