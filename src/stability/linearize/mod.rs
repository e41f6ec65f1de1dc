//! The linear equations about an equilibrium, and what they take for granted.

mod across;
mod assumptions;
mod jet;
mod linearization;
mod point;
mod prover;
mod simplified;
mod verified;
mod whole_domain;

pub(crate) use assumptions::Assumptions;
pub(crate) use linearization::{Linearization, expand};
pub(crate) use prover::Prover;
pub(crate) use simplified::{linearize, simplify, unused_name};
pub(crate) use verified::{values_at, verified};
