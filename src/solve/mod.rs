//! Solves a model on a mesh that moves with the tissue: assembly, time stepping, events, outputs.

mod results;
mod settings;

pub(crate) use results::{Run, Snapshot, Summary, Work};
pub(crate) use settings::{Resolved, Settings};
