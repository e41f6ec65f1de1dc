//! `morph stability` on models that are degenerate, rough, large or wrong.

use serde_json::json;

use crate::stability::{analysis, assert_rates, rates, statements};
use crate::support::{Finished, Sandbox, assert_close, morph};

fn refused(text: &str) -> Finished {
    let run = Sandbox::with_model(text).morph("stability m.morph").exits(1);
    assert_eq!(run.stdout, "");
    run
}

/// A model of n and m, at rest at zero, in which this is made of n.
fn with_source(source: &str) -> String {
    format!(
        "species n, m signed  param p = 2  table f = (-1, 0), (0, 0), (1, 3), (2, 1)
        reaction made: -> n @ {source} - n  reaction lost: m -> @ m  equilibrium rest: n = 0"
    )
}

#[test]
fn a_false_or_missing_equilibrium_is_refused() {
    let logistic = "species n  param r = 2  reaction birth: -> n @ r*n  reaction death: n -> @ n^2";
    refused("species n  reaction birth: -> n @ 1 + n^2").says("no equilibrium to analyse");
    refused(&format!("{logistic}  equilibrium full: n = 1"))
        .says("`n` has the residual 1")
        .says("dt(n) = birth - death");
    refused(&format!("{logistic}  equilibrium full: n = 2.00001"))
        .says("residual -2.00001e-5")
        .says("near");
    refused("species n  reaction birth: -> n @ 1 + n^2  equilibrium none near: n = 1")
        .says("no equilibrium was found");
    morph("stability burn --set k_rho=1e-7").exits(1).says("the equation of `rho`");
    morph("stability burn --at helthy").exits(1).says("`healthy`");
    // It is steady only by the present value of r, and says so.
    let result = analysis(&format!("{logistic}  equilibrium full: n = 2"), "m.morph");
    assert_eq!(result["assumptions"], json!(["r > 0", "2*r - 4 == 0"]));
}

#[test]
fn wrong_flags_are_refused() {
    for flag in ["--k 0", "--k -1", "--discrete 0", "--discrete -0.1"] {
        morph(&format!("stability burn {flag}")).exits(1).says("must be positive");
    }
    morph("stability burn --k 1e200").exits(1).says("too large");
    morph("stability burn --neglect inertia").exits(2).says("dilution");
    morph("stability burn --discrete 0.1 --k 40").ok().says("no wavenumber above");
}

#[test]
fn what_has_no_derivative_is_named() {
    let cases = [
        ("abs(m)", "`abs(m)` has a kink"),
        ("min(n, m)", "kink"),
        ("sqrt(n*m)", "kink"),
        ("f(m)", "kink"),
        ("(if m > 0 then p*m else 0)", "kink"),
        ("sqrt(m)", "`sqrt(m)` has an infinite slope"),
        ("m^(1/p)", "infinite slope"),
        ("sign(m)", "jumps"),
        ("m*ln(m)", "`ln(m)` has no finite value"),
        ("n*m*(1/m)", "no finite value"),
        ("(1 + x)*m", "depends on x"),
        ("(if t > 5 then p*m else 0)", "depends on t"),
    ];
    for (source, message) in cases {
        refused(&with_source(source)).says("term `made`").says(message);
    }
    let growing = "species n  param r = 1  velocity v = r*x  equilibrium rest: n = 1";
    refused(growing).says("depends on x").says("`r`");
    assert_eq!(analysis(growing, "m.morph --set r=0")["assumptions"], json!(["r == 0"]));
    refused("species n  velocity v  equilibrium rest: n = 1").says("does not determine `v`");
}

#[test]
fn what_only_looks_rough_is_linearized() {
    let cases = [
        ("n*sqrt(m)", 0.0),
        ("n*abs(n)", 0.0),
        ("max(n, 0)^2", 0.0),
        ("n^p/(1 + n^p)", 0.0),
        ("n^(p - 1)/(4 + n^(p - 1))", 0.25),
        ("(if n > 0 then n^1.5 else 0)", 0.0),
        ("abs(n - p) - p", -1.0),
        ("f(n + 1.5) - 2", -2.0),
        ("sin(t)*n*m", 0.0),
        ("(p - 2)*x*n", 0.0),
    ];
    for (source, slope) in cases {
        let found = rates(&analysis(&with_source(source), "m.morph --k 1"));
        assert_close(found[0][0] + found[1][0], slope - 2.0, 1e-14);
    }
    assert_eq!(analysis(&with_source("n^p"), "m.morph")["assumptions"], json!(["p > 1"]));
}

