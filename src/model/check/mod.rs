//! Works out what each declaration means: its names, its units and what it may depend on.

mod calls;
mod expression;
mod mechanics;
mod mismatch;
mod names;
mod order;
mod scope;
mod setup;
mod tables;
mod terms;
mod units;
mod value;

pub(crate) use expression::barred_error;
pub(crate) use names::Arguments;
pub(crate) use scope::Scope;
pub(crate) use value::{Unit, Uses, Value};
