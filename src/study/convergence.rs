//! Runs a ladder of meshes, and measures each one's error against the finest and the order of convergence.

use crate::diagnostic::{Diagnostic, Result};
use crate::mesh::area;
use crate::model::Model;
use crate::solve::{NEGLIGIBLE, Run, Settings, Snapshot, Solver};

/// Tight enough that the error of time stepping does not hide that of the mesh, on a line and in the plane.
const DEFAULT_RTOLS: [f64; 2] = [1e-8, 1e-6];
/// An error below this many tolerances may be the time stepping's, and gives no order.
const NOISE_TOLERANCES: f64 = 3.0;
/// Rounding, summed over nodes and steps, can reach this share of a value.
const ROUNDING: f64 = 1e-13;
/// Meshes that differ by this share of a value agree on none of its digits.
pub(super) const NO_DIGIT: f64 = 0.1;
/// The orders that are searched. Less than the first is no convergence, and no method nears the last.
const ORDERS: [f64; 2] = [1e-3, 20.0];
/// A place within this share of an element from a node is that node.
const ON_NODE: f64 = 1e-9;
/// Enough halvings to find an order to round-off.
const BISECTIONS: usize = 50;

/// The runs that finished, from the coarsest to the finest.
pub(crate) struct Ladder {
    pub runs: Vec<Run>,
    /// Why a mesh did not finish. No finer one was tried.
    pub stopped: Option<Diagnostic>,
}

/// How one field or output converges. Each list has an entry for every run but the finest.
pub(crate) struct Convergence {
    /// NaN where a value is missing.
    pub errors: Vec<f64>,
    /// From this mesh and the one before; NaN for the first, and where the error is too small to tell.
    pub orders: Vec<f64>,
    /// Of log error against log h, from the coarsest mesh to the finest that shows an order. Papers
    /// often quote this, though it overstates the order.
    pub slope: f64,
}

impl Convergence {
    /// The order on the finest meshes that show one.
    pub fn order(&self) -> f64 {
        self.orders.iter().copied().rfind(|order| !order.is_nan()).unwrap_or(f64::NAN)
    }
}

pub(crate) fn default_rtol(model: &Model) -> f64 {
    DEFAULT_RTOLS[model.geometry.axes() - 1]
}

/// Four meshes whose elements halve in length, of which the third is about the model's own. A mesh
/// from a file is the first of three.
pub(crate) fn default_meshes(model: &Model, elements: usize) -> Vec<usize> {
    let growth = 1 << model.geometry.axes();
    let coarsest = elements.div_ceil(growth * growth).max(growth * growth);
    let count = if coarsest < model.least_elements() { 3 } else { 4 };
    (0..count).map(|rung| growth.pow(rung) * coarsest.max(model.least_elements())).collect()
}

/// A warning for a model whose meshes solve different problems.
pub(crate) fn noise_warning(model: &Model) -> Option<Diagnostic> {
    let message = "`noise` differs from mesh to mesh, so the errors may not fall";
    (!model.noises.is_empty())
        .then(|| Diagnostic::warning(message).with_help("start from a smooth wave instead"))
}

impl Ladder {
    /// `rungs` go from coarse to fine. `progress` gets the fraction done, and may stop the work.
    pub fn climb(
        solver: &Solver,
        parameters: &[f64],
        rungs: &[Settings],
        progress: &mut dyn FnMut(f64) -> bool,
    ) -> Result<Ladder> {
        let cost = |rung: &Settings| rung.elements.unwrap_or(1) as f64 / rung.step.unwrap_or(1.0);
        let (total, mut spent) = (rungs.iter().map(cost).sum::<f64>(), 0.0);
        let mut runs = Vec::new();
        for rung in rungs {
            let settings = Settings { snapshots: 2, ..rung.clone() };
            let run = solver.run(parameters, &settings, &mut |done| {
                progress((spent + done * cost(rung)) / total)
            })?;
            if let Some(mut reason) = run.stopped {
                reason.message =
                    format!("on {} elements, {}", run.settings.elements, reason.message);
                return Ok(Ladder { runs, stopped: Some(reason) });
            }
            spent += cost(rung);
            runs.push(run);
        }
        Ok(Ladder { runs, stopped: None })
    }

