//! The parser that pest derives from `grammar/morph.pest`.

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/morph.pest"]
pub(super) struct Grammar;

pub(super) type Match<'a> = pest::iterators::Pair<'a, Rule>;
