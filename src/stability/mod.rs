//! From a model to the growth of small waves: equilibrium, linearization, rates and conditions.

mod analysis;
mod check;
mod conditions;
mod criteria;
mod equilibria;
mod group;
mod linearize;
mod ring;
mod spectrum;
mod survey;
mod uniform_mode;
mod verdict;
mod verdicts;

pub(crate) use analysis::{Analysis, Fastest, Options, Values};
pub(crate) use conditions::{
    BUDGET, Comparison, Condition, Derivation, Form, PerWave, Shortfall, Waves,
};
pub(crate) use criteria::Onset;
pub(crate) use equilibria::{Equilibria, Selection, Steady, find_equilibrium};
pub(crate) use group::Group;
pub(crate) use linearize::{Assumptions, Linearization, linearize, unused_name};
pub(crate) use survey::{Survey, Surveyed};
pub use verdict::Verdict;
pub(crate) use verdicts::Verdicts;
