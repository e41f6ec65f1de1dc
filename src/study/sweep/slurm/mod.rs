//! Runs the shards of a sweep as a Slurm job array.

mod array;
mod job;

pub(crate) use array::{Array, ranges};
pub(crate) use job::{Ending, Job};
