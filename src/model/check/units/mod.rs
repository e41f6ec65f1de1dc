//! A model's units: what each name means, and what a unit comes to in the base units.
//!
//! A unit is first worked out in SI, with an axis more for each new dimension. The base units need
//! only be independent there, so `uM` or `kPa` serves as well as `mol` or `g`.

mod column;
mod dimension;
mod known;
mod multiple;
mod scale;
mod spelling;

pub(super) use column::unit_formula;
pub(super) use dimension::{Dimension, as_exponent};
pub(super) use multiple::Multiple;
pub(super) use scale::Scale;

use num_rational::{BigRational, Rational64};
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use super::order::{cycle_error, in_order};
use crate::diagnostic::{Diagnostic, Span, abridged};
use crate::model::load::{Declarations, Problems};
use crate::syntax::{Formula, Name, NodeKind, Operator, in_words, suggest};
pub(crate) use known::common_names;
use known::{QUANTITIES, known_unit, short_name};

const MAX_BASE_UNITS: usize = 64;

/// A step of Gaussian elimination: a product of base units, and the SI axis that it clears.
#[derive(Clone, Debug)]
struct Pivot {
    axis: usize,
    in_si: Multiple,
    in_base: Dimension,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Units {
    /// The names of the base units. There are none if the model has no `units` line.
    pub base: Vec<String>,
    line: Option<Span>,
    pivots: Vec<Pivot>,
    /// The model's own units and new dimensions, in SI; `None` if the definition has an error.
    own: FxHashMap<String, Option<Multiple>>,
    /// What [`Units::convert`] has found, by the unit's text.
    converted: FxHashMap<String, Multiple>,
}

/// An error, or `None` if it only follows from one already reported.
type Fault = Option<Diagnostic>;

fn too_large(span: &Span) -> Diagnostic {
    Diagnostic::error("the powers in this unit are past the limit of exact arithmetic")
        .at(span, "this unit")
}

impl Units {
    pub fn new(declarations: &Declarations, problems: &mut Problems) -> Units {
        let Declarations { base_units, units: defined, .. } = declarations;
        let line = base_units.first().map(|(name, _)| name.span.clone());
        let mut units = Units { line, ..Units::default() };
        if let (None, Some((name, _))) = (&units.line, defined.first()) {
            problems.add(no_units_line(&name.span));
            return units;
        }
        units.own.extend(defined.iter().map(|(name, _)| (name.text.clone(), None)));
        let mut axes = QUANTITIES.len();
        for (name, _) in base_units {
            if !units.own.contains_key(&name.text) && known_unit(&name.text).is_none() {
                if axes - QUANTITIES.len() == MAX_BASE_UNITS {
                    let message = format!("the limit is {MAX_BASE_UNITS} new dimensions");
                    problems.add(Diagnostic::error(message).at(&name.span, "this is one more"));
                    break;
                }
                let unit = Multiple { scale: Scale::one(), dimension: Dimension::axis(axes) };
                units.own.insert(name.text.clone(), Some(unit));
                axes += 1;
                if let Some(meant) = short_name(&name.text) {
                    let message =
                        format!("`{}` is no known unit, so it is a new dimension", name.text);
                    let warning =
                        Diagnostic::warning(message).at(&name.span, "nothing converts to this");
                    problems.add(warning.with_help(format!("did you mean `{meant}`?")));
                }
            }
        }
        units.define(defined, problems);
        for (name, is_later) in base_units {
            if let Err(Some(error)) = units.add_base(name, *is_later) {
                problems.add(error);
            }
        }
        units
    }

