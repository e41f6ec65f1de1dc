//! Each command's `report.html` and SVG files, as a browser shows them.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Sandbox, finish, installed};

/// A desktop's window, and a phone's.
const WIDTHS: [u32; 2] = [1280, 375];
const NO_MATHS_FONT: &str = "<fontconfig><include>/etc/fonts/fonts.conf</include><selectfont>\
    <rejectfont><glob>*Math*</glob><glob>*math*</glob></rejectfont></selectfont></fontconfig>";

#[derive(Clone, Copy, PartialEq)]
pub enum Browser {
    Light,
    DarkWithNoMathsFont,
}

/// The JSON that a script leaves in the title of its page.
pub fn findings(sandbox: &Sandbox, script: &str, browser: Browser) -> Value {
    sandbox.write("frames.html", format!("<meta charset=utf-8><body><script>{script}</script>"));
    let mut chromium = Command::new("chromium");
    chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    chromium.args(["--disable-sync", "--dump-dom"]);
    let profile = tempfile::tempdir().unwrap();
    chromium.arg(format!("--user-data-dir={}", profile.path().display()));
    // Chromium will not start as root with its sandbox on.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&profile.path().metadata().unwrap()) == 0 {
        chromium.arg("--no-sandbox");
    }
    let is_dark = browser == Browser::DarkWithNoMathsFont;
    chromium.arg(format!("--blink-settings=preferredColorScheme={}", u8::from(!is_dark)));
    if is_dark {
        sandbox.write("fonts.conf", NO_MATHS_FONT);
        chromium.env("FONTCONFIG_FILE", sandbox.path("fonts.conf"));
    }
    chromium.arg(sandbox.path("frames.html"));
    let dom = finish(chromium).ok().stdout;
    let title = dom.split("<title>").nth(1).and_then(|rest| rest.split("</title>").next());
    serde_json::from_str(title.expect("no findings")).unwrap()
}

/// What `inspect_report.js` finds in each folder's page at a phone's width, having found no fault
/// at any width.
pub fn inspect<const N: usize>(
    sandbox: &Sandbox,
    folders: [&str; N],
    browser: Browser,
) -> [Value; N] {
    let pages = folders.map(|folder| sandbox.read(&format!("{folder}/report.html")));
    let (pages, script) =
        (json!(pages[..]).to_string().replace('<', "\\u003c"), include_str!("inspect_report.js"));
    let given = format!("const pages = {pages}, widths = {WIDTHS:?};");
    let findings: Vec<[Value; 2]> =
        serde_json::from_value(findings(sandbox, &(given + script), browser)).unwrap();
    let is_dark = browser == Browser::DarkWithNoMathsFont;
    for (folder, found) in folders.iter().zip(&findings) {
        for (width, found) in WIDTHS.iter().zip(found) {
            assert_eq!(found["faults"], json!([]), "{folder} at {width} pixels");
            assert_eq!(found["isDark"], is_dark);
        }
    }
    std::array::from_fn(|page| findings[page][1].clone())
}

/// Each of `starts` begins one of the texts in the list.
fn assert_has(list: &Value, starts: &[&str]) {
    for start in starts {
        let begins = |text: &Value| text.as_str().unwrap().starts_with(start);
        assert!(list.as_array().unwrap().iter().any(begins), "no `{start}` in {list}");
    }
}

