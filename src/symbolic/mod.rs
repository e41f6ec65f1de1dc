//! Expressions, their derivatives and their values. Nothing here knows of models.

mod algebra;
mod construct;
mod derivative;
mod double_double;
mod evaluate;
mod graph;
mod interval;
mod operators;
mod polygamma;
mod print;
mod rounding;
mod sampled;
mod screen;
mod table;
mod tidy;

pub(crate) use algebra::{
    Algebra, Bounded, Budget, Fraction, Poly, ROOT_BITS, Sign, Summand, TooLarge, real_roots,
};
pub(crate) use double_double::DoubleDouble;
pub(crate) use evaluate::Tape;
pub(crate) use graph::ExprSet;
pub(crate) use graph::{Expr, ExprMap, Graph, Node};
pub(crate) use interval::Interval;
pub(crate) use operators::{Binary, Unary};
pub(crate) use print::{Notation, latex_text, letter_and_subscript, xml_text};
use sampled::scramble;
pub(crate) use sampled::{COPIES, Sampled, Sampler};
pub(crate) use table::{OutlinePart, Table, TableId};
