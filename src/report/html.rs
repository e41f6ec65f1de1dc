//! The shell of `report.html`: one page that works offline, with its figures also saved as SVG.

use super::folder::OutputFolder;
use super::markup::{escape, prose, table_markup};
use super::plot::dark_style;
use crate::diagnostic::Result;

pub(crate) const REPORT_FILE: &str = "report.html";
/// Well inside the 255 bytes that file systems allow a name, at up to four bytes a letter.
const MAX_STEM_LETTERS: usize = 50;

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

pub(crate) fn style() -> String {
    include_str!("page.css").to_owned() + &dark_style()
}

/// A figure for a page that is already open. Both parts are markup.
pub(super) fn live_figure(svg: &str, caption: &str) -> serde_json::Value {
    serde_json::json!({"svg": svg, "caption": prose(caption)})
}

pub(crate) struct Figure {
    /// The name under which it is saved beside the page.
    pub file: String,
    /// What a reader should see in it.
    pub caption: String,
    pub svg: String,
}

/// Built from top to bottom. Methods that take `text` escape it.
pub(crate) struct Page {
    title: String,
    body: String,
    figures: Vec<Figure>,
}

impl Page {
    pub fn new(title: &str) -> Page {
        let mut page = Page { title: escape(title), body: String::new(), figures: Vec::new() };
        page.markup(&format!("<h1>{}</h1>", escape(title)));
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

    /// The answer that the page was made to give, set off in a box. `html` is added as it is.
    pub fn finding(&mut self, html: &str) {
        self.markup(&format!("<section class=\"finding\">{html}</section>"));
    }

    pub fn code(&mut self, text: &str) {
        self.markup(&format!("<pre>{}</pre>", escape(text)));
    }

    fn element(&mut self, tag: &str, attributes: &str, text: &str) {
        self.markup(&format!("<{tag}{attributes}>{}</{tag}>", prose(text)));
    }

    /// Adds HTML or MathML as it is. Any text in it must have passed through [`escape`].
    pub fn markup(&mut self, html: &str) {
        self.body.push_str(html);
        self.body.push('\n');
    }

    /// A table of text. Its first row and column are headings, which may have a `[unit]`.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        let line = |(down, row): (usize, &Vec<String>)| {
            let cell = |(across, cell): (usize, &String)| match down.min(across) {
                0 => prose(cell),
                _ => escape(cell),
            };
            row.iter().enumerate().map(cell).collect()
        };
        self.markup(&table_markup(&rows.iter().enumerate().map(line).collect::<Vec<_>>()));
    }

    /// Figures side by side, as many to a row as fit.
    pub fn figures(&mut self, figures: impl IntoIterator<Item = Figure>) {
        self.markup("<div class=\"figures\">");
        for figure in figures {
            let (svg, caption, file) = (&figure.svg, prose(&figure.caption), escape(&figure.file));
            self.markup(&format!(
                "<figure>{svg}<figcaption>{caption} <code>{file}</code></figcaption></figure>"
            ));
            self.figures.push(figure);
        }
        self.markup("</div>");
    }

    /// Writes each figure's SVG file, and then `report.html`.
    pub fn save(&self, folder: &OutputFolder) -> Result<()> {
        self.save_as(folder, REPORT_FILE)
    }

    pub fn save_as(&self, folder: &OutputFolder, name: &str) -> Result<()> {
        self.figures.iter().try_for_each(|figure| folder.write_text(&figure.file, &figure.svg))?;
        let (title, body, version) = (&self.title, &self.body, env!("CARGO_PKG_VERSION"));
        let style = style();
        let script = match body.contains("<math") {
            true => concat!("<script>\n", include_str!("plain_math.js"), "</script>\n"),
            false => "",
        };
        folder.write(name, |out| {
            write!(
                out,
                "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
                 <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
                 <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n{body}\
                 <footer>Made by morph {version}</footer>\n{script}</body>\n</html>\n"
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