#[test]
fn a_guess_keeps_what_is_conserved_and_finds_exact_zeros() {
    let state = |text: &str| -> [f64; 2] {
        let result = analysis(&format!("species a, b  {text}"), "m.morph");
        assert_eq!(result["complete"], true);
        ["a", "b"].map(|field| result["state"][field].as_f64().unwrap())
    };
    let [a, b] = state("reaction turning: a -> b @ a - 2*b  equilibrium rest near: a = 5, b = 1");
    assert_close(a, 4.0, 1e-12);
    assert_close(b, 2.0, 1e-12);
    let [a, b] = state("reaction making: -> b @ 1e-12*a - b  equilibrium rest near: a = 3e4");
    assert_close(a / 3e4, 1.0, 1e-12);
    assert_close(b / 3e-8, 1.0, 1e-12);
    let prey = "reaction prey: -> a @ a*(1 - a - b)  reaction hunter: -> b @ b*(a/3 - 1)";
    let [a, b] = state(&format!("{prey}  equilibrium rest near: a = 0.9, b = 0.1"));
    assert!((a - 1.0).abs() < 1e-14 && b == 0.0, "{a} {b}");
}

#[test]
fn undamped_waves_are_neutral() {
    let string = "velocity v inertia 2  displacement u  param E = 8  stress elastic = E*dx(u)  equilibrium rest: v = 0";
    let result = analysis(string, "m.morph --k 3");
    assert_rates(&result, &[[0.0, 6.0], [0.0, -6.0]], 1e-15);
    assert_eq!((&result["verdict"], &result["complete"]), (&"neutral".into(), &true.into()));
    let result = analysis(string, "m.morph --set E=-1");
    assert_eq!(statements(&result["conditions"]), ["E >= 0"]);
    assert_eq!(
        (&result["verdict"], &result["fastest"]),
        (&"unstable".into(), &json!({"k": null, "growth": null}))
    );
}

#[test]
fn a_purely_elastic_balance_leaves_one_rate() {
    let text = "species n  velocity v  displacement u  param E = 2  param tau = 1
        flux moving: n @ -dx(n)  reaction growth: -> n @ n*(1 - n)
        stress total = E*dx(u) + tau*n  force tether = -u  equilibrium rest: n = 1";
    // The rate is -(1 + k^2)(E k^2 + 1)/((E - tau) k^2 + 1).
    let result = analysis(text, "m.morph --k 2");
    assert_rates(&result, &[[-9.0, 0.0]], 1e-14);
    assert_eq!(statements(&result["conditions"]), ["E >= tau"]);
    let singular = analysis(&text.replace("-dx(n)", "0"), "m.morph --set tau=6");
    assert_eq!(
        (&singular["verdict"], &singular["fastest"]["growth"]),
        (&"unstable".into(), &json!(null))
    );
    assert_close(singular["fastest"]["k"].as_f64().unwrap(), 0.5, 1e-6);
}

#[test]
fn a_drift_has_a_condition_for_every_wave() {
    let klausmeier = "species w, n  param a = 2  param m = 0.45  param V = 182.5
        let plants = (a + sqrt(a^2 - 4*m^2))/(2*m)
        flux downhill: w @ -V*w  flux spreading: n @ -dx(n)
        reaction water: -> w @ a - w - w*n^2  reaction growth: -> n @ w*n^2 - m*n
        equilibrium green: n = plants, w = m/plants";
    for (speed, verdict) in [(182.5, "unstable"), (10.0, "stable")] {
        let result = analysis(klausmeier, &format!("m.morph --set V={speed}"));
        assert_eq!((&result["verdict"], &result["complete"]), (&verdict.into(), &true.into()));
        assert_eq!(result["every_wave_conditions"][0]["holds"], verdict == "stable");
        let holds =
            result["mode_conditions"].as_array().unwrap().iter().all(|c| c["holds"] == true);
        assert_eq!(holds, verdict == "stable");
    }
    let carried = "species n  velocity v = 2  flux moving: n @ -dx(n)  equilibrium rest: n = 1";
    assert_rates(&analysis(carried, "m.morph --k 3"), &[[-9.0, -6.0]], 1e-15);
}

#[test]
fn a_faint_drift_is_no_internal_error() {
    let text = "species a, b signed  flux carried: a @ 25*b  flux moving: b @ -2*dx(b)
        reaction first: -> a @ 25*b - a  reaction second: -> b @ -8*b - 3e-8*a  equilibrium rest: a = 0";
    assert_eq!(analysis(text, "m.morph")["monotone_conditions"][0]["holds"], false);
}

