//! Solves a model on a mesh that moves with the tissue.
//!
//! `space` turns a model into loops over a mesh, `system` makes those a discrete system, `linear` solves its
//! matrices, `time` steps it, and `run` drives them all through events and outputs.

mod array;
mod failure;
mod linear;
mod run;
mod space;
mod system;
#[cfg(test)]
mod tests;
mod threads;
mod time;

pub(crate) use run::{
    Assembled, Resolved, Run, Settings, Sheet, Snapshot, Solver, Summary, check_start,
};
pub(crate) use run::{Frame, Observed, Slot, Stationary};
pub(crate) use time::tolerance::NEGLIGIBLE;
pub(crate) use {run::Schedule, time::script::Script, time::system::Work};
