//! A parameter that is fitted, and the coordinate in which it is searched for.
//!
//! One unit of a coordinate is a factor of e, so no parameter's size or unit matters. One that may be 0
//! has the coordinate asinh(value/scale), which is the same but for a linear stretch about 0.

use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::numbers::brief;
use crate::study::sweep::{Range, Values, VaryFlag};

pub(super) const DECADE: f64 = std::f64::consts::LN_10;
/// A search with no bounds ends this far from its start.
const FARTHEST: f64 = 30.0 * DECADE;
/// The linear stretch is this share of the first value, and at least the second of the range.
const LINEAR_SHARES: [f64; 2] = [0.1, 1e-5];

#[derive(Clone, Debug)]
pub(super) struct Unknown {
    pub parameter: usize,
    pub start: f64,
    /// As given, rising.
    pub range: Option<Range>,
    /// `None` if the value stays positive.
    pub scale: Option<f64>,
}

pub(super) fn read(
    model: &Model,
    flags: &[VaryFlag],
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Unknown>> {
    let (values, mut unknowns) = (model.parameter_values(&[])?, Vec::<Unknown>::new());
    for flag in flags {
        let variation = flag.read(model, warnings)?;
        let (parameter, name) = (variation.parameter, &model.parameters[variation.parameter].name);
        let refuse = |problem: &str| {
            let help =
                format!("write `--vary {name}`, `--vary {name}=A..B` or `--vary {name}=A..B:log`");
            Err(Diagnostic::error(format!("`--vary` gives `{name}` {problem}"))
                .with_help(help)
                .into())
        };
        if unknowns.iter().any(|known| known.parameter == parameter) {
            return refuse("twice");
        }
        let range = match variation.values {
            Values::Unstated => None,
            Values::Steps(_) => {
                return refuse("values, but a fit takes bounds, and starts from `--set`");
            }
            Values::Range(Range { ends: [a, b], .. }) if a == b => {
                return refuse("two equal bounds");
            }
            Values::Range(range @ Range { ends: [a, b], .. }) => {
                Some(Range { ends: [a.min(b), a.max(b)], ..range })
            }
        };
        let mut start = values[parameter];
        if let Some(range) = range.filter(|range| !(range.ends[0]..=range.ends[1]).contains(&start))
        {
            let (was, now) = (brief(start), brief(range.at(0.5)));
            let message = format!(
                "`{name}` is {was}, which is outside its bounds, so the fit starts from {now}"
            );
            warnings.push(Diagnostic::warning(message).with_help("`--set` gives another start"));
            start = range.at(0.5);
        }
        unknowns.push(Unknown::new(parameter, start, range));
    }
    if unknowns.is_empty() {
        return Err(Diagnostic::error("a fit needs a parameter to vary").into());
    }
    Ok(unknowns)
}

impl Unknown {
    fn new(parameter: usize, start: f64, range: Option<Range>) -> Unknown {
        let is_positive = range.map_or(start, |range| range.ends[0]) > 0.0;
        let width = range.map(|range| range.ends[1] - range.ends[0]);
        let size = if start == 0.0 { width.unwrap_or(1.0) } else { start.abs() };
        let scale = (LINEAR_SHARES[0] * size).max(LINEAR_SHARES[1] * width.unwrap_or(0.0));
        Unknown { parameter, start, range, scale: (!is_positive).then_some(scale) }
    }

    pub fn coordinate(&self, value: f64) -> f64 {
        self.scale.map_or_else(|| (value / self.start).ln(), |scale| (value / scale).asinh())
    }

    pub fn origin(&self) -> f64 {
        self.coordinate(self.start)
    }

    pub fn limits(&self) -> [f64; 2] {
        let far = self.origin().abs() + FARTHEST;
        self.range.map_or([-far, far], |range| range.ends.map(|end| self.coordinate(end)))
    }

    /// The bound that a coordinate is on: 0 is the lower.
    pub fn bound_at(&self, coordinate: f64) -> Option<usize> {
        let [low, high] = self.range.map(|_| self.limits())?;
        [coordinate <= low, coordinate >= high].iter().position(|&is_on| is_on)
    }

    pub fn value(&self, coordinate: f64) -> f64 {
        match (self.range.zip(self.bound_at(coordinate)), self.scale) {
            (Some((range, side)), _) => range.ends[side],
            (_, Some(scale)) => scale * coordinate.sinh(),
            (_, None) => self.start * coordinate.exp(),
        }
    }

    /// The derivative of the value by the coordinate.
    pub fn slope(&self, coordinate: f64) -> f64 {
        self.scale.map_or_else(|| self.value(coordinate), |scale| scale * coordinate.cosh())
    }

    pub fn within_limits(&self, coordinate: f64) -> f64 {
        let [low, high] = self.limits();
        coordinate.clamp(low, high)
    }

    /// A share of the way through the values within a factor of 100 of the start, of either sign if
    /// that is allowed.
    pub fn around_start(&self, share: f64) -> f64 {
        let reach = self.origin().abs() + 2.0 * DECADE;
        let [low, high] = [-reach, reach].map(|end| self.within_limits(end));
        low + share * (high - low)
    }

    /// A share of the way between the bounds, or else [`Unknown::around_start`].
    pub fn spread(&self, share: f64) -> f64 {
        self.range
            .map_or_else(|| self.around_start(share), |range| self.coordinate(range.at(share)))
    }
}
