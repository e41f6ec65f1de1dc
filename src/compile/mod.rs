//! Compiles expressions to machine code, as loops over arrays.
//!
//! Every value is a [`Pair`], which any processor has vectors for, so a loop does two items at once.

#[cfg(target_arch = "x86_64")]
mod avx;
mod code;
mod compiler;
mod elementary;
mod entry;
mod lower;
mod place;
mod portable;
mod schedule;
mod target;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use code::{Code, Context, Kernel};
pub(crate) use compiler::{Compiler, Loop};
pub(crate) use place::Place;

pub(crate) type Pair = [f64; 2];
