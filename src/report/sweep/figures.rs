//! A sweep's figures: results against one parameter, or maps over two.

use super::map::{Map, Point, Side, is_edge};
use super::subject::SweepReport;
use super::summary::DIGITS;
use crate::diagnostic::Result;
use crate::report::caption::{course, extremes};
use crate::report::html::{Figure, figure_files};
use crate::report::plot::{Axis, Colouring, Curve, HeatMap, LinePlot, Stroke, extent};
use crate::report::text::{rounded, with_unit};
use crate::splitmix::mix;
use crate::stability::Verdict;
use crate::study::Row;

/// About this many runs are drawn as points: more would only blacken a plot.
const MAX_POINTS: usize = 2000;
/// The cells of a map, each way: about one to a point of type in a journal's column.
const MAP_CELLS: [usize; 2] = [200, 200];
/// Fewer scattered runs than this make no picture of a plane.
const MIN_SCATTER: usize = 30;
/// A line of more points than this is drawn without a dot at each.
const MAX_MARKS: usize = 50;
/// Each output is plotted against this many of the parameters, so that the page stays light.
const MAX_PLOTTED: usize = 12;
/// In the order of the plots' colours: blue, orange, green.
const VERDICTS: [Verdict; 3] = [Verdict::Stable, Verdict::Unstable, Verdict::Neutral];
const EDGE: &str = "edge of stability";

/// A figure before it has a file: its name, its caption and its SVG.
pub(super) type Drawing = (String, String, String);

