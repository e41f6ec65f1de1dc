//! `morph stability` on published models, against their authors' conditions and thresholds.

use std::f64::consts::PI;

use serde_json::{Value, json};

use crate::equilibria::{published, unnamed};
use crate::stability::{analysis, statements};
use crate::support::{Finished, Sandbox, assert_close, morph};

fn of(name: &str, flags: &str) -> Value {
    analysis(&published(name), &format!("m.morph {flags}"))
}

fn printed(name: &str, flags: &str) -> Finished {
    Sandbox::with_model(&published(name)).morph(&format!("stability m.morph {flags}")).ok()
}

fn all_hold(list: &Value) -> bool {
    list.as_array().unwrap().iter().all(|condition| condition["holds"] == true)
}

/// Asserts that the conditions are complete, and give this verdict as the growth rates do.
#[track_caller]
fn assert_decides(name: &str, flags: &str, verdict: &str) {
    let result = of(name, flags);
    assert_eq!((&result["complete"], &result["verdict"]), (&true.into(), &verdict.into()));
    assert_eq!(all_hold(&result["conditions"]), verdict == "stable", "{name} {flags}");
}

#[track_caller]
fn assert_critical(result: &Value, kind: &str, [value, k]: [f64; 2], tolerance: f64) {
    let critical = &result["critical"];
    assert_eq!(critical["kind"], kind, "{critical}");
    assert_close(critical["value"].as_f64().unwrap(), value, tolerance * value.abs());
    assert_close(critical["k"].as_f64().unwrap(), k, tolerance.sqrt() * k);
}

#[test]
fn a_state_says_when_it_exists_and_its_spelling_changes_nothing() {
    let [blue, respelt] = ["", "--at respelt"].map(|flags| of("gray_scott", flags));
    let found = analysis(&unnamed("gray_scott"), "m.morph");
    for result in [&blue, &respelt, &found] {
        assert_eq!(statements(&result["exists"]), ["F >= 4*(F + k)^2"]);
        assert_eq!(statements(&result["conditions"]), statements(&blue["conditions"]));
        assert_close(result["state_symbols"]["V"].as_f64().unwrap().powi(2), 0.0531389, 1e-7);
    }
    assert_eq!(statements(&blue["conditions"])[..2], ["F <= V^2", "k <= V^2"]);
    let text = printed("klausmeier", "").prints("exists if and only if a >= 2*m");
    assert!(!text.stdout.contains("for all values"));
    assert_eq!(analysis("", "burn")["state_symbols"], json!({}));
}

#[test]
fn a_state_with_no_formula_has_a_theorem() {
    assert_decides("thomas", "--set d=9.6291", "stable");
    assert_decides("thomas", "--set d=9.6293", "unstable");
    let result = of("thomas", "--critical d");
    assert_close(result["critical"]["value"].as_f64().unwrap(), 9.62919, 1e-5);
    assert!(statements(&result["conditions"])[2].starts_with("d <= "));
    assert_close(result["state_symbols"]["u"].as_f64().unwrap(), 9.93383, 1e-5);
}

#[test]
fn three_diffusing_fields_have_complete_conditions() {
    for (d, verdict) in
        [(0.5916, "unstable"), (0.5918, "stable"), (1.2519, "stable"), (1.252, "unstable")]
    {
        assert_decides("bmp_sox_wnt", &format!("--set D_b={d}"), verdict);
    }
    assert_decides("luca", "--set A_1=2.5904", "stable");
    assert_decides("luca", "--set A_1=2.5905", "unstable");
    assert_decides("luca", "--set A_1=2.5 --set eps_2=10", "unstable");
    let stationary = ["A_1 <= 1 + A_2", "A_1*a^2 <= 1 + A_2 + a^2 + 2*a*sqrt(1 + A_2 - A_1)"];
    assert_eq!(statements(&of("luca", "")["conditions"])[..2], stationary);
}

