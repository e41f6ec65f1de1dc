//! From a model to the growth of small waves: equilibrium, linearization, rates and conditions.

mod blocks;
mod criteria;
mod decision;
mod eigenvalues;
mod equilibrium;
mod jet;
mod linearization;
mod point;
mod ring;
mod scan;
mod search;
mod simplified;
mod verdicts;
mod waves;

pub(crate) use equilibrium::{choose_equilibrium, find_equilibrium};
pub(crate) use linearization::Linearization;
pub(crate) use simplified::{linearize, unused_name};
pub use verdicts::Verdict;
pub(crate) use verdicts::Verdicts;
