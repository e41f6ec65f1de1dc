//! A run's `report.html` and SVG files, as a browser shows them.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Sandbox, finish, installed};

/// Opens `out/report.html` in headless Chromium with `inspect_report.js` added, for its findings.
fn inspect(sandbox: &Sandbox) -> Value {
    let script = include_str!("inspect_report.js");
    let page = format!("{}<script>{script}</script>", sandbox.read("out/report.html"));
    sandbox.write("out/inspected.html", page);
    let mut chromium = Command::new("chromium");
    chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    chromium.args(["--disable-sync", "--dump-dom"]);
    chromium.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
    // Chromium will not start as root with its sandbox on.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&sandbox.path("out").metadata().unwrap()) == 0 {
        chromium.arg("--no-sandbox");
    }
    chromium.arg(sandbox.path("out/inspected.html"));
    let dom = finish(chromium).ok().stdout;
    let findings = dom.split("<title>").nth(1).and_then(|rest| rest.split("</title>").next());
    serde_json::from_str(findings.unwrap()).unwrap_or_else(|_| panic!("no findings: {findings:?}"))
}

#[test]
fn the_page_draws_everything_offline_and_its_slider_works() {
    if !installed("chromium") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.morph("run perturbed --elements 60 --until 20 --snapshots 5 --out out").ok();
    let found = inspect(&sandbox);
    assert_eq!(found["times"], json!([0, 5, 10, 15, 20].map(|t| format!("t = {t} day"))));
    assert_eq!(found["distinctFrames"], 5);
    for fault in ["fetched", "brokenPictures", "textOutsideFigure", "overlappingText"] {
        assert_eq!(found[fault], json!([]), "{fault}");
    }
    assert!(found["typesetFractions"].as_u64().unwrap() > 0);
    let labels = found["labels"].as_array().unwrap();
    for label in ["x (cm)", "t (day)", "N (cells/cm3)", "c (10−16 g/cm3)"] {
        assert!(labels.contains(&label.into()), "no `{label}` in {labels:?}");
    }
    let files = found["files"].as_array().unwrap();
    assert!(files.contains(&"spacetime-rho.svg".into()));
    let page = sandbox.read("out/report.html");
    for file in files {
        assert!(page.contains(&sandbox.read(&format!("out/{}", file.as_str().unwrap()))));
    }
}

#[test]
fn text_from_a_model_stays_text() {
    let sandbox = Sandbox::new();
    // A model with no `model` line is named after its file.
    let file = "<img src=x>&amp;.morph";
    sandbox.write(
        file,
        "species s # </pre><img src=y>\nreaction r: -> s @ if t<x then 1 else 0\ntime 1",
    );
    sandbox.morph(&format!("run '{file}' --out out")).ok();
    let page = sandbox.read("out/report.html");
    assert!(!page.contains("<img") && !page.contains("t<x"));
}

#[test]
fn plots_of_a_fine_mesh_stay_small() {
    let model = "state z\ninitial z = noise(1)\ntime 1 every 1e-4\noutput wave = sin(1000*t)";
    let sandbox = Sandbox::with_model(model);
    sandbox.morph("run m.morph --elements 30000 --snapshots 2 --out out").ok();
    assert_eq!(sandbox.read("out/fields.csv").lines().count(), 1 + 2 * 30_001);
    for plot in ["profiles-z.svg", "series-wave.svg"] {
        let bytes = sandbox.read(&format!("out/{plot}")).len();
        assert!(bytes < 100_000, "{plot} has {bytes} bytes");
    }
}
