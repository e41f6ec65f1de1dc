//! `morph stability` against the paper's theorems, textbook thresholds and simulations.

use std::f64::consts::TAU;

use nalgebra::Complex;
use serde_json::Value;

use crate::support::{Sandbox, assert_close, finish, installed, morph};

/// The JSON of `morph stability` with these arguments, in a folder that holds `text` as `m.morph`.
pub fn analysis(text: &str, arguments: &str) -> Value {
    let run = Sandbox::with_model(text).morph(&format!("stability {arguments} --format json")).ok();
    assert!(!run.stderr.contains("internal error"), "{arguments}: {}", run.stderr);
    run.json()
}

pub fn statements(list: &Value) -> Vec<&str> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|condition| condition["statement"].as_str().unwrap())
        .collect()
}

pub fn rates(result: &Value) -> Vec<[f64; 2]> {
    serde_json::from_value(result["modes"][0]["eigenvalues"].clone()).unwrap()
}

#[track_caller]
pub fn assert_rates(result: &Value, expected: &[[f64; 2]], tolerance: f64) {
    let found = rates(result);
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (found, expected) in found.as_flattened().iter().zip(expected.as_flattened()) {
        assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} for {expected}");
    }
}

const THEOREM: [&str; 3] =
    ["delta_c >= k_c/(a_I*rho_bar)", "delta_N*q <= r_F*kappa_F*N_bar^(1 + q)", "eps_bar <= 1"];

#[test]
fn the_papers_theorems_come_out_without_dilution() {
    for (flag, damping) in [("", "2.78908"), ("--discrete 0.1", "2.69671")] {
        let arguments = format!("burn --neglect dilution --k 2*pi {flag}");
        let result = analysis("", &arguments);
        assert_eq!(statements(&result["conditions"]), THEOREM);
        assert_eq!((&result["complete"], &result["verdict"]), (&true.into(), &"stable".into()));
        assert!(
            matches!(statements(&result["monotone_conditions"])[..], [only] if only.starts_with("mu >= "))
        );
        let text =
            morph(&format!("stability {arguments}")).ok().prints("5e-4 >= 3.55556e-4: holds");
        text.prints("-0.00830139 <= 2.0202e-4: holds").prints(&format!("100 >= {damping}"));
    }
}

#[test]
fn dilution_adds_two_conditions() {
    let result = analysis("", "burn --k 2*pi");
    let long = "eps_bar <= 4*delta_rho*N_bar*sqrt(rho_bar)*mu/E";
    let short = "eps_bar <= 2/3 + 4*delta_rho*N_bar*sqrt(rho_bar)*mu/(3*E)";
    assert_eq!(statements(&result["conditions"]), [&THEOREM[..], &[long, short]].concat());
    assert_eq!(result["fastest"], serde_json::json!({"k": 0.0, "growth": 0.0}));
    morph("stability burn").ok().prints("0 <= 0.0383326: holds").prints("0 <= 0.679444: holds");
    let expected = [-0.0135, -0.0479818, -0.0994784, -0.2761978, -0.7044984, -3621.169];
    assert_rates(&result, &expected.map(|rate| [rate, 0.0]), 1e-6);

    let strained = analysis("", "burn --k 2*pi --set eps_bar=0.7");
    let others = [-0.0479818, -0.0994784, -0.2761978, -3621.908].map(|rate| [rate, 0.0]);
    assert_rates(
        &strained,
        &[&[[0.0108593, 0.0522945], [0.0108593, -0.0522945]], &others[..]].concat(),
        1e-5,
    );
    let holds: Vec<_> =
        strained["conditions"].as_array().unwrap().iter().map(|c| c["holds"] == true).collect();
    assert_eq!(
        (holds, &strained["verdict"]),
        (vec![true, true, true, false, false], &"unstable".into())
    );
}