    fn define(&mut self, defined: &[(Name, Formula)], problems: &mut Problems) {
        let places: FxHashMap<&str, usize> =
            defined.iter().map(|(name, _)| name.text.as_str()).zip(0..).collect();
        let needs = |(_, value): &(Name, Formula)| {
            value.names().filter_map(|(_, name)| places.get(name).copied()).collect()
        };
        let (order, cycles) = in_order(&defined.iter().map(needs).collect::<Vec<_>>());
        for cycle in cycles {
            let names: Vec<&Name> = cycle.iter().map(|&index| &defined[index].0).collect();
            problems.add(cycle_error("the unit ", &names));
        }
        for (name, value) in order.into_iter().map(|index| &defined[index]) {
            match self.in_si(value) {
                Ok(unit) => drop(self.own.insert(name.text.clone(), Some(unit))),
                Err(fault) => fault.into_iter().for_each(|error| problems.add(error)),
            }
            if problems.is_full() {
                return;
            }
        }
    }

    fn add_base(&mut self, name: &Name, is_later: bool) -> Result<(), Fault> {
        if self.base.contains(&name.text) {
            return Ok(());
        }
        let unit = self.own.get(&name.text).cloned().unwrap_or_else(|| known_unit(&name.text));
        let (rest, part) = self.split(&unit.ok_or(None)?).ok_or_else(|| too_large(&name.span))?;
        let Some((axis, _)) = rest.dimension.factors().next() else {
            if is_later && rest.scale.is_one() {
                return Ok(());
            }
            let (text, known) = (&name.text, part.text(&self.base));
            let message = match is_later {
                true => {
                    format!("a variant cannot change the base units from `{known}` to `{text}`")
                }
                false => format!("the base units `{known}` and `{text}` measure the same thing"),
            };
            let help = format!("leave it out: `[{text}]` after a number is converted to `{known}`");
            return Err(Some(
                Diagnostic::error(message).at(&name.span, "this one").with_help(help),
            ));
        };
        let in_base = Dimension::axis(self.base.len()).times(&part, -Rational64::one());
        let in_base = in_base.ok_or_else(|| too_large(&name.span))?;
        self.pivots.push(Pivot { axis, in_si: rest, in_base });
        self.base.push(name.text.clone());
        Ok(())
    }

    /// A unit in SI as what the base units cannot express, times a product of base units.
    fn split(&self, unit: &Multiple) -> Option<(Multiple, Dimension)> {
        let (mut rest, mut part) = (unit.clone(), Dimension::default());
        for Pivot { axis, in_si, in_base } in &self.pivots {
            let power = rest.dimension.exponent(*axis) / in_si.dimension.exponent(*axis);
            if !power.is_zero() {
                (rest, part) = (rest.times(in_si, -power)?, part.times(in_base, power)?);
            }
        }
        Some((rest, part))
    }

    /// The dimension of a built-in unit, if the base units can express it.
    pub fn dimension_of(&self, name: &str) -> Option<Dimension> {
        let (rest, part) = self.split(&known_unit(name)?)?;
        rest.dimension.is_dimensionless().then_some(part)
    }

    /// A unit as written between square brackets, in base units.
    pub fn convert(&mut self, unit: &Formula) -> Result<Multiple, Fault> {
        if self.line.is_none() {
            return Err(Some(no_units_line(&unit.span())));
        }
        if let Some(known) = self.converted.get(unit.text()) {
            return Ok(known.clone());
        }
        let split = self.split(&self.in_si(unit)?);
        let (rest, dimension) = split.ok_or_else(|| too_large(&unit.span()))?;
        if let Some((axis, _)) = rest.dimension.factors().last() {
            let base = in_words(self.base.iter().map(String::as_str), "and");
            let text = abridged(unit.text());
            let error =
                Diagnostic::error(format!("`{text}` cannot be made from the base units {base}"));
            let what = QUANTITIES.get(axis).unwrap_or(&"its kind");
            let help = format!("add a unit of {what} to the `units` line");
            return Err(Some(error.at(&unit.span(), "this unit").with_help(help)));
        }
        let converted = Multiple { scale: rest.scale, dimension };
        self.converted.insert(unit.text().to_owned(), converted.clone());
        Ok(converted)
    }

