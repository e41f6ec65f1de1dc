//! Solves a model on a mesh that moves with the tissue: assembly, time stepping, events, outputs.

mod array;
mod assignments;
mod balance;
mod cadence;
mod ceiling;
mod dense;
mod diagnosis;
mod discretize;
mod elimination;
mod equations;
mod formula;
mod health;
mod history;
mod layout;
mod linear;
mod newton;
mod powers;
mod prepared;
mod program;
mod recorder;
mod results;
mod sampling;
mod seeds;
mod settings;
mod simulation;
mod solver;
mod stencil;
mod stepper;
mod switches;
mod system;
#[cfg(test)]
mod tests;
mod tolerance;
mod upwind;
mod vector;

use prepared::Prepared;
pub(crate) use results::{Run, Snapshot, Summary, Work};
pub(crate) use settings::{Resolved, Settings};
pub(crate) use solver::{Assembled, Solver, check_start};
pub(crate) use tolerance::NEGLIGIBLE;
