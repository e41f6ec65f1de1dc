//! The flux a·c − D·∂c/∂x, where the drift a and the diffusivity D depend on position alone.
//!
//! With Φ = ∫a/D, a flux that is constant along an element is (c₀ − c₁ e^−Φ)/∫(e^−Φ/D). That gives a
//! barrier in the potential its whole resistance, however narrow, and makes c ∝ e^Φ exact at rest.
//! Averaging a would lose such a barrier, and upwinding would seal it.

use super::probe::{Moment, Probe};
use crate::diagnostic::Result;
use crate::solve::space::gauge::{Gauge, Gauges};
use crate::solve::space::line::averages::{lay, lay_part};
use crate::solve::space::quadrature::{Path, Screen};
use crate::solve::space::readings::Profiles;
use crate::symbolic::Expr;

/// Where Φ spans more than this, drift rules, and these fluxes would smear what it carries. They are
/// then used only in elements that hide something.
const GREATEST_SPAN: f64 = 40.0;
/// Central fluxes serve while they misjudge Φ by less than this in all.
const MISJUDGED: f64 = 5e-3;
/// A stretch of an element is halved until Φ is this near to a straight line, or so many have been.
const STRAIGHT: f64 = 2e-3;
const MOST_HALVINGS: u32 = 300;
/// A well counts once it holds as much as this share of the domain would.
const HELD: f64 = 5e-3;

pub(crate) struct Potential {
    /// a/D and 1/D.
    gauges: [Gauge; 2],
}

/// What lies between an element's first node and a point of it.
#[derive(Clone, Copy)]
struct Crossing {
    rise: f64,
    /// The logarithms of ∫e^−Φ/D and of ∫e^Φ, which may be too large for numbers.
    resistance: f64,
    content: f64,
    is_rough: bool,
}

/// The drift and the diffusivity with which the usual flux of an element is the exact one.
pub(crate) struct Fitted {
    /// By element, where they are to be used.
    pub values: Vec<Option<[f64; 2]>>,
    /// Whether they are used throughout, and whether the usual ones would then be noticeably off.
    pub is_throughout: bool,
    pub is_needed: bool,
    /// An element with a well between its nodes, which holds more than they can show.
    pub well: Option<usize>,
}

