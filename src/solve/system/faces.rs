//! Moves the face between two nodes' volumes from their element's middle to where the medium changes.
//!
//! A species jumps across a membrane, or at a step in its partition or potential. Were the face elsewhere,
//! one node would stand for tissue on both sides, and each side's size and sources would be off by O(h).

use super::probe::{Moment, Probe};
use crate::diagnostic::Result;
use crate::solve::space::coefficients::{Piece, separate, species_of};

use crate::solve::space::gauge::{Gauge, Gauges};
use crate::solve::space::line::averages::Survey;
use crate::solve::space::line::cells::Cells;
use crate::symbolic::Expr;

/// A step is this many times what an element beside it rises, and the second share of the value.
const STEP: [f64; 2] = [4.0, 1e-3];
/// A tight membrane makes its element resist this many times as much as the tissue on either side.
const TIGHT: f64 = 10.0;
/// A node within a membrane keeps this share of each of its elements.
const LEAST_SHARE: f64 = 1e-7;
/// Places that differ by less than this share of an element are one.
const SAME_PLACE: f64 = 0.1;

/// What an expression in position says of the medium. The later kinds give the more exact place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Clue {
    /// Of a flux.
    Coefficient,
    Resistance,
    /// It stands alone within `dx`, or multiplies a field there.
    Potential,
    Partition,
}

impl Clue {
    /// Where in an element the medium changes, if it does.
    fn place(self, survey: &Survey, element: usize) -> Option<f64> {
        let (nodal, found) = (survey.nodal(), survey.integral(element)?);
        let near = [element.saturating_sub(1), element, element + 1, element + 2];
        let [before, left, right, after] = near.map(|node| nodal[node.min(nodal.len() - 1)]);
        let (mean, rise) = (found.moments[0] + found.moments[1], (right - left).abs());
        let step = (mean - right) / (left - right);
        let is_step =
            |beside: f64| rise > (STEP[0] * beside).max(STEP[1] * left.abs().max(right.abs()));
        match self {
            Clue::Coefficient if survey.is_narrow(&found) => Some(found.stray_place),
            // A feature that lies on a node.
            Clue::Coefficient => {
                let is_spike = is_step((right - before).abs().min((after - left).abs()));
                (found.is_rough && is_spike).then_some(step)
            }
            Clue::Resistance => {
                let beside = before.min(left).max(right.min(after));
                (found.is_rough && mean > TIGHT * beside).then(|| found.moments[1] / mean)
            }
            Clue::Potential | Clue::Partition => {
                let sides =
                    [(element > 0, left - before), (element + 2 < nodal.len(), after - right)];
                let beside = sides.iter().filter(|side| side.0).map(|side| side.1.abs());
                is_step(if found.is_rough { 0.0 } else { beside.fold(f64::MAX, f64::min) })
                    .then_some(step)
            }
        }
    }
}

/// What the faces cannot show of a species.
#[derive(Clone, Copy)]
pub(crate) enum Flaw {
    /// Its medium changes in an element where another's does, but at another place.
    Crowded,
    /// Its medium differs at the two ends of a periodic domain, which are one node.
    Seam,
}

pub(crate) struct Faces {
    /// By element: the share of its length that is left of the face.
    pub shares: Vec<f64>,
    /// With the slot and the element.
    pub flaw: Option<(Flaw, (usize, usize))>,
}

/// The slot of each species whose flux has any clues, and those.
pub(super) struct Media(Vec<(usize, Vec<(Clue, Gauge)>)>);