#[test]
fn a_quartic_in_the_wavenumber_is_decided_and_printed_for_every_k() {
    assert_decides("olsen", "--set tau=75.52", "stable");
    assert_decides("olsen", "--set tau=75.54", "unstable");
    printed("olsen", "--set tau=75.7").prints("for every k, a_0*a_3 <= a_1*a_2").prints("FAILS");
}

#[test]
fn four_fields_keep_their_stationary_threshold() {
    let text = printed("min_proteins", "--critical E_0");
    let text = text.prints("a stationary pattern of long waves").prints("tends to 0");
    let text = text.prints("at E_0 = 0.4159").prints("if and only if");
    assert!(!text.stdout.contains("(-") && text.stderr.is_empty(), "{}", text.stdout);
}

#[test]
fn a_real_rate_has_no_period_and_a_large_block_fits_a_page() {
    let text = printed("upa", "").prints("0.551182").stdout;
    assert!(
        text.replace('\n', " ").contains("the characteristic equation of")
            && !text.contains("a_1 >= 0"),
        "{text}"
    );
    assert!(!text.contains("-(-"), "{text}");
    assert!(!text.contains("period") && text.lines().count() < 100, "{text}");
}

#[test]
fn the_critical_value_is_the_published_one() {
    assert_critical(&of("klausmeier", "--critical nu"), "wave", [63.758, 0.42497], 2e-5);
    let turing = (1.0 + 2.0 / 8_f64.sqrt()).powi(2);
    let sets = "brusselator --set a=2 --set D_X=1 --critical b --set D_Y";
    let k = (2.0 / 8_f64.sqrt()).sqrt();
    assert_critical(&analysis("", &format!("{sets}=8")), "turing", [turing, k], 1e-10);
    assert_critical(&analysis("", &format!("{sets}=1")), "hopf", [5.0, 0.0], 1e-10);
    assert_critical(
        &analysis("", "burn --critical delta_c"),
        "branch",
        [4e-13 / 1.125e-9, 0.0],
        1e-10,
    );
    assert_critical(&of("bois", "--critical zeta"), "turing", [4.0, 0.0], 1e-10);
    let still = of("klausmeier", "--set nu=0 --critical a");
    assert_critical(&still, "fold", [0.9, 0.0], 1e-10);
    assert_eq!(analysis("", "fisher --critical D")["critical"], json!(null));
    morph("stability burn --critical delta").exits(1).says("delta");
}

#[test]
fn a_guess_is_followed_to_its_fold() {
    // At the fold of the outbreak, r = 2 u^3/(1 + u^2)^2 and q = 2 u^3/(u^2 - 1). Here u = 4.
    let result = of("near_jump", "--set guess=7 --set q=128/15 --critical r");
    assert_critical(&result, "fold", [128.0 / 289.0, 0.0], 1e-6);
}

#[test]
fn a_condition_is_solved_for_what_an_author_would_vary() {
    assert_eq!(statements(&of("bois", "")["conditions"]), ["zeta <= 4*D"]);
    assert_eq!(statements(&of("bois", "--critical D")["conditions"]), ["D >= zeta/4"]);
}

#[test]
fn only_waves_that_fit_the_domain_count_there() {
    let on_domain = |name, flags| of(name, flags)["on_domain"].clone();
    assert_eq!(on_domain("schnakenberg_gap", ""), json!({"verdict": "stable", "growing": []}));
    printed("schnakenberg_gap", "").prints("no growing wave fits");
    assert_eq!(on_domain("schnakenberg_gap", "--set L=10")["growing"], json!([PI / 5.0]));
    assert_eq!(on_domain("bois", "--set zeta=7.9")["verdict"], "stable");
    assert_eq!(on_domain("bois", "--set zeta=8.1")["growing"], json!([1.0]));

    // The rate is 5 - k^2 on a domain of length pi.
    let growing = |more: &str| {
        let text = "species n  flux f: n @ -dx(n)  reaction g: -> n @ 5*n  equilibrium e: n = 0  domain 0 .. pi";
        analysis(&format!("{text}\n{more}"), "m.morph")["on_domain"]["growing"].clone()
    };
    assert_eq!(growing(""), json!([0.0, 1.0, 2.0]));
    assert_eq!(growing("boundary periodic"), json!([0.0, 2.0]));
    assert_eq!(growing("boundary left, right: n = 0"), json!([1.0, 2.0]));
    assert_eq!(growing("boundary left: n = 0"), json!([0.5, 1.5]));
    assert_eq!(growing("boundary left: n = 1"), json!(null));
    assert_eq!(growing("flux drift: n @ n"), json!(null));
    assert_eq!(analysis("", "burn")["on_domain"]["verdict"], "stable");
}

