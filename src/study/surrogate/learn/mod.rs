//! Learns rows of numbers as functions of a few inputs. It knows nothing of models.
//!
//! A `lesson` reduces a table to its principal `components`, and `descent` trains a `network` to
//! give their amounts. The `school` does that for many tables, and gives a `predictor` for each.

mod components;
mod descent;
mod lesson;
mod matrix;
mod network;
mod optimiser;
mod predictor;
mod school;

pub(crate) use components::is_flat;
pub(crate) use lesson::Table;
pub(crate) use network::{BEND, Network};
pub(crate) use predictor::{Predictor, Regression};
pub(crate) use school::{Training, learn};
