//! Linear elements in one dimension.

pub(crate) mod assembly;
pub(crate) mod averages;
pub(crate) mod cells;
mod discretize;
mod element;
pub(crate) mod grading;
mod limiter;
pub(crate) mod measures;
pub(crate) mod program;
pub(crate) mod settling;
mod upwind;
