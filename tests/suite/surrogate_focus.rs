//! Where `morph surrogate` places runs, and how its folder keeps them.

use serde_json::json;

use crate::support::{Sandbox, assert_close};

/// Its output leaves nothing to learn, so training is instant. Each run's verdict tells of its point.
const TIPPING: &str = "param a = 1\nstate y\nrate gain: y @ a*y\nequilibrium rest: y = 0\nmesh 2
    time 1 every 1\noutput z = 1";
const STUDY: &str = "m.morph --vary a=-1..1 --format csv --samples";

#[test]
fn chosen_runs_resume_shard_and_are_never_taken_for_even_ones() {
    let sandbox = Sandbox::with_model(TIPPING);
    let sequence = sandbox.morph(&format!("sweep {STUDY} 2000 --no-run")).ok().csv();
    let command = format!("surrogate {STUDY} 1000 --out s");
    let assert_runs_have = |point: fn(usize) -> usize| {
        let rows = sandbox.csv("s/sweep.csv");
        for header in ["a", "verdict"] {
            let all = sequence.texts(header);
            assert_eq!(rows.texts(header), Vec::from_iter((0..1000).map(|run| all[point(run)])));
        }
    };
    let chosen = |run| if (400..800).contains(&run) { 1001 + 2 * (run - 400) } else { run };
    sandbox.morph(&format!("{command} --shard 1/1000")).ok();
    let points = Vec::from_iter((400..800).map(chosen));
    sandbox.write("s/runs/chosen.json", json!({ "first": 400, "points": points }).to_string());
    sandbox.morph(&format!("{command} --shard 2/2")).ok();
    sandbox.morph(&command).ok().says("501 of 1000 runs are already done");
    assert_runs_have(chosen);
    assert_eq!(sandbox.json("s/surrogate.json")["chosen"], 400);
    assert!(sandbox.read("s/report.html").contains("not an even sample"));

    sandbox.morph(&format!("{command} --even")).ok().says("600 of 1000 runs are already done");
    assert_runs_have(|run| run);

    sandbox.write("s/runs/chosen.json", r#"{"first": 400, "points": [7]}"#);
    sandbox.morph(&command).exits(1).says("chosen.json` is damaged");
}

#[test]
fn runs_gather_at_a_step_and_those_held_out_stay_even() {
    let step = "param a = 1\nstate y\nmesh 2\ntime 1 every 1\noutput z = a + tanh(50*(a - 0.5))";
    let sandbox = Sandbox::with_model(step);
    sandbox.morph(&format!("surrogate {STUDY} 1000 --out s")).ok();
    let even = sandbox.morph(&format!("sweep {STUDY} 1000")).ok().csv().column("a");
    let (summary, rows) = (sandbox.json("s/surrogate.json"), sandbox.csv("s/sweep.csv"));
    let (points, truth) = (rows.column("a"), |a: f64| a + (50.0 * (a - 0.5)).tanh());
    assert_eq!([&summary["chosen"], &summary["trained_on"], &summary["held_out"]], [600, 800, 200]);
    assert_eq!([&points[..200], &points[800..]], [&even[..200], &even[800..]]);
    // An even sample has 60 there.
    let at_step = points[200..800].iter().filter(|&&a| (a - 0.5).abs() < 0.1).count();
    assert!(at_step > 240, "{at_step}");
    for (&a, z) in points.iter().zip(rows.column("z_final")) {
        assert_close(z, truth(a), 1e-12);
    }

    assert!(summary["validation"]["z"]["worst"].as_f64().unwrap() < 0.01, "{summary:#}");
    for a in [-0.9, 0.0, 0.49, 0.52, 0.9] {
        let predicted = sandbox.morph(&format!("predict s --set a={a} --format csv")).ok().csv();
        assert_close(predicted.column("z")[1], truth(a), 0.01);
    }
}

#[test]
fn with_nothing_in_doubt_the_sample_stays_even() {
    let sandbox = Sandbox::with_model(TIPPING);
    sandbox.morph(&format!("surrogate {STUDY} 1000 --out s")).ok();
    let summary = sandbox.json("s/surrogate.json");
    assert_eq!([&summary["runs"], &summary["chosen"]], [1000, 0]);
}
