//! morph against the same model written by hand, each at the loosest tolerance that is accurate.

use crate::process::{Call, side_by_side};

/// A run is accurate if its first output stays this close to the program's own run at `TIGHT`.
const ACCURATE: f64 = 1e-4;
const TIGHT: f64 = 1e-8;
const LADDER: [f64; 13] =
    [3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8];
/// So many rungs in a row must be accurate, since one alone may be so by luck.
const IN_A_ROW: usize = 2;

/// A name, and the call that prints the series at a relative tolerance.
pub type Contender<'a> = (&'a str, &'a dyn Fn(f64) -> Call);

pub fn first_output(csv: &str) -> Vec<f64> {
    csv.lines().skip(1).map(|line| line.split(',').nth(1).unwrap().parse().unwrap()).collect()
}

pub fn largest_gap(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Prints error against time. Returns the tolerance that counts, and the tight run.
fn climb((name, call): Contender) -> (f64, Vec<f64>) {
    let reference = first_output(&call(TIGHT).run()[0]);
    let mut accurate = Vec::new();
    for rtol in LADDER {
        let Ok([csv, _]) = call(rtol).try_run() else {
            println!("  {name:8} rtol {rtol:<5e} fails");
            accurate.clear();
            continue;
        };
        let (error, seconds) = (largest_gap(&first_output(&csv), &reference), call(rtol).seconds());
        println!("  {name:8} rtol {rtol:<5e} error {error:.1e} {:8.1} ms", 1e3 * seconds);
        accurate = if error <= ACCURATE { [accurate, vec![rtol]].concat() } else { Vec::new() };
        if accurate.len() == IN_A_ROW {
            break;
        }
    }
    (accurate.first().copied().unwrap_or(TIGHT), reference)
}

/// The first contender is morph.
pub fn race(contenders: &[Contender]) {
    let chosen: Vec<_> = contenders.iter().copied().map(climb).collect();
    let calls = contenders.iter().zip(&chosen).map(|((_, call), (rtol, _))| call(*rtol));
    let times = side_by_side(&calls.collect::<Vec<_>>());
    println!("  morph takes {:.1} ms at rtol {:e}", 1e3 * times[0], chosen[0].0);
    for (((name, _), (rtol, series)), time) in contenders.iter().zip(&chosen).zip(&times).skip(1) {
        println!(
            "  morph is {:.1} times as fast as {name} ({:.0} ms at rtol {rtol:e}); \
             their tight runs differ by {:.1e}",
            time / times[0],
            1e3 * time,
            largest_gap(series, &chosen[0].1),
        );
    }
}
