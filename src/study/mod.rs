//! Many runs of one model: convergence, sweeps and sensitivity, on threads or on a cluster.
//!
//! A `design` says which values each run of a `sweep` gets. Finished runs go to a `store` on disk,
//! from which everything else is computed, so the order in which they finish changes nothing.

mod cases;
pub(crate) mod convergence;
mod design;
mod indices;
mod journal;
mod manifest;
mod sensitivity;
mod sequence;
pub(crate) mod slurm;
mod store;
mod sweep;
mod tally;
mod variation;

pub(crate) use cases::Cases;
pub(crate) use design::{Design, Sampling};
pub(crate) use indices::Estimate;
pub(crate) use journal::Row;
pub(crate) use sensitivity::{Effect, Indices, Plan, Ranking, Sensitivity};
pub(crate) use sequence::mix;
pub(crate) use store::{STORE_FOLDER, Share, Store};
pub(crate) use sweep::{Control, Sweep};
pub(crate) use tally::Tally;
pub(crate) use variation::{Steps, Values, Variation, VaryFlag};
