//! Chooses the mesh and the tolerance that give each output an accuracy, and estimates its error.

mod estimate;
mod search;

pub(crate) use estimate::OutputError;
pub(crate) use search::{Accuracy, Search};
