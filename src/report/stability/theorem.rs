//! An analysis set out like a theorem: the assumptions, the conditions, and the present values.

use num_complex::Complex64;

use super::subject::{Listed, StabilityReport};
use super::wording::{DIGITS, failure, per, shortfall};
use crate::diagnostic::Result;
use crate::report::document::Document;
use crate::report::show::state::state_line;
use crate::report::show::{assumptions, writer::Writer};
use crate::report::text::{rounded, with_unit};
use crate::stability::{Comparison, Condition, Derivation, Form, PerWave, Shortfall, Values};
use crate::symbolic::{Expr, Notation};

/// A formula of more symbols, for itself and for each named part, fills a page and is left to JSON.
const MAX_SHOWN_SIZE: usize = 300;
const RATE_DIGITS: usize = 7;

struct Theorem<'a, 'd> {
    report: &'a StabilityReport<'a>,
    document: &'d mut Document,
    writer: Writer,
    notation: Notation,
    /// How many conditions have been numbered.
    count: usize,
}

impl StabilityReport<'_> {
    pub(super) fn write_theorem(&self, document: &mut Document) -> Result<()> {
        let notation = document.notation;
        let writer = Writer::new(self.model, self.analysis.graph.clone(), notation);
        let mut theorem = Theorem { report: self, document, writer, notation, count: 0 };
        theorem.setting();
        theorem.all_waves();
        theorem.uniform_mode();
        theorem.per_wave();
        let rates = theorem.rates()?;
        theorem.writer.define_names(theorem.document);
        if !rates.is_empty() {
            let wavenumber =
                with_unit("wavenumber", per(self.model.length_unit.as_ref()).as_deref());
            let rate = with_unit("growth rate", per(self.model.time_unit.as_ref()).as_deref());
            document.subheading("Growth rates");
            document.table(&[&wavenumber, "fields", &rate], &rates);
        }
        Ok(())
    }
}

impl Theorem<'_, '_> {
    fn number(&self, value: f64, digits: usize) -> String {
        match value.is_finite() {
            true => self.notation.decimal(&rounded(value, digits)),
            false => self.notation.words("undefined"),
        }
    }

    fn related(&self, left: &str, relation: &str, right: &str) -> String {
        format!("{left}{}{right}", self.notation.operator(relation))
    }

    fn names(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
        let names =
            names.into_iter().map(|name| self.document.math(&self.notation.name(name.as_ref())));
        names.collect::<Vec<_>>().join(", ")
    }

    fn wavenumber(&self) -> String {
        let analysis = self.report.analysis;
        self.names([analysis.graph.text(analysis.k)])
    }

    /// `symbol = value`, as a piece of a line.
    fn equal(&self, symbol: Expr, value: f64) -> String {
        let name = self.report.analysis.graph.print(symbol, self.notation);
        self.document.math(&self.related(&name, "=", &self.number(value, DIGITS)))
    }

    /// Names the equilibria that were found and passed over.
    fn others(&mut self) {
        let StabilityReport { model, analysis } = *self.report;
        let Some(all) = &analysis.among else { return };
        let how = if all.is_complete { "" } else { " that a search found" };
        let others = (1..)
            .zip(&all.list)
            .filter(|o: &(usize, _)| o.0.to_string() != analysis.equilibrium.name);
        let others: Vec<String> = others
            .map(|(number, other)| {
                format!(
                    "{number} ({})",
                    state_line(model, self.document, &mut self.writer, None, &other.state)
                )
            })
            .collect();
        self.document.wrapped(&match &others[..] {
            [] => format!("The file names no equilibrium, and this is the only one{how}."),
            _ => format!(
                "The file names no equilibrium. The others{how}, which {} chooses by number, are {}.",
                self.document.prose("--at"),
                others.join(", ")
            ),
        });
    }

    fn setting(&mut self) {
        let StabilityReport { model, analysis } = *self.report;
        let is_near = analysis.equilibrium.near;
        let mut values = Vec::new();
        for (field, &(formula, value)) in model.fields.iter().zip(&analysis.state) {
            let mut sides = vec![self.notation.name(&field.name)];
            if !is_near && analysis.graph.as_number(formula).is_none() {
                sides.push(self.writer.inline(formula));
            }
            sides.push(self.number(value, DIGITS));
            let equal = self.document.math(&sides.join(&self.notation.operator("=")));
            let unit = field.unit.as_deref().filter(|_| self.notation == Notation::MathMl);
            values.push(equal + &self.document.prose(&with_unit("", unit)));
        }
        let steady = match (is_near, analysis.assumptions.is_proved_steady) {
            (true, _) => "was found numerically",
            (_, true) => "is steady for all values of the parameters",
            _ => "is steady at the present values, to rounding",
        };
        self.document.wrapped(&format!("The state {} {steady}.", values.join(", ")));
        self.others();

        let k = self.wavenumber();
        let mut lines = vec![match analysis.h.zip(analysis.options.spacing) {
            None => format!(
                "Disturbances are small waves of any wavenumber {k}, far from the boundaries."
            ),
            Some((h, spacing)) => format!(
                "Disturbances are small waves on lumped linear elements of size {}, far from the \
                 boundaries, of any wavenumber {k} up to {}.",
                self.equal(h, spacing),
                self.document.math(&self.number(analysis.highest_wavenumber(), DIGITS))
            ),
        }];
        lines.extend(self.report.scope_of_waves().iter().map(|line| self.document.prose(line)));
        if analysis.options.neglects_dilution {
            lines.push("The dilution of species by stretching is neglected.".into());
        }
        self.document.subheading("Assumptions");
        lines.iter().for_each(|line| self.document.item("-", std::slice::from_ref(line)));
        assumptions::write(self.document, &mut self.writer, &analysis.assumptions);
    }

