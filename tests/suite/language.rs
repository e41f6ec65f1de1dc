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
    assert_eq!(swept.texts("verdict"), ["stable", "unstable"]);
}

#[test]
fn a_round_model_is_analysed_with_flat_waves_of_its_dimension() {
    // The stress along x is (1 + ν)e_xx + ν(d − 1)e_yy, and e_yy relaxes by itself at the rate 5.
    let model = "geometry spherical\nvelocity v\nstate e tensor
        stress elastic = e + 2*tr(e)*identity\nforce drag = -v
        rate stretching: e @ sym(grad(v))\nrate relaxing: e @ -5*e + tr(e)*identity\nequilibrium rest:";
    // The matrix for (e_xx, e_yy) at k = 1 is [[−7, −2], [1, −3]].
    // e_yz relaxes at the rate 5, and e_xy at 5 + k²/2.
    let root = 2f64.sqrt();
    assert_rates(&analysed(model, "--k 1")["modes"][0], &[-5.0 + root, -5.0, -5.5, -5.0 - root]);
}

#[test]
fn round_skin_has_the_rates_of_a_line_and_those_of_shear() {
    let rates = |model: &str| -> Vec<f64> {
        let json = morph(&format!("stability {model} --k 2 --format json")).ok().json();
        let all = json["modes"][0]["eigenvalues"].as_array().unwrap();
        all.iter().map(|rate| rate[0].as_f64().unwrap()).collect()
    };
    // ρ_t λ² + μk²λ/4 + E√ρ̄ (1 − 2ν) k²/(2(1 − ν)) = 0, and the strain along the crest stays.
    let (a, b, c) = (1.09, 100.0, 210.0 * 0.1125f64.sqrt() * 0.02 * 4.0 / 1.02);
    let shear = [1.0, -1.0].map(|sign| (-b + sign * f64::sqrt(b * b - 4.0 * a * c)) / (2.0 * a));
    let mut expected = [rates("burn"), shear.to_vec(), vec![0.0]].concat();
    expected.sort_by(|a, b| b.total_cmp(a));
    let found = rates("burn_round");
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(&found, want)| assert_close(found, want, 1e-9));
}

#[test]
fn shear_alone_can_make_a_state_unstable() {
    // An ordered active gel: along the wave λ = −2 − 2zk²/(1 + k²), and across it −zk²/(1 + k²/2).
    let gel = "geometry radial\nstate p vector\nvelocity v\nparam z = -1/2\nforce friction = -v
        stress viscous = sym(grad(v))\nstress active = z*outer(p, p)
        rate turning: p @ (1 - dot(p, p))*p + dot(grad(v), p)\nequilibrium ordered: p = 1";
    let json = analysed(gel, "--k 1");
    assert_rates(&json["modes"][0], &[1.0 / 3.0, -1.5]);
    let failing = json["conditions"].as_array().unwrap().iter().find(|c| c["holds"] == false);
    assert_eq!(failing.unwrap()["fields"], serde_json::json!(["p_across", "v_across"]));
    let sandbox = Sandbox::with_model(gel);
    let swept = sandbox.morph("sweep m.morph --vary z=-0.5,0.5 --no-run --format csv").ok().csv();
    assert_eq!(swept.texts("verdict"), ["unstable", "stable"]);
    let linear = sandbox.morph("show m.morph linearization --format json").ok().json();
    assert_eq!(linear["equations"]["v_across"]["dx(p_across)"], "z");
}

#[test]
fn no_shear_is_invented_for_a_model_that_says_nothing_of_it() {
    // A vector that stands for its radial part, and a stress that is a number.
    let radial = "geometry spherical\nstate p vector\nrate r: p @ p - p^3\nequilibrium e: p = 1";
    assert_rates(&analysed(radial, "--k 1")["modes"][0], &[-2.0]);
    let bulk =
        "geometry radial\nspecies n\nvelocity v\nstress s = div(v) - n\nequilibrium e: n = 1";
    assert_rates(&analysed(bulk, "--k 1")["modes"][0], &[-1.0]);
}

