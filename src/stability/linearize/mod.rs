//! The linear equations about an equilibrium, and what they take for granted.

mod assumptions;
mod jet;
mod linearization;
pub(super) mod point;
mod simplified;

pub(crate) use assumptions::Assumptions;
pub(crate) use linearization::{Linearization, expand};
pub(crate) use simplified::{Prover, linearize, unused_name};
