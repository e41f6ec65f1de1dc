//! The equations for the growth rates, in whose coefficients the conditions for every k are written.

use super::theorem::Theorem;
use super::wording::DIGITS;
use crate::stability::{Group, Part, size_with_names};
use crate::symbolic::Expr;

/// Longer coefficients, all together, are left to JSON.
const MAX_COEFFICIENTS_SIZE: usize = 220;
/// A longer entry is named, so that its matrix fits the page.
const MAX_ENTRY_SIZE: usize = 4;

impl Theorem<'_, '_> {
    fn matrix(&mut self, entries: &[Vec<Expr>]) {
        let (graph, writer) = (&self.report.analysis.graph, &mut self.writer);
        let name = writer.notation.name(&writer.shorthand.free_name("J", 0));
        let mut rows = Vec::new();
        for (i, row) in (1..).zip(entries) {
            let cell = |(j, &entry): (usize, &Expr)| {
                if graph.printed_size(&[entry]) > MAX_ENTRY_SIZE {
                    writer.shorthand.abbreviate(entry, "J", 10 * i + j);
                }
                writer.inline(entry)
            };
            rows.push((1..).zip(row).map(cell).collect());
        }
        self.document.matrix(&name, &rows);
    }

    fn polynomial(&mut self, group: &Group, polynomial: Expr, parts: &[Part]) {
        let matrix = &group.derivation.matrix;
        let coefficients = Vec::from_iter(parts.iter().copied().filter(Part::is_coefficient));
        let values = Vec::from_iter(parts.iter().map(|part| part.value));
        let size = size_with_names(&self.report.analysis.graph, &values, &values);
        let is_written = matrix.is_empty() && size <= MAX_COEFFICIENTS_SIZE;
        self.abbreviate(if is_written { parts } else { &coefficients });
        for part in coefficients.iter().filter(|_| !is_written) {
            self.writer.shorthand.omit_definition(part.value);
        }
        let polynomial = self.writer.inline(polynomial);
        let equation =
            self.document.math(&self.related(&polynomial, "=", &self.number(0.0, DIGITS)));
        let source = match matrix.is_empty() {
            _ if is_written => ".",
            true => {
                ". Its coefficients are too long to print. They are those of the characteristic \
                polynomial of the model's linearization, and the JSON output has the conditions in full."
            }
            false => ", the characteristic equation of",
        };
        let fields = self.names(self.report.field_names([group]));
        self.document.wrapped(&format!("Growth rates of {fields} solve {equation}{source}"));
        if !matrix.is_empty() {
            self.matrix(matrix);
        }
    }

    pub fn polynomials(&mut self) {
        for group in self.report.analysis.all_groups() {
            for (polynomial, parts) in &group.derivation.polynomials {
                self.polynomial(group, *polynomial, parts);
            }
        }
    }
}
