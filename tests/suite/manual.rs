//! Runs every model and command that the README and the manual show, each page in its own folder.
//!
//! | Block | What is done with it |
//! |---|---|
//! | `morph` | Saved, as `NAME.morph` if it has a line `model NAME`, and run |
//! | `csv FILE` | Saved as FILE |
//! | `sh` | Each `morph` line is run, and must exit with 0, or with N if it ends in `# exits N` |
//! | `text output` | Each line but `...` must be one that the last command printed |

use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::process::Command;

use crate::support::{Sandbox, find_program, finish, installed, repository};

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(repository().join("docs")).unwrap();
    let docs = docs.map(|entry| entry.unwrap().path());
    let mut pages: Vec<_> = docs.filter(|path| path.extension() == Some("md".as_ref())).collect();
    pages.push(repository().join("README.md"));
    pages
}

/// A page's text in turns: prose, a fenced block, prose, and so on.
fn parts(page: &Path) -> Vec<String> {
    std::fs::read_to_string(page).unwrap().split("\n```").map(String::from).collect()
}

fn run_model(sandbox: &Sandbox, text: &str) {
    let name = text.lines().find_map(|line| line.strip_prefix("model ")?.split_whitespace().next());
    let file = format!("{}.morph", name.unwrap_or("unnamed"));
    sandbox.write(&file, text);
    let mut run = sandbox.morph(&format!("run {file}"));
    // A model that is shown only for its analysis need not have an end time.
    if run.code == Some(1) && run.stderr.contains("--until") {
        run = sandbox.morph(&format!("run {file} --until 1"));
    }
    assert_eq!(run.code, Some(0), "{text}\n{}", run.stderr);
}

/// Runs a line in a shell, and returns all that it printed.
fn run_line(sandbox: &Sandbox, line: &str) -> String {
    let code = line.split_once("# exits ").map_or(0, |parts| parts.1[..1].parse().unwrap());
    let mut shell = Command::new(find_program("bash").unwrap());
    shell.args(["-o", "pipefail", "-c", &format!("morph() {{ \"$0\" \"$@\"; }}; {line}")]);
    shell
        .arg(env!("CARGO_BIN_EXE_morph").replace(MAIN_SEPARATOR, "/"))
        .current_dir(sandbox.path("."));
    let finished = finish(shell).exits(code);
    finished.stdout + &finished.stderr
}

/// Returns how many models and commands it ran.
fn run_page(page: &Path) -> usize {
    let (sandbox, mut printed, mut count) = (Sandbox::new(), String::new(), 0);
    for block in parts(page).iter().skip(1).step_by(2) {
        let (kind, text) = block.split_once('\n').unwrap();
        match kind.split_whitespace().collect::<Vec<_>>()[..] {
            ["morph"] => {
                run_model(&sandbox, text);
                count += 1;
            }
            ["csv", file] => sandbox.write(file, text),
            ["sh"] => {
                let joined = text.replace("\\\n", " ");
                // The tests of sweeps cover Slurm, which is not always there.
                let runs_here =
                    |line: &&str| line.starts_with("morph ") && !line.contains("--slurm");
                for line in joined.lines().map(str::trim).filter(runs_here) {
                    printed = run_line(&sandbox, line);
                    count += 1;
                }
            }
            ["text", "output"] => {
                for line in text.lines().map(str::trim).filter(|line| *line != "...") {
                    let found = printed.lines().any(|real| {
                        real.trim() == line || real.trim().replace(MAIN_SEPARATOR, "/") == line
                    });
                    assert!(found, "{} shows\n{line}\nbut morph prints\n{printed}", page.display());
                }
            }
            _ => {}
        }
    }
    count
}

#[test]
fn every_model_and_command_shown_runs() {
    if !installed("bash") {
        return;
    }
    let pages = pages();
    let total: usize = std::thread::scope(|scope| {
        let start = |page| scope.spawn(move || run_page(page));
        let running: Vec<_> = pages.iter().map(PathBuf::as_path).map(start).collect();
        running.into_iter().map(|page| page.join().expect("a page failed: see above")).sum()
    });
    assert!(total >= 20, "only {total} were found");
}

/// What may follow `#` in a link to the page: each heading, as forges spell it.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |line: &str| {
        let heading = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase();
        let is_kept = |letter: &char| letter.is_alphanumeric() || " -_".contains(*letter);
        Some(heading.chars().filter(is_kept).collect::<String>().replace(' ', "-"))
    };
    parts(page).iter().step_by(2).flat_map(|prose| prose.lines()).filter_map(anchor).collect()
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    target.exists() && (anchor.is_empty() || anchors(&target).iter().any(|one| one == anchor))
}

#[test]
fn links_lead_somewhere_and_the_readme_lists_every_page() {
    let readme = std::fs::read_to_string(repository().join("README.md")).unwrap();
    let mut faults = Vec::new();
    for page in pages() {
        let name = page.strip_prefix(repository()).unwrap().to_str().unwrap();
        let name = name.replace(MAIN_SEPARATOR, "/");
        if name != "README.md" && !readme.contains(&name) {
            faults.push(format!("the README does not list {name}"));
        }
        for prose in parts(&page).iter().step_by(2) {
            let links = prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());
            let broken =
                links.filter(|link| !link.contains("://") && !leads_somewhere(&page, link));
            faults.extend(broken.map(|link| format!("{name} links to {link}")));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
