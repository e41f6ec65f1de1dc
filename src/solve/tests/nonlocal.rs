//! Steady and mixed fields, measures in terms, velocities given by fields, and ends that move.

use super::*;

fn refusal(text: &str) -> String {
    try_run(text, &Settings::default()).expect_err("the run is refused").to_string()
}

#[test]
fn a_steady_field_follows_its_source_at_once() {
    let text = "species c steady  state z steady  state k  rate r: k @ 1  initial k = 1  time 1
        flux f: c @ -dx(c)  reaction use: c -> @ k^2*c  boundary right: c = 1  rate root: z @ c - z^3  initial z = 1
        event jump at 0.5: k = k + 1  let exact = cosh(k*x)/cosh(k)  output error = maximum(abs(c - exact) + abs(z^3 - c))";
    assert_second_order(text, 20, 1e-4);
    assert!(run(text).summary(0).max < 2e-5);
}

#[test]
fn a_field_that_only_its_gradient_fixes_has_a_mean_of_zero() {
    for ends in ["", "boundary periodic"] {
        let text = format!(
            "species p steady signed  flux f: p @ -dx(p)  reaction r: -> p @ (1 + t)*cos(2*pi*x)  {ends}  time 1
             initial p = 7  output error = maximum(abs(p - (1 + t)*cos(2*pi*x)/(2*pi)^2))"
        );
        assert_second_order(&text, 20, 2e-4);
    }
}

