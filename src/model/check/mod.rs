//! Works out what each declaration means: its names, its units and what it may depend on.
//!
//! A [`Scope`] holds what is known. `expression` works out one formula, through `operations` and
//! `calls`, and `define` gives each name its meaning. Then `terms`, `mechanics`, `setup` and
//! `boundaries` each check one kind of statement.

mod boundaries;
mod builtins;
mod calls;
mod define;
mod derivatives;
mod expression;
mod frame;
mod lints;
mod mechanics;
mod mismatch;
mod names;
mod operations;
mod order;
mod scope;
mod setup;
mod table_files;
mod table_statement;
mod tables;
mod terms;
mod units;
mod value;

pub(crate) use boundaries::set_boundaries;
pub(crate) use define::{define_all, define_as_written};
pub(crate) use expression::{expr_in, node_values};
pub(crate) use frame::barred_error;
pub(crate) use lints::warn_of_unused_parameters;
pub(crate) use mechanics::motion;
pub(crate) use mismatch::require;
pub(crate) use names::Arguments;
pub(crate) use scope::Scope;
pub(crate) use setup::{equilibria, events, start_fields};
pub(crate) use table_files::{FileUnits, with_tables};
pub(crate) use terms::terms;
pub(crate) use value::{Unit, Uses, Value};
