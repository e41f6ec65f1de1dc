//! Runs a ladder of meshes, and measures each one's error against the finest and the order of convergence.

use crate::diagnostic::{Diagnostic, Result};
use crate::solve::{NEGLIGIBLE, Run, Settings, Solver};

/// Tight enough that the error of time stepping does not hide that of the mesh.
pub(crate) const DEFAULT_RTOL: f64 = 1e-8;
/// An error below this many tolerances may be the time stepping's, and gives no order.
const NOISE_TOLERANCES: f64 = 3.0;
/// Rounding, summed over nodes and steps, can reach this share of a value.
const ROUNDING: f64 = 1e-13;
/// Meshes that differ by this share of a value agree on none of its digits.
const NO_DIGIT: f64 = 0.1;
/// The orders that are searched. Less than the first is no convergence, and no method nears the last.
const ORDERS: [f64; 2] = [1e-3, 20.0];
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

/// Four meshes that double, of which the third is about the model's own.
pub(crate) fn default_meshes(elements: usize) -> Vec<usize> {
    [1, 2, 4, 8].map(|factor| factor * elements.div_ceil(4).max(4)).into()
}

/// The size of the elements at the start.
pub(crate) fn element_size(domain: [f64; 2], elements: usize) -> f64 {
    (domain[1] - domain[0]) / elements as f64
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
            let settings = Settings { snapshots: 1, ..rung.clone() };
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

    /// For a column of the snapshots: the mean absolute difference at the end, over the tissue.
    pub fn profile(&self, column: usize) -> Convergence {
        self.convergence(|run| &run.snapshots[0].columns[column], mean_difference)
    }

    /// For a column of the series: the absolute difference at the end.
    pub fn series(&self, column: usize) -> Convergence {
        let last = |values: &[f64]| values.last().copied().unwrap_or(f64::NAN);
        self.convergence(
            |run| &run.series[column],
            |coarse, fine| (last(coarse) - last(fine)).abs(),
        )
    }

    fn convergence(
        &self,
        values: impl Fn(&Run) -> &Vec<f64>,
        difference: impl Fn(&[f64], &[f64]) -> f64,
    ) -> Convergence {
        let Some((finest, others)) = self.runs.split_last() else {
            return Convergence { errors: Vec::new(), orders: Vec::new(), slope: f64::NAN };
        };
        let errors: Vec<f64> =
            others.iter().map(|run| difference(values(run), values(finest))).collect();
        let noise = noise(finest, mean_size(values(finest)), &errors);
        let coarseness =
            |index: usize| finest.settings.elements as f64 / others[index].settings.elements as f64;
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

/// The error that time stepping and rounding alone could give to a value of this `size`.
fn noise(finest: &Run, size: f64, errors: &[f64]) -> f64 {
    let own = size * (NOISE_TOLERANCES * finest.settings.rtol).max(ROUNDING);
    // What cancels to 0, like the mean of a wave, is left with the rounding of the fields.
    let may_cancel = errors.iter().any(|&error| error >= NO_DIGIT * size);
    let fields = finest.snapshots[0].columns.iter().map(|column| mean_size(column));
    let least_field = fields.filter(|&field| may_cancel && field > NEGLIGIBLE).reduce(f64::min);
    own.max(ROUNDING * least_field.unwrap_or(0.0)).max(NEGLIGIBLE)
}

fn mean_size(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64
}

/// The trapezoidal mean of |coarse − fine| at the coarse nodes. Points of tissue are compared with
/// themselves, wherever they have moved: both meshes began uniform.
fn mean_difference(coarse: &[f64], fine: &[f64]) -> f64 {
    let (elements, fine_elements) = (coarse.len() - 1, fine.len() - 1);
    let difference = |(node, value): (usize, &f64)| {
        let (left, past) = (node * fine_elements / elements, node * fine_elements % elements);
        let reference = match past {
            0 => fine[left],
            _ => fine[left] + (fine[left + 1] - fine[left]) * past as f64 / elements as f64,
        };
        (value - reference).abs() * if node % elements == 0 { 0.5 } else { 1.0 }
    };
    coarse.iter().enumerate().map(difference).sum::<f64>() / elements as f64
}

/// The p for which (a^p − 1)/(b^p − 1) is the ratio of two meshes' errors, where their elements are
/// a and b times the finest's. The plain slope ignores the finest mesh's own error, and would call
/// a second-order method 2.32.
fn observed_order([a, b]: [f64; 2], ratio: f64) -> f64 {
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
        assert_eq!(mean_difference(&[0.0, 1.5, 3.0], &[0.0, 1.0, 2.0, 3.0]), 0.0);
        assert_eq!(mean_difference(&[1.0, 1.5, 3.0], &[0.0, 1.0, 2.0, 3.0]), 0.25);
    }
}
