//! A sweep's folder: the same files however the runs were shared out, interrupted or damaged.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Child, Stdio};

use crate::support::{Sandbox, finish, leave_out};
use crate::sweep::DECAY;

/// Some of these runs fail, since `ratio` is then the root of a negative number.
const SWEEP: &str = "sweep m.morph --vary birth=-0.5..3:8 --vary death=1..2 --samples 4";
/// Enough work that the process can be caught in the middle of it.
#[cfg(unix)]
const LONG_SWEEP: &str = "sweep m.morph --vary birth=0..3:200 --elements 300 --rtol 1e-8";

#[track_caller]
fn assert_same_files(sandbox: &Sandbox, a: &str, b: &str) {
    for file in ["sweep.csv", "series.csv", "model.morph", "report.html"] {
        let [a, b] = [a, b].map(|folder| sandbox.read(&format!("{folder}/{file}")));
        assert!(a == b, "{file} differs");
    }
}

fn journals(sandbox: &Sandbox, out: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(sandbox.path(out).join("runs")).into_iter().flatten();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|end| end == "journal")).collect()
}

/// The bytes of records, which are the same only if no run was stored twice.
fn stored(sandbox: &Sandbox, out: &str) -> usize {
    let records = |path| {
        let bytes = std::fs::read(path).unwrap();
        bytes.iter().position(|&byte| byte == b'\n').map_or(0, |end| bytes.len() - end - 1)
    };
    journals(sandbox, out).into_iter().map(records).sum()
}

