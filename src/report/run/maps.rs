//! The pictures of a run in the plane: a colour map of each field on the mesh as it then is.

use super::contours::Frame;
use super::figures::{MAX_COLUMNS, files_of, shared_range, spread};
use super::overlay::Overlay;
use super::subject::RunReport;
use crate::report::caption::{extremes, span};
use crate::report::columns::{Column, profile_columns};
use crate::report::html::Figure;
use crate::report::plot::{Axis, Curve, Raster, Stroke, View, extent};

/// What the figures, and what the slider's frames, may take of a page that stays under 20 MB.
const STILL_BYTES: usize = 5_000_000;
const SLIDER_BYTES: usize = 11_000_000;
/// The pixels along a picture: about 300 to the inch for print, and a screen's own for the slider.
const STILL_PIXELS: usize = 720;
const SLIDER_PIXELS: usize = 360;
const LEAST_PIXELS: usize = 40;
/// Smaller triangles than these would be drawn as a grey patch.
const MAX_DRAWN_TRIANGLES: usize = 15_000;

const FINAL: &str = "final";
const WIDEST: &str = "widest";
const MESH_FILE: &str = "mesh.svg";
const TISSUE_FILE: &str = "tissue.svg";

pub(super) fn files(columns: &[Column]) -> Vec<String> {
    let maps = [FINAL, WIDEST].into_iter().flat_map(|kind| files_of(kind, columns));
    maps.chain([MESH_FILE, TISSUE_FILE].map(String::from)).collect()
}

pub(super) struct Maps<'a> {
    report: &'a RunReport<'a>,
    columns: Vec<Column<'a>>,
    pub frames: Vec<Frame<'a>>,
    pub view: View,
    pub overlay: Overlay<'a>,
}

/// Draws with fewer and fewer pixels until the result is small enough, as noise may not be.
fn within<T>(bytes: usize, mut side: usize, draw: impl Fn(usize) -> (T, usize)) -> T {
    loop {
        let (drawn, size) = draw(side);
        if size <= bytes || side <= LEAST_PIXELS {
            return drawn;
        }
        side = side * 2 / 3;
    }
}

