//! The colours of figures. A figure is drawn for white paper, and a dark page restyles it by
//! colour, so any plot that takes its colours from here follows the page's theme.

pub(super) const INK: &str = "#222";
pub(super) const PAPER: &str = "#fff";
pub(super) const GRID: &str = "#ebebeb";
/// The steps of the scale for curves that have an order.
const STEPS: usize = 13;
/// That scale stops short of its yellow, which is lost on white.
const SCALE_END: f64 = 0.8;
/// The share of white that makes its blue visible on a dark page.
const DARK_TINT: f64 = 0.35;

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart. Grey
/// stands for their black, so that all suit both themes, as they must inside a picture.
pub(super) fn colour(index: usize) -> &'static str {
    let colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777"];
    colours[index % colours.len()]
}

/// From dark blue at 0 to orange at 1. It gets steadily lighter, so the order survives in grey.
pub(super) fn ordered(fraction: f64) -> String {
    step_colour((fraction * (STEPS - 1) as f64).round() as usize, 0.0)
}

fn step_colour(step: usize, tint: f64) -> String {
    let colour = colorous::PLASMA.eval_continuous(SCALE_END * step as f64 / (STEPS - 1) as f64);
    let [red, green, blue] = colour.as_array().map(|c| c + (tint * f64::from(u8::MAX - c)) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The CSS that gives figures in a dark page its colours. The variables are those of `page.css`.
pub(crate) fn dark_style() -> String {
    let themed = [(INK, "var(--ink)"), (PAPER, "var(--paper)"), (GRID, "var(--rule)")];
    let themed = themed.into_iter().map(|(light, dark)| (light.to_owned(), dark.to_owned()));
    let steps = (0..STEPS).map(|step| (step_colour(step, 0.0), step_colour(step, DARK_TINT)));
    let rules = |(light, dark): (String, String)| {
        ["fill", "stroke"].map(|paint| format!("[{paint}=\"{light}\"] {{ {paint}: {dark}; }}\n"))
    };
    let rules: String = themed.chain(steps).flat_map(rules).collect();
    format!("@media screen and (prefers-color-scheme: dark) {{\n{rules}}}\n")
}
