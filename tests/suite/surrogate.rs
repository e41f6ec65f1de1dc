//! `morph surrogate` and `morph predict`, on models whose outputs have formulas.

use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::report::{Browser, findings, inspect};
use crate::support::{Csv, Sandbox, assert_close, finish, installed, python_with};

/// Each output is awkward in its own way. Runs stop where `a` is above 2.8.
const AWKWARD: &str = "units cm, day
    param a = 2 [cm]
    param k = 1 [1/day]
    param other = 3
    param twice = 2*a
    state y [cm]
    initial y = a*sqrt((2.8 [cm] - a)/abs(2.8 [cm] - a))
    rate loss: y @ -0.5 [1/day]*y
    equilibrium rest: y = 0
    mesh 2
    time 2 every 0.25
    output plain = mean(y)
    output fixed = other
    output decades = k^3*(1 [day] + t)
    output gappy = if t > a*0.6 [day/cm] then sqrt(-other) else a/(1 [cm])";
const AWKWARD_FLAGS: &str = "--vary k=0.01..100:log --vary a=1..3 --samples 64 --rtol 1e-6";

/// It ends at ln(2)/k, or else at `end`.
const HALVED: &str =
    "param k = 1\nparam end = 2\nstate y\ninitial y = 1\nrate loss: y @ -k*y\nmesh 2
    time end every 0.25\nevent half when mean(y) < 0.5: stop\noutput left = mean(y)";
/// Its rows are hundredths of `end`.
const STRETCHED: &str =
    "param end = 2\nstate y\nrate gain: y @ 2*t\nmesh 2\ntime end\noutput square = mean(y)";

/// A corner that moves in time, after a start that all runs share.
const CORNER: &str = "param a = 1.5\nstate y\nmesh 2\ntime 3 every 0.05\noutput z = min(t, a)";

fn trained(model: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::with_model(model);
    let made = sandbox.morph(&format!("surrogate m.morph {flags} --out s --format json")).ok();
    assert_eq!(made.json(), sandbox.json("s/surrogate.json"));
    sandbox.write("warnings", made.stderr);
    sandbox
}

/// Training is the slow part, so the tests share it. A static is never dropped, so it has the
/// files' contents, and each test gets a folder of its own.
struct Shared(Vec<(String, Vec<u8>)>);

impl Shared {
    fn new(model: &str, flags: &str) -> Shared {
        let sandbox = trained(model, flags);
        let names =
            std::fs::read_dir(sandbox.path("s")).unwrap().map(|entry| entry.unwrap().file_name());
        let names = names.map(|name| format!("s/{}", name.display())).chain(["warnings".into()]);
        Shared(
            names
                .filter_map(|name| Some((name.clone(), std::fs::read(sandbox.path(&name)).ok()?)))
                .collect(),
        )
    }

    fn copy(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        self.0.iter().for_each(|(name, bytes)| sandbox.write(name, bytes));
        sandbox
    }
}

static AWKWARD_FOLDER: LazyLock<Shared> = LazyLock::new(|| Shared::new(AWKWARD, AWKWARD_FLAGS));
static HALVED_FOLDER: LazyLock<Shared> =
    LazyLock::new(|| Shared::new(HALVED, "--vary k=0.2..1 --vary end=1..3 --samples 64"));
static STRETCHED_FOLDER: LazyLock<Shared> =
    LazyLock::new(|| Shared::new(STRETCHED, "--vary end=1..3 --samples 16"));

static CORNER_FOLDER: LazyLock<Shared> =
    LazyLock::new(|| Shared::new(CORNER, "--vary a=1.1..2.1 --samples 40"));

/// Each folder, with points in the order of its `--vary`.
fn cases() -> [(Sandbox, Vec<Vec<f64>>); 4] {
    [
        (AWKWARD_FOLDER.copy(), vec![vec![0.03, 1.45], vec![50.0, 2.3], vec![1.0, 2.9]]),
        (HALVED_FOLDER.copy(), vec![vec![0.8, 2.6], vec![0.3, 1.4]]),
        (STRETCHED_FOLDER.copy(), vec![vec![1.25], vec![3.0]]),
        (CORNER_FOLDER.copy(), vec![vec![1.33], vec![1.97]]),
    ]
}

