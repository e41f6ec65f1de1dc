//! Exact solutions, each met at second order, and conservation.

use super::*;

#[test]
fn diffusion_meets_every_kind_of_condition_at_each_end() {
    let conditions = |outward: &str| {
        let outflux = format!("{outward}*D*2*sin(2*x + 1)*decay");
        [
            "s = exact".into(),
            format!("outflux(s) = {outflux}"),
            format!("outflux(s) = {outflux} + 3*(s - exact)"),
        ]
    };
    for left in conditions("-1") {
        for right in conditions("1") {
            let text = format!(
                "species s  param D = 0.3  flux f: s @ -D*dx(s)
                 let decay = exp(-4*D*t)  let exact = 2 + cos(2*x + 1)*decay
                 time 1  initial s = 2 + cos(2*x + 1)
                 boundary left: {left}  boundary right: {right}
                 output error = maximum(abs(s - exact))"
            );
            assert_second_order(&text, 20, 2e-4);
        }
    }
}

#[test]
fn diffusion_between_constant_held_values() {
    let text = "species s  flux f: s @ -2.5*dx(s)  time 0.05  initial s = 1 + x + sin(pi*x)
        boundary left: s = 1  boundary right: s = 2
        output error = maximum(abs(s - 1 - x - sin(pi*x)*exp(-2.5*pi^2*t)))";
    assert_second_order(text, 20, 3e-4);
}

#[test]
fn fishers_equation_has_its_exact_travelling_wave() {
    let text = "species n  flux f: n @ -dx(n)  reaction g: -> n @ n*(1 - n)
        let wave(z) = (1 + exp(z/sqrt(6)))^-2  let exact = wave(x - 5*t/sqrt(6))
        domain -20 .. 30  time 5  initial n = wave(x)  boundary left, right: n = exact
        output error = maximum(abs(n - exact))";
    assert_second_order(text, 100, 3e-4);
}

#[test]
fn degenerate_diffusion_follows_barenblatts_solution() {
    let model = |domain: &str, ends: &str| {
        format!(
            "species s  flux f: s @ -dx(s^2)  let at_time(T) = max(0, 1 - x^2/(12*T^(2/3)))/T^(1/3)
             domain {domain}  time 2  initial s = at_time(1)  {ends}
             output error = mean(abs(s - at_time(1 + t)))  output least = minimum(s)"
        )
    };
    assert_second_order(&model("0 .. 3", "boundary right: s = at_time(1 + t)"), 30, 2e-5);
    // With the kink of the front inside, the error wanders with its place in an element.
    let [coarse, fine] = [100, 800].map(|n| run_with(&model("-6 .. 6", ""), &on_mesh(n)));
    assert!(last(&fine, 0) < last(&coarse, 0) / 25.0 && last(&fine, 0) < 2e-5);
    assert_eq!(fine.summary(1).min, 0.0);
}

#[test]
fn a_wave_drifts_round_a_periodic_domain() {
    for (speed, diffusivity) in [(1.0, 0.05), (-1.0, 0.05), (1.0, 0.0), (-1.0, 0.0)] {
        let text = format!(
            "species s  param a = {speed}  param D = {diffusivity}  flux f: s @ a*s - D*dx(s)
             boundary periodic  time 1  initial s = 2 + sin(2*pi*x + 1)
             output error = maximum(abs(s - 2 - sin(2*pi*(x - a*t) + 1)*exp(-4*pi^2*D*t)))"
        );
        assert_second_order(&text, 80, 2e-3);
    }
}

#[test]
fn the_two_ends_of_a_periodic_domain_stay_one_point_where_a_source_jumps_there() {
    for source in ["x", "(x < 0.5)"] {
        let run = run(&format!(
            "species c  flux f: c @ -0.01*dx(c)  reaction s: -> c @ {source}  boundary periodic  time 1
             output left = at_left(c)  output right = at_right(c)"
        ));
        assert_eq!(last(&run, 0), last(&run, 1));
        assert_close(last(&run, 0), 0.5, 1e-6);
    }
}

