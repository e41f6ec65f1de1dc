//! Tests of the loader, from text to [`Model`], and what they share.

mod ends;
mod equations;
mod expressions;
mod fields;
mod fuzz;
mod hiding;
mod limits;
mod messages;
mod plane;
mod shapes;
mod statements;
mod tables;
mod units;
mod variants;

use std::hash::BuildHasher;

use super::*;
use crate::report::diagnostics::drawn;
use crate::symbolic::{Expr, ExprMap};

fn named(model: &str) -> Request {
    Request { model: model.into(), ..Request::default() }
}

#[track_caller]
fn loaded(text: &str) -> Model {
    load_text("m.morph", text)
        .unwrap_or_else(|error| panic!("{}", drawn(&error.diagnostics, false)))
}

#[track_caller]
fn assert_refused(text: &str, reason: &str) {
    let Err(error) = load_text("m.morph", text) else { panic!("this loads:\n{text}") };
    assert!(error.to_string().contains(reason), "{}", drawn(&error.diagnostics, false));
}

#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!((actual - expected).abs() <= 1e-14 * expected.abs(), "{actual} is not {expected}");
}

/// The value of `expr` at the model's parameters, and at these values of other symbols.
fn value_at(model: &Model, expr: Expr, point: &[(&str, f64)]) -> f64 {
    let mut values = model.bind_parameters(&model.parameter_values(&[]).unwrap());
    for symbol in model.graph.symbols_in(&[expr]) {
        let given = point.iter().find(|given| Some(given.0) == model.graph.symbol_name(symbol));
        values.extend(given.map(|given| (symbol, given.1)));
    }
    model.graph.evaluate(expr, &values)
}

fn parameter(model: &Model, name: &str) -> f64 {
    model.parameter_values(&[]).unwrap()[model.find_parameter(name).unwrap()]
}

/// The value of `formula`, after the statements of `context`.
#[track_caller]
fn constant(context: &str, formula: &str) -> f64 {
    parameter(&loaded(&format!("species s_\n{context}\nparam p_ = {formula}")), "p_")
}

/// Files in a folder that is removed when this is dropped.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    fn request(&self, name: &str) -> Request {
        named(self.0.path().join(name).to_str().unwrap())
    }
}

/// All that a later stage reads of a model, with each formula as its value at an arbitrary point.
fn meaning(model: &Model) -> String {
    let mut words = format!("{:?}", (model.periodic, &model.length_unit, &model.time_unit));
    let mut roots: Vec<Expr> = [model.mesh].into_iter().chain(model.domain).collect();
    let mut note = |text: String, exprs: &[Expr]| {
        words += &format!("\n{text}");
        roots.extend(exprs);
    };
    note("time".into(), &model.until.into_iter().chain(model.every).collect::<Vec<_>>());
    note("density".into(), model.density.as_slice());
    if let Some(Plane { region, heights, sides, given_y, .. }) = &model.plane {
        note(format!("{region:?} {sides:?}"), &[heights[0], heights[1], *given_y]);
    }
    match model.motion {
        Motion::Still => {}
        Motion::Balance { inertia, .. } => note("balance".into(), &[inertia]),
        Motion::Prescribed { value, .. } => note("prescribed".into(), &[value]),
    }
    for Parameter { name, definition, unit, .. } in &model.parameters {
        note(format!("{name} {unit:?}"), &[*definition]);
    }
    for Field { name, kind, signed, steady, mixed, unit, initial, boundary, .. } in &model.fields {
        note(format!("{name} {kind:?} {signed} {steady} {mixed} {unit:?}"), &[*initial]);
        for (end, boundary) in boundary.iter().enumerate() {
            boundary.iter().for_each(|b| note(format!("{end} {:?}", b.kind), &[b.value]));
        }
    }
    let mut graph = model.graph.clone();
    for field in 0..model.fields.len() {
        if let Some(equation) = model.equation(&mut graph, field) {
            note(
                format!("equation {field}"),
                &[equation.flux, equation.flux_y, equation.hoop_flux, equation.source],
            );
        }
    }
    model.equilibria.iter().for_each(|e| note(format!("{} {}", e.name, e.near), &e.values));
    note(format!("{:?}", model.geometry), &model.speeds.into_iter().flatten().collect::<Vec<_>>());
    for event in &model.events {
        let trigger = match event.trigger {
            Trigger::Times { at, every, until } => [Some(at), every, until],
            Trigger::When(condition) => [Some(condition), None, None],
        };
        note(event.name.clone(), &trigger.into_iter().flatten().collect::<Vec<_>>());
        event.assignments().iter().for_each(|&(field, value)| note(field.to_string(), &[value]));
    }
    model.outputs.iter().for_each(|o| note(format!("{} {:?}", o.name, o.unit), &[o.value]));
    model.measures.iter().for_each(|measure| note("measure".into(), &[measure.profile]));
    let point = |symbol: Expr| {
        let hash = rustc_hash::FxBuildHasher.hash_one(graph.symbol_name(symbol));
        (symbol, fastrand::Rng::with_seed(hash).f64())
    };
    let point: ExprMap<f64> = graph.symbols_in(&roots).into_iter().map(point).collect();
    let rows: Vec<_> = graph.tables().iter().map(|table| &table.rows).collect();
    format!("{words}\n{:?}\n{rows:?}", graph.evaluate_all(&roots, &point))
}

/// Asserts that printing a model and reading it back changes nothing.
#[track_caller]
fn assert_reads_back(model: &Model) {
    let text = model.flattened();
    let again = load_text("flat.morph", &text)
        .unwrap_or_else(|error| panic!("{text}\n{}", drawn(&error.diagnostics, false)));
    assert_eq!(meaning(&again), meaning(model), "{text}");
    assert_eq!(again.flattened(), text);
}

#[test]
fn every_model_of_the_library_loads_without_a_warning_and_reads_back() {
    for (name, _) in library() {
        let model = load(&named(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(drawn(&model.warnings, false), "");
        assert_reads_back(&model);
    }
}
