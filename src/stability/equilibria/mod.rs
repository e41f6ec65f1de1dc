//! Uniform steady states: listing them all, choosing one, and finding or verifying its values.

mod equilibrium;
mod formulas;
mod isolation;
mod kinetics;
mod listing;
mod search;
mod selection;
mod steady_state;
mod system;
mod triangular;

pub(crate) use equilibrium::{find_equilibrium, refusal};
pub(crate) use kinetics::{Kinetics, Slopes, in_one_parameter};
pub(crate) use listing::{Equilibria, Steady};
pub(crate) use search::{Effort, is_same_state};
pub(crate) use selection::{Selection, declaring};
pub(crate) use steady_state::{STEADY_WITHIN, Uniform};
pub(crate) use system::is_unsigned;
