//! `morph sweep`: its rows, its designs, stability maps and its report.

use crate::support::{Csv, Sandbox, assert_close, morph};

/// Uniform growth or decay, so that `amount` is `start*exp(net*t)`.
pub const DECAY: &str = "model decay
species n
param birth = 1
param death = 2
param start = 1
param net = birth - death
param ratio = sqrt(birth/death)
reaction change: -> n @ net*n
equilibrium empty: n = 0
mesh 4
time 1 every 0.25
initial n = start
output amount = integral(n)
output root = ratio
";

#[test]
fn rows_and_series_equal_single_runs() {
    let (sandbox, flags) = (Sandbox::new(), "--elements 40 --until 10 --rtol 1e-3");
    let vary = "--vary delta_c=3e-4,5e-4 --vary N_bar=9000..11000:2";
    let printed = sandbox.morph(&format!("sweep burn {vary} {flags} --out s --format csv")).ok();
    assert_eq!(printed.stdout, sandbox.read("s/sweep.csv"));
    let (rows, series) = (printed.csv(), sandbox.csv("s/series.csv"));
    let header = "run,delta_c,N_bar,status,verdict,rsaw_final,rsaw_min,rsaw_t_min,rsaw_max,\
                  rsaw_t_max,reason";
    assert_eq!(rows.headers.join(","), header);
    assert_eq!(rows.column("N_bar"), [9000.0, 11000.0, 9000.0, 11000.0]);
    assert_eq!(rows.texts("verdict"), ["unstable", "unstable", "stable", "stable"]);
    for (at, row) in rows.rows.iter().enumerate() {
        let set = format!("--set delta_c={} --set N_bar={}", row[1], row[2]);
        let single = sandbox.morph(&format!("run burn {set} {flags} --format json")).ok().json();
        for key in ["final", "min", "t_min", "max", "t_max"] {
            assert_eq!(single["outputs"]["rsaw"][key], rows.column(&format!("rsaw_{key}"))[at]);
        }
        let single = sandbox.morph(&format!("run burn {set} {flags} --format csv")).ok().csv();
        let own = series.rows.iter().filter(|line| line[0] == row[0]).map(|line| &line[1..]);
        assert_eq!(own.collect::<Vec<_>>(), single.rows);
    }
}

#[test]
fn derived_parameters_follow_unless_varied_themselves() {
    let sandbox = Sandbox::with_model(DECAY);
    let rows = sandbox.morph("sweep m.morph --vary death=0.01..100:5:log --rtol 1e-8 --format csv");
    let rows = rows.ok().csv();
    assert_eq!(rows.texts("death"), ["0.01", "0.1", "1", "10", "100"]);
    assert_eq!(rows.texts("verdict"), ["unstable", "unstable", "neutral", "stable", "stable"]);
    for (death, amount) in rows.column("death").into_iter().zip(rows.column("amount_final")) {
        assert_close(amount, (1.0 - death).exp(), 1e-5);
    }
    let json =
        sandbox.morph("sweep m.morph --vary 'net=ln(2),max(0, -1)' --format json").ok().json();
    assert_close(json["rows"][0]["amount_final"].as_f64().unwrap(), 2.0, 1e-2);
    assert_eq!(json["rows"][1]["amount_final"], 1.0);
}

#[test]
fn a_sample_fills_its_ranges_evenly_and_follows_its_seed() {
    let sandbox = Sandbox::with_model(DECAY);
    let sample = |seed: u32| {
        let ranges = "--vary birth=0..64 --vary death=1..1e8:log --samples 64";
        sandbox
            .morph(&format!("sweep m.morph {ranges} --seed {seed} --no-run --format csv"))
            .ok()
            .csv()
    };
    let rows = sample(1);
    let cell = |(birth, death): (f64, f64)| (birth / 8.0) as usize * 8 + death.log10() as usize;
    let pairs = rows.column("birth").into_iter().zip(rows.column("death"));
    let cells: std::collections::BTreeSet<usize> = pairs.map(cell).collect();
    assert!(cells.into_iter().eq(0..64));
    assert_eq!(rows, sample(1));
    assert_ne!(rows, sample(2));
}

