//! Reads a model's files, and applies its variants in order, to give its declarations.

mod declarations;
mod files;
mod merge;
mod problems;

pub(crate) use declarations::{Declarations, Entry};
pub(crate) use files::{Files, folder_of, library};
pub(crate) use merge::merge;
pub(crate) use problems::Problems;
