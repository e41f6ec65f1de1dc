//! Conditions for stability as formulas, for all values of the parameters.

mod clauses;
mod condition;
mod derivation;
mod exact;
mod existence;
mod isolate;
mod preferences;
mod present;
mod quadratic;

pub(crate) use condition::{Comparison, Condition, Form, PerWave, Shortfall, Waves, any_positive};
pub(crate) use derivation::{BUDGET, Derivation, Deriver, TOTAL_BUDGET};
pub(crate) use existence::existence;
pub(crate) use preferences::Preferences;
