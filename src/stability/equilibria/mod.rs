//! Uniform steady states: choosing one, and finding or verifying its values.

mod equilibrium;
mod steady_state;

pub(crate) use equilibrium::{
    STEADY_WITHIN, choose_equilibrium, find_equilibrium, values_at, verified,
};
pub(crate) use steady_state::{Uniform, brief};
