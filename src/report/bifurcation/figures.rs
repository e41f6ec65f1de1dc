//! The diagram of each quantity that changes, and the profiles at the points.

use super::subject::{BifurcationReport, stretches};
use crate::report::columns::profile_columns;
use crate::report::html::{Figure, figure_files};
use crate::report::plot::{
    Axis, BranchPlot, Curve, LinePlot, Mark, Stretch, Stroke, extent, is_flat,
};
use crate::report::text::rounded;
use crate::study::bifurcation::{Branch, End, Step};

/// A branch that goes to infinity does not set the axis within this share of the range from there.
const ASYMPTOTE: f64 = 0.02;
/// Positive values that span this factor get a logarithmic axis.
const WIDE: f64 = 1e3;
/// A page has the profiles of at most this many fields, and then of this many points and fields in all.
const MAX_PROFILES: [usize; 2] = [4, 48];

/// How one column is drawn.
pub(super) struct View {
    pub heights: [f64; 2],
    pub is_logarithmic: bool,
    pub stretches: Vec<Stretch>,
    pub marks: Vec<Mark>,
}

impl BifurcationReport<'_> {
    /// The steps of a branch that an axis must cover.
    fn framed<'b>(&self, branch: &'b Branch) -> &'b [Step] {
        let (range, steps) = (self.diagram.range, &branch.steps[..]);
        let place = |value: f64| if range.logarithmic { value.ln() } else { value };
        let reach = ASYMPTOTE * (place(range.ends[1]) - place(range.ends[0])).abs();
        let is_away = |step: &Step, side: usize| {
            let end = &steps[side * (steps.len() - 1)];
            let is_near = (place(step.value) - place(end.value)).abs() < reach;
            branch.ends[side] != End::Unbounded || step.point.is_some() || !is_near
        };
        let first = steps.iter().position(|step| is_away(step, 0)).unwrap_or(0);
        let last = steps.iter().rposition(|step| is_away(step, 1)).unwrap_or(first);
        &steps[first..=last.max(first)]
    }

    fn heights(&self, column: usize) -> Option<[f64; 2]> {
        let steps = self.diagram.branches.iter().flat_map(|branch| self.framed(branch));
        extent(steps.map(|step| step.columns[column]))
    }

    /// The columns that change, or else the first.
    pub(super) fn shown_columns(&self) -> Vec<usize> {
        let all = 0..self.diagram.columns.len();
        let changes = |&column: &usize| self.heights(column).is_some_and(|ends| !is_flat(ends));
        let changing: Vec<usize> = all.clone().filter(changes).collect();
        if changing.is_empty() { all.take(1).collect() } else { changing }
    }

    pub(super) fn view(&self, column: usize) -> Option<View> {
        let (diagram, heights) = (self.diagram, self.heights(column)?);
        let mut all = Vec::new();
        for (index, branch) in diagram.branches.iter().enumerate() {
            all.extend(stretches(branch).into_iter().map(|(verdict, steps)| Stretch {
                branch: index,
                verdict,
                points: steps.iter().map(|step| [step.value, step.columns[column]]).collect(),
            }));
        }
        let marks = diagram.points.iter().enumerate();
        let marks = marks.map(|(index, point)| Mark {
            label: self.label(index),
            point: [point.value, point.columns[column]],
        });
        let is_logarithmic = heights[0] > 0.0 && heights[1] > WIDE * heights[0];
        Some(View { heights, is_logarithmic, stretches: all, marks: marks.collect() })
    }

    pub(super) fn diagrams(&self) -> Vec<Figure> {
        let (diagram, parameter, shown) = (self.diagram, self.parameter(), self.shown_columns());
        let files =
            figure_files("diagram", shown.iter().map(|&column| &diagram.columns[column].name));
        let [start, end] = diagram.range.ends;
        let figure = |(&index, file): (&usize, String)| {
            let (column, view) = (&diagram.columns[index], self.view(index)?);
            let x = Axis::new(&parameter.name, parameter.unit.as_deref());
            let plot = BranchPlot {
                x: x.logarithmic(diagram.range.logarithmic)
                    .between([start.min(end), start.max(end)]),
                y: Axis::new(&column.name, column.unit.as_deref()).logarithmic(view.is_logarithmic),
                heights: view.heights,
                names: (0..diagram.branches.len())
                    .map(|b| format!("branch {}", self.branch_name(b)))
                    .collect(),
                stretches: view.stretches,
                marks: view.marks,
            };
            let caption = format!(
                "`{}` along each branch: solid where it is stable, and dashed where it is unstable.",
                column.name
            );
            Some(Figure { file, caption, svg: plot.svg() })
        };
        shown.iter().zip(files).filter_map(figure).collect()
    }

    /// Each field at each point, and whether any were left out.
    pub(super) fn profiles(&self) -> (Vec<Figure>, bool) {
        let (model, columns, mut figures) = (self.model, profile_columns(self.model), Vec::new());
        let count = model.declared_fields().len();
        let mut is_cut = count > MAX_PROFILES[0];
        let columns = &columns[..count.min(MAX_PROFILES[0])];
        for (index, point) in self.diagram.points.iter().enumerate() {
            let (Some(profile), label) = (&point.profile, self.label(index)) else { continue };
            if figures.len() + columns.len() > MAX_PROFILES[1] {
                is_cut = true;
                break;
            }
            let files = figure_files(&format!("profile-{label}"), columns.iter().map(|c| c.name));
            for ((column, values), file) in columns.iter().zip(&profile.columns).zip(files) {
                let points = profile.x.iter().zip(values).map(|(&x, &value)| [x, value]);
                let plot = LinePlot {
                    x: Axis::new("x", model.length_unit.as_deref()),
                    y: Axis::new(column.name, column.unit),
                    curves: vec![Curve::new("", Stroke::Solid, points)],
                };
                let (name, value) = (&self.parameter().name, rounded(point.value, 6));
                let caption = format!("`{}` at {label}, where `{name}` is {value}.", column.name);
                figures.push(Figure { file, caption, svg: plot.svg() });
            }
        }
        (figures, is_cut)
    }
}
