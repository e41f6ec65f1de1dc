//! `morph sensitivity`, against results whose effects and indices are known exactly.

use std::f64::consts::PI;

use crate::support::{Sandbox, assert_close};

/// A model whose output `y` is this formula of its parameters.
fn formula(parameters: &str, y: &str) -> Sandbox {
    let parameters: String = parameters.split(", ").map(|line| format!("param {line}\n")).collect();
    Sandbox::with_model(&format!("species n\nmesh 2\ntime 1 every 1\n{parameters}output y = {y}"))
}

#[test]
fn sobol_indices_are_those_of_the_ishigami_function() {
    let sandbox = formula("a = 1, b = 1, c = 1, d = 1", "sin(a) + 7*sin(b)^2 + c^4*sin(a)/10");
    let ranges = "--vary a=-pi..pi --vary b=-pi..pi --vary c=-pi..pi --vary d";
    let done = sandbox.morph(&format!("sensitivity m.morph --sobol 2048 {ranges} --format json"));
    let json = done.ok().json();
    assert_eq!((&json["runs"], &json["failed"]), (&(2048 * 6).into(), &0.into()));
    let (a, b, ac) =
        ((1.0 + PI.powi(4) / 50.0).powi(2) / 2.0, 49.0 / 8.0, PI.powi(8) * 8.0 / 22500.0);
    let parts = [("a", a, a + ac), ("b", b, b), ("c", 0.0, ac), ("d", 0.0, 0.0)];
    assert!(json["indices"].as_object().unwrap().keys().eq(parts.map(|part| part.0)));
    for (name, first, total) in parts {
        for (kind, part) in [("first", first), ("total", total)] {
            let number =
                |end: &str| json["indices"][name][format!("{kind}{end}")].as_f64().unwrap();
            let exact = part / (a + b + ac);
            assert_close(number(""), exact, 0.02);
            assert!(number("_low") <= exact && exact <= number("_high"), "{name} {kind}");
            assert!(number("_high") - number("_low") < 0.15);
        }
    }
}

#[test]
fn one_at_a_time_moves_each_free_parameter_by_a_quarter() {
    let sandbox =
        formula("a = 4, b = -8, square = b^2, unused = 1, offset = 0", "a + square + offset");
    let done = sandbox.morph("sensitivity m.morph --of y_max --out s").ok();
    done.prints("7 runs, 0 failed").prints("it is 68").prints("being 0: offset");
    let expected = "parameter,low,high,at_low,at_high,effect\n\
                    b,-10,-6,104,40,64\na,3,5,67,69,2\nunused,0.75,1.25,68,68,0\n";
    assert_eq!(sandbox.read("s/sensitivity.csv"), expected);
    assert_eq!(sandbox.json("s/sensitivity.json")["effects"]["b"]["effect"], 64.0);
    assert!(sandbox.read("s/report.html").contains(&sandbox.read("s/sensitivity.svg")));
    // Another column needs no new runs.
    sandbox.morph("sensitivity m.morph --of y_min --out s").ok().says("7 of 7");

    // A derived parameter that is chosen still follows while another moves.
    let chosen = "--vary square=0..1 --vary b --vary offset=-1..1 --out chosen --format csv";
    let ranking = sandbox.morph(&format!("sensitivity m.morph {chosen}")).ok().csv();
    assert_eq!(ranking.column("at_high"), [5.0, 40.0, 69.0]);
    assert_eq!(
        sandbox.csv("chosen/sweep.csv").column("square")[..5],
        [64.0, 0.0, 1.0, 100.0, 36.0]
    );
}

#[test]
fn failed_runs_are_counted_and_shown() {
    let sandbox = formula("a = 1, b = 1, root = sqrt(a - 0.875)", "root + b");
    let done = sandbox.morph("sensitivity m.morph --format json").ok();
    let json = done.says("1 of 5 runs failed").says("(a = 0.75)").json();
    assert!(json["failed"] == 1 && json["effects"]["a"]["at_low"].is_null());

    let sobol = "sensitivity m.morph --sobol 64 --vary b";
    let json = sandbox.morph(&format!("{sobol} --vary a --format json")).ok().says("biases").json();
    // A quarter of each of the two samples fails, in two runs of its block.
    assert_eq!(json["failed"], 64);
    assert!((32..=48).contains(&json["samples_used"].as_u64().unwrap()));
    sandbox.morph(&format!("{sobol} --vary a=0..0.5")).exits(3).says("too few runs finished");
}

#[test]
fn a_result_that_does_not_vary_has_no_indices() {
    let sandbox = formula("a = 1, b = 1", "0.1 + 1e-14*b");
    let done = sandbox.morph("sensitivity m.morph --sobol 8 --vary a --format json").ok();
    assert!(done.says("nothing to rank").json()["indices"]["a"]["total"].is_null());
    sandbox.morph("sensitivity m.morph").ok().says("less than the solver's tolerance");
}

#[test]
fn shards_give_the_same_ranking() {
    let sandbox = formula("a = 1, b = 1", "a*b^2");
    let study = "sensitivity m.morph --sobol 16 --vary a --vary b=1..9:log --seed 4 --format csv";
    assert_eq!(sandbox.morph(&format!("{study} --out s --shard 2/3")).ok().stdout, "");
    let gathered = sandbox.morph(&format!("{study} --out s --jobs 3")).ok();
    assert_eq!(gathered.stdout, sandbox.morph(&format!("{study} --jobs 1")).ok().stdout);
}

#[test]
fn mistakes_say_what_to_write() {
    let sandbox = formula("a = 1, zero = 0", "a + zero");
    sandbox.morph("sensitivity m.morph --of y").exits(1).says("y_final, y_min");
    sandbox.morph("sensitivity m.morph --vary zero").exits(1).says("--vary zero=A..B");
    sandbox.morph("sensitivity m.morph --vary a=1,2").exits(1).says("--vary a=A..B");
    sandbox.morph("sensitivity m.morph --sobol 64").exits(2).says("--vary");
    sandbox.morph("sensitivity m.morph --sobol 9999999 --vary a").exits(1).says("limit");
}
