//! Works out what each declaration means: its names, its units and what it may depend on.
//!
//! A [`Scope`] holds what is known. `expression` works out one formula, through `operations` and
//! `calls`, and `define` gives each name its meaning. `shapes` puts vectors and tensors into
//! components. Then `terms`, `mechanics`, `setup`, `boundaries`, `events` and `outputs` each check one
//! kind of statement.

mod across;
mod boundaries;
mod calls;
mod define;
mod derivatives;
mod domain;
mod events;
mod expression;
mod fields;
mod frame;
mod lints;
mod measures;
mod mechanics;
mod mismatch;
mod names;
mod operations;
mod order;
mod outlines;
mod outputs;
mod scope;
mod setup;
mod shapes;
mod table_files;
mod table_statement;
mod tables;
mod terms;
mod units;
mod value;

pub(crate) use across::parts_across;
pub(crate) use boundaries::{set_boundaries, set_sides};
pub(crate) use define::{define_all, define_as_written, define_with_shapes};
pub(crate) use domain::{domain, element_count};
pub(crate) use events::events;
pub(crate) use expression::{expr_in, node_values};
pub(crate) use frame::barred_error;
pub(crate) use lints::warn_of_unused_parameters;
pub(crate) use mechanics::{motion, stretching};
pub(crate) use mismatch::require;
pub(crate) use names::{Arguments, Callee};
pub(crate) use outputs::outputs;
pub(crate) use scope::{Meaning, Scope};
pub(crate) use setup::{equilibria, start_fields};
pub(crate) use table_files::{FileUnits, with_tables};
pub(crate) use terms::terms;
pub(crate) use units::common_names as unit_names;
pub(crate) use value::{Unit, Uses, Value};
