//! `morph run`: its formats, its flags, its folder, and how it ends.

use std::process::{Command, Stdio};

use crate::support::{Csv, Sandbox, assert_close, finish, morph};

/// s = 2 exp(-k t) everywhere.
const DECAY: &str = "model decay
units cm, day, g
species s [g/cm^3]
param k = 0.5 [1/day]
reaction loss: s -> @ k*s
initial s = 2 [g/cm^3]
mesh 4
time 4 every 1
output total = integral(s)
output double = 2*s
output front = crossing(s, 5 [g/cm^3])
";

/// s = 1/(1 - t).
const BLOW_UP: &str = "species s
reaction growth: -> s @ s^2
initial s = 1
mesh 4
time 2 every 0.25
output level = mean(s)
";

#[test]
fn the_three_formats_tell_the_same_result() {
    let sandbox = Sandbox::with_model(DECAY);
    let series = sandbox.morph("run m.morph --format csv").ok().csv();
    assert_eq!(series.headers, ["t", "total", "front"]);
    assert_eq!(series.texts("t"), ["0", "1", "2", "3", "4"]);
    assert_eq!(series.texts("front"), [""; 5]);
    assert_close(series.last("total"), 2.0 * (-2f64).exp(), 1e-3);

    let json = sandbox.morph("run m.morph --format json").ok().json();
    assert_eq!((&json["model"], &json["status"]), (&"decay".into(), &"finished".into()));
    assert_eq!((&json["t"], &json["parameters"]["k"]), (&4.0.into(), &0.5.into()));
    let last = series.last("total");
    let total =
        serde_json::json!({"final": last, "min": last, "t_min": 4.0, "max": 2.0, "t_max": 0.0});
    assert_eq!(json["outputs"]["total"], total);
    assert!(json["reason"].is_null() && json["outputs"]["front"]["final"].is_null());

    let text =
        sandbox.morph("run m.morph").ok().prints("decay: finished at t = 4 day, on 4 elements");
    let text = text.prints(&format!("{last:.5}")).prints("┤").prints("steps");
    assert!(text.stderr.is_empty() && !text.stdout.contains('\x1b'));
    sandbox.morph("run m.morph --format latex").exits(2);
}

#[test]
fn a_model_without_outputs_shows_its_last_profiles() {
    let sandbox = Sandbox::with_model("state z\nrate growth: z @ x\ntime 3");
    let text = sandbox.morph("run m.morph").ok().prints("┤").stdout;
    assert!(text.lines().any(|line| line.split_whitespace().eq(["z", "0", "3"])), "{text}");
}

#[test]
fn flags_replace_the_models_settings() {
    let sandbox = Sandbox::with_model(DECAY);
    let flags =
        "--elements 7 --until '48 [h]' --every 1/2 --rtol 1e-9 --atol s=1e-12 --max-step 0.01";
    let json = sandbox.morph(&format!("run m.morph {flags} --format json")).ok().json();
    let expected = serde_json::json!({"elements": 7, "until": 2.0, "every": 0.5, "rtol": 1e-9,
        "atol": {"s": 1e-12}, "max_step": 0.01, "step": null, "snapshots": 41});
    assert_eq!(json["settings"], expected);
    assert!(json["steps"].as_u64().unwrap() >= 200);
    assert_close(json["outputs"]["total"]["final"].as_f64().unwrap(), 2.0 * (-1f64).exp(), 1e-7);

    let euler = sandbox.morph("run m.morph --step 1 --format csv").ok().csv();
    assert_close(euler.last("total"), 2.0 / 1.5f64.powi(4), 1e-9);
}

#[test]
fn bad_flags_are_refused_before_a_folder_is_made() {
    let sandbox = Sandbox::with_model(DECAY);
    for (flags, code, cause) in [
        ("--until -1", 1, "end time"),
        ("--every 0", 1, "between rows"),
        ("--elements 0", 1, "elements"),
        ("--rtol 0", 1, "rtol"),
        ("--step 0", 1, "step"),
        ("--atol q=1", 1, "`q`, which is not a field"),
        ("--atol 1e-9", 2, "name the field"),
        ("--elements many", 2, "--elements"),
    ] {
        sandbox.morph(&format!("run m.morph --out results {flags}")).exits(code).says(cause);
        assert!(!sandbox.path("results").exists(), "{flags}");
    }
}

#[test]
fn the_folder_holds_what_is_printed_and_the_profiles() {
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.morph("run m.morph --out a/b --snapshots 3").ok();
    let printed =
        |format| sandbox.morph(&format!("run m.morph --snapshots 3 --format {format}")).ok();
    assert_eq!(sandbox.read("a/b/series.csv"), printed("csv").stdout);
    assert_eq!(sandbox.read("a/b/run.json"), printed("json").stdout);
    let fields = sandbox.csv("a/b/fields.csv");
    assert_eq!(fields.headers, ["t", "x", "s", "double"]);
    assert_eq!(fields.column("t"), [[0.0; 5], [2.0; 5], [4.0; 5]].concat());
    assert_eq!(fields.column("x"), [0.0, 0.25, 0.5, 0.75, 1.0].repeat(3));
    assert_close(fields.column("double")[7], 4.0 * (-1f64).exp(), 2e-3);
}

