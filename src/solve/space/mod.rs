//! Turns a model into a discrete system.

pub(crate) mod equations;
pub(crate) mod line;
pub(crate) mod powers;
