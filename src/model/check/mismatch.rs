//! Compares units, and explains a mismatch with both units and the declarations behind them.

use std::ops::Range;

use super::expression::Frame;
use super::names::Arguments;
use super::scope::Scope;
use super::value::Unit;
use crate::diagnostic::{Diagnostic, Span, abridged};
use crate::syntax::{Definition, Formula};

/// More declarations than this would bury the mismatch.
const MAX_DECLARATIONS: usize = 6;

impl Scope {
    /// A known unit as `.morph` text.
    pub fn unit_text(&self, unit: &Unit) -> Option<String> {
        match unit {
            Unit::Known(dimension) if !self.units.base.is_empty() => {
                Some(dimension.text(&self.units.base))
            }
            _ => None,
        }
    }

    /// "in `cm/day`", or "dimensionless".
    pub fn describe(&self, unit: &Unit) -> String {
        match self.unit_text(unit).filter(|text| text != "1") {
            Some(text) => format!("in `{text}`"),
            None => "dimensionless".into(),
        }
    }

    /// The unit that some nodes share, which `what` describes together.
    pub fn common_unit(&mut self, frame: &Frame, nodes: &[usize], what: &str) -> Option<Unit> {
        let (mut unit, mut setter) = (Unit::Any, nodes[0]);
        for &node in nodes {
            let next = &frame.get(node)?.unit;
            match unit.common(next) {
                Some(common) if common != unit => (unit, setter) = (common, node),
                Some(_) => {}
                None => {
                    return self.refuse(self.unlike(frame, [(setter, &unit), (node, next)], what));
                }
            }
        }
        Some(unit)
    }

    pub fn unlike(&self, frame: &Frame, sides: [(usize, &Unit); 2], what: &str) -> Diagnostic {
        let [a, b] = sides.map(|side| self.describe(side.1));
        let message = format!("{what} have different units: one is {a}, and the other {b}");
        let [first, second] = sides.map(|side| frame.formula.span_of(side.0));
        let range = first.range.start..second.range.end;
        let mut error = Diagnostic::error(message).at(&first, a).at(&second, b);
        for [(node, unit), (_, other)] in [sides, [sides[1], sides[0]]] {
            if let (Unit::Plain, Some(wanted)) = (unit, self.unit_text(other)) {
                let number = abridged(frame.formula.text_of(node));
                let number =
                    if number.parse::<f64>().is_ok() { number } else { format!("({number})") };
                error = error.with_help(format!(
                    "a plain number in a formula is dimensionless: write `{number} [{wanted}]`"
                ));
            }
        }
        self.with_declarations(error, frame.formula, range, frame.names)
    }

    pub fn require_dimensionless(&mut self, frame: &Frame, node: usize, what: &str) -> Option<()> {
        self.require_of_node(frame, node, &Unit::dimensionless(), what)
    }

    /// Checks that a node, taken as a whole value, is in the unit `wanted`.
    pub fn require_of_node(
        &mut self,
        frame: &Frame,
        node: usize,
        wanted: &Unit,
        what: &str,
    ) -> Option<()> {
        let found = &frame.get(node)?.unit;
        if found.fits(wanted) {
            return Some(());
        }
        let span = frame.formula.span_of(node);
        let error = self.wrong_unit(&span, found, wanted, what);
        self.refuse(self.with_declarations(error, frame.formula, span.range, frame.names))
    }

    /// Checks that a whole formula is in the unit `wanted`. `reason` is what asks for that unit.
    pub fn require(
        &mut self,
        formula: &Formula,
        found: &Unit,
        wanted: &Unit,
        what: &str,
        reason: Option<(Span, String)>,
    ) {
        if !found.fits(wanted) && !self.has_given_up() {
            let span = formula.span();
            let mut error = self.wrong_unit(&span, found, wanted, what);
            error.labels.extend(reason);
            let ratio = self.unit_text(&wanted.times(found, -1));
            error.help = ratio.map(|ratio| format!("it lacks a factor in `{ratio}`"));
            self.report(self.with_declarations(error, formula, span.range, &Arguments::default()));
        }
    }

    /// A label for the declaration of a field's unit.
    pub fn field_label(&self, field: usize) -> Option<(Span, String)> {
        let (declared, unit) = (&self.fields[field], self.describe(&self.field_units[field]));
        Some((declared.span.clone(), format!("`{}` is {unit}", abridged(&declared.name))))
    }

    fn wrong_unit(&self, span: &Span, found: &Unit, wanted: &Unit, what: &str) -> Diagnostic {
        let [found, wanted] = [found, wanted].map(|unit| self.describe(unit));
        Diagnostic::error(format!("wrong unit: {what} must be {wanted}, but is {found}"))
            .at(span, format!("this is {found}"))
    }

    /// Points to the declarations of what a part of a formula mentions.
    fn with_declarations(
        &self,
        mut error: Diagnostic,
        formula: &Formula,
        range: Range<usize>,
        arguments: &Arguments,
    ) -> Diagnostic {
        let inside = formula.names().filter(|&(node, name)| {
            range.contains(&formula.nodes[node].range.start) && !arguments.contains_key(name)
        });
        let most = error.labels.len() + MAX_DECLARATIONS;
        for index in inside.filter_map(|(_, name)| self.declarations.find(name)) {
            let entry = &self.declarations.entries[index];
            let span = &entry.name.span;
            if let Some(value) = self.value_of(index)
                && matches!(value.unit, Unit::Known(_))
                && error.labels.len() < most
                && error.labels.iter().all(|label| label.0 != *span)
            {
                let verb =
                    if let Definition::Let(_) = entry.definition { "comes out" } else { "is" };
                let (name, unit) = (abridged(&entry.name.text), self.describe(&value.unit));
                error = error.at(span, format!("`{name}` {verb} {unit}"));
            }
        }
        error
    }
}
