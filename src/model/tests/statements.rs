//! Fields, terms and the set-up, and the warnings that must not be given of sound ones.

use super::*;

fn sources(model: &Model) -> Vec<f64> {
    let mut graph = model.graph.clone();
    let total = |field| {
        let source = model.equation(&mut graph, field).unwrap().source;
        graph.evaluate(source, &ExprMap::default())
    };
    (0..model.fields.len()).map(total).collect()
}

#[test]
fn coefficients_are_plain_decimals() {
    let with = |reaction: &str| {
        sources(&loaded(&format!("species A, E, e1\nreaction r: {reaction} @ 10")))
    };
    assert_eq!(with("2 A + E -> 3 A"), [10.0, -10.0, 0.0]);
    assert_eq!(with("2E -> 0.5 A"), [5.0, -20.0, 0.0]);
    assert_eq!(with("2E+2e1 → A + A"), [20.0, -20.0, -20.0]);
    assert_eq!(with("-> A"), with("0 -> A"));
    assert_eq!(with("A ->"), [-10.0, 0.0, 0.0]);
}

#[test]
fn a_unit_and_signed_cover_the_list() {
    let model = loaded("units m, s\nspecies a, b [1/m] signed\nspecies c");
    let fields: Vec<_> = model.fields.iter().map(|f| (f.unit.as_deref(), f.signed)).collect();
    assert_eq!(fields, [(Some("1/m"), true), (Some("1/m"), true), (None, false)]);
}

#[test]
fn a_velocity_is_balanced_or_prescribed() {
    let motion = |text: &str| loaded(text).motion;
    assert!(matches!(motion("species n"), Motion::Still));
    assert!(matches!(motion("velocity v"), Motion::Balance { inertia: Expr::ZERO, .. }));
    assert!(matches!(motion("velocity v inertia 1"), Motion::Balance { inertia: Expr::ONE, .. }));
    assert!(matches!(motion("velocity v = x*t"), Motion::Prescribed { .. }));
    assert_refused("species n\nvelocity v inertia n", "cannot depend on a field");
}

#[test]
fn what_is_absent_has_its_default() {
    let model = loaded("species n");
    assert_eq!(model.domain, [Expr::ZERO, Expr::ONE]);
    assert_eq!(value_at(&model, model.mesh, &[]), 200.0);
    assert_eq!((model.until, model.fields[0].initial), (None, Expr::ZERO));
}

#[test]
fn initial_values_use_each_other_and_the_first_equilibrium() {
    let model = loaded(
        "species a, b, c, d\nequilibrium one: c = 5, a = 9\nequilibrium two: d = 1
         initial a = b + dx(b) + c, b = x^2\ndomain 0..4",
    );
    let at_three = |field: &Field| value_at(&model, field.initial, &[("x", 3.0)]);
    assert_eq!(model.fields.iter().map(at_three).collect::<Vec<_>>(), [20.0, 9.0, 5.0, 0.0]);
}

#[test]
fn an_output_is_a_number_or_a_profile() {
    let model = loaded("species n\noutput a = mean(n)*t\noutput b = n - a\noutput c = at(b, 1)");
    assert_eq!(
        model.outputs.iter().map(|o| o.is_profile).collect::<Vec<_>>(),
        [false, true, false]
    );
}

#[test]
fn set_replaces_a_parameter_and_derived_ones_follow() {
    let sets = vec!["rho_bar=2*R".into(), " R = 500 [mg/cm^3]".into(), "mu=2*pi".into()];
    let model = load(&Request { sets, ..named("burn") }).unwrap();
    assert_close(parameter(&model, "k_rho"), 6e-6);
    assert_close(parameter(&model, "mu"), std::f64::consts::TAU);
    assert_reads_back(&model);
}

#[test]
fn sound_models_draw_no_warning() {
    for text in [
        "species a, b\nreaction r: a -> b @ 2*a - 3*b\ninitial a = 1",
        "species a, b\nreaction r: a + b -> a + 2 b @ a\nreaction s: a -> @ a/(1e-9 + a)",
        "species a, b\nreaction r: -> a @ 1 - b/1e-6\nreaction s: b -> @ sqrt(b)",
        "species n\nflux f: n @ -dx(n)\ninitial n = sin(pi*x)\nboundary left, right: n = 0",
        "species n\nflux f: n @ -dx(n)\ninitial n = exp(-(20*x - 9)^2)\nboundary left: n = 0",
        "species n\nflux f: n @ -dx(n)\ninitial n = 1\nboundary left: n = cos(t)",
        "species n\nparam a = 1\nparam b = a\nlet f(y) = b*y\ntime f(2)",
    ] {
        assert_eq!(drawn(&loaded(text).warnings, false), "", "{text}");
    }
}

#[test]
fn a_drain_is_found_however_it_is_written() {
    for reaction in [
        "a -> @ 1",
        "-> a @ -1",
        "a -> b @ b",
        "a -> @ 1 + a",
        "b -> a @ b - 2*c",
        "a -> @ if t > 5 then 1 else 0",
        "a -> @ if x > 0.7 then 1 else 0",
    ] {
        let text = format!("species a, b, c\ntime 10\ninitial c = 1\nreaction r: {reaction}");
        assert!(drawn(&loaded(&text).warnings, false).contains("drains `a`"), "{reaction}");
    }
}

#[test]
fn a_mesh_may_have_a_density_in_position() {
    let model = loaded("species n\nparam density = 3\nmesh 10*density density density + x");
    assert_eq!(value_at(&model, model.mesh, &[]), 30.0);
    assert_eq!(value_at(&model, model.density.unwrap(), &[("x", 2.0)]), 5.0);
    assert_reads_back(&model);
    assert_refused("species n\nmesh 10 density n", "cannot depend on a field");
}
