//! The paper's perturbed experiments, against converged solutions from an independent program.

use crate::support::{Csv, Sandbox, assert_close, morph};

const COLUMNS: [&str; 4] = ["c", "N", "M", "rho"];
const REVERSION: &str = "--with hypertrophy --with reversion --set waves=10";

/// A folder with the variant `m.morph`, which outputs the fields at the right end as the tables do.
fn probed() -> Sandbox {
    let outputs = COLUMNS.map(|field| format!("output probe_{field} = at({field}, 1)\n"));
    Sandbox::with_model(&format!("extends perturbed\n{}", outputs.concat()))
}

/// With default tolerances, each column is within 1% of its largest value at every row.
fn assert_meets(table: &str, flags: &str) {
    let reference = Csv::reference(table);
    let until = reference.last("t");
    let command = format!("run m.morph {flags} --until {until} --every 5 --format csv");
    let series = probed().morph(&command).ok().csv();
    assert_eq!(series.column("t"), reference.column("t"));
    for field in COLUMNS {
        let (found, expected) = (series.column(&format!("probe_{field}")), reference.column(field));
        let largest = expected.iter().fold(0.0, |largest, value| value.abs().max(largest));
        for ((t, found), expected) in series.column("t").iter().zip(found).zip(expected) {
            let error = (found - expected).abs() / largest;
            assert!(error <= 0.01, "{table}: {field} on day {t} is {found}, not {expected}");
        }
    }
}

#[test]
fn a_stable_perturbation_dies_away() {
    assert_meets("stable", "");
}

#[test]
fn so_it_does_at_low_viscosity() {
    assert_meets("low_viscosity", "--set mu=1");
}

#[test]
fn a_hypertrophic_scar_forms_and_reverts() {
    assert_meets("reversion", REVERSION);
}

#[test]
fn a_reverted_scar_never_regrows() {
    let sandbox = Sandbox::new();
    let command = format!("run perturbed {REVERSION} --until 3000 --snapshots 4 --out out");
    assert_eq!(sandbox.morph(&command).ok().stderr, "");
    let fields = sandbox.csv("out/fields.csv");
    let signal_on = |day: f64| -> Vec<f64> {
        let rows = fields.column("t").into_iter().zip(fields.column("c"));
        rows.filter(|row| row.0 == day).map(|row| row.1).collect()
    };
    assert_close(signal_on(1000.0)[500], 4.228e-11, 0.01 * 4.228e-11);
    assert_eq!(signal_on(3000.0), [0.0; 501]);
}

#[test]
fn slow_breakdown_of_the_signal_runs_away() {
    let sandbox = probed();
    let run = sandbox.morph("run m.morph --set delta_c=2e-4 --until 1200 --every 1 --out out");
    let (series, json) = (sandbox.csv("out/series.csv"), sandbox.json("out/run.json"));
    let day = series.column("probe_M").iter().position(|&cells| cells > 20_000.0);
    assert!(day.is_some_and(|day| (80..=120).contains(&day)), "M passes 20,000 on day {day:?}");
    assert_eq!(series.last("t"), json["t"]);
    if json["status"] == "finished" {
        run.ok();
    } else {
        run.exits(3).says("t = ").says("x = ");
    }
}

#[test]
fn the_scar_is_an_equilibrium_at_which_waves_shorter_than_ten_metres_decay() {
    let json = morph("stability hypertrophy --at scar --format json").ok().json();
    for (field, value) in COLUMNS.into_iter().zip([4.40412e-11, 9656.56, 79.138, 0.135558]) {
        assert_close(json["state"][field].as_f64().unwrap(), value, 1e-5 * value);
    }
    let curve = morph("stability hypertrophy --at scar --format csv").ok().csv();
    for (k, growth) in curve.column("k").into_iter().zip(curve.column("growth")) {
        assert!(growth < 0.0 || k < std::f64::consts::TAU / 1000.0, "{growth} at k = {k}");
    }
}

#[test]
fn strained_skin_is_unstable_where_dilution_says_so() {
    let sandbox = Sandbox::with_model(
        "extends burn
        remove wound, wound_width, wound_edge, c_wound, N_wound, rho_wound, rsaw
        domain 0 .. 1
        initial c = 0, N = N_bar, rho = rho_bar, eps = eps_bar + 1e-6*cos(2*pi*x/(1 [cm]))
        output ripple = (maximum(eps) - minimum(eps))/2",
    );
    for (strain, expected) in [(0.6, 0.0..1e-8), (0.7, 2.5e-5..3.5e-5), (0.8, 0.1..1.0)] {
        let flags = format!("--set eps_bar={strain} --elements 100 --until 200 --format csv");
        let ripple = sandbox.morph(&format!("run m.morph {flags}")).ok().csv().last("ripple");
        assert!(expected.contains(&ripple), "{ripple} at a strain of {strain}");
    }
}

#[test]
fn the_velocity_oscillates_at_low_viscosity_only() {
    let sandbox = Sandbox::with_model("extends perturbed\noutput probe = at(v, 0.25)");
    let reversals = |mu: u32| {
        let command = format!("run m.morph --set mu={mu} --until 1 --every 0.01 --format csv");
        let velocity = sandbox.morph(&command).ok().csv().column("probe");
        velocity[1..].windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count()
    };
    assert!(reversals(1) >= 3);
    assert_eq!(reversals(100), 0);
}