    /// Each comparison of a condition, with its sides written by `side`.
    fn comparisons(
        &mut self,
        condition: &Condition,
        mut side: impl FnMut(&mut Self, Expr) -> String,
    ) -> Vec<String> {
        let one = |&Comparison { left, is_at_least, right }: &Comparison| {
            let (left, right) = (side(self, left), side(self, right));
            self.document.math(&self.related(&left, if is_at_least { ">=" } else { "<=" }, &right))
        };
        condition.shown.iter().map(one).collect()
    }

    /// Such as `0.5 >= 0.3: holds`, unless it compares mere numbers.
    fn status(&mut self, condition: &Condition, values: &mut Values) -> Option<String> {
        self.report.analysis.graph.symbols_in(&condition.any_of).first()?;
        let sides =
            self.comparisons(condition, |theorem, side| theorem.number(values.of(side), DIGITS));
        let outcome = match (values.fails(condition), values.is_on_border(condition)) {
            (true, _) => "FAILS",
            (_, true) if condition.any_of.iter().any(|&formula| values.of(formula).is_nan()) => {
                "cannot be computed"
            }
            (_, true) => "holds, on the border",
            _ => "holds",
        };
        Some(format!("{}: {outcome}", sides.join(" or ")))
    }

    /// A numbered condition, with lines about it beneath. `aim` is what it would achieve.
    fn item(&mut self, listed: &Listed, aim: &str, note: &str, below: Vec<String>) {
        let mut lines = vec!["A long formula, which the JSON output gives.".to_owned()];
        let limit = MAX_SHOWN_SIZE * (1 + listed.condition.parts.len());
        if listed.condition.printed_size(&self.report.analysis.graph) <= limit {
            listed
                .condition
                .parts
                .iter()
                .for_each(|&part| self.writer.shorthand.abbreviate(part, "p"));
            lines = self.comparisons(listed.condition, |theorem, side| theorem.writer.inline(side));
            lines[1..].iter_mut().for_each(|line| line.insert_str(0, "or "));
        }
        let fields = self.names(self.report.field_names(listed.groups.iter().copied()));
        if listed.condition.is_impossible
            && self.report.analysis.graph.symbols_in(&listed.condition.any_of).is_empty()
        {
            lines = vec![format!("No values of the parameters {aim}.")];
        } else if listed.condition.is_impossible {
            lines.push(format!(
                "which the assumptions rule out, so no values of the parameters {aim}"
            ));
        }
        lines.push(format!("from {fields}{note}"));
        lines.extend(below);
        self.count += 1;
        self.document.item(&format!("{}.", self.count), &lines);
    }

    fn all_waves(&mut self) {
        let (report, analysis) = (self.report, self.report.analysis);
        let list = report.listed(|derivation| &derivation.all_waves);
        self.document.subheading("Conditions for all waves");
        match (analysis.is_complete(), list.is_empty()) {
            (true, true) => {
                self.document.paragraph("None: under these assumptions no wave can grow.")
            }
            (true, false) if !analysis.uniform.groups.is_empty() => self.document.wrapped(
                "Neither a wave nor the uniform mode grows if and only if these hold, borderline cases aside.",
            ),
            (true, false) => self
                .document
                .paragraph("No wave grows if and only if these hold, borderline cases aside."),
            (false, false) => {
                self.document.paragraph("These are necessary, but may not be sufficient.")
            }
            (false, true) => {}
        }
        let mut values = analysis.values(None);
        for listed in &list {
            let mut below = Vec::from_iter(
                self.status(listed.condition, &mut values).map(|status| format!("now {status}")),
            );
            if values.fails(listed.condition) && !listed.groups[0].is_uniform {
                let fastest = report
                    .describe(self.document, analysis.fastest_among(listed.groups.iter().copied()));
                below.push(format!("the largest growth rate of these fields is {fastest}"));
            }
            let link = if listed.condition.is_impossible { "there is" } else { "if not," };
            self.item(
                listed,
                "make this equilibrium stable",
                &format!("; {link} {}", failure(listed.condition)),
                below,
            );
        }
        for reason in [Shortfall::Near, Shortfall::Drift, Shortfall::Degree, Shortfall::Budget] {
            let fields = self.fields_where(|derivation| derivation.shortfall == Some(reason));
            if !fields.is_empty() {
                self.document.wrapped(&format!(
                    "There is no complete closed form for {fields}: {}.",
                    shortfall(reason)
                ));
            }
        }
    }

