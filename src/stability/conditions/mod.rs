//! Conditions for stability as formulas, for all values of the parameters.

mod all_waves;
mod bands;
mod clauses;
mod condition;
mod derivation;
mod entries;
mod exact;
mod existence;
mod isolate;
mod named;
mod preferences;
mod present;
mod quadratic;

pub(crate) use condition::{
    Comparison, Condition, Derivation, Form, Part, PerWave, Shortfall, Waves, any_positive,
    size_with_names,
};
pub(crate) use derivation::{BUDGET, Deriver, MAX_READABLE_SIZE, TOTAL_BUDGET};
pub(crate) use existence::{existence, follows_from, radicands};
pub(crate) use preferences::Preferences;
