//! The solver against exact solutions, conservation laws and the traps of stiff stepping.

mod burn;
mod drift;
mod exact;
mod failures;
mod flow;
mod jacobian;
mod leaps;
mod media;
mod narrow;
mod networks;
mod nonlocal;
mod plane;
mod plane_motion;
mod round;
mod scales;
mod switches;
mod timing;
mod transients;
mod triggers;

use super::{Run, Settings, Solver};
use crate::diagnostic::Result;
use crate::model::load_text;
use std::sync::Arc;

fn try_run(text: &str, settings: &Settings) -> Result<Run> {
    let model = Arc::new(load_text("test", text).unwrap_or_else(|error| panic!("{error}\n{text}")));
    Solver::compile(&model)?.run(&model.parameter_values(&[])?, settings, &mut |_| true)
}

/// A run that must finish.
fn run_with(text: &str, settings: &Settings) -> Run {
    let run = try_run(text, settings).unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(run.stopped.as_ref().map(|reason| &reason.message), None, "{text}");
    run
}

fn run(text: &str) -> Run {
    run_with(text, &Settings::default())
}

fn on_mesh(elements: usize) -> Settings {
    Settings { elements: Some(elements), ..Settings::default() }
}

fn last(run: &Run, column: usize) -> f64 {
    run.summary(column).last
}

#[track_caller]
fn assert_close(got: f64, want: f64, relative: f64) {
    assert!((got - want).abs() <= relative * want.abs(), "got {got:e}, want {want:e}");
}

/// The model's first output is its error. Checks that at the end it is small, and falls as h².
#[track_caller]
fn assert_second_order(text: &str, elements: usize, bound: f64) {
    let error =
        |elements| last(&run_with(text, &Settings { rtol: Some(1e-9), ..on_mesh(elements) }), 0);
    // An odd count and an even one, which meet differently in the middle.
    let (coarse, fine) = (error(elements + 1), error(2 * elements));
    let order = (coarse / fine).ln() / (2.0 * elements as f64 / (elements + 1) as f64).ln();
    assert!(fine < bound && (1.8..2.3).contains(&order), "error {fine:e}, order {order}\n{text}");
}