/// ln(eᵃ + eᵇ).
fn log_sum(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

/// The logarithm of the mean of eˢ for s from 0 to `rise`.
fn log_mean_exp(rise: f64) -> f64 {
    if rise == 0.0 { 0.0 } else { rise.max(0.0) + (-(-rise.abs()).exp_m1() / rise.abs()).ln() }
}

/// The crossing of an element that hides nothing and along which Φ is straight, by Simpson's rule.
fn cross_plainly(
    paths: &mut [Path; 2],
    screens: &[Screen; 2],
    element: usize,
    length: f64,
) -> Option<Crossing> {
    let ([from, to], resistivities) = (screens[0].ends(element), screens[1].ends(element));
    let is_plain = screens[0].is_plain(element, 0.1 / length)
        && screens[1].is_plain(element, 0.0)
        && (to - from).abs() / 6.0 <= STRAIGHT * from.midpoint(to).abs().max(1.0 / length)
        && resistivities[0] > 0.0;
    is_plain.then(|| {
        let rise = length * (from + 4.0 * paths[0].at(0.5) + to) / 6.0;
        let resistance =
            length * (resistivities[0] + 4.0 * paths[1].at(0.5) + resistivities[1]) / 6.0;
        let (resistance, content) =
            (resistance.ln() + log_mean_exp(-rise), length.ln() + log_mean_exp(rise));
        Crossing { rise, resistance, content, is_rough: false }
    })
}

/// `None` if D is not positive throughout.
fn cross(
    paths: &mut [Path; 2],
    inputs: &[Profiles; 2],
    element: usize,
    length: f64,
) -> Option<Crossing> {
    let nothing = f64::NEG_INFINITY;
    let mut crossing =
        Crossing { rise: 0.0, resistance: nothing, content: nothing, is_rough: false };
    let (mut pending, mut halvings) = (vec![[0.0, 1.0]], 0);
    while let Some([from, to]) = pending.pop() {
        let size = length * (to - from);
        let [slope, resistivity] = [0, 1].map(|which| {
            lay_part(&mut paths[which], &inputs[which], element, [from, to]);
            // Far out in its tails, a bell's slope varies by many powers of ten and matters not at all.
            paths[which].integrate([0.1 / size, 0.0][which])
        });
        let (slope, resistivity) = (slope?, resistivity.filter(|found| found.moments[0] > 0.0)?);
        let [rise, resistance] =
            [slope, resistivity].map(|found| size * found.moments.iter().sum::<f64>());
        let bend = size * ((slope.moments[0] - slope.moments[1]).abs() + slope.excursion)
            + if resistivity.is_rough { rise.abs() } else { 0.0 };
        crossing.is_rough |= slope.is_rough || resistivity.is_rough;
        if bend > STRAIGHT * rise.abs().max(1.0) && halvings < MOST_HALVINGS {
            halvings += 1;
            pending.extend([[from.midpoint(to), to], [from, from.midpoint(to)]]);
            continue;
        }
        let opposed = resistance.ln() - crossing.rise + log_mean_exp(-rise);
        crossing.resistance = log_sum(crossing.resistance, opposed);
        crossing.content =
            log_sum(crossing.content, size.ln() + crossing.rise + log_mean_exp(rise));
        crossing.rise += rise;
    }
    Some(crossing)
}

impl Potential {
    pub fn new(gauges: &mut Gauges, drift: Expr, diffusivity: Expr) -> Potential {
        let graph = &mut gauges.equations.graph;
        let quotients = [drift, Expr::ONE].map(|above| graph.div(above, diffusivity));
        Potential { gauges: quotients.map(|quotient| gauges.plain(quotient)) }
    }

    pub fn fit(&self, probe: &mut Probe, moment: Moment) -> Result<Fitted> {
        let (nodes, lengths) = (0..probe.layout.nodes(), probe.lengths(moment.state));
        let [slope, resistivity] =
            self.gauges.each_ref().map(|g| probe.inputs(g, moment, nodes.clone()));
        let (inputs, mut paths) =
            ([slope?, resistivity?], self.gauges.each_ref().map(|g| Path::new(&g.tape)));
        let screens =
            [0, 1].map(|which| Screen::new(&self.gauges[which].tape, &inputs[which], nodes.end));
        let crossings: Vec<Option<Crossing>> = (lengths.iter().enumerate())
            .map(|(element, &length)| {
                paths.iter_mut().zip(&inputs).for_each(|(path, inputs)| lay(path, inputs, element));
                cross_plainly(&mut paths, &screens, element, length)
                    .or_else(|| cross(&mut paths, &inputs, element, length))
            })
            .collect();
        let (mut level, mut lowest, mut highest, mut misjudged) = (0.0, 0.0f64, 0.0f64, 0.0);
        for Crossing { rise, .. } in crossings.iter().flatten() {
            (level, misjudged) = (level + rise, misjudged + rise.abs().powi(3) / 12.0);
            (lowest, highest) = (lowest.min(level), highest.max(level));
        }
        let is_throughout = highest - lowest < GREATEST_SPAN;
        let values = crossings.iter().zip(&lengths).map(|(crossing, length)| {
            let crossing = crossing.filter(|crossing| is_throughout || crossing.is_rough)?;
            let [forth, back] =
                [0.0, crossing.rise].map(|rise| (-rise - crossing.resistance).exp());
            Some([forth - back, length * forth.midpoint(back)])
        });
        let domain: f64 = lengths.iter().sum();
        let well = crossings.iter().zip(&lengths).position(|(crossing, length)| {
            let held = |c: Crossing| (c.content - c.rise.max(0.0)).exp() - length;
            crossing.is_some_and(|crossing| crossing.is_rough && held(crossing) > HELD * domain)
        });
        let is_needed = is_throughout && misjudged > MISJUDGED;
        Ok(Fitted { values: values.collect(), is_throughout, is_needed, well })
    }
}
