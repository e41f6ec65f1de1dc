//! Turns a model into compiled loops over a mesh.
//!
//! The files at this level rewrite and examine the equations, or hold what `line` and `plane` share.

pub(crate) mod coefficients;
pub(crate) mod combination;
pub(crate) mod equations;
pub(crate) mod free_mesh;
pub(crate) mod gauge;
pub(crate) mod line;
pub(crate) mod mesh;
mod modes;
pub(crate) mod outlines;
pub(crate) mod plane;
pub(crate) mod pools;
pub(crate) mod powers;
pub(crate) mod quadrature;
pub(crate) mod readings;
pub(crate) mod responses;
pub(crate) mod scheme;
pub(crate) mod sources;
pub(crate) mod summands;
pub(crate) mod switching;
pub(crate) mod walls;
mod waves;
pub(crate) mod windows;