fn start(sandbox: &Sandbox, arguments: &str) -> Child {
    sandbox.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// Starts a command, and returns once it has said this.
#[cfg(unix)]
pub fn until_it_says(mut command: std::process::Command, expected: &str) -> Child {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let (stderr, mut said) = (child.stderr.as_mut().unwrap(), Vec::new());
    // A byte at a time, so that the rest is left to be read.
    while !said.ends_with(expected.as_bytes()) {
        let mut byte = [0];
        let read = std::io::Read::read(stderr, &mut byte).unwrap();
        assert_eq!(read, 1, "no `{expected}` in:\n{}", String::from_utf8_lossy(&said));
        said.extend(byte);
    }
    child
}

/// Sends a signal, such as `INT` for Ctrl-C. Returns the exit code, and what more was said.
#[cfg(unix)]
pub fn signal(child: Child, name: &str) -> (Option<i32>, String) {
    let mut kill = std::process::Command::new("sh");
    kill.args(["-c", &format!("kill -{name} {}", child.id())]);
    finish(kill).ok();
    let ended = child.wait_with_output().unwrap();
    (ended.status.code(), String::from_utf8_lossy(&ended.stderr).into_owned())
}

/// Starts the long sweep, and returns once it has stored some more runs.
#[cfg(unix)]
fn caught_at_work(sandbox: &Sandbox, out: &str) -> Child {
    let before = stored(sandbox, out);
    let mut child = start(sandbox, &format!("{LONG_SWEEP} --jobs 2 --out {out}"));
    while stored(sandbox, out) < before + 1000 {
        assert!(child.try_wait().unwrap().is_none(), "the sweep ended too soon");
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child
}

#[test]
fn threads_and_shards_change_nothing() {
    let sandbox = Sandbox::with_model(DECAY);
    let plain = sandbox.morph(&format!("{SWEEP} --jobs 1 --out plain")).ok();
    let threaded = sandbox.morph(&format!("{SWEEP} --jobs 7 --out threaded")).ok();
    assert_eq!((&plain.stdout, &plain.stderr), (&threaded.stdout, &threaded.stderr));
    assert_same_files(&sandbox, "plain", "threaded");

    let shards =
        ["1/3", "3/3"].map(|shard| start(&sandbox, &format!("{SWEEP} --out s --shard {shard}")));
    assert!(shards.into_iter().all(|mut shard| shard.wait().unwrap().success()));
    // Another division of the work finds what the first has done.
    let half = sandbox.morph(&format!("{SWEEP} --out s --shard 2/2 --format csv")).ok();
    assert_eq!(half.says("10 of 16").csv().texts("run")[..3], ["2", "4", "6"]);
    assert!(!sandbox.path("s/sweep.csv").exists());
    assert_eq!(sandbox.morph(&format!("{SWEEP} --out s")).ok().stdout, plain.stdout);
    assert_same_files(&sandbox, "plain", "s");
    assert_eq!(stored(&sandbox, "s"), stored(&sandbox, "plain"));
}

#[test]
fn rows_come_in_order_across_many_windows_and_shards() {
    let sandbox = Sandbox::with_model(DECAY);
    let map = "sweep m.morph --vary birth=1..10000:10000 --no-run --jobs 3 --out s";
    sandbox.morph(&format!("{map} --shard 2/3")).ok();
    let rows = sandbox.morph(&format!("{map} --format csv")).ok().csv();
    assert!(rows.column("run").into_iter().eq((1..=10_000).map(f64::from)));
    assert_eq!(rows.column("run"), rows.column("birth"));
}

#[test]
#[cfg(unix)]
fn a_killed_or_interrupted_sweep_resumes_and_two_at_once_take_turns() {
    let sandbox = Sandbox::with_model(DECAY);
    let mut first = caught_at_work(&sandbox, "plain");
    sandbox.morph(&format!("{LONG_SWEEP} --out plain")).ok();
    assert!(first.wait().unwrap().success());

    assert_eq!(signal(caught_at_work(&sandbox, "s"), "INT").0, Some(3));
    for _ in 0..2 {
        let mut killed = caught_at_work(&sandbox, "s");
        killed.kill().unwrap();
        assert_eq!(killed.wait().unwrap().code(), None);
    }
    assert!(!sandbox.path("s/sweep.csv").exists());
    sandbox.morph(&format!("{LONG_SWEEP} --out s")).ok().says("already done");
    assert_same_files(&sandbox, "plain", "s");
    // A kill can cut one record short, but none is stored twice.
    let record = stored(&sandbox, "plain") / 200;
    assert!((200 * record..201 * record).contains(&stored(&sandbox, "s")));
}

#[test]
fn a_torn_or_damaged_journal_costs_only_the_runs_after_the_damage() {
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.morph(&format!("{SWEEP} --out plain")).ok();
    let whole = std::fs::read(&journals(&sandbox, "plain")[0]).unwrap();
    let (mut flipped, mut zeroed) = (whole.clone(), whole.clone());
    flipped[whole.len() - 9] ^= 1;
    zeroed[whole.len() - 50..].fill(0);
    let damaged = [&whole[..whole.len() - 1], &flipped, &zeroed, &whole[..10], &[0; 99]];
    for (out, journal) in damaged.into_iter().enumerate() {
        sandbox.write(
            &format!("{out}/runs/manifest.json"),
            &sandbox.read("plain/runs/manifest.json")[..out * 50],
        );
        sandbox.write(&format!("{out}/runs/1-of-1.1.journal"), journal);
        let resumed = sandbox.morph(&format!("{SWEEP} --out {out}")).ok();
        assert_eq!(resumed.stderr.contains("31 of 32 runs are already done"), out < 3);
        assert_same_files(&sandbox, "plain", &out.to_string());
    }
}

#[test]
#[cfg(unix)]
fn a_full_disk_stops_the_sweep_and_loses_no_finished_run() {
    let (sandbox, sweep) = (Sandbox::with_model(DECAY), "sweep m.morph --vary birth=1..2:300");
    sandbox.morph(&format!("{sweep} --out plain")).ok();
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", &format!("ulimit -f 20 && exec \"$0\" {sweep} --out s")]);
    limited.arg(env!("CARGO_BIN_EXE_morph")).current_dir(sandbox.path("."));
    finish(limited).exits(1).says("cannot write `s/runs/");
    assert!(!sandbox.path("s/sweep.csv").exists());
    sandbox.morph(&format!("{sweep} --out s")).ok().says("of 300 runs are already done");
    assert_same_files(&sandbox, "plain", "s");
}

