//! `morph bifurcation --profiles`, against published folds, exact modes and AUTO-07p 0.9.2.

use std::f64::consts::PI;

use serde_json::{Value, json};

use crate::bifurcation::{assert_points, diagram, list, number, verdicts};
use crate::support::{Sandbox, assert_close, morph};

const SCHNAKENBERG: &str = "species u, v\nparam g = 1\nflux a: u @ -grad(u)\nflux b: v @ -20*grad(v)\n\
    reaction first: -> u @ g*(0.1 - u + u^2*v)\nreaction second: -> v @ g*(0.9 - u^2*v)\ninitial u = 1, v = 0.9\n";

/// k² of a wave on equal elements.
fn discrete(k: f64, h: f64) -> f64 {
    (2.0 / h * (k * h / 2.0).sin()).powi(2)
}

/// The two values of `g` between which a wave with this k² grows in [`SCHNAKENBERG`].
fn band(square: f64) -> [f64; 2] {
    // The determinant is 20 k^4 - (20*0.8 - 1) g k^2 + g^2.
    [-1.0, 1.0].map(|sign| square * (15.0 + sign * 145_f64.sqrt()) / 2.0)
}

/// The value at a point, with the error of second order taken out by a mesh twice as fine.
fn extrapolated(model: &str, range: &str, elements: usize, point: usize) -> f64 {
    let [coarse, fine] = [elements, 2 * elements].map(|count| {
        let command = format!(
            "bifurcation m.morph --vary {range} --profiles --elements {count} --format json"
        );
        let result = Sandbox::with_model(model).morph(&command).ok().json();
        assert_eq!(result["points"][point]["kind"], "fold");
        number(&result["points"][point]["value"])
    });
    fine + (fine - coarse) / 3.0
}

fn bratu(geometry: &str, kind: &str) -> String {
    format!(
        "geometry {geometry}\nspecies u {kind}\nparam p = 1\nflux heat: u @ -grad(u)\n\
         reaction burning: -> u @ p*exp(u)\nboundary edge: u = 0"
    )
}

#[test]
fn bratu_folds_where_it_is_known_to() {
    assert_close(extrapolated(&bratu("line", ""), "p=1..4", 30, 0), 3.513830719, 2e-6);
    assert_close(extrapolated(&bratu("line", "steady"), "p=1..4", 30, 0), 3.513830719, 2e-6);
    assert_close(extrapolated(&bratu("radial", ""), "p=1..4", 30, 0), 2.0, 2e-6);
    assert_close(extrapolated(&bratu("spherical", ""), "p=2.5..4", 30, 0), 3.32199, 1e-5);
}

#[test]
fn a_branch_ends_where_the_mesh_fails_it() {
    let sandbox = Sandbox::with_model(&bratu("radial", ""));
    sandbox
        .morph("bifurcation m.morph --vary p=0..3 --profiles --elements 30 --out d")
        .ok()
        .says("too sharp for the mesh");
    let result = sandbox.json("d/bifurcation.json");
    assert_points(&result, &[("fold", 2.0)], 1e-3);
    assert_eq!(verdicts(&result["branches"][0]), ["stable", "unstable"]);
    // At the fold, u = 2 ln(2/(1 + x^2)).
    let profile = sandbox.csv("d/profiles.csv");
    for (x, u) in profile.column("x").into_iter().zip(profile.column("u")) {
        assert_close(u, 2.0 * (2.0 / (1.0 + x * x)).ln(), 3e-3);
    }
    assert_eq!(number(&result["points"][0]["outputs"]["u_max"]), profile.column("u")[0]);
    assert!(sandbox.read("d/report.html").contains("profile-F1-u.svg"));
}

#[test]
fn a_catalyst_pellet_agrees_with_auto() {
    let model = "species u\nparam p = 0\nflux diffusion: u @ -grad(u)\ninitial u = 1\nboundary right: u = 1\n\
                 reaction burning: u -> @ p*u*exp(8*(1 - u)/(1 + 0.4*(1 - u)))";
    assert_close(extrapolated(model, "p=0..0.15", 40, 0), 0.077930311119, 1e-6);
    assert_close(extrapolated(model, "p=0..0.15", 40, 1), 0.13755744082, 1e-7);
}

