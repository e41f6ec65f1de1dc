//! Every figure of docs/performance.md. `cargo bench` prints them all, and `cargo bench -- PART` some.
//!
//! It needs a C compiler, SUNDIALS, GNU time, and Python with SciPy.

mod fit;
mod plane;
mod process;
mod race;

use process::{Call, least_seconds, side_by_side};
use race::race;

const PARTS: [(&str, fn()); 9] = [
    ("wound", wound),
    ("turing", || pattern("turing")),
    ("chemotaxis", || pattern("chemotaxis")),
    ("compile", compile),
    ("scaling", scaling),
    ("stability", stability),
    ("sweep", sweep),
    ("fit", fit::scratch),
    ("plane", plane::plane),
];

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|a| !a.starts_with('-')).collect();
    for (name, part) in PARTS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("{name}");
            part();
        }
    }
}

/// Builds a C baseline, and returns its path.
fn build(name: &str) -> String {
    let program = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
    let libraries = "-lm -lsundials_cvode -lsundials_nvecserial";
    let flags = format!("-O3 -march=native benches/baselines/{name}.c {libraries} -o");
    Call::new("cc", &flags).with(&program).run();
    program
}

fn wound() {
    let c = build("burn_cvode");
    race(&[
        ("morph", &|rtol| Call::morph(&format!("run burn --format csv --rtol {rtol}"))),
        ("C", &|rtol| Call::new(&c, &format!("case=wound elements=400 until=365 rtol={rtol}"))),
        ("SciPy", &|rtol| Call::python(&format!("benches/baselines/burn_scipy.py 400 {rtol}"))),
    ]);
}

fn pattern(name: &str) {
    let (c, model) = (build("pattern_cvode"), format!("benches/models/{name}.morph"));
    race(&[
        ("morph", &|rtol| Call::morph(&format!("run {model} --format csv --rtol {rtol}"))),
        ("C", &|rtol| Call::new(&c, &format!("{name} {rtol}"))),
        ("SciPy", &|rtol| {
            Call::python(&format!("benches/baselines/pattern_scipy.py {name} {rtol}"))
        }),
    ]);
}

/// Diffusing species that turn into one another at random, each step catalysed by a third.
fn reaction_network(species: usize, reactions: usize) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let fields = (0..species).map(|i| {
        format!("species s{i}  param D{i} = 0.01  flux f{i}: s{i} @ -D{i}*dx(s{i})  initial s{i} = 1 + x\n")
    });
    let steps = (0..reactions).map(|j| {
        let [from, shift, by] =
            [0..species, 1..species, 0..species].map(|range| random.usize(range));
        let to = (from + shift) % species;
        format!(
            "param k{j} = 0.5  reaction r{j}: s{from} -> s{to} @ k{j}*s{from}*s{by}/(1 + s{by})\n"
        )
    });
    fields.chain(steps).collect::<String>() + "time 10"
}

fn compile() {
    let report = |what: &str, load: &dyn Fn() -> Result<morph::Model, morph::Error>| {
        let seconds = least_seconds(|| drop(load().unwrap().compile().unwrap()));
        println!("  loading and compiling {what} takes {:.1} ms", 1e3 * seconds);
    };
    report("burn", &|| morph::Model::load("burn"));
    let network = reaction_network(20, 100);
    report("20 species and 100 reactions", &|| morph::Model::from_text("network", &network));
}

fn scaling() {
    let call =
        |count| Call::morph(&format!("run burn --format csv --rtol 3e-4 --elements {count}"));
    let counts = [100, 400, 1_000, 4_000, 10_000];
    let mut times: Vec<_> = counts.into_iter().zip(side_by_side(&counts.map(call))).collect();
    let (seconds, megabytes) = call(100_000).seconds_and_megabytes();
    times.push((100_000, seconds));
    for (count, seconds) in &times {
        let tenth = times.iter().find(|other| 10 * other.0 == *count);
        let ratio = tenth.map(|tenth| format!(", {:.1} times a tenth as many", seconds / tenth.1));
        println!("  {count} elements: {seconds:.3} s{}", ratio.unwrap_or_default());
    }
    println!("  100000 elements: {megabytes:.0} MB");
    for steps in [1_000, 100_000] {
        let call = Call::morph(&format!("run burn --format csv --max-step 365/{steps}"));
        println!("  400 elements, over {steps} steps: {:.1} MB", call.seconds_and_megabytes().1);
    }
}

fn stability() {
    let map =
        "sweep burn --no-run --vary delta_c=1e-4..1e-3:100 --vary eps_bar=0..1:100 --format csv";
    for arguments in [
        "stability burn",
        "stability burn --neglect dilution",
        "stability burn --neglect dilution --discrete 0.1",
        map,
    ] {
        println!("  {:6.1} ms for {arguments}", 1e3 * Call::morph(arguments).seconds());
    }
}

fn sweep() {
    const RUNS: u32 = 100;
    let arguments = format!("sweep burn --vary mu=50..200:{RUNS} --format csv --jobs");
    let times = side_by_side(&["1", "2"].map(|jobs| Call::morph(&arguments).with(jobs)));
    let [one, two] = [0, 1].map(|index| f64::from(RUNS) / times[index]);
    println!(
        "  {one:.0} runs a second on one core, {two:.0} on two: {:.2} times as many",
        two / one
    );
}
