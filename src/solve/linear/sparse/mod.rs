//! Solves with a matrix that has a small block for each link of a graph.
//!
//! `matrix` holds the Jacobian, and `krylov` iterates on it. `splitting` is the approximate inverse
//! that makes this quick, out of factors by `frontal` in the order of `dissection`.

mod dissection;
mod frontal;
mod krylov;
pub(crate) mod matrix;
pub(crate) mod pattern;
pub(crate) mod solver;
mod splitting;
#[cfg(test)]
mod tests;
mod tile;
mod totals;