fn assert_is_pattern(branch: &Value) {
    let last = &list(branch, "steps").last().unwrap()["outputs"];
    assert!(number(&last["u_max"]) - number(&last["u_min"]) > 0.3, "{last}");
}

#[test]
fn schnakenberg_branches_at_each_mode() {
    let result = diagram(SCHNAKENBERG, "g=5..60 --profiles --elements 24");
    let onset = |mode: f64| ("branch", band(discrete(mode * PI, 1.0 / 24.0))[0]);
    assert_points(&result, &[onset(1.0), onset(2.0)], 1e-7);
    assert_eq!(list(&result, "branches").len(), 3);
    assert_eq!(verdicts(&result["branches"][0]), ["stable", "unstable"]);
    assert_eq!(verdicts(&result["branches"][1]), ["stable"]);
    assert_eq!(verdicts(&result["branches"][2]), ["unstable"]);
    assert_is_pattern(&result["branches"][1]);
}

#[test]
fn a_pattern_on_a_ring_is_stable_though_it_can_slide() {
    let result =
        diagram(&format!("{SCHNAKENBERG}boundary periodic"), "g=30..90 --profiles --elements 24");
    assert_points(&result, &[("branch", band(discrete(2.0 * PI, 1.0 / 24.0))[0])], 1e-7);
    assert_eq!(verdicts(&result["branches"][1]), ["stable"]);
    assert_is_pattern(&result["branches"][1]);
}

#[test]
fn a_hopf_point_is_found_behind_many_slower_rates() {
    let model = "species X, Y, Z\nparam b = 4\nflux one: X @ -0.01*grad(X)\nflux two: Y @ -0.01*grad(Y)\n\
                 flux slow: Z @ -1e-5*grad(Z)\nreaction first: -> X @ 2 - (b + 1)*X + X^2*Y\n\
                 reaction second: -> Y @ b*X - X^2*Y\nreaction third: -> Z @ 1e-4*(X - Z)\n\
                 initial X = 2, Y = b/2, Z = 2\nboundary edge: X = 2, Y = b/2";
    let result = diagram(model, "b=4..6 --profiles --elements 30");
    let loss = |mode: f64| 0.01 * discrete(mode * PI, 1.0 / 30.0);
    assert_points(
        &result,
        &[("hopf", 5.0 + 2.0 * loss(1.0)), ("hopf", 5.0 + 2.0 * loss(2.0))],
        1e-7,
    );
    assert_close(number(&result["points"][0]["frequency"]), (4.0 - loss(1.0).powi(2)).sqrt(), 1e-6);
}

#[test]
fn a_population_needs_a_critical_length() {
    let model = "species n\nparam L = 1\nflux spread: n @ -grad(n)\nreaction growth: -> n @ n*(1 - n)\n\
                 domain 0 .. L\nboundary edge: n = 0";
    let result = diagram(model, "L=1..6 --profiles --elements 20");
    assert_points(&result, &[("branch", discrete(PI, 0.05).sqrt())], 1e-7);
    assert_eq!(result["branches"][1]["ends"], json!(["point", "range"]));
    assert_eq!(verdicts(&result["branches"][1]), ["stable"]);
}

