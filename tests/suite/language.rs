//! Vectors, round geometries, and steady and mixed fields in the commands that need no run; and
//! what of them runs on a line.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, morph};

fn analysed(text: &str, flags: &str) -> Value {
    Sandbox::with_model(text).morph(&format!("stability m.morph --format json {flags}")).ok().json()
}

#[track_caller]
fn assert_rates(found: &Value, expected: &[f64]) {
    let rates = found["eigenvalues"].as_array().unwrap();
    assert_eq!(rates.len(), expected.len(), "{found}");
    for (rate, &expected) in rates.iter().zip(expected) {
        assert_close(rate[0].as_f64().unwrap(), expected, 1e-10);
    }
}

#[test]
fn steady_fields_are_eliminated_however_many() {
    // Cells climb a signal that a relay makes: λ = −k² + χk²/((1 + k²)(2 + k²)).
    let model = "species n\nspecies a, b steady\nparam chi = 3
        flux cells: n @ -grad(n) + chi*n*grad(b)\nflux a_spread: a @ -grad(a)\nflux b_spread: b @ -grad(b)
        reaction a_net: -> a @ n - a\nreaction b_net: -> b @ a - 2*b
        equilibrium rest: n = 1, a = 1, b = 1/2";
    let json = analysed(model, "--k 2");
    assert_rates(&json["modes"][0], &[-4.0 + 12.0 / 30.0]);
    assert_eq!(
        (&json["verdict"], &json["conditions"][0]["statement"]),
        (&"unstable".into(), &"chi <= 2".into())
    );
    assert_eq!(analysed(model, "--set chi=1.9")["verdict"], "stable");
    let loose = "species n\nstate z steady\nrate r: z @ z^2\nequilibrium rest: n = 1";
    Sandbox::with_model(loose).morph("stability m.morph").exits(1).says("the steady field `z`");
}

#[test]
fn a_velocity_may_be_given_by_fields() {
    let model = "species n\nspecies p steady signed\nvelocity v = -K*grad(p)\nparam K = 2
        flux seepage: p @ -K*grad(p)\nreaction swelling: -> p @ 3*(n - 1) - p
        equilibrium rest near: n = 1";
    // div(v) = K k² p, where p = 3 n/(1 + K k²).
    assert_rates(&analysed(model, "--k 1")["modes"][0], &[-2.0]);
    let direct = "species n\nvelocity v = -2*grad(n)\nequilibrium rest: n = 3";
    assert_rates(&analysed(direct, "--k 2")["modes"][0], &[-24.0]);
}

#[test]
fn mixed_fields_and_measures_act_on_the_uniform_mode_alone() {
    let pool = "species a\nspecies b mixed\nparam on = 2\nflux f: a @ -grad(a)
        reaction binding: b -> a @ on*b - a\nequilibrium rest: a = on, b = 1";
    let json = analysed(pool, "--k 1");
    assert_rates(&json["modes"][0], &[-2.0]);
    assert_rates(&json["uniform"], &[0.0, -3.0]);
    assert_eq!(json["verdict"], "stable");

    // On a disc of area 4π, waves decay at k² + 1, and the uniform mode grows at 4π·gain − 1.
    let global =
        "geometry radial\ndomain 0 .. 2\nspecies n signed\nparam gain = 1\nflux f: n @ -grad(n)
        reaction r: -> n @ gain*integral(n) - n\nequilibrium rest: n = 0";
    let json = analysed(global, "--k 1");
    assert_rates(&json["modes"][0], &[-2.0]);
    assert_rates(&json["uniform"], &[4.0 * std::f64::consts::PI - 1.0]);
    assert_eq!(
        (&json["verdict"], &json["conditions"][0]["holds"]),
        (&"unstable".into(), &false.into())
    );
    let sandbox = Sandbox::with_model(global);
    sandbox
        .morph("stability m.morph")
        .ok()
        .prints("has the growth rates 11.56637")
        .prints("flat waves in 2");
    let swept =
        sandbox.morph("sweep m.morph --vary gain=0.07,0.09 --no-run --format csv").ok().csv();
    assert_eq!(swept.texts("stability"), ["stable", "unstable"]);
}

#[test]
fn a_round_model_is_analysed_with_flat_waves_of_its_dimension() {
    // The stress along x is (1 + ν)e_xx + ν(d − 1)e_yy, and e_yy relaxes by itself at the rate 5.
    let model = "geometry spherical\nvelocity v\nstate e tensor
        stress elastic = e + 2*tr(e)*identity\nforce drag = -v
        rate stretching: e @ sym(grad(v))\nrate relaxing: e @ -5*e + tr(e)*identity\nequilibrium rest:";
    // The matrix for (e_xx, e_yy) at k = 1 is [[−7, −2], [1, −3]].
    let root = 2f64.sqrt();
    assert_rates(&analysed(model, "--k 1")["modes"][0], &[-5.0 + root, -5.0 - root]);
}

#[test]
fn vector_equations_are_shown_with_nabla() {
    let sandbox = Sandbox::with_model("extends burn_tensor\ngeometry radial\ndomain 0 .. 5");
    let shown = sandbox.morph("show m.morph").ok();
    let shown = shown.prints("dt(c) + ∇·(c*v) = ∇·(D_c*∇c)").prints("(v·∇)eps");
    shown.prints("strain_rate = sym(∇v)").prints("At the edge:");
    sandbox.morph("show m.morph --format latex").ok().prints("\\nabla \\cdot (D_{c}\\,\\nabla c)");
    let json = sandbox.morph("show m.morph --format json").ok().json();
    assert_eq!(json["terms"]["stretching_hoop"], "(1 - (eps_radial + eps_hoop))*v/x");
    assert!(json["equations"]["v"]["hoop_stress"].is_string());
}

#[test]
fn start_follows_the_tissue_and_adds_no_column() {
    for declared in ["", "displacement u", "displacement u\ninitial u = 1"] {
        let sandbox = Sandbox::with_model(&format!(
            "state z\nvelocity v = x\n{declared}\nrate r: z @ start(x^2)\nmesh 4\ntime 1
            output began = at_right(start(x))\noutput gained = at_right(z) - at_left(z)"
        ));
        sandbox.morph("run m.morph --out out").ok();
        let series = sandbox.csv("out/series.csv");
        assert_close(series.last("began"), 1.0, 1e-12);
        assert_close(series.last("gained"), 1.0, 1e-4);
        let columns = sandbox.csv("out/fields.csv").headers;
        assert_eq!(columns.last().unwrap(), if declared.is_empty() { "v" } else { "u" });
    }
}

#[test]
fn a_run_starts_from_an_equilibrium_that_is_found() {
    let sandbox = Sandbox::with_model(
        "species n\nreaction r: -> n @ 2 - n^2\nequilibrium rest near: n = 1\ninitial n = n*(1 + x)
        state z\nrate turning: z @ atan2(z - z + t, 1)
        time 1\noutput right = at_right(n)\noutput angle = mean(z)",
    );
    let series = sandbox.morph("run m.morph --format csv").ok().csv();
    assert_close(series.column("right")[0], 8f64.sqrt(), 1e-9);
    assert_close(series.last("angle"), std::f64::consts::FRAC_PI_4 - 2f64.ln() / 2.0, 1e-4);
}

#[test]
fn the_tensor_burn_is_burn_on_a_line() {
    let size = |model: &str| {
        morph(&format!("run {model} --elements 40 --until 30 --format csv")).ok().csv().last("rsaw")
    };
    assert!(size("burn") < 0.95);
    assert_close(size("burn_tensor --set nu=0.2"), size("burn"), 1e-6);
}
