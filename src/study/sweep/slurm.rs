//! Runs the shards of a sweep as a Slurm job array.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use super::errors::io_failure;
use super::store::Store;
use crate::diagnostic::{Diagnostic, Result};

const SCRIPT_FILE: &str = "job.sh";
/// Holds the job's id while it lasts, so that a second call waits for it and submits no other.
const JOB_FILE: &str = "job-id";
/// How soon a wait notices Ctrl-C, and the shortest pause between questions to Slurm.
const TICK: Duration = Duration::from_millis(250);
/// Pauses grow with the time waited up to this, to spare a shared controller.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A pause is this share of the time waited so far, which is then all that it can add.
const PAUSE_SHARE: f64 = 0.1;
/// Controllers restart and time out, so only this many failures in a row end the wait.
const MAX_FAILED_POLLS: usize = 20;

/// The command that each task runs, less its `--shard`.
pub(crate) struct Array<'a> {
    pub tasks: usize,
    pub program: PathBuf,
    pub subcommand: &'a str,
    pub arguments: Vec<OsString>,
    pub working_folder: PathBuf,
    /// Whether a task takes a thread for each core that Slurm gave it.
    pub fit_threads: bool,
    pub sbatch_options: Vec<String>,
}

/// A job array that has been submitted.
pub(crate) struct Job {
    pub id: String,
    cluster: Option<String>,
    folder: PathBuf,
}

impl Array<'_> {
    /// The tasks, from 1, whose shards are not all in the store.
    pub fn unfinished(&self, store: &Store) -> BTreeSet<usize> {
        store.pending().map(|run| run % self.tasks + 1).collect()
    }

    /// Submits the unfinished tasks.
    pub fn submit(&self, store: &Store) -> Result<Job> {
        let folder = self.working_folder.join(store.folder());
        let script = folder.join(SCRIPT_FILE);
        // Slurm reads `%` and `\` anywhere in a log's path as a pattern. In such a folder the script
        // keeps the log, which then lacks only Slurm's own remarks.
        let is_pattern = folder.as_os_str().as_encoded_bytes().iter().any(|b| b"%\\".contains(b));
        let log = if is_pattern { "--output=/dev/null" } else { "--output=task-%A-%a.log" };
        fs::write(&script, self.script(is_pattern)).map_err(io_failure("write", &script))?;
        let mut chdir = OsString::from("--chdir=");
        chdir.push(&folder);
        let mut sbatch = Command::new("sbatch");
        sbatch.args(["--parsable", "--job-name=morph", log]).arg(chdir);
        sbatch.arg(format!("--array={}", ranges(&self.unfinished(store))));
        let answer = call(sbatch.args(&self.sbatch_options).arg(&script))?;
        let printed = String::from_utf8_lossy(&answer.stdout);
        let line = printed.lines().last().unwrap_or("");
        let Some(job) = Job::parse(line, &folder).filter(|_| answer.status.success()) else {
            let said = format!("{}{printed}", String::from_utf8_lossy(&answer.stderr));
            return Err(Diagnostic::error(format!("Slurm took no job: {}", said.trim())).into());
        };
        // Without the note the job still runs; a second call would only repeat it.
        let _ = fs::write(folder.join(JOB_FILE), line);
        Ok(job)
    }

    fn script(&self, keeps_log: bool) -> Vec<u8> {
        let mut script = b"#!/bin/sh\n".to_vec();
        if keeps_log {
            script.extend(b"exec 2>\"task-$SLURM_ARRAY_JOB_ID-$SLURM_ARRAY_TASK_ID.log\"\n");
        }
        script.extend(b"cd ");
        script.extend(quoted(self.working_folder.as_os_str()));
        script.extend(b" || exit\nexec ");
        script.extend(quoted(self.program.as_os_str()));
        let Array { subcommand, tasks, .. } = self;
        script.extend(format!(" {subcommand} --shard \"$SLURM_ARRAY_TASK_ID/{tasks}\"").bytes());
        if self.fit_threads {
            script.extend(b" --jobs \"${SLURM_CPUS_ON_NODE:-1}\"");
        }
        for argument in &self.arguments {
            script.push(b' ');
            script.extend(quoted(argument));
        }
        // The results are in the store, so the log holds only what went wrong.
        script.extend(b" >/dev/null\n");
        script
    }
}

/// One word for a POSIX shell, whatever bytes are in it.
fn quoted(word: &OsStr) -> Vec<u8> {
    let parts: Vec<&[u8]> = word.as_encoded_bytes().split(|&byte| byte == b'\'').collect();
    [b"'", &parts.join(&br"'\''"[..])[..], b"'"].concat()
}

/// Numbers as Slurm writes them: `1-3,7`.
pub(crate) fn ranges(numbers: &BTreeSet<usize>) -> String {
    let numbers: Vec<usize> = numbers.iter().copied().collect();
    let stretches = numbers.chunk_by(|a, b| a + 1 == *b).map(|stretch| match stretch {
        [first, .., last] => format!("{first}-{last}"),
        _ => stretch[0].to_string(),
    });
    stretches.collect::<Vec<_>>().join(",")
}

