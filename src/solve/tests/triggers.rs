//! Events that wait for a condition, and those that end a run.

use super::*;
use std::f64::consts::LN_2;

const DECAY: &str =
    "species c  reaction r: c -> @ c  initial c = 1  mesh 2  time 3 every 1  output y = mean(c)";

fn times(run: &Run) -> Vec<f64> {
    run.firings.iter().map(|firing| firing.1).collect()
}

#[test]
fn each_firing_is_found_to_the_tolerance() {
    for (step, bound) in [(None, 2e-5), (Some(1e-4), 1e-4)] {
        let text = format!("{DECAY}  event dose when mean(c) < 0.5: c = 2*c");
        let run = run_with(&text, &Settings { step, ..Settings::default() });
        assert_eq!(run.firings.len(), 4);
        times(&run)
            .iter()
            .zip(1..)
            .for_each(|(&t, count)| assert_close(t, f64::from(count) * LN_2, bound));
        assert_close(run.series[0][1], 2.0 * (-1f64).exp(), bound);
    }
}

#[test]
fn a_stop_ends_the_run_as_finished_with_a_last_row() {
    for (event, end) in [
        ("when maximum(c) <= 0.25", 2.0 * LN_2),
        ("at 1.5", 1.5),
        ("at 2", 2.0),
        ("when t > 2.5", 2.5),
    ] {
        let run = run_with(
            &format!("{DECAY}  event done {event}: stop"),
            &Settings { snapshots: 2, ..Settings::default() },
        );
        assert_close(run.t, end, 2e-5);
        assert_eq!(
            (run.times.last(), run.snapshots.last().map(|s| &s.t)),
            (Some(&run.t), Some(&run.t))
        );
        assert_eq!(run.times.len(), end.ceil() as usize + 1);
        assert_close(last(&run, 0), (-end).exp(), 2e-5);
    }
}

#[test]
fn a_condition_that_holds_only_briefly_still_fires() {
    for (condition, count) in [
        ("abs(z - 61.3) < 1e-4", 1),
        ("61.3 < z < 61.3001", 1),
        ("mod(t, 10) > 9.999", 9),
        ("z*(20 - z) > 99.999", 1),
    ] {
        let run = run(&format!(
            "state z, n mixed  rate r: z @ 1  event e when {condition}: n = n + 1  mesh 2  time 95"
        ));
        assert_eq!(run.firings.len(), count, "{condition}");
    }
}

#[test]
fn one_event_can_set_off_another_and_one_that_starts_true_waits() {
    let run = run("state a, b mixed  event first at 1: a = 1  event second when a > 0: b = b + 1
        event never when b >= 0: b = 10  mesh 2  time 2  output y = b");
    assert_eq!((run.firings.as_slice(), last(&run, 0)), (&[(1, 1.0)][..], 1.0));
}

#[test]
fn endless_firing_is_a_named_stop() {
    // The ball's bounces accumulate at 3√2.
    let ball = "state z, w mixed  rate fall: z @ w  rate pull: w @ -1  initial z = 1  event e when z < 0: w = -w/2";
    let chatter = "state z mixed  rate r: z @ 1  event e when z > 1: z = 1 - 1e-12";
    for (text, end) in [(ball, 3.0 * 2f64.sqrt()), (chatter, 1.0)] {
        let run = try_run(&format!("{text}  mesh 2  time 10"), &Settings::default()).unwrap();
        assert!(
            run.stopped
                .is_some_and(|reason| reason.message.starts_with("event `e` fires without end")),
            "{text}"
        );
        assert_close(run.t, end, 1e-4);
    }
}

#[test]
fn a_condition_that_holds_only_for_an_instant_is_warned_of() {
    for (condition, count) in
        [("mean(n) == 0.5", 1), ("t == 1", 1), ("mode == 1", 0), ("floor(t) == 1", 0)]
    {
        let text = format!(
            "species n  state mode mixed  reaction r: -> n @ 1  event e when {condition}: mode = 2"
        );
        assert_eq!(load_text("test", &text).unwrap().warnings.len(), count, "{condition}");
    }
}
