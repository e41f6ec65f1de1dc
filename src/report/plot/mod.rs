//! Draws line plots, heat maps and bar charts as self-contained SVG, fit for a page or a paper.

mod axis;
mod bars;
mod branches;
mod canvas;
mod heat;
mod lines;
mod palette;
mod raster;
mod region;
mod terminal;

pub(crate) use axis::{Axis, extent, is_flat};
pub(crate) use bars::{Bar, BarChart};
pub(crate) use branches::{BranchPlot, Mark, Stretch};
pub(crate) use heat::{Colouring, HeatMap};
pub(crate) use lines::{Curve, LinePlot, Stroke};
pub(crate) use palette::dark_style;
pub(crate) use raster::Raster;
pub(crate) use region::View;
pub(crate) use terminal::{text_map, text_plot};