#[test]
fn growth_dilutes_a_species_and_carries_a_state() {
    let model = |ends: &str, waves: u32| {
        format!(
            "species s  state z  velocity v = 0.5*x  flux f: s @ -0.02*dx(s)  {ends}
             let k = {waves}*pi  let L = exp(t/2)  time 2  initial s = 2 + cos(k*x), z = cos(k*x)
             output error = maximum(abs(s - (2 + cos(k*x/L)*exp(-0.02*k^2*(1 - exp(-t))))/L))
             output carried = maximum(abs(z - cos(k*x/L)))  output length = at(x, 1)"
        )
    };
    assert_second_order(&model("", 1), 20, 1e-4);
    assert_second_order(&model("boundary periodic", 2), 20, 3e-4);
    let run = run(&model("", 1));
    assert!(last(&run, 1) < 1e-4);
    assert_close(last(&run, 2), 1f64.exp(), 2e-5);
}

#[test]
fn a_viscoelastic_bar_creeps_under_a_traction_at_either_end() {
    // With the strain e = ln(stretch), a Kelvin-Voigt bar creeps as (T/E)(1 - exp(-E t/mu)).
    for (fixed, pulled) in [("left", "right"), ("right", "left")] {
        let text = format!(
            "velocity v  displacement u  state e  rate r: e @ dx(v)  time 2
             let mu = 2 + sin(3*(x - u))  stress viscous = mu*dx(v)  stress elastic = 4*e
             boundary {fixed}: v = 0  boundary {pulled}: traction = 1
             output error = abs(at(e - (1 - exp(-4*t/mu))/4, 0.3))  output speed = at(dx(v), 0.5)"
        );
        let error = |n| last(&run_with(&text, &Settings { rtol: Some(1e-9), ..on_mesh(n) }), 0);
        assert_close(error(20) / error(40), 4.0, 0.05);
        assert!(error(40) < 1e-4, "{}", error(40));
        assert_close(run(&text).series[1][0], 1.0 / (2.0 + 1.5f64.sin()), 1e-3);
    }
}

#[test]
fn springs_at_both_ends_share_a_load() {
    // E u'' = -F sin(pi x), with E u' = K u on the left and -K u on the right.
    for (inertia, viscosity) in [("inertia 0.1", "+ 0.5*dx(v)"), ("", "+ 0.5*dx(v)"), ("", "")] {
        let text = format!(
            "velocity v {inertia}  displacement u  param F = 1e-7  param K = 3  time 30
             stress s = 2*dx(u) {viscosity}  force load = F*sin(pi*x)
             boundary left: traction = K*u  boundary right: traction = -K*u
             output error = maximum(abs(u/F - sin(pi*x)/(2*pi^2) - 1/(pi*K)))"
        );
        assert_second_order(&text, 20, 1e-4);
    }
}

#[test]
fn a_tethered_tissue_slides_into_balance_at_once() {
    // The tether balances the load at u = 1 + t, with no stretching to be slowed by viscosity.
    for ends in ["boundary periodic", "boundary left, right: traction = 0"] {
        let run = run(&format!(
            "velocity v  displacement u  stress s = dx(v) + dx(u)  force tether = 2*(1 + t - u)
             {ends}  time 2 every 1  output moved = mean(u)  output speed = mean(v)"
        ));
        for (row, &t) in run.times.iter().enumerate() {
            assert_close(run.series[0][row], 1.0 + t, 1e-6);
            assert_close(run.series[1][row], 1.0, 1e-4);
        }
    }
}

#[test]
fn an_elastic_wave_is_damped_by_viscosity() {
    let text = "velocity v inertia 2  displacement u  stress s = 3*dx(u) + 0.1*dx(v)
        param A = 1e-7  param decay = 0.1*pi^2/4  param w = sqrt(3*pi^2/2 - decay^2)
        time 3  initial v = A*sin(pi*x)
        output error = maximum(abs(u/A - sin(pi*x)*exp(-decay*t)*sin(w*t)/w))";
    assert_second_order(text, 20, 3e-4);
}