#[test]
fn a_table_gives_a_run_per_row_and_carries_its_labels() {
    let sandbox = Sandbox::with_model(DECAY);
    sandbox
        .write("cases.csv", "\u{feff}patient; Birth ;strat\r\n=A1;2,5;x\r\n\r\n\"b;c\";4,0;y\r\n");
    let done = sandbox.morph("sweep m.morph --table cases.csv --vary death=1,4 --format csv").ok();
    let rows = done.says("`patient` and `strat`").says("should set `start`").csv();
    assert_eq!(rows.headers[..6], ["run", "birth", "death", "patient", "strat", "status"]);
    assert_eq!(rows.texts("patient"), ["'=A1", "'=A1", "b;c", "b;c"]);
    assert_eq!(rows.column("root_final"), [2.5f64.sqrt(), 0.625f64.sqrt(), 2.0, 1.0]);

    sandbox.write("cases.csv", b"birth,who\n1,a\n2,Zo\xeb\n");
    sandbox.morph("sweep m.morph --table cases.csv").ok().prints("Zoë").says("line 3 has `Zoë`");
    sandbox.write("cases.csv", "birth\n1\nmany\n");
    sandbox.morph("sweep m.morph --table cases.csv").exits(1).says("line 3");
    sandbox.write("cases.csv", "brith,who\n1,a\n");
    sandbox.morph("sweep m.morph --table cases.csv").exits(1).says("should set `birth`");
}

#[test]
fn values_may_carry_units_and_plain_ones_are_in_base_units() {
    let sandbox = Sandbox::with_model("extends burn\noverride param wound_edge = 10 [mm]");
    let edges =
        |flags: &str| sandbox.morph(&format!("sweep m.morph {flags} --no-run --format csv"));
    let stated = edges("--vary 'wound_edge=3 [mm]..1 [cm]:2'").ok();
    assert_eq!((stated.csv().column("wound_edge"), &*stated.stderr), (vec![0.3, 1.0], ""));
    edges("--vary wound_edge=3,10").ok().says("in the base unit `cm`");
    edges("--vary 'wound_edge=3..9 [mm]:2'").exits(1).says("`3 [mm]..9 [mm]`");
    edges("--vary 'wound_edge=3 [mm],1/2'").exits(1).says("`3 [mm],(1/2) [mm]`");
    for (values, meant) in [("0,5 [mm]", 0.0), ("2,0.5 [cm]", 2.0), ("wound_edge,5 [mm]", 1.0)] {
        let rows = edges(&format!("--vary 'wound_edge={values}'")).ok().csv();
        assert_eq!(rows.column("wound_edge"), [meant, 0.5]);
    }
    edges("--vary 'wound_edge=3 [day]'").exits(1).says("day");
    sandbox.write("cases.csv", "wound_edge [mm]\n3\n10\n");
    assert_eq!(edges("--table cases.csv").ok().csv(), stated.csv());
    sandbox.write("cases.csv", "wound_edge\n3\n");
    edges("--table cases.csv").ok().says("in the base unit `cm`");
}

#[test]
fn a_set_value_that_no_run_has_gets_a_warning() {
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.write("cases.csv", "birth\n1\n");
    for (command, is_replaced) in [
        ("sweep m.morph --vary birth=1,2", true),
        ("sweep m.morph --table cases.csv", true),
        ("sweep m.morph --vary death=1,2", false),
        ("sensitivity m.morph --vary birth=1..2 --sobol 4", true),
        ("sensitivity m.morph --vary birth --sobol 4", false),
        ("sensitivity m.morph --vary birth=1..2", false),
    ] {
        let said = sandbox.morph(&format!("{command} --set birth=3")).ok().stderr;
        assert_eq!(said.contains("`birth` is varied"), is_replaced, "{command}\n{said}");
    }
}

