//! Looks for branches that lie between the values of the seeds, such as a small loop.
//!
//! Newton's method is let move the parameter too, by the shortest correction. From afar a small loop
//! is a double root, and draws it in as any root does.

use fastrand::Rng;

use super::curve::{Curve, SAME};
use super::problem::{Problem, moved};
use super::uniform::Uniform;

const SCOUTS: usize = 48;
/// Towards a double root, convergence is only linear.
const MAX_ITERATIONS: usize = 150;
/// In the problem's scales.
const MAX_CORRECTION: f64 = 0.5;

/// The solution that is reached from `point`, without leaving the range.
fn landing(curve: &Curve<Uniform>, mut point: Vec<f64>) -> Option<Vec<f64>> {
    let mut along = vec![0.0; point.len()];
    along[point.len() - 1] = 1.0;
    for _ in 0..MAX_ITERATIONS {
        let scales = curve.scales(&point);
        let [correction, tangent] =
            curve.problem.newton(&point, &scales.normal(&along), &scales)?;
        along = scales.unit(&tangent);
        let shortest = moved(&correction, -scales.dot(&correction, &along), &along);
        let size = Some(scales.length(&shortest)).filter(|size| size.is_finite())?;
        point = moved(&point, (MAX_CORRECTION / size).min(1.0), &shortest);
        if !curve.admits(&point, &scales) {
            return None;
        }
        if size < SAME * 1e-3 {
            return Some(point);
        }
    }
    None
}

/// Solutions reached from random points, which are the same on every machine.
pub(super) fn landings(curve: &Curve<Uniform>) -> Vec<Vec<f64>> {
    let mut random = Rng::with_seed(1);
    let scout = |index: usize| {
        let mut start = curve.problem.random_state(&mut random);
        start.push(curve.range.at((index as f64 + 0.5) / SCOUTS as f64));
        landing(curve, start)
    };
    (0..SCOUTS).filter_map(scout).collect()
}
