//! Runs that cannot start or cannot go on say why, and keep what they have.

use super::*;

/// The reason, and the time reached.
fn stop(text: &str) -> (String, f64) {
    let run = try_run(text, &Settings { snapshots: 3, ..Settings::default() }).unwrap();
    assert_close(*run.times.last().unwrap(), run.t, 1e-12);
    assert_close(run.snapshots.last().unwrap().t, run.t, 1e-12);
    assert!(run.series.iter().flatten().all(|value| value.is_finite()));
    (run.stopped.expect("the run stops").message, run.t)
}

fn refusal(text: &str, settings: &Settings) -> String {
    try_run(text, settings).expect_err("the run is refused").to_string()
}

#[test]
fn a_blow_up_names_the_field_the_place_and_the_time() {
    let (reason, t) = stop(
        "species s  reaction r: -> s @ s^2  initial s = 1 - (x - 0.25)^2  time 2  output y = maximum(s)",
    );
    assert!(reason.starts_with("`s` grows without bound at x = 0.25"), "{reason}");
    assert_close(t, 1.0, 1e-4);
}

#[test]
fn a_collapsing_element_stops_the_run() {
    let (reason, t) = stop("state z  velocity v = -x/(1 - t)  time 2  output y = at(x, 1)");
    assert!(reason.starts_with("the tissue collapses"), "{reason}");
    assert_close(t, 1.0, 1e-4);
}

#[test]
fn a_root_of_a_negative_value_names_its_term_unless_it_is_guarded() {
    let model = |rate| {
        format!(
            "state a, b  rate fall: a @ -1  rate root: b @ {rate}  initial a = 1  time 2  output y = mean(b)"
        )
    };
    let (reason, t) = stop(&model("sqrt(a)"));
    assert!(reason.starts_with("rate `root` is not a finite number"), "{reason}");
    assert_close(t, 1.0, 1e-3);
    assert_close(last(&run(&model("if a > 0 then sqrt(a) else 0")), 0), 2.0 / 3.0, 1e-4);
}

#[test]
fn an_interrupted_run_keeps_its_rows() {
    let model = Arc::new(
        load_text("test", "state z  rate r: z @ cos(z)  time 10  output y = mean(z)").unwrap(),
    );
    let run = Solver::compile(&model)
        .unwrap()
        .run(&[], &Settings::default(), &mut |done| done < 0.5)
        .unwrap();
    assert!(run.stopped.unwrap().message.starts_with("interrupted at t = "));
    assert!((5.0..10.0).contains(&run.t) && run.times.len() > 50);
}

#[test]
fn what_cannot_start_is_refused_with_its_cause() {
    for (text, cause) in [
        (
            "species s  reaction r: -> s @ ln(s)",
            "reaction `r` is not a finite number at x = 0, t = 0, where s = 0",
        ),
        (
            "species s  initial s = 1/(x - 0.5)",
            "the initial value of `s` is not a finite number at x = 0.5",
        ),
        (
            "species s  flux f: s @ -dx(s)  boundary right: outflux(s) = 1/s",
            "the right boundary condition of `s`",
        ),
        (
            "velocity v  stress s = dx(v)  boundary left, right: traction = 1",
            "does not determine the motion",
        ),
        ("velocity v  stress s = dx(v)  boundary periodic", "does not determine the motion"),
        (
            "velocity v  displacement u  param K = 0  stress s = dx(v)  boundary left, right: traction = K*u",
            "does not determine",
        ),
        ("species s  param p = 2  output y = at(s, p)", "outside the domain"),
        ("species s  event e at 0 every 1e-9: s = 1", "fires too often"),
    ] {
        let message = refusal(&format!("{text}  time 1"), &Settings::default());
        assert!(message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn settings_past_a_limit_are_refused() {
    let none = Settings::default;
    for (settings, cause) in [
        (on_mesh(1), "at least 2"),
        (on_mesh(2_000_000), "2000000 elements, and the limit is 1000000"),
        (Settings { every: Some(1e-9), ..none() }, "output rows"),
        (Settings { step: Some(1e-12), ..none() }, "steps"),
        (Settings { until: Some(-1.0), ..none() }, "the end time must be a positive number"),
        (Settings { rtol: Some(f64::NAN), ..none() }, "--rtol must be"),
        (Settings { snapshots: 1_000_000, ..none() }, "numbers in its snapshots"),
    ] {
        let message = refusal("species s  time 1", &settings);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn an_output_with_no_value_is_empty_and_reported() {
    let run = run("state z  rate r: z @ 1  time 1 every 0.5  output y = ln(mean(z))");
    assert!(run.series[0][0].is_nan() && run.series[0][1].is_finite());
    assert_eq!(run.warnings[0].message, "output `y` is not a finite number at t = 0");
}

#[test]
fn a_tethered_ring_that_collapses_says_so_at_a_place_on_the_ring() {
    let (reason, _) = stop(
        "species n, rho  velocity v  displacement u  force tether = -10*u*rho
        stress s = dx(v) + dx(u) + 3*n*rho/(1 + 0.2*n^2)  flux f: n @ -0.01*dx(n)
        reaction g: -> n @ n*(1 - n)  boundary periodic  domain 0 .. 10  time 20
        initial n = 1 + 0.01*noise(2), rho = 1  output y = maximum(n)",
    );
    let place =
        reason.strip_prefix("the tissue collapses at x = ").and_then(|r| r.split(',').next());
    assert!(place.is_some_and(|x| (0.0..10.0).contains(&x.parse::<f64>().unwrap())), "{reason}");
}
