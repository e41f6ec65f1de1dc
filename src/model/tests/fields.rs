//! Steady and mixed fields, measures in terms, given velocities, events, and the start of a run.

use super::*;

#[test]
fn the_terms_of_a_steady_field_need_only_agree() {
    let text = "units cm, s, g\nspecies p [g] signed steady\nparam k = 2 [1/cm^2]
        flux f: p @ -grad(p)\nreaction r: p -> @ k*p\nboundary right: outflux(p) = 1 [g/cm]";
    let model = loaded(text);
    let equation = model.equation(&mut model.graph.clone(), 0).unwrap();
    assert_eq!([equation.mass, equation.dilution], [Expr::ZERO; 2]);
    assert_reads_back(&model);
    assert_refused(&text.replace("1/cm^2", "1/s"), "the reaction `r` must be in `g/cm^2`");
    assert_refused(&text.replace("[g/cm]", "[g]"), "the outflux of `p` must be in `g/cm`");
}

#[test]
fn a_mixed_field_has_one_value_and_no_gradient() {
    let model = loaded(
        "species a\nspecies b mixed\nreaction r: b -> a @ b*mean(a)\noutput level = 2*b
        output slope = dx(a*b)\nevent refill when b < 1: b = mean(a)\nevent done at 5: stop",
    );
    assert_eq!((model.outputs[0].is_profile, model.measures.len()), (false, 1));
    assert_eq!(model.graph.text(model.outputs[1].value), "dx(a)*b");
    assert!(matches!(model.events[0].trigger, Trigger::When(_)));
    assert!(matches!(model.events[1].action, Action::Stop));
    assert_reads_back(&model);
}

#[test]
fn what_cannot_work_is_refused_by_name() {
    for (statements, reason) in [
        ("flux f: b @ 1", "`b` is mixed, so it has no flux"),
        ("boundary left: b = 1", "a mixed field has one value everywhere"),
        ("initial a = x, b = a", "`b` is mixed, so it starts with one value everywhere"),
        ("event e at 1: b = a", "the one new value of `b` cannot depend on a field"),
        ("event e when a > 1: stop", "must have one value at each time"),
        ("state z steady", "`z` is steady, but has no terms"),
        ("reaction r: -> a @ measure(a)", "cannot depend on this measure"),
        ("reaction r: -> a @ maximum(a)", "cannot depend on this measure"),
        ("velocity v = mean(v)", "is given in terms of itself"),
        ("velocity v = -grad(a)\ninitial a = v", "a velocity that is given by fields"),
        ("output o = start(a)", "the argument of `start` cannot depend on a field"),
        ("initial a = 2*a", "depends on itself"),
    ] {
        assert_refused(&format!("species a\nspecies b mixed\n{statements}"), reason);
    }
}

#[test]
fn in_an_initial_value_a_fields_own_name_is_its_equilibrium() {
    let model =
        loaded("species a, b\nequilibrium e: a = 3, b = 5\ninitial a = a*(1 + x), b = b + a");
    let initial = |field: usize| value_at(&model, model.fields[field].initial, &[("x", 1.0)]);
    assert_eq!([initial(0), initial(1)], [6.0, 11.0]);
}

#[test]
fn the_new_functions_have_their_values_and_slopes() {
    use std::f64::consts::PI;
    for (formula, expected) in [
        ("ceil(2.1) + ceil(-2.9) + ceil(4)", 5.0),
        ("atan2(1, -1)", 0.75 * PI),
        ("asinh(0.75) + acosh(1.25) + atanh(0.6)", 8f64.ln()),
        ("erfc(10)", 2.088_487_583_762_545e-45),
        ("gamma(5)*gamma(-0.5)", -48.0 * PI.sqrt()),
    ] {
        assert_close(constant("", formula), expected);
    }
    for call in [
        "atan2(x, 1 - x^2)",
        "asinh(x)",
        "acosh(x)",
        "atanh(x/2)",
        "erfc(x)",
        "gamma(x)",
        "dx(gamma(-x))",
    ] {
        let model = loaded(&format!("species n\noutput f = {call}\noutput slope = dx(f)"));
        let at = |output: usize, x: f64| value_at(&model, model.outputs[output].value, &[("x", x)]);
        let difference = (at(0, 1.3 + 1e-6) - at(0, 1.3 - 1e-6)) / 2e-6;
        assert!((at(1, 1.3) / difference - 1.0).abs() < 1e-7, "{call}");
        let (tape, range) =
            (crate::symbolic::Tape::new(&model.graph, &[model.outputs[0].value]), [1.1, 1.9]);
        let [low, high] = tape.bounds(&mut Vec::new(), |_| range);
        assert!(
            (11..=19).all(|tenths| (low..=high).contains(&at(0, f64::from(tenths) / 10.0))),
            "{call}"
        );
    }
}
