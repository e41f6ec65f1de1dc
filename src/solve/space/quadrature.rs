//! Integrates an expression along a straight path through its inputs, missing no feature however
//! narrow: Simpson's rule divides the path until interval bounds leave nothing room to hide.

use crate::symbolic::{Interval, Tape};

/// The path stops this far short of its ends, so that a jump at an end belongs to neither side.
const MARGIN: f64 = 1e-9;
/// As shares of the scale: the error of Simpson's rule that marks a path as rough, the error that
/// dividing aims for, and the area that may be left hidden.
const ROUGH: f64 = 4e-3;
const GOAL: f64 = 1e-6;
const HIDDEN: f64 = 1e-7;
/// Bounds overestimate, so they count only when this many times as wide as the samples' range.
const BOUND_SLACK: f64 = 4.0;
/// Room that falls by this factor with each halving is their overestimate, as in any long formula. A
/// hidden feature keeps its room. Such room may leave `ROUGH` hidden, as an undivided path may.
const SHRINKING: f64 = 0.7;
/// What still differs across so short a piece is a jump.
const SHORTEST: f64 = 1e-12;
/// A value that holds this share of the integral within `MARGIN` of the path is a singularity.
const SINGULAR: f64 = 0.01;
/// Divisions that one path may take. A jump needs 40, and a narrow bell a few hundred.
const BUDGET: u32 = 4000;

pub(crate) struct Path<'a> {
    tape: &'a Tape,
    /// Each input at the start and at the end.
    pub ends: Vec<[f64; 2]>,
    /// Round a centre: the radius at the start over that at the end, and its power in the moments.
    pub taper: (f64, i32),
    values: Vec<f64>,
    bounds: Vec<Interval>,
}

/// What was found along a path.
#[derive(Clone, Copy)]
pub(crate) struct Integral {
    /// The integrals with weights that fall to the end and rise from the start. Their sum is the mean.
    pub moments: [f64; 2],
    /// The values just inside the two ends.
    pub limits: [f64; 2],
    /// How far it strays outside the range of `limits`, and a place well inside where it does.
    pub excursion: f64,
    pub stray_place: f64,
    pub has_jump: bool,
    /// Whether a few evenly spread samples would misjudge it.
    pub is_rough: bool,
}

impl Integral {
    /// Along a path that hides nothing, from the values at its ends.
    pub fn plain(limits @ [from, to]: [f64; 2]) -> Integral {
        Integral {
            moments: [(2.0 * from + to) / 6.0, (from + 2.0 * to) / 6.0],
            limits,
            excursion: 0.0,
            stray_place: 0.0,
            has_jump: false,
            is_rough: false,
        }
    }
}

/// An expression at the nodes, and the elements that need no integrating to show that they are not rough.
pub(crate) struct Screen {
    pub nodal: Vec<f64>,
    heights: Vec<f64>,
}

impl Screen {
    pub fn new(tape: &Tape, inputs: &[Vec<f64>], nodes: usize) -> Screen {
        let (nodal, heights) = tape.screen(inputs, nodes);
        Screen { nodal, heights }
    }

    pub fn ends(&self, element: usize) -> [f64; 2] {
        [self.nodal[element], self.nodal[element + 1]]
    }

    /// `scale` is as for [`Path::integrate`].
    pub fn is_plain(&self, element: usize, scale: f64) -> bool {
        let [from, to] = self.ends(element);
        let scale = if scale > 0.0 { scale } else { from.abs().max(to.abs()) };
        self.heights[element] <= ROUGH * scale
    }
}

/// Five evenly spread samples of a piece of the path.
#[derive(Clone, Copy)]
struct Piece {
    span: Interval,
    samples: [f64; 5],
}

impl Piece {
    fn length(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    fn range(&self) -> f64 {
        let [low, high] = self
            .samples
            .iter()
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &v| [low.min(v), high.max(v)]);
        high - low
    }

    /// The difference between Simpson's rule on the whole and on the halves, as a mean value.
    fn defect(&self) -> f64 {
        let [a, b, c, d, e] = self.samples;
        (a - 4.0 * b + 6.0 * c - 4.0 * d + e).abs() / 12.0
    }

    /// By Boole's rule.
    fn moments(&self, (narrowest, power): (f64, i32)) -> [f64; 2] {
        let mut moments = [0.0; 2];
        for (index, weight) in [7.0, 32.0, 12.0, 32.0, 7.0].into_iter().enumerate() {
            let place = self.span[0] + self.length() * index as f64 / 4.0;
            let width = (narrowest + (1.0 - narrowest) * place).powi(power);
            let part = self.samples[index] * width * weight / 90.0 * self.length();
            moments = [moments[0] + part * (1.0 - place), moments[1] + part * place];
        }
        moments
    }
}

