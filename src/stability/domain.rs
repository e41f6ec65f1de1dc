//! The waves that fit the model's own domain, where its boundary conditions keep them apart.
//!
//! At a wall, a field that is held is a sine and one with no flux is a cosine. A first derivative
//! turns one into the other, so waves stay apart only if that agrees with every coupling.

use std::f64::consts::PI;

use super::Verdict;
use super::equilibria::is_same_state;
use super::group::Group;
use super::rectangle::Lattice;
use super::setting::Setting;
use super::spectrum::{Block, kappa_of, wavenumber_of};
use super::uniform_mode::UniformMode;
use crate::model::End;
use crate::symbolic::{Expr, Sampler};

/// Where ever shorter waves grow, the list ends after this many.
pub(crate) const MAX_LISTED_WAVES: usize = 1000;

#[derive(Clone, Debug)]
pub(crate) struct OnDomain {
    pub verdict: Verdict,
    /// In order. 0 is a uniform disturbance.
    pub growing: Vec<f64>,
}

/// The wavenumbers `first`, `first + step` and so on, and the rows that may be disturbed uniformly.
struct Modes {
    first: f64,
    step: f64,
    uniform: Vec<usize>,
}

impl Modes {
    fn growing(&self, group: &Group, spacing: Option<f64>) -> impl Iterator<Item = f64> {
        let Modes { first, step, .. } = *self;
        group.growing.iter().flat_map(move |band| {
            let [low, high] = band.map(|kappa| wavenumber_of(kappa, spacing));
            let start = ((low - first) / step).ceil().max(0.0);
            let waves =
                (0..MAX_LISTED_WAVES).map(move |index| first + (start + index as f64) * step);
            waves.take_while(move |&k| k <= high)
        })
    }
}

/// Whether each of these rows is odd about one end.
fn parities(
    setting: &Setting,
    rows: &[usize],
    side: usize,
    sampler: &mut Sampler,
) -> Option<Vec<bool>> {
    let (model, raw, mut graph) = (setting.model, &setting.raw, setting.raw.graph.clone());
    let (mut known, mut links) = (Vec::new(), Vec::new());
    for (i, &row) in rows.iter().enumerate() {
        let field = raw.fields[row];
        let has_flux = raw.entries[row].iter().any(|entry| entry[1..] != [Expr::ZERO; 2]);
        // A velocity given by fields has no condition of its own.
        let equation = model.equation(&mut graph, field);
        let flux = equation.map_or(Expr::ZERO, |equation| equation.flux);
        let at_rest = model.level_value(&mut graph, flux, &raw.state);
        // A copy, since this graph is dropped.
        let value = |expr| sampler.clone().value(&graph, expr);
        let is_constant = |expr| {
            let is_parameter = |symbol: &Expr| model.parameters.iter().any(|p| p.symbol == *symbol);
            graph.symbols_in(&[expr]).iter().all(is_parameter)
        };
        let is_met = |condition, at_state: f64| {
            is_constant(condition) && is_same_state(&[value(condition)], &[at_state])
        };
        let outflux = if side == 0 { -value(at_rest) } else { value(at_rest) };
        known.push(match equation.and_then(|equation| equation.ends[side]) {
            Some(End::Held(held)) => Some(is_met(held, setting.state[field]).then_some(true)?),
            Some(End::Outflux(given)) if !is_met(given, outflux) => return None,
            None if outflux != 0.0 => return None,
            _ => (flux != Expr::ZERO && has_flux).then_some(false),
        });
        for (j, &column) in rows.iter().enumerate() {
            let orders = (0..3)
                .filter(|&order| sampler.value(&raw.graph, raw.entries[row][column][order]) != 0.0);
            links.extend(orders.map(|order| (i, j, order == 1)));
        }
    }
    if known.iter().all(Option::is_none) {
        known[0] = Some(false);
    }
    for _ in rows {
        for &(i, j, flips) in &links {
            known[i] = known[i].or(known[j].map(|is_odd| is_odd != flips));
            known[j] = known[j].or(known[i].map(|is_odd| is_odd != flips));
        }
    }
    let odd = Vec::from_iter(known.into_iter().map(Option::unwrap_or_default));
    links.iter().all(|&(i, j, flips)| (odd[i] != odd[j]) == flips).then_some(odd)
}

fn modes(setting: &Setting, rows: &[usize], sampler: &mut Sampler) -> Option<Modes> {
    let [left, right] = setting.model.domain.map(|end| sampler.value(&setting.raw.graph, end));
    let step = Some(PI / (right - left)).filter(|step| step.is_normal() && *step > 0.0)?;
    if setting.model.periodic {
        return Some(Modes { first: 2.0 * step, step: 2.0 * step, uniform: rows.to_vec() });
    }
    let [left, right] =
        [parities(setting, rows, 0, sampler)?, parities(setting, rows, 1, sampler)?];
    if left == right {
        let uniform = rows.iter().zip(left).filter(|pair| !pair.1).map(|pair| *pair.0).collect();
        return Some(Modes { first: step, step, uniform });
    }
    let are_opposite = left.iter().zip(&right).all(|(a, b)| a != b);
    are_opposite.then_some(Modes { first: step / 2.0, step, uniform: Vec::new() })
}

/// `None` if the boundary conditions mix the waves of some group, or leave the state unsteady.
pub(super) fn on_domain(
    setting: &Setting,
    groups: &[Group],
    apart: &UniformMode,
    sampler: &mut Sampler,
) -> Option<OnDomain> {
    let (model, raw, spacing) = (setting.model, &setting.raw, setting.spacing);
    if model.geometry.is_round() || model.speeds.iter().any(Option::is_some) {
        return None;
    }
    let mut verdict = apart.verdict();
    let mut growing = Vec::from_iter((verdict == Verdict::Unstable).then_some(0.0));
    for group in groups {
        let (first, uniform) = if model.plane.is_some() {
            let lattice = Lattice::of(setting, group, sampler)?;
            growing.extend(lattice.growing(MAX_LISTED_WAVES)?);
            (lattice.longest(), lattice.uniform())
        } else {
            let modes = modes(setting, &group.rows, sampler)?;
            growing.extend(modes.growing(group, spacing));
            (modes.first, modes.uniform)
        };
        // A sine has a mean, through which it would act on the uniform mode, and be acted on.
        let is_averaged =
            |row: &usize| apart.groups.iter().any(|group| group.fields.contains(&raw.fields[*row]));
        if group.rows.iter().any(|row| is_averaged(row) && !uniform.contains(row)) {
            return None;
        }
        // A velocity that nothing determines at k = 0 only carries the whole along.
        let grows = |block: &Block| {
            block.rates(0.0).is_ok_and(|rates| rates.iter().any(|rate| rate.re > 0.0))
        };
        if apart.groups.is_empty()
            && raw.present_blocks(&uniform, sampler, spacing).iter().any(grows)
        {
            growing.push(0.0);
        }
        let longest = group.rates(kappa_of(first, spacing)).unwrap_or_default();
        if group.verdict != Verdict::Stable && longest.iter().any(|rate| rate.re == 0.0) {
            verdict = Verdict::Neutral;
        }
    }
    growing.sort_by(f64::total_cmp);
    growing.dedup();
    growing.truncate(MAX_LISTED_WAVES);
    Some(OnDomain {
        verdict: if growing.is_empty() { verdict } else { Verdict::Unstable },
        growing,
    })
}
