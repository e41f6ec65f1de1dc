//! A run from start to finish: its settings, events, outputs and diagnosis.

mod assignments;
mod audit;
mod cadence;
mod consistent_start;
mod diagnosis;
mod events;
mod health;
mod leakage;
mod mender;
mod placement;
mod prepared;
mod products;
mod recorder;
mod results;
mod settings;
mod simulation;
mod smoothing;
mod solver;
mod stage;
mod start;
mod stationary;
mod steady;
mod support;
mod suspects;
mod switches;
mod triggers;
mod turning;

mod wear;

pub(crate) use results::{Run, Sheet, Snapshot, Summary};
pub(crate) use settings::{Resolved, Schedule, Settings};
pub(crate) use solver::{Assembled, Solver};
pub(crate) use start::check_start;
pub(crate) use stationary::{Frame, Observed, Slot, Stationary};
