//! The public API: opaque wrappers, so that what lies behind them is free to change.

mod error;
mod lookup;
mod model;
mod run;
mod simulator;
mod stability;

pub use model::Model;
pub use run::{Run, Snapshot};
pub use simulator::{Settings, Simulator};
pub use stability::{Condition, Stability};

/// Runs the program in the manual as a test.
#[cfg(doctest)]
#[doc = include_str!("../../docs/api.md")]
struct ManualPage;