    fn fields_where(&self, is_wanted: impl Fn(&Derivation) -> bool) -> String {
        let groups =
            self.report.analysis.groups.iter().filter(|group| is_wanted(&group.derivation));
        self.names(self.report.field_names(groups))
    }

    /// The conditions on one wave that are formulas, for the groups that `list` gives a list for.
    fn wave_section(
        &mut self,
        heading: &str,
        aim: &str,
        list: impl Fn(&Derivation) -> Option<&PerWave>,
    ) {
        let analysis = self.report.analysis;
        let is_formula = |list: &&PerWave| list.form <= Form::Unexpanded;
        if !analysis.groups.iter().any(|group| list(&group.derivation).filter(is_formula).is_some())
        {
            return;
        }
        let all =
            self.report.listed(|d| list(d).filter(is_formula).map_or(&[], |list| &list.conditions));
        let without = self.fields_where(|d| list(d).is_some_and(|list| !is_formula(&list)));
        let k = self.wavenumber();
        self.document.subheading(heading);
        self.document.wrapped(&match (without.is_empty(), all.is_empty()) {
            (true, true) => format!("None: every wave {aim}."),
            (true, false) => format!("The wave of wavenumber {k} {aim} if and only if these hold."),
            (false, true) => format!("Those for {without} are too large to derive, and there are no others."),
            (false, false) => format!(
                "The wave of wavenumber {k} {aim} only if these hold. Those for {without} are too large to derive."
            ),
        });
        for listed in &all {
            let status = |&k: &f64| {
                let status = self.status(listed.condition, &mut analysis.values(Some(k)))?;
                Some(format!("at {}, {status}", self.equal(analysis.k, k)))
            };
            let below = analysis.options.wavenumbers.iter().filter_map(status).collect();
            self.item(listed, "achieve this", "", below);
        }
    }

    fn per_wave(&mut self) {
        let fields = self.fields_where(|derivation| derivation.shortfall.is_some());
        let aim = format!("is free of growth in {fields}");
        self.wave_section("Conditions for one wave", &aim, |d| d.shortfall.map(|_| &d.no_growth));
        self.wave_section("Conditions for no oscillation", "has only real growth rates", |d| {
            Some(&d.no_oscillation)
        });
    }

    fn uniform_mode(&mut self) {
        let uniform = &self.report.analysis.uniform;
        if uniform.groups.is_empty() {
            return;
        }
        let fields = self.names(self.report.field_names(&uniform.groups));
        let rates = self.written(uniform.rates.clone()).join(", ");
        let unit = self
            .document
            .prose(&with_unit("", per(self.report.model.time_unit.as_ref()).as_deref()));
        let mut text =
            format!("A uniform disturbance of {fields} has the growth rates {rates}{unit}.");
        if uniform.rates.contains(&Complex64::ZERO) {
            text +=
                " A rate of 0, as of a total that is conserved, does not count against stability.";
        }
        self.document.subheading("The uniform mode");
        self.document.wrapped(if uniform.rates.is_empty() {
            "It has no growth rate."
        } else {
            &text
        });
    }

    fn written(&self, rates: Vec<Complex64>) -> Vec<String> {
        let (mut rates, mut cells) = (rates.into_iter().peekable(), Vec::new());
        while let Some(rate) = rates.next() {
            let real = self.number(rate.re, RATE_DIGITS);
            let imaginary = self.number(rate.im.abs(), RATE_DIGITS)
                + self.notation.pick("i", "\\,i", "<mi>i</mi>");
            cells.push(self.document.math(&match rate.im {
                0.0 => real,
                _ if rates.next_if_eq(&rate.conj()).is_some() => {
                    self.related(&real, "+-", &imaginary)
                }
                im => self.related(&real, if im < 0.0 { "-" } else { "+" }, &imaginary),
            }));
        }
        cells
    }

    /// The rows of the table of growth rates.
    fn rates(&self) -> Result<Vec<Vec<String>>> {
        let analysis = self.report.analysis;
        let mut rows = Vec::new();
        for &k in &analysis.options.wavenumbers {
            let mut wavenumber = self.document.math(&self.number(k, DIGITS));
            for group in &analysis.groups {
                let mut fields = self.names(self.report.field_names([group]));
                for rate in self.written(analysis.rates([group], k)?) {
                    rows.push(vec![
                        std::mem::take(&mut wavenumber),
                        std::mem::take(&mut fields),
                        rate,
                    ]);
                }
            }
        }
        Ok(rows)
    }
}