#[test]
fn an_elastic_bar_without_viscosity_snaps_into_balance() {
    // The stress is 2 (L - 1)/L, so under a load of 1 + t/2 the length is 4/(2 - t).
    let run = run("species s  velocity v  displacement u  stress elastic = 2*dx(u)  initial s = 1
        boundary right: traction = 1 + t/2  time 1 every 0.5
        output length = at(x, 1)  output total = integral(s)  output speed = at(v, 1)");
    for (row, &t) in run.times.iter().enumerate() {
        assert_close(run.series[0][row], 4.0 / (2.0 - t), 1e-5);
        assert_close(run.series[1][row], 1.0, 1e-4);
        assert_close(run.series[2][row], 4.0 / (2.0 - t).powi(2), 1e-3);
    }
}

#[test]
fn a_closed_model_conserves_each_total_on_a_moving_mesh() {
    for (ends, rtol) in [("", 1e-6), ("", 1e-9), ("boundary periodic", 1e-9)] {
        let text = format!(
            "species a, b  velocity v inertia 1  displacement u  {ends}  mesh 51  time 5
             flux fa: a @ -0.01*dx(a) + 0.01*a*dx(b)  flux fb: b @ -0.02*a*dx(b)
             stress s = dx(v) + 2*dx(u) + a  initial a = 1 + 0.8*sin(2*pi*x), b = 2 + cos(2*pi*x)
             output total_a = integral(a)  output total_b = integral(b)  output moved = maximum(abs(u))"
        );
        let run = run_with(&text, &Settings { rtol: Some(rtol), ..Settings::default() });
        assert!(run.summary(2).max > 0.02);
        for total in &run.series[..2] {
            total.iter().for_each(|&value| assert_close(value, total[0], 10.0 * rtol));
        }
    }
}

#[test]
fn a_fixed_step_is_backward_euler() {
    let text =
        "species s  reaction r: s -> @ s^2  initial s = 1  time 1 every 0.25  output y = mean(s)";
    let run = run_with(text, &Settings { step: Some(0.25), ..Settings::default() });
    assert_eq!(run.work.steps, 4);
    for pair in run.series[0].windows(2) {
        assert_close(pair[1] + 0.25 * pair[1] * pair[1], pair[0], 1e-10);
    }
}

#[test]
fn measures_are_exact_for_a_straight_profile() {
    let run = run(
        "state z  domain 1 .. 3  mesh 7  time 1  initial z = 2*x
        output a = integral(z)  output b = mean(z)  output c = at(z, 1.5)  output d = crossing(z, 5)
        output f = maximum(z - mean(z))  output g = at(dx(z), 3)  output none = crossing(z, 9) + 1",
    );
    for (column, want) in [8.0, 4.0, 3.0, 2.5, 2.0, 2.0].into_iter().enumerate() {
        assert_close(last(&run, column), want, 1e-13);
    }
    assert!(last(&run, 6).is_nan() && run.warnings.is_empty());
}

#[test]
fn a_run_starts_from_the_equilibrium_that_a_guess_leads_to() {
    let run = run("species s  state z  reaction r: -> s @ 2 - s^2  equilibrium rest near: s = 1
        initial z = 3*s  time 1  output y = mean(s)  output w = mean(z)");
    assert_close(run.series[0][0], 2f64.sqrt(), 1e-12);
    assert_close(run.series[1][0], 3.0 * 2f64.sqrt(), 1e-12);
}

#[test]
fn an_end_follows_a_moving_anchor_on_a_very_stiff_spring() {
    let run = run("velocity v inertia 1  displacement u  stress s = 100*dx(v) + 70*dx(u)  mesh 20
        boundary right: traction = 1e9*((1 - cos(t))/10 - u)  time 10  output speed = at(v, 1)");
    for (t, speed) in run.times.iter().zip(&run.series[0]) {
        assert!((speed - t.sin() / 10.0).abs() < 1e-5, "{speed} at {t}");
    }
    assert!(run.work.steps < 2000, "{:?}", run.work);
}
