//! Runs a program as a user would, and measures the whole process.

use std::process::Command;
use std::time::Instant;

/// A measurement repeats until it has taken this many seconds, within these counts.
const PATIENCE: f64 = 0.5;
const REPEATS: [usize; 2] = [2, 100];
const ROUNDS: usize = 4;

/// A program and its arguments.
#[derive(Clone)]
pub struct Call(Vec<String>);

impl Call {
    /// `arguments` are separated by spaces.
    pub fn new(program: &str, arguments: &str) -> Call {
        Call(std::iter::once(program).chain(arguments.split_whitespace()).map(Into::into).collect())
    }

    pub fn morph(arguments: &str) -> Call {
        Call::new(env!("CARGO_BIN_EXE_morph"), arguments)
    }

    pub fn python(arguments: &str) -> Call {
        Call::new("python3", arguments)
    }

    /// Adds an argument that may hold spaces.
    pub fn with(mut self, argument: &str) -> Call {
        self.0.push(argument.into());
        self
    }

    /// Standard output and standard error, or the latter alone if the program fails.
    pub fn try_run(&self) -> Result<[String; 2], String> {
        let mut command = Command::new(&self.0[0]);
        command.args(&self.0[1..]).current_dir(env!("CARGO_MANIFEST_DIR"));
        command.env("OMP_NUM_THREADS", "1").env("OPENBLAS_NUM_THREADS", "1");
        let output = command.output().map_err(|error| format!("{}: {error}", self.0[0]))?;
        let [out, err] =
            [&output.stdout, &output.stderr].map(|s| String::from_utf8_lossy(s).into());
        if output.status.success() { Ok([out, err]) } else { Err(err) }
    }

    pub fn run(&self) -> [String; 2] {
        self.try_run().unwrap_or_else(|error| panic!("`{}` failed: {error}", self.0.join(" ")))
    }

    pub fn seconds(&self) -> f64 {
        least_seconds(|| drop(self.run()))
    }

    /// The seconds and the peak megabytes of one run, by GNU time.
    pub fn seconds_and_megabytes(&self) -> (f64, f64) {
        let timed = Call([Call::new("time", "-f %M").0, self.0.clone()].concat());
        let start = Instant::now();
        let [_, report] = timed.run();
        let kibibytes: f64 = report.lines().last().and_then(|line| line.parse().ok()).unwrap();
        (start.elapsed().as_secs_f64(), kibibytes * 1024.0 / 1e6)
    }
}

/// The shortest time, since whatever else the machine does can only add to it.
pub fn least_seconds(work: impl FnMut()) -> f64 {
    least_of(REPEATS[0], work)
}

fn least_of(fewest: usize, mut work: impl FnMut()) -> f64 {
    let mut times: Vec<f64> = Vec::new();
    while times.len() < fewest || times.len() < REPEATS[1] && times.iter().sum::<f64>() < PATIENCE {
        let start = Instant::now();
        work();
        times.push(start.elapsed().as_secs_f64());
    }
    times.into_iter().fold(f64::INFINITY, f64::min)
}

/// The shortest time of each call, taken in turns so that a slow spell of the machine hits them all.
pub fn side_by_side(calls: &[Call]) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; calls.len()];
    for _ in 0..ROUNDS {
        for (least, call) in least.iter_mut().zip(calls) {
            *least = least.min(least_of(1, || drop(call.run())));
        }
    }
    least
}
