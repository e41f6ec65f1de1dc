//! `morph converge`, against errors and orders that are known exactly.

use std::f64::consts::PI;

use crate::support::{Sandbox, assert_close, morph};

const DIFFUSION: &str = "species s
state still
flux spread: s @ -dx(s)
initial s = 1 + cos(pi*x), still = 1
mesh 40
time 0.1
output edge = at(s, 0)
";

/// The wave's height at the end on lumped linear elements, which keep its shape exactly.
fn height(elements: f64) -> f64 {
    (-0.1 * (2.0 * elements * (PI / (2.0 * elements)).sin()).powi(2)).exp()
}

#[test]
fn errors_are_those_of_the_exact_discrete_solution() {
    let json = Sandbox::with_model(DIFFUSION).morph("converge m.morph --format json").ok().json();
    assert_eq!(json["elements"], serde_json::json!([10, 20, 40, 80]));
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    let expected = height(20.0) - height(80.0);
    assert_close(number(&json["outputs"]["edge"]["errors"][1]), expected, 0.01 * expected);
    assert_close(number(&json["fields"]["s"]["errors"][1]), expected * 2.0 / PI, 0.01 * expected);
    assert_close(number(&json["fields"]["s"]["order"]), 2.0, 0.02);
    let slope = ((height(10.0) - height(80.0)) / (height(40.0) - height(80.0))).log(4.0);
    assert_close(number(&json["outputs"]["edge"]["slope"]), slope, 0.01);
    assert!(json["fields"]["still"]["order"].is_null(), "no error, so no order");
}

#[test]
fn what_has_faded_or_cancels_has_no_order() {
    let more = "species c\nreaction fade: c -> @ 5000*c\ninitial c = 1 + x\n\
                output cancels = integral(s - 1)\noutput small = 1e-20*at(s, 0)";
    let sandbox = Sandbox::with_model(&format!("{DIFFUSION}{more}"));
    let json = sandbox.morph("converge m.morph --format json").ok().json();
    for column in [&json["fields"]["c"], &json["outputs"]["cancels"]] {
        assert_eq!(column["orders"], serde_json::json!([null, null, null]), "{column}");
    }
    assert_close(json["outputs"]["small"]["order"].as_f64().unwrap(), 2.0, 0.02);
    sandbox.morph("converge m.morph").ok().prints("1e-140");
}

#[test]
fn the_step_may_follow_the_mesh() {
    let sandbox = Sandbox::with_model(DIFFUSION);
    for (step, order) in [("h/2", 1.0), ("h^2", 2.0)] {
        let command = format!("converge m.morph --elements 160,40,80 --step {step} --format csv");
        assert_close(sandbox.morph(&command).ok().csv().last("order"), order, 0.05);
    }
}

#[test]
fn a_ladder_needs_two_meshes_and_says_which_one_failed() {
    let sandbox = Sandbox::with_model(DIFFUSION);
    sandbox.morph("converge m.morph --elements 40,40").exits(2).says("two or more");
    sandbox.morph("converge m.morph --elements 10,20").ok().prints("takes three meshes");
    sandbox.morph("converge m.morph --format latex").ok().prints("elements & 10 & 20 & 40 & order");
    sandbox.write("m.morph", format!("{DIFFUSION}reaction burst: -> s @ 100*s^2"));
    sandbox.morph("converge m.morph").exits(3).says("on 10 elements");
}

#[test]
fn the_burn_model_is_of_second_order_as_in_the_paper() {
    let ladder = "--elements 40,80,160,320,640,1280 --until 1 --step h^2";
    let json = morph(&format!("converge burn {ladder} --format json")).ok().json();
    for name in ["c", "N", "M", "rho", "v", "u", "eps"] {
        assert_close(json["fields"][name]["order"].as_f64().unwrap(), 2.0, 0.15);
    }
    assert_close(json["outputs"]["rsaw"]["order"].as_f64().unwrap(), 2.0, 0.1);
}

fn order_of_field(model: &str, name: &str) -> f64 {
    let json = Sandbox::with_model(model).morph("converge m.morph --format json").ok().json();
    json["fields"][name]["order"].as_f64().unwrap()
}

#[test]
fn a_mesh_that_has_left_the_tissue_is_compared_by_position() {
    let fluid = "species c  velocity v  flux f: c @ -dx(c)  stress s = dx(v) + 10*c/(1 + c)
        force friction = -v  domain 0 .. 2*pi  boundary periodic  mesh 80  time 200
        initial c = 1 + 0.01*cos(x)  output peak = maximum(c)";
    assert_close(order_of_field(fluid, "c"), 2.0, 0.15);
    let melting = "species T  flux f: T @ -dx(T)  boundary left: T = 1  mesh 40  time 1
        boundary right: T = 0, speed = -dx(T)  initial T = 1 - x";
    assert_close(order_of_field(melting, "T"), 2.0, 0.2);
}

#[test]
fn a_graded_mesh_is_compared_at_the_same_points() {
    let graded = DIFFUSION.replace("mesh 40", "mesh 40 density 1 + 9*x^2");
    assert_close(order_of_field(&graded, "s"), 2.0, 0.1);
    // A straight profile has no error on any mesh, even where the density jumps.
    let model = "state z  initial z = x  mesh 10 density if x < 0.3 then 9 else 1  time 1";
    let table = Sandbox::with_model(model).morph("converge m.morph --elements 7,10 --format csv");
    assert_close(table.ok().csv().last("error"), 0.0, 1e-14);
}