#[test]
fn the_page_draws_everything_offline_and_its_slider_works() {
    if !installed("chromium") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.morph("run perturbed --elements 60 --until 20 --snapshots 5 --out out").ok();
    let [found] = inspect(&sandbox, ["out"], Browser::Light);
    assert_eq!(found["times"], json!([0, 5, 10, 15, 20].map(|t| format!("t = {t} day"))));
    assert_eq!(found["distinctFrames"], 5);
    assert!(found["typesetFractions"].as_u64().unwrap() > 0);
    assert_has(&found["labels"], &["x (cm)", "t (day)", "N (cells/cm3)", "c (10−16 g/cm3)"]);
    let files = found["files"].as_array().unwrap();
    assert!(files.contains(&"spacetime-rho.svg".into()));
    let page = sandbox.read("out/report.html");
    for file in files {
        let svg = sandbox.read(&format!("out/{}", file.as_str().unwrap()));
        assert!(page.contains(&svg));
        assert!(
            svg.contains(r##"fill="#fff""##) && !svg.contains("var(") && !svg.contains("<style")
        );
    }
}

#[test]
fn the_maps_of_a_run_in_the_plane_fit_and_follow_the_slider() {
    if !installed("chromium") {
        return;
    }
    let sandbox = Sandbox::with_model(
        "geometry plane\ndomain 0 .. 3, 0 .. 1\nmesh 24\ntime 1\nvelocity v = position\nspecies n\ninitial n = 1 + x",
    );
    sandbox.morph("run m.morph --snapshots 3 --out out").ok();
    let [found] = inspect(&sandbox, ["out"], Browser::Light);
    assert_eq!(found["times"], json!(["t = 0", "t = 0.5", "t = 1"]));
    assert_eq!(found["distinctFrames"], 3);
}

/// The amount is `birth/death + (1 - birth/death) exp(-death t)` everywhere.
const DECAY: &str = "units cm, day, g
    param birth = 4 [g/(cm^3*day)]
    param death = 2 [1/day]
    param unused = 0
    species s [g/cm^3]
    reaction made: -> s @ birth
    reaction lost: s -> @ death*s
    param start = 1 [g/cm^3]
    initial s = start
    equilibrium steady: s = birth/death
    output amount = mean(s)
    time 1";

#[test]
fn every_page_has_units_and_captions_in_both_themes() {
    if !installed("chromium") {
        return;
    }
    let sandbox = Sandbox::with_model(DECAY);
    let commands = [
        ("run", "run m.morph --snapshots 5 --rtol 1e-7"),
        ("stability", "stability m.morph --k 1"),
        ("line", "sweep m.morph --vary birth=2..4:3 --rtol 1e-7"),
        ("grid", "sweep m.morph --vary birth=2,4 --vary death=1,2 --rtol 1e-7"),
        ("map", "sweep m.morph --vary birth=2,4 --vary death=-1,1,2 --no-run"),
        ("ranking", "sensitivity m.morph --of amount_final"),
    ];
    for (folder, command) in commands {
        sandbox.morph(&format!("{command} --out {folder}")).ok();
    }
    for browser in [Browser::Light, Browser::DarkWithNoMathsFont] {
        let [run, stability, line, grid, map, ranking] =
            inspect(&sandbox, commands.map(|command| command.0), browser);
        assert_has(&run["headings"], &["amount [g/cm3]", "at t [day]"]);
        // 2 - exp(-2) = 1.865, and 4 - 3 exp(-1) = 2.896.
        assert_has(&run["captions"], &["amount [g/cm3] rises from 1 to 1.865."]);
        let shades: Vec<f64> = serde_json::from_value(run["profileLuminances"][0].clone()).unwrap();
        assert!(shades.len() == 5 && shades.is_sorted_by(|a, b| a < b), "{shades:?}");
        assert!(stability["verdictBottom"].as_f64().unwrap() < 200.0);
        assert_has(&stability["headings"], &["wavenumber [1/cm]", "growth rate [1/day]"]);
        assert_has(&line["headings"], &["birth from [g/", "birth [g/", "amount_max [g/cm3]"]);
        let course = "As birth rises, the final value of amount [g/cm3] rises from 1 to 1.865.";
        assert_has(&line["captions"], &[course]);
        assert!(grid["captions"].to_string().contains("to 2.896 (at birth = 4 [g/"));
        let shares = "Of the 6 points over birth and death, the equilibrium is stable (blue) at 4";
        assert_has(&map["captions"], &[shares]);
        assert_has(&ranking["headings"], &["death [1/day]", "effect [g/cm3]"]);
        assert!(ranking["captions"].to_string().contains("Here birth ranks first"));
    }
}

#[test]
fn a_fit_shows_its_data_residuals_profiles_and_correlations() {
    if !installed("chromium") {
        return;
    }
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.write("d.csv", "t,amount\n0.2,1.34\n0.4,1.54\n0.6,1.71\n0.8,1.79\n1,1.87\n");
    sandbox.morph("fit m.morph --data d.csv --vary birth --vary death --elements 2 --out fit").ok();
    let [found] = inspect(&sandbox, ["fit"], Browser::DarkWithNoMathsFont);
    assert_has(&found["files"], &["fit-amount.svg", "residuals-amount.svg", "profile-death.svg"]);
    assert_has(&found["labels"], &["t (day)", "amount (g/cm3)"]);
    assert_has(&found["captions"], &["The profile of birth is under the dashed line from"]);
    assert!(sandbox.read("fit/report.html").contains("<h2>Correlations</h2>"));
}

#[test]
fn bars_and_roots_keep_their_meaning_without_a_maths_font() {
    // Only there does Chromium take its fonts from Fontconfig.
    if !cfg!(target_os = "linux") || !installed("chromium") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.morph("stability burn --out burn").ok();
    sandbox.morph("stability brusselator --out roots").ok();
    let [burn, roots] = inspect(&sandbox, ["burn", "roots"], Browser::DarkWithNoMathsFont);
    assert_eq!(burn["bars"]["drawn"], burn["bars"]["all"]);
    assert!(burn["bars"]["leastGap"].as_f64().unwrap() >= 4.0, "{}", burn["bars"]);
    assert!(roots["drawnRoots"].as_u64().unwrap() > 0);
}

#[test]
fn long_names_fit_a_figure_and_a_phone() {
    if !installed("chromium") {
        return;
    }
    let [field, rate, output] = ["density", "death_rate", "mean_density"]
        .map(|end| format!("activated_macrophages_in_the_margin_of_the_wound_{end}"));
    let sandbox = Sandbox::with_model(&format!(
        "model {field}_model\nparam {rate} = 1\nspecies {field}\ninitial {field} = 1 + x\ntime 1\n\
         reaction loss: {field} -> @ {rate}*{field}\nequilibrium none: {field} = 0\n\
         output {output} = mean({field})"
    ));
    sandbox.morph("run m.morph --snapshots 3 --out run").ok();
    sandbox.morph("stability m.morph --out stability").ok();
    sandbox.morph(&format!("sweep m.morph --vary {rate}=-1..1:4 --out sweep")).ok();
    sandbox.morph(&format!("sensitivity m.morph --of {output}_final --out ranking")).ok();
    inspect(&sandbox, ["run", "stability", "sweep", "ranking"], Browser::Light);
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

#[test]
fn a_diagram_has_its_units_and_fits_both_themes() {
    if !installed("chromium") {
        return;
    }
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.morph("bifurcation m.morph --vary birth=1..4 --out uniform").ok();
    sandbox.morph("bifurcation brusselator --vary b=1..6 --out points").ok();
    for browser in [Browser::Light, Browser::DarkWithNoMathsFont] {
        let [uniform, points] = inspect(&sandbox, ["uniform", "points"], browser);
        assert_has(&uniform["labels"], &["s (g/cm3)"]);
        assert_has(&points["captions"], &["Y along each branch"]);
    }
}
