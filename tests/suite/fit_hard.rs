//! `morph fit` where the least squares are awkward: jumps, baselines, and data that say little.

use crate::fit::{LINE, THRESHOLD, fit, number, series, table, with_data};
use crate::support::assert_close;

/// It grows from 1 at the rate r, and is cut to a share `keep` whenever it reaches 2.
const CULLED: &str = "species n\nparam r = 0.7\nparam keep = 0.5\nreaction growth: -> n @ r*n
    initial n = 1\nmesh 2\nevent cull when mean(n) > 2: n = keep*n\noutput level = mean(n)";

fn sawtooth(r: f64, keep: f64, t: f64) -> f64 {
    let past = r * t - 2f64.ln();
    2.0 * if past < 0.0 { past.exp() } else { keep.powf(1.0 - (past / -keep.ln()).fract()) }
}

#[test]
fn an_interval_follows_the_edge_of_a_jump_to_its_end() {
    // Cuts fall just after t = 1.6 and just before t = 2.533, so the good fits lie in a thin wedge.
    let rows = series(|t| sawtooth(1.0, 0.4, t), (30, 4.0), 0.02, 1);
    let flags = "--vary r --vary keep --set r=1 --set keep=0.4 --rtol 1e-4";
    let json = fit(&with_data(CULLED, &table("t,level", &rows)), flags);
    let squares = |[r, keep]: [f64; 2]| -> f64 {
        rows.iter().map(|&[t, level]| (sawtooth(r, keep, t) - level).powi(2)).sum()
    };
    let node = |at: i32| [0.97 + 2e-4 * f64::from(at / 300), 0.385 + 1e-4 * f64::from(at % 300)];
    let grid = Vec::from_iter((0..300 * 300).map(node).map(|point| (point, squares(point))));
    let least = grid.iter().map(|node| node.1).fold(f64::INFINITY, f64::min);
    for (at, name) in ["r", "keep"].into_iter().enumerate() {
        let allowed = grid.iter().filter(|node| 30.0 * (node.1 / least).ln() < THRESHOLD);
        let values = allowed.map(|node| node.0[at]);
        let ends = [values.clone().reduce(f64::min), values.reduce(f64::max)];
        for (key, end) in ["low", "high"].into_iter().zip(ends.map(Option::unwrap)) {
            assert_close(number(&json, name, key), end, 6e-4 * end);
        }
    }
}

#[test]
fn a_sawtooth_is_fitted_across_its_jumps() {
    let data = table("t,level", &series(|t| sawtooth(1.0, 0.4, t), (30, 4.0), 0.005, 1));
    let json = fit(&with_data(CULLED, &data), "--vary r --vary keep --rtol 1e-4");
    assert_close(number(&json, "r", "value"), 1.0, 0.01);
    assert_close(number(&json, "keep", "value"), 0.4, 0.004);
}

#[test]
fn a_large_baseline_changes_no_error() {
    let model =
        "state y\nparam base = 1\nparam a = 1\nparam k = 1\nmesh 2\noutput z = base + a*exp(-k*t)";
    let [small, large] = [1.0, 1e4].map(|base: f64| {
        let data = table("t,z", &series(|t| base + 2.0 * (-0.6 * t).exp(), (20, 5.0), 0.02, 2));
        fit(&with_data(model, &data), &format!("--vary base --vary a --vary k --set base={base}"))
    });
    for name in ["base", "a", "k"] {
        assert_close(number(&large, name, "error") / number(&small, name, "error"), 1.0, 0.02);
    }
}

#[test]
fn a_fit_that_explains_little_says_so() {
    let says_so = |truth: fn(f64) -> f64| {
        let sandbox = with_data(LINE, &table("t,z", &series(truth, (30, 6.0), 0.05, 3)));
        fit(&sandbox, "--vary a --vary b")["notes"].to_string().contains("less than half")
    };
    assert!(says_so(|t| 2.0 + 0.2 * t + (7.0 * t).sin()));
    assert!(!says_so(|t| 2.0 + 0.2 * t));
}

#[test]
fn a_dose_is_placed_between_the_right_measurements() {
    let model = "species a\nparam T = 1\nparam k = 1\nevent dose at T: a = a + 2
        reaction loss: a -> @ k*a\nmesh 2\noutput level = mean(a)";
    let truth = |t: f64| if t > 3.1 { 2.0 * (-0.4 * (t - 3.1)).exp() } else { 0.0 };
    let sandbox = with_data(model, &table("t,level", &series(truth, (14, 10.0), 0.02, 4)));
    let json = fit(&sandbox, "--vary T --vary k --rtol 1e-4");
    assert_close(number(&json, "T", "value"), 3.1, 0.1);
    assert_close(number(&json, "k", "value"), 0.4, 0.03);

    // Kept from there, it ends just after a measurement, where no derivative describes the fit.
    let json = fit(&sandbox, "--vary T=0.5..1.9 --set k=0.3 --rtol 1e-4");
    assert_close(number(&json, "T", "value"), 10.0 / 7.0, 0.01);
    assert!(json["parameters"]["T"]["error"].is_null(), "{json:#}");
}

#[test]
fn a_fit_that_stalls_at_a_jump_has_no_standard_error() {
    // The later points ask for an onset of 2.3, but the one at t = 2 has already jumped.
    let model =
        "state y\nparam onset = 1.9\nmesh 2\noutput z = if t > onset then 5 + t - onset else 0";
    let truth = |t: f64| if t > 1.9 { 5.0 + t - 2.3 } else { 0.0 };
    let sandbox = with_data(model, &table("t,z", &series(truth, (12, 12.0), 0.01, 4)));
    let json = sandbox.morph("fit m.morph --data d.csv --vary onset --format json").exits(3).json();
    assert_close(number(&json, "onset", "value"), 2.0, 0.01);
    assert!(json["parameters"]["onset"]["error"].is_null(), "{json:#}");
}

#[test]
fn a_change_point_is_put_between_the_right_measurements() {
    let model = "state y  param lo = 2  param hi = 2.5  param T = 2  mesh 2
        output z = if t > T then hi else lo";
    for seed in 0..4 {
        let rows = series(|t| if t > 5.2 { 3.0 } else { 1.0 }, (20, 10.0), 0.1, seed);
        let json = fit(&with_data(model, &table("t,z", &rows)), "--vary T --vary lo --vary hi");
        let found = number(&json, "T", "value");
        assert!(rows.iter().all(|[t, _]| (*t > found) == (*t > 5.2)), "seed {seed}: {found}");
    }
}
