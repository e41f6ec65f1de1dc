//! Measures a model's text before it is parsed, so that one past the limits is refused at once.

/// Room for [`MAX_TABLE_ROWS`] written in place, as a flattened model has them.
pub(crate) const MAX_MODEL_BYTES: usize = 64 << 20;
/// Without blanks, comments, a mesh and rows of plain numbers, which cost next to nothing.
const MAX_STATEMENTS_BYTES: usize = 4 << 20;
/// In one table, and in all of a model's tables together.
pub(crate) const MAX_TABLE_ROWS: usize = 1_000_000;

/// The size of all of a model's files so far.
#[derive(Default)]
pub(crate) struct Size {
    bytes: usize,
    statement_bytes: usize,
    rows: usize,
}

/// What follows the grammar's `plain_row`, if `text` starts with one.
fn after_plain_row(text: &str) -> Option<&str> {
    fn after_number(text: &str) -> Option<&str> {
        let is_part = |byte: &u8| matches!(byte, b'0'..=b'9' | b'.' | b'e' | b'-');
        let (number, rest) = text.split_at(text.bytes().take_while(is_part).count());
        number.parse::<f64>().is_ok().then_some(rest)
    }
    let rest = after_number(text.strip_prefix('(')?)?.strip_prefix(',')?;
    after_number(rest.strip_prefix(' ').unwrap_or(rest))?.strip_prefix(')')
}

/// How many rows, each after a comma, `text` starts with, and their length in bytes.
pub(super) fn further_rows(text: &str) -> (usize, usize) {
    let (mut count, mut rest) = (0, text);
    while count <= MAX_TABLE_ROWS
        && let Some(row) = rest.strip_prefix(',')
        && let Some(after) = after_plain_row(row.trim_ascii_start())
    {
        (count, rest) = (count + 1, after);
    }
    (count, text.len() - rest.len())
}

/// The length of the mesh that `text` starts with, if it does. One with no end takes all the rest.
pub(super) fn mesh_length(text: &[u8]) -> usize {
    const END: &[u8] = b"$EndElements";
    if !text.starts_with(b"$MeshFormat") {
        return 0;
    }
    text.windows(END.len()).position(|word| word == END).map_or(text.len(), |at| at + END.len())
}

impl Size {
    /// Adds a file. The error is the limit that the model is then past.
    pub fn add(&mut self, text: &str) -> Result<(), String> {
        self.bytes += text.len();
        if self.bytes > MAX_MODEL_BYTES {
            return Err(format!("{} MB in all its files", MAX_MODEL_BYTES >> 20));
        }
        let (mut at, mut is_quoted) = (0, false);
        while let Some(&byte) = text.as_bytes().get(at) {
            let (rows, length) = match byte {
                b'#' if !is_quoted => (0, text[at..].find('\n').unwrap_or(text.len() - at)),
                b',' => further_rows(&text[at..]),
                b'$' if !is_quoted && text[..at].trim_end().ends_with("domain") => {
                    (0, mesh_length(&text.as_bytes()[at..]))
                }
                _ => (0, usize::from(byte.is_ascii_whitespace())),
            };
            // 0x80 is in each typeset quotation mark. Taking a comment for text only overcounts.
            is_quoted = byte != b'\n' && (is_quoted || matches!(byte, b'"' | 0x80));
            self.rows += rows;
            self.statement_bytes += usize::from(length == 0);
            at += length.max(1);
            if self.rows > MAX_TABLE_ROWS {
                return Err(format!("{MAX_TABLE_ROWS} rows in all its tables"));
            }
            if self.statement_bytes > MAX_STATEMENTS_BYTES {
                return Err(format!("{} MB of statements", MAX_STATEMENTS_BYTES >> 20));
            }
        }
        Ok(())
    }
}