fn predict(sandbox: &Sandbox, point: &[f64]) -> Csv {
    let names: Vec<String> =
        serde_json::from_value(sandbox.json("s/surrogate.json")["varied"].clone()).unwrap();
    let sets: String =
        names.iter().zip(point).map(|(name, value)| format!(" --set {name}={value}")).collect();
    sandbox.morph(&format!("predict s --format csv{sets}")).ok().csv()
}

/// Each column that `found` has is that of `expected`, to this share of its size.
#[track_caller]
fn assert_agrees(found: &Value, expected: &Csv, tolerance: f64) {
    for name in &expected.headers {
        let cells: Vec<Option<f64>> = serde_json::from_value(found[name].clone()).unwrap();
        let expected = expected.column(name);
        let size = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        assert_eq!(cells.len(), expected.len(), "{name}");
        for (cell, expected) in cells.into_iter().zip(expected) {
            assert_eq!(cell.is_none(), expected.is_nan(), "{name}");
            cell.inspect(|&cell| assert_close(cell, expected, tolerance * size));
        }
    }
}

#[test]
fn predictions_follow_the_formulas() {
    let sandbox = AWKWARD_FOLDER.copy();
    for [k, a] in [[0.03, 1.45], [50.0, 2.3]] {
        let rows = predict(&sandbox, &[k, a]);
        assert_eq!(rows.column("t"), Vec::from_iter((0..9).map(|row| f64::from(row) / 4.0)));
        for (row, t) in rows.column("t").into_iter().enumerate() {
            assert_close(rows.column("plain")[row], a * (-t / 2.0).exp(), 0.005);
            assert_eq!(rows.column("fixed")[row], 3.0);
            assert_close(rows.column("decades")[row] / (k.powi(3) * (1.0 + t)), 1.0, 0.05);
            match rows.column("gappy")[row] {
                value if t > 0.6 * a => assert!(value.is_nan(), "{value} at {t}"),
                value => assert_close(value, a, 0.01),
            }
        }
    }
    let unset = sandbox.morph("predict s --set 'a=15 [mm]' --format json").ok().json();
    assert_eq!(unset["parameters"], json!({ "a": 1.5, "k": 1.0, "other": 3.0, "twice": 3.0 }));
    assert_close(unset["outputs"]["plain"]["max"].as_f64().unwrap(), 1.5, 0.005);
}

#[test]
fn the_validation_is_that_of_the_last_fifth_against_its_mean_curve() {
    let sandbox = AWKWARD_FOLDER.copy();
    let (summary, runs, series) =
        (sandbox.json("s/surrogate.json"), sandbox.csv("s/sweep.csv"), sandbox.csv("s/series.csv"));
    let stopped = runs.column("a").into_iter().filter(|&a| a > 2.8).count();
    assert!(stopped > 0 && summary["failed"] == stopped);
    assert!(sandbox.read("warnings").contains(&format!("{stopped} of 64 runs failed")));
    let (mut actual, mut squares, mut worst) = (Vec::new(), 0.0, 0.0_f64);
    for run in (52..64).filter(|&run| runs.texts("status")[run] == "finished") {
        let cells = series.column("run").into_iter().zip(series.column("plain"));
        let own: Vec<f64> =
            cells.filter(|cell| cell.0 == (run + 1) as f64).map(|cell| cell.1).collect();
        let predicted = predict(&sandbox, &[runs.column("k")[run], runs.column("a")[run]]);
        for (a, b) in own.iter().zip(predicted.column("plain")) {
            (squares, worst) = (squares + (a - b).powi(2), worst.max((a - b).abs()));
        }
        actual.push(own);
    }
    let count = actual.len() as f64;
    let mean = |row: usize| actual.iter().map(|own| own[row]).sum::<f64>() / count;
    let spread: f64 =
        actual.iter().flat_map(|own| (0..9).map(|row| (own[row] - mean(row)).powi(2))).sum();
    assert_eq!(summary["held_out"], actual.len());
    for (key, value) in
        [("r2", 1.0 - squares / spread), ("rmse", (squares / 9.0 / count).sqrt()), ("worst", worst)]
    {
        assert_close(summary["validation"]["plain"][key].as_f64().unwrap(), value, 1e-12);
    }
    assert!(squares / spread < 1e-4);
    assert_eq!(summary["validation"]["fixed"]["r2"], Value::Null);
    assert_eq!(summary["validation"]["fixed"]["worst"], 0.0);
}

