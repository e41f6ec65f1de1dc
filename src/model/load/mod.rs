//! Reads a model's files and tables, and applies its variants in order, to give its declarations.

mod declarations;
mod files;
mod merge;
mod problems;
mod table_files;

pub(crate) use declarations::{Declarations, Entry};
pub(crate) use files::{Files, library};
pub(crate) use merge::merge;
pub(crate) use problems::Problems;
pub(crate) use table_files::read_table_files;