fn call(command: &mut Command) -> Result<Output> {
    command.stdin(Stdio::null()).output().map_err(|error| {
        let program = command.get_program().display();
        match error.kind() {
            ErrorKind::NotFound => Diagnostic::error(format!("cannot find Slurm's `{program}`"))
                .with_help("use `--slurm` on a cluster's login node, or `--shard` without Slurm"),
            _ => Diagnostic::error(format!("cannot run `{program}`: {error}")),
        }
        .into()
    })
}

impl Job {
    /// From `ID` or `ID;CLUSTER`, as `sbatch --parsable` prints it.
    fn parse(line: &str, folder: &Path) -> Option<Job> {
        let mut parts = line.trim().split(';').map(String::from);
        let id = parts.next().filter(|id| id.parse::<u64>().is_ok())?;
        Some(Job { id, cluster: parts.next(), folder: folder.to_owned() })
    }

    /// The job that an earlier call left in the queue, if there is one.
    pub fn still_queued(store: &Store) -> Option<Job> {
        let note = fs::read_to_string(store.folder().join(JOB_FILE)).ok()?;
        let job = Job::parse(&note, store.folder())?;
        // Ids come round again, and folders move between clusters, so the place must match too.
        let (places, here) = (job.queued_tasks().ok()?, job.folder.canonicalize().ok()?);
        places.first()?.canonicalize().is_ok_and(|place| place == here).then_some(job)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.args(self.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
        // A user's own defaults could hide tasks that are still to run.
        for (name, _) in std::env::vars_os() {
            if ["SQUEUE_", "SCANCEL_"].iter().any(|start| name.to_string_lossy().starts_with(start))
            {
                command.env_remove(name);
            }
        }
        command
    }

    /// The working folder of each task that is waiting or running.
    fn queued_tasks(&self) -> Result<Vec<PathBuf>> {
        let options = ["--noheader", "--array", "--all", "--format=task %Z", "--jobs", &self.id];
        let answer = call(self.command("squeue").args(options))?;
        let complaint = String::from_utf8_lossy(&answer.stderr);
        // Slurm forgets a job some minutes after it ends.
        if !answer.status.success() && !complaint.contains("Invalid job id") {
            let message = format!("cannot follow Slurm job {}: {}", self.id, complaint.trim());
            let help = "the job may still be running: the same command waits for it again";
            return Err(Diagnostic::error(message).with_help(help).into());
        }
        let listed = String::from_utf8_lossy(&answer.stdout);
        Ok(listed.lines().filter_map(|line| line.strip_prefix("task ")).map(Into::into).collect())
    }

    /// Waits for the job to end, telling `left` how many tasks remain. Cancels it if `stop` says.
    pub fn wait(&self, left: impl Fn(usize), stop: impl Fn() -> bool) -> Result<()> {
        let (started, mut failed_polls) = (Instant::now(), 0);
        loop {
            match self.queued_tasks() {
                Ok(tasks) if tasks.is_empty() => break,
                Ok(tasks) => {
                    failed_polls = 0;
                    left(tasks.len());
                }
                Err(error) if failed_polls == MAX_FAILED_POLLS => return Err(error),
                Err(_) => failed_polls += 1,
            }
            let pause = started.elapsed().mul_f64(PAUSE_SHARE).clamp(TICK, LONGEST_PAUSE);
            let next = Instant::now() + pause;
            while Instant::now() < next && !stop() {
                std::thread::sleep(TICK);
            }
            if stop() {
                // The note stays, so that a second call waits until the tasks have really gone.
                return call(self.command("scancel").arg(&self.id)).map(drop);
            }
        }
        // Changing the folder also makes a network file system list it afresh.
        let _ = fs::remove_file(self.folder.join(JOB_FILE));
        Ok(())
    }

    /// Where a task's messages are, if it got as far as starting.
    pub fn log(&self, task: usize) -> PathBuf {
        self.folder.join(format!("task-{}-{task}.log", self.id))
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_shell_reads_back_exactly_the_words_given() {
        let words = ["a b", "it's", "$HOME `id` $(id)", "\"\\", "", "*;&\n#ρ", "''"];
        let mut script = b"printf '[%s]'".to_vec();
        for word in words {
            script.push(b' ');
            script.extend(quoted(word.as_ref()));
        }
        let script = String::from_utf8(script).unwrap();
        let printed = Command::new("sh").args(["-c", &script]).output().unwrap().stdout;
        assert_eq!(String::from_utf8(printed).unwrap(), format!("[{}]", words.join("][")));
    }

    #[test]
    fn task_numbers_are_joined_into_ranges() {
        assert_eq!(ranges(&[1, 2, 3, 7, 9, 10].into()), "1-3,7,9-10");
    }
}
