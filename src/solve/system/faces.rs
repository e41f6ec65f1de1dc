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

/// A step is this many times what the elements beside it rise, and the second share of the value.
const STEP: [f64; 2] = [4.0, 1e-3];
/// A membrane makes its element resist this many times as much as the tissue on either side.
const MEMBRANE: f64 = 2.0;
/// A node within a membrane keeps this share of each of its elements.
const LEAST_SHARE: f64 = 1e-3;

/// What an expression in position says of the medium. The later kinds give the more exact place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Clue {
    Drift,
    Resistance,
    /// It multiplies a field within `dx`, or is a potential there.
    Partition,
}

pub(super) struct Media(Vec<(Clue, Gauge)>);

impl Clue {
    /// Where in an element the medium changes, if it does.
    fn place(self, survey: &Survey, element: usize) -> Option<f64> {
        let (nodal, found) = (survey.nodal(), survey.integral(element)?);
        let (before, after) =
            (nodal[element.saturating_sub(1)], nodal[(element + 2).min(nodal.len() - 1)]);
        let ([left, right], mean) =
            ([nodal[element], nodal[element + 1]], found.moments[0] + found.moments[1]);
        match self {
            Clue::Drift => survey.is_narrow(&found).then_some(found.stray_place),
            Clue::Resistance => {
                let beside = before.min(left).max(right.min(after));
                (found.is_rough && mean > MEMBRANE * beside).then(|| found.moments[1] / mean)
            }
            Clue::Partition => {
                let beside = (left - before).abs() + (after - right).abs();
                let least = (STEP[0] * beside).max(STEP[1] * left.abs().max(right.abs()));
                ((right - left).abs() > least).then(|| (mean - right) / (left - right))
            }
        }
    }
}

impl Media {
    /// There are none on a mesh that moves, or in the plane.
    pub fn new(gauges: &mut Gauges, pieces: &[Piece]) -> Media {
        let (equations, mut clues) = (&mut *gauges.equations, Vec::new());
        if equations.displacement.is_some() || equations.plane.is_some() {
            return Media(Vec::new());
        }
        for piece in pieces.iter().filter(|piece| species_of(equations, piece).is_some()) {
            let is_drift = |part: &&[Expr; 2]| {
                equations.unknowns.iter().all(|unknown| {
                    unknown.flux != piece.root
                        || !equations.graph.symbols_in(&part[1..]).contains(&unknown.gradient)
                })
            };
            clues.extend(piece.parts.iter().filter(is_drift).map(|part| (Clue::Drift, part[0])));
            clues.push((Clue::Resistance, piece.weight));
        }
        let species = equations.unknowns.iter().filter(|unknown| unknown.is_species());
        for derivative in equations.derivatives_in(&Vec::from_iter(species.map(|s| s.flux))) {
            let parts = separate(equations, derivative.of).into_iter().flatten();
            clues.extend(parts.map(|part| (Clue::Partition, part[0])));
        }
        clues.retain(|clue| clue.1 != Expr::ONE);
        clues.sort_by_key(|clue| clue.0);
        let all = clues.into_iter().map(|(clue, expr)| (clue, gauges.plain(expr)));
        Media(all.filter(|clue| clue.1.is_fixed()).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// By element: the share of its length that is left of the face. `None` if all are in the middle.
    pub fn faces(&self, probe: &mut Probe) -> Result<Option<Vec<f64>>> {
        let (moment, mut faces) = (Moment::new(0.0, &[], &[]), vec![0.5; probe.layout.elements]);
        for (clue, gauge) in &self.0 {
            let inputs = probe.inputs(gauge, moment, 0..probe.layout.nodes())?;
            let flat = Cells { hoops: 0, ..probe.cells(moment.state) };
            let survey = Survey::new(&gauge.tape, &inputs, flat);
            for (element, face) in faces.iter_mut().enumerate() {
                let place = clue.place(&survey, element).filter(|place| place.is_finite());
                *face = place.map_or(*face, |place| place.clamp(0.0, 1.0));
            }
        }
        // Beyond an end is no element.
        for node in 0..=faces.len() {
            let left = node.checked_sub(1).map_or(0.0, |element| 1.0 - faces[element]);
            if left + faces.get(node).unwrap_or(&0.0) < 2.0 * LEAST_SHARE {
                faces[..node].last_mut().into_iter().for_each(|face| *face = 1.0 - LEAST_SHARE);
                faces.get_mut(node).into_iter().for_each(|face| *face = LEAST_SHARE);
            }
        }
        Ok(faces.iter().any(|&face| face != 0.5).then_some(faces))
    }
}
