//! Submits the unfinished shards of a sweep as a job array.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use super::job::{JOB_FILE, Job, UNANSWERED, call, complaint, is_unanswered};
use crate::diagnostic::{Diagnostic, Result};
use crate::study::sweep::errors::io_failure;
use crate::study::sweep::store::Store;

const SCRIPT_FILE: &str = "job.sh";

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
        let note = folder.join(JOB_FILE);
        fs::write(&note, UNANSWERED).map_err(io_failure("write", &note))?;
        let answer = call(sbatch.args(&self.sbatch_options).arg(&script));
        if !answer.as_ref().is_ok_and(|answer| answer.status.success() || is_unanswered(answer)) {
            let _ = fs::remove_file(&note);
        }
        let answer = answer?;
        let printed = String::from_utf8_lossy(&answer.stdout);
        let line = printed.lines().last().unwrap_or("");
        let Some(job) = Job::parse(line, &folder).filter(|_| answer.status.success()) else {
            return Err(self.refusal(&answer).into());
        };
        // Without its id, a second call finds the job by its folder.
        let _ = fs::write(note, line);
        Ok(job)
    }

    fn refusal(&self, answer: &Output) -> Diagnostic {
        let said = format!("{}\n{}", complaint(answer), String::from_utf8_lossy(&answer.stdout));
        let (said, tasks) = (said.trim(), self.tasks);
        if answer.status.success() || is_unanswered(answer) {
            let error = Diagnostic::error(format!("Slurm did not say if it took the job: {said}"));
            return error.with_help("the same command looks for the job before it submits another");
        }
        let error = Diagnostic::error(format!("Slurm took no job: {said}"));
        if !said.contains("Invalid job array specification") {
            return error;
        }
        let configuration = call(Command::new("scontrol").args(["show", "config"])).ok();
        match configuration.and_then(|shown| most_tasks(&String::from_utf8_lossy(&shown.stdout))) {
            Some(0) => {
                error.with_help("this cluster's MaxArraySize allows no arrays: use `--shard`")
            }
            Some(most) if most < tasks => Diagnostic::error(format!(
                "{tasks} tasks are too many for this cluster, whose MaxArraySize allows {most}"
            ))
            .with_help(format!("give `--slurm {most}` or less: each task then does more runs")),
            _ => error.with_help(format!(
                "{tasks} tasks may be too many: `--slurm` must be less than the cluster's \
                 MaxArraySize, which `scontrol show config` prints"
            )),
        }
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

/// The most tasks that an array numbered from 1 can have, by `scontrol show config`.
fn most_tasks(configuration: &str) -> Option<usize> {
    let value = |key: &str| {
        let rest = configuration.split_once(key)?.1.trim_start_matches([' ', '=']);
        rest.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    // The highest number that a task may have is one less.
    let most = value("MaxArraySize")?.saturating_sub(1);
    Some(value("max_array_tasks").map_or(most, |tasks| tasks.min(most)))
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
    fn the_limit_on_tasks_is_the_lesser_of_two() {
        assert_eq!(most_tasks("MaxArraySize            = 1001\nMaxJobCount = 9"), Some(1000));
        let both = "MaxArraySize = 1001\nSchedulerParameters = bf_continue,max_array_tasks=50,x";
        assert_eq!((most_tasks(both), most_tasks("")), (Some(50), None));
    }

    #[test]
    fn task_numbers_are_joined_into_ranges() {
        assert_eq!(ranges(&[1, 2, 3, 7, 9, 10].into()), "1-3,7,9-10");
    }
}
