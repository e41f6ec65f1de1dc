//! Uniform steady states: choosing one, and finding or verifying its values.

mod equilibrium;
mod steady_state;

pub(crate) use equilibrium::{choose_equilibrium, find_equilibrium, refusal};
pub(crate) use steady_state::{STEADY_WITHIN, Uniform};
