//! Bifurcation diagrams: curves that are solid where stable and dashed where not, and labelled points.

use super::axis::Axis;
use super::canvas::{Canvas, EDGE_ROOM, FRAME_HEIGHT, Key, LETTER, axis_room};
use super::palette::{INK, PAPER, colour};
use crate::report::markup::escape;
use crate::stability::Verdict;

/// The share of the data's range left free above and below it.
const MARGIN: f64 = 0.08;
/// Points are drawn at most this many frames away, since viewers mishandle huge coordinates.
const FAR: f64 = 1e3;
/// The height of a label, and its gap from its point.
const LABEL: [f64; 2] = [13.0, 5.0];
/// With more branches than colours, the legend would mislead.
const MAX_KEYED_BRANCHES: usize = 7;

/// Part of a branch with one verdict throughout.
pub(crate) struct Stretch {
    pub branch: usize,
    pub verdict: Option<Verdict>,
    pub points: Vec<[f64; 2]>,
}

pub(crate) struct Mark {
    pub label: String,
    pub point: [f64; 2],
}

pub(crate) struct BranchPlot {
    pub x: Axis,
    pub y: Axis,
    /// The least and greatest heights to be shown.
    pub heights: [f64; 2],
    /// The legend's text for each branch.
    pub names: Vec<String>,
    pub stretches: Vec<Stretch>,
    pub marks: Vec<Mark>,
}

fn line(path: &str, colour: &str, verdict: Option<Verdict>) -> String {
    let style = match verdict {
        Some(Verdict::Stable) => r#"stroke-width="2.2""#,
        Some(Verdict::Unstable) => r#"stroke-width="1.3" stroke-dasharray="5 3.5""#,
        _ => r#"stroke-width="2" stroke-dasharray=".1 4" stroke-linecap="round""#,
    };
    format!(r#"<path d="{path}" fill="none" stroke="{colour}" stroke-linejoin="round" {style}/>"#)
}

impl BranchPlot {
    fn legend(&self) -> Vec<Key> {
        let key = |text: &str, colour, verdict| Key {
            text: text.into(),
            sample: line("M1 0h20", colour, verdict),
        };
        let verdicts =
            [Some(Verdict::Stable), Some(Verdict::Unstable), Some(Verdict::Neutral), None];
        let shown = verdicts.into_iter().filter(|&v| self.stretches.iter().any(|s| s.verdict == v));
        let styles =
            shown.map(|verdict| key(verdict.map_or("no verdict", Verdict::name), INK, verdict));
        let is_keyed = (2..=MAX_KEYED_BRANCHES).contains(&self.names.len());
        let names = self.names.iter().enumerate().filter(|_| is_keyed);
        styles.chain(names.map(|(index, name)| key(name, colour(index), verdicts[0]))).collect()
    }

    pub fn svg(&self) -> String {
        let (x, y) = (self.x.fit([], 0.0), self.y.fit(self.heights, MARGIN));
        let mut canvas = Canvas::new([axis_room(&y), EDGE_ROOM], FRAME_HEIGHT, &self.legend());
        let frame = [canvas.width, canvas.height];
        let place = |[a, b]: [f64; 2]| {
            let [across, up] = [x.fraction(a), y.fraction(b)].map(|share| share.clamp(-FAR, FAR));
            [frame[0] * across, frame[1] * (1.0 - up)]
        };
        let (mut markup, mut drawn) = (String::new(), Vec::new());
        for Stretch { branch, verdict, points } in &self.stretches {
            let (placed, mut path) =
                (Vec::from_iter(points.iter().map(|&point| place(point))), String::new());
            for run in placed.split(|[x, y]| (x + y).is_nan()) {
                for (count, [x, y]) in run.iter().enumerate() {
                    path += &format!("{}{x:.2} {y:.2}", if count == 0 { 'M' } else { ' ' });
                }
                drawn.extend(run.windows(2).flat_map(|pair| dotted(pair[0], pair[1])));
            }
            markup += &line(&path, colour(*branch), *verdict);
        }
        canvas.add_inside(&markup);
        canvas.bottom_axis(&x);
        canvas.left_axis(&y);

        let is_inside = |(_, [x, y]): &(&Mark, [f64; 2])| {
            (0.0..=frame[0]).contains(x) && (0.0..=frame[1]).contains(y)
        };
        let marks =
            Vec::from_iter(self.marks.iter().map(|m| (m, place(m.point))).filter(is_inside));
        let mut taken: Vec<Area> =
            marks.iter().map(|&(_, [x, y])| [x - 3.0, y - 3.0, x + 3.0, y + 3.0]).collect();
        for (mark, point) in marks {
            let [x, y] = [canvas.left + point[0], canvas.top + point[1]];
            canvas.add(&format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{PAPER}" stroke="{INK}" stroke-width="1.3"/>"#));
            // A point with no room for its label is still in the table.
            let Some(area) = room_for(&mark.label, point, frame, &taken, &drawn) else { continue };
            let middle =
                [canvas.left + area[0].midpoint(area[2]), canvas.top + area[1].midpoint(area[3])];
            canvas.text(middle, "middle", &escape(&mark.label));
            taken.push(area);
        }
        canvas.finish(&format!("{} against {}", self.y.name(), self.x.name()))
    }
}

/// Left, top, right and bottom.
type Area = [f64; 4];

/// Points a few pixels apart along a segment.
fn dotted(a: [f64; 2], b: [f64; 2]) -> impl Iterator<Item = [f64; 2]> {
    let count = ((b[0] - a[0]).hypot(b[1] - a[1]) / 4.0).clamp(1.0, 200.0) as usize;
    (0..count).map(move |step| {
        [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * step as f64 / count as f64)
    })
}

/// The free place beside a point at which a label hides the least of the curves.
fn room_for(
    label: &str,
    [x, y]: [f64; 2],
    frame: [f64; 2],
    taken: &[Area],
    drawn: &[[f64; 2]],
) -> Option<Area> {
    let [width, height] = [(LETTER + 2.5) * label.len() as f64 / 2.0, LABEL[0] / 2.0];
    let sides = [[0, -1], [1, -1], [-1, -1], [1, 0], [-1, 0], [0, 1], [1, 1], [-1, 1]];
    let areas = sides.into_iter().map(|[across, down]| {
        let [x, y] =
            [x + f64::from(across) * (width + LABEL[1]), y + f64::from(down) * (height + LABEL[1])];
        [x - width, y - height, x + width, y + height]
    });
    let overlap = |a: &Area, b: &Area| a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
    let fits =
        |area: &Area| area[0] > 0.0 && area[1] > 0.0 && area[2] < frame[0] && area[3] < frame[1];
    let free = areas.filter(|area| fits(area) && !taken.iter().any(|other| overlap(area, other)));
    free.min_by_key(|area| {
        drawn.iter().filter(|&&[x, y]| overlap(area, &[x - 1.0, y - 1.0, x + 1.0, y + 1.0])).count()
    })
}
