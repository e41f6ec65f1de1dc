//! Output folders among other processes, desktops and full disks: nothing is lost or mixed.

use std::collections::BTreeMap;
use std::fs::File;
use std::process::Stdio;

use crate::support::Sandbox;
use crate::sweep::DECAY;

const SWEEP: &str = "sweep m.morph --vary birth=1..2:6 --out s";

/// The text of each file of a folder, by name.
fn files(sandbox: &Sandbox, folder: &str) -> BTreeMap<String, String> {
    let paths = sandbox.path(folder).read_dir().unwrap().map(|item| item.unwrap().path());
    let names = paths.filter(|path| path.is_file());
    let names = names.map(|path| path.file_name().unwrap().to_str().unwrap().to_owned());
    names.map(|name| (name.clone(), sandbox.read(&format!("{folder}/{name}")))).collect()
}

#[test]
fn runs_at_once_leave_the_results_of_one() {
    let sandbox = Sandbox::with_model(DECAY);
    let run = |start: usize, out: &str| format!("run m.morph --set start={start} --out {out}");
    let data = |folder: &str| {
        let mut files = files(&sandbox, folder);
        files.retain(|name, _| [".csv", ".svg", ".morph"].iter().any(|end| name.ends_with(end)));
        files
    };
    let alone = [1, 2, 3].map(|start| {
        sandbox.morph(&run(start, "alone")).ok();
        data("alone")
    });
    for _ in 0..10 {
        let children = [1, 2, 3].map(|start| {
            let mut command = sandbox.command(&run(start, "out"));
            command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
        });
        let ended = children.map(|child| child.wait_with_output().unwrap());
        let winner = alone.iter().position(|files| *files == data("out")).expect("no mixture");
        assert!(ended[winner].status.success());
        for refused in ended.iter().filter(|ended| !ended.status.success()) {
            assert!(String::from_utf8_lossy(&refused.stderr).contains("another morph is writing"));
        }
    }
}

#[test]
fn a_folder_in_use_is_refused_and_a_killed_run_leaves_it_free() {
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.write("out/.1-1.morph-partial", "a draft");
    let lock = File::create(sandbox.path("out/.morph-lock")).unwrap();
    lock.lock().unwrap();
    for command in ["run", "stability", "sweep --vary birth=1,2"] {
        let refused = sandbox.morph(&format!("{command} m.morph --out out")).exits(1);
        refused.says("another morph is writing to `out`");
    }
    assert!(sandbox.path("out/.1-1.morph-partial").exists());
    lock.unlock().unwrap();
    sandbox.morph("run m.morph --out out").ok();
    assert!(!sandbox.path("out/.1-1.morph-partial").exists());
}

#[test]
#[cfg(unix)]
fn a_rerun_that_fills_the_disk_keeps_the_earlier_results() {
    let sandbox = Sandbox::with_model(DECAY);
    for (command, out) in [
        ("run m.morph", "r"),
        ("stability m.morph", "t"),
        ("sweep m.morph --vary birth=1..2:60", "s"),
        ("sensitivity m.morph", "e"),
    ] {
        sandbox.morph(&format!("{command} --out {out}")).ok();
        let before = files(&sandbox, out);
        // A limit on the size of files fails a write part of the way through, as a full disk does.
        let mut limited = std::process::Command::new("sh");
        limited.args(["-c", &format!("ulimit -f 2 && exec \"$0\" {command} --out {out}")]);
        limited.arg(env!("CARGO_BIN_EXE_morph")).current_dir(sandbox.path("."));
        let failed = crate::support::finish(limited).exits(1).says("cannot write");
        assert!(!failed.says("are as they were").stdout.is_empty());
        assert!(files(&sandbox, out) == before, "{command}");
    }
}

#[test]
fn what_desktops_leave_in_a_folder_is_passed_over() {
    let sandbox = Sandbox::with_model(DECAY);
    let litter = [".DS_Store", "._1-of-2.1.journal", "._manifest.json", "Thumbs.db", "desktop.ini"];
    for name in litter {
        sandbox.write(&format!("s/runs/{name}"), "left by a desktop, and longer than a header");
    }
    sandbox.morph(&format!("{SWEEP} --shard 1/2")).ok();
    sandbox.morph(SWEEP).ok().says("3 of 6");
    assert!(litter.iter().all(|name| sandbox.path("s/runs").join(name).exists()));
}

#[test]
fn of_two_sweeps_that_start_together_one_gets_the_folder() {
    for _ in 0..5 {
        let sandbox = Sandbox::with_model(DECAY);
        let commands = ["1", "1.5"].map(|until| format!("{SWEEP} --shard 1/2 --until {until}"));
        let start = |command: &String| {
            sandbox.command(command).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
        };
        let won = commands.each_ref().map(start).map(|mut child| child.wait().unwrap().success());
        assert_ne!(won[0], won[1]);
        sandbox.morph(&commands[usize::from(won[1])]).ok().says("3 of 3");
    }
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_a_wait_for_the_folder() {
    use crate::sweep_folders::{signal, until_it_says};
    let sandbox = Sandbox::with_model(DECAY);
    sandbox.morph(&format!("{SWEEP} --shard 1/1")).ok();
    // A shard is at work, so no one may gather.
    let lock = File::open(sandbox.path("s/runs/lock")).unwrap();
    lock.lock_shared().unwrap();
    for flags in ["", "--slurm 2"] {
        let mut command = sandbox.command(&format!("{SWEEP} {flags}"));
        command.env("PATH", sandbox.path("nowhere"));
        let (code, said) = signal(until_it_says(command, "Waiting for another morph"), "INT");
        assert_eq!(code, Some(3));
        assert!(said.contains("stopped waiting, with 6 of 6 runs done"), "{said}");
    }
    assert!(!sandbox.path("s/sweep.csv").exists());
}