#[test]
fn held_out_runs_and_threads_do_not_touch_the_network() {
    let model = "param a = 1\nstate y\nmesh 2\ntime 1 every 0.5\noutput z = a*t";
    let first = trained(model, "--vary a=1..2 --samples 10 --jobs 1");
    // The same model, but for a spike at a run that is held out.
    let last = first.csv("s/sweep.csv").last("a");
    let spiked = format!("{model} + (if abs(a - {last}) < 1e-9 then -1000 else 0)");
    let second = trained(&spiked, "--vary a=1..2 --samples 10 --jobs 3");
    let [a, b] =
        [&first, &second].map(|sandbox| sandbox.json("s/network.json")["outputs"][0].clone());
    assert_eq!(a["rows"], b["rows"]);
    assert_close(b["validation"]["worst"].as_f64().unwrap(), 1000.0, 0.1);
    second.morph("predict s").ok().says("`z` is predicted poorly").says("on only 2 runs");
}

#[test]
fn a_moving_corner_is_traced() {
    let sandbox = CORNER_FOLDER.copy();
    let mut stored = sandbox.json("s/network.json");
    let tracing = &mut stored["outputs"][0]["rows"]["values"]["tracing"];
    assert_eq!(tracing["tracers"].as_array().unwrap().len(), 2);
    for a in [1.33, 1.97] {
        let rows = predict(&sandbox, &[a]);
        for (t, z) in rows.column("t").into_iter().zip(rows.column("z")) {
            assert_close(z, t.min(a), if t < 1.1 { 1e-12 } else { 0.01 });
        }
    }
    tracing["tracers"][0]["decoder"]["layers"] = json!([]);
    sandbox.write("s/network.json", stored.to_string());
    sandbox.morph("predict s").exits(1).says("is damaged");
}

#[test]
fn a_repeated_row_is_not_both_trained_and_tested_on() {
    let sandbox = Sandbox::with_model("param a = 1\nstate y\nmesh 2\ntime 1 every 1\noutput z = 1");
    sandbox.write("cases.csv", "a\n".to_owned() + &"1\n2\n3\n4\n".repeat(3));
    let made = sandbox.morph("surrogate m.morph --table cases.csv --out s --format json").ok();
    assert_eq!([&made.json()["trained_on"], &made.json()["held_out"]], [9, 3]);
}

#[test]
fn runs_may_end_at_different_times() {
    let sandbox = HALVED_FOLDER.copy();
    let early = predict(&sandbox, &[0.8, 2.6]);
    assert_eq!(early.column("t")[..early.rows.len() - 1], [0.0, 0.25, 0.5, 0.75]);
    assert_close(early.last("t"), 2f64.ln() / 0.8, 0.02);
    assert_close(early.last("left"), 0.5, 0.01);
    assert_close(early.column("left")[3], (-0.6f64).exp(), 0.005);
    let whole = predict(&sandbox, &[0.3, 1.4]);
    assert_eq!((whole.rows.len(), whole.last("t")), (7, 1.4));
    assert_close(whole.last("left"), (-0.42f64).exp(), 0.01);
    assert!(sandbox.json("s/surrogate.json")["end_time"]["r2"].as_f64().unwrap() > 0.99);

    let stretched = predict(&STRETCHED_FOLDER.copy(), &[1.5]);
    assert_eq!(
        (stretched.rows.len(), stretched.column("t")[20], stretched.last("t")),
        (101, 0.3, 1.5)
    );
    assert_close(stretched.last("square"), 2.25, 0.02);
}

