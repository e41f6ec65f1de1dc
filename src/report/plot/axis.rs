//! Axes: their range, round ticks, and a label that carries the unit and any power of ten.

use crate::report::markup::escape;
use crate::report::text::{rounded, unit_tokens};
use crate::symbolic::letter_and_subscript;

/// About this many intervals between ticks read well at the size of a journal's column.
const INTERVALS: f64 = 6.0;
/// A range narrower than this share of its values is round-off, and is drawn as a constant.
const FLAT: f64 = 1e-11;
/// Values are drawn no larger than this, so that their differences cannot overflow.
const HUGE: f64 = 1e300;
/// A range narrower than this is drawn as a constant, since its ticks would underflow.
const TINY: f64 = 1e-300;
/// A longer name is cut short, since its label would be too small to read.
const MAX_LETTERS: usize = 48;

/// What an axis shows.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    name: String,
    unit: Option<String>,
    logarithmic: bool,
    range: Option<[f64; 2]>,
    covered: Option<[f64; 2]>,
}

impl Axis {
    /// `unit` is in `.morph` syntax, such as `g/cm^3`.
    pub fn new(name: &str, unit: Option<&str>) -> Axis {
        let unit = unit.filter(|unit| !matches!(*unit, "" | "1")).map(String::from);
        Axis { name: name.into(), unit, logarithmic: false, range: None, covered: None }
    }

    /// On a logarithmic axis, values that are not positive are left out.
    pub fn logarithmic(self, logarithmic: bool) -> Axis {
        Axis { logarithmic, ..self }
    }

    /// Fixes the ends, which otherwise follow the data. What lies beyond them is cut off.
    pub fn between(self, range: [f64; 2]) -> Axis {
        Axis { range: Some(range), ..self }
    }

    /// Makes room for this range as well as for the data.
    pub fn covering(self, range: [f64; 2]) -> Axis {
        Axis { covered: Some(range), ..self }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// Fits the axis to `values`, with `margin` times their range to spare at each end.
    pub(super) fn fit(&self, values: impl IntoIterator<Item = f64>, margin: f64) -> Scale {
        let place = |value: f64| if self.logarithmic { value.log10() } else { value };
        let values = values.into_iter().chain(self.covered.into_iter().flatten());
        let (ends, margin) = match self.range {
            Some(range) => (extent(range.map(place)), 0.0),
            None => (extent(values.map(place)), margin),
        };
        let [low, high] = ends.unwrap_or([0.0, 1.0]).map(|end| end.clamp(-HUGE, HUGE));
        let size = low.abs().max(high.abs());
        let spare = match is_flat([low, high]) {
            false => margin * (high - low),
            true if size < TINY / FLAT || self.logarithmic => 1.0,
            true => 0.1 * size,
        };
        let (low, high) = (low - spare, high + spare);
        let (ticks, power) = match self.logarithmic {
            true => logarithmic_ticks(low, high),
            false => linear_ticks(low, high),
        };
        let (label, label_letters) = self.label(power);
        Scale { low, high, logarithmic: self.logarithmic, ticks, label, label_letters }
    }

    /// The markup, and about how many letters it shows.
    fn label(&self, power: i32) -> (String, usize) {
        let factor = (power != 0).then(|| format!("10^{power}"));
        let parts: Vec<String> = factor.into_iter().chain(self.unit.clone()).collect();
        let (name, unit) =
            (shortened(&self.name, MAX_LETTERS), parts.join(" ").replace(" 1/", " /"));
        let letters = name.chars().count();
        match unit.chars().count() {
            0 => (typeset_name(&name), letters),
            more => (format!("{} ({})", typeset_name(&name), typeset(&unit)), letters + more + 2),
        }
    }
}

/// A name of at most `most` letters. The middle goes, since related names differ at either end.
pub(super) fn shortened(name: &str, most: usize) -> String {
    let letters: Vec<char> = name.chars().collect();
    if letters.len() <= most {
        return name.into();
    }
    let (start, end) = (&letters[..most / 2], &letters[letters.len() - (most - 1) / 2..]);
    start.iter().chain(&['…']).chain(end).collect()
}

/// Whether values in this range differ by round-off alone, and so are drawn as a constant.
pub(crate) fn is_flat([low, high]: [f64; 2]) -> bool {
    high - low <= (FLAT * low.abs().max(high.abs())).max(TINY)
}

/// The least and greatest of the values that are finite.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// An axis fitted to its data.
pub(super) struct Scale {
    /// The ends, or their logarithms.
    low: f64,
    high: f64,
    logarithmic: bool,
    pub ticks: Vec<Tick>,
    /// As SVG markup.
    pub label: String,
    pub label_letters: usize,
}

pub(super) struct Tick {
    pub value: f64,
    /// Plain text, in which `^` raises a number.
    pub text: String,
}

impl Scale {
    /// How far along the axis a value lies, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f64 {
        let placed = if self.logarithmic { value.log10() } else { value };
        (placed - self.low) / (self.high - self.low)
    }

    pub fn value_at(&self, fraction: f64) -> f64 {
        let placed = self.low + fraction * (self.high - self.low);
        if self.logarithmic { 10f64.powf(placed) } else { placed }
    }

    /// The length of the longest tick's text.
    pub fn tick_letters(&self) -> usize {
        self.ticks.iter().map(|tick| tick.text.len()).max().unwrap_or(0)
    }
}

