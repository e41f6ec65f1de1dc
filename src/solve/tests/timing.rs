//! Pulses, tables, events and rows: what happens at particular times.

use super::*;

fn dose(rate: &str) -> f64 {
    let tables = "table spike = (50, 0), (50.005, 200), (50.01, 0)";
    last(
        &run(&format!(
            "species s  {tables}  reaction r: -> s @ {rate}  mesh 4  time 100  output y = mean(s)"
        )),
        0,
    )
}

#[test]
fn a_short_pulse_delivers_its_whole_dose() {
    for (rate, want) in [
        ("if 50 <= t < 50.01 then 100 else 0", 1.0),
        ("if abs(t - 33.3) < 0.005 then 100 else 0", 1.0),
        ("if (t - 70)^2 < 0.005^2 and x < 2 then 100 else 0", 1.0),
        ("if t < 0.01 or t > 99.99 then 100 else 0", 2.0),
        ("if mod(t, 10) < 0.01 then 100 else 0", 10.0),
        ("if mod(t - 0.05, 0.7) < 0.01 then 100 else 0", 143.0),
        ("if sin(pi*t/10) > cos(pi*0.0005) then 100 else 0", 5.0),
        ("50*(sign(t - 20) - sign(t - 20.01))", 1.0),
        ("max(0, 200 - 40000*abs(t - 61))", 1.0),
        ("if 50 < t + x/1000 < 50.01 then 100 else 0", 1.0),
        ("if abs(x - 100*(t - 60)) < 0.5 then 100 else 0", 1.0),
        ("spike(t)", 1.0),
        ("spike(mod(t, 1) + 49.5)", 100.0),
        ("exp(-((t - 42)/0.01)^2)/(0.01*sqrt(pi))", 1.0),
    ] {
        assert!((dose(rate) / want - 1.0).abs() < 1e-4, "{rate}: {}", dose(rate));
    }
}

#[test]
fn a_pulse_at_a_boundary_or_under_a_fixed_step_is_delivered_too() {
    let text = "species s  flux f: s @ -dx(s)  mesh 10  time 100  output total = integral(s)
        boundary right: outflux(s) = if 50 < t < 50.01 then -100 else 0";
    for step in [None, Some(3.0)] {
        assert_close(
            last(&run_with(text, &Settings { step, ..Settings::default() }), 0),
            1.0,
            1e-8,
        );
    }
}

#[test]
fn events_fire_once_at_each_of_their_times() {
    for (times, count) in [
        ("0", 1.0),
        ("0 every 0.1 until 0.3", 4.0),
        ("0.1 every 0.1 until 0.7", 7.0),
        ("0 every 1/3 until 1", 4.0),
        ("0.05 every 0.1", 20.0),
        ("0.5 every 0.25 until 0.6", 1.0),
        ("3", 0.0),
    ] {
        let run = run(&format!(
            "state n  event e at {times}: n = n + 1  time 2 every 0.1  output y = mean(n)"
        ));
        assert!((last(&run, 0) - count).abs() < 1e-12, "{times}: {}", last(&run, 0));
    }
}

#[test]
fn a_row_shows_the_state_just_before_an_event() {
    let run =
        run("state n  event e at 0 every 0.1: n = n + 1  time 1 every 0.1  output y = at(n, 0)");
    assert_eq!(run.times[3], 0.3);
    assert_eq!(run.series[0], (0..=10).map(f64::from).collect::<Vec<_>>());
}

#[test]
fn events_assign_all_at_once_and_fire_in_the_order_written() {
    let run = run("state a, b  initial a = 1, b = 2  time 2
        event swap at 1: a = b, b = a  event scale at 1: a = 10*a
        output y = at(a, 0)  output z = at(b, 0)");
    assert_eq!([last(&run, 0), last(&run, 1)], [20.0, 1.0]);
}

#[test]
fn noise_is_new_at_each_firing_and_the_same_in_each_run() {
    let text = "state z  initial z = noise(1)  event e at 0.5 every 1: z = noise(1)  mesh 2000  time 2 every 1
        output one = at(z, 0.5)  output average = mean(z)  output square = mean(z^2)  output top = maximum(abs(z))";
    let first = run(text);
    assert_eq!(first.series, run(text).series);
    assert!(first.series[0][0] != first.series[0][1] && first.series[0][1] != first.series[0][2]);
    assert!(last(&first, 1).abs() < 0.05 && first.summary(3).max <= 1.0);
    assert_close(last(&first, 2), 1.0 / 3.0, 0.1);
}

#[test]
fn rows_and_snapshots_do_not_change_the_steps() {
    let text = "species s  reaction r: s -> @ s  initial s = 1  time 5.5  output y = mean(s)";
    let [sparse, dense] = [(1.0, 0), (1e-3, 7)].map(|(every, snapshots)| {
        run_with(text, &Settings { every: Some(every), snapshots, ..on_mesh(4) })
    });
    assert_eq!(sparse.times, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 5.5]);
    assert_eq!((sparse.work.steps, last(&sparse, 0)), (dense.work.steps, last(&dense, 0)));
    assert_eq!((dense.snapshots.len(), dense.snapshots[6].t), (7, 5.5));
    dense.times.iter().zip(&dense.series[0]).for_each(|(t, &y)| assert_close(y, (-t).exp(), 3e-5));
}

#[test]
fn the_first_row_is_the_initial_value_whatever_the_boundary_does() {
    let run = run("species s  flux f: s @ -dx(s)  initial s = 1  time 1
        boundary left: outflux(s) = -1e9  boundary right: s = 3
        output left = at(s, 0)  output inside = at(s, 0.995)  output right = at(s, 1)");
    assert_eq!([0, 1, 2].map(|column| run.series[column][0]), [1.0, 1.0, 3.0]);
}
