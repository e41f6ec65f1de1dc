//! Linear elements in one dimension.

mod discretize;
pub(crate) mod mesh;
pub(crate) mod program;
pub(crate) mod system;
mod upwind;
