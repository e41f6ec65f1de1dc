//! Uniform equilibria as a problem for continuation.
//!
//! A conserved total takes the place of one of its fields' equations, and a field that nothing fixes
//! is held at its value in the reference state. What is zero, with nothing to make it, stays zero.

use std::cell::OnceCell;

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use super::diagram::End;
use super::problem::{Detail, Problem, Rates, Scales, Waves, moved, value_of};
use crate::diagnostic::Error;
use crate::model::Model;
use crate::stability::{Dispersions, Kinetics, Slopes, is_unsigned, rates_of};

/// A field is followed by its relative change down to this share of its least value in any seed.
const FLOOR: f64 = 1e-2;
/// A field that changes little is measured by how much it does, down to this share of its size.
const LEAST_SPREAD: f64 = 1e-2;
/// An upright branch is unbounded once it is this many times as large as any seed.
const UNBOUNDED: f64 = 1e3;
/// A random state reaches this factor beyond the sizes of the seeds.
const SCATTER: f64 = 10.0;
/// A rate this small beside its terms is zero.
const STEADY: f64 = 1e-7;

/// What has been seen of a field.
#[derive(Clone, Copy)]
struct Sizes {
    /// Among the seeds, the least size that is not zero, and the greatest.
    seeded: [f64; 2],
    /// The least and greatest value at any step.
    extent: [f64; 2],
}

pub(super) struct Uniform<'a> {
    model: &'a Model,
    varied: usize,
    kinetics: Kinetics,
    dispersions: Dispersions,
    sizes: Vec<Sizes>,
    /// The first reason why the waves had no growth rates.
    pub fault: OnceCell<Error>,
}

/// As many equations as fields.
struct Square {
    slopes: Slopes,
    /// Whether each field is zero and stays so.
    is_dormant: Vec<bool>,
    held: usize,
}

/// A size for a field that is zero in every state known: that of a parameter in its unit, or else 1.
pub(super) fn guessed_size(model: &Model, field: usize, parameters: &[f64]) -> f64 {
    let unit = model.fields[field].unit.as_ref().filter(|unit| *unit != "1");
    let alike = model.parameters.iter().zip(parameters);
    let mut alike =
        alike.filter(|(own, value)| unit.is_some() && own.unit.as_ref() == unit && **value != 0.0);
    alike.next().map_or(1.0, |(_, value)| value.abs())
}

impl<'a> Uniform<'a> {
    pub fn new(
        model: &'a Model,
        varied: usize,
        kinetics: Kinetics,
        seeds: &[&[f64]],
        parameters: &[f64],
    ) -> Self {
        let sizes = |field: usize| {
            let values = || seeds.iter().map(|seed| seed[field]);
            let sizes = || values().map(f64::abs).filter(|&size| size > 0.0);
            let seeded = sizes().reduce(f64::min).zip(sizes().reduce(f64::max));
            Sizes {
                seeded: seeded.map_or([guessed_size(model, field, parameters); 2], Into::into),
                extent: [f64::min, f64::max].map(|pick| values().reduce(pick).unwrap_or(0.0)),
            }
        };
        let (sizes, dispersions) =
            ((0..model.fields.len()).map(sizes).collect(), Dispersions::new(model, varied));
        Uniform { model, varied, kinetics, dispersions, sizes, fault: OnceCell::new() }
    }

    /// How many fields are held at this point, because nothing fixes them.
    pub fn held_fields(&self, point: &[f64]) -> usize {
        self.square(point).held
    }

    /// A state of about the sizes that the seeds have.
    pub fn random_state(&self, random: &mut Rng) -> Vec<f64> {
        let value = |(field, sizes): (usize, &Sizes)| {
            let [low, high] = [sizes.seeded[0] / SCATTER, sizes.seeded[1] * SCATTER];
            let size = low * (high / low).powf(random.f64());
            if self.is_unsigned(field) || random.bool() { size } else { -size }
        };
        self.sizes.iter().enumerate().map(value).collect()
    }

