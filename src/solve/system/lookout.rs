//! Looks along the predicted path of a step for a window that it would pass over.
//!
//! The error test sees a term only at the step's end. Where a level shows that the term may have
//! turned back on the way, the path is searched, and the step is made to end inside what is found.

use super::probe::{Moment, Probe};
use crate::diagnostic::Result;
use crate::solve::array::Array;
use crate::solve::space::gauge::{Gauge, Gauges};
use crate::solve::space::quadrature::Path;
use crate::solve::space::readings::value_at;
use crate::solve::space::windows::{Gate, Sentry, graze};
use crate::solve::time::system::Stride;

/// An excursion counts if it is this share of the term's change over the step, and this of its size.
const OF_CHANGE: f64 = 0.25;
const OF_SIZE: f64 = 1e-6;
/// A level this near zero, against its greatest size, is sliding or at rest there, and is only noise.
const AT_REST: f64 = 1e-6;
/// The search begins this share of a step early, in case the step begins on the very edge of a window.
const LEAD_IN: f64 = 1e-6;

/// A gate, ready to be watched.
pub(crate) struct Post {
    term: Gauge,
    levels: Vec<(Gauge, Sentry)>,
}

impl Post {
    pub fn new(gauges: &mut Gauges, gate: Gate) -> Post {
        let levels =
            gate.levels.into_iter().map(|(level, sentry)| (gauges.plain(level), sentry)).collect();
        Post { term: gauges.plain(gate.term), levels }
    }
}

pub(crate) struct Lookout<'a> {
    posts: &'a [Post],
    /// By post and level: its greatest size so far.
    peaks: Vec<Vec<f64>>,
    /// The predicted state halfway and at the end.
    ahead: [Array; 2],
}

impl<'a> Lookout<'a> {
    pub fn new(posts: &'a [Post], probe: &Probe) -> Result<Self> {
        let vector =
            || if posts.is_empty() { Ok(Array::default()) } else { probe.layout.new_vector() };
        let peaks = posts.iter().map(|post| vec![0.0; post.levels.len()]).collect();
        Ok(Lookout { posts, peaks, ahead: [vector()?, vector()?] })
    }

    /// The share of the step at which it should end, if not at its end. `start` is its first moment.
    pub fn search(
        &mut self,
        probe: &mut Probe,
        start: Moment,
        stride: &Stride,
        end_time: f64,
    ) -> Result<Option<f64>> {
        if self.posts.is_empty() {
            return Ok(None);
        }
        let [halfway, end] = &mut self.ahead;
        (stride.predict)(0.5, halfway);
        (stride.predict)(1.0, end);
        let moments = [
            start,
            Moment { t: start.t.midpoint(end_time), state: halfway, ..start },
            Moment { t: end_time, state: end, ..start },
        ];
        let (mut soonest, tables) = (f64::INFINITY, probe.equations.graph.tables());
        for (post, peaks) in self.posts.iter().zip(&mut self.peaks) {
            // Two edges at one node can hide a window, and so can one turn.
            let mut suspicion = vec![0u8; probe.layout.nodes()];
            for ((level, sentry), peak) in post.levels.iter().zip(peaks) {
                let [first, middle, last] = moments.map(|moment| probe.profile(level, moment));
                let (first, middle, last) = (first?, middle?, last?);
                *peak = first.iter().fold(*peak, |peak, level| peak.max(level.abs()));
                for (node, suspicion) in suspicion.iter_mut().enumerate() {
                    let (from, to) = (first[node], last[node]);
                    let has_changed = sentry.side(from, tables) != sentry.side(to, tables);
                    let weight = if *sentry == Sentry::Edge { 1 } else { 2 };
                    *suspicion = suspicion.saturating_add(weight * u8::from(has_changed));
                    if matches!(sentry, Sentry::Edge | Sentry::Turn) {
                        let turn = graze([from, middle[node], to], AT_REST * *peak);
                        soonest = turn.map_or(soonest, |turn| soonest.min(turn));
                    }
                }
            }
            if suspicion.iter().any(|&count| count >= 2) {
                soonest =
                    soonest.min(post.first_window(probe, [moments[0], moments[2]], &suspicion)?);
            }
        }
        Ok(soonest.is_finite().then_some(soonest))
    }
}

impl Post {
    /// The earliest share of the step at which the term strays at a suspected node, or infinity.
    fn first_window(&self, probe: &mut Probe, ends: [Moment; 2], suspicion: &[u8]) -> Result<f64> {
        let [from, to] = ends.map(|moment| probe.inputs(&self.term, moment, 0..suspicion.len()));
        let (from, to, mut path) = (from?, to?, Path::new(&self.term.tape));
        let (mut soonest, mut searched) = (f64::INFINITY, Vec::new());
        for node in (0..suspicion.len()).filter(|&node| suspicion[node] >= 2) {
            let ends = from.iter().zip(&to).map(|(a, b)| [value_at(a, node), value_at(b, node)]);
            path.ends = ends.map(|[a, b]| [a - LEAD_IN * (b - a), b]).collect();
            if path.ends == searched {
                continue;
            }
            searched.clone_from(&path.ends);
            let Some(found) = path.integrate(0.0).filter(|found| found.is_rough) else { continue };
            let ([first, last], place) =
                (found.limits, found.stray_place * (1.0 + LEAD_IN) - LEAD_IN);
            if place > 0.0
                && found.excursion > (OF_CHANGE * (last - first).abs()).max(OF_SIZE * first.abs())
            {
                soonest = soonest.min(place);
            }
        }
        Ok(soonest)
    }
}
