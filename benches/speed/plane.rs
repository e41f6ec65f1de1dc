//! The burn in the plane: against NumPy, on finer meshes, and on two threads.

use crate::process::{Call, side_by_side};
use crate::race::{first_output, largest_gap};

/// The error of time stepping that is allowed in `rsaw`.
const ACCURATE: f64 = 1e-3;
const LADDER: [f64; 7] = [1e-2, 5e-3, 3e-3, 2e-3, 1e-3, 3e-4, 1e-4];
const TIGHT: f64 = 1e-6;

/// On the same even mesh of the whole square as the baseline.
fn call(triangles: usize, rtol: f64, jobs: usize) -> Call {
    let flags = format!("--format csv --elements {triangles} --rtol {rtol} --jobs {jobs}");
    Call::morph(&format!("run benches/models/burn_square.morph {flags}"))
}

pub fn plane() {
    let series = |rtol| first_output(&call(5_000, rtol, 1).run()[0]);
    let reference = series(TIGHT);
    let errors = LADDER.map(|rtol| largest_gap(&series(rtol), &reference));
    LADDER
        .iter()
        .zip(errors)
        .for_each(|(rtol, error)| println!("  rtol {rtol:<5e} error {error:.1e}"));
    // All tighter rungs must be accurate too, since one alone may be so by luck.
    let accurate = errors.iter().rposition(|&error| error >= ACCURATE).map_or(0, |last| last + 1);
    let rtol = *LADDER.get(accurate).unwrap_or(&TIGHT);
    let numpy = Call::python("benches/baselines/burn_plane_numpy.py --nodal-strain");
    let graded = Call::morph(&format!("run burn_plane --format csv --rtol {rtol} --jobs 1"));
    let times = side_by_side(&[call(5_000, rtol, 1), call(5_000, rtol, 2), numpy, graded]);
    let [one, two, numpy, graded] = [0, 1, 2, 3].map(|index| times[index]);
    println!(
        "  5000 triangles at rtol {rtol:e}: {one:.2} s, {:.1} times as fast as NumPy ({numpy:.2} s)",
        numpy / one
    );
    println!("  two threads are {:.2} times as fast as one", one / two);
    println!(
        "  on the graded mesh of `burn_plane`: {graded:.2} s, {:.1} times as fast",
        numpy / graded
    );
    let [seconds, on_two] = [1, 2].map(|jobs| call(50_000, rtol, jobs).seconds_and_megabytes().0);
    println!(
        "  50000 triangles: {seconds:.1} s, {:.1} times as long; on two threads {on_two:.1} s",
        seconds / one
    );
    let (seconds, megabytes) = call(200_000, rtol, 2).seconds_and_megabytes();
    println!("  200000 triangles on two threads: {seconds:.0} s and {megabytes:.0} MB");
}
