//! Where the parser stuck, with the tokens around that place.

use std::sync::Arc;

use super::grammar::Rule;
use super::tokens::Token;
use crate::diagnostic::{Source, Span};

/// A statement or formula, split where the parser stuck.
pub(super) struct Scene<'a> {
    pub source: &'a Arc<Source>,
    pub before: Vec<Token<'a>>,
    pub found: Option<Token<'a>>,
    pub next: Option<Token<'a>>,
    pub expected: &'a [Rule],
    pub is_statement: bool,
    pub end: usize,
}

impl Scene<'_> {
    pub fn span(&self, token: &Token) -> Span {
        Span::new(self.source, token.range.clone())
    }

    pub fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    /// The innermost bracket still open where the parser stuck.
    pub fn open_bracket(&self) -> Option<&Token<'_>> {
        let mut open = Vec::new();
        for token in &self.before {
            match token.text {
                "(" | "[" => open.push(token),
                ")" | "]" => drop(open.pop()),
                _ => {}
            }
        }
        open.pop()
    }
}
