//! Linear elements in one dimension.

mod assembly;
pub(crate) mod averages;
mod discretize;
mod element;
pub(crate) mod formulation;
pub(crate) mod grading;
mod limiter;
mod lookout;
mod markers;
pub(crate) mod measures;
pub(crate) mod mesh;
pub(crate) mod probe;
mod program;
mod sharp;
mod stiffness;
mod switching;
pub(crate) mod system;
mod upwind;
