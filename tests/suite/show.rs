//! `morph show`: printed formulas against finite differences, and the matrix against known ones.

use std::f64::consts::PI;
use std::process::Command;

use num_complex::Complex;
use serde_json::Value;

use crate::support::{Sandbox, assert_close, finish, installed, morph};

/// Has every kind of term, and functions whose derivatives are easy to get wrong. No dimension.
const TISSUE: &str = "model tissue
species n, m signed
state z
velocity v inertia mass
displacement u
param D = 0.7
param a = 1.3
param mass = 2
param b = a^2/3
let crowd = n + a*m^2
let half(y) = y/(b + y)
flux walk: n @ -D*crowd*dx(n) + half(n)*dx(m)
flux drift: m @ -(dx(m) - z*m)
reaction pair: 2 n -> m @ a*n^2 - b*sqrt(m^2)
reaction birth: -> n @ if z < 1 then half(crowd)*n^a else 0
reaction loss: m -> @ -exp(-z)*abs(m)/crowd
rate creep: z @ (1 - z)*dx(v) - ln(crowd)*z
stress pull = dx(v) + tanh(n*z) + dx(u)^3
force tether = -u*min(n, b)
initial n = 1 + noise(2)/10
boundary right: traction = -u, outflux(n) = D*n
event dose at 1 every 2: m = m + mean(n)
output size = at(x, 1) - integral(crowd)
";
const STATE: [(&str, f64); 5] = [("n", 0.4), ("m", -0.6), ("z", 0.3), ("v", 0.2), ("u", -0.1)];

/// The values of formulas in the parameters and fields of `TISSUE`, with one variable moved.
fn evaluate(formulas: &[&str], abbreviations: &str, (moved, by): (&str, f64)) -> Vec<f64> {
    let mut text = format!("param D = 0.7 param a = 1.3 param b = a^2/3 {abbreviations}\n");
    for (at, formula) in formulas.iter().enumerate() {
        text += &format!("param result{at} = {formula}\n");
    }
    for (field, value) in STATE {
        let gradient = format!("dx({field})");
        text = text.replace(&gradient, &format!("{field}_x"));
        let shift = |name: &str| if name == moved { by } else { 0.0 };
        let (value, slope) = (value + shift(field), 1.0 - value + shift(&gradient));
        text += &format!("param {field} = {value}\nparam {field}_x = {slope}\n");
    }
    let sandbox = Sandbox::with_model(&format!("species unused\n{text}"));
    let json = sandbox.morph("show m.morph parameters --format json").ok().json();
    let value = |at| json["parameters"][format!("result{at}")].as_f64().unwrap();
    (0..formulas.len()).map(value).collect()
}

/// Each equation of a printed page, with its lines joined and its notes left out.
fn printed_equations(text: &str) -> Vec<(String, String)> {
    let mut equations: Vec<(String, String)> = Vec::new();
    for line in text.lines().filter(|line| line.starts_with("  ")) {
        let line = line.split('#').next().unwrap().trim();
        match line.split_once(" = ") {
            Some((left, right)) => equations.push((left.into(), right.into())),
            None if !line.starts_with(['+', '-']) => {}
            None => equations.last_mut().unwrap().1 += &format!(" {line}"),
        }
    }
    equations
}

#[test]
fn equations_have_each_term_with_its_sign() {
    let shown = Sandbox::with_model(TISSUE).morph("show m.morph").ok().stdout;
    let lines: Vec<_> =
        printed_equations(&shown).iter().map(|(a, b)| format!("{a} = {b}")).collect();
    for expected in [
        "dt(n) + dx(n*v) = dx(D*crowd*dx(n)) - dx(n/(b + n)*dx(m)) - 2*(a*n^2 - b*sqrt(m^2)) \
         + (if z < 1 then crowd/(b + crowd)*n^a else 0)",
        "dt(m) + dx(m*v) = dx(dx(m) - z*m) + a*n^2 - b*sqrt(m^2) + exp(-z)*abs(m)/crowd",
        "dt(z) + v*dx(z) = (1 - z)*dx(v) - ln(crowd)*z",
        "dt(mass*v) + dx(mass*v^2) = dx(dx(v)) + dx(tanh(n*z)) + dx(dx(u)^3) - u*min(n, b)",
        "dt(u) + v*dx(u) = v",
        "n = 1 + noise(2)/10",
        "outflux(n) = 0",
        "outflux(n) = D*n",
        "v = 0",
        "traction = -u",
        "new m = m + mean(n)",
        "size = at(x, 1) - integral(crowd)",
        "crowd = n + a*m^2",
    ] {
        assert!(lines.iter().any(|line| line == expected), "no\n{expected}\nin\n{shown}");
    }
}