    fn square(&self, point: &[f64]) -> Square {
        let (mut slopes, size) = (self.kinetics.at(point), point.len() - 1);
        let Slopes { values, rows, masses, reference } = &mut slopes;
        let mut is_dormant: Vec<bool> = (0..size).map(|i| point[i] == 0.0).chain([false]).collect();
        let is_idle = |row: &[f64], value: f64, is_dormant: &[bool]| {
            value == 0.0
                && row
                    .iter()
                    .zip(is_dormant)
                    .all(|(&slope, &is_dormant)| slope == 0.0 || is_dormant)
        };
        while let Some(woken) =
            (0..size).find(|&i| is_dormant[i] && !is_idle(&rows[i], values[i], &is_dormant))
        {
            is_dormant[woken] = false;
        }

        let (mut totals, mut is_replaced) = (rows.split_off(size), vec![false; size]);
        let (whole, excesses) = (totals.clone(), values.split_off(size));
        for index in 0..totals.len() {
            // The largest field gives up its equation, since a small one would drown in the total.
            let total = totals[index].clone();
            let share = |&i: &usize| total[i].abs() * (point[i].abs() + f64::MIN_POSITIVE.sqrt());
            let open = (0..size).filter(|&i| {
                !is_replaced[i] && total[i].abs() > 1e3 * f64::EPSILON * whole[index][i].abs()
            });
            let Some(pivot) = open.max_by(|a, b| share(a).total_cmp(&share(b))) else { continue };
            for later in &mut totals[index + 1..] {
                let ratio = later[pivot] / total[pivot];
                later.iter_mut().zip(&total).for_each(|(weight, other)| *weight -= ratio * other);
            }
            (rows[pivot], values[pivot]) = (whole[index].clone(), excesses[index]);
            (masses[pivot], is_replaced[pivot], is_dormant[pivot]) = (0.0, true, false);
        }

        let mut held = Vec::new();
        for i in (0..size).filter(|&i| !is_replaced[i] && rows[i][i] == 0.0) {
            let mut other = point.to_vec();
            other[i] = 1.37 * point[i].abs() + 0.61 * self.sizes[i].seeded[1];
            let is_free = is_idle(&rows[i], values[i], &is_dormant)
                && self.kinetics.at(&other).values[..size]
                    .iter()
                    .zip(&is_dormant)
                    .enumerate()
                    .all(|(j, (&rate, &is_dormant))| rate == 0.0 || j != i && !is_dormant);
            held.extend(is_free.then_some(i));
        }
        for &i in &held {
            rows[i].fill(0.0);
            (rows[i][i], rows[i][size]) = (1.0, -reference[i][1]);
            (values[i], masses[i], is_dormant[i]) = (point[i] - reference[i][0], 0.0, false);
        }
        Square { slopes, is_dormant, held: held.len() }
    }
}

/// Solves the rows and `normal` for each right-hand side, in the `moving` parts of a point.
fn solve<const N: usize>(
    rows: &[Vec<f64>],
    normal: &[f64],
    moving: &[usize],
    scales: &Scales,
    side: impl Fn(usize) -> [f64; N],
) -> Option<[Vec<f64>; N]> {
    let (count, mut sides) = (moving.len(), Vec::new());
    let mut matrix = DMatrix::zeros(count, count);
    for (down, &i) in moving.iter().enumerate() {
        let row = rows.get(i).map_or(normal, Vec::as_slice);
        let entries = || moving.iter().map(|&j| row[j] * scales.0[j]);
        let largest = entries().map(f64::abs).fold(0.0, f64::max);
        entries().enumerate().for_each(|(across, entry)| matrix[(down, across)] = entry / largest);
        sides.push(side(i).map(|value| value / largest));
    }
    let (factors, mut all) = (matrix.lu(), [(); N].map(|()| vec![0.0; normal.len()]));
    for (index, whole) in all.iter_mut().enumerate() {
        let parts = factors.solve(&DVector::from_fn(count, |down, _| sides[down][index]))?;
        moving.iter().zip(parts.iter()).for_each(|(&j, part)| whole[j] = part * scales.0[j]);
    }
    Some(all)
}

