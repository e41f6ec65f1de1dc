//! Lasting flows, in which the mesh lets go of the tissue.

use super::*;
use std::f64::consts::PI;

const SINK: &str =
    "species c  velocity v = -sin(x)  flux f: c @ -dx(c)  domain 0 .. pi  initial c = 1";

#[test]
fn a_steady_flow_balances_diffusion() {
    // c = exp(cos x)/I0(1).
    let text =
        format!("{SINK}  time 30  output error = maximum(abs(c - exp(cos(x))/1.2660658777520082))");
    assert_close(
        last(&run_with(&text, &on_mesh(50)), 0) / last(&run_with(&text, &on_mesh(100)), 0),
        4.0,
        0.3,
    );
    let run = run(&format!(
        "{SINK}  time 1e4  output peak = maximum(c)  output trough = minimum(c)  output total = integral(c)"
    ));
    assert_close(last(&run, 0), 2.14703, 1e-4);
    assert_close(last(&run, 1), 0.290569, 2e-4);
    assert_close(last(&run, 2), PI, 1e-5);
    assert!(run.warnings.is_empty() && run.work.steps < 1000, "{:?}", run.work);
}

#[test]
fn points_displacement_and_states_still_follow_the_tissue() {
    let run = run_with(
        &format!(
            "{SINK}  displacement u  state label, age  rate ageing: age @ label  initial label = x^2  time 8 every 1
             event doubling at 6: label = 2*label  output place = at(x, 1)  output moved = at(u, 1)
             output own = at(label, 1)  output old = at(age, 1)  output far = at(u, 3)"
        ),
        &Settings { snapshots: 1, ..Settings::default() },
    );
    let place = |start: f64, t: f64| 2.0 * ((start / 2.0).tan() * (-t).exp()).atan();
    for (row, &t) in run.times.iter().enumerate().skip(1) {
        assert_close(run.series[0][row], place(1.0, t), 2e-3);
        assert_close(run.series[1][row], place(1.0, t) - 1.0, 1e-4);
        assert_close(run.series[4][row], place(3.0, t) - 3.0, 1e-3);
    }
    assert_close(last(&run, 2), 2.0, 1e-4);
    assert_close(last(&run, 3), 10.0, 1e-4);
    let snapshot = &run.snapshots[0];
    assert_close(snapshot.x[100], PI / 2.0, 1e-4);
    assert_close(snapshot.tissue.as_ref().unwrap()[100], place(PI / 2.0, 8.0), 1e-2);
}

#[test]
fn an_active_fluid_forms_its_peak() {
    // The peaks are from Fourier collocation on a fixed grid.
    for (activity, peak, inertia) in
        [(10, 3.17572, ""), (25, 8.27126, ""), (10, 3.17572, "inertia 1e-6")]
    {
        let run = run(&format!(
            "species c  velocity v {inertia}  flux f: c @ -dx(c)  stress s = dx(v) + {activity}*c/(1 + c)
             force friction = -v  domain 0 .. 2*pi  boundary periodic  time 200  initial c = 1 + 0.01*cos(x)
             output peak = maximum(c)  output total = integral(c)"
        ));
        assert_close(last(&run, 0), peak, 1e-3);
        assert_close(last(&run, 1), 2.0 * PI, 1e-5);
    }
}

#[test]
fn a_narrow_sink_squeezes_the_tissue_without_collapsing_it() {
    let run =
        run("species c  velocity v = -100*x*exp(-(x/0.2)^2)  flux f: c @ -dx(c)  domain 0 .. 1
        initial c = 1  time 5  output ratio = at_start/at(c, 1)  let at_start = at(c, 0)");
    assert_close(last(&run, 0), 2f64.exp(), 2e-3);
}
