//! Fuzzes the model loader and the table reader: a few seeded cases, or `MORPH_FUZZ_SECONDS` long.
//!
//! A mutated input that draws a new kind of answer joins the pool, so the search works its way in.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant, SystemTime};

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::*;
use crate::diagnostic::Error;
use crate::syntax::{DataTable, Vocabulary, decode};

const SEEDED_CASES: usize = 3000;
const MAX_INPUT_BYTES: usize = 8000;

const MODEL_PIECES: &str = "param let reaction flux rate stress force output species state \
    velocity displacement table equilibrium event domain mesh time initial boundary model extends \
    remove units unit override signed inertia near columns every until at left right periodic \
    outflux traction if then else and or not x t pi dx noise integral crossing min sqrt burn pge2 \
    ( ) [ ] , : = @ -> .. + - * / ^ ** < <= == != # \" \n \t \r 0 1 -1 0.5 1e308 1e-320 1e999 9^9^9 \
    1/0 0^0 [1] [cm] [mm^0.5] [1/day] [m^999999] [km^(1/997)] − × → ≤ µ μ ρ ² ⁻¹ ∅ … \u{a0} \u{feff}";
const TABLE_PIECES: &str = ", ; \t | \" ' # \n \r \n\n 0 1 -1 1,5 1.234 1,234 1.0D-3 1e999 1e − . \
    NaN inf NA day (mg) [h] ( ) / ^ ² per 1/h 10^ sep=; \u{a0} \u{feff} “ ” µ \0 % =1+1";
const TABLES: [&str; 8] = [
    "time (h),dose\n,mg L-1/(cm2 day)\n0,1\n",
    "\"t\" \"dose\"\n\"1\" 0 1\n\"2\" 5 2\n",
    "id t [h]\n# 1 0\n# 2 5\n",
    "day,dose\n0,1\n5,2.5\n10,1e-3\n",
    "Trial 3\n\n\"day\";\"dose\";label\n(d);(mg);\n0;1,5;a b\n5;2,5;\"c;d\"\n;;\n",
    "# t  c\n 0.0   1.0D-3\n 1.0   2.0D-3\n",
    "\tday\tdose\n\t0\t1 000\n\t5\t−2\n",
    "0,1\n1,2",
];

/// The bytes of a run of letters and digits, or of one other byte.
fn word_at(input: &[u8], at: usize) -> std::ops::Range<usize> {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || **byte > 127;
    let after = input[at..].iter().take_while(is_part).count().max(1);
    at - input[..at].iter().rev().take_while(is_part).count()..(at + after).min(input.len())
}

fn line_at(input: &[u8], at: usize) -> std::ops::Range<usize> {
    let start = input[..at].iter().rposition(|&byte| byte == b'\n').unwrap_or(0);
    start..at + input[at..].iter().take_while(|&&byte| byte != b'\n').count()
}

fn mutate(input: &mut Vec<u8>, other: &[u8], pieces: &[&str], random: &mut Rng) {
    let (at, there) = (random.usize(..=input.len()), random.usize(..=other.len()));
    let (word, line) = (word_at(input, at), line_at(input, at));
    let piece = pieces[random.usize(..pieces.len())];
    let (range, new) = match random.u8(..12) {
        0 => (at..at, piece.into()),
        1 => (word.end..word.end, format!(" {piece} ").into()),
        2 | 3 => (word, piece.into()),
        4 => (word, input[word_at(input, random.usize(..=input.len()))].to_vec()),
        5 => (word, Vec::new()),
        6 => (line, Vec::new()),
        7 => (line.end..line.end, other[line_at(other, there)].to_vec()),
        8 => (line.end..line.end, [b"\noverride ", &other[line_at(other, there)]].concat()),
        9 => (at..line.end, other[there..line_at(other, there).end].to_vec()),
        10 => (
            at..at,
            input[at..(at + random.usize(..8)).min(input.len())].repeat(random.usize(..300)),
        ),
        _ => (at..(at + 1).min(input.len()), vec![random.u8(..)]),
    };
    input.splice(range, new);
    input.truncate(MAX_INPUT_BYTES);
}

/// Checks that an error can be shown, and returns its first message without what it quotes.
fn kind_of(error: &Error) -> String {
    assert!(drawn(&error.diagnostics, false).starts_with("error: "));
    assert!(error.diagnostics.iter().all(|one| !one.message.is_empty()));
    let parts: Vec<&str> = error.diagnostics[0].message.split('`').collect();
    let words = [parts[0], parts[parts.len() - 1]].map(|part| part.split("U+").next().unwrap());
    "error".chars().chain(words.concat().chars().filter(char::is_ascii_alphabetic)).collect()
}

/// The source of chance, and whether to go on after a number of cases.
fn budget() -> (Rng, impl Fn(usize) -> bool) {
    let seconds = std::env::var("MORPH_FUZZ_SECONDS").ok().map(|text| text.parse().unwrap());
    let (now, began) = (SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs(), Instant::now());
    let goes_on = move |cases| {
        seconds.map_or(cases < SEEDED_CASES, |seconds| began.elapsed().as_secs() < seconds)
    };
    (Rng::with_seed(seconds.map_or(1, |_| now)), goes_on)
}

