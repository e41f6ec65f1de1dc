//! `morph fit` against closed forms and linear regression. All data are synthetic.

use std::f64::consts::{PI, TAU};

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close};

pub const THRESHOLD: f64 = 3.841_458_8;
/// z = a + b t.
pub const LINE: &str =
    "state z mixed\nparam a = 1\nparam b = 1\ninitial z = a\nrate rise: z @ b\nmesh 2\n";
/// s = a exp(-k t).
pub const DECAY: &str = "species s\nparam a = 1\nparam k = 1\ninitial s = a
    reaction loss: s -> @ k*s\nmesh 2\noutput level = mean(s)\n";

pub fn normal(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

/// `count` times up to `until`, each with the truth and noise of this size.
pub fn series(
    truth: impl Fn(f64) -> f64,
    (count, until): (usize, f64),
    sd: f64,
    seed: u64,
) -> Vec<[f64; 2]> {
    let mut random = fastrand::Rng::with_seed(seed);
    let times = (1..=count).map(|at| until * at as f64 / count as f64);
    times.map(|t| [t, truth(t) + sd * normal(&mut random)]).collect()
}

pub fn table<const N: usize>(header: &str, rows: &[[f64; N]]) -> String {
    let lines = rows.iter().map(|row| row.map(|cell| cell.to_string()).join(",") + "\n");
    format!("{header}\n{}", lines.collect::<String>())
}

/// A folder with `m.morph` and `d.csv`.
pub fn with_data(model: &str, data: &str) -> Sandbox {
    let sandbox = Sandbox::with_model(model);
    sandbox.write("d.csv", data);
    sandbox
}

#[track_caller]
pub fn fit(sandbox: &Sandbox, flags: &str) -> Value {
    sandbox.morph(&format!("fit m.morph --data d.csv {flags} --format json")).ok().json()
}

#[track_caller]
pub fn number(json: &Value, parameter: &str, key: &str) -> f64 {
    json["parameters"][parameter][key].as_f64().unwrap_or_else(|| panic!("no {key} in {json:#}"))
}

/// Intercept and slope, the factors that give their variances, and the RSS.
fn regression(rows: &[[f64; 2]]) -> ([f64; 2], [f64; 2], f64) {
    let n = rows.len() as f64;
    let [t, y] = [0, 1].map(|at| rows.iter().map(|row| row[at]).sum::<f64>() / n);
    let [tt, ty] = [(0, t), (1, y)]
        .map(|(at, mean)| rows.iter().map(|row| (row[0] - t) * (row[at] - mean)).sum::<f64>());
    let (a, b) = (y - t * ty / tt, ty / tt);
    (
        [a, b],
        [1.0 / n + t * t / tt, 1.0 / tt],
        rows.iter().map(|row| (row[1] - a - b * row[0]).powi(2)).sum(),
    )
}

#[track_caller]
fn assert_estimate(json: &Value, name: &str, [value, error, reach]: [f64; 3]) {
    assert_close(number(json, name, "value"), value, 2e-3 * error);
    assert_close(number(json, name, "error"), error, 1e-3 * error);
    assert_close(number(json, name, "low"), value - reach, 5e-3 * error);
    assert_close(number(json, name, "high"), value + reach, 5e-3 * error);
}

#[test]
fn a_line_has_the_errors_and_intervals_of_linear_regression() {
    let rows = series(|t| 2.0 + 0.5 * t, (20, 10.0), 0.3, 1);
    let (values, factors, rss) = regression(&rows);
    let json = fit(&with_data(LINE, &table("t,z", &rows)), "--vary a --vary b=-5..5");
    assert_eq!(
        (&json["converged"], &json["points"], &json["warnings"]),
        (&json!(true), &json!(20), &json!([]))
    );
    assert_close(json["rss"].as_f64().unwrap(), rss, 1e-5 * rss);
    assert_close(json["aic"].as_f64().unwrap(), 20.0 * ((TAU * rss / 20.0).ln() + 1.0) + 6.0, 1e-3);
    for (at, name) in ["a", "b"].into_iter().enumerate() {
        let reach = (factors[at] * rss * (THRESHOLD / 20.0).exp_m1()).sqrt();
        assert_estimate(&json, name, [values[at], (factors[at] * rss / 18.0).sqrt(), reach]);
    }
    let correlation = -5.25 * (factors[1] / factors[0]).sqrt();
    assert_close(json["correlations"]["a"]["b"].as_f64().unwrap(), correlation, 1e-4);

    let known: Vec<_> = rows.iter().map(|&[t, z]| [t, z, 0.3]).collect();
    let json = fit(&with_data(LINE, &table("t,z,z_sd", &known)), "--vary a --vary b");
    for (at, name) in ["a", "b"].into_iter().enumerate() {
        let error = 0.3 * factors[at].sqrt();
        assert_estimate(&json, name, [values[at], error, error * THRESHOLD.sqrt()]);
    }
}

#[test]
fn logarithms_make_a_decay_a_line() {
    let rows = series(|t| 1.0 - 0.7 * t, (25, 12.0), 0.1, 2);
    let (values, factors, rss) = regression(&rows);
    let measured: Vec<_> = rows.iter().map(|&[t, y]| [t, y.exp()]).collect();
    let json =
        fit(&with_data(DECAY, &table("t,level", &measured)), "--vary a --vary k --noise log");
    let reach = (factors[1] * rss * (THRESHOLD / 25.0).exp_m1()).sqrt();
    assert_close(number(&json, "k", "value"), -values[1], 0.01 * reach);
    assert_close(number(&json, "k", "high"), reach - values[1], 0.01 * reach);
    assert_close(json["rss"].as_f64().unwrap(), rss, 1e-3 * rss);
}

#[test]
fn each_quantity_has_its_own_variance() {
    let model = format!("{LINE}output rough = 1000*z");
    let [fine, rough] =
        [(0.01, 3), (1.0, 4)].map(|(sd, seed)| series(|t| 1.0 + 2.0 * t, (30, 3.0), sd, seed));
    let rows: Vec<_> = fine.iter().zip(&rough).map(|(a, b)| [a[0], a[1], 1000.0 * b[1]]).collect();
    let json = fit(&with_data(&model, &table("t,z,rough", &rows)), "--vary a --vary b");
    assert_close(
        number(&json, "b", "value"),
        regression(&fine).0[1],
        0.05 * number(&json, "b", "error"),
    );
    assert_close(json["quantities"][1]["sd"].as_f64().unwrap(), 1000.0, 300.0);
}

/// With one measurement, the standard error is its standard deviation over the derivative.
#[test]
fn derivatives_are_those_of_closed_forms() {
    let (e, loss) = (f64::exp, "species s\ninitial s = 1\nreaction loss: s -> @ s\nmesh 2\n");
    let wave = e(-0.02 * PI * PI * 2.0) * (PI * 0.25).cos();
    let cases = [
        (
            "species s\ninitial s = 1\nreaction loss: s -> @ p*s\nmesh 2",
            0.7,
            e(-1.4),
            2.0 * e(-1.4),
            2e-5,
        ),
        (
            "species s\ninitial s = 1 + cos(pi*x)\nflux f: s @ -p*dx(s)",
            0.02,
            1.0 + wave,
            2.0 * PI * PI * wave,
            1e-4,
        ),
        (&format!("{loss}event dose at p: s = s + 1"), 0.5, e(-2.0) + e(-1.5), e(-1.5), 2e-5),
        (
            &format!("{loss}event refill when mean(s) < p: s = 1"),
            0.25,
            4.0 * e(-2.0),
            16.0 * e(-2.0),
            2e-5,
        ),
        (
            &format!("{loss}reaction late: s -> @ if t > p then s else 0"),
            1.5,
            e(-2.5),
            e(-2.5),
            2e-5,
        ),
        (
            "species s\ninitial s = 1 + x\nvelocity v = p*x\nmesh 20",
            0.3,
            e(-0.6) + 0.25 * e(-1.2),
            2.0 * e(-0.6) + e(-1.2),
            2e-5,
        ),
        ("species s\ninitial s = 1 + x/p\ndomain 0 .. p\nmesh 7", 2.0, 1.125, 0.0625, 2e-5),
        ("state s\nrate r: s @ if s < p then 1 else 3\nmesh 2", 0.8, 4.4, 2.0, 1e-3),
    ];
    for (index, (model, truth, value, slope, tolerance)) in cases.into_iter().enumerate() {
        let data = table("t,x,s,s_sd", &[[2.0, 0.25, value, 1e-3]]);
        let json = fit(
            &with_data(&format!("param p = {}\n{model}", 1.05 * truth), &data),
            "--vary p --rtol 1e-8",
        );
        assert_eq!(
            json["derivatives"],
            if index == 7 { "differences" } else { "replay" },
            "{model}"
        );
        assert_close(number(&json, "p", "value") / truth, 1.0, tolerance);
        assert_close(1e-3 / number(&json, "p", "error") / slope, 1.0, tolerance);
    }
}

#[test]
fn it_converges_from_a_hundred_times_too_much_or_too_little() {
    let model = "species n\nparam r = 1\nparam K = 1\ninitial n = 0.1\nreaction growth: -> n @ r*n*(1 - n/K)\nmesh 2";
    let rows = series(|t| 5.0 / (1.0 + 49.0 * (-0.8 * t).exp()), (24, 12.0), 0.05, 5);
    let sandbox = with_data(model, &table("t,n", &rows));
    let near = fit(&sandbox, "--vary r --vary K");
    assert_close(number(&near, "r", "value"), 0.8, 3.0 * number(&near, "r", "error"));
    for (r, k) in [(80.0, 500.0), (80.0, 0.05), (0.008, 500.0), (0.008, 0.05)] {
        let far = fit(&sandbox, &format!("--vary r --vary K --set r={r} --set K={k}"));
        assert_close(number(&far, "r", "value"), number(&near, "r", "value"), 1e-4);
    }
}

#[test]
fn a_run_that_fails_is_only_a_rejected_step() {
    // s = 1/(1 - k t), which blows up before the last measurement if k > 1.
    let model = "species s\nparam k = 0.5\ninitial s = 1\nreaction growth: -> s @ k*s^2\nmesh 2";
    let sandbox =
        with_data(model, &table("t,s", &series(|t| 1.0 / (1.0 - 0.95 * t), (10, 1.0), 0.05, 6)));
    let json = fit(&sandbox, "--vary k");
    assert!(json["failed"].as_u64().unwrap() > 0);
    assert_close(number(&json, "k", "value"), 0.95, 1e-3);
    let json = fit(&sandbox, "--vary k --set k=50");
    assert_close(number(&json, "k", "value"), 0.95, 1e-3);
    assert!(json["warnings"].to_string().contains("starts from other values"));
}

#[test]
fn what_the_data_cannot_determine_is_named_and_left_open() {
    let data = table("t,level", &series(|t| 2.0 * (-0.6 * t).exp(), (20, 5.0), 0.02, 7));
    let whole = fit(&with_data(DECAY, &data), "--vary a --vary k");
    for (rate, bounds) in [("k*c", ""), ("k*c", "=0.1..10"), ("k + c", "")] {
        let model = DECAY.replace("k*s", &format!("({rate})*s")) + "param c = 0.5";
        let json = fit(&with_data(&model, &data), &format!("--vary a --vary k --vary c{bounds}"));
        for (name, key) in
            ["k", "c"].into_iter().flat_map(|name| ["error", "low", "high"].map(|key| (name, key)))
        {
            assert!(json["parameters"][name][key].is_null(), "{json:#}");
        }
        assert_eq!(json["combinations"][0]["determined"], rate, "{json:#}");
        assert_close(
            json["combinations"][0]["value"].as_f64().unwrap(),
            number(&whole, "k", "value"),
            1e-3,
        );
        assert_close(number(&json, "a", "high"), number(&whole, "a", "high"), 1e-3);
        assert!(json["warnings"].to_string().contains("cannot determine `k` and `c` apart"));
    }

    // A loss of the first order is Michaelis and Menten's with any large constant.
    let model = DECAY.replace("k*s", "k*s/(c + s)") + "param c = 50";
    let json = fit(&with_data(&model, &data), "--vary k --vary c --set a=2 --set k=30 --rtol 1e-5");
    assert!(json["parameters"]["c"]["high"].is_null() && number(&json, "c", "low") > 2.0);
    assert!(json["warnings"].to_string().contains("`k/c`"), "{json:#}");

    // All is over before the first measurement, so any faster rate fits as well.
    let model = DECAY.replace("mean(s)", "1 - mean(s)");
    let late: Vec<_> =
        (1..=10).map(|t| [f64::from(t), 1.0 + 0.01 * f64::from(2 * (t % 2) - 1)]).collect();
    let json = fit(&with_data(&model, &table("t,level", &late)), "--vary k");
    assert!(
        json["parameters"]["k"]["high"].is_null()
            && json["warnings"].to_string().contains("upper limit for `k`")
    );
    let low = number(&json, "k", "low");
    let rss: f64 = late.iter().map(|[t, level]| (level - 1.0 + (-low * t).exp()).powi(2)).sum();
    assert_close(10.0 * (rss / 1e-3).ln(), THRESHOLD, 0.02);
}

#[test]
fn an_optimum_on_a_bound_is_said_to_be() {
    let sandbox = with_data(LINE, &table("t,z", &series(|t| 1.0 - 0.1 * t, (20, 5.0), 0.05, 8)));
    for (bounds, bound) in [("=0.5..2", 0.5), ("=0..2", 0.0), ("", 0.0)] {
        let json = fit(&sandbox, &format!("--vary a --vary b{bounds}"));
        assert_close(
            number(&json, "b", "value"),
            bound,
            if bounds.is_empty() { 1e-5 } else { 0.0 },
        );
        assert!(json["parameters"]["b"]["low"].is_null() && number(&json, "b", "high") > bound);
        assert!(json["warnings"].to_string().contains("`b` lies on its bound"), "{json:#}");
    }
}

#[test]
fn a_parameter_that_starts_at_zero_finds_its_size_and_sign() {
    let rows = series(|t| 1.0 - 0.3 * t, (20, 5.0), 0.05, 9);
    for unit in [1e-9, 1.0, 1e9] {
        let sandbox =
            with_data(&LINE.replace("@ b", &format!("@ b/{unit:e}")), &table("t,z", &rows));
        let json = fit(&sandbox, "--vary a --vary b --set b=0");
        assert_close(number(&json, "b", "value") / unit, regression(&rows).0[1], 1e-4);
    }
}

#[test]
fn starts_list_the_different_optima_on_any_number_of_threads() {
    let model = "state z\nparam w = 0.5\nrate r: z @ (w - 1)^2\nmesh 2";
    let sandbox = with_data(model, &table("t,z", &series(|t| 4.0 * t, (10, 1.0), 0.05, 10)));
    let json = fit(&sandbox, "--vary w=-4..6 --starts 6 --jobs 1");
    let optima = json["optima"].as_array().unwrap();
    let mut values: Vec<f64> =
        optima.iter().map(|one| one["parameters"]["w"].as_f64().unwrap()).collect();
    values.sort_by(f64::total_cmp);
    assert_eq!(values.iter().map(|value| value.round()).collect::<Vec<_>>(), [-1.0, 3.0]);
    assert_eq!(optima.iter().map(|one| one["starts"].as_u64().unwrap()).sum::<u64>(), 7);
    assert!(json["warnings"].to_string().contains("another optimum"));
    assert_eq!(json, fit(&sandbox, "--vary w=-4..6 --starts 6 --jobs 3"));
}

#[test]
fn a_coarse_mesh_is_warned_of() {
    let model = "species s\nparam D = 0.1\ninitial s = 1 + cos(pi*x)\nflux f: s @ -D*dx(s)\noutput edge = at(s, 0)";
    let data =
        table("t,edge", &series(|t| 1.0 + (-0.05 * PI * PI * t).exp(), (20, 4.0), 0.002, 11));
    let sandbox = with_data(model, &data);
    let [coarse, fine] =
        [5, 100].map(|count| fit(&sandbox, &format!("--vary D --elements {count}")));
    assert!(coarse["warnings"].to_string().contains("the mesh's error is not small"));
    assert_eq!(fine["warnings"], json!([]));
    let shift = (number(&coarse, "D", "value") - number(&fine, "D", "value"))
        / number(&coarse, "D", "error");
    assert_close(coarse["mesh_error"]["standard_errors"].as_f64().unwrap() / shift, 1.0, 0.1);
}

#[test]
fn the_intervals_cover_the_truth_95_times_in_100() {
    let (sandbox, mut covered) = (Sandbox::with_model(DECAY), [0, 0]);
    for seed in 0..200 {
        sandbox.write(
            "d.csv",
            table("t,level", &series(|t| 2.0 * (-0.5 * t).exp(), (60, 4.0), 0.1, 1000 + seed)),
        );
        let json = fit(&sandbox, "--vary a --vary k --set a=2 --set k=0.5 --rtol 1e-4 --jobs 1");
        for (count, (name, truth)) in covered.iter_mut().zip([("a", 2.0), ("k", 0.5)]) {
            *count += usize::from(
                (number(&json, name, "low")..number(&json, name, "high")).contains(&truth),
            );
        }
    }
    // A binomial count of 200 at 95% has a standard deviation of 3.1.
    assert!(covered.iter().all(|count| (182..=197).contains(count)), "{covered:?}");
}

#[test]
fn three_parameters_of_the_burn_come_back_from_its_contraction() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(12));
    let run = sandbox.morph("run burn --elements 20 --until 120 --every 3 --format csv").ok().csv();
    let rows = run.column("t").into_iter().zip(run.column("rsaw"));
    let rows: Vec<_> = rows.map(|(t, rsaw)| [t, rsaw + 0.003 * normal(&mut random)]).collect();
    sandbox.write("d.csv", table("t,rsaw", &rows));
    let flags =
        "--vary xi --vary zeta --vary delta_M --set xi=0.03 --set zeta=600 --set delta_M=0.08";
    let json = sandbox
        .morph(&format!("fit burn --elements 20 --data d.csv {flags} --format json"))
        .ok()
        .json();
    for (name, truth) in [("xi", 0.044), ("zeta", 400.0), ("delta_M", 0.06)] {
        assert_close(
            number(&json, name, "value"),
            truth,
            (3.0 * number(&json, name, "error")).min(0.1 * truth),
        );
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_keeps_the_best_fit_so_far() {
    use std::process::{Command, Stdio};
    use std::time::Duration;
    let rows = series(|t| 2.0 * (-0.5 * t).exp(), (20, 4.0), 0.01, 13);
    let sandbox = with_data(DECAY, &table("t,level", &rows));
    let flags = "--vary a --vary k --starts 10000 --max-step 0.01 --jobs 1 --out out";
    // A signal that comes before the first run has ended leaves no fit, so the wait grows.
    let has_fit = |doubling: u32| {
        let mut command = sandbox.command(&format!("fit m.morph --data d.csv {flags}"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_millis(200 << doubling));
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        child.wait().unwrap().code() == Some(3) && sandbox.path("out/fit.json").exists()
    };
    assert!((0..8).any(has_fit));
    let json = sandbox.json("out/fit.json");
    assert_eq!(
        (&json["status"], &json["parameters"]["k"]["ends"][0]),
        (&json!("stopped"), &json!("unknown"))
    );
    let at_start: f64 = rows.iter().map(|[t, level]| (level - (-t).exp()).powi(2)).sum();
    assert!(json["rss"].as_f64().unwrap() < 1.001 * at_start);
    sandbox.morph("run out/fitted.morph").ok();
}
