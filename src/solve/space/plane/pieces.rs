//! Integrates an expression over a triangle, cutting it until interval bounds leave nothing room to hide.

use crate::symbolic::{Interval, Tape};
use std::collections::VecDeque;

/// Samples stay this far within a triangle, so that a jump along an edge belongs to neither side.
const MARGIN: f64 = 1e-9;
/// Bounds overestimate, so they count only when this many times as wide as the samples' range.
const BOUND_SLACK: f64 = 4.0;
/// The doubt that a piece may leave in the triangle's mean, as a share of the scale.
const GOAL: f64 = 1e-4;
/// How many pieces of one triangle may be cut in four.
const CUTS: usize = 1000;
/// A jump is taken to be straight within so small a share of a triangle.
const STRAIGHT: f64 = 1.0 / 16.0;
/// How far it may bend even so, as a share of its distance from the corner that it cuts off.
const BEND: f64 = 0.02;
const BISECTIONS: usize = 30;

/// The weights of a triangle's corners at a point.
type Place = [f64; 3];

fn between(from: Place, to: Place, share: f64) -> Place {
    [0, 1, 2].map(|corner| from[corner] + share * (to[corner] - from[corner]))
}

pub(super) fn span(values: impl IntoIterator<Item = f64>) -> Interval {
    values
        .into_iter()
        .fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
}

#[derive(Clone)]
pub(super) struct Piece {
    corners: [Place; 3],
    /// Of the triangle.
    share: f64,
    pub at_corners: [f64; 3],
    /// What it adds to the mean of the expression times each corner's weight.
    pub moments: [f64; 3],
    pub range: Interval,
    /// What a parabola misses, or the room that bounds leave beyond the samples.
    pub doubt: f64,
}

impl Piece {
    pub fn amount(&self) -> f64 {
        self.moments.iter().sum()
    }
}

/// What cutting a triangle found.
pub(super) struct Found {
    pub moments: [f64; 3],
    pub range: Interval,
    pub largest_jump: f64,
    /// The doubt that is left in the mean, if the cuts ran out.
    pub doubt: f64,
}

pub(super) struct Sampler<'a> {
    tape: &'a Tape,
    /// Each input at the corners.
    pub inputs: Vec<[f64; 3]>,
    values: Vec<f64>,
    bounds: Vec<Interval>,
}

fn blend([a, b, c]: [f64; 3], place: Place) -> f64 {
    let [_, to_b, to_c] = place.map(|weight| MARGIN + (1.0 - 3.0 * MARGIN) * weight);
    a + to_b * (b - a) + to_c * (c - a)
}

impl<'a> Sampler<'a> {
    pub fn new(tape: &'a Tape) -> Self {
        Sampler { tape, inputs: Vec::new(), values: Vec::new(), bounds: Vec::new() }
    }

    fn at(&mut self, place: Place) -> f64 {
        let mut roots = self.tape.run(&mut self.values, |input| blend(self.inputs[input], place));
        roots.next().unwrap_or(f64::NAN)
    }

    pub fn whole(&mut self) -> Piece {
        self.piece([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], 1.0)
    }

    fn piece(&mut self, corners: [Place; 3], share: f64) -> Piece {
        let range = |input: usize| span(corners.map(|place| blend(self.inputs[input], place)));
        let [low, high] = self.tape.bounds(&mut self.bounds, range);
        let centre = between(between(corners[0], corners[1], 0.5), corners[2], 1.0 / 3.0);
        // Halfway from the centre to each corner are the points of a rule that is exact for parabolas.
        let inner = corners.map(|corner| between(centre, corner, 0.5));
        let mut at = |place| if low == high { low } else { self.at(place) };
        let (at_corners, within, middle) = (corners.map(&mut at), inner.map(&mut at), at(centre));
        let [outer_bulge, inner_bulge] =
            [at_corners, within].map(|values| values.iter().map(|v| v - middle).sum::<f64>());
        let range = span(at_corners.into_iter().chain(within).filter(|value| value.is_finite()));
        // What a parabola fits so badly may be a jump, and then anything in its range may be missed.
        let (defect, height) = ((inner_bulge - outer_bulge / 4.0).abs(), range[1] - range[0]);
        let doubts = [
            if defect > height / 5.0 { defect.max(height) } else { defect },
            high - low - BOUND_SLACK * height,
        ];
        Piece {
            corners,
            share,
            at_corners,
            moments: [0, 1, 2].map(|corner| {
                share / 3.0 * (0..3).map(|k| inner[k][corner] * within[k]).sum::<f64>()
            }),
            range,
            doubt: doubts.into_iter().filter(|doubt| doubt.is_finite()).fold(0.0, f64::max),
        }
    }

