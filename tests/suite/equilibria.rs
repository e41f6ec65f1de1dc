//! `morph equilibria` against states that are known in closed form, or were found by other means.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, morph, repository};

/// The text of a published model in `tests/stability`.
pub fn published(name: &str) -> String {
    std::fs::read_to_string(repository().join(format!("tests/stability/{name}.morph"))).unwrap()
}

/// The same without its `equilibrium` lines.
pub fn unnamed(name: &str) -> String {
    let text = published(name);
    text.lines().filter(|line| !line.starts_with("equilibrium")).collect::<Vec<_>>().join("\n")
}

fn listing(text: &str, flags: &str) -> Value {
    Sandbox::with_model(text)
        .morph(&format!("equilibria m.morph {flags} --format json"))
        .ok()
        .json()
}

fn column<'a>(result: &'a Value, key: &str) -> Vec<&'a Value> {
    result["equilibria"].as_array().unwrap().iter().map(|entry| &entry[key]).collect()
}

#[track_caller]
fn assert_values(result: &Value, field: &str, expected: &[f64], tolerance: f64) {
    let states = column(result, "state");
    assert_eq!(states.len(), expected.len(), "{result:#}");
    for (state, &expected) in states.iter().zip(expected) {
        assert_close(state[field].as_f64().unwrap(), expected, tolerance * expected.abs());
    }
}

#[test]
fn rational_kinetics_are_solved_completely() {
    let result = listing(&published("near_jump"), "");
    let root = 11_f64.sqrt();
    assert_values(&result, "u", &[0.0, 4.0 - root, 2.0, 4.0 + root], 1e-14);
    assert_eq!(column(&result, "name"), ["1", "2", "3", "refuge"]);
    assert_eq!(column(&result, "verdict"), ["unstable", "stable", "unstable", "stable"]);
    assert_eq!(result["complete"], true);

    let result = listing(&unnamed("upa"), "");
    let invaded = column(&result, "state")
        .into_iter()
        .find(|state| state["v"].as_f64() > Some(0.0) && state["c"] == 1.0);
    assert_close(invaded.unwrap()["p"].as_f64().unwrap(), 0.889, 1e-3);
}

#[test]
fn roots_are_told_apart_at_a_fold() {
    let text = unnamed("klausmeier");
    for (a, count) in [("0.8999999999999", 1), ("0.9", 2), ("0.9000000000001", 3)] {
        assert_eq!(column(&listing(&text, &format!("--set a={a}")), "state").len(), count);
    }
    // Here the double root in b comes after an irrational one in a.
    let text = "species a, b  reaction f: -> a @ 2 - a^2  reaction g: -> b @ b^2 - 2*a*b + 2";
    assert_values(&listing(text, ""), "b", &[2_f64.sqrt()], 1e-14);
}

#[test]
fn formulas_are_equilibria_at_other_values_and_say_when_they_exist() {
    let text = unnamed("gray_scott");
    let result = listing(&text, "");
    assert_eq!(result["equilibria"][2]["formulas"], json!({"U": "1", "V": "0"}));
    for entry in &result["equilibria"].as_array().unwrap()[..2] {
        let [u, v] = ["U", "V"].map(|field| entry["formulas"][field].as_str().unwrap());
        let declared = Sandbox::with_model(&format!("{text}\nequilibrium e: U = {u}, V = {v}"));
        declared.morph("check m.morph --set F=0.07 --set k=0.02").ok();
        assert_eq!(crate::stability::statements(&entry["exists"]), ["F >= 4*(F + k)^2"]);
    }
    let text = "species n, p  param r = 1  param a = 3  param d = 1
        reaction prey: -> n @ r*n*(1 - n) - n*p  reaction hunter: -> p @ a*n*p - d*p";
    let result = listing(text, "");
    assert_values(&result, "p", &[0.0, 2.0 / 3.0, 0.0], 1e-15);
    assert_eq!(crate::stability::statements(&result["equilibria"][1]["exists"]), ["a >= d"]);
}

