//! The waves that fit a rectangle, where its sides keep them apart.
//!
//! Between walls they are products of sines, where fields are held, and cosines, where nothing
//! crosses. Vectors and tensors stay apart only between mirrors.

use std::f64::consts::PI;

use super::Verdict;
use super::direction::part_of;
use super::equilibria::is_same_state;
use super::group::Group;
use super::setting::Setting;
use super::spectrum::Block;
use crate::model::{End, FieldKind, Region};
use crate::symbolic::{Expr, Sampler};
use crate::syntax::Shape;

/// The most waves that are tried one by one, where their direction matters.
const MAX_TRIED: usize = 20_000;
/// The directions in which the shortest growing wave is sought, and the margin for those between.
const ANGLES: u32 = 48;
const MARGIN: f64 = 2.0;
/// Wavenumbers that differ by less than this share are one.
const SAME: f64 = 1e-12;

/// The wavenumbers `first`, `first + step` and so on, along one axis.
#[derive(Clone, Copy)]
struct Ladder {
    first: f64,
    step: f64,
}

impl Ladder {
    fn between(self, low: f64, high: f64) -> impl Iterator<Item = f64> {
        let start = ((low - self.first) / self.step).ceil().max(0.0);
        (0_u32..)
            .map(move |at| self.first + (start + f64::from(at)) * self.step)
            .take_while(move |&k| k <= high)
    }
}

/// The waves of one group that fit the rectangle.
pub(super) struct Lattice<'a> {
    setting: &'a Setting<'a>,
    group: &'a Group,
    ladders: [Ladder; 2],
}

/// Whether the group's numbers are odd about a side.
fn is_odd(setting: &Setting, group: &Group, side: usize, sampler: &Sampler) -> Option<bool> {
    let (model, mut graph, mut votes) = (setting.model, setting.raw.graph.clone(), Vec::new());
    for &index in &group.fields {
        let field = &model.fields[index];
        // A velocity given by fields has no condition of its own.
        let Some(equation) = model.equation(&mut graph, index) else { continue };
        let fluxes = [equation.flux, equation.flux_y];
        let at_rest = fluxes.map(|flux| model.level_value(&mut graph, flux, &setting.raw.state));
        let condition = model.condition(&mut graph, index, side);
        let is = |formula: Expr, value: f64| {
            let is_parameter = |symbol: &Expr| model.parameters.iter().any(|p| p.symbol == *symbol);
            graph.symbols_in(&[formula]).iter().all(is_parameter)
                && is_same_state(&[sampler.clone().value(&graph, formula)], &[value])
        };
        let is_closed = || sampler.clone().value(&graph, at_rest[side / 2]) == 0.0;
        votes.extend(match (condition, field.shape) {
            (None, _) if field.kind == FieldKind::Velocity => Some(false),
            (Some(End::Held(held)), Shape::Number) if is(held, setting.state[index]) => Some(true),
            (Some(End::Outflux(given)), Shape::Number) if is(given, 0.0) && is_closed() => {
                Some(false)
            }
            (None, _) if is_closed() => (fluxes != [Expr::ZERO; 2]).then_some(false),
            _ => return None,
        });
    }
    votes.dedup();
    (votes.len() < 2).then(|| votes == [true])
}

impl<'a> Lattice<'a> {
    /// `None` if the domain is no rectangle, or its sides mix the waves.
    pub fn of(setting: &'a Setting<'a>, group: &'a Group, sampler: &mut Sampler) -> Option<Self> {
        let model = setting.model;
        let plane =
            model.plane.as_ref().filter(|plane| matches!(plane.region, Region::Rectangle))?;
        let step = |ends: [Expr; 2]| {
            let [low, high] = ends.map(|end| sampler.value(&setting.raw.graph, end));
            Some(PI / (high - low)).filter(|step| step.is_normal() && *step > 0.0)
        };
        let [across, up] = [model.domain, plane.heights].map(step);
        let steps = [across?, up?];
        let ladders = steps.map(|step| Ladder { first: 0.0, step: 2.0 * step });
        let mut lattice = Lattice { setting, group, ladders };
        if model.periodic {
            return Some(lattice);
        }
        // These parts change sign in a mirror along the wave, so they need waves along both axes.
        let shears = group.fields.iter().filter(|&&field| part_of(model, field) == 1).count();
        if shears > 0 && shears < group.fields.len()
            || plane.angle.is_some() && !lattice.is_mirrored()?
        {
            return None;
        }
        for (axis, step) in steps.into_iter().enumerate() {
            let [low, high] = [0, 1].map(|end| is_odd(setting, group, 2 * axis + end, sampler));
            let halves = if shears > 0 {
                low.and(high).map(|_| 2)?
            } else {
                u8::from(low?) + u8::from(high?)
            };
            lattice.ladders[axis] = Ladder { first: step * f64::from(halves) / 2.0, step };
        }
        Some(lattice)
    }