    /// For a column of the snapshots: the mean absolute difference at the end. Points of tissue are
    /// compared with themselves, wherever they have moved. Once a mesh has let go of the tissue, all
    /// are compared by position.
    pub fn profile(&self, column: usize) -> Convergence {
        let is_free = self.runs.iter().any(has_let_go);
        let profile = |run| {
            let places = if is_free { end(run) } else { &run.snapshots[0] };
            [&places.x[..], &end(run).columns[column]]
        };
        self.convergence(
            |run| &end(run).columns[column],
            |coarse, fine| {
                let sheets = [coarse, fine].map(|run| {
                    (
                        if is_free { end(run) } else { &run.snapshots[0] },
                        &end(run).columns[column][..],
                    )
                });
                mean_difference_in_plane(sheets)
                    .unwrap_or_else(|| mean_difference(profile(coarse), profile(fine)))
            },
        )
    }

    /// For a column of the series: the absolute difference at the end.
    pub fn series(&self, column: usize) -> Convergence {
        let last = |run: &Run| run.summary(column).last;
        self.convergence(
            |run| &run.series[column],
            |coarse, fine| (last(coarse) - last(fine)).abs(),
        )
    }

    /// For the time at which the runs ended, if a `stop` brought any forward.
    pub fn ending(&self) -> Option<Convergence> {
        let is_early = self.runs.iter().any(|run| run.t < run.settings.until);
        is_early
            .then(|| self.convergence(|run| &run.times, |coarse, fine| (coarse.t - fine.t).abs()))
    }

    fn convergence<'a>(
        &'a self,
        values: impl Fn(&Run) -> &Vec<f64>,
        difference: impl Fn(&'a Run, &'a Run) -> f64,
    ) -> Convergence {
        let Some((finest, others)) = self.runs.split_last() else {
            return Convergence { errors: Vec::new(), orders: Vec::new(), slope: f64::NAN };
        };
        let errors: Vec<f64> = others.iter().map(|run| difference(run, finest)).collect();
        let noise = noise(finest, mean_size(values(finest)), &errors);
        let coarseness = |index: usize| {
            let ratio = finest.settings.elements as f64 / others[index].settings.elements as f64;
            if finest.settings.area.is_some() { ratio.sqrt() } else { ratio }
        };
        let order = |index: usize| match index.checked_sub(1) {
            Some(before) if errors[before].min(errors[index]) > noise => observed_order(
                [coarseness(before), coarseness(index)],
                errors[before] / errors[index],
            ),
            _ => f64::NAN,
        };
        let orders: Vec<f64> = (0..errors.len()).map(order).collect();
        let slope_to =
            |last: usize| (errors[0] / errors[last]).log(coarseness(0) / coarseness(last));
        let slope = orders.iter().rposition(|order| !order.is_nan()).map_or(f64::NAN, slope_to);
        Convergence { errors, orders, slope }
    }
}

fn end(run: &Run) -> &Snapshot {
    &run.snapshots[run.snapshots.len() - 1]
}

/// Whether the nodes have left the points of tissue that they began on.
fn has_let_go(run: &Run) -> bool {
    let [first, last] = [&run.snapshots[0], end(run)]
        .map(|snapshot| snapshot.sheet.as_ref().map(|sheet| &sheet.origins));
    end(run).tissue.is_some() || first != last
}

/// The error that time stepping and rounding alone could give to a value of this `size`.
pub(super) fn stepping_noise(run: &Run, size: f64) -> f64 {
    size * (NOISE_TOLERANCES * run.settings.rtol).max(ROUNDING)
}

/// The same, for a value with these errors, which may be all that is left of larger ones.
fn noise(finest: &Run, size: f64, errors: &[f64]) -> f64 {
    let own = stepping_noise(finest, size);
    // What cancels to 0, like the mean of a wave, is left with the rounding of the fields.
    let may_cancel = errors.iter().any(|&error| error >= NO_DIGIT * size);
    let fields = end(finest).columns.iter().map(|column| mean_size(column));
    let least_field = fields.filter(|&field| may_cancel && field > NEGLIGIBLE).reduce(f64::min);
    own.max(ROUNDING * least_field.unwrap_or(0.0)).max(NEGLIGIBLE)
}

pub(super) fn mean_size(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64
}

