//! A modelling language for reaction, transport and tissue mechanics in one dimension.

mod diagnostic;
mod model;
mod solve;
mod symbolic;

pub use diagnostic::Error;