#[test]
fn totals_are_kept_over_the_domain_in_a_bath_and_at_each_node() {
    // Each is an epidemic that takes hold once its total passes 0.5.
    let kinetics = "param n = 1\nreaction infection: S -> I @ S*I\nreaction recovery: I -> S @ 0.5*I\ninitial S = n\n";
    let spreading = "flux b: I @ -grad(I)\n";
    for fields in [
        format!("geometry spherical\nspecies S, I\nflux a: S @ -2*grad(S)\n{spreading}"),
        format!("species S mixed\nspecies I\n{spreading}"),
    ] {
        let result = diagram(&format!("{fields}{kinetics}"), "n=0.1..1 --profiles --elements 12");
        assert_points(&result, &[("branch", 0.5)], 1e-7);
        assert_eq!(verdicts(&result["branches"][1]), ["stable"]);
        let last = &list(&result["branches"][1], "steps").last().unwrap()["outputs"];
        assert_close(number(&last["I_mean"]), 0.5, 1e-8);
    }
    let model = "species c, R, B\nparam n = 1\nflux a: c @ -grad(c)\nreaction binding: c + R -> B @ c*R - B\n\
                 initial R = n*(1 + x)\nboundary left: c = 3";
    let result = diagram(model, "n=1..2 --profiles --elements 12");
    assert_eq!(verdicts(&result["branches"][0]), ["stable"]);
    let last = &list(&result["branches"][0], "steps").last().unwrap()["outputs"];
    assert_close(number(&last["B_max"]), 3.0, 1e-8);
}

#[test]
fn a_spheroid_has_a_steady_size_though_its_cells_flow() {
    let result = morph(
        "bifurcation spheroid --vary c_needed=0.8..0.5 --profiles --elements 40 --format json",
    )
    .ok()
    .json();
    assert_eq!(verdicts(&result["branches"][0]), ["stable"]);
    for step in list(&result["branches"][0], "steps") {
        // The mean of the nutrient, sinh(r)/r, is what the cells need.
        let radius = number(&step["outputs"]["radius"]);
        assert_close(
            3.0 * (radius / radius.tanh() - 1.0) / radius.powi(2),
            number(&step["value"]),
            2e-3,
        );
    }
}

#[test]
fn tissue_may_flow_through_a_steady_profile() {
    let model = "species c\nparam k = 1\nvelocity v = 2\nflux spread: c @ -grad(c)\nreaction decay: c -> @ k*c\n\
                 boundary left: c = 1, speed = 0\nboundary right: c = 0, speed = 0";
    let result = diagram(model, "k=0..3 --profiles --elements 30");
    assert_eq!(verdicts(&result["branches"][0]), ["stable"]);
    // At k = 3, c = (exp(4 - x) - exp(3 x))/(exp(4) - 1).
    let e = 1_f64.exp();
    let mean = (e.powi(4) - e.powi(3) - (e.powi(3) - 1.0) / 3.0) / (e.powi(4) - 1.0);
    let last = &list(&result["branches"][0], "steps").last().unwrap()["outputs"];
    assert_close(number(&last["c_mean"]), mean, 1e-3);
}

#[test]
fn a_linear_problem_has_an_upright_branch() {
    let model = "species u\nparam p = 1\nflux spread: u @ -grad(u)\nreaction growth: -> u @ p*u\nboundary edge: u = 0";
    let result = diagram(model, "p=5..15 --profiles --elements 20");
    assert_points(&result, &[("branch", discrete(PI, 0.05))], 1e-8);
    assert_eq!(result["branches"][1]["ends"], json!(["point", "unbounded"]));
    assert_eq!(verdicts(&result["branches"][1]), ["neutral"]);
}

#[test]
fn what_has_no_steady_state_is_refused_by_name() {
    morph("bifurcation active_fluid --vary zeta=7..9 --profiles --elements 20")
        .exits(1)
        .says("periodic domain");
    morph("bifurcation burn --vary mu=1..2 --profiles").exits(1).says("`u`: a displacement");
    let run = |more: &str| {
        let model = format!("species n\nparam p = 1\nflux spread: n @ -grad(n)\n{more}");
        Sandbox::with_model(&model)
            .morph("bifurcation m.morph --vary p=1..2 --profiles --elements 8")
            .exits(1)
    };
    run("velocity v = p*x").says("`v`: the right end never stops");
    run("boundary left: n = p*t").says("depends on t");
    run("reaction supply: -> n @ p").says("no steady solution was found");
}