impl<'a> Maps<'a> {
    /// `None` unless the run has snapshots in the plane.
    pub fn new(report: &'a RunReport<'a>) -> Option<Maps<'a>> {
        let (model, run) = (report.model, report.run);
        let frames: Vec<Frame> = run.snapshots.iter().filter_map(Frame::of).collect();
        let along =
            |axis: usize| extent(frames.iter().flat_map(|f| f.coordinates()[axis]).copied());
        let view = View::new([along(0)?, along(1)?], model.length_unit.as_deref());
        let columns = profile_columns(model).into_iter().take(MAX_COLUMNS).collect();
        let overlay = Overlay::new(model, &run.parameters, &frames);
        Some(Maps { report, columns, frames, view, overlay })
    }

    fn raster(&self, frame: Frame, side: usize) -> Raster {
        let (ranges, size) = (self.view.ranges, self.view.pixels(side));
        Raster::new(frame.coordinates(), &frame.sheet.triangles, ranges, size)
    }

    fn range(frame: Frame, column: usize) -> [f64; 2] {
        extent(frame.snapshot.columns[column].iter().copied()).unwrap_or_default()
    }

    /// The first frame in which a column's values lie farthest apart.
    fn widest(&self, column: usize) -> usize {
        let width = |at: &usize| {
            let [low, high] = Maps::range(self.frames[*at], column);
            high - low
        };
        (0..self.frames.len()).rev().max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0)
    }

    /// A map of each column, in the frame that `chosen` gives it.
    fn stills(&self, kind: &str, chosen: impl Fn(usize) -> usize) -> Vec<Figure> {
        let figure = |(index, file): (usize, String)| {
            let (frame, column) = (self.frames[chosen(index)], &self.columns[index]);
            let (values, axis) =
                (&frame.snapshot.columns[index], Axis::new(column.name, column.unit));
            let (range, curves) = (Maps::range(frame, index), self.overlay.outlines(frame));
            let svg = within(STILL_BYTES / 2 / self.columns.len(), STILL_PIXELS, |side| {
                let svg = self.view.coloured(
                    (&self.raster(frame, side), values),
                    (&axis, range),
                    &curves,
                );
                let size = svg.len();
                (svg, size)
            });
            let course = extremes(values.iter().copied().enumerate(), |node| {
                self.report.point(frame.point(node))
            });
            let time = self.report.time(frame.snapshot.t);
            Figure { file, caption: format!("At {time}, {} {course}.", column.label()), svg }
        };
        files_of(kind, &self.columns).into_iter().enumerate().map(figure).collect()
    }

    pub fn final_figures(&self) -> Vec<Figure> {
        self.stills(FINAL, |_| self.frames.len() - 1)
    }

    pub fn widest_figures(&self) -> Vec<Figure> {
        self.stills(WIDEST, |column| self.widest(column))
    }

    /// The picture of the tissue's grid, and its caption.
    fn tissue(&self, frame: Frame) -> Option<[String; 2]> {
        let grid = self.overlay.has_grid().then(|| self.overlay.grid(frame))?;
        let curves: Vec<Curve> = [grid].into_iter().chain(self.overlay.outlines(frame)).collect();
        let time = self.report.time(frame.snapshot.t);
        let caption = format!("A square grid, drawn on the tissue at the start, at {time}.");
        Some([self.view.drawn("The deformed tissue", &curves), caption])
    }

    /// The triangles and the tissue at the end, where there is something to see.
    pub fn mesh_figures(&self) -> Vec<Figure> {
        let last = self.frames[self.frames.len() - 1];
        let (count, time) = (last.sheet.triangles.len(), self.report.time(last.snapshot.t));
        let mesh = (count <= MAX_DRAWN_TRIANGLES).then(|| {
            let wires = Curve::new("", Stroke::Faint, last.wires());
            let curves: Vec<Curve> =
                [wires].into_iter().chain(self.overlay.outlines(last)).collect();
            [self.view.drawn("The mesh", &curves), format!("The {count} triangles at {time}.")]
        });
        let figure = |(file, drawn): (&str, Option<[String; 2]>)| {
            drawn.map(|[svg, caption]| Figure { file: file.into(), caption, svg })
        };
        [(MESH_FILE, mesh), (TISSUE_FILE, self.tissue(last))]
            .into_iter()
            .filter_map(figure)
            .collect()
    }

    /// Each picture at one time, with its caption. `wholes` are the columns' ranges over the run.
    fn slide(&self, frame: Frame, wholes: &[[f64; 2]], side: usize) -> Vec<[String; 2]> {
        let (raster, curves) = (self.raster(frame, side), self.overlay.outlines(frame));
        let map = |(index, column): (usize, &Column)| {
            let (values, own) = (&frame.snapshot.columns[index], Maps::range(frame, index));
            let range = shared_range(own, wholes[index]).unwrap_or(own);
            let axis = Axis::new(column.name, column.unit);
            let caption = format!("{} {}.", column.label(), span(values.iter().copied()));
            [self.view.coloured((&raster, values), (&axis, range), &curves), caption]
        };
        self.columns.iter().enumerate().map(map).chain(self.tissue(frame)).collect()
    }

    fn wholes(&self) -> Vec<[f64; 2]> {
        (0..self.columns.len()).map(|at| self.report.range(at)).collect()
    }

    pub fn slide_at(&self, index: usize) -> Vec<[String; 2]> {
        self.slide(self.frames[index], &self.wholes(), SLIDER_PIXELS)
    }

    /// The times and pictures for the slider: as many, evenly spread, as the page has room for.
    pub fn slides(&self) -> Vec<(f64, Vec<[String; 2]>)> {
        // Pixels are given up only where fewer than this would fit.
        const LEAST_SLIDES: usize = 8;
        let wholes = self.wholes();
        let bytes = |slide: &[[String; 2]]| slide.iter().flatten().map(String::len).sum::<usize>();
        let slide = |&frame: &Frame| {
            let pictures = within(SLIDER_BYTES / LEAST_SLIDES, SLIDER_PIXELS, |side| {
                let pictures = self.slide(frame, &wholes, side);
                let size = bytes(&pictures);
                (pictures, size)
            });
            (frame.snapshot.t, pictures)
        };
        let all: Vec<_> = self.frames.iter().map(slide).collect();
        let fits = |&count: &usize| {
            spread(&all, count).chain(&all[..1]).map(|slide| bytes(&slide.1)).sum::<usize>()
                <= SLIDER_BYTES
        };
        spread(&all, (2..=all.len()).rev().find(fits).unwrap_or(2)).cloned().collect()
    }
}
