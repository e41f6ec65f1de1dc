//! Solves with a matrix that has a small block for each link of a graph.
//!
//! `matrix` holds the Jacobian, and `krylov` iterates on it. `splitting` is the approximate inverse
//! that makes this quick, out of the `reduction` of each group of slots once the `locals` are gone. That is
//! solved by `relaxation`, or with factors by `frontal` in the order of `dissection`. A `trial` finds groups that must be joined.

mod bundles;
mod dissection;
mod front;
mod frontal;
mod krylov;
mod level;
mod locals;
pub(crate) mod matrix;
pub(crate) mod pattern;
mod reduction;
mod relaxation;
pub(crate) mod solver;
mod splitting;
#[cfg(test)]
mod tests;
mod tile;
mod totals;
mod trial;