#[test]
fn a_state_far_from_its_guess_draws_a_warning() {
    printed("near_jump", "").says("far from its guess").says("u = 0.683375").says("--at 2");
    assert_eq!(printed("near_jump", "--set guess=7").stderr, "");
}

#[test]
fn a_condition_says_if_it_holds_wherever_the_state_exists() {
    let given = "it holds wherever the state exists";
    printed("gray_scott", "").prints(&format!("F <= V^2\n     from U, V; {given}"));
    printed("klausmeier", "").prints(&format!("n >= 1\n     from w, n; {given}"));
    // On the other branch it never holds.
    assert!(!printed("klausmeier", "--at 2").stdout.contains(given));
}

#[test]
fn a_root_that_is_always_real_needs_no_condition() {
    let text = "species x1, y1  param q = 0.002  param f = 1.5
        reaction a: -> x1 @ q*y1 - x1*y1 + x1*(1 - x1)  reaction b: -> y1 @ f*x1 - q*y1 - x1*y1";
    assert_eq!(analysis(text, "m.morph")["exists"], json!([]));
}

#[test]
fn steady_and_mixed_fields_have_their_thresholds() {
    // The rate is k^2 (1 - 3 c0^2 - k^2/100).
    let phases = "species c signed  species m steady signed  param c0 = 0.2  domain 0 .. pi/4
        flux f: c @ -dx(m)  flux g: m @ dx(c)/100  reaction r: -> m @ c^3 - c - m
        equilibrium e: c = c0, m = c0^3 - c0";
    let result = analysis(phases, "m.morph --critical c0");
    assert_critical(&result, "turing", [3_f64.sqrt().recip(), 0.0], 1e-8);
    assert_eq!(result["on_domain"]["growing"], json!([4.0, 8.0]));

    // Waves have the rate a - k^2, and the uniform mode a - b.
    let bath = "species u signed  species w mixed signed  param a = 2  param b = 3  domain 0 .. pi
        flux f: u @ -dx(u)  reaction r: w -> u @ a*u + b*w  equilibrium e: u = 0";
    let on_domain =
        |text: &str, flags| analysis(text, &format!("m.morph {flags}"))["on_domain"].clone();
    let result = analysis(bath, "m.morph --set a=-1 --critical b");
    assert_eq!((&result["verdict"], &result["critical"]), (&json!("stable"), &json!(null)));
    assert_critical(
        &analysis(bath, "m.morph --set a=-1 --set b=-0.5 --critical b"),
        "branch",
        [-1.0, 0.0],
        1e-8,
    );
    assert_eq!(
        analysis(bath, "m.morph")["conditions"][0]["failure"],
        "a stationary pattern of long waves"
    );
    assert_eq!(on_domain(bath, "")["growing"], json!([1.0]));
    assert_eq!(on_domain(bath, "--set b=1")["growing"], json!([0.0, 1.0]));
    for unlisted in ["boundary left: u = 0", "geometry radial", "boundary right: speed = 1"] {
        assert_eq!(on_domain(&format!("{bath}\n{unlisted}"), ""), json!(null), "{unlisted}");
    }
}
