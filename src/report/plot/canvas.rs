//! The parts that all plots share: the frame, ticks, labels and legend.

use super::axis::{Scale, typeset};
use super::palette::{INK, PAPER};
use crate::report::markup::escape;

/// The width of every figure, at which 13-pixel text suits a journal's column.
pub(super) const WIDTH: f64 = 480.0;
/// The height of the framed area, unless a plot needs another.
pub(super) const FRAME_HEIGHT: f64 = 240.0;
/// The mean width of a letter. An SVG file cannot measure its text.
pub(super) const LETTER: f64 = 7.3;
const LINE: f64 = 18.0;
/// The room below the frame for its axis.
const BOTTOM_ROOM: f64 = 48.0;
/// The room that an axis takes beside the text of its ticks.
pub(super) const AXIS_ROOM: f64 = 34.0;
/// The room right of the frame for half of the last tick's text.
pub(super) const EDGE_ROOM: f64 = 22.0;
/// The width of a legend's sample, with the gap after it.
const SAMPLE: f64 = 26.0;

/// An entry of the legend. `sample` is markup 20 wide, centred on y = 0.
pub(super) struct Key {
    pub text: String,
    pub sample: String,
}

impl Key {
    pub fn swatch(text: &str, fill: &str) -> Key {
        let sample = format!(r#"<rect x="6" y="-6" width="14" height="12" fill="{fill}"/>"#);
        Key { text: text.into(), sample }
    }
}

/// A figure being drawn, with the place of its frame.
pub(super) struct Canvas {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
    markup: String,
}

impl Canvas {
    /// Starts with the legend, below which is a frame with `margins` to its left and right.
    pub fn new([left, right]: [f64; 2], height: f64, legend: &[Key]) -> Canvas {
        let width = WIDTH - left - right;
        let mut canvas = Canvas { left, top: 10.0, width, height, markup: String::new() };
        let mut x = WIDTH;
        for Key { text, sample } in legend {
            let share = |letter| if " .,-1fijlt()".contains(letter) { 0.7 } else { 1.0 };
            let room = SAMPLE + LETTER * text.chars().map(share).sum::<f64>();
            if x + room > WIDTH {
                (x, canvas.top) = (left, canvas.top + LINE);
            }
            let y = canvas.top - LINE + 2.0;
            canvas.add(&format!(r#"<g transform="translate({x:.1} {y:.1})">{sample}</g>"#));
            canvas.text([x + SAMPLE - 2.0, y], "start", &escape(text));
            x += room + 6.0;
        }
        canvas
    }

    pub fn add(&mut self, markup: &str) {
        self.markup.push_str(markup);
        self.markup.push('\n');
    }

    /// Adds markup whose origin is the frame's top left corner, cut off at the frame.
    pub fn add_inside(&mut self, markup: &str) {
        let place = self.frame_attributes();
        self.add(&format!(r#"<svg {place} overflow="hidden">{markup}</svg>"#));
    }

    pub fn frame_attributes(&self) -> String {
        let Canvas { left, top, width, height, .. } = self;
        format!(r#"x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}""#)
    }

    /// A line of markup whose middle is at height `y`.
    pub fn text(&mut self, [x, y]: [f64; 2], anchor: &str, markup: &str) {
        let y = y + 4.5;
        self.add(&format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{markup}</text>"#));
    }

    pub fn stroke(&mut self, path: &str, colour: &str) {
        self.add(&format!(r#"<path d="{path}" fill="none" stroke="{colour}"/>"#));
    }

    pub fn bottom_axis(&mut self, scale: &Scale) {
        let bottom = self.top + self.height;
        let needed = LETTER * (scale.tick_letters() * scale.ticks.len()) as f64;
        let stride = (needed / self.width) as usize + 1;
        for (index, tick) in scale.ticks.iter().enumerate() {
            let x = self.left + self.width * scale.fraction(tick.value);
            self.stroke(&format!("M{x:.1} {bottom:.1}v4"), INK);
            if index % stride == 0 {
                self.text([x, bottom + 15.0], "middle", &typeset(&tick.text));
            }
        }
        let (x, size) = fitted(scale, self.left + self.width / 2.0, WIDTH);
        self.label(scale, [x, bottom + 39.5], &size);
    }

    pub fn left_axis(&mut self, scale: &Scale) {
        self.upright_axis(scale, self.left, -1.0);
    }

    /// An axis at `x`, with its text to the left if `side` is -1 and to the right if it is 1.
    pub fn upright_axis(&mut self, scale: &Scale, x: f64, side: f64) {
        let anchor = if side < 0.0 { "end" } else { "start" };
        for tick in &scale.ticks {
            let y = self.top + self.height * (1.0 - scale.fraction(tick.value));
            self.stroke(&format!("M{x:.1} {y:.1}h{}", 4.0 * side), INK);
            self.text([x + 7.0 * side, y], anchor, &typeset(&tick.text));
        }
        let x = x + side * (axis_room(scale) - 13.0) + 4.5;
        let (y, size) =
            fitted(scale, self.top + self.height / 2.0, self.top + self.height + BOTTOM_ROOM);
        self.label(scale, [x, y], &format!(" rotate(-90){size}"));
    }

    fn label(&mut self, Scale { label, .. }: &Scale, [x, y]: [f64; 2], transform: &str) {
        self.add(&format!(
            r#"<text transform="translate({x:.1} {y:.1}){transform}" text-anchor="middle">{label}</text>"#
        ));
    }

    /// The whole file. `title` is what a screen reader says.
    pub fn finish(self, title: &str) -> String {
        let (height, frame) = (self.top + self.height + BOTTOM_ROOM, self.frame_attributes());
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">
<title>{}</title>
<rect width="{WIDTH}" height="{height}" fill="{PAPER}"/>
{}<rect {frame} fill="none" stroke="{INK}"/>
</svg>
"#,
            escape(title),
            self.markup
        )
    }
}

/// The place nearest `middle` at which an axis's label lies within `room`, and any transform that
/// shrinks it to fit.
fn fitted(scale: &Scale, middle: f64, room: f64) -> (f64, String) {
    match LETTER * (scale.label_letters + 1) as f64 {
        length if length < room => (middle.clamp(length / 2.0, room - length / 2.0), String::new()),
        length => (room / 2.0, format!(" scale({:.2})", room / length)),
    }
}

/// The room that an upright axis takes. Most take the same, so that figures line up.
pub(super) fn axis_room(scale: &Scale) -> f64 {
    AXIS_ROOM + LETTER * scale.tick_letters().max(4) as f64
}