    fn turned(&self, angle: f64) -> Option<Sampler> {
        let Setting { parameters, state, .. } = self.setting;
        let mut values = parameters.clone();
        *values.last_mut()? = angle;
        self.setting.sampler_at(&values, &[], state).ok()
    }

    fn blocks(&self, angle: f64) -> Option<Vec<Block>> {
        Some(self.setting.raw.present_blocks(&self.group.rows, &mut self.turned(angle)?, None))
    }

    /// Whether a group whose direction matters is of numbers alone, and alike in a mirror along an axis.
    fn is_mirrored(&self) -> Option<bool> {
        let (model, raw, rows) = (self.setting.model, &self.setting.raw, &self.group.rows);
        let [up, down] =
            [self.turned(1.0)?, self.turned(-1.0)?].map(|mut at| raw.block(rows, &mut at, None));
        let entries =
            up.rows.iter().zip(&down.rows).flat_map(|(a, b)| a.entries.iter().zip(&b.entries));
        let mut pairs = entries.map(|(a, b)| [a, b].map(|entry| entry.map(|part| part.value())));
        Some(
            self.group.fields.iter().all(|&field| model.fields[field].shape == Shape::Number)
                && pairs.all(|[a, b]| a[1] == 0.0 && is_same_state(&a, &b)),
        )
    }

    /// The rows that may be disturbed uniformly.
    pub fn uniform(&self) -> Vec<usize> {
        let (model, fits) =
            (self.setting.model, self.ladders.iter().all(|ladder| ladder.first == 0.0));
        let is_free = |row: &usize| {
            model.periodic || model.fields[self.setting.raw.fields[*row]].shape != Shape::Vector
        };
        self.group.rows.iter().copied().filter(|row| fits && is_free(row)).collect()
    }

    pub fn longest(&self) -> f64 {
        let [x, y] = self.ladders;
        Some(x.first.hypot(y.first)).filter(|&k| k > 0.0).unwrap_or(x.step.min(y.step))
    }

    /// The waves with wavenumbers in a range, by their parts along x and y, unless they are too many.
    fn waves(&self, [low, high]: [f64; 2]) -> Option<Vec<[f64; 2]>> {
        let [x, y] = self.ladders;
        let rest = |k: f64, along: f64| (k * k - along * along).max(0.0).sqrt();
        let waves = x
            .between(0.0, high)
            .flat_map(|a| y.between(rest(low, a), rest(high, a)).map(move |b| [a, b]));
        let is_sparse = high / x.step < (50 * MAX_TRIED) as f64;
        let waves: Vec<_> = waves.take(if is_sparse { MAX_TRIED } else { 0 }).collect();
        (is_sparse && waves.len() < MAX_TRIED)
            .then(|| waves.into_iter().filter(|wave| *wave != [0.0; 2]).collect())
    }

    /// The wavenumbers of the growing waves: all, or at least the `wanted` longest.
    pub fn growing(&self, wanted: usize) -> Option<Vec<f64>> {
        let is_directed = self.setting.model.plane.as_ref()?.angle.is_some();
        let bands = if is_directed { self.envelope()? } else { self.group.growing.clone() };
        let mut growing = Vec::new();
        for [low, high] in bands {
            // Each ring has about this many waves.
            let area = self.ladders[0].step * self.ladders[1].step * wanted as f64;
            let (mut inner, mut tried) = (low, 0);
            while inner < high && growing.len() < wanted {
                let outer = (inner * inner + area).sqrt().max(inner.next_up()).min(high);
                for [a, b] in self.waves([inner, outer])? {
                    if !is_directed || self.grows([a, b])? || self.grows([-a, b])? {
                        growing.push(a.hypot(b));
                    }
                }
                growing.sort_by(f64::total_cmp);
                growing.dedup_by(|later, kept| *later - *kept <= SAME * *kept);
                (inner, tried) = (outer, tried + wanted);
                (tried <= MAX_TRIED).then_some(())?;
            }
        }
        Some(growing)
    }

    fn grows(&self, [a, b]: [f64; 2]) -> Option<bool> {
        let rates = |block: &Block| block.rates(a.hypot(b)).ok();
        let all: Vec<_> = self.blocks(b.atan2(a))?.iter().map(rates).collect::<Option<_>>()?;
        Some(all.iter().flatten().any(|rate| rate.re > 0.0))
    }

    /// A range that holds the growing waves of every direction, if there are any.
    fn envelope(&self) -> Option<Vec<[f64; 2]>> {
        let mut tops: Vec<f64> = self.group.growing.iter().map(|band| band[1]).collect();
        for angle in (0..ANGLES).map(|count| PI * f64::from(count) / f64::from(ANGLES)) {
            for block in self.blocks(angle)? {
                let scan = block.scan(true).ok()?;
                tops.extend(
                    scan.growing
                        .last()
                        .filter(|_| scan.verdict == Verdict::Unstable)
                        .map(|band| band[1]),
                );
            }
        }
        Some(Vec::from_iter(tops.into_iter().reduce(f64::max).map(|top| [0.0, MARGIN * top])))
    }
}
