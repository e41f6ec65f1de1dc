//! Warns where linear triangles cannot follow a flux or stress that is far stronger one way than another.
//!
//! A triangle's gradient is off by O(h), in a direction that the mesh sets. An even flux turns that into
//! an error of O(h²). An uneven one multiplies it by its strong part, which can swamp the weak part: diffusion
//! leaks across fibres, and a nearly incompressible material locks. The gradient at the nodes is far
//! nearer the truth, so the difference between the two measures this.

use super::prepared::Prepared;
use super::smoothing::{MOST_LOST, least_variation};
use super::stage::Stage;
use crate::diagnostic::{Diagnostic, Result};
use crate::mesh::{Point, area, minus};
use crate::model::MeasureKind;
use crate::numbers::brief;
use crate::solve::space::plane::mending::corners;
use crate::solve::space::plane::surface::Surface;
use crate::solve::system::probe::Moment;
use crate::symbolic::Expr;
use std::f64::consts::FRAC_1_SQRT_2;

/// The share of all dissipation, or of all stored energy, that may be the triangles' own.
const MOST_SHARE: f64 = 0.1;
/// That counts only if it is this many times what an even flux would have.
const UNEVEN: f64 = 3.0;
/// Below this share of what an even flux would have, it is rounding.
const ROUNDING: f64 = 1e-8;
/// Steps between looks at a field that diffuses, once the first few are over.
const INTERVAL: u64 = 16;
/// A field with no memory must be at fault in this many inspections, or at the end.
const PERSISTENT: u32 = 3;

type Square = [[f64; 3]; 3];

fn times(square: &Square, vector: [f64; 3]) -> [f64; 3] {
    [dot(square[0], vector), dot(square[1], vector), dot(square[2], vector)]
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Whether its strongest way may be over [`UNEVEN`] times its weakest, by its trace and determinant.
fn is_uneven([a, b, c]: &Square, size: usize) -> bool {
    let (trace, minor) = (a[0] + b[1] + c[2], a[0] * b[1] - a[1] * b[0]);
    let across = [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], minor];
    let determinant = if size == 2 { minor } else { dot(across, *c) };
    let even = (UNEVEN + size as f64 - 1.0).powi(size as i32) / UNEVEN;
    trace.powi(size as i32) > 1.01 * even * determinant
}

/// Integrals over the mesh. Each pair is for the triangles' error, and for their whole gradient.
#[derive(Default)]
struct Totals {
    /// The gradient times the flux; the same for an even flux; and the square of the flux.
    energy: [f64; 2],
    even: [f64; 2],
    flux: [f64; 2],
    /// The most that a triangle adds to the first, and one of its nodes.
    worst: (f64, usize),
}

impl Totals {
    fn new(surface: Surface, first: usize, size: usize, squares: &[Square]) -> Totals {
        let (points, mut totals) = (surface.points(), Totals::default());
        let value = |part: usize, node| surface.layout.get(surface.state, node, first + part);
        let ways = |gradient: &dyn Fn(usize) -> Point| match size {
            2 => [gradient(0)[0], gradient(0)[1], 0.0],
            _ => {
                let (u, v) = (gradient(0), gradient(1));
                [u[0], v[1], FRAC_1_SQRT_2 * (u[1] + v[0])]
            }
        };
        let smooth = |node| ways(&|part| surface.fitted_gradient(node, |n| value(part, n)));
        let smooth: Vec<[f64; 3]> = (0..points.len()).map(smooth).collect();
        for &nodes in surface.grid.triangles.iter() {
            let (at, nodes) = (corners(&points, nodes), nodes.map(|node| node as usize));
            let (a, b, area) = (minus(at[1], at[0]), minus(at[2], at[0]), area(at));
            let own = ways(&|part| {
                let [p, q] = [1, 2].map(|k| value(part, nodes[k]) - value(part, nodes[0]));
                [p * b[1] - q * a[1], q * a[0] - p * b[0]].map(|rise| rise / (2.0 * area))
            });
            let mean = |of: &dyn Fn(usize) -> f64| nodes.map(of).iter().sum::<f64>() / 3.0;
            let error = [0, 1, 2].map(|way| own[way] - mean(&|node| smooth[node][way]));
            let square = [0, 1, 2].map(|row| [0, 1, 2].map(|c| mean(&|n| squares[n][row][c])));
            let strength = (square[0][0] + square[1][1] + square[2][2]) / size as f64;
            if !(strength > 0.0 && square.as_flattened().iter().all(|entry| entry.is_finite())) {
                continue;
            }
            for (k, gradient) in [error, own].into_iter().enumerate() {
                let flux = times(&square, gradient);
                totals.energy[k] += area * dot(gradient, flux);
                totals.even[k] += area * strength * dot(gradient, gradient);
                totals.flux[k] += area * dot(flux, flux);
            }
            let added = area * dot(error, times(&square, error));
            totals.worst = if added > totals.worst.0 { (added, nodes[0]) } else { totals.worst };
        }
        totals
    }