#[test]
fn a_slow_field_is_not_thrown_far_by_a_fast_one() {
    let text = "species a, b signed  reaction slow: a -> @ 0.0015*tanh(a - 1) + 2*ln(b)
        reaction fast: b -> @ exp(1 - b) - 1  equilibrium rest near: a = 1.05, b = 1.2";
    assert_close(analysis(text, "m.morph")["state"]["a"].as_f64().unwrap(), 1.0, 1e-10);
    let text = "species a, b signed  reaction slow: a -> @ 2e-5*(sqrt(1 + a) - sqrt(2)) + 2*(tanh(b) - tanh(2))
        reaction fast: b -> @ sqrt(1 + b) - sqrt(3)  equilibrium rest near: a = 1.05, b = 2.1";
    assert_close(analysis(text, "m.morph")["state"]["a"].as_f64().unwrap(), 1.0, 1e-8);
}

#[test]
fn two_fields_with_long_entries_still_have_complete_conditions() {
    let text =
        "species a, b  param p = 1.1  param q = 0.3  param r = 2  param s = 0.7  param w = 1.3
        param n = 2.5  param D = 30  let A = (p + q)/(r + s*w)  let B = (r + w)/(1 + p*s + q)
        let f(a, b) = p*a^n/((q + a^n)*(r + b + a*b)) - w*a/(s + a + b)
        let g(a, b) = r*a^2/(w + a + s*b^2) - q*b/(p + a + b)
        flux slow: a @ -dx(a)/(1 + b)  flux fast: b @ -D*dx(b)/(w + a)
        reaction first: -> a @ f(a, b) - f(A, B)  reaction second: -> b @ g(a, b) - g(A, B)
        equilibrium rest: a = A, b = B";
    let result = analysis(text, "m.morph");
    let fails = result["conditions"].as_array().unwrap().iter().any(|c| c["holds"] == false);
    assert_eq!((fails, &result["complete"]), (result["verdict"] == "unstable", &true.into()));
}

#[test]
fn what_can_never_hold_is_said_in_words() {
    let sandbox =
        Sandbox::with_model("species n  reaction growth: -> n @ n + 1  equilibrium rest: n = -1");
    let run = sandbox.morph("stability m.morph").ok().says("`n` is negative at equilibrium `rest`");
    assert!(
        !run.prints("No values of the parameters make this equilibrium stable.")
            .stdout
            .contains(">=")
    );
    morph("stability fisher --at empty").ok().prints("r <= 0").prints("the assumptions rule out");
}

#[test]
fn a_sign_that_settles_a_branch_is_assumed() {
    for source in ["(if p > 0 then 0 else 2*n)", "(sign(p) - 1)*n", "abs(p) - p"] {
        let sandbox = Sandbox::with_model(&with_source(source));
        for command in ["stability m.morph", "show m.morph linearization"] {
            sandbox.morph(command).ok().prints("Positive: p.");
            let result = sandbox.morph(&format!("{command} --format json")).ok().json();
            assert_eq!(result["assumptions"], json!(["p > 0"]), "{source}");
        }
    }
    let sandbox = Sandbox::with_model(&with_source("n^p"));
    sandbox.morph("show m.morph linearization").ok().prints("As at present, p > 1.");
    let found =
        "species n  param p = 1  reaction g: -> n @ 2 - max(n, p)  equilibrium e near: n = 3";
    Sandbox::with_model(found).morph("show m.morph linearization").ok().prints("n_eq > p");
}

const GEL: &str = "species n  velocity v  displacement u  param E = 2  param tau = 3  param mu = 1
    flux moving: n @ -dx(n)  reaction growth: -> n @ n*(1 - n)
    stress total = mu*dx(v) + E*dx(u) + tau*n  force tether = -u  equilibrium rest: n = 1";

#[test]
fn a_viscosity_of_zero_gives_the_conditions_without_it() {
    for (tau, verdict) in [(1, "stable"), (3, "unstable")] {
        let result = analysis(GEL, &format!("m.morph --set mu=0 --set tau={tau}"));
        assert_eq!(result["assumptions"], json!(["E > 0", "tau > 0", "mu == 0"]));
        assert_eq!(statements(&result["conditions"]), ["E >= tau"]);
        assert_eq!(result["conditions"][0]["holds"], verdict == "stable");
        assert_eq!(result["verdict"], verdict);
    }
}

#[test]
fn a_discriminant_has_no_pair_of_minus_signs() {
    let result = analysis(&GEL.replace("tau*n", "tau*n/(1 + E*n^2)"), "m.morph");
    let statement = statements(&result["monotone_conditions"])[0];
    assert!(statement.contains(">= 4*") && !statement.contains("(-"), "{statement}");
}