impl<'a> Path<'a> {
    pub fn new(tape: &'a Tape) -> Self {
        let ends = vec![[0.0; 2]; tape.inputs().len()];
        Path { tape, ends, taper: (1.0, 0), values: Vec::new(), bounds: Vec::new() }
    }

    fn input_at([from, to]: [f64; 2], place: f64) -> f64 {
        from + (to - from) * (MARGIN + (1.0 - 2.0 * MARGIN) * place)
    }

    pub fn at(&mut self, place: f64) -> f64 {
        let mut roots =
            self.tape.run(&mut self.values, |input| Path::input_at(self.ends[input], place));
        roots.next().unwrap_or(f64::NAN)
    }

    fn bounds(&mut self, span: Interval) -> Interval {
        self.tape.bounds(&mut self.bounds, |input| {
            let [a, b] = span.map(|place| Path::input_at(self.ends[input], place));
            [a.min(b), a.max(b)]
        })
    }

    /// How much room the bounds leave beyond what the samples show.
    fn room(&mut self, piece: &Piece) -> f64 {
        let [low, high] = self.bounds(piece.span);
        high - low - BOUND_SLACK * piece.range()
    }

    /// Differences below a share of `scale`, or of the values met if it is 0, do not count.
    /// `None` if there is no finite integral.
    pub fn integrate(&mut self, scale: f64) -> Option<Integral> {
        let [low, high] = self.bounds([0.0, 1.0]);
        let samples =
            if low == high { [low; 5] } else { [0.0, 0.25, 0.5, 0.75, 1.0].map(|at| self.at(at)) };
        let whole = Piece { span: [0.0, 1.0], samples };
        let limits = [samples[0], samples[4]];
        let size = limits[0].abs().max(limits[1].abs());
        let mut scale =
            if scale > 0.0 { scale.max(whole.range()) } else { size.max(whole.range()) };
        let coarse = whole.moments(self.taper);
        let mut found = Integral { moments: coarse, ..Integral::plain(limits) };
        if whole.defect().max(high - low - BOUND_SLACK * whole.range()) <= ROUGH * scale {
            return coarse[0].is_finite().then_some(found);
        }
        found.moments = [0.0; 2];
        let (mut pending, mut amount, mut highest) = (vec![(whole, 0.0)], 0.0, 0.0f64);
        let (mut budget, mut stray_area) = (BUDGET, 0.0);
        while let Some((piece, room_before)) = pending.pop() {
            if piece.samples.iter().any(|sample| !sample.is_finite()) {
                return None;
            }
            scale = scale.max(piece.range());
            let is_smooth = piece.defect() <= GOAL * scale;
            let room = if is_smooth { self.room(&piece) } else { 0.0 };
            let hidden = if room < SHRINKING * room_before { ROUGH } else { HIDDEN };
            let is_resolved = is_smooth && room * piece.length() <= hidden * scale;
            if !is_resolved && piece.length() > SHORTEST && budget > 0 {
                budget -= 1;
                pending.extend(self.halves(&piece).map(|half| (half, room)));
                continue;
            }
            let (moments, middle) = (piece.moments(self.taper), piece.samples[2]);
            found.moments = [0, 1].map(|end| found.moments[end] + moments[end]);
            found.has_jump |= piece.defect() > ROUGH * scale;
            (amount, highest) = (amount + middle.abs() * piece.length(), highest.max(middle.abs()));
            let outside =
                (middle - limits[0].max(limits[1])).max(limits[0].min(limits[1]) - middle);
            found.excursion = found.excursion.max(outside);
            if outside * piece.length() > stray_area {
                (stray_area, found.stray_place) =
                    (outside * piece.length(), piece.span[0].midpoint(piece.span[1]));
            }
        }
        let missed = (found.moments[0] - coarse[0]).abs() + (found.moments[1] - coarse[1]).abs();
        let was_hidden = found.excursion > BOUND_SLACK * whole.range().max(ROUGH * scale);
        found.is_rough = found.has_jump || was_hidden || whole.defect().max(missed) > ROUGH * scale;
        (highest * MARGIN <= SINGULAR * amount).then_some(found)
    }

    /// The later half first, so that the earlier is taken first.
    fn halves(&mut self, piece: &Piece) -> [Piece; 2] {
        [1, 0].map(|half| {
            let (old, length) = (&piece.samples[2 * half..], piece.length() / 2.0);
            let start = piece.span[0] + length * half as f64;
            let [early, late] = [0.25, 0.75].map(|share| self.at(start + share * length));
            Piece { span: [start, start + length], samples: [old[0], early, old[1], late, old[2]] }
        })
    }
}
