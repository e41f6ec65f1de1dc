//! Steps, kinks and narrow features in space, and meshes that are graded toward them.

use super::*;

/// Each has an integral of 1.
const DOSES: [&str; 6] = [
    "(if abs(x - 0.5025) < 0.001 then 500 else 0)",
    "(0.30001 < x < 0.31201)/0.012",
    "(x < 0.3333)/0.3333",
    "exp(-((x - 0.5025)/1e-5)^2)/(1e-5*sqrt(pi))",
    "exp(-((x - 0.7013)/3e-3)^2)/(3e-3*sqrt(pi))",
    "spike(x)",
];
const SPREADING: &str = "species c  flux spreading: c @ -dx(c)
    table spike = (0.501, 0), (0.502, 1000), (0.503, 0)  output total = integral(c)";

fn unwarned(text: &str) -> Run {
    let run = run(text);
    assert!(run.warnings.is_empty(), "{text}\n{:?}", run.warnings);
    run
}

#[test]
fn a_narrow_source_or_dose_has_its_whole_total() {
    for dose in DOSES {
        // The wider bell is left at its nodal values, as they happen to give its total well enough.
        let bound = if dose.contains("3e-3") { 2e-4 } else { 1e-5 };
        for given in [
            format!("reaction source: -> c @ 2*t*{dose}"),
            format!("initial c = {dose}"),
            format!("event shot at 0.5: c = c + {dose}  boundary periodic"),
        ] {
            assert_close(last(&unwarned(&format!("{SPREADING}  {given}  time 1")), 0), 1.0, bound);
        }
        assert_close(
            last(&run(&format!("{SPREADING}  time 1  output y = integral({dose})")), 1),
            1.0,
            bound,
        );
    }
}

#[test]
fn a_narrow_source_is_found_inside_a_formula_and_while_it_moves() {
    for (source, motion) in [
        ("1/(1 + (if abs(x - 0.5025) < 0.001 then 1/500 - 1 else 1e30) + 0*c + 1e-30*c)", ""),
        ("if abs(x - 0.2 - 0.05*t) < 0.001 then 500 else 0", ""),
        ("if abs(x - 0.5025) < 0.001 and c > -1 then 500 else 0", "velocity v = 0.01*x"),
    ] {
        let run = unwarned(&format!(
            "{SPREADING}  reaction source: -> c @ {source}  {motion}  mesh 40  time 1"
        ));
        assert_close(last(&run, 0), 1.0, 1e-4);
    }
}

