//! Linear elements in one dimension, and the `system`, `formulation`, `mesh`, `probe` and `switching`
//! that serve the plane too.

pub(super) mod assembly;
pub(crate) mod averages;
pub(crate) mod cells;
mod discretize;
pub(super) mod element;
mod faces;
pub(crate) mod formulation;
pub(crate) mod grading;
mod leniency;
mod limiter;
mod lookout;
mod markers;
mod measures;
pub(crate) mod mesh;
pub(super) mod pools;
mod potential;
pub(crate) mod probe;
pub(super) mod program;
mod roles;
mod settling;
mod sharp;
mod stiffness;
pub(super) mod switching;
pub(crate) mod system;
mod upwind;
