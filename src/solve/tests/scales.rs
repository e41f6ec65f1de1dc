//! Tiny seeds, exact zeros, and species that run down to zero.

use super::*;

#[test]
fn a_tiny_seed_grows_on_schedule_beside_a_large_field() {
    let run = run("species s, big  reaction r: -> s @ s*(1 - s)*big/1e6  flux f: s @ -dx(s)
        initial s = 1e-20, big = 1e6  mesh 10  time 60 every 1  output y = mean(s)");
    for (t, &y) in run.times.iter().zip(&run.series[0]) {
        assert_close(y, 1.0 / (1.0 + 1e20 * (-t).exp()), 1e-3);
    }
}

#[test]
fn a_seed_grows_on_schedule_where_the_same_field_is_large_elsewhere() {
    let run =
        run("species s  reaction r: -> s @ s*(1 - s)  initial s = if x < 0.5 then 1 else 1e-20
        mesh 10  time 46  output y = at(s, 1)");
    assert_close(last(&run, 0), 1.0 / (1.0 + 1e20 * (-46f64).exp()), 1e-2);
}

#[test]
fn a_field_that_nearly_dies_out_regrows_on_schedule() {
    let run = run(
        "species s  reaction r: -> s @ (t - 10)*s  initial s = 1  mesh 4  time 20  output y = mean(s)",
    );
    assert!(run.summary(0).min < 1e-21);
    assert_close(last(&run, 0), 1.0, 2e-3);
}

#[test]
fn a_ripple_on_an_unstable_state_is_not_damped() {
    for ripple in ["1e-9*cos(pi*x)", "1e-9"] {
        let run = run(&format!(
            "species s  reaction r: -> s @ s - 1  initial s = 1 + {ripple}  mesh 10  time 15  output y = at(s, 0) - 1"
        ));
        assert_close(last(&run, 0), 1e-9 * 15f64.exp(), 0.05);
    }
}

#[test]
fn a_zero_field_stays_exactly_zero_though_unstable() {
    for (start, ends) in [
        ("initial c = 0", ""),
        ("initial c = 0", "boundary periodic"),
        ("initial c = 1  event e at 1: c = 0", ""),
    ] {
        let run = run(&format!(
            "species n, c  velocity v inertia 1  stress s = dx(v) + 0.1*n + c - 0.2*n^2  {ends}
             flux fn: n @ -dx(n) + n*dx(c)  flux fc: c @ -0.1*dx(c)
             reaction rn: -> n @ 1 - n + c  reaction rc: -> c @ 2*n*c/(1 + c)
             initial n = 1 + 0.5*sin(2*pi*x)  {start}  mesh 31  time 200 every 2  output top = maximum(abs(c))"
        ));
        assert!(run.series[0][1..].iter().all(|&top| top == 0.0), "{start} {ends}");
    }
}

#[test]
fn a_tissue_at_rest_is_not_slowed_by_its_own_rounding_noise() {
    let run = run("species n  velocity v inertia 1  displacement u  stress s = dx(v) + dx(u) + 0.3*n
        flux f: n @ -dx(n)  reaction r: -> n @ n*(1 - n)  initial n = 0.1  time 10  output y = mean(n)");
    assert_close(last(&run, 0), 1.0 / (1.0 + 9.0 * (-10f64).exp()), 1e-5);
    assert!(run.work.steps < 1000, "{:?}", run.work);
}

#[test]
fn a_field_switched_on_by_another_starts_on_time() {
    let run = run(
        "state a, b  rate ra: a @ 1  rate rb: b @ if a > 1 then 1 else 0  mesh 4  time 3  output y = mean(b)",
    );
    assert_close(last(&run, 0), 2.0, 1e-5);
}

#[test]
fn uptake_and_square_root_decay_run_down_to_zero_and_stay_there() {
    let uptake = |t: f64| (1.0 - t).max(0.0);
    let root = |t: f64| (1.0 - t / 2.0).max(0.0).powi(2);
    let cases: [(&str, &dyn Fn(f64) -> f64); 4] = [
        ("s/(1e-6 + s)", &uptake),
        ("s/(1e-14 + s)", &uptake),
        ("sqrt(s)", &root),
        ("s^0.5", &root),
    ];
    for (rate, exact) in cases {
        for (start, step) in [("1", None), ("1 - x/2", None), ("1", Some(1e-3))] {
            let text = format!(
                "species s, p  reaction r: s -> p @ {rate}  initial s = {start}  mesh 20  time 5
                 output y = at(s, 0)  output low = minimum(s)  output total = integral(s + p)"
            );
            let run = run_with(&text, &Settings { step, ..Settings::default() });
            let bound = step.unwrap_or(5e-5);
            for (&t, &y) in run.times.iter().zip(&run.series[0]) {
                assert!((y - exact(t)).abs() < bound, "{text}: {y} at {t}");
            }
            assert!(last(&run, 0) < 1e-12 && run.summary(1).min >= 0.0, "{text}");
            assert_close(last(&run, 2), run.series[2][0], 1e-4);
            assert!(run.warnings.is_empty() && run.work.steps < 10_000, "{text}: {:?}", run.work);
        }
    }
}

#[test]
fn a_dead_core_forms_where_uptake_outruns_diffusion() {
    // Steady states: s = (1 - x/L)^2 with L^2 = 2D, and s = (1 - x/L)^4 with L^2 = 12D.
    for (rate, diffusivity, power) in [("s/(1e-9 + s)", 0.125, 2), ("sqrt(s)", 0.25 / 12.0, 4)] {
        for start in [0, 1] {
            let run = run(&format!(
                "species s  flux f: s @ -{diffusivity}*dx(s)  reaction r: s -> @ {rate}  mesh 100  time 50
                 initial s = {start}  boundary left: s = 1  output error = maximum(abs(s - max(0, 1 - 2*x)^{power}))"
            ));
            assert!(
                last(&run, 0) < 2e-4 && run.work.steps < 20_000,
                "{rate}: {} {:?}",
                last(&run, 0),
                run.work
            );
        }
    }
}

#[test]
fn an_exhausted_species_recovers_when_it_is_supplied() {
    let run = run("species s  reaction uptake: s -> @ s/(1e-12 + s)  reaction supply: -> s @ t/4
        initial s = 0.5  mesh 4  time 8  output y = mean(s)");
    assert_close(last(&run, 0), 2.0, 1e-4);
}

#[test]
fn a_species_that_is_drained_goes_negative_and_is_not_clamped() {
    for (declared, warnings) in [("", 1), ("signed", 0)] {
        let run = run(&format!(
            "species s {declared}  reaction r: s -> @ (1 + s^2)/(1 + s^2)  initial s = 1  time 3  output y = mean(s)"
        ));
        assert_close(last(&run, 0), -2.0, 1e-5);
        assert_eq!(
            run.warnings.iter().filter(|w| w.message.contains("`s` goes negative")).count(),
            warnings
        );
    }
}

#[test]
fn a_whole_power_given_by_a_parameter_keeps_its_sign() {
    let run =
        run("state z  param n = 3  rate r: z @ -z^n  initial z = -1  time 4  output y = mean(z)");
    assert_close(last(&run, 0), -1.0 / 3.0, 1e-5);
}

#[test]
fn a_tiny_absolute_tolerance_leaves_the_relative_one_in_force() {
    for atol in [1e-12, 1e-20, 1e-60] {
        let settings = Settings { atol: vec![(0, atol)], ..Settings::default() };
        let text =
            "state s  rate r: s @ s*cos(t)  initial s = 1  mesh 2  time 30  output y = mean(s)";
        assert_close(last(&run_with(text, &settings), 0), 30f64.sin().exp(), 2e-4);
    }
}

#[test]
fn a_seed_that_arrives_by_diffusion_grows_on_time() {
    let text = "domain 0 .. 40  mesh 120  time 30  species u  flux f: u @ -0.5*dx(u)
        reaction r: -> u @ (1.5 + 4.5*tanh(x - 20))*u*(1 - u)
        boundary left: u = 1  initial u = exp(-4*x^2)  event hit when at(u, 22) > 0.01: stop";
    let short = Settings { max_step: Some(0.003), ..Settings::default() };
    assert_close(run(text).t, run_with(text, &short).t, 1e-3);
}
