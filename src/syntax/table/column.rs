//! A table's columns: what each is called, what may be its unit, and which one a name means.

use crate::diagnostic::Diagnostic;
use crate::syntax::suggestion::in_words;
use crate::syntax::text::canonical_name;

/// What the reader cannot know by itself, and needs to tell a title and a header from a header and
/// a row of units.
pub(crate) struct Vocabulary<'a> {
    pub is_unit: &'a dyn Fn(&str) -> bool,
    /// The headers that the caller will look for.
    pub wanted: &'a [&'a str],
}

#[derive(Debug)]
pub(crate) struct Column {
    /// As written, without the spaces round it. It may be empty.
    pub header: String,
    /// The header without its unit: `time` for `time (h)`.
    pub name: String,
    /// What stands where units do: at the end of the header, then in each row of units.
    pub units: Vec<WrittenUnit>,
}

/// Text that may be a unit, without its brackets.
#[derive(Debug)]
pub(crate) struct WrittenUnit {
    pub text: String,
    /// Square brackets are how a model writes a unit. Round ones may hold any remark.
    pub is_square: bool,
}

impl WrittenUnit {
    /// A cell of a row of units, unless it says that there is none.
    pub(super) fn of_cell(cell: &str) -> Option<WrittenUnit> {
        let (text, is_square) = match split_brackets(cell) {
            Some(("", unit)) => (unit.text, unit.is_square),
            _ => (cell.to_owned(), false),
        };
        let is_none = ["", "-", "–", "—"].contains(&text.as_str());
        (!is_none).then_some(WrittenUnit { text, is_square })
    }

    /// One capital letter is more often a name than a unit, as in `N` or `group (A)`.
    pub fn is_initial(&self) -> bool {
        self.text.len() == 1 && self.text.starts_with(char::is_uppercase)
    }
}

/// What comes before the brackets that end `text`, and what is in them.
pub(super) fn split_brackets(text: &str) -> Option<(&str, WrittenUnit)> {
    let pairs = [('[', ']'), ('(', ')'), ('［', '］'), ('（', '）')];
    let (open, close) = pairs.into_iter().find(|pair| text.ends_with(pair.1))?;
    let inside = text.strip_suffix(close)?;
    let mut depth = 1;
    let (start, _) = inside.char_indices().rev().find(|&(_, letter)| {
        depth += i32::from(letter == close) - i32::from(letter == open);
        depth == 0
    })?;
    let unit = WrittenUnit {
        text: inside[start + open.len_utf8()..].trim().to_owned(),
        is_square: open == '[',
    };
    Some((text[..start].trim_end(), unit))
}

/// A header's name and unit. There is none in `f(t)`, `y[2]`, `rate (2)`, or the concentration `[K]`.
pub(super) fn split_header<'a>(
    header: &'a str,
    vocabulary: &Vocabulary,
) -> (&'a str, Option<WrittenUnit>) {
    let Some((name, unit)) = split_brackets(header) else { return (header, None) };
    let is_attached = !header[name.len()..].starts_with(char::is_whitespace);
    let is_index = unit.text.bytes().all(|byte| byte.is_ascii_digit());
    let is_argument = unit.text.split(',').all(|part| ["t", "x", "y"].contains(&part.trim()));
    match name {
        "" if unit.is_initial() || !(vocabulary.is_unit)(&unit.text) => (header, None),
        "" => (header, Some(unit)),
        _ if is_index && (is_attached || !unit.is_square) => (header, None),
        _ if is_argument && is_attached && !unit.is_square => (header, None),
        _ => (name, WrittenUnit::of_cell(header[name.len()..].trim_start())),
    }
}

impl Column {
    pub(super) fn new(
        headers: &[String],
        units: &[Vec<String>],
        index: usize,
        vocabulary: &Vocabulary,
    ) -> Column {
        let header = headers.get(index).cloned().unwrap_or_default();
        let (name, unit) = split_header(&header, vocabulary);
        let below = units.iter().filter_map(|row| WrittenUnit::of_cell(row.get(index)?));
        Column { name: name.to_owned(), units: unit.into_iter().chain(below).collect(), header }
    }
}

fn tidy(name: &str) -> String {
    canonical_name(&name.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// The places of the names that are the same as `header`, else the same but for case.
pub(super) fn matches<'a>(header: &str, names: impl IntoIterator<Item = &'a str>) -> Vec<usize> {
    let wanted = tidy(header);
    let lower = wanted.to_lowercase();
    let names = names.into_iter().map(tidy).enumerate();
    let mut found: Vec<_> = names.filter(|name| name.1.to_lowercase() == lower).collect();
    if found.iter().any(|name| name.1 == wanted) {
        found.retain(|name| name.1 == wanted);
    }
    found.into_iter().map(|name| name.0).collect()
}

pub(super) fn only(
    header: &str,
    found: &[usize],
    names: &[&str],
) -> Result<Option<usize>, Diagnostic> {
    if found.len() > 1 {
        let choices = in_words(found.iter().map(|&at| names[at]), "or");
        return Err(Diagnostic::error(format!("`{header}` is ambiguous: it could be {choices}")));
    }
    Ok(found.first().copied())
}

/// Which of `names` a header means: the one that is the same, else the same but for case.
pub(crate) fn match_header(header: &str, names: &[&str]) -> Result<Option<usize>, Diagnostic> {
    only(header, &matches(header, names.iter().copied()), names)
}
