//! The text of a `--vary` flag, and the values that it stands for.

use std::fmt;
use std::str::FromStr;

use crate::diagnostic::{Diagnostic, Result, abridged};
use crate::model::{Model, Quantity};

/// A computed value is moved to a short decimal only if that is within round-off of it.
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;
/// The digits of such a decimal: few enough that round-off does not reach them.
const SHORT_DIGITS: usize = 12;

/// `NAME`, `NAME=1,2,5` or `NAME=A..B[:COUNT][:log]`, with its values still as text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct VaryFlag {
    name: String,
    form: Form,
}

#[derive(Clone, Debug, PartialEq)]
enum Form {
    Bare,
    List(Vec<String>),
    Range { ends: [String; 2], count: Option<usize>, logarithmic: bool },
}

impl FromStr for VaryFlag {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<VaryFlag, String> {
        let (name, form) = match text.split_once('=') {
            None => (text, Form::Bare),
            Some((name, values)) if values.contains("..") => (name, parse_range(values)?),
            Some((_, values)) if values.contains(':') => {
                return Err("a range is written `A..B:COUNT`, as in `0..1:11`".into());
            }
            Some((name, values)) => (name, Form::List(split_list(values))),
        };
        match &form {
            _ if name.trim().is_empty() => Err("the parameter's name is missing".into()),
            Form::List(values) if values.iter().any(String::is_empty) => {
                Err("a value is missing: write `NAME=1,2,5` or `NAME=A..B:COUNT`".into())
            }
            _ => Ok(VaryFlag { name: name.trim().into(), form }),
        }
    }
}

fn parse_range(text: &str) -> std::result::Result<Form, String> {
    let mut parts: Vec<&str> = text.split(':').map(str::trim).collect();
    let logarithmic = parts.pop_if(|last| *last == "log").is_some();
    let ends: Vec<&str> = parts[0].split("..").map(str::trim).collect();
    // `1...5` could end at 5 or at .5.
    let well_formed = !text.contains("...") && split_list(text).len() == 1 && parts.len() <= 2;
    let ends = match ends[..] {
        [low, high] if well_formed && !low.is_empty() && !high.is_empty() => [low, high],
        _ => return Err("a range is written `A..B`, then `:COUNT` or `:log` or both".into()),
    };
    let count = parts.get(1).map(|count| match count.parse::<f64>() {
        Ok(number) if number >= 1.0 && number.fract() == 0.0 => Ok(number as usize),
        _ => Err(format!("the count `{count}` is not a whole number from 1 up")),
    });
    Ok(Form::Range { ends: ends.map(String::from), count: count.transpose()?, logarithmic })
}

/// Splits at the commas outside brackets, so that `max(a, b)` is one value.
fn split_list(text: &str) -> Vec<String> {
    let mut depth = 0;
    let separates = |letter: char| {
        depth += i32::from("([".contains(letter)) - i32::from(")]".contains(letter));
        letter == ',' && depth == 0
    };
    text.split(separates).map(|value| value.trim().to_owned()).collect()
}

/// A `--vary` flag read against a model.
#[derive(Clone, Debug)]
pub(crate) struct Variation {
    pub parameter: usize,
    pub values: Values,
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    Unstated,
    Steps(Steps),
    Range(Range),
}

impl VaryFlag {
    pub fn read(&self, model: &Model, warnings: &mut Vec<Diagnostic>) -> Result<Variation> {
        let parameter = model.find_parameter(&self.name)?;
        let mut plain_number = None;
        let mut value = |text: &String| -> Result<f64> {
            let value = model.quantity("--vary", text, Quantity::Parameter(parameter))?;
            if plain_number.is_none() && value != 0.0 && is_plain(model, text) {
                plain_number = Some(text.clone());
            }
            Ok(value)
        };
        let values = match self.form {
            Form::Bare => Values::Unstated,
            Form::List(ref list) => {
                Values::Steps(Steps::Listed(list.iter().map(value).collect::<Result<_>>()?))
            }
            Form::Range { ref ends, count, logarithmic } => {
                let range = Range { ends: [value(&ends[0])?, value(&ends[1])?], logarithmic };
                if logarithmic && range.ends.iter().any(|&end| end <= 0.0) {
                    let message = format!(
                        "`--vary {}={range}` cannot be: both ends of a `log` range must be above 0",
                        self.name
                    );
                    return Err(Diagnostic::error(message).into());
                }
                count.map_or(Values::Range(range), |count| Values::Steps(Steps::Even(range, count)))
            }
        };
        if let Some(plain) = plain_number {
            self.refuse_mixed_units(model, parameter, &plain)?;
            warnings.extend(model.parameters[parameter].base_unit_warning("--vary"));
        }
        Ok(Variation { parameter, values })
    }

    /// In `1..2 [mm]`, the `plain` number 1 could be in mm or in the base unit.
    fn refuse_mixed_units(&self, model: &Model, parameter: usize, plain: &str) -> Result<()> {
        let (texts, separator) = match &self.form {
            Form::Bare => return Ok(()),
            Form::List(list) => (&list[..], ","),
            Form::Range { ends, .. } => (&ends[..], ".."),
        };
        let is_scaled = |unit: &&str| {
            let one =
                model.quantity("--vary", &format!("1 {unit}"), Quantity::Parameter(parameter));
            one.is_ok_and(|scale| scale != 1.0)
        };
        let Some(unit) = texts.iter().filter_map(|text| last_unit(text)).find(is_scaled) else {
            return Ok(());
        };
        let with_unit = |text: &String| match text.parse::<f64>() {
            Ok(_) => format!("{text} {unit}"),
            Err(_) if is_plain(model, text) => format!("({text}) {unit}"),
            Err(_) => text.clone(),
        };
        let written = abridged(&texts.iter().map(with_unit).collect::<Vec<_>>().join(separator));
        let error = Diagnostic::error(format!(
            "`--vary {}` is ambiguous: `{}` could be in `{unit}` or in base units",
            self.name,
            abridged(plain)
        ));
        Err(error.with_help(format!("give each value its unit, as in `{written}`")).into())
    }
}