#[test]
fn a_folder_of_anything_else_is_refused_and_left_alone() {
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.morph(&format!("{SWEEP} --out s")).ok();
    let before = (sandbox.read("s/sweep.csv"), stored(&sandbox, "s"));
    let changes = [
        ("--set start=2", "param start = 2"),
        ("--until 2", "--until was absent, and is now `2.0`"),
        ("--seed 5", "seed 5"),
        ("--vary start=1", "birth, start, death"),
        ("--no-run", "--no-run"),
        ("--rtol 1e-3 --shard 1/2", "--rtol"),
    ];
    for (change, message) in changes {
        sandbox.morph(&format!("{SWEEP} --out s {change}")).exits(1).says(message);
    }
    sandbox.morph("sensitivity m.morph --out s").exits(1).says("morph sweep");
    let manifest = sandbox.read("s/runs/manifest.json");
    sandbox.write("s/runs/manifest.json", manifest.replace("\"format\": 1", "\"format\": 2"));
    sandbox.morph(&format!("{SWEEP} --out s")).exits(1).says("format was `2`");
    std::fs::remove_file(sandbox.path("s/runs/manifest.json")).unwrap();
    sandbox.morph(&format!("{SWEEP} --out s --until 2")).exits(1).says("something else");
    assert_eq!((sandbox.read("s/sweep.csv"), stored(&sandbox, "s")), before);

    for file in ["a/sweep.csv", "b/runs/job.sh", "c/runs/manifest.json"] {
        sandbox.write(file, "mine");
        sandbox.morph(&format!("{SWEEP} --out {}", &file[..1])).exits(1).says(file);
        assert_eq!(sandbox.read(file), "mine");
    }
}

#[test]
fn without_slurm_the_flag_says_so() {
    let sandbox = Sandbox::with_model(DECAY);
    let mut command = sandbox.command(&format!("{SWEEP} --out s --slurm 2"));
    command.env("PATH", sandbox.path("nowhere"));
    finish(command).exits(1).says("cannot find Slurm's `sbatch`");
}

/// The configuration of the Slurm to test on. No test submits without it, so none reaches a cluster.
fn test_slurm() -> Option<OsString> {
    let configuration = std::env::var_os("MORPH_TEST_SLURM_CONF");
    if configuration.is_none() {
        leave_out("it needs the Slurm that `.ci/run` starts");
    }
    configuration
}

#[test]
#[cfg(unix)]
fn a_slurm_job_outlives_its_caller_and_is_cancelled_by_an_interrupt() {
    let Some(configuration) = test_slurm() else { return };
    let sandbox = Sandbox::with_model(DECAY);
    let on_slurm = |options: &str| {
        let mut command = sandbox.command(&format!("{SWEEP} --out s --slurm 2 {options}"));
        command.env("SLURM_CONF", &configuration);
        command
    };
    // A held job stays in the queue, so nothing here depends on timing.
    let waiting = |expected: &str| until_it_says(on_slurm("--sbatch --hold"), expected);
    signal(waiting("Submitted"), "KILL");
    let (code, said) = signal(waiting("Waiting for Slurm job"), "INT");
    assert!(code == Some(3) && said.contains("Cancelled Slurm job"), "{said}");
    finish(on_slurm("")).ok().says("Submitted").prints("32 runs");
}

#[test]
fn slurm_gives_the_same_files_and_redoes_a_failed_task() {
    let Some(configuration) = test_slurm() else { return };
    let (sandbox, out) = (Sandbox::with_model(DECAY), "it's 100%j \\ $(touch x); `é`");
    let on_slurm = |arguments: &str| {
        let mut command = sandbox.command(&format!("{SWEEP} --set 'start=(1)*1' {arguments}"));
        command.args(["--out", out]).env("SLURM_CONF", &configuration);
        finish(command)
    };
    let plain = sandbox.morph(&format!("{SWEEP} --set 'start=(1)*1' --out plain")).ok();
    on_slurm("--slurm 4 --sbatch '--partition missing'").exits(1).says("invalid partition");
    // The later `--array` wins, so task 3 never runs.
    let partial = on_slurm("--slurm=4 --sbatch '--array 1,2,4 --comment \"a b\"'");
    partial.exits(3).says("task 3 of Slurm job").says("24 of 32");
    assert!(!sandbox.path(out).join("sweep.csv").exists());
    assert_eq!(on_slurm("--slurm 4").ok().says(": tasks 3\n").stdout, plain.stdout);
    assert_same_files(&sandbox, "plain", out);
    assert_eq!(stored(&sandbox, out), stored(&sandbox, "plain"));
    assert!(!sandbox.path("x").exists());

    // Tasks get no standard input, so these fail. The log is quoted whoever had to keep it.
    for out in ["logged", "logged%A"] {
        let mut command = sandbox.command(&format!("{SWEEP} --table /dev/stdin --slurm 1"));
        command.args(["--out", out]).env("SLURM_CONF", &configuration);
        let mut command = assert_cmd::Command::from_std(command);
        let said = command.write_stdin("start\n1\n").assert().code(3).get_output().stderr.clone();
        let said = String::from_utf8(said).unwrap();
        assert!(said.contains("task 1: error: the table `/dev/stdin` is empty"), "{said}");
    }
}