#[test]
fn a_family_gives_the_member_of_the_file() {
    let text = "species a, b  reaction binding: 2 a -> b @ a^2 - b  initial a = 3 + cos(pi*x)  domain 0 .. 1";
    let result = listing(text, "");
    assert_values(&result, "a", &[1.0], 1e-12);
    assert_eq!(result["conserved"], json!([{"total": "a + 2*b", "value": 3.0}]));
    Sandbox::with_model(text).morph("equilibria m.morph").ok().prints("families");

    let result = listing(&published("min_proteins"), "");
    assert_eq!(column(&result, "name"), ["uniform"]);
    let text = "species s, i  reaction infection: s -> i @ s*i  reaction loss: i -> @ i  initial s = 5, i = 1";
    let result = listing(text, "");
    assert_values(&result, "s", &[5.0], 0.0);
    assert_eq!(result["equilibria"][0]["free"], json!(["s"]));
}

#[test]
fn other_kinetics_are_searched_and_say_so() {
    let text = "species u  reaction f: -> u @ 8*u*exp(-u) - u*exp(-2*u)*12 - u";
    let result = listing(text, "");
    assert_values(&result, "u", &[0.0, 2_f64.ln(), 6_f64.ln()], 1e-12);
    assert_eq!(result["complete"], false);

    let result = morph("equilibria burn --set delta_c=3e-4 --format json").ok().json();
    let is_scar = |state: &&Value| (state["c"].as_f64().unwrap() / 4.40412e-11 - 1.0).abs() < 1e-5;
    assert_eq!(column(&result, "state").iter().copied().filter(is_scar).count(), 1, "{result:#}");
    assert!(column(&result, "name").contains(&&json!("healthy")));
}

#[test]
fn a_state_that_is_steady_only_at_first_is_left_out() {
    let text = "species n  reaction f: -> n @ n*(1 + t - n)";
    assert_values(&listing(text, ""), "n", &[0.0], 0.0);
}

#[test]
fn a_number_chooses_an_equilibrium() {
    let sandbox = Sandbox::with_model(&unnamed("near_jump"));
    let analysis = |flags: &str| {
        sandbox.morph(&format!("stability m.morph {flags} --format json")).ok().json()
    };
    assert_eq!(analysis("--at 3")["state"]["u"], 2.0);
    assert_eq!(analysis("")["equilibrium"], "2");
    sandbox.morph("stability m.morph --at 5").exits(1).says("lists 4");
    sandbox.morph("show m.morph linearization --at 1").ok();
}

#[test]
fn the_folder_holds_the_list() {
    let sandbox = Sandbox::new();
    let printed = sandbox.morph("equilibria fisher --out found --format json").ok().json();
    assert_eq!(sandbox.json("found/equilibria.json"), printed);
    assert_eq!(sandbox.csv("found/equilibria.csv").texts("verdict"), ["unstable", "stable"]);
    assert!(sandbox.read("found/report.html").contains("exactly 2"));
}

#[test]
fn a_sweep_judges_the_equilibrium_that_is_chosen() {
    let text = "species n  param r = 1  reaction growth: -> n @ n*(r - n)  time 1  output total = integral(n)";
    let sandbox = Sandbox::with_model(&format!("{text}  equilibrium full: n = r"));
    let sweep = "sweep m.morph --vary r=-1,2 --no-run --format csv";
    assert_eq!(sandbox.morph(sweep).ok().csv().texts("verdict"), ["unstable", "stable"]);
    let empty = sandbox.morph(&format!("{sweep} --at 1 --out map")).ok().csv();
    assert_eq!(empty.texts("verdict"), ["stable", "unstable"]);
    sandbox.morph(&format!("{sweep} --out map")).exits(1).says("--at");
    sandbox.morph("sensitivity m.morph --at 1 --out ranks").ok();
    assert!(sandbox.csv("ranks/sweep.csv").texts("verdict").iter().all(|&v| v == "unstable"));
    assert_eq!(
        Sandbox::with_model(text).morph(sweep).ok().csv().texts("verdict"),
        ["unstable", "stable"]
    );
}

#[test]
fn states_that_all_but_coincide_keep_their_own_formulas_and_names() {
    let model = "species u\nparam a = 1\nparam b = 1.0000001\nreaction r: -> u @ (u - a)*(u - b)";
    let result = listing(model, "");
    assert_eq!(column(&result, "formulas"), [&json!({"u": "a"}), &json!({"u": "b"})]);
    assert_eq!(column(&result, "verdict"), ["stable", "unstable"]);
    let result = listing(&format!("{model}\nequilibrium upper: u = b"), "");
    assert_eq!(column(&result, "name"), ["1", "upper"]);
}
