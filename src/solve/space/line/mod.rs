//! Linear elements in one dimension.

mod assembly;
pub(crate) mod averages;
pub(crate) mod cells;
mod discretize;
mod element;
pub(crate) mod formulation;
pub(crate) mod grading;
mod limiter;
mod lookout;
mod markers;
mod measures;
pub(crate) mod mesh;
mod pools;
pub(crate) mod probe;
mod program;
mod sharp;
mod stiffness;
mod switching;
pub(crate) mod system;
mod upwind;