fn clues(gauges: &mut Gauges, pieces: &[Piece], slot: usize) -> Vec<(Clue, Gauge)> {
    let (equations, mut clues) = (&mut *gauges.equations, Vec::new());
    for piece in pieces.iter().filter(|piece| species_of(equations, piece) == Some(slot)) {
        clues.extend(piece.parts.iter().map(|part| (Clue::Coefficient, part[0])));
        clues.push((Clue::Resistance, piece.weight));
    }
    for derivative in equations.derivatives_in(&[equations.unknowns[slot].flux]) {
        let used = equations.graph.symbols_in(&[derivative.of]);
        let has_fields = used.iter().any(|&symbol| equations.is_of_fields(symbol));
        let clue = if has_fields { Clue::Partition } else { Clue::Potential };
        let parts = separate(equations, derivative.of).into_iter().flatten();
        clues.extend(parts.map(|part| (clue, part[0])));
    }
    clues.retain(|clue| clue.1 != Expr::ONE);
    clues.sort_by_key(|clue| clue.0);

    let all = clues.into_iter().map(|(clue, expr)| (clue, gauges.plain(expr)));
    all.filter(|clue| clue.1.is_given()).collect()
}

impl Media {
    /// There are none on a mesh that moves, or in the plane.
    pub fn new(gauges: &mut Gauges, pieces: &[Piece]) -> Media {
        let equations = &*gauges.equations;
        let is_still_line = equations.displacement.is_none() && equations.plane.is_none();
        let slots = 0..equations.unknowns.len();
        let species: Vec<usize> =
            slots.filter(|&slot| is_still_line && equations.unknowns[slot].is_species()).collect();
        let all = species.into_iter().map(|slot| (slot, clues(gauges, pieces, slot)));
        Media(all.filter(|own| !own.1.is_empty()).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// As the media are at t = 0.
    pub fn faces(&self, probe: &mut Probe) -> Result<Faces> {
        let (moment, elements) = (Moment::new(0.0, &[], &[]), probe.layout.elements);
        let (mut places, mut flaw) = (vec![None::<f64>; elements], None);
        for (slot, clues) in &self.0 {
            let mut own = vec![None; elements];
            for (clue, gauge) in clues {
                let inputs = probe.inputs(gauge, moment, 0..probe.layout.nodes())?;
                let flat = Cells { hoops: 0, faces: None, ..probe.cells(moment.state) };
                let (survey, mut has_step) = (Survey::new(&gauge.tape, &inputs, flat), false);
                for (element, own) in own.iter_mut().enumerate() {
                    let place = clue.place(&survey, element).filter(|place| place.is_finite());
                    has_step |= place.is_some()
                        && survey
                            .integral(element)
                            .is_some_and(|found| found.has_jump || !found.is_rough);
                    *own = place.map(|place| place.clamp(0.0, 1.0)).or(*own);
                }
                // A potential with no step may be tilted, and then rightly differs at its ends.
                let [first, last] = [0, elements].map(|node| survey.nodal()[node]);
                let size =
                    survey.nodal().iter().fold(0.0, |size: f64, value| size.max(value.abs()));
                if probe.equations.periodic
                    && (*clue == Clue::Partition || *clue == Clue::Potential && has_step)
                    && (first - last).abs() > STEP[1] * size
                {
                    flaw = Some((Flaw::Seam, (*slot, 0)));
                }
            }
            for (element, (place, own)) in places.iter_mut().zip(own).enumerate() {
                if place.zip(own).is_some_and(|(known, own)| (known - own).abs() > SAME_PLACE) {
                    flaw = flaw.or(Some((Flaw::Crowded, (*slot, element))));
                }
                *place = place.or(own);
            }
        }
        let mut shares: Vec<f64> = places.into_iter().map(|place| place.unwrap_or(0.5)).collect();
        // Beyond an end is no element.
        for node in 0..=elements {
            let left = node.checked_sub(1).map_or(0.0, |element| 1.0 - shares[element]);
            if left + shares.get(node).unwrap_or(&0.0) < 2.0 * LEAST_SHARE {
                shares[..node].last_mut().into_iter().for_each(|share| *share = 1.0 - LEAST_SHARE);
                shares.get_mut(node).into_iter().for_each(|share| *share = LEAST_SHARE);
            }
        }
        Ok(Faces { shares, flaw })
    }
}