#[test]
fn results_do_not_depend_on_how_the_models_path_is_written() {
    let sandbox = Sandbox::with_model(DECAY);
    let sweep = |model: &str, flags: &str| {
        sandbox.morph(&format!("sweep '{model}' --vary birth=-1,-2,-3 {flags}")).ok()
    };
    sweep("m.morph", "--out plain");
    sweep("./m.morph", "--out resumed --shard 1/2");
    sweep(sandbox.path("m.morph").to_str().unwrap(), "--out resumed");
    assert!(sandbox.read("plain/sweep.csv").contains("(m.morph:7:"));
    for file in ["sweep.csv", "model.morph", "report.html"] {
        assert_eq!(
            sandbox.read(&format!("resumed/{file}")),
            sandbox.read(&format!("plain/{file}"))
        );
    }
}

#[test]
fn a_failed_run_is_a_row_and_the_sweep_goes_on() {
    let model = "species n\nparam a = 1\nparam b = sqrt(a)\nreaction r: -> n @ b*n^2\nmesh 4\n\
                 time 1\ninitial n = 1\noutput m = mean(n)";
    let sandbox = Sandbox::with_model(model);
    let done = sandbox.morph("sweep m.morph --vary a=4,-1,0.25 --format csv").ok();
    let rows = done.says("2 of 3 runs failed").says("run 2 (a = -1)").csv();
    assert_eq!(rows.texts("status"), ["stopped", "stopped", "finished"]);
    assert_eq!(rows.texts("verdict"), ["", "", ""]);
    let single = sandbox.morph("run m.morph --set a=4 --format json").exits(3).json();
    assert_eq!(single["reason"], rows.texts("reason")[0]);
    assert!(rows.texts("reason")[1].contains("`b` is not a finite number"));
    assert_close(rows.last("m_final"), 2.0, 1e-2);
}

#[test]
fn the_map_of_burn_has_its_edge_where_the_theorem_says() {
    let sandbox = Sandbox::new();
    let grid = "--vary delta_c=1e-4..9e-4:41 --vary k_c=1.01e-13..9.01e-13:41";
    sandbox.morph(&format!("sweep burn {grid} --no-run --out map")).ok().prints("####....");
    let rows = sandbox.csv("map/sweep.csv");
    assert_eq!(rows.rows.len(), 41 * 41);
    let points = rows.column("delta_c").into_iter().zip(rows.column("k_c"));
    for ((delta_c, k_c), verdict) in points.zip(rows.texts("verdict")) {
        let expected = if delta_c >= k_c / (1e-8 * 0.1125) { "stable" } else { "unstable" };
        assert_eq!(verdict, expected, "at {delta_c}, {k_c}");
    }
    assert!(sandbox.read("map/stability-map.svg").contains("edge of stability"));
}

#[test]
fn a_map_holds_where_a_parameter_changes_sign_and_is_empty_without_an_equilibrium() {
    let model = "species n\nparam r = 1\nparam D = 1\nparam feed = 0\nflux f: n @ -D*dx(n)\n\
                 reaction g: -> n @ r*n*(1 - n) + feed\nequilibrium full: n = 1";
    let sandbox = Sandbox::with_model(model);
    let verdicts = |vary: &str| {
        let rows: Csv =
            sandbox.morph(&format!("sweep m.morph {vary} --no-run --format csv")).ok().csv();
        rows.texts("verdict").join(",")
    };
    assert_eq!(verdicts("--vary r=1,-1 --vary D=1,-1"), "stable,unstable,unstable,unstable");
    assert_eq!(verdicts("--vary feed=1,0"), ",stable");
    sandbox.write("m.morph", "species n\nparam r = 1\nreaction g: -> n @ r");
    sandbox.morph("sweep m.morph --vary r=1,2 --no-run").exits(1).says("no equilibrium");
}

