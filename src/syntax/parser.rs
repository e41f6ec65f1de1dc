//! Runs the grammar over a file one statement at a time, and goes on after an error.

use std::ops::Range;
use std::sync::Arc;

use pest::Parser;

use super::formula::Builder;
use super::grammar::{Grammar, Rule};
use super::mistakes::{self, explain};
use super::size::{further_rows, mesh_length};
use super::tokens::{Token, next_statement_line, tokens};
use super::{File, Formula, Statement};
use crate::diagnostic::{Diagnostic, Source, Span};

/// After this many errors, more would only bury the first.
pub(crate) const MAX_ERRORS: usize = 50;
/// Bounds the parser's memory. A table's rows of plain numbers are cheap, and do not count.
const MAX_STATEMENT_BYTES: usize = 1 << 20;

pub(crate) fn parse_file(source: &Arc<Source>) -> File {
    let text = source.text.as_str();
    let mut file =
        File { statements: vec![], errors: vec![], unread_words: vec![], unread_keywords: vec![] };
    let mut position = 0;
    while let Some(first) = tokens(text, position).next()
        && file.errors.len() < MAX_ERRORS
    {
        let start = first.range.start;
        let limit =
            text.floor_char_boundary(start + MAX_STATEMENT_BYTES + rows_length(text, start));
        let attempt = statement_in(source, start..limit, Rule::next_statement);
        let outcome = match attempt {
            Ok(statement) if may_end_at(text, statement.span.range.end) => Ok(statement),
            // The error is clearest when the statement cannot run on into the next one.
            _ => match next_statement_line(text, start) {
                end if end > limit => Err((too_long(source, &first), end)),
                end => statement_in(source, start..end, Rule::only_statement)
                    .map_err(|error| (error, end)),
            },
        };
        match outcome {
            Ok(statement) => {
                position = statement.span.range.end;
                file.statements.push(statement);
            }
            Err((error, end)) => {
                let skipped = tokens(&text[..end], start).filter(Token::is_word);
                let keyword = skipped.clone().find(|token| token.text != "override");
                file.unread_keywords
                    .extend(keyword.and_then(|word| mistakes::meant_keyword(&word)));
                file.unread_words.extend(skipped.map(|token| super::canonical_name(token.text)));
                file.errors.push(error);
                position = end;
            }
        }
    }
    file
}

/// The formula that fills `source` from the byte `start` on, as in the value of a flag.
pub(crate) fn parse_formula(source: &Arc<Source>, start: usize) -> Result<Formula, Diagnostic> {
    let range = start..source.text.len();
    let mut pairs = Grammar::parse(Rule::only_formula, &source.text[start..])
        .map_err(|error| explain(source, range, &error, false))?;
    Builder { source, offset: start }.formula(pairs.next().expect("a formula"))
}

/// A name, such as a file's, with `_` for each character that cannot follow `model`.
pub(crate) fn as_title(name: &str) -> String {
    let is_title =
        |letter: char| Grammar::parse(Rule::title, letter.encode_utf8(&mut [0; 4])).is_ok();
    let fits =
        |(at, letter)| if is_title(letter) || (letter == '-' && at > 0) { letter } else { '_' };
    name.char_indices().map(fits).collect()
}

fn statement_in(
    source: &Arc<Source>,
    range: Range<usize>,
    entry: Rule,
) -> Result<Statement, Diagnostic> {
    let pairs =
        Grammar::parse(entry, &source.text[range.clone()]).map_err(|error| match entry {
            Rule::only_statement => explain(source, range.clone(), &error, true),
            // The caller tries again within narrower bounds, and explains that error instead.
            _ => Diagnostic::error(""),
        })?;
    Builder { source, offset: range.start }.statement(pairs)
}

/// The bytes that a mesh or rows of plain numbers take, if the statement at `start` has them.
fn rows_length(text: &str, start: usize) -> usize {
    /// As many as `table f = (-1e-3, -2)` has, and to spare.
    const OPENING_TOKENS: usize = 12;
    let mut opening = tokens(text, start).skip_while(|token| token.text == "override");
    let keyword = opening.next().map_or("", |keyword| keyword.text);
    if keyword == "domain" {
        return opening.next().map_or(0, |next| mesh_length(&text.as_bytes()[next.range.start..]));
    }
    let is_table = matches!(keyword, "table" | "outline");
    let first_row = opening.take(if is_table { OPENING_TOKENS } else { 0 }).find(|t| t.text == ")");
    first_row.map_or(0, |close| further_rows(&text[close.range.end..]).1)
}

/// Whether what follows a statement can begin another. A misspelt keyword is an error of its own.
fn may_end_at(text: &str, end: usize) -> bool {
    tokens(text, end).next().is_none_or(|next| {
        (next.keyword().is_some() && next.range.start > end)
            || (next.starts_line && (next.is_name() || matches!(next.text, "//" | "%")))
    })
}

fn too_long(source: &Arc<Source>, first: &Token) -> Diagnostic {
    let limit = MAX_STATEMENT_BYTES >> 20;
    Diagnostic::error(format!("this statement is longer than the limit of {limit} MB"))
        .at(&Span::new(source, first.range.clone()), "it starts here")
        .with_help("split it into parts with `let`")
}