#[test]
fn what_was_not_trained_is_refused_or_warned_of() {
    let sandbox = AWKWARD_FOLDER.copy();
    sandbox
        .morph("predict s --set a=3.1")
        .exits(1)
        .says("`a` = 3.1 is outside the trained range, 1 to 3 [cm]");
    sandbox.morph("predict s --set k=-1").exits(1).says("outside the trained range");
    sandbox.morph("predict s --set other=4").exits(1).says("`other` was not varied");
    sandbox.morph("predict s --set twice=1").exits(1).says("`twice` was not varied");
    sandbox.morph("predict s --set othre=4").exits(1).says("`other`");
    sandbox.morph("predict s --set a=2.9").ok().says("runs near these values stopped");
    assert!(!sandbox.morph("predict s --set a=1.5 --set other=3").ok().stderr.contains("stopped"));
    sandbox.morph("predict elsewhere").exits(1).says("holds no surrogate");

    let stored = sandbox.json("s/network.json");
    let edited = |place: &str, value: Value| {
        let mut stored = stored.clone();
        *stored.pointer_mut(place).unwrap() = value;
        sandbox.write("s/network.json", stored.to_string());
        sandbox.morph("predict s").exits(1)
    };
    edited("/format", json!(2)).says("is in format 2");
    edited("/outputs/0/rows/values/networks/0/layers/1/biases", json!([1])).says("is damaged");
}

#[test]
fn a_table_gives_the_columns_of_a_sweep() {
    let sandbox = AWKWARD_FOLDER.copy();
    sandbox.write("cases.csv", "who,a [mm]\nA,15\nB,29\n");
    let printed = sandbox.morph("predict s --table cases.csv --set k=2 --format csv --out p").ok();
    let rows = printed.says("in row 2 of the table, runs near these values stopped").csv();
    let swept = sandbox.morph("sweep s/model.morph --table cases.csv --format csv").ok().csv();
    assert_eq!((&rows.headers, rows.texts("verdict")), (&swept.headers, swept.texts("verdict")));
    assert_eq!(rows.column("decades_final")[0], predict(&sandbox, &[2.0, 1.5]).last("decades"));
    assert_eq!(sandbox.csv("p/series.csv").rows.len(), 18);
    sandbox.write("cases.csv", "a\n2\n4\n");
    sandbox
        .morph("predict s --table cases.csv")
        .exits(1)
        .says("in row 2 of the table, `a` = 4 is outside");
}

#[test]
fn hopeless_studies_are_refused_and_keep_their_runs() {
    let sandbox = Sandbox::with_model(AWKWARD);
    sandbox.morph("surrogate m.morph --vary a=1..2 --samples 64").exits(2).says("--out");
    sandbox
        .morph("surrogate m.morph --vary a=1..2 --samples 9 --out s")
        .exits(1)
        .says("the least is 10");
    sandbox.write("bare.morph", "param a = 1\nstate y\ntime 1");
    sandbox
        .morph("surrogate bare.morph --vary a=1..2 --samples 10 --out s")
        .exits(1)
        .says("no output");
    sandbox.write("rows.morph", "param a = 1\nstate y\ntime 9 every a\noutput z = t");
    sandbox
        .morph("surrogate rows.morph --vary a=1..2 --samples 10 --out s")
        .exits(1)
        .says("--every");
    assert!(!sandbox.path("s").exists());
    sandbox
        .morph("surrogate m.morph --vary a=3..4 --samples 10 --out s")
        .exits(3)
        .says("too few runs finished");
    assert_eq!(sandbox.csv("s/sweep.csv").rows.len(), 10);
}

