//! Runs `morph` in a folder of its own, and reads what it prints and writes.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// Far longer than any command in the tests takes, so that a hang fails instead of waiting.
const PATIENCE: Duration = Duration::from_secs(300);

/// An empty working folder, removed when dropped.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    /// A folder that holds `text` as `m.morph`.
    pub fn with_model(text: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("m.morph", text);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn csv(&self, name: &str) -> Csv {
        Csv::parse(&self.read(name))
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// `morph` with these arguments, split and quoted as in a shell, not yet started.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_morph"));
        command.args(shlex::split(arguments).expect("balanced quotes")).current_dir(self.0.path());
        command
    }

    pub fn morph(&self, arguments: &str) -> Finished {
        finish(self.command(arguments))
    }
}

/// Runs `morph` in an empty folder.
pub fn morph(arguments: &str) -> Finished {
    Sandbox::new().morph(arguments)
}

/// Runs any command to its end.
pub fn finish(command: Command) -> Finished {
    let described = format!("{command:?}");
    let output = assert_cmd::Command::from_std(command).timeout(PATIENCE).output().unwrap();
    Finished {
        command: described,
        code: output.status.code(),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

/// Whether `printed` has `text` in it. A path in `text` is written with `/` on every system.
fn holds(printed: &str, text: &str) -> bool {
    printed.contains(text) || (cfg!(windows) && printed.replace('\\', "/").contains(text))
}

pub struct Finished {
    command: String,
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn exits(self, code: i32) -> Finished {
        assert_eq!(self.code, Some(code), "{}\n{}", self.command, self.stderr);
        self
    }

    #[track_caller]
    pub fn ok(self) -> Finished {
        self.exits(0)
    }

    /// Asserts that standard error holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Finished {
        assert!(holds(&self.stderr, text), "{}\nno `{text}` in:\n{}", self.command, self.stderr);
        self
    }

    /// Asserts that standard output holds `text`.
    #[track_caller]
    pub fn prints(self, text: &str) -> Finished {
        assert!(holds(&self.stdout, text), "{}\nno `{text}` in:\n{}", self.command, self.stdout);
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).expect("JSON on standard output")
    }

    pub fn csv(&self) -> Csv {
        Csv::parse(&self.stdout)
    }
}

#[derive(Debug, PartialEq)]
pub struct Csv {
    pub headers: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Csv {
    pub fn parse(text: &str) -> Csv {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let cells = |record: &csv::StringRecord| record.iter().map(String::from).collect();
        let headers = cells(reader.headers().unwrap());
        Csv { headers, rows: reader.records().map(|record| cells(&record.unwrap())).collect() }
    }

    /// A table of `tests/reference`, such as `wound`.
    pub fn reference(name: &str) -> Csv {
        let path = repository().join(format!("tests/reference/{name}.csv"));
        Csv::parse(&std::fs::read_to_string(path).unwrap())
    }

    #[track_caller]
    pub fn texts(&self, header: &str) -> Vec<&str> {
        let Some(index) = self.headers.iter().position(|name| name == header) else {
            panic!("no column `{header}` among {:?}", self.headers);
        };
        self.rows.iter().map(|row| row[index].as_str()).collect()
    }

    /// A column of numbers, in which an empty cell is NaN.
    #[track_caller]
    pub fn column(&self, header: &str) -> Vec<f64> {
        let number = |cell: &str| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() };
        self.texts(header).into_iter().map(number).collect()
    }

    #[track_caller]
    pub fn last(&self, header: &str) -> f64 {
        *self.column(header).last().expect("at least one row")
    }
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} ± {tolerance}");
}

/// Where `program` is on the PATH. If nowhere, the test is visibly left out, or fails under CI.
pub fn find_program(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let file = format!("{program}{}", std::env::consts::EXE_SUFFIX);
    // The `bash` that comes with Windows starts Linux, which has other paths.
    let is_launcher = |folder: &Path| {
        let name = folder.file_name().unwrap_or_default().to_ascii_lowercase();
        name == "system32" || name == "windowsapps"
    };
    let folders = std::env::split_paths(&path).filter(|folder| !is_launcher(folder));
    let found = folders.map(|folder| folder.join(&file)).find(|file| file.is_file());
    if found.is_none() {
        leave_out(&format!("`{program}` is not installed"));
    }
    found
}

pub fn installed(program: &str) -> bool {
    find_program(program).is_some()
}

/// Python, if it has this module. If not, the test is visibly left out, or fails under CI.
pub fn python_with(module: &str) -> Option<Command> {
    let python = find_program("python3")?;
    let mut trial = Command::new(&python);
    trial.args(["-c", &format!("import {module}")]);
    if finish(trial).code != Some(0) {
        leave_out(&format!("Python has no `{module}`"));
        return None;
    }
    Some(Command::new(python))
}

/// Says that the calling test was left out and why. CI has everything, so there it fails.
pub fn leave_out(reason: &str) {
    use std::io::Write;
    assert!(std::env::var("CI").as_deref() != Ok("true"), "{reason}, and CI leaves nothing out");
    let thread = std::thread::current();
    // The test harness hides `eprintln!`, but not a direct write.
    let line = format!("LEFT OUT {}: {reason}\n", thread.name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}
