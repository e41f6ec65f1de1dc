//! `--slurm` when Slurm fails. Scripts stand in for its commands, and nothing else is on the PATH.
#![cfg(unix)]

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Sandbox, finish};
use crate::sweep::DECAY;
use crate::sweep_folders::{signal, until_it_says};

const SWEEP: &str = "sweep m.morph --vary birth=1..2:6 --out s";
const TIME_OUT: &str = "echo 'error: Socket timed out on send/recv operation' >&2";
const QUEUED: &str = "echo \"task $PWD/s/runs\"";

struct Cluster(Sandbox);

impl Cluster {
    /// One that takes any job, as number 7, and never starts it.
    fn new() -> Cluster {
        let cluster = Cluster(Sandbox::with_model(DECAY));
        for (program, script) in [("sbatch", "echo 7"), ("squeue", QUEUED), ("scancel", "")] {
            cluster.set(program, script);
        }
        cluster
    }

    fn set(&self, program: &str, script: &str) {
        let name = format!("bin/{program}");
        self.0.write(&name, format!("#!/bin/sh\necho {program} >>calls\n{script}\n"));
        std::fs::set_permissions(self.0.path(&name), PermissionsExt::from_mode(0o755)).unwrap();
    }

    fn calls(&self, program: &str) -> usize {
        self.0.read("calls").lines().filter(|line| *line == program).count()
    }

    fn command(&self) -> Command {
        let mut command = self.0.command(&format!("{SWEEP} --slurm 6"));
        command.env("PATH", self.0.path("bin"));
        command
    }

    /// Submits, and is then cut off as by the end of a login session.
    fn leave_a_job(&self) {
        assert_eq!(signal(until_it_says(self.command(), "Submitted"), "KILL").0, None);
    }
}

#[test]
fn a_queue_that_does_not_answer_gets_no_second_job() {
    let cluster = Cluster::new();
    cluster.leave_a_job();
    cluster.set("squeue", &format!("{TIME_OUT}; exit 1"));
    finish(cluster.command()).exits(1).says("cannot follow Slurm job 7").says("timed out");
    // One time-out, this time with an exit code of 0, and then the answer.
    cluster.set("squeue", &format!("[ -e asked ] || {{ : >asked; {TIME_OUT}; exit; }}; {QUEUED}"));
    signal(until_it_says(cluster.command(), "Waiting for Slurm job 7"), "KILL");
    assert_eq!(cluster.calls("sbatch"), 1);

    cluster.set("squeue", "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1");
    finish(cluster.command()).exits(3).says("Submitted").says("tasks 1-6 of Slurm job 7 failed");
}

#[test]
fn a_time_out_does_not_end_the_wait() {
    let cluster = Cluster::new();
    // The tasks are done only by the time of the second question.
    let work = format!("'{}' {SWEEP} --shard 1/1", env!("CARGO_BIN_EXE_morph"));
    cluster.set("squeue", &format!("[ -e asked ] || {{ : >asked; {TIME_OUT}; exit; }}; {work}"));
    finish(cluster.command()).ok().prints("6 runs");
    assert_eq!((cluster.calls("sbatch"), cluster.calls("squeue")), (1, 2));
}

#[test]
fn a_job_whose_submission_timed_out_is_found_by_its_folder() {
    let cluster = Cluster::new();
    cluster.set("sbatch", &format!("{TIME_OUT}; exit 1"));
    finish(cluster.command()).exits(1).says("did not say if it took the job");
    cluster.set("squeue", "echo 'task 8 /elsewhere'; echo \"task 9 $PWD/s/runs\"");
    signal(until_it_says(cluster.command(), "Waiting for Slurm job 9"), "KILL");
    assert_eq!(cluster.calls("sbatch"), 1);
}

#[test]
fn two_callers_submit_one_job() {
    let cluster = Cluster::new();
    cluster.set("sbatch", "/bin/sleep 0.3; echo 7");
    std::thread::scope(|scope| {
        let call = || signal(until_it_says(cluster.command(), "Slurm job 7"), "KILL");
        scope.spawn(call);
        call();
    });
    assert_eq!(cluster.calls("sbatch"), 1);
}

#[test]
fn a_job_is_called_cancelled_only_if_it_was() {
    for (name, scancel, is_cancelled) in [
        ("TERM", "", true),
        ("INT", "", true),
        ("INT", "echo 'scancel: error: Access/permission denied' >&2; exit 1", false),
        ("INT", TIME_OUT, false),
    ] {
        let cluster = Cluster::new();
        cluster.set("scancel", scancel);
        let (code, said) = signal(until_it_says(cluster.command(), "Submitted"), name);
        assert_eq!((code, cluster.calls("scancel")), (Some(3), 1));
        assert_eq!(said.contains("Cancelled Slurm job 7"), is_cancelled, "{said}");
        assert_eq!(said.contains("`scancel 7` ends it"), !is_cancelled, "{said}");
    }
}

#[test]
fn too_large_an_array_is_told_the_limit() {
    let cluster = Cluster::new();
    let refusal = "sbatch: error: Batch job submission failed: Invalid job array specification";
    cluster.set("sbatch", &format!("echo '{refusal}' >&2; exit 1"));
    finish(cluster.command()).exits(1).says("less than the cluster's MaxArraySize");
    cluster.set("scontrol", "echo 'MaxArraySize            = 6'");
    finish(cluster.command()).exits(1).says("6 tasks are too many").says("`--slurm 5` or less");
}
