//! A job array in Slurm's queue: finding it, waiting for it and cancelling it.
//!
//! A job counts as ended only when Slurm says so. No answer is never taken for that.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use crate::diagnostic::{Diagnostic, Result};

/// Holds the job's id while it lasts, so that a second call waits for it and submits no other.
pub(super) const JOB_FILE: &str = "job-id";
/// What that file holds from just before `sbatch` is called until it has answered.
pub(super) const UNANSWERED: &str = "unanswered";
/// How soon a wait notices Ctrl-C.
const TICK: Duration = Duration::from_millis(100);
/// Each question loads a controller that all users share, so pauses double between these.
const PAUSES: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(30)];
/// Controllers restart and time out, so only this many failures in a row end the wait.
const MAX_FAILED_POLLS: usize = 20;
/// Fewer before anything is submitted, since the user is then still watching.
const MAX_FAILED_LOOKS: usize = 4;

/// A job array that has been submitted.
pub(crate) struct Job {
    pub id: String,
    cluster: Option<String>,
    folder: PathBuf,
}

pub(crate) enum Ending {
    Finished,
    Cancelled,
    /// `scancel` failed.
    NotCancelled(Diagnostic),
}

pub(super) fn call(command: &mut Command) -> Result<Output> {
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

/// What a command said on failing, or else how it ended.
pub(super) fn complaint(answer: &Output) -> String {
    match String::from_utf8_lossy(&answer.stderr).trim() {
        "" => answer.status.to_string(),
        said => said.to_owned(),
    }
}

/// Whether a command ended with no answer from the controller, whatever its exit code.
pub(super) fn is_unanswered(answer: &Output) -> bool {
    let said = complaint(answer).to_lowercase();
    let signs = ["timed out", "unable to contact", "zero bytes", "connection", "communication"];
    answer.status.code().is_none() || signs.iter().any(|sign| said.contains(sign))
}

fn command(program: &str, cluster: Option<&str>) -> Command {
    let mut command = Command::new(program);
    command.args(cluster.map(|cluster| format!("--clusters={cluster}")));
    // A user's own defaults could hide tasks that are still to run.
    for (name, _) in std::env::vars_os() {
        if ["SQUEUE_", "SCANCEL_"].iter().any(|start| name.to_string_lossy().starts_with(start)) {
            command.env_remove(name);
        }
    }
    command
}

/// What follows `task ` in each line that `squeue` prints. `job` names it in an error.
fn listed(squeue: &mut Command, job: &str) -> Result<Vec<String>> {
    let answer = call(squeue)?;
    let (printed, said) = (String::from_utf8_lossy(&answer.stdout), complaint(&answer));
    let lines: Vec<String> =
        printed.lines().filter_map(|line| line.strip_prefix("task ")).map(Into::into).collect();
    // Slurm forgets a job some minutes after it ends.
    let has_failed = !answer.status.success() && !said.contains("Invalid job id");
    if has_failed || lines.is_empty() && is_unanswered(&answer) {
        let help = "the job may still be running, so no other is submitted: \
                    the same command waits for it again";
        return Err(Diagnostic::error(format!("cannot follow {job}: {said}"))
            .with_help(help)
            .into());
    }
    Ok(lines)
}

/// Spaces out the questions to Slurm.
struct Pace(Duration);

impl Pace {
    fn new() -> Pace {
        Pace(PAUSES[0])
    }

    fn next_pause(&mut self) -> Duration {
        let doubled = (2 * self.0).min(PAUSES[1]);
        std::mem::replace(&mut self.0, doubled)
    }

    /// Pauses, and returns whether to go on.
    fn rest(&mut self, stop: &impl Fn() -> bool) -> bool {
        let end = Instant::now() + self.next_pause();
        while Instant::now() < end && !stop() {
            std::thread::sleep(TICK);
        }
        !stop()
    }

    /// Asks until there is an answer, `tries` times at most.
    fn ask<T>(
        &mut self,
        tries: usize,
        stop: &impl Fn() -> bool,
        question: impl Fn() -> Result<T>,
    ) -> Result<T> {
        for _ in 1..tries {
            match question() {
                Err(_) if self.rest(stop) => {}
                answer => return answer,
            }
        }
        question()
    }
}

impl Job {
    /// From `ID` or `ID;CLUSTER`, as `sbatch --parsable` prints it.
    pub(super) fn parse(line: &str, folder: &Path) -> Option<Job> {
        let mut parts = line.trim().split(';').map(String::from);
        let id = parts.next().filter(|id| id.parse::<u64>().is_ok())?;
        Some(Job { id, cluster: parts.next(), folder: folder.to_owned() })
    }

    /// The job that an earlier call left in the queue. It is an error if Slurm will not say.
    pub fn still_queued(folder: &Path, stop: impl Fn() -> bool) -> Result<Option<Job>> {
        let Ok(note) = fs::read_to_string(folder.join(JOB_FILE)) else { return Ok(None) };
        // Ids come round again, and folders move between clusters, so the place must match too.
        let here = folder.canonicalize().ok();
        let is_here = |place: &str| here.is_some() && Path::new(place).canonicalize().ok() == here;
        if let Some(job) = Job::parse(&note, folder) {
            let places = Pace::new().ask(MAX_FAILED_LOOKS, &stop, || job.queued_tasks())?;
            return Ok(places.first().is_some_and(|place| is_here(place)).then_some(job));
        }
        // A controller that was too slow to answer `sbatch` may still have taken the job.
        let options = ["--noheader", "--all", "--format=task %F %Z"];
        let all = || listed(command("squeue", None).args(options), "the last submission to Slurm");
        let jobs = Pace::new().ask(MAX_FAILED_LOOKS, &stop, all)?;
        let found = jobs.iter().filter_map(|job| job.split_once(' ')).find(|job| is_here(job.1));
        Ok(found.and_then(|(id, _)| Job::parse(id, folder)))
    }

    /// The working folder of each task that is waiting or running.
    fn queued_tasks(&self) -> Result<Vec<String>> {
        let options = ["--noheader", "--array", "--all", "--format=task %Z", "--jobs", &self.id];
        let mut squeue = command("squeue", self.cluster.as_deref());
        listed(squeue.args(options), &format!("Slurm job {}", self.id))
    }

    /// Waits for the job to end, telling `left` how many tasks remain. Cancels it if `stop` says.
    pub fn wait(&self, left: impl Fn(usize), stop: impl Fn() -> bool) -> Result<Ending> {
        let mut pace = Pace::new();
        while pace.rest(&stop) {
            match pace.ask(MAX_FAILED_POLLS, &stop, || self.queued_tasks()) {
                Ok(tasks) if tasks.is_empty() => {
                    self.forget();
                    return Ok(Ending::Finished);
                }
                Ok(tasks) => left(tasks.len()),
                Err(error) if !stop() => return Err(error),
                Err(_) => {}
            }
        }
        // The note stays, so that a second call waits until the tasks have really gone.
        Ok(self.cancel())
    }

    /// Changing the folder also makes a network file system list it afresh.
    fn forget(&self) {
        let path = self.folder.join(JOB_FILE);
        // Another caller that waited for this job may have submitted the next by now.
        let noted = fs::read_to_string(&path).ok().and_then(|note| Job::parse(&note, &self.folder));
        if noted.is_some_and(|noted| noted.id == self.id) {
            let _ = fs::remove_file(path);
        }
    }

    fn cancel(&self) -> Ending {
        let mut scancel = command("scancel", self.cluster.as_deref());
        // Out of reach of a second Ctrl-C.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut scancel, 0);
        let reason = match call(scancel.arg(&self.id)) {
            Err(error) => error.errors().map(|one| one.message.clone()).collect(),
            Ok(answer) => {
                let said = complaint(&answer);
                if ["Invalid job id", "already complet"].iter().any(|sign| said.contains(sign)) {
                    return Ending::Finished;
                }
                // Its exit code can be 0 though it has reported a failure.
                if answer.status.success() && !said.contains("job error") && !is_unanswered(&answer)
                {
                    return Ending::Cancelled;
                }
                said
            }
        };
        let clusters = self.cluster.iter().map(|cluster| format!("--clusters={cluster} "));
        let (id, clusters) = (&self.id, clusters.collect::<String>());
        let error = Diagnostic::error(format!("could not cancel Slurm job {id}: {reason}"));
        Ending::NotCancelled(error.with_help(format!(
            "it may still be running: `scancel {clusters}{id}` ends it, \
             and the same command waits for it again"
        )))
    }

    /// Where a task's messages are, if it got as far as starting.
    pub fn log(&self, task: usize) -> PathBuf {
        self.folder.join(format!("task-{}-{task}.log", self.id))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_from_the_first() {
        let mut pace = Pace::new();
        let seconds = [(); 8].map(|()| pace.next_pause().as_secs_f64());
        assert_eq!(seconds, [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 30.0, 30.0]);
    }
}
