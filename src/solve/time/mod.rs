//! Steps a [`system::System`] in time. Nothing here knows of models or meshes.

mod bdf;
pub(crate) mod damped;
mod history;
pub(crate) mod newton;
mod noise;
mod order_limit;
pub(crate) mod script;
mod seeds;
mod signs;
pub(crate) mod stepper;
pub(crate) mod system;
pub(crate) mod tolerance;
pub(crate) mod vector;
