//! Expressions, their derivatives and their values. Nothing here knows of models.

mod derivative;
mod evaluate;
mod graph;
mod interval;
mod names;
mod notation;
mod operators;
mod print;
mod simplify;
mod table;
mod tidy;

pub(crate) use evaluate::Tape;
pub(crate) use graph::{Expr, ExprMap, Graph, Node, TableId};
pub(crate) use interval::Interval;
pub(crate) use names::{latex_name, latex_text, letter_and_subscript};
pub(crate) use notation::Notation;
pub(crate) use operators::{Binary, Unary};
pub(crate) use table::Table;
