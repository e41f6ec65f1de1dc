//! A fit with its intervals, against SciPy, on a synthetic scratch assay.

use std::f64::consts::TAU;

use crate::process::{Call, side_by_side};

const MODEL: &str = "benches/models/scratch.morph";

/// Densities at 38 places and five times, from D = 1000 and r = 0.06, with a tenth of noise.
fn synthetic_data() -> String {
    let folder = format!("{}/scratch", env!("CARGO_TARGET_TMPDIR"));
    Call::morph(&format!("run {MODEL} --set D=1000 --set r=0.06 --snapshots 5 --out"))
        .with(&folder)
        .run();
    let (fields, mut random) = (
        std::fs::read_to_string(format!("{folder}/fields.csv")).unwrap(),
        fastrand::Rng::with_seed(1),
    );
    let mut data = String::from("seeded,t,x,n\n");
    for (_, line) in fields.lines().skip(1).enumerate().filter(|row| row.0 % 371 % 10 == 0) {
        let (place, density) = line.rsplit_once(',').unwrap();
        let normal = (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
        data += &format!("1,{place},{}\n", density.parse::<f64>().unwrap() * (1.0 + 0.1 * normal));
    }
    let path = format!("{folder}.csv");
    std::fs::write(&path, data).unwrap();
    path
}

pub fn scratch() {
    let data = synthetic_data();
    let flags = "--vary D --vary r --where seeded=1 --initial-from-data --format json";
    let morph =
        |jobs: &str| Call::morph(&format!("fit {MODEL} {flags} --jobs {jobs} --data")).with(&data);
    let calls = [
        morph("1"),
        morph("2"),
        Call::python("benches/baselines/scratch_scipy.py").with(&data).with("1"),
    ];
    let [ours, theirs] =
        [0, 2].map(|at| serde_json::from_str::<serde_json::Value>(&calls[at].run()[0]).unwrap());
    let gap = |name: &str, key: &str| {
        let [a, b] = [&ours, &theirs].map(|json| json["parameters"][name][key].as_f64().unwrap());
        (a / b - 1.0).abs()
    };
    let gaps = ["D", "r"].map(|name| ["value", "error", "low", "high"].map(|key| gap(name, key)));
    let times = side_by_side(&calls);
    for (cores, time) in ["one core", "two cores"].iter().zip(&times) {
        println!(
            "  on {cores} morph takes {:.0} ms, and is {:.1} times as fast as SciPy",
            1e3 * time,
            times[2] / time
        );
    }
    let widest = gaps.as_flattened().iter().copied().fold(0.0, f64::max);
    println!(
        "  SciPy takes {:.0} ms; values, errors and intervals differ by {widest:.1e} at most",
        1e3 * times[2]
    );
}