#[test]
fn the_jacobian_agrees_with_finite_differences_in_json_and_in_text() {
    let sandbox = Sandbox::with_model(TISSUE);
    let equations = &sandbox.morph("show m.morph equations --format json").ok().json()["equations"];
    let jacobian = sandbox.morph("show m.morph jacobian --format json").ok().json();
    let printed = printed_equations(&sandbox.morph("show m.morph jacobian").ok().stdout);
    let named = printed.iter().filter(|(left, _)| !left.contains(' '));
    let lets: String = named.map(|(left, right)| format!("let {left} = {right}\n")).collect();
    let mut totals: Vec<(String, &Value, &Value)> = Vec::new();
    for field in ["n", "m", "z", "v"] {
        totals.push((
            format!("f_{field}"),
            &equations[field]["source"],
            &jacobian["sources"][field],
        ));
    }
    for field in ["n", "m"] {
        totals.push((format!("J_{field}"), &equations[field]["flux"], &jacobian["fluxes"][field]));
    }
    totals.push(("sigma".into(), &equations["v"]["stress"], &jacobian["stress"]));

    let whole: Vec<&str> = totals.iter().map(|total| total.1.as_str().unwrap()).collect();
    for variable in STATE.iter().flat_map(|(field, _)| [field.to_string(), format!("dx({field})")])
    {
        let [above, below] = [1e-6, -1e-6].map(|by| evaluate(&whole, "", (&variable, by)));
        let mut formulas = Vec::new();
        for (symbol, _, derivatives) in &totals {
            let in_text =
                printed.iter().find(|(left, _)| *left == format!("d {symbol}/d {variable}"));
            formulas.push(derivatives[&variable].as_str().unwrap_or("0"));
            formulas.push(in_text.map_or("0", |(_, right)| right));
        }
        for (at, value) in evaluate(&formulas, &lets, ("", 0.0)).into_iter().enumerate() {
            assert_close(value, (above[at / 2] - below[at / 2]) / 2e-6, 1e-7);
        }
    }
}

#[test]
fn the_wave_matrix_of_burn_has_the_published_growth_rates() {
    let json = morph("show burn linearization --format json").ok().json();
    assert_eq!(json["fields"], serde_json::json!(["c", "N", "M", "rho", "v", "eps"]));
    assert_eq!(json["equations"]["rho"]["dx(v)"], "-rho_bar");
    assert!(json["equations"]["rho"]["N"].is_null());
    let mut text = "param k = 2*pi\n".to_owned();
    for (at, (row, column)) in (0..36).map(|at| (at / 6, at % 6)).enumerate() {
        let mass = json["mass"][json["fields"][row].as_str().unwrap()].as_str().unwrap();
        for part in ["real", "imaginary"] {
            let formula = json["matrix"][part][row][column].as_str().unwrap();
            text += &format!("param {part}{at} = ({formula})/({mass})\n");
        }
    }
    // As plain numbers, since the formulas have lost the model's constant `one` and its unit.
    let plain = morph("show burn parameters --set eps_bar=0.7 --format json").ok().json();
    let values = plain["parameters"].as_object().unwrap().iter();
    let values: String = values.map(|(name, value)| format!("param {name} = {value}\n")).collect();
    let sandbox = Sandbox::with_model(&format!("species s\n{values}{text}"));
    let found = sandbox.morph("show m.morph parameters --format json").ok().json();
    let a = |row: usize, column: usize| {
        let part =
            |name| found["parameters"][format!("{name}{}", row * 6 + column)].as_f64().unwrap();
        Complex::new(part("real"), part("imaginary"))
    };
    for (field, rate) in [-0.2761978, -0.0479818, -0.0994784].into_iter().enumerate() {
        assert_close((a(field, field) - rate).norm(), 0.0, 1e-7);
    }
    // One Newton step on the determinant of the last three fields tells how far a root is.
    let determinant = |rate: Complex<f64>| {
        let b =
            |i: usize, j: usize| a(3 + i, 3 + j % 3) - if i == j % 3 { rate } else { 0.0.into() };
        (0..3)
            .map(|j| b(0, j) * (b(1, j + 1) * b(2, j + 2) - b(1, j + 2) * b(2, j + 1)))
            .sum::<Complex<f64>>()
    };
    for rate in [Complex::new(0.0108593, 0.0522945), Complex::new(-3621.908, 0.0)] {
        let slope = (determinant(rate * 1.0001) - determinant(rate)) / (rate * 0.0001);
        assert_close((determinant(rate) / slope / rate).norm(), 0.0, 2e-6);
    }
}