#[test]
fn discrete_rates_differ_from_the_continuum_by_h_squared() {
    let rate = |flag: &str| rates(&analysis("", &format!("burn --k 2*pi {flag}")))[4][0];
    let [coarse, fine] = ["--discrete 0.02", "--discrete 0.01"].map(|flag| rate(flag) - rate(""));
    assert_close(coarse / fine, 4.0, 0.01);
    // The shortest wave of a mesh has no first derivative, so the short-wave condition has no counterpart.
    let [discrete, continuum] =
        ["burn --discrete 0.1", "burn"].map(|arguments| analysis("", arguments));
    assert_eq!(statements(&discrete["conditions"]), statements(&continuum["conditions"])[..4]);
}

#[test]
fn slow_rates_keep_their_digits_beside_fast_ones() {
    // The fastest rate is -9e17 here. The elastic one tends to -E sqrt(rho_bar)/mu.
    let found = rates(&analysis("", "burn --k 1e8"));
    assert!((found[0][0] / 0.0135 + 1.0).abs() < 1e-9, "{found:?}");
    assert!((found[1][0] / (2.1 * 0.1125_f64.sqrt()) + 1.0).abs() < 1e-9, "{found:?}");
}

const CHEMOTAXIS: &str = "species n, c
    param D_n = 0.5  param D_c = 2  param chi = 1  param r = 3  param a = 1.5  param b = 0.7
    flux moving: n @ -D_n*dx(n) + chi*n*dx(c)  flux spreading: c @ -D_c*dx(c)
    reaction growth: -> n @ r*n*(1 - n)  reaction turnover: -> c @ a*n - b*c
    equilibrium full: n = 1, c = a/b";

const SCHNAKENBERG: &str =
    "species A, S  param a = 0.1  param b = 0.9  param D_A = 1  param D_S = 1
    flux slow: A @ -D_A*dx(A)  flux fast: S @ -D_S*dx(S)  reaction supply: -> S @ b
    reaction turnover: -> A @ a - A  reaction autocatalysis: 2 A + S -> 3 A @ A^2*S
    equilibrium uniform: A = a + b, S = b/(a + b)^2";

const MURRAY_OSTER: &str = "species n, rho  velocity v  displacement u
    param mu = 2  param E = 1.5  param tau = 0.1  param s = 4
    stress total = mu*dx(v) + E*dx(u) + tau*rho*n  force tether = -s*rho*u
    equilibrium rest: n = 1, rho = 1";

#[test]
fn textbook_thresholds_come_out() {
    let (a, b) = (0.1_f64, 0.9_f64);
    // The larger root of (d f_u + g_v)^2 = 4 d det, for the ratio d of diffusivities.
    let (f_u, g_v, det) = ((b - a) / (a + b), -(a + b).powi(2), (a + b).powi(2));
    let schnakenberg = ((det.sqrt() + (det - f_u * g_v).sqrt()) / f_u).powi(2);
    let cases = [
        (SCHNAKENBERG, "m.morph", "D_S", schnakenberg),
        (
            "",
            "gierer_meinhardt --set D_a=1 --set mu_a=1 --set mu_h=2",
            "D_h",
            2.0 * (3.0 + 8_f64.sqrt()),
        ),
        (
            "",
            "brusselator --set a=2 --set D_X=1 --set D_Y=8",
            "b",
            (1.0 + 2.0 / 8_f64.sqrt()).powi(2),
        ),
        ("", "brusselator --set a=2 --set D_X=1 --set D_Y=1", "b", 5.0),
        (CHEMOTAXIS, "m.morph", "chi", (0.35_f64.sqrt() + 6_f64.sqrt()).powi(2) / 1.5),
        (MURRAY_OSTER, "m.morph", "tau", 0.75),
    ];
    for (text, arguments, name, threshold) in cases {
        for (factor, is_unstable) in [(1.0 - 1e-9, false), (1.0 + 1e-9, true)] {
            let result =
                analysis(text, &format!("{arguments} --set {name}={}", threshold * factor));
            let fails =
                result["conditions"].as_array().unwrap().iter().any(|c| c["holds"] == false);
            assert_eq!(
                (fails, result["verdict"] == "unstable"),
                (is_unstable, is_unstable),
                "{result:#}"
            );
            assert_eq!(result["complete"], true);
        }
    }
    assert_eq!(
        statements(&analysis("", "brusselator")["conditions"]),
        ["b <= 1 + a^2", "b <= (1 + a*sqrt(D_X/D_Y))^2"]
    );
    morph("stability gierer_meinhardt")
        .ok()
        .prints("D_h <= D_a*mu_h*(3 + 2*sqrt(2))/mu_a")
        .prints("a stationary pattern")
        .prints("wavelength");
    // Cells and matrix are both conserved, so one rate is left beside two zeros.
    let result = analysis(MURRAY_OSTER, "m.morph --k 2");
    assert_rates(&result, &[[0.0; 2], [0.0; 2], [-(4.0 * 1.3 + 4.0) / 8.0, 0.0]], 1e-14);
    assert_eq!(result["verdict"], "neutral");
}

