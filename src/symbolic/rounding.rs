//! A running bound on the rounding error of an expression, which shows where its terms cancel.

use super::evaluate::Step;
use super::{Binary, Tape};

/// The nudge by which an operation's sensitivity is measured, as a share of its operand.
const NUDGE: f64 = 1e-7;

impl Tape {
    /// About how far rounding may have moved the first root, if the inputs are exact.
    pub fn rounding(&self, input: impl Fn(usize) -> f64) -> f64 {
        let mut values = Vec::new();
        self.run(&mut values, input).for_each(drop);
        let mut errors: Vec<f64> = Vec::with_capacity(values.len());
        for (step, &value) in self.steps.iter().zip(&values) {
            let through = |operand: usize, apply: &dyn Fn(f64) -> f64| {
                let nudge = NUDGE * values[operand].abs().max(errors[operand]);
                let error =
                    ((apply(values[operand] + nudge) - value) / nudge).abs() * errors[operand];
                if error.is_finite() { error } else { 0.0 }
            };
            let own = f64::EPSILON / 2.0 * value.abs();
            errors.push(match *step {
                Step::Constant(_) | Step::Input(_) => 0.0,
                Step::If(condition, a, b) => errors[if values[condition] != 0.0 { a } else { b }],
                Step::Binary(Binary::Add | Binary::Sub, a, b) => own + errors[a] + errors[b],
                Step::Binary(op, ..) if op.is_condition() => 0.0,
                Step::Binary(op, a, b) => {
                    own + through(a, &|a| op.apply(a, values[b], &self.tables))
                        + through(b, &|b| op.apply(values[a], b, &self.tables))
                }
                Step::Unary(op, _) if op.is_step() => 0.0,
                Step::Unary(op, a) => own + through(a, &|a| op.apply(a, &self.tables)),
            });
        }
        errors[self.results[0]]
    }
}
