//! A small plot made of text, in which each Braille letter holds 2 by 4 dots.

use super::axis::extent;
use super::raster::Raster;
use crate::report::text::rounded;

/// With its labels, the plot fits a terminal of 80 columns.
const COLUMNS: usize = 60;
const ROWS: usize = 8;
/// The bit of each dot of a Braille letter, by column and row.
const DOTS: [[u32; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
const BRAILLE: u32 = 0x2800;
/// The significant digits of the labels.
const DIGITS: usize = 5;

/// A plot of `ys` against rising `xs`, or `None` if there is no change to see.
pub(crate) fn text_plot(x_name: &str, xs: &[f64], y_name: &str, ys: &[f64]) -> Option<String> {
    let (x_ends, y_ends) = (extent(xs.iter().copied())?, extent(ys.iter().copied())?);
    let [[first, last], [low, high]] =
        [x_ends, y_ends].map(|ends| ends.map(|v| rounded(v, DIGITS)));
    if low == high {
        return None;
    }
    let place = |value: f64, [low, high]: [f64; 2], dots: usize| {
        (value - low) / (high - low) * (dots - 1) as f64
    };
    let mut letters = [[0; COLUMNS]; ROWS];
    let mut previous = None;
    for (&x, &y) in xs.iter().zip(ys) {
        let point = [place(x, x_ends, 2 * COLUMNS), place(y, [y_ends[1], y_ends[0]], 4 * ROWS)];
        let Some(point) = Some(point).filter(|point| point.iter().all(|at| at.is_finite())) else {
            previous = None;
            continue;
        };
        let start: [f64; 2] = previous.replace(point).unwrap_or(point);
        let length = (point[0] - start[0]).abs().max((point[1] - start[1]).abs()).ceil().max(1.0);
        for step in 1..=length as usize {
            let [across, down] = [0, 1].map(|axis| {
                (start[axis] + (point[axis] - start[axis]) * step as f64 / length).round() as usize
            });
            letters[down / 4][across / 2] |= DOTS[across % 2][down % 4];
        }
    }

    let margin = low.len().max(high.len());
    let mut text = format!("{:margin$}  {y_name}\n", "");
    for (row, dots) in letters.iter().enumerate() {
        let (label, edge) = match row {
            0 => (high.as_str(), '┤'),
            _ if row == ROWS - 1 => (low.as_str(), '┤'),
            _ => ("", '│'),
        };
        let letter =
            |&dots: &u32| char::from_u32(BRAILLE + dots).filter(|_| dots > 0).unwrap_or(' ');
        let line: String = dots.iter().map(letter).collect();
        text += &format!("{label:>margin$} {edge}{}\n", line.trim_end());
    }
    let between = COLUMNS - first.len() - last.len();
    text += &format!("{:margin$} └{}\n", "", "─".repeat(COLUMNS));
    text += &format!("{:margin$}  {first}{x_name:^between$}{last}\n", "");
    Some(text)
}

/// A field on triangles in shades of grey, or `None` if it is uniform.
pub(crate) fn text_map(
    name: &str,
    places: [&[f64]; 2],
    triangles: &[[u32; 3]],
    values: &[f64],
) -> Option<String> {
    const SHADES: [char; 5] = ['·', '░', '▒', '▓', '█'];
    /// A letter is about twice as high as it is wide.
    const MAP_ROWS: f64 = 20.0;
    let [x, y, range] = [places[0], places[1], values].map(|all| extent(all.iter().copied()));
    let (x, y, [low, high]) = (x?, y?, range?);
    let [first, last] = [low, high].map(|end| rounded(end, DIGITS));
    if first == last {
        return None;
    }
    let ratio = 2.0 * (x[1] - x[0]) / (y[1] - y[0]);
    let columns = (MAP_ROWS * ratio).clamp(4.0, COLUMNS as f64);
    let size =
        [columns, (columns / ratio).clamp(2.0, MAP_ROWS)].map(|count| count.round() as usize);
    let shade = |value: &f64| match (value - low) / (high - low) * SHADES.len() as f64 {
        level if level.is_nan() => ' ',
        level => SHADES[(level as usize).min(SHADES.len() - 1)],
    };
    let mut text = format!("{name}, from {first} {} to {last}\n", String::from_iter(SHADES));
    for row in Raster::new(places, triangles, [x, y], size).values(values).chunks(size[0]) {
        text += &format!("{}\n", row.iter().map(shade).collect::<String>().trim_end());
    }
    Some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rising_line_goes_from_bottom_left_to_top_right() {
        let plot = text_plot("t", &[0.0, 2.0], "y", &[1.0, 3.0]).unwrap();
        let lines: Vec<&str> = plot.lines().collect();
        assert!(
            lines[1].starts_with("3 ┤   ") && lines[1].chars().count() == 3 + COLUMNS,
            "{plot}"
        );
        assert!(lines[ROWS].starts_with("1 ┤⣀"), "{plot}");
        assert_eq!(text_plot("t", &[0.0, 2.0], "y", &[1.0, f64::NAN]), None);
    }
}