#[test]
fn a_point_source_is_in_its_place_to_second_order() {
    let run = run("species c  flux f: c @ -dx(c)  boundary left, right: c = 0  mesh 20  time 10
        reaction source: -> c @ if abs(x - 0.313) < 1e-4 then 5000 else 0  output y = at(c, 0.8)");
    assert_close(last(&run, 0), 0.313 * 0.2, 1e-6);
}

#[test]
fn a_thin_barrier_has_its_whole_resistance() {
    for (flux, resistance) in [
        ("-(if abs(x - 0.5013) < 0.001 then 1e-4 else 1)*dx(c)", 20.998),
        ("if abs(x - 0.5013) < 0.001 then -1e-4*dx(c) else -dx(c)", 20.998),
        ("-dx(c)/(1 + 20*exp(-((x - 0.5013)/1e-4)^2)/(1e-4*sqrt(pi)))", 21.0),
        ("-(if x < 0.3333 then 0.1 else 1)*dx(c)", 3.333 + 0.6667),
    ] {
        let run = unwarned(&format!(
            "species c  flux f: c @ {flux}  boundary left: c = 1  boundary right: c = 0
             initial c = 1 - x  time 200  output through = at(f, 0.25)"
        ));
        assert_close(last(&run, 0), 1.0 / resistance, 1e-5);
    }
    let sealed =
        run("species c  flux f: c @ -(abs(x - 0.5013) > 1e-4)*dx(c)  boundary left: c = 1  time 10
        output beyond = at(c, 0.75)");
    assert!(last(&sealed, 0) < 1e-50);
}

#[test]
fn a_step_inside_a_gradient_is_kept() {
    for (flux, ratio) in [
        ("-(if x < 0.5012 then 1 else 10)*dx(c/(if x < 0.5012 then 1 else 10))", 10.0),
        ("-dx(c/(5.5 + 4.5*tanh((x - 0.5012)/1e-5)))", 10.0),
        ("-dx(c) - c*dx(if x < 0.5012 then 2 else 0)", 2f64.exp()),
    ] {
        let run = unwarned(&format!(
            "species c  flux f: c @ {flux}  initial c = 1  time 100  output y = at(c, 1)/at(c, 0)"
        ));
        assert_close(last(&run, 0), ratio, 1e-5);
    }
    let run = run("state z  initial z = x  time 1  output rise = integral(dx(floor(3.3*z)))");
    assert_close(last(&run, 0), 3.0, 1e-12);
}

#[test]
fn a_barrier_in_a_potential_has_its_whole_resistance_at_any_width() {
    // The integral of exp(5 exp(-z^2)) - 1 over all z.
    let excess: f64 = (1..40)
        .map(|n| {
            (1..=n).map(|k| 5.0 / f64::from(k)).product::<f64>()
                * (std::f64::consts::PI / f64::from(n)).sqrt()
        })
        .sum();
    for width in [1e-5, 3e-3, 3e-2] {
        let run = run(&format!(
            "species c  let U = 5*exp(-((x - 0.5013)/{width})^2)  flux f: c @ -dx(c) - c*dx(U)  time 20
             boundary left: c = 1  boundary right: c = 0  output through = at(f, 0.1)"
        ));
        assert_close(last(&run, 0), 1.0 / (1.0 + width * excess), 1e-3);
    }
}

#[test]
fn a_smooth_step_in_a_potential_gives_boltzmanns_ratio() {
    for width in [1e-5, 3e-3, 3e-2] {
        let run = run(&format!(
            "species c  flux f: c @ -dx(c) - c*dx(3*tanh((x - 0.5013)/{width}))  initial c = 1  time 100
             output y = at(c, 0)/at(c, 1)"
        ));
        assert_close(last(&run, 0), 6f64.exp(), 1e-4);
    }
}

#[test]
fn melting_follows_neumanns_solution() {
    let run =
        run("species H  flux conduction: H @ -dx(max(H - 1, 0))  boundary left: H = 2  mesh 50
        time 0.25  output melted = integral(min(H, 1))");
    assert_close(last(&run, 0), 0.62006, 2e-3);
}

#[test]
fn the_gradient_of_a_logarithm_has_a_value_beside_a_zero() {
    let text = "species c  flux f: c @ -c*dx(ln(c))  boundary left: c = 0  boundary right: c = 1
        initial c = x  time 5  output y = at(c, 0.5)";
    assert_close(last(&run(text), 0), 0.5, 2e-3);
}

#[test]
fn what_cannot_be_averaged_is_named_with_its_place() {
    for (terms, wanted) in [
        (
            "reaction window: -> p @ if 0.5011 < c < 0.5031 then 500 else 0",
            "reaction `window` changes within an element near x = 0.5",
        ),
        (
            "flux leak: p @ -dx(p)/(1 + c + 1/(1e-4 + c*((x - 0.5025)/1e-3)^2))  initial p = x  boundary left, right: p = x",
            "flux `leak` changes within an element near x = 0.5",
        ),
        (
            "flux wall: p @ -dx(p)/(1 + 1e4*(0.502 < x < 0.5021))  reaction r: -> p @ 1e4*(0.5019 < x < 0.502)",
            "a source of `p` shares an element with a barrier near x = 0.5",
        ),
        (
            "flux well: p @ -dx(p) + p*dx(8*exp(-((x - 0.5025)/1e-4)^2))  initial p = 1",
            "the drift of `p` changes within an element near x = 0.5",
        ),
        (
            "flux wall: p @ -p*dx(p) - p*dx(8*exp(-((x - 0.5025)/1e-4)^2))  initial p = 1 + x",
            "the drift of `p` changes within an element near x = 0.5",
        ),
        (
            "reaction burn: p -> @ p^2  initial p = 500*(abs(x - 0.5025) < 0.001)",
            "the initial value of `p` has a feature narrower than an element near x = 0.5",
        ),
    ] {
        let run = run(&format!("state c  species p  initial c = x  {terms}  time 1"));
        assert!(
            run.warnings.iter().any(|warning| warning.message.starts_with(wanted)),
            "{:?}",
            run.warnings
        );
    }
}

#[test]
fn a_value_at_a_single_node_or_beside_a_singularity_is_left_as_written() {
    for (initial, place, value) in
        [("x == 0.5", 0.5, 1.0), ("x <= 0", 0.0, 1.0), ("if x > 0 then 1/x else 0", 0.005, 200.0)]
    {
        let run =
            run(&format!("species c  initial c = {initial}  time 1  output y = at(c, {place})"));
        assert_close(last(&run, 0), value, 1e-12);
    }
}

#[test]
fn a_graded_mesh_has_the_density_asked_for_and_stays_second_order() {
    let run = run_with(
        "state z  domain 1 .. 16  mesh 4 density 1/x  time 1",
        &Settings { snapshots: 1, ..Settings::default() },
    );
    run.snapshots[0]
        .x
        .iter()
        .zip([1.0, 2.0, 4.0, 8.0, 16.0])
        .for_each(|(&x, want)| assert_close(x, want, 1e-6));
    for ends in ["", "boundary periodic"] {
        let text = format!(
            "species c  flux f: c @ -0.1*dx(c)  mesh 9 density 2 + sin(2*pi*x)  {ends}  initial c = 1 + cos(2*pi*x)  time 0.1
             output error = maximum(abs(c - 1 - cos(2*pi*x)*exp(-0.4*pi^2*t)))  output y = at(x, 0.3)"
        );
        assert_second_order(&text, 30, 1e-3);
        assert_close(last(&super::run(&text), 1), 0.3, 1e-12);
    }
    let error =
        try_run("state z  mesh 9 density x - 0.5  time 1", &Settings::default()).unwrap_err();
    assert!(error.to_string().contains("not a positive number near x = 0"));
}
