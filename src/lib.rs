//! A modelling language for reaction, transport and tissue mechanics in one dimension.

mod cli;
mod compile;
mod diagnostic;
mod model;
mod report;
mod solve;
mod study;
mod symbolic;
mod syntax;

#[doc(hidden)]
pub use cli::command_line;
pub use diagnostic::Error;