    /// The share of the way at which the expression jumps, and by how much, if that is most of its change.
    fn jump(&mut self, [from, to]: [Place; 2], mut values: [f64; 2]) -> Option<(f64, f64)> {
        let (mut ends, change) = ([0.0f64, 1.0], (values[1] - values[0]).abs());
        for _ in 0..BISECTIONS {
            let middle = ends[0].midpoint(ends[1]);
            let value = self.at(between(from, to, middle));
            let side = usize::from((value - values[0]).abs() > (value - values[1]).abs());
            (ends[side], values[side]) = (middle, value);
            (0.5..2.0).contains(&((values[1] - values[0]).abs() / change)).then_some(())?;
        }
        Some((ends[0], (values[1] - values[0]).abs()))
    }

    /// Cuts a piece along a jump that parts one corner from the others, and gives the jump's size.
    fn split(&mut self, piece: &Piece) -> Option<([Piece; 3], f64)> {
        let values = piece.at_corners;
        let gap = |&corner: &usize| (values[(corner + 1) % 3] - values[(corner + 2) % 3]).abs();
        let lone = (0..3).min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
        let [a, b, c] = [0, 1, 2].map(|k| (piece.corners[(lone + k) % 3], values[(lone + k) % 3]));
        let (to_b, size) =
            self.jump([a.0, b.0], [a.1, b.1]).filter(|jump| 2.0 * jump.1 > piece.doubt)?;
        let (to_c, _) = self.jump([a.0, c.0], [a.1, c.1])?;
        // The two sides of a thin strip are not one straight jump, and a third crossing shows that.
        let middle = between(b.0, c.0, 0.5);
        let beyond = self.at(middle);
        let (found, _) = self.jump([a.0, middle], [a.1, beyond])?;
        let expected = 2.0 * to_b * to_c / (to_b + to_c).max(f64::MIN_POSITIVE);
        ((found - expected).abs() <= BEND * expected + MARGIN).then_some(())?;
        let (ab, ac) = (between(a.0, b.0, to_b), between(a.0, c.0, to_c));
        let parts = [
            ([a.0, ab, ac], to_b * to_c),
            ([ab, b.0, c.0], 1.0 - to_b),
            ([ab, c.0, ac], to_b * (1.0 - to_c)),
        ];
        Some((parts.map(|(corners, share)| self.piece(corners, share * piece.share)), size))
    }

    /// Doubts count against `scale`, or against the triangle's own mean if that differs more from `base`.
    pub fn integrate(&mut self, whole: Piece, base: f64, scale: f64) -> Found {
        let mut found =
            Found { moments: [0.0; 3], range: whole.range, largest_jump: 0.0, doubt: 0.0 };
        let (mut mean, mut cuts, mut pending) = (whole.amount(), 0, VecDeque::from([whole]));
        let keep = |found: &mut Found, piece: &Piece| {
            found.moments = [0, 1, 2].map(|corner| found.moments[corner] + piece.moments[corner]);
            found.range = [found.range[0].min(piece.range[0]), found.range[1].max(piece.range[1])];
        };
        while let Some(piece) = pending.pop_front() {
            let is_doubtful = piece.share * piece.doubt > GOAL * scale.max((mean - base).abs());
            if !is_doubtful || cuts == CUTS {
                found.doubt += if is_doubtful { piece.share * piece.doubt } else { 0.0 };
                keep(&mut found, &piece);
                continue;
            }
            mean -= piece.amount();
            if let Some((parts, jump)) =
                (piece.share <= STRAIGHT).then(|| self.split(&piece)).flatten()
            {
                parts.iter().for_each(|part| keep(&mut found, part));
                (mean, found.largest_jump) = (
                    mean + parts.iter().map(Piece::amount).sum::<f64>(),
                    found.largest_jump.max(jump),
                );
                continue;
            }
            let [a, b, c] = piece.corners;
            let [ab, bc, ca] = [(a, b), (b, c), (c, a)].map(|(from, to)| between(from, to, 0.5));
            let quarters = [[a, ab, ca], [ab, b, bc], [ca, bc, c], [bc, ca, ab]]
                .map(|corners| self.piece(corners, piece.share / 4.0));
            (mean, cuts) = (mean + quarters.iter().map(Piece::amount).sum::<f64>(), cuts + 1);
            pending.extend(quarters);
        }
        found
    }
}