    fn named(&self, name: &str, span: impl Fn() -> Span) -> Result<Multiple, Fault> {
        if let Some(own) = self.own.get(name) {
            return own.clone().ok_or(None);
        }
        known_unit(name).ok_or_else(|| {
            let (common, digits) = (common_names(), name.trim_start_matches(char::is_alphabetic));
            let mut own: Vec<&str> = self.own.keys().map(String::as_str).collect();
            own.sort_unstable();
            let letters = &name[..name.len() - digits.len()];
            let power = known_unit(letters).and(digits.parse::<u8>().ok());
            let near = || suggest(name, own.into_iter().chain(common.iter().map(String::as_str)));
            let meant = (power.map(|power| format!("{letters}^{power}")))
                .or_else(|| short_name(name).or_else(near).map(String::from));
            let name = abridged(name);
            let help = meant.map(|meant| format!("did you mean `{meant}`?")).unwrap_or_else(|| {
                format!(
                    "define it with `unit {name} = ...`, or add it to `units` as a new dimension"
                )
            });
            let error = Diagnostic::error(format!("unknown unit `{name}`"));
            Some(error.at(&span(), "not a unit").with_help(help))
        })
    }

    fn in_si(&self, unit: &Formula) -> Result<Multiple, Fault> {
        // Each node as a plain number, for exponents, and as a unit.
        let mut parts: Vec<(Option<BigRational>, Option<Multiple>)> = Vec::new();
        let refusal = |index: usize| {
            Diagnostic::error("a unit is made of units and positive numbers, with `*`, `/` and `^`")
                .at(&unit.span_of(index), "this is not")
        };
        for (index, node) in unit.nodes.iter().enumerate() {
            let sized = |part: usize| parts[part].1.as_ref().ok_or_else(|| refusal(part));
            let fitted = |unit_so_far: Option<Multiple>| {
                unit_so_far.map(Some).ok_or_else(|| too_large(&unit.span_of(index)))
            };
            let part = match &node.kind {
                NodeKind::Number(value) => {
                    let scale = value.is_positive().then(|| Scale::new((**value).clone()));
                    (Some((**value).clone()), scale.map(Multiple::number))
                }
                NodeKind::Name(name) => (None, Some(self.named(name, || unit.span_of(index))?)),
                &NodeKind::Group(inner) => parts[inner].clone(),
                &NodeKind::Negate(inner) => (parts[inner].0.as_ref().map(|value| -value), None),
                NodeKind::InUnit(number, inner) => {
                    (None, fitted(sized(*number)?.times(&self.in_si(inner)?, Rational64::one()))?)
                }
                &NodeKind::Binary(Operator::Multiply, a, b) => {
                    (None, fitted(sized(a)?.times(sized(b)?, Rational64::one()))?)
                }
                &NodeKind::Binary(Operator::Divide, a, b) => {
                    let divisor = sized(b)?;
                    let numbers = parts[a].0.as_ref().zip(parts[b].0.as_ref());
                    let ratio = numbers.map(|(a, b)| a / b).filter(|r| as_exponent(r).is_some());
                    match ratio.is_some() && parts[a].1.is_none() {
                        true => (ratio, None),
                        false => (ratio, fitted(sized(a)?.times(divisor, -Rational64::one()))?),
                    }
                }
                &NodeKind::Binary(Operator::Power, a, b) => {
                    let power = parts[b].0.as_ref().ok_or_else(|| {
                        Diagnostic::error("the exponent of a unit must be a number or a fraction")
                            .at(&unit.span_of(b), "this is not")
                    })?;
                    let (one, base) = (Multiple::number(Scale::one()), sized(a)?);
                    (None, fitted(as_exponent(power).and_then(|power| one.times(base, power)))?)
                }
                _ => return Err(Some(refusal(index))),
            };
            parts.push(part);
        }
        parts.pop().and_then(|part| part.1).ok_or_else(|| Some(refusal(unit.root())))
    }
}

fn no_units_line(span: &Span) -> Diagnostic {
    Diagnostic::error("this model has no `units` line, so it cannot use units")
        .at(span, "a unit")
        .with_help("name the base units, as in `units cm, day, g`, or leave this unit out")
}