#[test]
fn the_fastest_wave_and_the_growing_band_are_exact() {
    // With equal diffusivities the rate is -1 - k^2 + k sqrt(12).
    let sets = ["D_n", "D_c", "r", "a", "b"].map(|name| format!("--set {name}=1")).join(" ");
    let result = analysis(CHEMOTAXIS, &format!("m.morph {sets} --set chi=12"));
    let number = |value: &Value| value.as_f64().unwrap();
    assert_close(number(&result["fastest"]["growth"]), 2.0, 1e-12);
    assert_close(number(&result["fastest"]["k"]), 3_f64.sqrt(), 1e-6);
    assert_close(number(&result["growing"][0][0]), 3_f64.sqrt() - 2_f64.sqrt(), 1e-8);
    assert_close(number(&result["growing"][0][1]), 3_f64.sqrt() + 2_f64.sqrt(), 1e-8);
}

/// The rate of the output `wave` at the end of a run, as the slower of two exponentials if `is_pair`.
fn simulated_rate(text: &str, sets: &str, is_pair: bool) -> Complex<f64> {
    let series = Sandbox::with_model(text)
        .morph(&format!("run m.morph {sets} --rtol 1e-10 --format csv"))
        .ok()
        .csv();
    let (times, wave) = (series.column("t"), series.column("wave"));
    let [.., a, b, c, d] = wave[..] else { panic!("too few rows") };
    // Prony's method: the samples obey y[n + 2] = p y[n + 1] - q y[n].
    let (p, q) = ((a * d - b * c) / (a * c - b * b), (b * d - c * c) / (a * c - b * b));
    let ratio = if is_pair {
        Complex::from(p * p / 4.0 - q).sqrt() + p / 2.0
    } else {
        Complex::from(d / c)
    };
    ratio.ln() / (times[1] - times[0])
}

#[test]
fn a_small_wave_in_a_run_grows_at_the_discrete_rate() {
    let turing = "extends brusselator  domain 0 .. 7  mesh 10  time 6 every 1
        initial X = a + 1e-5*cos(2*pi*x/7)  output wave = at(X, 0) - at(X, 3.5)";
    let strained = "extends burn  remove rsaw  domain 0 .. 1  mesh 10  time 40 every 10
        initial c = 0, N = N_bar, rho = rho_bar, eps = eps_bar + 1e-5*cos(2*pi*x/(1 [cm]))
        output wave = at(eps, 0) - at(eps, 0.5)";
    let cases = [
        (turing, 7.0, "b=2.6", false),
        (turing, 7.0, "b=3.5", true),
        (strained, 1.0, "eps_bar=0.6", false),
        (strained, 1.0, "eps_bar=0.7", true),
    ];
    for (text, length, set, grows) in cases {
        let simulated = simulated_rate(text, &format!("--set {set}"), text == strained);
        let error = |flag: &str| {
            let all =
                rates(&analysis(text, &format!("m.morph --set {set} --k {} {flag}", TAU / length)));
            all.iter()
                .map(|&[re, im]| (Complex::new(re, im) / simulated - 1.0).norm())
                .fold(f64::MAX, f64::min)
        };
        let (discrete, continuum) = (error(&format!("--discrete {}", length / 10.0)), error(""));
        println!(
            "{set}: {simulated}, off by {discrete:e}, and from the continuum by {continuum:e}"
        );
        assert!(
            discrete < 2e-4 && continuum > 10.0 * discrete,
            "{set}: {simulated} {discrete} {continuum}"
        );
        assert_eq!(simulated.re > 0.0, grows);
    }
}

