//! Averages an expression about the nodes, in the elements where its nodal values misjudge it.

use super::cells::Cells;
use crate::solve::space::quadrature::{Integral, Path, Screen};
use crate::solve::space::readings::{Findings, Profiles, value_at};
use crate::symbolic::Tape;

/// Values on the two sides of a node that differ by this share of the range are a jump.
const JUMP: f64 = 0.01;
/// Elements on each side of a narrow smooth feature that are averaged with it. The errors of nodal
/// values cancel over its whole width, so its tails must be treated as its peak is.
const TAIL: usize = 3;
/// A smooth feature is left alone if nodal values give the total within this share, and its height too.
const TOTAL: f64 = 2e-4;
const HEIGHT: f64 = 0.25;
/// A range below this share of the values is rounding.
const FLAT: f64 = 1e-9;

/// Sets a path to run along an element.
pub(crate) fn lay(path: &mut Path, inputs: &Profiles, element: usize) {
    for (ends, profile) in path.ends.iter_mut().zip(inputs) {
        *ends = [element, element + 1].map(|node| value_at(profile, node));
    }
}

/// Sets a path to run between two shares of an element.
pub(crate) fn lay_part(path: &mut Path, inputs: &Profiles, element: usize, part: [f64; 2]) {
    lay(path, inputs, element);
    for ends in path.ends.iter_mut().filter(|_| part != [0.0, 1.0]) {
        *ends = part.map(|share| ends[0] + share * (ends[1] - ends[0]));
    }
}

fn integrate_part(
    path: &mut Path,
    (inputs, cells): (&Profiles, &Cells),
    element: usize,
    part: [f64; 2],
    scale: f64,
) -> Option<Integral> {
    lay_part(path, inputs, element, part);
    if cells.hoops > 0 {
        let [from, to] =
            part.map(|share| (1.0 - share) * cells.x[element] + share * cells.x[element + 1]);
        path.taper = (from / to, cells.hoops as i32);
    }
    path.integrate(scale)
}

/// The flags of an element and of those within its tails.
fn around(flags: &[bool], element: usize) -> &[bool] {
    &flags[element.saturating_sub(TAIL)..flags.len().min(element + TAIL + 1)]
}

/// An expression integrated along each element.
pub(crate) struct Survey {
    cells: Cells,
    nodal: Vec<f64>,
    /// `None` where it is singular, as `1/x` is beside 0.
    integrals: Vec<Option<Integral>>,
    /// Each element whose face is not in its middle, and the amount on either side of that.
    sides: Vec<(usize, [f64; 2])>,
    /// The range of the values met.
    scale: f64,
}

impl Survey {
    pub fn new(tape: &Tape, inputs: &Profiles, cells: Cells) -> Survey {
        let screen = Screen::new(tape, inputs, cells.x.len());
        let finite = screen.nodal.iter().filter(|value| value.is_finite());
        let [low, high] =
            finite.fold([f64::MAX, f64::MIN], |[low, high], &v| [low.min(v), high.max(v)]);
        let (mut path, mut scale) = (Path::new(tape), (high - low).max(FLAT * high.abs()));
        let is_plain: Vec<bool> =
            (0..cells.x.len() - 1).map(|e| screen.is_plain(e, scale)).collect();
        let integrate = |element| {
            if !around(&is_plain, element).contains(&false) {
                return Some(Integral::plain(screen.ends(element)));
            }

            integrate_part(&mut path, (inputs, &cells), element, [0.0, 1.0], scale)
        };
        let integrals: Vec<_> = (0..is_plain.len()).map(integrate).collect();
        scale = integrals.iter().flatten().fold(scale, |scale, found| scale.max(found.excursion));
        let sides = (0..integrals.len()).filter_map(|element| {
            let face = cells.face(element)?;
            let mut amount = |part @ [from, to]: [f64; 2]| {
                let found = integrate_part(&mut path, (inputs, &cells), element, part, scale);
                let (start, length) = (cells.x[element], cells.length(element));
                let size = (to - from) * length * cells.area(start + to * length);
                // A sliver of what lies beyond the face passes for a singularity.
                found.map_or(0.0, |found| size * found.moments.iter().sum::<f64>())
            };
            Some((element, [amount([0.0, face]), amount([face, 1.0])]))
        });
        Survey { sides: sides.collect(), cells, nodal: screen.nodal, integrals, scale }
    }

    pub fn nodal(&self) -> &[f64] {
        &self.nodal
    }

    pub fn integral(&self, element: usize) -> Option<Integral> {
        self.integrals[element]
    }

    pub fn is_narrow(&self, found: &Integral) -> bool {
        found.is_rough && found.excursion > HEIGHT * self.scale
    }

