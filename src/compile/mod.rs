//! Compiles expressions to machine code, as loops over arrays. The only unsafe code is here.
//!
//! Every value is a [`Pair`], the width of Cranelift's vectors, so a loop does two items at once.

mod code;
mod compiler;
mod elementary;
mod emit;
mod entry;
mod lower;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use code::{Code, Context, Kernel, Place};
pub(crate) use compiler::{Compiler, Loop};

pub(crate) type Pair = [f64; 2];