#[test]
fn every_library_model_is_analysed() {
    let files = std::fs::read_dir(crate::support::repository().join("models")).unwrap();
    for file in files.map(|file| file.unwrap().path()) {
        let name = file.file_stem().unwrap().to_str().unwrap();
        // A domain that grows has no uniform steady state.
        if file.extension().unwrap() != "morph" || name == "growing_domain" || name == "spheroid" {
            continue;
        }
        let is_plane =
            morph(&format!("show {name} --format json")).ok().json()["geometry"] == "plane";
        for flag in ["", "--discrete 0.01"].into_iter().take(if is_plane { 1 } else { 2 }) {
            let result = analysis("", &format!("{name} {flag}"));
            let fails =
                result["conditions"].as_array().unwrap().iter().any(|c| c["holds"] == false);
            assert_eq!(
                (fails, &result["complete"]),
                (result["verdict"] == "unstable", &true.into()),
                "{name}"
            );
        }
    }
}

#[test]
fn the_scar_is_found_and_resonates_only_with_very_long_waves() {
    let result = analysis("", "hypertrophy --at scar");
    for (field, value) in [("c", 4.40412e-11), ("N", 9656.56), ("M", 79.138), ("rho", 0.135558)] {
        assert_close(result["state"][field].as_f64().unwrap() / value, 1.0, 1e-5);
    }
    assert_eq!((&result["complete"], &result["state"]["eps"]), (&false.into(), &0.0.into()));
    // From the 6 x 6 matrix, written out separately and solved to 40 digits.
    let resonant = rates(&analysis("", "hypertrophy --at scar --k 0.00375"))[0];
    assert_close(resonant[0] / 0.001273009952, 1.0, 1e-8);
    morph("stability hypertrophy --at scar").ok().prints("too long to fit");
}

#[test]
fn the_folder_holds_the_results_and_the_curve() {
    let sandbox = Sandbox::new();
    let printed = sandbox.morph("stability brusselator --out result --format json").ok().json();
    assert_eq!(sandbox.json("result/stability.json"), printed);
    let curve = sandbox.csv("result/dispersion.csv");
    assert_eq!(curve.headers, ["k", "growth", "re_1", "im_1", "re_2", "im_2"]);
    let highest = curve.column("growth").into_iter().fold(f64::MIN, f64::max);
    assert_close(highest, printed["fastest"]["growth"].as_f64().unwrap(), 1e-9);
    let page = sandbox.read("result/report.html");
    assert!(
        page.contains("<svg") && page.contains("<msqrt>") && page.contains("Verdict: unstable")
    );
    assert!(sandbox.read("result/dispersion.svg").contains("<path"));
    assert_eq!(sandbox.morph("stability brusselator --format csv").ok().csv(), curve);
}

#[test]
fn the_latex_is_typeset_and_compiles() {
    for arguments in [
        "burn --k 2*pi --set eps_bar=0.7",
        "burn --neglect dilution --discrete 0.1",
        "murray_oster",
        "hypertrophy --at scar",
    ] {
        let (sandbox, source) =
            (Sandbox::new(), morph(&format!("stability {arguments} --format latex")).ok().stdout);
        assert!(
            !arguments.starts_with("burn")
                || source.contains("\\bar{\\rho}") && source.contains("\\delta_{c}"),
            "{source}"
        );
        if installed("pdflatex") {
            sandbox.write("theorem.tex", &source);
            let mut command = std::process::Command::new("pdflatex");
            command
                .args(["-interaction=nonstopmode", "-halt-on-error", "theorem.tex"])
                .current_dir(sandbox.path("."));
            assert!(!finish(command).ok().stdout.contains("Overfull"), "{source}");
        }
    }
}
