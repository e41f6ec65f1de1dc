//! Places the nodes so that each element holds an equal share of a density.

use crate::diagnostic::{Diagnostic, Result};
use crate::numbers::brief;
use crate::solve::space::mesh::{interpolate, place_among};
use crate::solve::space::quadrature::Path;
use crate::symbolic::{Expr, ExprMap, Graph, Tape};

/// The nodes are placed among at least this many pieces, which are then made equal in turn.
const LEAST_PIECES: usize = 512;
const MOST_PASSES: usize = 30;
/// Pieces whose shares differ by less than this are equal.
const EQUAL: f64 = 1e-6;
/// An element shorter than this share of its position has lost too many digits.
const SHORTEST: f64 = 1e-11;

/// The positions of the nodes of `elements` elements.
pub(crate) fn graded_nodes(
    graph: &Graph,
    [density, x]: [Expr; 2],
    parameters: &ExprMap<f64>,
    [left, right]: [f64; 2],
    elements: usize,
) -> Result<Vec<f64>> {
    let (tape, split) = (Tape::new(graph, &[density]), LEAST_PIECES.div_ceil(elements));
    let (mut path, count) = (Path::new(&tape), split * elements);
    let mut nodes: Vec<f64> =
        (0..=count).map(|i| left + (right - left) * i as f64 / count as f64).collect();
    for _ in 0..MOST_PASSES {
        let mut totals = vec![0.0];
        for piece in nodes.windows(2) {
            let ends = |input: &Expr| {
                if *input == x { [piece[0], piece[1]] } else { [parameters[input]; 2] }
            };
            path.ends = tape.inputs().iter().map(ends).collect();
            let found = path
                .integrate(0.0)
                .filter(|found| found.limits.iter().chain(&found.moments).all(|&v| v > 0.0));
            let Some(found) = found else {
                let message = format!(
                    "the density of the mesh is not a positive number near x = {}",
                    brief(piece[0])
                );
                return Err(Diagnostic::error(message)
                    .with_help("add a constant, as in `1 + 20*exp(-x^2)`")
                    .into());
            };
            totals.push(
                totals[totals.len() - 1]
                    + (found.moments[0] + found.moments[1]) * (piece[1] - piece[0]),
            );
        }
        let share = totals[count] / count as f64;
        if totals.windows(2).all(|pair| (pair[1] - pair[0] - share).abs() < EQUAL * share) {
            break;
        }
        nodes = (0..=count)
            .map(|i| interpolate(&nodes, place_among(&totals, share * i as f64)))
            .collect();
    }
    let mut nodes: Vec<f64> = nodes.into_iter().step_by(split).collect();
    nodes[elements] = right;
    match nodes.windows(2).find(|pair| pair[1] - pair[0] <= SHORTEST * pair[0].abs()) {
        Some(pair) => {
            let message = format!(
                "the density of the mesh makes the elements too short near x = {}",
                brief(pair[0])
            );
            Err(Diagnostic::error(message).with_help("let it vary less").into())
        }
        None => Ok(nodes),
    }
}
