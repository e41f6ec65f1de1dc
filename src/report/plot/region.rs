//! Pictures of a region of the plane, drawn to scale: a field in colour, and curves over it.

use super::axis::{Axis, Scale};
use super::canvas::{Canvas, EDGE_ROOM, WIDTH, axis_room};
use super::heat::shaded;
use super::lines::{self, Curve};
use super::raster::Raster;

/// The longer side of the frame, where the axes leave room for it.
const SIDE: f64 = 310.0;
/// A thinner frame would have no room for its ticks, so a thinner region gets margins.
const MAX_FRAME_RATIO: f64 = 2.5;
/// A region that is thinner than this is stretched, or nothing would be seen of it.
const MAX_TRUE_RATIO: f64 = 12.0;

/// What every picture of a region shares.
pub(crate) struct View {
    /// The ends of x and of y.
    pub ranges: [[f64; 2]; 2],
    pub is_to_scale: bool,
    /// The width and height of the frame, as shares of the greater.
    shape: [f64; 2],
    axes: [Axis; 2],
}

impl View {
    /// Takes in at least these ranges of x and y.
    pub fn new(mut ranges: [[f64; 2]; 2], unit: Option<&str>) -> View {
        let sizes = ranges.map(|[low, high]| high - low);
        let longest = sizes[0].max(sizes[1]);
        let shape = sizes.map(|size| (size / longest).max(1.0 / MAX_FRAME_RATIO));
        let is_to_scale = sizes.iter().all(|size| size * MAX_TRUE_RATIO >= longest);
        for axis in (0..2).filter(|_| is_to_scale) {
            let margin = (shape[axis] * longest - sizes[axis]).max(0.0) / 2.0;
            ranges[axis] = [ranges[axis][0] - margin, ranges[axis][1] + margin];
        }
        let axes = [0, 1].map(|axis| Axis::new(["x", "y"][axis], unit).between(ranges[axis]));
        View { ranges, is_to_scale, shape, axes }
    }

    /// The size of a picture that fills the frame, with this many pixels along its longer side.
    pub fn pixels(&self, side: usize) -> [usize; 2] {
        self.shape.map(|share| (share * side as f64).ceil() as usize)
    }

    fn scales(&self) -> [Scale; 2] {
        self.axes.each_ref().map(|axis| axis.fit([], 0.0))
    }

    fn canvas(&self, [left, right]: [f64; 2], curves: &[Curve]) -> Canvas {
        let side = SIDE.min((WIDTH - left - right) / self.shape[0]);
        let [width, height] = self.shape.map(|share| (share * side).round());
        Canvas::new([left, WIDTH - left - width], height, &lines::legend(curves))
    }

    /// A field with these `values` at the nodes. The colours span `range`.
    pub fn coloured(
        &self,
        (raster, values): (&Raster, &[f64]),
        (axis, range): (&Axis, [f64; 2]),
        curves: &[Curve],
    ) -> String {
        let [x, y] = self.scales();
        let canvas = |right| self.canvas([axis_room(&y), right], curves);
        let mut canvas = shaded((&raster.values(values), raster.size), (axis, range), canvas);
        lines::draw(&mut canvas, curves, &x, &y);
        canvas.finish(&format!("{} over x and y", axis.name()))
    }

    pub fn drawn(&self, title: &str, curves: &[Curve]) -> String {
        let [x, y] = self.scales();
        let mut canvas = self.canvas([axis_room(&y), EDGE_ROOM], curves);
        lines::draw(&mut canvas, curves, &x, &y);
        canvas.finish(title)
    }
}