/// Whether a value has no unit: none written, and none from a parameter that it names.
fn is_plain(model: &Model, text: &str) -> bool {
    let mut words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let is_parameter =
        |word: &str| word.starts_with(char::is_alphabetic) && model.find_parameter(word).is_ok();
    !text.contains('[') && !words.any(is_parameter)
}

/// The last unit written in a value, with its brackets.
fn last_unit(text: &str) -> Option<&str> {
    text.get(text.rfind('[')?..=text.rfind(']')?)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub ends: [f64; 2],
    pub logarithmic: bool,
}

impl Range {
    pub fn around(centre: f64, reach: f64) -> Range {
        let ends = [centre - reach, centre + reach].map(|end| tidy(end, centre.abs()));
        Range { ends, logarithmic: false }
    }

    /// The value a fraction of the way along. `libm` gives the same digits on every machine.
    pub fn at(&self, fraction: f64) -> f64 {
        let between = |[start, end]: [f64; 2]| start * (1.0 - fraction) + end * fraction;
        let value = match self.logarithmic {
            true => libm::exp10(between(self.ends.map(libm::log10))),
            false => between(self.ends),
        };
        let [start, end] = self.ends;
        value.clamp(start.min(end), start.max(end))
    }

    /// One of `count` even steps, both ends included.
    fn step(&self, index: usize, count: usize) -> f64 {
        if index == 0 || index + 1 == count {
            return self.ends[usize::from(index > 0)];
        }
        let value = self.at(index as f64 / (count - 1) as f64);
        let [start, end] = self.ends.map(f64::abs);
        let size = match self.logarithmic {
            true => value * (1.0 + libm::log10(start).abs().max(libm::log10(end).abs())),
            false => start.max(end),
        };
        tidy(value, size)
    }
}

/// `value`, computed from numbers of this `size`, as a person would write it: 0.1 + 0.2 is 0.3.
pub(crate) fn tidy(value: f64, size: f64) -> f64 {
    let short = format!("{value:.*e}", SHORT_DIGITS - 1).parse().unwrap_or(value);
    let is_near = |other: &f64| (other - value).abs() <= ROUND_OFF * size;
    [0.0, short].into_iter().find(is_near).unwrap_or(value)
}

impl fmt::Display for Range {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [start, end] = self.ends;
        write!(formatter, "{start:?}..{end:?}{}", if self.logarithmic { ":log" } else { "" })
    }
}

/// The values along one side of a grid.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Steps {
    Listed(Vec<f64>),
    Even(Range, usize),
}

impl Steps {
    pub fn count(&self) -> usize {
        match self {
            Steps::Listed(values) => values.len(),
            Steps::Even(_, count) => *count,
        }
    }

    /// Whether the values only rise or only fall.
    pub fn is_ordered(&self) -> bool {
        match self {
            Steps::Listed(values) => values.is_sorted() || values.iter().rev().is_sorted(),
            Steps::Even(..) => true,
        }
    }

    pub fn value(&self, index: usize) -> f64 {
        match self {
            Steps::Listed(values) => values[index],
            Steps::Even(range, count) => range.step(index, *count),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(ends: [f64; 2], count: usize, logarithmic: bool) -> Vec<f64> {
        (0..count).map(|index| Range { ends, logarithmic }.step(index, count)).collect()
    }

    #[test]
    fn steps_are_the_decimals_that_were_meant() {
        assert_eq!(steps([-0.1, 0.4], 6, false), [-0.1, 0.0, 0.1, 0.2, 0.3, 0.4]);
        assert_eq!(steps([5e-4, 2e-4], 4, false), [5e-4, 4e-4, 3e-4, 2e-4]);
        assert_eq!(steps([2e-15, 2e-12], 4, true), [2e-15, 2e-14, 2e-13, 2e-12]);
        assert_eq!(steps([0.0, 1.0], 4, false)[1], 1.0 / 3.0);
        assert_eq!(steps([-1e308, 1e308], 3, false)[1], 0.0);
    }

    #[test]
    fn commas_inside_brackets_do_not_split() {
        let flag: VaryFlag = "D = max(1, 2), 5 [mm]".parse().unwrap();
        let values = vec!["max(1, 2)".into(), "5 [mm]".into()];
        assert_eq!(flag, VaryFlag { name: "D".into(), form: Form::List(values) });
    }

    #[test]
    fn unclear_flags_are_refused() {
        let flags = "=1 D= D=1,,2 D=1...5 D=1.. D=..1 D=1..2..3 D=1..2:0 D=1..2:2.5 D=1..2:3:lin \
                     D=1:5:2 D=0,5..1,5:3 D=1..2:inf D=1..2:";
        for flag in flags.split(' ') {
            assert!(flag.parse::<VaryFlag>().is_err(), "{flag}");
        }
    }
}
