//! Steps through a Gmsh file, whose numbers are text or binary, and says where a fault lies.

use crate::diagnostic::{Diagnostic, abridged};

pub(super) type Read<T> = Result<T, Diagnostic>;

pub(super) struct Cursor<'a> {
    name: &'a str,
    bytes: &'a [u8],
    pub at: usize,
    /// Where the last word or number began.
    pub last: usize,
    /// The section being read, such as `$Nodes`.
    pub section: String,
    pub is_binary: bool,
    pub is_big_endian: bool,
    /// The bytes of a `size_t`.
    pub size_bytes: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8], at: usize) -> Cursor<'a> {
        let (section, is_binary, is_big_endian) = (String::new(), false, false);
        Cursor { name, bytes, at, last: at, section, is_binary, is_big_endian, size_bytes: 8 }
    }

    /// The file and line. A binary file has no lines to speak of.
    pub fn place(&self, at: usize) -> String {
        if self.is_binary {
            return format!("`{}`, byte {at}", self.name);
        }
        let line = 1 + self.bytes[..at].iter().filter(|&&byte| byte == b'\n').count();
        format!("`{}`, line {line}", self.name)
    }

    pub fn error_at(&self, at: usize, reason: impl AsRef<str>) -> Diagnostic {
        Diagnostic::error(format!("{}: {}", self.place(at), reason.as_ref()))
    }

    pub fn error(&self, reason: impl AsRef<str>) -> Diagnostic {
        self.error_at(self.last, reason)
    }

    fn cut_short(&self) -> Diagnostic {
        self.error(format!("the mesh is cut short, in its `{}`", abridged(&self.section)))
            .with_help("save or copy the file again")
    }

    /// Skips blanks, and says whether anything follows.
    pub fn has_more(&mut self) -> bool {
        self.at = self.bytes.len() - self.bytes[self.at..].trim_ascii_start().len();
        self.at < self.bytes.len()
    }

    fn take_until(&mut self, is_end: fn(&u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest.iter().position(is_end).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    pub fn word(&mut self) -> Read<&'a [u8]> {
        if !self.has_more() {
            return Err(self.cut_short());
        }
        self.last = self.at;
        Ok(self.take_until(u8::is_ascii_whitespace))
    }

    /// What is left of the line. Binary numbers start straight after it.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let rest = self.take_until(|&byte| byte == b'\n');
        self.at = self.bytes.len().min(self.at + 1);
        rest.trim_ascii()
    }

    fn unexpected(&self, word: &[u8], wanted: &str) -> Diagnostic {
        if self.at == self.bytes.len() && !word.starts_with(b"$EndElements") {
            return self.cut_short();
        }
        let word = abridged(&String::from_utf8_lossy(word));
        let error = self.error(format!("expected {wanted}, but found `{word}`"));
        if word.starts_with('$') || wanted.starts_with("`$") {
            return error.with_help("the section does not have as many entries as it says");
        }
        error
    }

    /// A number that is text, even in a binary file.
    pub fn written<T: std::str::FromStr>(&mut self, wanted: &str) -> Read<T> {
        let word = self.word()?;
        let number = std::str::from_utf8(word).ok().and_then(|text| text.parse().ok());
        number.ok_or_else(|| self.unexpected(word, wanted))
    }

    /// The next bytes, the least significant first.
    fn raw<const N: usize>(&mut self) -> Read<[u8; N]> {
        self.last = self.at;
        let mut bytes = *self.bytes[self.at..].first_chunk().ok_or_else(|| self.cut_short())?;
        self.at += N;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn int(&mut self) -> Read<i64> {
        match self.is_binary {
            true => Ok(i32::from_le_bytes(self.raw()?).into()),
            false => self.written("a whole number"),
        }
    }

    /// A count or a tag, of format 4.1.
    pub fn size(&mut self) -> Read<i64> {
        match self.is_binary && self.size_bytes == 8 {
            true => Ok(i64::from_le_bytes(self.raw()?)),
            false => self.int(),
        }
    }

    pub fn real(&mut self) -> Read<f64> {
        match self.is_binary {
            true => Ok(f64::from_le_bytes(self.raw()?)),
            false => self.written("a number"),
        }
    }

    fn end_mark(&self) -> String {
        self.section.replacen('$', "$End", 1)
    }

    pub fn end_section(&mut self) -> Read<()> {
        let (word, mark) = (self.word()?, self.end_mark());
        if word == mark.as_bytes() {
            Ok(())
        } else {
            Err(self.unexpected(word, &format!("`{mark}`")))
        }
    }

    pub fn skip_section(&mut self) -> Read<()> {
        let mark = self.end_mark();
        let mut ahead = self.bytes[self.at..].windows(mark.len());
        let gap = ahead.position(|text| text == mark.as_bytes()).ok_or_else(|| self.cut_short())?;
        self.at += gap;
        Ok(())
    }
}
