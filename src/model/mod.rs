//! Turns syntax trees into one checked [`Model`]: variants, names, units and equations.

mod definition;

pub(crate) use definition::*;
