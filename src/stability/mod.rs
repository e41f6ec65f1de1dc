//! From a model to the growth of small waves: equilibrium, linearization, rates and conditions.

mod analysis;
mod assumptions;
mod blocks;
mod check;
mod clauses;
mod condition;
mod criteria;
mod decision;
mod derivation;
mod eigenvalues;
mod equilibrium;
mod exact;
mod group;
mod isolate;
mod jet;
mod linearization;
mod point;
mod quadratic;
mod ring;
mod scan;
mod search;
mod simplified;
mod verdicts;
mod waves;

pub(crate) use analysis::{Analysis, Fastest, Options, Values};
pub(crate) use assumptions::Assumptions;
pub(crate) use condition::{Comparison, Condition, Form, PerWave, Shortfall, Waves};
pub(crate) use criteria::Onset;
pub(crate) use derivation::{BUDGET, Derivation};
pub(crate) use equilibrium::{choose_equilibrium, find_equilibrium};
pub(crate) use group::Group;
pub(crate) use linearization::Linearization;
pub(crate) use simplified::{linearize, unused_name};
pub use verdicts::Verdict;
pub(crate) use verdicts::Verdicts;
