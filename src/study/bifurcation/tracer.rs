//! Follows a curve one way from a point, by pseudo-arclength continuation.

use super::curve::{BOW, Curve, Place, SAME, Sample};
use super::diagram::End;
use super::points::{APART, Cluster, Special};
use super::problem::{Problem, Scales, Waves, moved, value_of};
use crate::stability::Verdict;

/// Steps, in the problem's scales.
pub(super) const FIRST_STEP: f64 = 0.02;
const MAX_STEP: f64 = 0.3;
const MIN_STEP: f64 = 1e-7;
const MAX_STEPS: usize = 10_000;
/// The angle by which a step should turn, and the most that it may.
const TURN: [f64; 2] = [0.1, 0.25];
/// A step may go this far beyond where a rate is expected to reach the imaginary axis. One that only
/// dips across it is then not stepped over, down to the width that follows.
const OVERREACH: f64 = 1.5;
const NARROWEST_DIP: f64 = 1e-3;
/// A step goes this share of the way to where a species would vanish, and ends the branch within
/// the distance that follows. Species below zero by the last amount count as zero.
const APPROACH: f64 = 0.9;
const AT_ZERO: f64 = 1e-5;
const SLACK: f64 = 1e-10;
/// How far past a corner the new direction is read, and how far that is followed.
const CORNER: [f64; 2] = [1e-6, 1e-5];
/// With a smaller slope, a branch that grows is going to infinity.
const UPRIGHT: f64 = 1e-6;
/// When the parameter is all but at its end, a branch with less than the first distance to go is
/// extrapolated. One with more than the second, if it grows, is going to infinity.
const WAY_LEFT: [f64; 2] = [1e-3, 2e-2];

/// One step of a branch.
#[derive(Clone, Debug)]
pub(super) struct Node {
    pub point: Vec<f64>,
    pub verdict: Option<Verdict>,
    pub special: Option<Special>,
}

impl Node {
    fn plain(sample: &Sample) -> Node {
        Node { point: sample.place.point.clone(), verdict: sample.verdict(), special: None }
    }

    pub fn special(special: Special) -> Node {
        let verdict = if special.borders_stability { Verdict::Neutral } else { Verdict::Unstable };
        Node { point: special.place.point.clone(), verdict: Some(verdict), special: Some(special) }
    }
}

fn margins(sample: &Sample) -> Vec<f64> {
    let waves = match &sample.waves {
        Waves::Known(dispersion) if dispersion.growth < 0.0 => -dispersion.growth,
        _ => f64::INFINITY,
    };
    sample.rates.margins().into_iter().chain([waves]).collect()
}

/// The longest step after one of this `length` that cannot pass over a dip of a rate.
fn wary_step(before: &Sample, after: &Sample, length: f64) -> f64 {
    let falling = margins(before).into_iter().zip(margins(after));
    let falling = falling.filter(|(before, after)| after < before && before.is_finite());
    let reach = falling.map(|(before, after)| length * after / (before - after));
    (OVERREACH * reach.fold(f64::INFINITY, f64::min)).max(NARROWEST_DIP)
}

/// Whether a good part of a unit tangent takes some unknown further from zero.
fn is_swelling(point: &[f64], tangent: &[f64], scales: &Scales) -> bool {
    let unknowns = 0..point.len() - 1;
    let outward = unknowns.filter(|&i| point[i] * tangent[i] > 0.0);
    outward.map(|i| (tangent[i] / scales.0[i]).powi(2)).sum::<f64>() > 1e-2
}

fn extend(nodes: &mut Vec<Node>, clusters: Vec<Cluster>) {
    for (before, specials) in clusters.into_iter().filter(|cluster| !cluster.1.is_empty()) {
        // A stretch between two points needs a step of its own, to carry its verdict.
        if nodes.last().is_some_and(|last| last.special.is_some()) {
            nodes.push(Node::plain(&before));
        }
        nodes.extend(specials.into_iter().map(Node::special));
    }
}

impl<P: Problem> Curve<P> {
    /// How far along a unit direction no unsigned species is negative.
    pub fn clearance(&self, point: &[f64], direction: &[f64], scales: &Scales) -> f64 {
        let falling =
            (0..point.len() - 1).filter(|&i| direction[i] < 0.0 && self.problem.is_unsigned(i));
        let room = |i: usize| (point[i].max(0.0) + SLACK * scales.0[i]) / -direction[i];
        falling.map(room).fold(f64::INFINITY, f64::min)
    }

    /// Whether a point is within the range, and has no unsigned species below zero.
    pub fn admits(&self, point: &[f64], scales: &Scales) -> bool {
        let [low, high] = self.bounds();
        let is_negative = |i: usize| point[i] < -SLACK * scales.0[i] && self.problem.is_unsigned(i);
        (low..=high).contains(&value_of(point)) && !(0..point.len() - 1).any(is_negative)
    }

    /// The solution a step along a unit tangent, or at the end of the range if that is nearer.
    fn advance(&self, point: &[f64], tangent: &[f64], step: f64, scales: &Scales) -> Option<Place> {
        let ([low, high], last) = (self.bounds(), point.len() - 1);
        let (mut guess, mut across) = (moved(point, step, tangent), tangent.to_vec());
        let end = guess[last].clamp(low, high);
        if end != guess[last] {
            guess = moved(point, (end - point[last]) / tangent[last], tangent);
            guess[last] = end;
            across[..last].fill(0.0);
        }
        let place = self.correct(guess.clone(), &across, scales)?;
        let is_near = scales.distance(&place.point, &guess) <= BOW * step + SAME / 10.0;
        (is_near && self.admits(&place.point, scales)).then_some(place)
    }

