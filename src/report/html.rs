//! The shell of `report.html`: one page that works offline, with its figures also saved as SVG.

use super::folder::OutputFolder;
use crate::diagnostic::Result;

pub(crate) const REPORT_FILE: &str = "report.html";
/// Well inside the 255 bytes that file systems allow a name, at up to four bytes a letter.
const MAX_STEM_LETTERS: usize = 50;

/// Makes text safe inside an element or a quoted attribute, of HTML or SVG.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(character),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// A file `PREFIX-NAME.svg` for each name. They differ even where file systems ignore case.
pub(crate) fn figure_files(
    prefix: &str,
    names: impl IntoIterator<Item: AsRef<str>>,
) -> Vec<String> {
    let mut taken = std::collections::HashMap::new();
    let file = |name: &str| {
        let safe = name.chars().map(|letter| if letter.is_alphanumeric() { letter } else { '_' });
        let stem: String = safe.take(MAX_STEM_LETTERS).collect();
        match *taken.entry(stem.to_lowercase()).and_modify(|count| *count += 1).or_insert(1) {
            1 => format!("{prefix}-{stem}.svg"),
            count => format!("{prefix}-{stem}-{count}.svg"),
        }
    };
    let names: Vec<_> = names.into_iter().collect();
    names.iter().map(AsRef::as_ref).map(file).collect()
}

/// A table whose cells are markup, and whose first row is its header.
pub(super) fn table_markup(rows: &[Vec<String>]) -> String {
    let line = |(index, row): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cells: String = row.iter().map(|cell| format!("<{tag}>{cell}</{tag}>")).collect();
        format!("<tr>{cells}</tr>\n")
    };
    let lines: String = rows.iter().enumerate().map(line).collect();
    format!("<div class=\"scroll\"><table>\n{lines}</table></div>")
}

pub(crate) struct Figure {
    /// The name under which it is saved beside the page.
    pub file: String,
    pub caption: String,
    pub svg: String,
}

/// Built from top to bottom. Every method escapes its text, except those named `markup`.
pub(crate) struct Page {
    title: String,
    body: String,
    figures: Vec<Figure>,
}

impl Page {
    pub fn new(title: &str) -> Page {
        let mut page = Page { title: escape(title), body: String::new(), figures: Vec::new() };
        page.element("h1", "", title);
        page
    }

    pub fn heading(&mut self, text: &str) {
        self.element("h2", "", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.element("p", "", text);
    }

    /// A paragraph that stands out, for a warning or a failure.
    pub fn notice(&mut self, text: &str) {
        self.element("p", " class=\"notice\"", text);
    }

    pub fn code(&mut self, text: &str) {
        self.element("pre", "", text);
    }

    fn element(&mut self, tag: &str, attributes: &str, text: &str) {
        self.markup(&format!("<{tag}{attributes}>{}</{tag}>", escape(text)));
    }

    /// Adds HTML or MathML as it is. Any text in it must have passed through [`escape`].
    pub fn markup(&mut self, html: &str) {
        self.body.push_str(html);
        self.body.push('\n');
    }

    /// A table of text, whose first row is its header.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        let escaped = |row: &Vec<String>| row.iter().map(|cell| escape(cell)).collect();
        self.markup_table(&rows.iter().map(escaped).collect::<Vec<_>>());
    }

    /// A table whose cells are markup, and whose first row is its header.
    pub fn markup_table(&mut self, rows: &[Vec<String>]) {
        self.markup(&table_markup(rows));
    }

    /// Figures side by side, as many to a row as fit.
    pub fn figures(&mut self, figures: impl IntoIterator<Item = Figure>) {
        self.markup("<div class=\"figures\">");
        for figure in figures {
            let (svg, caption, file) = (&figure.svg, escape(&figure.caption), escape(&figure.file));
            self.markup(&format!(
                "<figure>{svg}<figcaption>{caption} <code>{file}</code></figcaption></figure>"
            ));
            self.figures.push(figure);
        }
        self.markup("</div>");
    }

    /// Writes each figure's SVG file, and then `report.html`.
    pub fn save(&self, folder: &OutputFolder) -> Result<()> {
        self.figures.iter().try_for_each(|figure| folder.write_text(&figure.file, &figure.svg))?;
        let (title, body, version) = (&self.title, &self.body, env!("CARGO_PKG_VERSION"));
        let style = include_str!("page.css");
        folder.write(REPORT_FILE, |out| {
            write!(
                out,
                "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
                 <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
                 <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n{body}\
                 <footer>Made by morph {version}</footer>\n</body>\n</html>\n"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figure_files_are_distinct_and_stay_in_their_folder() {
        let files = figure_files("series", ["N", "n", "../ρ"]);
        assert_eq!(files, ["series-N.svg", "series-n-2.svg", "series-___ρ.svg"]);
    }
}