#[test]
fn the_linearization_is_printed_with_its_drift_and_a_state_found_numerically() {
    let model = "species n, w\nparam k = 3\nflux f: n @ k*n - w*dx(n) + n*dx(w)\n\
                 reaction g: -> n @ 2 - n^2\nreaction h: -> w @ n - w\nequilibrium e near: n = 1, w = 1";
    let sandbox = Sandbox::with_model(model);
    let shown = sandbox.morph("show m.morph linearization").ok().stdout;
    let lines: Vec<_> =
        printed_equations(&shown).iter().map(|(a, b)| format!("{a} = {b}")).collect();
    for expected in [
        "n = n_eq = 1.4142136",
        "dt(n) = w_eq*dx(dx(n)) - n_eq*dx(dx(w)) - k*dx(n) - 2*n_eq*n",
        "dt(w) = n - w",
        "A[1,1] = -2*n_eq - w_eq*k_1^2 - i*k_1*k",
        "A[1,2] = n_eq*k_1^2",
    ] {
        assert!(lines.iter().any(|line| line == expected), "no\n{expected}\nin\n{shown}");
    }
    let json = sandbox.morph("show m.morph linearization --format json").ok().json();
    assert_eq!(json["wavenumber"], "k_1");
    let spreading = json["equations"]["n"]["dx(dx(n))"].as_str().unwrap();
    assert_close(spreading.parse().unwrap(), 2f64.sqrt(), 1e-12);
}

#[test]
fn parameters_are_exact_and_derived_ones_follow() {
    let json = morph("show burn parameters --set rho_bar=0.5 --format json").ok().json();
    assert_eq!(json["parameters"]["k_rho"], 6e-6 * 0.25);
    assert_eq!(json["definitions"]["k_rho"], "delta_rho*rho_bar^2");
    assert_eq!(json["units"]["D_c"], "cm^2/day");
    let table = morph("show burn parameters --format csv").ok().csv();
    let q =
        table.column("value")[table.texts("name").iter().position(|name| *name == "q").unwrap()];
    assert_close(q, -0.4150693, 1e-7);
    morph("show burn parameters").ok().prints(&q.to_string());
}

#[test]
fn a_formula_that_doubles_at_each_level_is_abbreviated_or_refused() {
    let nested = (0..40).fold("n".to_owned(), |inner, _| format!("twice({inner})"));
    let model = format!("species n\nlet twice(y) = sin(y) + y^2\nreaction r: -> n @ {nested}");
    let sandbox = Sandbox::with_model(&model);
    for what in ["equations", "jacobian"] {
        let shown = sandbox.morph(&format!("show m.morph {what}")).ok().stdout;
        assert!(shown.len() < 20_000 && shown.contains("w_1 = "), "{shown}");
        sandbox.morph(&format!("show m.morph {what} --format json")).exits(1).says("abbreviate");
    }
}

#[test]
fn the_matrix_of_diffusion_has_the_growth_rates_of_its_cosines() {
    let model = "species n\nflux f: n @ -3*dx(n)\nreaction r: -> n @ n*(2 - n)\ndomain 0 .. 4\n\
                 equilibrium empty: n = 0\nequilibrium full: n = 2";
    let sandbox = Sandbox::with_model(model);
    for (at, slope) in [("", 2.0), ("--at full", -2.0)] {
        let text = sandbox.morph(&format!("show m.morph matrix --elements 8 {at}")).ok().stdout;
        let read = sprs::io::read_matrix_market_from_bufread::<f64, usize, _>(&mut text.as_bytes());
        let matrix = read.unwrap();
        assert_eq!((matrix.shape(), matrix.nnz()), ((9, 9), 25));
        for waves in 0..9 {
            let angle = f64::from(waves) * PI / 8.0;
            let rate = slope - 3.0 * (2.0 - 2.0 * angle.cos()) / 0.25;
            let mut rest: Vec<f64> =
                (0..9).map(|node| rate * (angle * f64::from(node)).cos()).collect();
            for (value, (row, column)) in matrix.triplet_iter() {
                rest[row] -= value * (angle * column as f64).cos();
            }
            assert!(rest.iter().all(|left| left.abs() < 1e-12), "{waves}: {rest:?}");
        }
    }
}