    /// The solution just beyond a kink in the equations, where the curve may turn by any angle.
    fn round_corner(&self, point: &[f64], tangent: &[f64], scales: &Scales) -> Option<Place> {
        let beyond = moved(point, CORNER[0], tangent);
        let [_, onward] = self.problem.newton(&beyond, &scales.normal(tangent), scales)?;
        let is_corner = scales.angle(&onward, tangent) > TURN[0];
        [1.0, -1.0].into_iter().filter(|_| is_corner).find_map(|sign| {
            let way: Vec<f64> = scales.unit(&onward).iter().map(|part| sign * part).collect();
            let place = self.advance(point, &way, CORNER[1], scales)?;
            (scales.angle(&place.tangent, &way) < TURN[0] / 2.0).then_some(place)
        })
    }

    /// The next sample, the points before it, and the step to try after it.
    fn step(
        &self,
        here: &Sample,
        mut step: f64,
        scales: &Scales,
    ) -> Option<(Sample, Vec<Cluster>, f64)> {
        let (point, tangent) = (&here.place.point, scales.unit(&here.place.tangent));
        while step > MIN_STEP {
            let attempt = self.advance(point, &tangent, step, scales).and_then(|place| {
                let turn =
                    Some(scales.angle(&place.tangent, &tangent)).filter(|&turn| turn < TURN[1])?;
                let next = self.sample(place)?;
                let clusters = self.points_between(here, &next, 0)?;
                let wary = match clusters.is_empty() {
                    true => wary_step(here, &next, step),
                    false => MAX_STEP,
                };
                Some((next, clusters, wary.min(step * (TURN[0] / turn).clamp(0.5, 2.0))))
            });
            if attempt.is_some() {
                return attempt;
            }
            step /= 2.0;
        }
        let next = self.sample(self.round_corner(point, &tangent, scales)?)?;
        let clusters = self.points_between(here, &next, 0)?;
        Some((next, clusters, APART))
    }

    /// The steps from `start` on, and why they end. `goes_on` is asked at each.
    pub fn follow(
        &mut self,
        start: Sample,
        goes_on: &mut dyn FnMut(f64) -> bool,
    ) -> (Vec<Node>, End) {
        let (mut nodes, mut here, mut step) = (vec![Node::plain(&start)], start, FIRST_STEP);
        let end = loop {
            let (point, scales) = (&here.place.point, self.scales(&here.place.point));
            let tangent = scales.unit(&here.place.tangent);
            let ahead = self.bounds()[usize::from(here.slope > 0.0)];
            let room = (ahead - value_of(point)).abs() / value_of(&scales.0);
            let is_at_end = here.slope != 0.0 && room < SAME;
            let way_left = room / here.slope.abs();
            if is_at_end && way_left > WAY_LEFT[1] && is_swelling(point, &tangent, &scales) {
                break End::Unbounded;
            }
            if is_at_end && way_left < WAY_LEFT[0] {
                if room > 0.0 {
                    // It could not land on the end, where the equations are often singular.
                    let mut last = moved(point, way_left, &tangent);
                    last[point.len() - 1] = ahead;
                    nodes.pop_if(|node| node.special.is_none());
                    nodes.push(self.last_node(&here, last, &scales));
                }
                break End::Range;
            }
            let clearance = self.clearance(point, &tangent, &scales);
            if clearance < AT_ZERO {
                let last = self.last_node(&here, moved(point, clearance, &tangent), &scales);
                nodes.extend((clearance > SAME / 10.0).then_some(last));
                break End::Zero;
            }
            if !goes_on(value_of(point)) {
                break End::Interrupted;
            }
            step = step.min(MAX_STEP).min(APPROACH * clearance);
            let taken = self.step(&here, step, &scales).filter(|_| nodes.len() < MAX_STEPS);
            let Some((next, clusters, onward)) = taken else {
                // Where two branches meet at the very end, neither can be followed quite to it.
                break if room < APART { End::Range } else { End::Stalled };
            };
            let is_upright = next.slope.abs() < UPRIGHT;
            if let Some(end) = self.problem.visit(&next.place.point, is_upright) {
                break end;
            }
            let first = nodes[0].point.clone();
            let chord = [&point[..], &next.place.point];
            if nodes.len() > 2 && self.passes(chord, &first, &self.scales(&first)) {
                let reach = scales.distance(point, &first);
                let is_before = |c: &Cluster| scales.distance(point, &c.0.place.point) < reach;
                extend(&mut nodes, clusters.into_iter().filter(is_before).collect());
                nodes.push(nodes[0].clone());
                break End::Closed;
            }
            extend(&mut nodes, clusters);
            nodes.push(Node::plain(&next));
            (here, step) = (next, onward);
        };
        (nodes, end)
    }

    /// The end of a branch, which is so near `here` that it was extrapolated.
    fn last_node(&self, here: &Sample, mut point: Vec<f64>, scales: &Scales) -> Node {
        let ([low, high], last) = (self.bounds(), point.len() - 1);

        for (i, value) in point[..last].iter_mut().enumerate() {
            if self.problem.is_unsigned(i) && *value < SAME / 10.0 * scales.0[i] {
                *value = 0.0;
            }
        }
        point[last] = point[last].clamp(low, high);
        Node { point, verdict: here.verdict(), special: None }
    }
}
