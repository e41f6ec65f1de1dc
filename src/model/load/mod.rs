//! Reads a model's files, and applies its variants in order, to give its declarations.

mod conditions;
mod declarations;
mod domain;
mod files;
mod hiding;
mod layered;
mod merge;
mod problems;

pub(crate) use declarations::{Declarations, Entry, Stated};
pub(crate) use files::{Files, Unsaved, folder_of, identity_of, library};
pub(crate) use hiding::shield_builtins;
pub(crate) use merge::merge;
pub(crate) use problems::Problems;
