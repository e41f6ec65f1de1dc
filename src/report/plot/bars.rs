//! Horizontal bar charts, with error bars.

use super::axis::{Axis, shortened};
use super::canvas::{Canvas, EDGE_ROOM, Key, LETTER};
use super::palette::{INK, colour};
use crate::report::markup::escape;

const BAR_HEIGHT: f64 = 11.0;
const ROW_GAP: f64 = 9.0;
/// A longer name is cut short, to leave the bars half of the figure.
const MAX_LETTERS: usize = 28;

#[derive(Clone, Copy)]
pub(crate) struct Bar {
    /// It reaches from zero to here. NaN draws nothing.
    pub value: f64,
    pub interval: Option<[f64; 2]>,
}

pub(crate) struct BarChart {
    pub axis: Axis,
    /// What the first, second and later bars of each row stand for.
    pub legend: Vec<String>,
    /// Each row's name and bars, from the top.
    pub rows: Vec<(String, Vec<Bar>)>,
}

impl BarChart {
    pub fn svg(&self) -> String {
        let bars = self.rows.iter().flat_map(|row| &row.1);
        let ends = bars.flat_map(|bar| bar.interval.into_iter().flatten().chain([bar.value]));
        let scale = self.axis.fit(ends.chain([0.0]), 0.05);
        let names: Vec<String> =
            self.rows.iter().map(|row| shortened(&row.0, MAX_LETTERS)).collect();
        let letters = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let most_bars = self.rows.iter().map(|row| row.1.len()).max().unwrap_or(1);
        let row_height = ROW_GAP + BAR_HEIGHT * most_bars as f64;
        let swatch = |(index, text): (usize, &String)| Key::swatch(text, colour(index));
        let mut canvas = Canvas::new(
            [16.0 + LETTER * letters as f64, EDGE_ROOM],
            ROW_GAP + row_height * self.rows.len() as f64,
            &self.legend.iter().enumerate().map(swatch).collect::<Vec<_>>(),
        );
        let Canvas { left, top, width, height, .. } = canvas;
        let place = |value: f64| left + width * scale.fraction(value);
        let zero = place(0.0);
        for (row, (name, (_, bars))) in names.iter().zip(&self.rows).enumerate() {
            let row_top = top + ROW_GAP + row_height * row as f64;
            canvas.text([left - 7.0, row_top + (row_height - ROW_GAP) / 2.0], "end", &escape(name));
            for (index, bar) in bars.iter().enumerate().filter(|bar| bar.1.value.is_finite()) {
                let (y, end) = (row_top + BAR_HEIGHT * index as f64, place(bar.value));
                let outline = format!("M{zero:.1} {y}H{end:.1}v{BAR_HEIGHT}H{zero:.1}z");
                canvas.add(&format!(r#"<path d="{outline}" fill="{}"/>"#, colour(index)));
                if let Some([low, high]) = bar.interval.map(|interval| interval.map(place))
                    && (low + high).is_finite()
                {
                    let y = y + BAR_HEIGHT / 2.0 - 3.0;
                    canvas.stroke(&format!("M{low:.1} {y}v6m0 -3H{high:.1}m0 -3v6"), INK);
                }
            }
        }
        canvas.stroke(&format!("M{zero:.1} {top}v{height}"), INK);
        canvas.bottom_axis(&scale);
        canvas.finish(self.axis.name())
    }
}
