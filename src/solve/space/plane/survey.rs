//! Looks within the triangles for a jump or a narrow feature, and averages across what it finds.

use super::pieces::{Piece, Sampler, span};
use super::surface::Surface;
use crate::solve::space::readings::{Findings, Profiles, value_at};
use crate::symbolic::Tape;

/// As shares of the profile's range: the doubt that marks a triangle as rough, the least jump, the
/// doubt that may be left in a mean, and the least height of a narrow feature.
const ROUGH: f64 = 0.01;
const JUMP: f64 = 0.01;
const LOST: f64 = 0.25;
const HEIGHT: f64 = 0.25;
/// A rough but smooth profile is left alone if nodal values give its total within this share.
const TOTAL: f64 = 1e-3;
/// A range below this share of the values is rounding.
const FLAT: f64 = 1e-9;

/// Each place is a node beside what was found.
pub(crate) struct Survey {
    nodal: Vec<f64>,
    averages: Option<Vec<f64>>,
    /// By triangle: the mean of the expression times each corner's weight.
    moments: Vec<[f64; 3]>,
    /// A peak or trough that the nodes do not show, and one whose total could not be found.
    pub narrow_feature: Option<usize>,
    pub lost: Option<usize>,
    /// A jump within a triangle, and one along its edge.
    pub jump: Option<usize>,
    pub jump_at_node: Option<usize>,
}

impl Survey {
    pub fn new(surface: Surface, tape: &Tape, inputs: &Profiles, nodal: Vec<f64>) -> Survey {
        let (triangles, mut sampler) = (&surface.grid.triangles, Sampler::new(tape));
        let lay = |sampler: &mut Sampler, triangle: usize| {
            sampler.inputs.clear();
            sampler.inputs.extend(
                inputs
                    .iter()
                    .map(|input| triangles[triangle].map(|node| value_at(input, node as usize))),
            );
        };
        let wholes: Vec<Piece> = (0..triangles.len())
            .map(|triangle| {
                lay(&mut sampler, triangle);
                sampler.whole()
            })
            .collect();
        let [base, high] = span(wholes.iter().map(Piece::amount).filter(|mean| mean.is_finite()));
        let [least, most] = span(nodal.iter().copied().filter(|value| value.is_finite()));
        // How much the triangles' means differ, and how much the values do.
        let (mut scale, mut height) =
            ((high - base).max(FLAT * high.abs()), (most - least).max(FLAT * most.abs()));
        let moments = wholes.iter().map(|whole| whole.moments).collect();
        let mut survey = Survey {
            nodal,
            averages: None,
            moments,
            narrow_feature: None,
            lost: None,
            jump: None,
            jump_at_node: None,
        };
        let mut order: Vec<usize> =
            (0..wholes.len()).filter(|&index| wholes[index].doubt > ROUGH * scale).collect();
        order.sort_by(|&a, &b| wholes[b].doubt.total_cmp(&wholes[a].doubt));
        let (mut marked, mut is_rough) = (vec![false; wholes.len()], false);
        for triangle in order {
            if wholes[triangle].doubt <= ROUGH * scale {
                break;
            }
            lay(&mut sampler, triangle);
            let (found, node) = (
                sampler.integrate(wholes[triangle].clone(), base, scale),
                triangles[triangle][0] as usize,
            );
            let ([low, high], mean) =
                (span(wholes[triangle].at_corners), found.moments.iter().sum::<f64>());
            (scale, height) =
                (scale.max((mean - base).abs()), height.max(found.range[1] - found.range[0]));
            // A spike on a node has next to no area, and is as much missed as one between nodes.
            let is_narrow = (found.range[1] - high).max(low - found.range[0]) > HEIGHT * height
                || scale < HEIGHT * HEIGHT * (high - low);
            let (has_jump, is_lost) =
                (found.largest_jump > JUMP * height, found.doubt > LOST * scale);
            for (place, is_here) in [
                (&mut survey.narrow_feature, is_narrow || is_lost),
                (&mut survey.jump, has_jump),
                (&mut survey.lost, is_lost),
            ] {
                *place = place.or(is_here.then_some(node));
            }
            (survey.moments[triangle], marked[triangle]) =
                (found.moments, found.largest_jump > 0.0);
            is_rough |= !has_jump && (mean - wholes[triangle].amount()).abs() > TOTAL * scale;
        }
        for ((whole, nodes), is_marked) in wholes.iter().zip(triangles.iter()).zip(&mut marked) {
            let differs = |&k: &usize| {
                (whole.at_corners[k] - survey.nodal[nodes[k] as usize]).abs() > JUMP * height
            };
            if let Some(corner) = (0..3).find(differs) {
                (survey.jump_at_node, *is_marked) =
                    (survey.jump_at_node.or(Some(nodes[corner] as usize)), true);
            }
        }
        // The errors of nodal values cancel over a smooth feature's whole width, so all of it is averaged, or none.
        if survey.narrow_feature.is_some() || is_rough && survey.misses_total(surface) {
            marked.fill(true);
        }
        survey.averages = marked.contains(&true).then(|| survey.averaged(surface, &marked));
        survey
    }

    /// By triangle.
    pub fn means(&self) -> impl Iterator<Item = f64> {
        self.moments.iter().map(|moments| moments.iter().sum())
    }

    fn misses_total(&self, surface: Surface) -> bool {
        let (mut missed, mut amount) = (0.0, 0.0);
        for ((mean, nodes), area) in
            self.means().zip(surface.grid.triangles.iter()).zip(surface.areas())
        {
            let seen = nodes.iter().map(|&node| self.nodal[node as usize]).sum::<f64>() / 3.0;
            (missed, amount) = (missed + area * (mean - seen), amount + area * mean.abs());
        }
        missed.abs() > TOTAL * amount
    }

    fn averaged(&self, surface: Surface, marked: &[bool]) -> Vec<f64> {
        let (grid, areas) = (surface.grid, surface.areas());
        let average = |(node, &own): (usize, &f64)| {
            // A singularity has no mean to find.
            if !own.is_finite() || !grid.around(node).any(|(triangle, _)| marked[triangle]) {
                return own;
            }
            let amount = |(triangle, corner): (usize, usize)| {
                let seen = self.nodal[grid.triangles[triangle][corner] as usize];
                areas[triangle]
                    * if marked[triangle] { 3.0 * self.moments[triangle][corner] } else { seen }
            };
            let average = grid.around(node).map(amount).sum::<f64>()
                / grid.around(node).map(|corner| areas[corner.0]).sum::<f64>();
            if average.is_finite() { average } else { own }
        };
        self.nodal.iter().enumerate().map(average).collect()
    }
}

impl Findings for Survey {
    fn narrow_feature(&self) -> Option<usize> {
        self.narrow_feature
    }

    fn lost_feature(&self) -> Option<usize> {
        self.lost
    }

    fn averages(&self) -> Option<Vec<f64>> {
        self.averages.clone()
    }

    fn into_nodal(self: Box<Self>) -> Vec<f64> {
        self.nodal
    }
}
