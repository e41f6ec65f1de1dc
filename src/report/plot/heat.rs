//! Heat maps: a picture embedded as a PNG, under axes, curves and a colour bar that stay vectors.

use base64::Engine;

use super::axis::{Axis, extent};
use super::canvas::{Canvas, EDGE_ROOM, FRAME_HEIGHT, Key, axis_room};
use super::lines::{self, Curve};
use super::palette::{INK, colour};

/// The picture's pixels across and down: about 300 to the inch in a journal's column.
const PIXELS: [usize; 2] = [720, 480];
/// The shades of a colour scale. The one index left in a byte is for a point with no value.
const SHADES: u8 = 255;
const BAR_GAP: f64 = 10.0;
const BAR_WIDTH: f64 = 12.0;
/// Values count as having both signs if the lesser side reaches this share of the greater.
const BOTH_SIGNS: f64 = 0.05;

pub(crate) enum Colouring {
    /// Values are numbers, read from a colour bar. Those of both signs are white at zero.
    Scale(Axis),
    /// Values are indices of these names, read from a legend.
    Categories(Vec<String>),
}

pub(crate) struct HeatMap<'a> {
    /// Both axes need their ends, from [`Axis::between`].
    pub x: Axis,
    pub y: Axis,
    pub colouring: Colouring,
    /// The value at any x and y; NaN is left blank.
    pub value: &'a dyn Fn(f64, f64) -> f64,
    /// Drawn on top.
    pub curves: Vec<Curve>,
}

impl HeatMap<'_> {
    pub fn svg(&self) -> String {
        let (x, y) = (self.x.fit([], 0.0), self.y.fit([], 0.0));
        let centres = |count: usize| (0..count).map(move |i| (i as f64 + 0.5) / count as f64);
        let across: Vec<f64> = centres(PIXELS[0]).map(|at| x.value_at(at)).collect();
        let values: Vec<f64> = (centres(PIXELS[1]).map(|at| y.value_at(1.0 - at)))
            .flat_map(|y| across.iter().map(move |&x| (self.value)(x, y)))
            .collect();
        let mut legend = lines::legend(&self.curves);
        let (mut canvas, shown) = match &self.colouring {
            Colouring::Scale(axis) => {
                let range = extent(values.iter().copied()).unwrap_or([0.0; 2]);
                let canvas = |right| Canvas::new([axis_room(&y), right], FRAME_HEIGHT, &legend);
                (shaded((&values, PIXELS), (axis, range), canvas), axis.name().to_owned())
            }
            Colouring::Categories(names) => {
                let swatch = |(index, name): (usize, &String)| Key::swatch(name, colour(index));
                legend.splice(..0, names.iter().enumerate().map(swatch));
                let mut canvas = Canvas::new([axis_room(&y), EDGE_ROOM], FRAME_HEIGHT, &legend);
                let palette: Vec<u8> =
                    (0..SHADES).flat_map(|i| channels(colour(i.into()))).collect();
                let place = canvas.frame_attributes();
                canvas.add(&image(&place, PIXELS, &palette, values.iter().copied()));
                (canvas, names.join(", "))
            }
        };
        lines::draw(&mut canvas, &self.curves, &x, &y);
        canvas.finish(&format!("{shown} over {} and {}", self.x.name(), self.y.name()))
    }
}

/// A canvas with the picture of `values` in its frame, and beside it a colour bar that spans their
/// range. `canvas` is given the room that the bar needs.
pub(super) fn shaded(
    (values, size): (&[f64], [usize; 2]),
    (axis, [low, high]): (&Axis, [f64; 2]),
    canvas: impl FnOnce(f64) -> Canvas,
) -> Canvas {
    let reach = high.max(-low);
    let both_signs = high.min(-low) > BOTH_SIGNS * reach;
    let scale = match both_signs {
        true => axis.fit([-reach, reach], 0.0),
        false => axis.fit([low, high], 0.0),
    };
    let paint = |fraction: f64| match both_signs {
        true => colorous::RED_BLUE.eval_continuous(1.0 - fraction).as_array(),
        false => colorous::VIRIDIS.eval_continuous(fraction).as_array(),
    };
    let last = f64::from(SHADES - 1);
    let palette: &Vec<u8> = &(0..SHADES).flat_map(|shade| paint(f64::from(shade) / last)).collect();
    let right = BAR_GAP + BAR_WIDTH + axis_room(&scale);
    let mut canvas = canvas(right);
    let shades = values.iter().map(|&value| (last * scale.fraction(value).clamp(0.0, 1.0)).round());
    canvas.add(&image(&canvas.frame_attributes(), size, palette, shades));

    let (x, Canvas { top, height, .. }) = (canvas.left + canvas.width + BAR_GAP, &canvas);
    let bar = format!(r#"x="{x:.1}" y="{top}" width="{BAR_WIDTH}" height="{height}""#);
    canvas.add(&image(&bar, [1, SHADES.into()], palette, (0..SHADES).rev().map(f64::from)));
    canvas.add(&format!(r#"<rect {bar} fill="none" stroke="{INK}"/>"#));
    canvas.upright_axis(&scale, x + BAR_WIDTH, 1.0);
    canvas
}

/// The red, green and blue of a colour such as `#0072b2`.
fn channels(colour: &str) -> [u8; 3] {
    let [_, red, green, blue] = u32::from_str_radix(&colour[1..], 16).unwrap_or(0).to_be_bytes();
    [red, green, blue]
}

/// An image element. `shades` are indices of `palette`, row by row from the top; NaN is clear.
fn image(
    place: &str,
    size: [usize; 2],
    palette: &[u8],
    shades: impl Iterator<Item = f64>,
) -> String {
    let pixels: Vec<u8> = shades.map(|at| if at.is_nan() { SHADES } else { at as u8 }).collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, size[0] as u32, size[1] as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette([palette, &[u8::MAX; 3]].concat());
    encoder.set_trns([&[u8::MAX; SHADES as usize][..], &[0]].concat());
    (encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)))
        .expect("a picture of the stated size can be written to memory");
    let data = base64::engine::general_purpose::STANDARD.encode(file);
    format!(
        r#"<image {place} preserveAspectRatio="none" xlink:href="data:image/png;base64,{data}"/>"#
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_picture_is_upright_and_blank_where_there_is_no_value() {
        let axis = |name| Axis::new(name, None).between([0.0, 1.0]);
        let colouring = Colouring::Scale(Axis::new("z", None));
        let value = &|x, y| if x < 0.5 { y } else { f64::NAN };
        let svg = HeatMap { x: axis("x"), y: axis("y"), colouring, value, curves: vec![] }.svg();
        let data = svg.split("base64,").nth(1).unwrap().split('"').next().unwrap();
        let file = base64::engine::general_purpose::STANDARD.decode(data).unwrap();
        let mut pixels = vec![0; PIXELS[0] * PIXELS[1]];
        let decoder = png::Decoder::new(std::io::Cursor::new(file));
        decoder.read_info().unwrap().next_frame(&mut pixels).unwrap();
        let corners = [0, PIXELS[0] - 1, pixels.len() - PIXELS[0]].map(|index| pixels[index]);
        assert_eq!(corners, [SHADES - 1, SHADES, 0]);
    }
}
