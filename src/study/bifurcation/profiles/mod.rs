//! Steady solutions on the mesh as a problem for continuation, at a cost linear in the mesh.

mod arnoldi;
mod columns;
mod hessenberg;
mod linear;
mod problem;
mod refusals;
mod spectrum;
mod start;
mod totals;

pub(super) use problem::Profiles;
pub(super) use start::first_solution;