impl Problem for Uniform<'_> {
    const PRECISION: f64 = 1e-8;
    const SWITCHES_ONCE: bool = false;

    fn scales(&self, point: &[f64]) -> Vec<f64> {
        let scale = |(value, Sizes { seeded, extent }): (&f64, &Sizes)| {
            // Magnified about zero, the curved branch of a pitchfork is too flat to find its tip.
            let changes_sign = extent[0] < 0.0 && extent[1] > 0.0;
            let size = value.abs().max(if changes_sign { 1.0 } else { FLOOR } * seeded[0]);
            match extent {
                [0.0, 0.0] => size,
                [low, high] => (high - low).min(size).max(LEAST_SPREAD * size),
            }
        };
        point.iter().zip(&self.sizes).map(scale).collect()
    }

    fn is_unsigned(&self, unknown: usize) -> bool {
        is_unsigned(self.model, unknown)
    }

    fn newton(&self, point: &[f64], normal: &[f64], scales: &Scales) -> Option<[Vec<f64>; 2]> {
        let Square { slopes, is_dormant, .. } = self.square(point);
        let moving = Vec::from_iter((0..point.len()).filter(|&i| !is_dormant[i]));
        let side = |i: usize| slopes.values.get(i).map_or([0.0, 1.0], |value| [-value, 0.0]);
        solve(&slopes.rows, normal, &moving, scales, side)
    }

    fn is_steady(&self, point: &[f64], scales: &Scales) -> bool {
        let Slopes { values, rows, .. } = self.kinetics.at(point);
        values.iter().zip(&rows).all(|(value, row)| {
            let terms = row.iter().zip(point).zip(&scales.0);
            let size: f64 =
                terms.map(|((slope, part), scale)| slope.abs() * (part.abs() + scale)).sum();
            value.abs() <= STEADY * size
        })
    }

    fn crossing(&self, point: &[f64], normal: &[f64], scales: &Scales) -> Vec<Vec<f64>> {
        // The equations are all but singular, so they turn any push into the direction sought. The
        // singular row may all but vanish, so each is pushed by its size a little way off.
        let rows = self.square(point).slopes.rows;
        let beside = self.kinetics.at(&moved(point, 0.1, &scales.0)).rows;
        let push = |i: usize| {
            let both = rows.get(i).into_iter().flat_map(|row| [row, &beside[i]]);
            let terms = both.flat_map(|row| row.iter().zip(&scales.0).map(|(a, b)| (a * b).abs()));
            [terms.fold(0.0, f64::max) * (2.0 + (1.7 * i as f64).sin())]
        };
        let ways = solve(&rows, normal, &Vec::from_iter(0..point.len()), scales, push);
        ways.map_or(Vec::new(), |[way]| vec![way.iter().map(|part| -part).collect(), way])
    }

    fn rates(&self, point: &[f64]) -> Option<Rates> {
        let Slopes { rows, masses, .. } = self.square(point).slopes;
        Some(Rates { all: rates_of(&masses, &rows), reach: f64::INFINITY })
    }

    fn waves(&self, point: &[f64], detail: Detail) -> Waves {
        let parameters = self.model.parameter_values(&[(self.varied, value_of(point))]);
        match parameters.and_then(|values| self.dispersions.at(&values, point, detail)) {
            Ok(dispersion) => Waves::Known(dispersion),
            Err(error) => {
                self.fault.get_or_init(|| error);
                Waves::Unknown
            }
        }
    }

    fn visit(&mut self, point: &[f64], is_upright: bool) -> Option<End> {
        let is_far = |(value, sizes): (&f64, &Sizes)| value.abs() > UNBOUNDED * sizes.seeded[1];
        if is_upright && point.iter().zip(&self.sizes).any(is_far) {
            return Some(End::Unbounded);
        }
        for (&value, Sizes { extent, .. }) in point.iter().zip(&mut self.sizes) {
            *extent = [extent[0].min(value), extent[1].max(value)];
        }
        None
    }
}