    /// The elements with a peak or trough which the nodes do not show.
    pub fn narrow_elements(&self) -> impl Iterator<Item = usize> {
        let is_narrow =
            |element: &usize| self.integrals[*element].is_some_and(|found| self.is_narrow(&found));
        (0..self.integrals.len()).filter(is_narrow)
    }

    /// What an element gives to each of its nodes: what is on that side of a change of medium, or else so
    /// as to keep both its amount and its centre.
    fn amounts(&self, element: usize, found: &Integral) -> [f64; 2] {
        if let Ok(index) = self.sides.binary_search_by_key(&element, |sides| sides.0) {
            // A side may end on a singularity, so the whole has the last word.
            let (cells, [left, right]) = (&self.cells, self.sides[index].1);
            let size = cells.length(element) * cells.area(cells.x[element + 1]);
            let whole = size * (found.moments[0] + found.moments[1]);
            return if left.abs() < right.abs() {
                [left, whole - left]
            } else {
                [whole - right, right]
            };
        }
        let (cells, halves) = (&self.cells, self.cells.halves(element));
        let (left, right, length) = (cells.x[element], cells.x[element + 1], cells.length(element));
        let [first, second] = found.moments.map(|moment| moment * length * cells.area(right));
        // Round a centre, a constant must still come out as itself.
        let own = length * (cells.area(left) + 2.0 * cells.area(left.midpoint(right))) / 6.0;
        let shift = (first + second) * (halves[0] - own) / (halves[0] + halves[1]);
        let shift = if cells.hoops == 0 { 0.0 } else { shift.max(-first.abs()).min(first.abs()) };
        [first + shift, second - shift]
    }

    /// Which elements are to be averaged.
    fn misjudged(&self) -> Vec<bool> {
        let has = |test: &dyn Fn(&Integral) -> bool| -> Vec<bool> {
            self.integrals.iter().map(|found| found.as_ref().is_some_and(test)).collect()
        };
        let (mut marked, rough) =
            (has(&|found| found.has_jump), has(&|found| found.is_rough && !found.has_jump));
        for (element, pair) in self.integrals.windows(2).enumerate() {
            if let [Some(left), Some(right)] = pair
                && (left.limits[1] - right.limits[0]).abs() > JUMP * self.scale
            {
                marked[element..element + 2].fill(true);
            }
        }
        if !rough.contains(&true) {
            return marked;
        }
        let near = |element: usize| around(&rough, element).contains(&true);
        let amount: f64 = self
            .cells
            .volumes()
            .iter()
            .zip(&self.nodal)
            .map(|(volume, value)| volume * value.abs())
            .filter(|a| a.is_finite())
            .sum();
        let elements: Vec<usize> = (0..rough.len()).filter(|&element| near(element)).collect();
        for run in elements.chunk_by(|a, b| a + 1 == *b) {
            let found = run.iter().map(|&element| Some((element, self.integrals[element]?)));
            let Some(found) = found.collect::<Option<Vec<_>>>() else { continue };
            let missed = |(element, found): &(usize, Integral)| {
                let (amounts, halves) =
                    (self.amounts(*element, found), self.cells.halves(*element));
                amounts[0] + amounts[1] - halves[0] * found.limits[0] - halves[1] * found.limits[1]
            };
            if found.iter().map(missed).sum::<f64>().abs() > TOTAL * amount
                || found.iter().any(|f| self.is_narrow(&f.1))
            {
                run.iter().for_each(|&element| marked[element] = true);
            }
        }
        marked
    }
}

impl Findings for Survey {
    fn narrow_feature(&self) -> Option<usize> {
        self.narrow_elements().next()
    }

    fn averages(&self) -> Option<Vec<f64>> {
        let marked = self.misjudged();
        let average = |node: usize| {
            let beside = || {
                (node.saturating_sub(1)..marked.len().min(node + 1))
                    .map(move |e| (e, usize::from(e < node)))
            };
            if !beside().any(|(element, _)| marked[element]) {
                return self.nodal[node];
            }
            let volume = |(element, end): (usize, usize)| self.cells.halves(element)[end];
            let amount = |(element, end): (usize, usize)| match &self.integrals[element] {
                Some(found) if marked[element] => self.amounts(element, found)[end],
                _ => self.nodal[node] * volume((element, end)),
            };
            beside().map(amount).sum::<f64>() / beside().map(volume).sum::<f64>()
        };
        marked.contains(&true).then(|| (0..self.nodal.len()).map(average).collect())
    }

    fn into_nodal(self: Box<Self>) -> Vec<f64> {
        self.nodal
    }
}