/// `attempt` returns the kind of answer that a text drew, which is empty if it was accepted.
fn fuzz(seeds: Vec<&str>, pieces: &str, attempt: impl Fn(&str) -> String) {
    let (mut random, goes_on) = budget();
    let pieces: Vec<&str> = pieces.split(' ').chain([" "]).collect();
    let mut pool: Vec<Vec<u8>> = seeds.iter().map(|&seed| seed.into()).collect();
    let (mut kinds, mut failures) = (FxHashSet::default(), Vec::new());
    let (mut cases, mut accepted, mut slowest) = (0, 0, Duration::ZERO);
    while goes_on(cases) && failures.len() < 20 {
        cases += 1;
        // The first places of the pool hold inputs that are accepted, which reach furthest.
        let (chosen, from_start) = (random.usize(..pool.len()), random.usize(..seeds.len()));
        let parent = if random.bool() { chosen } else { from_start };
        let mut input = pool[parent].clone();
        for _ in 0..random.usize(1..4) {
            mutate(&mut input, &pool[random.usize(..pool.len())], &pieces, &mut random);
        }
        let (Ok(text), start) = (decode(&input), Instant::now()) else { continue };
        match catch_unwind(AssertUnwindSafe(|| attempt(&text))) {
            Ok(kind) if kind.is_empty() => {
                accepted += 1;
                // Left to itself, an input would only grow.
                let is_spent = random.u8(..10) == 0;
                pool[from_start] = if is_spent { seeds[from_start].into() } else { input };
            }
            Ok(kind) => pool.extend(kinds.insert(kind).then_some(input)),
            Err(_) => failures.push(text),
        }
        slowest = slowest.max(start.elapsed());
    }
    println!(
        "{cases} cases, {accepted} accepted, {} kinds of error, slowest {slowest:?}",
        kinds.len()
    );
    assert!(failures.is_empty(), "these fail:\n{}", failures.join("\n--------\n"));
    assert!(accepted > cases / 50, "the mutations leave too little that is valid");
}

#[test]
fn no_model_panics_and_each_that_loads_reads_back() {
    let everything = include_str!("everything.morph");
    load_text("m.morph", everything).unwrap();
    let seeds = library().iter().map(|model| model.1).chain([everything; 12]);
    fuzz(seeds.collect(), MODEL_PIECES, |text| match load_text("m.morph", text) {
        Ok(model) => {
            drawn(&model.warnings, false);
            assert_reads_back(&model);
            String::new()
        }
        Err(error) => kind_of(&error),
    });
}

fn parsed(text: &str) -> Result<DataTable> {
    static MODEL: std::sync::LazyLock<Model> =
        std::sync::LazyLock::new(|| super::loaded("units cm, day, g\nspecies n"));
    let is_unit = |text: &str| MODEL.origin.0.units.is_unit(text);
    DataTable::parse("t.csv", text, &Vocabulary { is_unit: &is_unit, wanted: &["dose"] })
}

#[test]
fn no_table_panics_and_each_number_read_is_finite() {
    fuzz(TABLES.into(), TABLE_PIECES, |text| {
        let table = match parsed(text) {
            Ok(table) => table,
            Err(error) => return kind_of(&error),
        };
        let mut kind = String::new();
        for row in 0..table.row_count() {
            assert!((1..=text.lines().count()).contains(&table.line(row)));
            for column in 0..table.columns.len() {
                match table.number(row, column) {
                    Ok(number) => assert!(number.is_finite()),
                    Err(error) => kind = kind_of(&error),
                }
            }
        }
        kind
    });
}

/// Writes numbers as a table in a random mix of the ways that people save one.
fn saved(rows: &[Vec<f64>], random: &mut Rng) -> String {
    let pick = |random: &mut Rng, choices: &[&'static str]| choices[random.usize(..choices.len())];
    let gap = pick(random, &[",", ", ", ";", " ; ", "\t", " ", "   "]);
    let quote = pick(random, &["", "", "\""]);
    let mark = if gap.contains(',') && quote.is_empty() { "." } else { pick(random, &[".", ","]) };
    let (exponent, is_fixed) = (pick(random, &["", "", "e", "E", "D"]), random.bool());
    let number = |value: &f64| match exponent {
        "" if is_fixed => format!("{value:.3}").replace('.', mark),
        "" => value.to_string().replace('.', mark),
        letter => format!("{value:e}").replace('.', mark).replace('e', letter),
    };
    let line = |cells: Vec<String>| {
        cells.iter().map(|cell| format!("{quote}{cell}{quote}")).collect::<Vec<_>>().join(gap)
            + "\n"
    };
    let titles =
        ["", "", "Doses\n", "Trial 3, arm B\n\n", "# saved 2024-05-12\n", "Run 7; 37 C\n\n"];
    let mut text = pick(random, &titles).to_owned();
    if random.u8(..4) > 0 {
        text +=
            &line(["t", "D_c", "k2"][..rows[0].len()].iter().map(|&name| name.into()).collect());
    }
    for row in rows {
        text += &line(row.iter().map(number).collect());
        text += pick(random, &["", "", "", "\n", "  \n"]);
    }
    text
}

#[test]
fn no_table_is_misread() {
    let (mut random, goes_on) = budget();
    for _ in (0..).take_while(|&cases| goes_on(cases)) {
        let (count, width) = (random.usize(1..6), random.usize(2..4));
        let divisor = [1.0, 2.0, 1000.0][random.usize(..3)];
        let mut row = |_| (0..width).map(|_| f64::from(random.i16(-500..9000)) / divisor).collect();
        let rows: Vec<Vec<f64>> = (0..count).map(&mut row).collect();
        let text = saved(&rows, &mut random);
        let read = parsed(&text).and_then(|table| {
            let row = |row| (0..table.columns.len()).map(|at| table.number(row, at)).collect();
            (0..table.row_count()).map(row).collect::<Result<Vec<Vec<f64>>>>()
        });
        match read {
            Ok(read) => assert_eq!(read, rows, "\n{text}"),
            Err(error) => assert!(error.to_string().contains("ambiguous"), "{text}{error}"),
        }
    }
}