    fn exceeds(&self, [error, whole]: [f64; 2], share: f64) -> bool {
        let even = self.even[0] / self.even[1];
        self.energy[0] > ROUNDING * self.even[0] && error > whole * share.max(UNEVEN * even)
    }
}

/// Of one response. Amounts are integrals of the square of the field's distance from its mean.
#[derive(Clone, Default)]
struct Account {
    /// Half of what has leaked, and the most that there has been.
    lost: f64,
    most_held: f64,
    looked_at: f64,
    faults: u32,
    /// Where and when it was last at fault.
    place: String,
}

pub(super) struct Leakage(Vec<Account>);

impl Leakage {
    pub fn new(prepared: &Prepared) -> Leakage {
        Leakage(vec![Account::default(); prepared.responses.len()])
    }

    /// Looks at the solution after a step to `t`. `due` is the number of inspections that have come round.
    pub fn look(&mut self, stage: &mut Stage, t: f64, due: u32, is_last: bool) -> Result<()> {
        let Stage { prepared, stepper, probe, .. } = stage;
        let (state, tolerances) = (stepper.state(), &stepper.newton.tolerances);
        let steps = stepper.newton.work.steps;
        for (response, account) in prepared.responses.iter().zip(&mut self.0) {
            let (size, to) = (response.entries.len().isqrt(), response.to);
            let has_memory = size == 2 && probe.equations.unknowns[to].mass != Expr::ZERO;
            let is_time = steps.is_power_of_two() || steps.is_multiple_of(INTERVAL);
            if !(due > 0 || has_memory && is_time) {
                continue;
            }
            let interval = t - std::mem::replace(&mut account.looked_at, t);
            let varies = |slot: usize| {
                let [low, high] = tolerances.scales[slot].range;
                high - low > least_variation(tolerances, slot)
            };
            if !(to..to + size - 1).any(varies) {
                continue;
            }
            probe.forget_measures();
            let mut squares = vec![Square::default(); probe.layout.nodes()];
            for (index, entry) in response.entries.iter().enumerate() {
                let (row, column) = (index / size, index % size);
                let shears = [row, column].iter().filter(|&&way| way == 2).count();
                let weight = -FRAC_1_SQRT_2.powi(shears as i32);
                let values = probe.profile(entry, Moment::new(t, state, &tolerances.allowances))?;
                squares.iter_mut().zip(values).for_each(|(to, v)| to[row][column] = weight * v);
            }
            let is_uneven = squares.iter().any(|square| is_uneven(square, size));
            let Some(surface) = probe.surface(state).filter(|_| is_uneven) else { continue };
            let totals = Totals::new(surface, to, size, &squares);
            // A material that has locked altogether stores little in its error, but that is most of its stress.
            let is_at_fault = totals.exceeds(totals.energy, MOST_SHARE)
                || size == 3 && totals.exceeds(totals.flux, 0.5);
            if has_memory {
                let nodes = 0..probe.layout.nodes();
                let mut values: Vec<f64> = nodes.map(|n| probe.layout.get(state, n, to)).collect();
                let mean = surface.total(MeasureKind::Mean, &values);
                values.iter_mut().for_each(|value| *value = (*value - mean).powi(2));
                account.most_held =
                    account.most_held.max(surface.total(MeasureKind::Integral, &values));
            }
            if is_at_fault {
                account.place = format!("{}, t = {}", probe.place(state, totals.worst.1), brief(t));
                match has_memory {
                    true => account.lost += interval * totals.energy[0],
                    false => account.faults += if is_last { PERSISTENT } else { due },
                }
            }
        }
        Ok(())
    }

    pub fn warning(&self, prepared: &Prepared, elements: usize) -> Option<Diagnostic> {
        let (response, account) = prepared.responses.iter().zip(&self.0).find(|(_, account)| {
            account.faults >= PERSISTENT || account.lost > MOST_LOST * account.most_held
        })?;
        let (field, finer) = (prepared.field_of(response.of), 4 * elements);
        let (message, remedy) = match response.entries.len() {
            4 => (
                format!(
                    "`{}` diffuses much faster one way than another, and the mesh of {elements} elements lets it leak across",
                    field.name
                ),
                "a mesh with edges along the fast direction leaks least",
            ),
            _ => (
                format!(
                    "the tissue resists one deformation far more than another, and the mesh of {elements} elements locks: it is too stiff"
                ),
                "a nearly incompressible material does this, unless its strain is kept in a `state`",
            ),
        };
        let help = format!(
            "{remedy}; compare with --elements {finer}, or see the error with `morph converge`"
        );
        let label = format!("most of all near {}", account.place);
        Some(Diagnostic::warning(message).at(&field.span, label).with_help(help))
    }
}
