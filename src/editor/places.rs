//! The protocol's ways to name a place: file URIs, and lines with UTF-16 columns.

use std::ops::Range;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b':');

pub(super) fn path_of(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file://").or_else(|| uri.strip_prefix("file:"))?;
    let path =
        percent_decode_str(rest.strip_prefix("localhost").unwrap_or(rest)).decode_utf8_lossy();
    Some(match path.strip_prefix('/') {
        Some(drive) if cfg!(windows) => drive.into(),
        Some(_) => path.as_ref().into(),
        None => format!("//{path}").into(),
    })
}

pub(super) fn uri_of(path: &Path) -> String {
    let mut path = path.to_string_lossy().into_owned();
    if cfg!(windows) {
        path = path.replace(r"\\?\UNC\", r"\\").replace(r"\\?\", "").replace('\\', "/");
    }
    let rooted = match path.strip_prefix("//") {
        Some(share) => share.to_owned(),
        None => format!("/{}", path.trim_start_matches('/')),
    };
    format!("file://{}", utf8_percent_encode(&rooted, ESCAPED))
}

/// The byte at a position. One beyond the end of its line, or of the text, is at that end.
pub(super) fn offset(text: &str, position: &Value) -> usize {
    let [line, column] =
        ["line", "character"].map(|key| position[key].as_u64().unwrap_or(0) as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let mut units = 0;
    let before = text[start..].chars().take_while(|&letter| {
        units += letter.len_utf16();
        letter != '\n' && units <= column
    });
    start + before.map(char::len_utf8).sum::<usize>()
}

/// Where each line of a text starts, so that a long file's many places cost no more than reading it.
pub(super) struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn of(text: &'a str) -> Lines<'a> {
        let starts = [0].into_iter().chain(text.match_indices('\n').map(|found| found.0 + 1));
        Lines { text, starts: starts.collect() }
    }

    pub fn range(&self, bytes: &Range<usize>) -> Value {
        let [start, end] = [bytes.start, bytes.end].map(|at| {
            let at = self.text.floor_char_boundary(at);
            let line = self.starts.partition_point(|&start| start <= at) - 1;
            json!({"line": line, "character": self.text[self.starts[line]..at].encode_utf16().count()})
        });
        json!({"start": start, "end": end})
    }
}