/// Ticks at multiples of 1, 2 or 5, and the power of ten that their texts leave out.
fn linear_ticks(low: f64, high: f64) -> (Vec<Tick>, i32) {
    let rough = (high - low) / INTERVALS;
    let decade = rough.log10().floor() as i32;
    let leading = rough / 10f64.powi(decade);
    let (multiple, decade) = match leading {
        ..1.3 => (1.0, decade),
        ..2.6 => (2.0, decade),
        ..6.5 => (5.0, decade),
        _ => (1.0, decade + 1),
    };
    let step = multiple * 10f64.powi(decade);
    // The slack keeps a tick that round-off would push just past an end.
    let counts = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    let largest = counts.start().abs().max(counts.end().abs()) as f64 * multiple;
    let magnitude = largest.log10().floor() as i32 + decade;
    let power = if (-2..=4).contains(&magnitude) { 0 } else { magnitude };
    let decimals = (power - decade).max(0) as usize;
    let tick = |count: i64| {
        let shown = count as f64 * multiple * 10f64.powi(decade - power);
        Tick { value: count as f64 * step, text: format!("{shown:.decimals$}") }
    };
    (counts.map(tick).collect(), power)
}

/// Ticks between two logarithms: at decades if there are enough of them.
fn logarithmic_ticks(low: f64, high: f64) -> (Vec<Tick>, i32) {
    if high - low < 1.0 {
        return linear_ticks(10f64.powf(low), 10f64.powf(high));
    }
    let multiples: &[f64] = if high - low < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let stride = ((high - low) / (INTERVALS + 1.0)).ceil() as i32;
    let mut ticks = Vec::new();
    for decade in (low.floor() as i32..=high.ceil() as i32).filter(|decade| decade % stride == 0) {
        for &multiple in multiples {
            let value = multiple * 10f64.powi(decade);
            let text = match multiple {
                _ if low > -3.0 && high < 4.5 => rounded(value, 1),
                1.0 => format!("10^{decade}"),
                _ => format!("{multiple}×10^{decade}"),
            };
            if (low - 1e-9..=high + 1e-9).contains(&value.log10()) {
                ticks.push(Tick { value, text });
            }
        }
    }
    (ticks, 0)
}

/// SVG markup for a unit or a number: exponents raised, and true signs for minus and times.
pub(super) fn typeset(text: &str) -> String {
    let text = text.replace('-', "−");
    let (mut markup, mut power) = (String::new(), "");
    for stretch in unit_tokens(&text).split_inclusive(|token| !token.1.is_empty()) {
        let line = stretch.iter().map(|token| token.0).collect::<String>().replace('*', "·");
        markup += &if power.is_empty() { escape(&line) } else { shifted(power, -5, &line) };
        power = stretch[stretch.len() - 1].1;
    }
    if power.is_empty() { markup } else { markup + &shifted(power, -5, "") }
}

/// SVG markup for a name: `delta_c` is an italic δ with a subscript, and words stay as they are.
fn typeset_name(name: &str) -> String {
    match letter_and_subscript(name).filter(|_| !name.contains(' ')) {
        Some((letter, subscript)) => format!(
            r#"<tspan font-style="italic">{}</tspan>{}"#,
            escape(&letter),
            if subscript.is_empty() { subscript } else { shifted(&subscript, 3, "") }
        ),
        None => escape(name),
    }
}

/// Small text moved `down` from the line, and the text that follows it on the line.
fn shifted(small: &str, down: i32, rest: &str) -> String {
    // `dy` is understood by more programs than `baseline-shift`, but needs a letter to return on.
    let rest = if rest.is_empty() { "&#8203;".into() } else { escape(rest) };
    let (small, up) = (escape(small), -down);
    format!(r#"<tspan dy="{down}" font-size="10">{small}</tspan><tspan dy="{up}">{rest}</tspan>"#)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(scale: &Scale) -> Vec<&str> {
        scale.ticks.iter().map(|tick| tick.text.as_str()).collect()
    }

    #[test]
    fn tiny_values_move_their_power_of_ten_to_the_label() {
        let scale = Axis::new("dose", Some("g")).fit([0.0, 2e-15], 0.0);
        assert_eq!(texts(&scale), ["0.0", "0.5", "1.0", "1.5", "2.0"]);
        assert_eq!(scale.label, format!("dose ({})", typeset("10^-15 g")));
    }

    #[test]
    fn logarithmic_axes_tick_at_decades() {
        let scale = Axis::new("k", None).logarithmic(true).fit([0.0, 1e-6, 1e-3], 0.0);
        assert_eq!(texts(&scale), ["10^-6", "10^-5", "10^-4", "10^-3"]);
    }

    #[test]
    fn any_range_gets_a_few_distinct_ticks_inside_it() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..5000 {
            let a = f64::from_bits(random.u64(..));
            let near = a * (1.0 + 10f64.powf(-17.0 * random.f64()));
            let b = [a, near, -a, 0.0, f64::from_bits(random.u64(..))][random.usize(..5)];
            let scale = Axis::new("y", None).fit([a, b], 0.05);
            let texts = texts(&scale);
            assert!((2..=10).contains(&texts.len()), "{a:e} {b:e} {texts:?}");
            assert!(texts.windows(2).all(|pair| pair[0] != pair[1]), "{a:e} {b:e} {texts:?}");
            let inside = |tick: &Tick| (-0.001..1.001).contains(&scale.fraction(tick.value));
            assert!(scale.ticks.iter().all(inside), "{a:e} {b:e}");
        }
    }
}