#[test]
fn a_wave_too_short_for_the_mesh_has_the_values_of_its_alias() {
    // At the nodes, k = 3 pi/2 is k = pi/2, where the bound on mu is h sqrt(E)/tan(pi/4).
    let text = "velocity v inertia 1  displacement u  param E = 4  param mu = 1
        stress total = mu*dx(v) + E*z  state z  rate strain: z @ dx(v)  equilibrium rest: v = 0";
    for k in ["pi/2", "3*pi/2"] {
        let command = format!("stability m.morph --discrete 1 --k {k}");
        Sandbox::with_model(text).morph(&command).ok().prints("1 >= 2: FAILS");
    }
}

#[test]
fn a_displacement_that_keeps_growing_is_no_equilibrium() {
    let text = "species n  velocity v inertia 1  displacement u  param V = 1
        flux moving: n @ -(1 - u^2)*dx(n)  force drag = V - v  equilibrium rest: n = 1, v = V";
    refused(text).says("the equation of `u` has the residual 1");
    assert_eq!(analysis(text, "m.morph --set V=0")["assumptions"], json!(["V == 0"]));
}

#[test]
fn a_cycle_with_no_decay_has_complete_conditions() {
    // The rates solve lambda^3 + lambda + p = 0, so they sum to 0.
    let text =
        "species a, b, c signed  param p = 1  reaction first: -> a @ b  reaction second: -> b @ c
        reaction third: -> c @ -p*a - b  equilibrium rest: a = 0";
    for (p, verdict) in [(1, "unstable"), (-1, "unstable"), (0, "neutral")] {
        let result = analysis(text, &format!("m.morph --set p={p}"));
        assert_eq!((&result["verdict"], &result["complete"]), (&verdict.into(), &true.into()));
        let holds = result["conditions"].as_array().unwrap().iter().all(|c| c["holds"] == true);
        assert_eq!(holds, p == 0);
    }
}

#[test]
fn a_conserved_pair_cannot_oscillate_uniformly() {
    let text = "species a, b signed  param p = 1  param D = 2  flux slow: a @ -dx(a)  flux fast: b @ -D*dx(b)
        reaction turning: b -> a @ p*a + 3*b  equilibrium rest: a = 0";
    let result = analysis(text, "m.morph");
    let failures: Vec<_> =
        result["conditions"].as_array().unwrap().iter().map(|c| &c["failure"]).collect();
    assert_eq!(failures, ["a stationary pattern of long waves", "oscillation of long waves"]);
}

#[test]
fn the_wavenumber_takes_a_free_name() {
    let result = analysis(
        "species n  param k = -1  flux moving: n @ -dx(n)  reaction decay: n -> @ k*n  equilibrium rest: n = 0",
        "m.morph",
    );
    assert_eq!(result["wavenumber"], "k_1");
    assert!(statements(&result["mode_conditions"])[0].contains("k_1^2"));
    // In LaTeX, `k_1` would be this model's `k1`.
    let rates = "species n  param k = 1  param k1 = 2  reaction decay: n -> @ k*k1*n  equilibrium rest: n = 0";
    assert_eq!(analysis(rates, "m.morph")["wavenumber"], "k_2");
}

#[test]
fn a_large_ring_falls_back_to_numbers() {
    for (count, gain) in [(4, 0.9), (6, 1.1), (8, 0.9), (24, 1.1), (24, 0.9)] {
        let mut text = "equilibrium rest: y0 = 0\n".to_owned();
        for i in 0..count {
            let (next, spread) = ((i + 1) % count, 1.0 + f64::from(i).sqrt());
            text += &format!(
                "species y{i}  param a{i} = {gain}  param b{i} = 1  param D{i} = {spread}
                flux moving{i}: y{i} @ -D{i}*dx(y{i})  reaction change{i}: -> y{i} @ a{i}*y{next} - b{i}*y{i}\n"
            );
        }
        let result = analysis(&text, "m.morph");
        assert_eq!(result["verdict"], if gain > 1.0 { "unstable" } else { "stable" });
        assert_close(result["fastest"]["growth"].as_f64().unwrap(), gain - 1.0, 1e-9);
        assert!(count < 8 || result["complete"] == false);
    }
}

#[test]
fn a_map_has_the_verdicts_of_the_analysis() {
    // The branch taken, and so the linearization, changes with p.
    let text = with_source("(if p > 1 then n/2 else n/p)");
    let map = Sandbox::with_model(&text)
        .morph("sweep m.morph --vary p=0.5,1,2 --no-run --format csv")
        .ok()
        .csv();
    assert_eq!(map.texts("verdict"), ["unstable", "neutral", "stable"]);
    let map = morph("sweep burn --vary eps_bar=0.03833,0.03834 --no-run --format csv").ok().csv();
    assert_eq!(map.texts("verdict"), ["stable", "unstable"]);
}
