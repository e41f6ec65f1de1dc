//! The equations on a line or in the plane, as one system that can be stepped and read.

pub(crate) mod discrete;
mod elements;
pub(crate) mod faces;
pub(crate) mod formulation;
mod leniency;
mod lookout;
mod markers;
mod pools;
mod potential;
pub(crate) mod probe;
mod roles;
mod sharp;
mod stiffness;