/// Runs a model, and then the `model.morph` that it wrote, alone in another folder.
fn assert_reruns(sandbox: &Sandbox, arguments: &str) {
    sandbox.morph(&format!("run {arguments} --out first")).ok();
    let (again, model) = (Sandbox::new(), sandbox.read("first/model.morph"));
    again.write("model.morph", &model);
    let command = model.lines().next().unwrap().split_once(": morph ").unwrap().1;
    again.morph(&format!("{command} --out second")).ok();
    for file in ["series.csv", "fields.csv"] {
        let [first, second] =
            [sandbox.read(&format!("first/{file}")), again.read(&format!("second/{file}"))];
        assert!(first == second, "{file} differs after `morph run {arguments}`");
    }
    let [first, second] = [sandbox.json("first/run.json"), again.json("second/run.json")];
    for key in ["model", "steps", "parameters", "settings"] {
        assert_eq!(first[key], second[key]);
    }
}

#[test]
fn the_saved_model_reruns_to_the_same_numbers() {
    let variants = "burn --with pge2 --with springs --set mu=100/3 --set 'wound_width=35 [mm]'";
    assert_reruns(&Sandbox::new(), &format!("{variants} --elements 50 --until 100/3 --every 0.7"));
    let dosed = "table dose = \"dose.csv\" [h] -> [g/(cm^3*day)]\nreaction given: -> s @ dose(t)";
    let sandbox = Sandbox::with_model(&format!("{DECAY}{dosed}"));
    sandbox.write("dose.csv", "hour,dose\n0,0.1\n7,0.3\n31,0.123456789012345678\n");
    assert_reruns(&sandbox, "m.morph");
    assert_reruns(&sandbox, "m.morph --rtol 1e-7 --atol s=1e-9 --max-step 1/3");
    assert_reruns(&sandbox, "m.morph --step 1/7");
}

#[test]
fn a_second_run_replaces_only_morphs_own_files() {
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.write("out/notes.txt", "mine");
    sandbox.morph("run m.morph --out out").ok();
    assert!(sandbox.path("out/series-total.svg").exists());
    sandbox.write("m.morph", DECAY.replace("total", "mass"));
    sandbox.morph("run m.morph --out out").ok();
    assert!(!sandbox.path("out/series-total.svg").exists());
    assert_eq!(sandbox.read("out/notes.txt"), "mine");

    let edited = sandbox.read("out/model.morph") + "# my note\n";
    sandbox.write("out/model.morph", &edited);
    sandbox
        .morph("run out/model.morph --out out")
        .exits(1)
        .says("has changed since morph wrote it");
    assert_eq!(sandbox.read("out/model.morph"), edited);

    sandbox.write("series.csv", "my measurements");
    let refused = sandbox.morph("run m.morph --out .").exits(1).says("morph did not write it");
    assert_eq!(sandbox.read("series.csv"), "my measurements");
    assert!(refused.stdout.is_empty(), "the refusal comes before the run");
}

#[test]
fn a_folder_that_cannot_be_written_is_found_before_the_run() {
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.morph("run m.morph --out m.morph").exits(1).says("is a file, not a folder");
    let refused = sandbox.morph("run m.morph --out m.morph/inside").exits(1).says("cannot write");
    assert!(refused.stdout.is_empty());
}

#[test]
fn a_run_that_fails_keeps_what_it_computed() {
    let sandbox = Sandbox::with_model(BLOW_UP);
    let json = sandbox.morph("run m.morph --out out --format json").exits(3).says("`s`").json();
    assert_eq!(json["status"], "stopped");
    assert!(json["reason"].as_str().unwrap().contains("`s`"));
    assert_close(json["t"].as_f64().unwrap(), 1.0, 0.01);
    assert_close(sandbox.csv("out/series.csv").column("level")[2], 2.0, 0.01);
    assert_eq!(sandbox.csv("out/fields.csv").last("t"), json["t"]);
    assert!(sandbox.read("out/report.html").contains("Stopped: "));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::with_model(DECAY);
    let mut command = sandbox.command("run m.morph --every 1e-4 --format csv");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_what_was_computed() {
    let sandbox = Sandbox::with_model(DECAY);
    let mut command = sandbox.command("run m.morph --elements 2000 --max-step 1e-6 --out out");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    // The folder is made after the handler is set.
    while !sandbox.path("out").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));
    let json = sandbox.json("out/run.json");
    assert!(json["reason"].as_str().unwrap().contains("interrupted"), "{json}");
    assert_eq!(sandbox.csv("out/series.csv").last("t"), json["t"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_no_half_written_file() {
    let sandbox = Sandbox::with_model(DECAY);
    let shell = |script: &str| {
        let mut shell = Command::new("sh");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_morph")]).current_dir(sandbox.path("."));
        finish(shell)
    };
    shell("\"$0\" run m.morph > /dev/full").exits(1).says("cannot write to standard output");
    // A limit on the size of files fails a write part of the way through, as a full disk does.
    let full = shell("ulimit -f 20; \"$0\" run m.morph --elements 500 --format csv --out out");
    let full = full.exits(1).says("cannot write `out/fields.csv`");
    assert_eq!(Csv::parse(&sandbox.read("out/series.csv")), full.csv());
    assert_eq!(full.csv().last("t"), 4.0, "the run goes on to its end");
    let left = std::fs::read_dir(sandbox.path("out")).unwrap();
    let mut left: Vec<_> = left.map(|entry| entry.unwrap().file_name()).collect();
    left.sort();
    assert_eq!(left, [".morph-files", "model.morph", "series.csv"]);
}

#[test]
fn the_library_runs_in_any_folder() {
    morph("run burn").ok().prints("burn: finished at t = 365 day").prints("rsaw");
}
