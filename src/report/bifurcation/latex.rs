//! The diagram as a pgfplots figure, which an author can restyle.

use super::figures::View;
use super::subject::BifurcationReport;
use crate::report::plot::{Mark, Stretch};
use crate::report::text::rounded;
use crate::stability::Verdict;
use crate::symbolic::Notation;

/// Without the package, the article still has its tables.
pub(super) const PACKAGE: &str =
    "\\IfFileExists{pgfplots.sty}{\\usepackage{pgfplots}\\pgfplotsset{compat=1.16}}{}\n";
/// The share of the heights left free above and below them.
const MARGIN: f64 = 0.08;
/// TeX cannot place a point that is more frames away than this.
const FAR: f64 = 20.0;

fn pair([x, y]: [f64; 2]) -> String {
    format!("({},{})", rounded(x, 9), rounded(y, 7))
}

impl BifurcationReport<'_> {
    /// The figure of the first quantity that changes.
    pub(super) fn latex_figure(&self) -> Option<String> {
        let (column, range) = (*self.shown_columns().first()?, self.diagram.range);
        let View { heights, is_logarithmic, stretches, marks } = self.view(column)?;
        let [low, high] = if is_logarithmic { heights.map(f64::ln) } else { heights };
        let span = if high > low { high - low } else { high.abs().max(1.0) };
        let widened = |share: f64| {
            let ends = [low - share * span, high + share * span];
            if is_logarithmic { ends.map(f64::exp) } else { ends }
        };
        let ([bottom, top], [floor, ceiling]) = (widened(MARGIN), widened(FAR));
        let mode = |is_logarithmic: bool| if is_logarithmic { "log" } else { "normal" };
        let [x, y] = [&self.parameter().name, &self.diagram.columns[column].name]
            .map(|name| Notation::Latex.name(name));
        let [left, right] = [f64::min, f64::max].map(|pick| pick(range.ends[0], range.ends[1]));
        let mut figure = format!(
            "\\ifdefined\\pgfplotsset\n\\begin{{tikzpicture}}\n\\begin{{axis}}[width=12cm, height=8cm, \
             xlabel={{${x}$}}, ylabel={{${y}$}}, xmode={}, ymode={},\n  \
             xmin={left:e}, xmax={right:e}, ymin={bottom:.6e}, ymax={top:.6e}]\n",
            mode(range.logarithmic),
            mode(is_logarithmic),
        );
        for Stretch { verdict, points, .. } in stretches {
            let style = match verdict {
                Some(Verdict::Stable) => "very thick",
                Some(Verdict::Unstable) => "dashed",
                _ => "thick, dotted",
            };
            let near = points.into_iter().filter(|point| (floor..=ceiling).contains(&point[1]));
            let pairs: Vec<String> = near.map(pair).collect();
            let lines: Vec<String> = pairs.chunks(4).map(|line| line.join(" ")).collect();
            if !lines.is_empty() {
                figure +=
                    &format!("\\addplot[{style}] coordinates {{\n  {}}};\n", lines.join("\n  "));
            }
        }
        for Mark { label, point } in
            marks.iter().filter(|mark| (bottom..=top).contains(&mark.point[1]))
        {
            figure += &format!(
                "\\node[circle, draw, fill=white, inner sep=1.5pt, label={{above right:\\small {label}}}] at {} {{}};\n",
                pair(*point)
            );
        }
        Some(
            figure
                + "\\end{axis}\n\\end{tikzpicture}\n\nSolid where stable, and dashed where unstable.\n\
                       \\else\nThe diagram needs the package pgfplots.\n\\fi",
        )
    }
}