/// The mean of |coarse − fine| for one column, wherever the tissue is.
pub(super) fn difference_by_position(coarse: &Snapshot, fine: &Snapshot, column: usize) -> f64 {
    let both = [coarse, fine].map(|snapshot| (snapshot, &snapshot.columns[column][..]));
    let [coarse, fine] = both.map(|(snapshot, values)| [&snapshot.x[..], values]);
    mean_difference_in_plane(both).unwrap_or_else(|| mean_difference(coarse, fine))
}

/// The straight line between values at rising `nodes`, at each of `places`.
pub(super) fn interpolated(places: &[f64], [nodes, values]: [&[f64]; 2]) -> Vec<f64> {
    let at = |&place: &f64| {
        let right = nodes.partition_point(|&node| node < place).clamp(1, nodes.len() - 1);
        let share = (place - nodes[right - 1]) / (nodes[right] - nodes[right - 1]);
        match share {
            ..=ON_NODE => values[right - 1],
            _ if share >= 1.0 - ON_NODE => values[right],
            _ => values[right - 1] + (values[right] - values[right - 1]) * share,
        }
    };
    places.iter().map(at).collect()
}

/// The trapezoidal mean of |coarse − fine| at the coarse nodes. Each is given as places and values.
fn mean_difference([places, values]: [&[f64]; 2], fine: [&[f64]; 2]) -> f64 {
    let pairs = values.iter().zip(interpolated(places, fine));
    let differences: Vec<f64> = pairs.map(|(value, reference)| (value - reference).abs()).collect();
    let elements = places.windows(2).zip(differences.windows(2));
    let integral: f64 = elements.map(|(x, gaps)| (x[1] - x[0]) * gaps[0].midpoint(gaps[1])).sum();
    integral / (places[places.len() - 1] - places[0])
}

/// The same over triangles, if the snapshots that give the places have any. A node outside the fine
/// mesh does not count.
fn mean_difference_in_plane(
    [(places, values), (nodes, fine)]: [(&Snapshot, &[f64]); 2],
) -> Option<f64> {
    let (sheet, locator) = (places.sheet.as_ref()?, nodes.locator()?);
    let point = |node: u32| [places.x[node as usize], sheet.y[node as usize]];
    let difference = |(node, value): (u32, &f64)| {
        let near = locator.locate(point(node))?;
        let first = fine[near[0].0];
        Some(
            (value
                - first
                - near.iter().map(|&(node, weight)| weight * (fine[node] - first)).sum::<f64>())
            .abs(),
        )
    };
    let (differences, mut sums) = ((0..).zip(values).map(difference).collect::<Vec<_>>(), [0.0; 2]);
    for nodes in sheet.triangles.iter() {
        let size = area(nodes.map(point));
        for difference in nodes.iter().filter_map(|&node| differences[node as usize]) {
            sums = [sums[0] + size * difference, sums[1] + size];
        }
    }
    Some(sums[0] / sums[1])
}

/// The p for which (a^p − 1)/(b^p − 1) is the ratio of two meshes' errors, where their elements are
/// a and b times the finest's. The plain slope ignores the finest mesh's own error, and would call
/// a second-order method 2.32.
pub(super) fn observed_order([a, b]: [f64; 2], ratio: f64) -> f64 {
    let predicted = |p: f64| (p * a.ln()).exp_m1() / (p * b.ln()).exp_m1();
    let [mut low, mut high] = ORDERS;
    if ratio <= predicted(low) {
        return 0.0;
    }
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        *(if predicted(middle) < ratio { &mut low } else { &mut high }) = middle;
    }
    low.midpoint(high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_allows_for_the_finest_meshs_own_error() {
        assert!((observed_order([4.0, 2.0], 15.0 / 3.0) - 2.0).abs() < 1e-9);
        assert!((observed_order([7.0, 3.0], 6.0 / 2.0) - 1.0).abs() < 1e-9);
        assert_eq!([0.5, 1.2].map(|ratio| observed_order([4.0, 2.0], ratio)), [0.0; 2]);
    }

    #[test]
    fn meshes_need_not_share_nodes() {
        let fine = [&[0.0, 1.0, 2.0, 4.0][..]; 2];
        assert_eq!(mean_difference([&[0.0, 3.0, 4.0], &[0.0, 3.0, 4.0]], fine), 0.0);
        assert_eq!(mean_difference([&[0.0, 3.0, 4.0], &[1.0, 3.0, 4.0]], fine), 0.375);
    }
}
