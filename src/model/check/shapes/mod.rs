//! Vectors and tensors: their shapes are checked, and their parts worked out as ordinary expressions.
//!
//! Parts are taken along the directions of the geometry at each point: radial, then round the centre.

mod algebra;
mod calculus;
mod fitting;
mod matrix;

pub(super) use algebra::{algebraic, constant};
pub(super) use calculus::{divergence, spatial};
pub(super) use fitting::{
    common_shape, components, general_components, number_at, seems_symmetric,
};
