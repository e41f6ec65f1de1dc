//! `morph models`, `morph new` and `morph check`: the commands with which a model starts.

use crate::support::{Sandbox, morph};

#[test]
fn every_library_model_is_described() {
    let listed = morph("models --format json").ok().json();
    let text = morph("models").ok().stdout;
    for model in listed.as_array().unwrap() {
        let [name, description] = ["name", "description"].map(|key| model[key].as_str().unwrap());
        assert!(description.ends_with(|last: char| !last.is_alphabetic()), "{name}: {description}");
        assert!(text.lines().any(|line| line.starts_with(name) && line.ends_with(description)));
    }
    assert!(text.contains("burn"));
}

#[test]
fn a_new_model_runs_as_it_is_and_is_never_written_over() {
    let sandbox = Sandbox::new();
    sandbox.morph("new trials/my-gap").ok().prints("morph run trials/my-gap.morph");
    let run = sandbox.morph("run trials/my-gap.morph").ok().prints("my_gap: finished");
    assert_eq!(run.stderr, "");
    sandbox.write("mine.morph", "precious");
    sandbox.morph("new mine.morph --from burn").exits(1).says("already exists");
    assert_eq!(sandbox.read("mine.morph"), "precious");
}

#[test]
fn a_copy_gives_the_numbers_of_its_original() {
    let sandbox = Sandbox::new();
    sandbox.write("far/dose.csv", "t,dose\n0,1\n2,3\n");
    let dosed = "extends fisher\ntable dose = \"dose.csv\"\nreaction given: -> n @ dose(t)";
    sandbox.write("far/dosed.morph", dosed);
    for (copy, original) in [("a", "burn"), ("b", "pge2"), ("c", "far/dosed.morph")] {
        sandbox.morph(&format!("new {copy} --from {original}")).ok();
        let [copied, original] = [&format!("{copy}.morph"), original]
            .map(|model| sandbox.morph(&format!("run {model} --until 10 --format csv")).ok().csv());
        assert_eq!(copied, original);
    }
    sandbox.morph("new d --from burm").exits(1).says("burn");
    assert!(!sandbox.path("d.morph").exists());
}

#[test]
fn check_gives_each_error_with_its_place() {
    morph("check burn").ok().prints("burn: no errors, 0 warnings (7 fields");
    let sandbox = Sandbox::with_model("species s\nreaction a: -> s @ one\nreaction b: -> s @ two");
    let json = sandbox.morph("check m.morph --format json").exits(1).says("`two`").json();
    assert_eq!(json["ok"], false);
    assert_eq!((&json["errors"][1]["line"], &json["errors"][1]["column"]), (&3.into(), &20.into()));
}

#[test]
fn check_warns_of_each_false_equilibrium_and_run_takes_its_values() {
    let sandbox = Sandbox::with_model(
        "species n\nreaction g: -> n @ n*(1 - n)\nequilibrium half: n = 0.5\n\
         equilibrium full: n = 1\nequilibrium over: n = 2\noutput m = mean(n)",
    );
    let checked = sandbox.morph("check m.morph").ok().prints("no errors, 2 warnings");
    checked.says("warning: `half`").says("residual 0.25").says("dt(n) = g").says("residual -2");
    let run = sandbox.morph("run m.morph --until 1 --format csv").ok();
    assert_eq!((run.csv().column("m")[0], &*run.stderr), (0.5, ""));
}