#[test]
fn shards_gather_and_inputs_keep_the_order_of_the_flags() {
    let sandbox = Sandbox::with_model(
        "param a = 5\nparam b = 1\nstate y\nmesh 2\ntime 1 every 1\noutput z = a - b",
    );
    let command = "surrogate m.morph --vary a=1..2 --vary b=1,3 --samples 10 --out s --format json";
    sandbox.morph(&format!("{command} --shard 1/2")).ok();
    sandbox.morph("predict s").exits(1).says("holds no surrogate");
    let made =
        sandbox.morph(command).ok().says("10 of 20 runs are already done").says("only 2 values");
    assert_eq!(made.json()["varied"], json!(["a", "b"]));
    assert_close(predict(&sandbox, &[1.5, 3.0]).last("z"), -1.5, 0.02);
    sandbox.morph("predict s").exits(1).says("the model's own value");
    sandbox.morph("predict s --set a=1.5 --set b=2").ok().says("`b` was run only at 1, 3");
}

#[test]
#[cfg(unix)]
fn an_interrupt_in_training_loses_no_run() {
    use crate::sweep_folders::{signal, until_it_says};
    let sandbox = Sandbox::with_model(AWKWARD);
    let command = "surrogate m.morph --vary a=1..3 --vary k=1..2 --samples 128 --out s";
    for said in ["runs failed", "128 of 128 runs are already done"] {
        assert_eq!(signal(until_it_says(sandbox.command(command), said), "INT").0, Some(3));
        assert!(!sandbox.path("s/network.json").exists());
    }
}

#[test]
fn onnxruntime_agrees_with_predict() {
    for (sandbox, points) in cases() {
        let Some(mut python) = python_with("onnxruntime") else { return };
        python.args(["-c", include_str!("run_onnx.py")]).arg(sandbox.path("s/surrogate.onnx"));
        python.arg(json!(points).to_string());
        let found = finish(python).ok().json();
        for (at, point) in points.iter().enumerate() {
            assert_agrees(&found[at], &predict(&sandbox, point), 2e-5);
        }
    }
}

#[test]
fn the_page_agrees_with_predict() {
    if !installed("chromium") {
        return;
    }
    let cases = cases();
    let pages = cases.each_ref().map(|(sandbox, points)| (sandbox.read("s/predict.html"), points));
    let given = format!("const pages = {};", json!(pages).to_string().replace('<', "\\u003c"));
    let script = given + include_str!("drive_sliders.js");
    let found = findings(&cases[0].0, &script, Browser::Light);
    for ((sandbox, points), page) in cases.iter().zip(found.as_array().unwrap()) {
        let text = page["text"].as_str().unwrap();
        assert!(text.contains("not for clinical use") && text.contains("worst error"), "{text}");
        assert_eq!(page["faults"], json!([]));
        assert!(page["refusal"].as_str().unwrap().contains("must be in the trained range"));
        let states = page["states"].as_array().unwrap();
        assert_eq!(states.len(), points.len() + 1);
        for state in states {
            let expected = predict(
                sandbox,
                &serde_json::from_value::<Vec<f64>>(state["values"].clone()).unwrap(),
            );
            assert_agrees(&state["series"], &expected, 1e-10);
            let (shown, last) =
                (state["final"].as_f64().unwrap(), expected.last(&expected.headers[1]));
            assert_close(shown, last, 1e-4 * last);
        }
    }
    let states = &found[0]["states"];
    // A quarter of the way along a logarithmic slider and a linear one.
    assert_eq!(states[3]["values"], json!([0.1, 1.5]));
    assert_eq!([0, 2].map(|at| states[at]["isWarned"].clone()), [false, true]);
}

#[test]
fn the_reports_are_sound_pages() {
    if !installed("chromium") {
        return;
    }
    let sandbox = AWKWARD_FOLDER.copy();
    sandbox.morph("predict s --out p").ok().prints("predicted to t = 2 day");
    let [report, _] = inspect(&sandbox, ["s", "p"], Browser::Light);
    assert!(report["files"].as_array().unwrap().contains(&"heldout-plain.svg".into()));
}
