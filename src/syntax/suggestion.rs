//! Finds what a misspelt word was meant to be, and lists words in a sentence.

/// Longer words get no suggestion: comparing two costs the product of their lengths.
const MAX_COMPARED_BYTES: usize = 64;
/// A message lists no more than this.
const MAX_LISTED: usize = 20;

/// The nearest candidate, if it differs only in case or in about a third of its letters.
pub(crate) fn suggest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    if word.len() > MAX_COMPARED_BYTES {
        return None;
    }
    let (lower, letters) = (word.to_lowercase(), word.chars().count());
    let allowed = if letters == 1 { 0 } else { (letters / 3).max(1) };
    let scored = (candidates.into_iter())
        .filter(|candidate| *candidate != word)
        .filter(|candidate| candidate.chars().count().abs_diff(letters) <= allowed)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed);
    let best = scored.min_by_key(|&(distance, near)| (distance, strsim::osa_distance(word, near)));
    best.map(|(_, candidate)| candidate)
}

/// The help that offers [`suggest`]'s answer.
pub(crate) fn did_you_mean<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    suggest(word, candidates).map(|meant| format!("did you mean `{meant}`?"))
}

/// "`a`, `b` and `c`", where `last` is the "and".
pub(crate) fn in_words<'a>(words: impl IntoIterator<Item = &'a str>, last: &str) -> String {
    let mut words = words.into_iter();
    let mut quoted: Vec<_> = words.by_ref().take(MAX_LISTED).map(|w| format!("`{w}`")).collect();
    match words.count() {
        0 => {}
        more => quoted.push(format!("{more} more")),
    }
    join(quoted, last)
}

pub(super) fn join(mut phrases: Vec<String>, last: &str) -> String {
    match phrases.pop() {
        Some(end) if !phrases.is_empty() => format!("{} {last} {end}", phrases.join(", ")),
        end => end.unwrap_or_default(),
    }
}
