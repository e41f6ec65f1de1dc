//! What only a model in the plane has: its region, and the sides of its boundary.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result, Span};
use crate::mesh::{self, Point, Triangulation};
use crate::numbers::brief;
use crate::symbolic::{Expr, ExprMap, Graph, Tape};

#[derive(Clone, Debug)]
pub(crate) struct Plane {
    pub region: Region,
    /// The least and the greatest y at t = 0, in parameters. The model's `domain` has those of x.
    pub heights: [Expr; 2],
    /// In the order of a mesh's own, and of each field's `boundary`. A periodic rectangle has none.
    pub sides: Vec<Side>,
    /// The symbols for the outward normal, as it is now, in boundary conditions.
    pub normal: [Expr; 2],
    /// The part along y of a prescribed velocity.
    pub given_y: Expr,
    /// The parameter that is the angle from the x axis to the waves being analysed, unless that is 0.
    pub angle: Option<Expr>,
}

#[derive(Clone, Debug)]
pub(crate) enum Region {
    Rectangle,
    /// Centred on the origin.
    Disc,
    /// In base units.
    Meshed(Arc<Triangulation>),
}

/// A part of the boundary with the same conditions throughout.
#[derive(Clone, Debug)]
pub(crate) struct Side {
    pub name: String,
    /// Whether it is a mirror, along which tissue slides freely. The velocity then has no condition.
    pub slides: bool,
}

/// The density of a mesh, with the place where it is written.
pub(super) struct Density<'a> {
    pub formula: Expr,
    pub coordinates: [Expr; 2],
    pub span: Span,
    pub graph: &'a Graph,
    pub parameters: &'a ExprMap<f64>,
}

impl Density<'_> {
    fn at(&self, tape: &Tape, point: Point) -> std::result::Result<f64, Diagnostic> {
        let input = |index: usize| {
            let symbol = tape.inputs()[index];
            let axis = self.coordinates.iter().position(|&coordinate| coordinate == symbol);
            // In a model's twin for printing, a call such as `norm(position)` has no value.
            let parameter = self.parameters.get(&symbol).copied().unwrap_or(f64::NAN);
            axis.map_or(parameter, |axis| point[axis])
        };
        let value = tape.run(&mut Vec::new(), input).next().unwrap_or(f64::NAN);
        if value > 0.0 && value.is_finite() {
            return Ok(value);
        }
        let [x, y] = point.map(brief);
        let error = Diagnostic::error("the density of the mesh must be positive and finite");
        Err(error.at(&self.span, format!("this is {} at x = {x}, y = {y}", brief(value))))
    }
}

impl Region {
    /// `corners` are the lower left and the upper right of the box that it fits in.
    pub(super) fn triangulate(
        &self,
        corners @ [low, high]: [Point; 2],
        is_periodic: bool,
        elements: usize,
        density: Option<Density>,
    ) -> Result<Triangulation> {
        let region = match self {
            Region::Rectangle => mesh::Region::Rectangle { corners, is_periodic },
            Region::Disc => mesh::Region::Disc(high[0]),
            Region::Meshed(mesh) => mesh::Region::Meshed(mesh),
        };
        if !(0..2).all(|axis| low[axis] < high[axis] && (high[axis] - low[axis]).is_finite()) {
            let [[a, c], [b, d]] = corners;
            let (domain, help) = match self {
                Region::Disc => (format!("disc {b}"), "give it a positive radius"),
                _ => (format!("{a} .. {b}, {c} .. {d}"), "put the lower end of each pair first"),
            };
            let error = Diagnostic::error(format!("the domain {domain} has no area"));
            return Err(error.with_help(help).into());
        }
        if let Region::Meshed(mesh) = self
            && elements < region.least_elements()
        {
            let own = mesh.triangles.len();
            let message = format!(
                "the domain's mesh has {own} triangles, and cannot be coarsened to {elements}"
            );
            return Err(Diagnostic::error(message).with_help("ask for at least as many").into());
        }
        let Some(density) = density else { return Ok(region.triangulate(elements, None)?) };
        let tape = Tape::new(density.graph, &[density.formula]);
        Ok(region.triangulate(elements, Some(&|point| density.at(&tape, point)))?)
    }
}