#[test]
fn a_steady_field_that_is_not_determined_is_named() {
    for (text, cause) in [
        (
            "state z steady  rate r: z @ 1 + z^2  initial z = 0.3",
            "`z` cannot be found from its guess",
        ),
        (
            "species p steady signed  flux f: p @ -dx(p)  reaction r: -> p @ 1",
            "`p` has no solution",
        ),
        (
            "species c steady  state z  flux f: c @ -dx(c)  rate r: z @ c  initial c = 1",
            "`c` is not determined",
        ),
 ("species p, q steady signed  flux f: p @ -dx(p)  flux g: q @ -dx(q)  reaction r: p -> q @ p - q + cos(pi*x)", "is not determined"),
        ("velocity v  displacement u  species p steady signed  stress s = dx(u) - p  flux f: p @ -dx(p)
   reaction r: p -> @ div(v)  boundary right: traction = -t, p = 0", "only through a steady field"),
    ] {
        let message = refusal(&format!("{text}  time 1"));
        assert!(message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn a_steady_field_is_found_from_a_poor_guess() {
    for (text, want) in [
        ("state z steady  rate r: z @ atan(z - 3)", 3.0),
        ("state z steady  rate r: z @ exp(z) - 1e20", 1e20f64.ln()),
        (
            "species z steady  flux f: z @ -z^2*dx(z)  boundary left: z = 1  boundary right: z = 2",
            4.5f64.cbrt(),
        ),
    ] {
        assert_close(last(&run(&format!("{text}  time 1  output y = at(z, 0.5)")), 0), want, 1e-5);
    }
}

#[test]
fn a_steady_species_is_negative_only_if_it_must_be() {
    let model = "species z steady  flux f: z @ -dx(z)  time 1  output y = at(z, 0.5)";
    for guess in ["0.01", "0.3", "1", "50"] {
        let text = format!("{model}  reaction r: -> z @ 9 - z^2  initial z = {guess}");
        assert_close(last(&run(&text), 0), 3.0, 1e-6);
    }
    let text = format!("{model}  reaction r: -> z @ -2 - z - z^3  initial z = 1");
    assert_close(last(&run(&text), 0), -1.0, 1e-6);
}

#[test]
fn a_domain_or_a_hole_that_vanishes_is_a_named_stop() {
    for (ends, cause) in [
        ("boundary right: speed = -1", "the domain shrinks to nothing at t = 1"),
        ("geometry radial  boundary left: speed = -1", "the left end reaches the centre at t = 1"),
    ] {
        let text =
            format!("species c  flux f: c @ -grad(c)  {ends}  domain 1 .. 2  mesh 10  time 2");
        assert_eq!(try_run(&text, &Settings::default()).unwrap().stopped.unwrap().message, cause);
    }
}

#[test]
fn a_steady_field_has_a_dead_core() {
    let run =
        run("species c steady  flux f: c @ -dx(c)  reaction uptake: c -> @ if c > 0 then 8 else 0
        boundary left: c = 1  initial c = 1  time 1  output total = integral(c)");
    assert_close(last(&run, 0), 1.0 / 6.0, 1e-4);
}

#[test]
fn a_mixed_species_exchanges_with_a_local_one_and_keeps_the_total() {
    for (setting, rate) in
        [("", 1.0), ("", 1e9), ("geometry spherical", 1.0), ("boundary periodic", 1.0)]
    {
        let run = run(&format!(
            "{setting}  species a  species b mixed  flux f: a @ -0.1*grad(a)  reaction bind: b -> a @ {rate:e}*(b - a)
             initial a = 1 + cos(2*pi*x), b = 3  mesh 30  time 1  output total = integral(a + b)  output gap = b - mean(a)"
        ));
        assert_close(last(&run, 0), run.series[0][0], 1e-9);
        assert!((last(&run, 1) - run.series[1][0] * (-2.0f64 * rate).exp()).abs() < 2e-5);
        assert!(run.work.steps < 1000, "{:?}", run.work);
    }
}

#[test]
fn a_mixed_species_thins_as_the_domain_grows() {
    let run = run(
        "species b mixed  state z mixed steady  velocity v = x  rate r: z @ x*b - z  initial b = 1
        time 1  output level = b  output moment = z",
    );
    assert_close(last(&run, 0), (-1f64).exp(), 2e-5);
    assert_close(last(&run, 1), 0.5, 2e-5);
}

#[test]
fn measures_act_inside_terms_and_conditions() {
    // Each measure of the exact solution, cos(x) exp(-t), is taken away again.
    for (measure, exact) in [
        ("integral(c)", "sin(1)"),
        ("mean(c*mean(c))*exp(t)", "sin(1)^2"),
        ("at(c, 0.5)", "cos(0.5)"),
        ("at_right(dx(c))", "-sin(1)"),
        ("at_left(c)", "1"),
    ] {
        let text = format!(
            "species c signed  flux f: c @ -dx(c)  let gap = {measure} - ({exact})*exp(-t)  reaction r: c -> @ 0.5*gap
             boundary right: outflux(c) = sin(1)*exp(-t) + 0.2*gap  initial c = cos(x)  time 1
             output error = maximum(abs(c - cos(x)*exp(-t)))"
        );
        let error = |n| last(&run_with(&text, &Settings { rtol: Some(1e-9), ..on_mesh(n) }), 0);
        assert_close(error(20) / error(40), 4.0, 0.1);
    }
}

#[test]
fn a_stiff_measure_costs_no_more_steps() {
    let run = run("species n  flux f: n @ -dx(n)  reaction r: -> n @ 1e8*n*(1 - integral(n))
        initial n = 2 + cos(pi*x)  time 0.1  output y = at_left(n)");
    assert_close(last(&run, 0), 1.0 + 0.5 * (-0.1 * std::f64::consts::PI.powi(2)).exp(), 1e-4);
    assert!(run.work.steps < 600, "{:?}", run.work);
}

#[test]
fn a_pressure_drives_the_growth_of_a_ball() {
    // The growth rate x^2 gives v = x^3/5, so the radius is 1/sqrt(1 - 2t/5).
    let text = "geometry spherical  species p steady signed  velocity v = -grad(p)  flux f: p @ -grad(p)
        reaction g: -> p @ x^2  boundary right: p = 0  time 0.5  output error = abs(at_right(x) - 1/sqrt(1 - 0.4*t))";
    assert_second_order(text, 40, 1e-3);
}

#[test]
fn a_closed_end_stays_where_a_pressure_drives_the_flow() {
    let run = run("species p steady signed  species n  velocity v = -grad(p)  flux f: p @ -grad(p)  flux d: n @ -0.1*grad(n)
        reaction g: -> p @ n - mean(n)  initial n = 1 + 0.5*cos(pi*x)  mesh 50  time 1  output length = integral(1)");
    assert_close(last(&run, 0), 1.0, 1e-5);
}

#[test]
fn a_velocity_down_a_gradient_of_density_spreads_a_front_as_its_flux_would() {
    for geometry in ["line  boundary left: speed = 0", "radial"] {
        let peak = |spread: &str| {
            last(
                &run(&format!(
                    "geometry {geometry}  species n  {spread}  domain 0 .. 3  initial n = x < 0.5  mesh 30  time 0.5  output y = maximum(n)"
                )),
                0,
            )
        };
        assert_close(peak("velocity v = -2*grad(n)"), peak("flux f: n @ -2*n*grad(n)"), 0.02);
    }
}

#[test]
fn an_end_that_such_a_velocity_leaves_undetermined_draws_a_warning() {
    let warnings = |end: &str| {
        let text = format!("species n  velocity v = -grad(n)  initial n = x < 0.5  {end}");
        load_text("test", &text).unwrap().warnings.len()
    };
    assert_eq!(["", "boundary left: speed = 0", "geometry radial"].map(warnings), [1, 0, 0]);
}

#[test]
fn fractions_that_fill_a_growing_tissue_keep_their_sum() {
    let run = run("geometry spherical  species p steady signed  species n  velocity v = -grad(p)  flux f: p @ -grad(p)
        let growth = 1 + cos(3*x)  reaction g: -> p + n @ growth*n  boundary right: p = 0  initial n = 1  mesh 20  time 0.5
        output y = at(n, 0.5)");
    assert_close(last(&run, 0), 1.0, 2e-5);
}

#[test]
fn an_end_melts_as_in_neumanns_solution() {
    let text = "species T  flux f: T @ -dx(T)  param a = 0.62006263331359549  boundary left: T = 1
        boundary right: T = 0, speed = -dx(T)  domain 0 .. 2*a  initial T = 1 - erf(x/2)/erf(a)  time 3
        output error = maximum(abs(T - 1 + erf(x/2/sqrt(1 + t))/erf(a)))";
    assert_second_order(text, 80, 1e-6);
}

#[test]
fn nothing_crosses_a_moving_end_unless_it_is_let() {
    let closed = run("species c  state z  flux f: c @ -dx(c)  boundary right: speed = 1  initial c = 1, z = x  time 2
        output total = integral(c)  output length = at_right(x)  output place = at(x, 0.5)  output own = at(z, 0.5)");
    [1.0, 3.0, 0.5, 0.5]
        .into_iter()
        .enumerate()
        .for_each(|(column, want)| assert_close(last(&closed, column), want, 2e-5));
    let through = "species c  velocity v = 1  flux f: c @ -0.5*dx(c)  boundary left: speed = 0, c = 1
        boundary right: speed = 0, c = 0  time 30  output error = maximum(abs(c - (exp(2) - exp(2*x))/(exp(2) - 1)))";
    assert_second_order(through, 20, 1e-4);
}

#[test]
fn diffusion_may_be_any_amount_faster_than_the_run() {
    let mixed = run(
        "species c  flux f: c @ -1e18*dx(c)  reaction d: c -> @ 2*x*c  initial c = 1  time 1  output y = mean(c)",
    );
    assert_close(last(&mixed, 0), (-1f64).exp(), 2e-5);
    let long = run(
        "species c  flux f: c @ c - dx(c)  initial c = 1  time 1e20  output total = integral(c)
        output ratio = at(c, 1)/at(c, 0)",
    );
    assert_close(last(&long, 0), 1.0, 1e-6);
    assert_close(last(&long, 1), 1f64.exp(), 1e-5);
    assert!(mixed.work.steps + long.work.steps < 1000, "{:?} {:?}", mixed.work, long.work);
}

#[test]
fn a_state_in_tissue_that_enters_past_an_end_is_warned_of() {
    for (speed, count) in [(0.5, 1), (-0.5, 0)] {
        let run = run(&format!(
            "state age  rate r: age @ 1  boundary right: speed = {speed}  mesh 8  time 1"
        ));
        let warned =
            run.warnings.iter().filter(|w| w.message.contains("entered past the right end"));
        assert_eq!(warned.count(), count, "{speed}");
    }
}