impl SweepReport<'_> {
    /// The figures of the verdicts, and those of the outputs.
    pub(super) fn drawings(&self) -> Result<(Vec<Drawing>, Vec<Drawing>)> {
        if let Some(map) = Map::of_grid(self, MAP_CELLS)? {
            return Ok((vec![self.verdict_map(&map, "")], self.output_maps(&map, "")));
        }
        let mut points = self.points()?;
        let differs = |&at: &usize| points.iter().any(|p| p.values[at] != points[0].values[at]);
        let mut moving: Vec<usize> = (0..self.sweep.design.varied.len()).filter(differs).collect();
        let mut note = match points.len() < self.tally.runs {
            true => format!(" {} of the {} runs are drawn.", points.len(), self.tally.runs),
            false => String::new(),
        };
        if moving.len() > MAX_PLOTTED {
            note += &format!(" Only the first {MAX_PLOTTED} parameters are plotted.");
            moving.truncate(MAX_PLOTTED);
        }
        let (mut stability, mut results) = (Vec::new(), Vec::new());
        match moving[..] {
            [] => return Ok((stability, results)),
            [only] => points.sort_by(|a, b| a.values[only].total_cmp(&b.values[only])),
            [across, up] if points.len() >= MIN_SCATTER => {
                let logarithmic = self.sweep.design.logarithmic();
                if let Some(map) = Map::of_scatter(&points, [across, up], &logarithmic) {
                    let note = format!(" Each place shows the run nearest to it.{note}");
                    stability.push(self.verdict_map(&map, &note));
                    results = self.output_maps(&map, &note);
                }
            }
            _ => {}
        }
        // Each parameter appears once, beside the next.
        for (at, &across) in moving.iter().enumerate().step_by(2) {
            let up = moving.get(at + 1).or(moving[..at].first()).copied();
            stability.push(self.verdict_dots(&points, across, up, &note));
        }
        for output in 0..self.sweep.outputs().count() {
            let plot = |&varied: &usize| {
                self.output_plot(&points, output, varied, moving.len() == 1, &note)
            };
            results.extend(moving.iter().map(plot));
        }
        Ok((stability, results))
    }

    /// The runs to draw. They are picked by a hash, since every n-th would fall in step with a grid.
    fn points(&self) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        self.store.read_rows(|row| {
            if mix(row.run as u64) % (self.tally.runs as u64) < MAX_POINTS as u64 {
                points.push(Point { values: self.sweep.varied_values(row.run), row: row.clone() });
            }
        })?;
        Ok(points)
    }

    fn parameter_axis(&self, varied: usize) -> Axis {
        let parameter = self.parameter(varied);
        Axis::new(&parameter.name, parameter.unit.as_deref())
            .logarithmic(self.sweep.design.logarithmic()[varied])
    }

    /// Such as `mu = 50 [1/day]`.
    fn setting(&self, varied: usize, value: f64) -> String {
        let parameter = self.parameter(varied);
        let setting = format!("{} = {}", parameter.name, rounded(value, DIGITS));
        with_unit(&setting, parameter.unit.as_deref())
    }

    /// What to see in a figure of the verdicts over these parameters.
    fn verdict_caption(&self, varied: impl IntoIterator<Item = usize>) -> String {
        let names: Vec<&str> = varied.into_iter().map(|at| &*self.parameter(at).name).collect();
        let share = |(verdict, colour): (Verdict, &str)| {
            let (_, count) = self.tally.verdicts.iter().find(|pair| pair.0 == Some(verdict))?;
            Some(format!("{} ({colour}) at {count}", verdict.name()))
        };
        let colours = VERDICTS.into_iter().zip(["blue", "orange", "green"]);
        format!(
            "Of the {} points over {}, the equilibrium is {}.",
            self.tally.runs,
            names.join(" and "),
            colours.filter_map(share).collect::<Vec<_>>().join(", and ")
        )
    }

    fn heat_map(&self, map: &Map, colouring: Colouring, value: impl Fn(&Row) -> f64) -> String {
        let [x, y] = map.sides.each_ref().map(|side| {
            self.parameter_axis(side.varied).logarithmic(side.logarithmic).between(side.ends())
        });
        let boundary = Some(map.boundary()).filter(|points| !points.is_empty());
        let curves = boundary.map(|points| Curve::new(EDGE, Stroke::Guide, points));
        let value = &|x, y| map.row_at(x, y).map_or(f64::NAN, &value);
        HeatMap { x, y, colouring, value, curves: curves.into_iter().collect() }.svg()
    }

    fn verdict_map(&self, map: &Map, note: &str) -> Drawing {
        let names = VERDICTS.map(|verdict| verdict.name().to_owned()).into();
        let category = |row: &Row| {
            let place = VERDICTS.iter().position(|&verdict| Some(verdict) == row.verdict);
            place.map_or(f64::NAN, |place| place as f64)
        };
        let svg = self.heat_map(map, Colouring::Categories(names), category);
        let caption = self.verdict_caption(map.sides.iter().map(|side| side.varied));
        let has_gaps = map.rows.iter().any(|row| row.verdict.is_none());
        let blank = if has_gaps { " Blank places have no verdict." } else { "" };
        ("map".into(), format!("{caption}{blank}{note}"), svg)
    }

    fn output_maps(&self, map: &Map, note: &str) -> Vec<Drawing> {
        let (mut drawings, columns) = (Vec::new(), self.sweep.result_columns());
        for (index, output) in self.sweep.outputs().enumerate() {
            for (at, (column, meaning)) in value_columns(index).enumerate() {
                // An extreme that no run changes is only the initial value.
                let results = map.rows.iter().map(|row| row.finished_result(column));
                if at > 0 && extent(results).is_none_or(|[low, high]| low == high) {
                    continue;
                }
                let colouring =
                    Colouring::Scale(Axis::new(&columns[column], output.unit.as_deref()));
                let svg = self.heat_map(map, colouring, |row| row.finished_result(column));
                let place = |run: usize| {
                    let values = self.sweep.varied_values(run);
                    let setting = |side: &Side| self.setting(side.varied, values[side.varied]);
                    map.sides.each_ref().map(setting).join(", ")
                };
                let results = map.rows.iter().map(|row| (row.run, row.finished_result(column)));
                let caption = format!(
                    "On this map, the {meaning} value of {} {}.{note}",
                    with_unit(&output.name, output.unit.as_deref()),
                    extremes(results, place)
                );
                drawings.push((columns[column].clone(), caption, svg));
            }
        }
        drawings
    }

    /// With one parameter alone, the other axis tells whether the equilibrium is unstable.
    fn verdict_dots(
        &self,
        points: &[Point],
        across: usize,
        up: Option<usize>,
        note: &str,
    ) -> Drawing {
        let dots = |verdict: Verdict| {
            let level = f64::from(verdict == Verdict::Unstable);
            let with = points.iter().filter(|point| point.row.verdict == Some(verdict));
            let places = with.map(|p| [p.values[across], up.map_or(level, |up| p.values[up])]);
            Curve::new(verdict.name(), Stroke::Dots, places)
        };
        let y = up.map_or(Axis::new("unstable: 1, else 0", None), |up| self.parameter_axis(up));
        let plot =
            LinePlot { x: self.parameter_axis(across), y, curves: VERDICTS.map(dots).into() };
        let name = self.sweep.varied_names()[across].to_owned();
        (name, self.verdict_caption([across].into_iter().chain(up)) + note, plot.svg())
    }

    /// If the parameter varies `alone`, `points` are in its order, and are joined by lines.
    fn output_plot(
        &self,
        points: &[Point],
        index: usize,
        varied: usize,
        alone: bool,
        note: &str,
    ) -> Drawing {
        let output = self.sweep.outputs().nth(index).expect("one of the sweep's outputs");
        let stroke = match points.len() {
            _ if !alone => Stroke::Dots,
            ..=MAX_MARKS => Stroke::Marked,
            _ => Stroke::Solid,
        };
        let curve = |(column, meaning): (usize, &str)| {
            let place = |point: &Point| [point.values[varied], point.row.finished_result(column)];
            Curve::new(meaning, stroke, points.iter().map(place))
        };
        let mut curves: Vec<Curve> = value_columns(index).map(curve).collect();
        let (name, parameter) = (&output.name, self.sweep.varied_names()[varied]);
        let caption = match alone {
            true => format!(
                "As {parameter} rises, the final value of {} {}.{note}",
                with_unit(name, output.unit.as_deref()),
                course(&curves[0].points, |value| self.setting(varied, value))
            ),
            false => format!(
                "Each run gives a dot of each colour. The closer one colour lies to a single \
                 curve, the more {parameter} alone decides {name}.{note}"
            ),
        };
        // The final value is often an extreme too, so it is drawn last.
        curves.rotate_left(1);
        let heights = extent(curves.iter().flat_map(|curve| &curve.points).map(|point| point[1]));
        if let Some([low, high]) = heights.filter(|_| alone) {
            let changes = points.windows(2).filter(|p| is_edge(p[0].row.verdict, p[1].row.verdict));
            let places =
                changes.map(|pair| pair[0].values[varied].midpoint(pair[1].values[varied]));
            let lines: Vec<_> = places.flat_map(|x| [[x, low], [x, high], [f64::NAN; 2]]).collect();
            curves.extend((!lines.is_empty()).then(|| Curve::new(EDGE, Stroke::Guide, lines)));
        }
        let (x, y) = (self.parameter_axis(varied), Axis::new(&output.name, output.unit.as_deref()));
        (format!("{name}_{parameter}"), caption, LinePlot { x, y, curves }.svg())
    }
}

/// The columns that hold values of an output, rather than times, and what each is.
fn value_columns(output: usize) -> impl Iterator<Item = (usize, &'static str)> {
    let columns = (output * Row::SUFFIXES.len()..).filter(|&column| !Row::is_time(column));
    columns.zip(["final", "least", "greatest"])
}

pub(super) fn figures(prefix: &str, drawings: Vec<Drawing>) -> impl Iterator<Item = Figure> {
    let files = figure_files(prefix, drawings.iter().map(|drawing| &drawing.0));
    files.into_iter().zip(drawings).map(|(file, (_, caption, svg))| Figure { file, caption, svg })
}
