//! Triangles and polygons in the plane. Nothing here knows of models.
//!
//! A [`Region`] gives a mesh of any size: `regular` or `graded` makes it, or `gmsh` reads it, and
//! `refine` splits it.

mod gmsh;
mod graded;
mod point;
mod polygon;
mod refine;
mod region;
mod regular;
mod triangulation;

#[cfg(test)]
mod tests;

pub(crate) use gmsh::MeshFile;
pub(crate) use point::{Point, area, between, bounds, dot, minus};
pub(crate) use polygon::{Flaw, Polygon};
pub(crate) use region::Region;
pub(crate) use regular::{RECTANGLE_SIDES, WHOLE_EDGE};
pub(crate) use triangulation::Triangulation;
