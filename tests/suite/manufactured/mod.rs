//! Random models with a manufactured solution. Each run must be right, or warn, or stop.
//!
//! `MORPH_MANUFACTURED=0..2000` tries those seeds instead of the usual few, and `--nocapture` shows
//! what became of each. `MORPH_MANUFACTURED_OUT` names a folder for the models that were not right.

mod case;
mod draft;
mod formula;

use crate::support::Sandbox;
use std::collections::BTreeMap;

/// Fields are of order 1. A right answer is within the first, and is within the second or comes
/// twice as near on a mesh four times as fine.
const BOUNDS: [f64; 2] = [0.05, 5e-4];

/// Seeds whose models are quick to solve. Those from 71 on were once wrong.
const USUAL: [u64; 26] = [
    0, 1, 4, 5, 9, 10, 12, 13, 14, 19, 22, 28, 29, 31, 32, 34, 35, 71, 76, 82, 94, 97, 108, 130,
    142, 162,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Right,
    Warns,
    Stops,
    Wrong,
}

/// The greatest error of a run, or what it said.
fn attempt(sandbox: &Sandbox, flags: &str) -> Result<f64, (Verdict, String)> {
    let run = sandbox.morph(&format!("run m.morph --format csv {flags}"));
    // A manufactured source may drain a species, and a fast exchange starts away from a held value.
    // Those warnings are of the model, and excuse nothing.
    let is_of_model = |line: &str| line.contains(" drains ") || line.contains(" contradicts ");
    let is_message = |line: &&str| line.starts_with("warning") || line.starts_with("error");
    let mut messages = run.stderr.lines().filter(is_message).filter(|line| !is_of_model(line));
    let said = messages.next_back().unwrap_or_default().to_owned();
    match run.code {
        Some(0) if said.is_empty() => {}
        Some(0) => return Err((Verdict::Warns, said)),
        Some(3) => return Err((Verdict::Stops, said)),
        // Every model is sound, so to refuse one is a fault.
        _ => return Err((Verdict::Wrong, run.stderr)),
    }
    // The first row may be before a fast transient.
    let errors = run.csv().column("error").into_iter().skip(1);
    Ok(errors.map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(0.0, f64::max))
}

fn judge(model: &str, elements: usize) -> Result<String, (Verdict, String)> {
    let sandbox = Sandbox::with_model(model);
    let error = attempt(&sandbox, "")?;
    if error <= BOUNDS[1] {
        return Ok(format!("{error:.1e}"));
    }
    let finer = attempt(&sandbox, &format!("--elements {}", 4 * elements + 1));
    match finer {
        Ok(finer) if error <= BOUNDS[0] && finer <= BOUNDS[1].max(error / 2.0) => {
            Ok(format!("{error:.1e}, then {finer:.1e}"))
        }
        Ok(finer) => Err((Verdict::Wrong, format!("{error:.1e}, then {finer:.1e}"))),
        Err((verdict, said)) => {
            let verdict = if error <= BOUNDS[0] { verdict } else { Verdict::Wrong };
            Err((verdict, format!("{error:.1e}, then {said}")))
        }
    }
}

fn chosen_seeds() -> Vec<u64> {
    let Ok(range) = std::env::var("MORPH_MANUFACTURED") else { return USUAL.into() };
    let (first, end) = range.split_once("..").expect("a range of seeds, such as 0..2000");
    (first.parse().unwrap()..end.parse().unwrap()).collect()
}

#[test]
fn each_run_is_right_or_warns_or_stops() {
    let mut seeds = BTreeMap::<Verdict, Vec<u64>>::new();
    for seed in chosen_seeds() {
        let mut draft = draft::Draft::new(seed);
        case::draw(&mut draft);
        let model = draft.text();
        let (verdict, detail) =
            judge(&model, draft.elements).map_or_else(|said| said, |error| (Verdict::Right, error));
        println!("{seed} {verdict:?}: {detail} [{}]", draft.traits.join(", "));
        if let Some(folder) = std::env::var_os("MORPH_MANUFACTURED_OUT")
            && verdict != Verdict::Right
        {
            std::fs::write(std::path::Path::new(&folder).join(format!("{seed}.morph")), model)
                .unwrap();
        }
        seeds.entry(verdict).or_default().push(seed);
    }
    let counts: BTreeMap<_, _> =
        seeds.iter().map(|(&verdict, seeds)| (verdict, seeds.len())).collect();
    println!("{counts:?}");
    assert_eq!(seeds.get(&Verdict::Wrong), None, "these seeds give a wrong number in silence");
    let right = counts.get(&Verdict::Right).unwrap_or(&0);
    assert!(4 * right >= 3 * counts.values().sum::<usize>(), "warnings must stay rare: {counts:?}");
}