#[test]
fn the_matrix_says_what_its_rows_are() {
    let json = morph("show burn matrix --elements 4 --format json").ok().json();
    assert_eq!(json["fields"], serde_json::json!(["c", "N", "M", "rho", "v", "u", "eps"]));
    assert_eq!((&json["mass"][4], &json["mass"][11]), (&0.0.into(), &1.09.into()));
    let table = morph("show burn matrix --elements 4 --format csv").ok().csv();
    assert_eq!(table.rows.len(), json["entries"].as_array().unwrap().len());
    morph("show burn matrix --elements 4").ok().prints("value: 1 2 3 5 29 30 31 33.");
}

#[test]
fn latex_compiles_and_stays_inside_the_margins() {
    if !installed("pdflatex") {
        return;
    }
    let sandbox = Sandbox::with_model(TISSUE);
    let odd = "model größe_1\nunits µm, min\nspecies ρ, a__b\nparam λ_max = 2 [1/min]\n\
               param x2 = 1e-9 [µm^(3/2)]\ntable dose_ = (0, 1), (5, 2)\n\
               reaction r_1: ρ -> a__b @ λ_max*dose_(ρ)*ρ\nequilibrium no_ρ: ρ = 0";
    sandbox.write("odd.morph", odd);
    let all = ["equations", "parameters", "jacobian", "linearization"];
    for (model, parts) in [("burn", &all[..]), ("m.morph", &all[..3]), ("odd.morph", &all[..])] {
        for what in parts {
            let shown = sandbox.morph(&format!("show {model} {what} --format latex")).ok();
            sandbox.write("shown.tex", shown.stdout);
            let mut latex = Command::new("pdflatex");
            latex
                .args(["-halt-on-error", "-draftmode", "shown.tex"])
                .current_dir(sandbox.path("."));
            let log = finish(latex);
            assert!(log.code == Some(0) && !log.stdout.contains("Overfull"), "{}", log.stdout);
        }
    }
}

#[test]
fn what_cannot_be_shown_says_why() {
    morph("show burn jacobian --format csv").exits(2).says("`parameters` and `matrix`");
    morph("show burn matrix --format latex").exits(2).says("text, json or csv");
    morph("show burn --at healthy").exits(2).says("`linearization` and `matrix`");
    morph("show burn equation").exits(2).says("equations");
    for what in ["linearization", "matrix"] {
        morph(&format!("show burn {what} --at helthy")).exits(1).says("healthy");
        Sandbox::with_model("species n\nreaction r: -> n @ 1")
            .morph(&format!("show m.morph {what}"))
            .exits(1)
            .says("equilibrium");
        let untrue =
            Sandbox::with_model("species n\nreaction r: -> n @ 1 - n\nequilibrium e: n = 3");
        untrue.morph(&format!("show m.morph {what}")).exits(1).says("-2");
    }
}

#[test]
fn no_line_of_a_matrix_is_too_long_for_its_format() {
    let mut names: Vec<String> =
        (0..40).map(|at| format!("concentration_of_kind_number_{at}")).collect();
    names.push("ρ".repeat(700));
    let zeros: Vec<String> = names.iter().map(|name| format!("{name} = 0")).collect();
    let sandbox = Sandbox::with_model(&format!(
        "species {}\nreaction loss: {1} -> @ {1}\nequilibrium none: {2}\nmesh 2",
        names.join(", "),
        names[0],
        zeros.join(", ")
    ));
    let text = sandbox.morph("show m.morph matrix").ok().stdout;
    assert!(text.lines().all(|line| line.len() <= 1020));
    assert!(names[..40].iter().all(|name| text.contains(&format!("{name},"))));
    assert_eq!(text.matches('ρ').count(), 700);
    let read = sprs::io::read_matrix_market_from_bufread::<f64, usize, _>(&mut text.as_bytes());
    assert_eq!(read.unwrap().shape(), (123, 123));
}
