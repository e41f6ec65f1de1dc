//! A rough split of text into words, numbers and symbols, for finding a way past an error.

use std::ops::Range;

/// Each statement's keyword and form.
pub(crate) const STATEMENTS: [(&str, &str); 28] = [
    ("param", "param NAME = VALUE"),
    ("let", "let NAME = VALUE` or `let NAME(a, b) = VALUE"),
    ("reaction", "reaction NAME: 2 A + B -> C @ RATE"),
    ("flux", "flux NAME: SPECIES @ VALUE"),
    ("rate", "rate NAME: STATE @ VALUE"),
    ("stress", "stress NAME = VALUE"),
    ("force", "force NAME = VALUE"),
    ("output", "output NAME = VALUE"),
    ("species", "species a, b [unit] signed steady mixed"),
    ("state", "state a, b [unit] steady mixed vector tensor"),
    ("velocity", "velocity v inertia DENSITY` or `velocity v = VALUE"),
    ("displacement", "displacement u"),
    ("table", "table NAME = \"file.csv\"` or `table NAME = (0, 1), (5, 2.5)"),
    ("outline", "outline NAME = \"file.csv\" [unit]"),
    ("equilibrium", "equilibrium NAME: FIELD = VALUE, FIELD = VALUE"),
    (
        "event",
        "event NAME at TIME every PERIOD until TIME: FIELD = VALUE` or `event NAME when CONDITION: stop",
    ),
    ("geometry", "geometry radial"),
    (
        "domain",
        "domain LEFT .. RIGHT`, and in the plane `domain A .. B, C .. D`, `domain disc R` or `domain \"file.msh\"",
    ),
    ("mesh", "mesh ELEMENTS density VALUE"),
    ("time", "time END every SPACING"),
    ("initial", "initial FIELD = VALUE, FIELD = VALUE"),
    ("boundary", "boundary left, right: FIELD = VALUE, outflux(SPECIES) = VALUE"),
    ("model", "model NAME`, in one word such as `my_model"),
    ("extends", "extends NAME, \"file.morph\""),
    ("remove", "remove NAME, NAME"),
    ("units", "units cm, day, g"),
    ("unit", "unit NAME = 1000*g/cm^3"),
    ("override", "override param NAME = VALUE"),
];

pub(crate) const RESERVED: [&str; 6] = ["if", "then", "else", "and", "or", "not"];

/// The words that go on with a statement after a value.
pub(crate) const CONNECTIVES: [&str; 14] = [
    "every", "until", "at", "signed", "inertia", "sheet", "columns", "near", "density", "when",
    "steady", "mixed", "vector", "tensor",
];

#[derive(Clone, Debug)]
pub(crate) struct Token<'a> {
    pub text: &'a str,
    pub range: Range<usize>,
    pub starts_line: bool,
}

fn is_word_part(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

pub(super) fn is_quote(letter: char) -> bool {
    matches!(letter, '"' | '“' | '”' | '„')
}

impl Token<'_> {
    pub fn is_word(&self) -> bool {
        self.text.starts_with(|first: char| first.is_alphabetic() || first == '_')
    }

    pub fn is_name(&self) -> bool {
        self.is_word() && !RESERVED.contains(&self.text)
    }

    pub fn is_number(&self) -> bool {
        self.text.trim_start_matches('.').starts_with(|first: char| first.is_ascii_digit())
    }

    pub fn keyword(&self) -> Option<&'static str> {
        STATEMENTS.iter().map(|statement| statement.0).find(|keyword| *keyword == self.text)
    }
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(0);
    if text[end..].starts_with('.') && !text[end..].starts_with("..") {
        end = digits(end + 1);
    }
    if text[end..].starts_with(['e', 'E']) {
        let from = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        if digits(from) > from {
            end = digits(from);
        }
    }
    end
}

fn token_length(text: &str, first: char) -> usize {
    const PAIRS: [&str; 13] =
        ["<->", "<=>", "...", "..", "->", "=>", "==", "<=", ">=", "&&", "||", "//", ":="];
    let rest = &text[first.len_utf8()..];
    if first.is_ascii_digit() || (first == '.' && rest.starts_with(|c: char| c.is_ascii_digit())) {
        number_length(text)
    } else if is_word_part(first) {
        text.find(|letter| !is_word_part(letter)).unwrap_or(text.len())
    } else if is_quote(first) {
        let end = rest.char_indices().find(|&(_, letter)| is_quote(letter) || letter == '\n');
        let inside = end.filter(|end| end.1 != '\n').map_or(0, |(at, end)| at + end.len_utf8());
        first.len_utf8() + inside
    } else {
        PAIRS
            .iter()
            .find(|pair| text.starts_with(**pair))
            .map_or(first.len_utf8(), |pair| pair.len())
    }
}

/// The tokens of `text` from the byte `from` on, without blanks and comments.
pub(crate) fn tokens(text: &str, mut from: usize) -> impl Iterator<Item = Token<'_>> + Clone {
    std::iter::from_fn(move || {
        let mut starts_line = from == 0;
        loop {
            let rest = &text[from..];
            let first = rest.chars().next()?;
            if first == '#' {
                from += rest.find('\n').unwrap_or(rest.len());
            } else if first.is_whitespace() || matches!(first, '\u{200b}' | '\u{2060}' | '\u{feff}')
            {
                starts_line |= first == '\n';
                from += first.len_utf8();
            } else {
                let range = from..from + token_length(rest, first);
                from = range.end;
                return Some(Token { text: &text[range.clone()], range, starts_line });
            }
        }
    })
}

/// Where the next line that looks like the start of a statement begins, after the token at `from`.
pub(super) fn next_statement_line(text: &str, from: usize) -> usize {
    let mut pairs = tokens(text, from).skip(1).peekable();
    while let Some(first) = pairs.next() {
        let second = pairs.peek().filter(|second| !second.starts_line);
        let goes_on = |token: &Token| CONNECTIVES.contains(&token.text);
        let is_start = match (first.starts_line && first.is_name(), second) {
            (false, _) | (_, None) => false,
            (true, Some(second)) if first.keyword().is_some() => {
                second.is_name()
                    || second.is_number()
                    || second.text.starts_with(is_quote)
                    || matches!(first.text, "domain" | "mesh")
            }
            // Two names in a row are no formula, so the first may be a misspelt keyword.
            (true, Some(second)) => second.is_name() && !goes_on(&first) && !goes_on(second),
        };
        if is_start {
            return first.range.start;
        }
    }
    text.len()
}