#[test]
fn a_multiplier_holds_the_uniform_mode_and_a_pressure_cannot() {
    let conserved = "species phi signed\nstate pull steady mixed\nflux f: phi @ -grad(phi)
        reaction r: -> phi @ phi - phi^3 + pull\nrate keeping: pull @ phi\nequilibrium e:";
    let json = analysed(conserved, "--k 2");
    assert_rates(&json["modes"][0], &[-3.0]);
    assert_rates(&json["uniform"], &[]);
    assert_eq!(json["conditions"][0]["failure"], "a stationary pattern of long waves");
    let swelling = "species n\nspecies b mixed\nspecies p steady signed\nvelocity v = -grad(p)
        flux f: p @ -grad(p)\nreaction g: -> p @ b - 1\nreaction e: -> b @ 2 - n - b
        equilibrium rest: n = 1, b = 1";
    let sandbox = Sandbox::with_model(swelling);
    sandbox.morph("stability m.morph").exits(1).says("in `b` upsets the balance of `p`");
    let jacobian = sandbox.morph("show m.morph jacobian --format json").ok().json();
    assert_eq!(jacobian["velocities"]["v"]["dx(p)"], "-1");
}

#[test]
fn a_conserved_total_is_taken_over_the_true_volume() {
    for (geometry, mean) in [("line", 0.5), ("radial", 2.0 / 3.0), ("spherical", 0.75)] {
        let text = format!("geometry {geometry}\nspecies n\nflux f: n @ -grad(n)\ninitial n = x");
        let json = Sandbox::with_model(&text).morph("equilibria m.morph --format json").ok().json();
        assert_close(json["equilibria"][0]["state"]["n"].as_f64().unwrap(), mean, 1e-7);
    }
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
    morph("show spheroid").ok().prints("0 = ∇²c           # feeding");
    morph("show spheroid --format latex").ok().prints("\\nabla^{2} p");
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

#[test]
fn an_initial_value_that_uses_a_guess_draws_a_warning_whose_advice_works() {
    let model = "species n\nstate c steady\nrate r: c @ 3 - c\nmesh 2\ntime 1\noutput y = mean(n)";
    let guessed = Sandbox::with_model(&format!("{model}\ninitial n = c"));
    guessed.morph("check m.morph").ok().says("uses the guess for `c`");
    let solved = Sandbox::with_model(&format!("{model}\nevent copy at 0: n = c"));
    assert_close(solved.morph("run m.morph --format csv").ok().csv().last("y"), 3.0, 1e-9);
}

#[test]
fn a_run_that_an_event_ends_is_studied_at_its_own_end() {
    // The centre of a cooling ball falls as exp(−Dπ²t).
    let sandbox = Sandbox::with_model(
        "geometry spherical\nspecies n\nparam D = 1\nflux f: n @ -D*grad(n)\nboundary edge: n = 0
        initial n = if x > 0 then sin(pi*x)/(pi*x) else 1\nmesh 40\ntime 1
        event cooled when at_left(n) < 1/2: stop\noutput lasted = t",
    );
    let exact = 2f64.ln() / std::f64::consts::PI.powi(2);
    sandbox.morph("run m.morph --out out").ok().prints("by event `cooled`");
    let run = sandbox.json("out/run.json");
    assert_eq!((&run["status"], &run["events"][0]["t"]), (&"finished".into(), &run["t"]));
    let study = sandbox.morph("converge m.morph --elements 10,20,40 --format json").ok().json();
    assert_close(study["t"].as_f64().unwrap(), exact, 1e-4);
    assert_close(study["outputs"]["t"]["order"].as_f64().unwrap(), 2.0, 0.2);
    let swept = sandbox.morph("sweep m.morph --vary D=1,2 --format csv").ok().csv();
    assert_close(swept.last("lasted_final"), exact / 2.0, 1e-4);
    sandbox.morph("sensitivity m.morph").ok().prints("lasted_final");
}

#[test]
fn a_tolerance_may_name_a_whole_tensor() {
    let sandbox = Sandbox::with_model("geometry radial\nstate e tensor\nmesh 2\ntime 1");
    let json = sandbox.morph("run m.morph --atol e=0.5 --format json").ok().json();
    assert_eq!(json["settings"]["atol"], serde_json::json!({"e_radial": 0.5, "e_hoop": 0.5}));
}
