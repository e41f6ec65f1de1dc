//! Rates up to 1e20 and runs of any length: first steps, negative roots, conserved totals, rounding.

use super::*;
use std::f64::consts::LN_2;

const BRANCHING: &str = "species a, b, c  mesh 2  reaction first: a -> c @ on*k*a
    reaction second: a -> b @ on*k*a^2  output product = mean(c)";

#[test]
fn a_transient_is_resolved_at_any_rate_and_with_any_end_time() {
    for (rate, until) in
        [(1e3, 1.0), (1e9, 1.0), (1e12, 1e6), (1e20, 1.0), (1e20, 1e20), (1e-9, 1e15)]
    {
        let run = run(&format!(
            "{BRANCHING}  param k = {rate:e}  let on = 1  initial a = 1  time {until:e}"
        ));
        assert_close(last(&run, 0), LN_2, 2e-5);
    }
}

#[test]
fn so_is_one_that_an_event_or_a_switch_begins() {
    for (start, count) in [
        ("let on = 1  event dose at 1 every 1: a = 1", 3.0),
        ("let on = t > 2  initial a = 1", 1.0),
        ("state z  rate clock: z @ 1  let on = z > 2  initial a = 1", 1.0),
    ] {
        assert_close(
            last(&run(&format!("{BRANCHING}  param k = 1e20  {start}  time 3.5")), 0),
            count * LN_2,
            2e-5,
        );
    }
}

#[test]
fn a_source_that_is_over_at_once_delivers_its_dose() {
    for source in ["1e15*exp(-1e15*t)", "z*exp(-z)"] {
        let run = run(&format!(
            "species a  state z  rate clock: z @ 1  reaction r: -> a @ {source}  mesh 2  time 1e12  output y = mean(a)"
        ));
        assert_close(last(&run, 0), 1.0, 1e-4);
    }
}

#[test]
fn acid_and_base_neutralise_at_once() {
    let run = run("species a, b  reaction neutralise: a + b -> @ 1e15*a*b  initial a = 1.5, b = 1
        mesh 2  time 100  output acid = mean(a)  output base = mean(b)");
    assert_close(last(&run, 0), 0.5, 1e-10);
    assert!((0.0..1e-30).contains(&last(&run, 1)) && run.warnings.is_empty());
}

#[test]
fn a_front_of_fast_reaction_finds_no_negative_root() {
    // a − b obeys the heat equation.
    let run =
        run("species a, b  flux fa: a @ -dx(a)  flux fb: b @ -dx(b)  domain -5 .. 15  mesh 400
        reaction neutralise: a + b -> @ 1e12*a*b  time 1
        initial a = 1.5*(1 - sign(x - 5)), b = 0.5*(1 + sign(x - 5))
        output front = crossing(a - b, 0)  output lowest = minimum(min(a, b))
        output acid = integral(a)  output excess = integral(a - b)");
    assert_close(last(&run, 0), 5.95387, 1e-4);
    assert_close(last(&run, 2), 28.2024, 1e-4);
    assert_close(last(&run, 3), 20.0, 1e-6);
    assert!(run.summary(1).min == 0.0 && run.warnings.is_empty(), "{:?}", run.warnings);
}

#[test]
fn totals_hold_over_very_long_runs() {
    let binding =
        run("species site, excess, pair  mesh 2  time 100  initial site = 1e5, excess = 1e14
        reaction capture: site + excess -> pair @ 100*site*excess
        reaction release: pair -> site + excess @ pair  output total = mean(site + pair)");
    binding.series[0].iter().for_each(|&total| assert_close(total, 1e5, 1e-10));
    let robertson =
        run("species a, b, c  reaction slow: a -> b @ 0.04*a  reaction fast: b -> c @ 3e7*b^2
        reaction back: b -> a @ 1e4*b*c  initial a = 1  mesh 2  time 3e13
        output first = mean(a)  output total = mean(a + b + c)");
    // Late in the run, a = 1e8/(3e7 · 0.04² t).
    assert_close(last(&robertson, 0), 1e8 / (3e7 * 0.0016 * 3e13), 1e-3);
    assert_close(last(&robertson, 1), 1.0, 1e-10);
}

#[test]
fn a_slow_loss_is_seen_beside_an_exchange_that_is_1e22_times_as_fast() {
    for (exchange, ends) in [
        ("reaction f: a -> b @ k*a  reaction r: b -> a @ 2*k*b", ""),
        ("reaction f: a -> b @ k*(a - 2*b)", "boundary periodic"),
        ("reaction f: -> a @ 2*k*b - k*a  reaction r: -> b @ k*a - 2*k*b", ""),
    ] {
        let run = run(&format!(
            "species a, b  param k = 1e20  reaction loss: b -> @ 0.03*b  {exchange}  {ends}  mesh 9
             flux f_a: a @ -dx(a)  initial a = 1 + cos(2*pi*x)  time 100  output total = integral(a + b)"
        ));
        assert_close(last(&run, 0), (-1f64).exp(), 2e-5);
        assert!(run.work.steps < 1000, "{:?}", run.work);
    }
}

#[test]
fn a_fast_exchange_works_beside_a_held_end() {
    // Half of the total diffuses, and half of it decays: a = cosh(1 − x)/cosh(1).
    let text = "species a, b  flux f: a @ -dx(a)  reaction swap: a -> b @ 1e18*(a - b)  reaction loss: b -> @ b
        boundary left: a = 1  initial a = 1, b = 1  time 50  output error = maximum(abs(b - cosh(1 - x)/cosh(1)))";
    assert_second_order(text, 10, 1e-4);
}

#[test]
fn a_species_that_runs_out_again_and_again_keeps_its_total() {
    let run = run("species s, p  reaction r: s -> p @ sqrt(s)  event dose at 3 every 3: s = s + 1
        initial s = 1  mesh 2  time 59  output total = mean(s + p)");
    assert_close(last(&run, 0), 20.0, 1e-7);
}

#[test]
fn a_field_near_zero_is_asked_for_no_more_digits_than_its_terms_have() {
    let last_store = |induction: &str| {
        let run = run(&format!(
            "state signal, reply, store  rate supply: signal @ 1 - signal  mesh 2  time 1
             rate induction: reply @ {induction} - reply  rate filling: store @ reply - store  output y = mean(store)"
        ));
        assert!(run.work.steps < 1000, "{induction}: {:?}", run.work);
        last(&run, 0)
    };
    assert_close(last_store("1 - 1/(1 + signal^4)"), 0.0061921, 2e-5);
    assert_close(last_store("1 - cos(signal^2)"), last_store("2*sin(signal^2/2)^2"), 1e-4);
    assert_close(
        last_store("sqrt(1 + signal^3) - 1"),
        last_store("signal^3/(sqrt(1 + signal^3) + 1)"),
        1e-4,
    );
}

#[test]
fn an_exchange_whose_rate_is_a_plain_number_keeps_its_total_for_any_time() {
    let run = run("species a, b  flux f: a @ -dx(a)  flux g: b @ -0.1*dx(b)  reaction on: a -> b @ 1e18*(a - b)
        initial a = 1 + cos(pi*x)  mesh 20  time 1e9  output y = maximum(a)");
    assert_close(last(&run, 0), 0.5, 1e-7);
    assert!(run.work.steps < 1000, "{:?}", run.work);
}