#[test]
fn each_run_finds_its_own_near_equilibrium_and_starts_there() {
    let model = "species n\nparam a = 4\nreaction r: -> n @ a - n^2\nequilibrium e near: n = 1\n\
                 mesh 2\ntime 1\noutput m = mean(n)";
    let done = Sandbox::with_model(model).morph("sweep m.morph --vary a=2,9,-1 --format csv").ok();
    let rows = done.csv();
    assert_eq!(rows.texts("verdict"), ["stable", "stable", ""]);
    assert_eq!(rows.texts("status"), ["finished", "finished", "stopped"]);
    assert_close(rows.column("m_min")[0], 2f64.sqrt(), 1e-9);
    assert_close(rows.column("m_min")[1], 3.0, 1e-9);
}

#[test]
fn the_report_plots_what_was_varied_and_keeps_labels_as_text() {
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.write("cases.csv", "birth,<i>\n1,<script>\n3,b\n");
    let designs = [
        ("--vary birth=1..3:4", "sweep-amount_birth.svg"),
        ("--vary birth=1..3:4 --vary start=1 --vary death=3,1.5", "sweep-amount_final.svg"),
        ("--vary birth=1..3 --vary death=1..3 --samples 32", "sweep-amount_max.svg"),
        ("--table cases.csv", "sweep-amount_birth.svg"),
    ];
    for (out, (design, figure)) in designs.into_iter().enumerate() {
        sandbox.morph(&format!("sweep m.morph {design} --out {out}")).ok();
        let (page, figure) = (format!("{out}/report.html"), format!("{out}/{figure}"));
        let (page, figure) = (sandbox.read(&page), sandbox.read(&figure));
        assert!(figure.contains("edge of stability") && page.contains(&figure), "{design}");
        assert!(!page.contains("<script>") && !page.contains("<i>"));
    }
}

#[test]
fn mistakes_are_refused_before_anything_is_run() {
    let sandbox = Sandbox::with_model(DECAY);
    let mistakes = [
        ("", 2, "--vary"),
        ("--vary birth=1..2:0", 2, "count"),
        ("--vary birth=1 --shard 1/2", 2, "--out"),
        ("--vary birth=1 --out s --shard 0/2", 2, "from 1"),
        ("--vary birth=1 --jobs 0", 2, "--jobs"),
        ("--vary brith=1,2", 1, "birth"),
        ("--vary birth=1..2", 1, "--samples"),
        ("--vary birth=1,2 --samples 4", 1, "no range"),
        ("--vary birth=0..1:3:log", 1, "above 0"),
        ("--vary birth=1 --vary birth=2", 1, "varied twice"),
        ("--vary birth=1,2 --until -1 --out s", 1, "-1"),
        ("--vary birth=1..2:4000 --vary death=1..2:4000 --out s", 1, "16000000 runs"),
        ("--vary birth=1..2:1e18 --vary death=1..2:1e18", 1, "limit is 10000000"),
    ];
    for (flags, code, message) in mistakes {
        sandbox.morph(&format!("sweep m.morph {flags}")).exits(code).says(message);
    }
    assert!(!sandbox.path("s").exists());
    morph("sweep burn --table missing.csv").exits(1).says("missing.csv");
}

#[test]
fn names_that_would_collide_as_columns_are_refused() {
    let clashes = [
        ("param status = 1", "status", "status"),
        ("param amount_min = 1", "amount_min", "amount_min"),
        ("output amount_t = t", "birth", "amount_t_min"),
        ("output run = t", "birth", "run"),
    ];
    for (line, varied, column) in clashes {
        let done = Sandbox::with_model(&format!("{DECAY}{line}"))
            .morph(&format!("sweep m.morph --vary {varied}=1"));
        done.exits(1).says(&format!("two columns `{column}`"));
    }
}
