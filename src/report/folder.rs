//! The folder of `--out`. A file appears in it whole or not at all, and replaces only morph's own.
//!
//! A hidden ledger has a line for each file written, with its size and checksum. A file that
//! matches no line was made or edited by someone else. Lines are only appended, and before the file
//! takes its name, so neither a crash nor a second process leaves a file unaccounted for.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::diagnostic::{Diagnostic, Error, Result};

/// The version of the ledger and of the files that it lists.
pub(crate) const FORMAT: u64 = 1;
const LEDGER: &str = ".morph-files";
/// How the name of a file ends while it is being written.
const PARTIAL: &str = ".morph-partial";
/// Large enough that system calls are a small part of writing a gigabyte.
const BUFFER_BYTES: usize = 1 << 16;

#[derive(Serialize, Deserialize)]
struct Entry {
    format: u64,
    command: String,
    file: String,
    bytes: u64,
    crc32: u32,
}

pub(crate) struct OutputFolder {
    path: PathBuf,
    command: &'static str,
}

impl OutputFolder {
    /// Makes the folder, and checks now, before any long work, that `files` can be written to it.
    /// `command` is the subcommand, such as `run`: another's results are not mixed with its own.
    pub fn open(path: &Path, command: &'static str, files: &[impl AsRef<str>]) -> Result<Self> {
        let folder = OutputFolder { path: path.to_owned(), command };
        if path.exists() && !path.is_dir() {
            return Err(refusal(format!("`{}` is a file, not a folder", path.display())));
        }
        (fs::create_dir_all(path).and_then(|()| Partial::create(path)))
            .and_then(|mut probe| probe.file.write_all(b"\n"))
            .map_err(|error| cannot_write(path, &error))?;
        let ledger = folder.ledger()?;
        if let Some(other) =
            ledger.iter().find(|entry| entry.command != command && path.join(&entry.file).exists())
        {
            let (path, other) = (path.display(), &other.command);
            return Err(refusal(format!("`{path}` holds the results of `morph {other}`")));
        }
        files.iter().try_for_each(|name| folder.check_replaceable(name.as_ref(), &ledger))?;
        Ok(folder)
    }

    /// Removes what morph wrote here before, so that old results are never taken for new ones.
    pub fn clear(&self) -> Result<()> {
        let ledger = self.ledger()?;
        let remove_all = || {
            for item in fs::read_dir(&self.path)? {
                let name = item?.file_name().to_string_lossy().into_owned();
                let is_abandoned = name.ends_with(PARTIAL) && !name.starts_with(&Partial::prefix());
                if is_abandoned || self.is_own(&name, &ledger) {
                    fs::remove_file(self.path.join(name))?;
                }
            }
            if ledger.is_empty() { Ok(()) } else { fs::remove_file(self.path.join(LEDGER)) }
        };
        remove_all().map_err(|error| cannot_write(&self.path, &error))
    }

    /// Streams one file, whose name has no folder in it.
    pub fn write(
        &self,
        name: &str,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let mut draft = self.draft(name)?;
        draft.append(contents)?;
        self.finish(draft)
    }

    /// Starts a file that is written in pieces. It stays hidden until [`OutputFolder::finish`].
    pub fn draft(&self, name: &str) -> Result<Draft> {
        let path = self.path.join(name);
        let partial = Partial::create(&self.path).map_err(|error| cannot_write(&path, &error))?;
        let out = BufWriter::with_capacity(BUFFER_BYTES, Checksummed::new(partial));
        Ok(Draft { name: name.into(), path, out })
    }

    pub fn finish(&self, Draft { name, path, mut out }: Draft) -> Result<()> {
        let failed = |error| cannot_write(&path, &error);
        out.flush().map_err(failed)?;
        let partial = &out.get_ref().out;
        // Network file systems report a full disk only when asked to sync.
        partial.file.sync_data().map_err(failed)?;
        if path.symlink_metadata().is_ok() {
            self.check_replaceable(&name, &self.ledger()?)?;
        }
        (self.record(&name, out.get_ref().fingerprint()))
            .and_then(|()| fs::rename(&partial.path, &path))
            .map_err(failed)
    }

    pub fn write_text(&self, name: &str, text: &str) -> Result<()> {
        self.write(name, |out| out.write_all(text.as_bytes()))
    }

    fn record(&self, name: &str, (bytes, crc32): (u64, u32)) -> io::Result<()> {
        let command = self.command.into();
        let entry = Entry { format: FORMAT, command, file: name.into(), bytes, crc32 };
        // The break comes first, so that a line which a full disk cut short spoils no other.
        let line = format!("\n{}", serde_json::to_string(&entry)?);
        let ledger = OpenOptions::new().create(true).append(true).open(self.path.join(LEDGER));
        ledger?.write_all(line.as_bytes())
    }

    fn ledger(&self) -> Result<Vec<Entry>> {
        let path = self.path.join(LEDGER);
        let text = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            read => read.map_err(|error| cannot_write(&self.path, &error))?,
        };
        let lines = text.split(|&byte| byte == b'\n');
        if path.is_symlink() || lines.clone().any(|line| line.first().is_some_and(|&b| b != b'{')) {
            return Err(refusal(format!("morph did not write `{}`", path.display())));
        }
        let lines: Vec<serde_json::Value> = lines.flat_map(serde_json::from_slice).collect();
        if let Some(format) =
            lines.iter().filter_map(|line| line["format"].as_u64()).find(|&found| found != FORMAT)
        {
            let path = self.path.display();
            return Err(refusal(format!(
                "`{path}` is in format {format}, and this version of morph writes format {FORMAT}"
            )));
        }
        Ok(lines.into_iter().flat_map(serde_json::from_value).collect())
    }

    /// Whether the file is there just as morph wrote it.
    fn is_own(&self, name: &str, ledger: &[Entry]) -> bool {
        let path = self.path.join(name);
        let entries = || ledger.iter().filter(|entry| entry.file == name);
        let fits =
            |found: fs::Metadata| found.is_file() && entries().any(|e| e.bytes == found.len());
        let mut sum = Checksummed::new(io::sink());
        path.symlink_metadata().is_ok_and(fits)
            && File::open(path).and_then(|mut file| io::copy(&mut file, &mut sum)).is_ok()
            && entries().any(|entry| (entry.bytes, entry.crc32) == sum.fingerprint())
    }

    fn check_replaceable(&self, name: &str, ledger: &[Entry]) -> Result<()> {
        let path = self.path.join(name);
        if path.symlink_metadata().is_err() || self.is_own(name, ledger) {
            return Ok(());
        }
        let reason = match ledger.iter().any(|entry| entry.file == name) {
            true => "it has changed since morph wrote it",
            false => "morph did not write it",
        };
        let error = Diagnostic::error(format!("will not replace `{}`: {reason}", path.display()));
        Err(error.with_help("move that file, or give `--out` another folder").into())
    }
}

fn refusal(message: String) -> Error {
    Diagnostic::error(message).with_help("give `--out` another folder").into()
}

pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Diagnostic::error(format!("cannot write `{}`: {error}", path.display())).into()
}

/// A file that has no name yet. Dropping it leaves nothing behind.
pub(crate) struct Draft {
    name: String,
    path: PathBuf,
    out: BufWriter<Checksummed<Partial>>,
}

impl Draft {
    pub fn append(&mut self, piece: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        piece(&mut self.out).map_err(|error| cannot_write(&self.path, &error))
    }
}

/// A hidden file being written. It is removed when dropped, unless it has been renamed.
struct Partial {
    path: PathBuf,
    file: File,
}

impl Partial {
    /// How the names of this process's own start.
    fn prefix() -> String {
        format!(".{}-", std::process::id())
    }

    fn create(folder: &Path) -> io::Result<Partial> {
        loop {
            // Processes on different machines can share both a folder and a process number.
            let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
            let path = folder.join(format!("{}{now}{PARTIAL}", Partial::prefix()));
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                created => return created.map(|file| Partial { path, file }),
            }
        }
    }
}

impl Write for Partial {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        self.file.write(data)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Measures what passes through it.
struct Checksummed<W> {
    out: W,
    bytes: u64,
    crc32: crc32fast::Hasher,
}

impl<W> Checksummed<W> {
    fn new(out: W) -> Self {
        Checksummed { out, bytes: 0, crc32: crc32fast::Hasher::new() }
    }

    fn fingerprint(&self) -> (u64, u32) {
        (self.bytes, self.crc32.clone().finalize())
    }
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let written = self.out.write(data)?;
        self.bytes += written as u64;
        self.crc32.update(&data[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_nothing_else() {
        let place = tempfile::tempdir().unwrap();
        let folder = OutputFolder::open(place.path(), "run", &["a.csv"]).unwrap();
        folder.write_text("a.csv", "old").unwrap();
        let failed = folder.write("a.csv", |out| {
            out.write_all(&[0; 2 * BUFFER_BYTES])?;
            Err(ErrorKind::StorageFull.into())
        });
        assert!(failed.unwrap_err().to_string().contains("a.csv`: no storage space"));
        assert_eq!(fs::read_to_string(place.path().join("a.csv")).unwrap(), "old");
        assert_eq!(fs::read_dir(place.path()).unwrap().count(), 2);
    }

    #[test]
    fn clearing_spares_edited_and_foreign_files() {
        let place = tempfile::tempdir().unwrap();
        let folder = OutputFolder::open(place.path(), "run", &["own", "edited"]).unwrap();
        folder.write_text("own", "one").unwrap();
        folder.write_text("edited", "one").unwrap();
        fs::write(place.path().join("edited"), "two").unwrap();
        fs::write(place.path().join("foreign"), "one").unwrap();
        folder.clear().unwrap();
        let left = ["own", "edited", "foreign"].map(|name| place.path().join(name).exists());
        assert_eq!(left, [false, true, true]);
        assert!(folder.write_text("foreign", "two").is_err());
    }

    #[test]
    fn a_foreign_file_with_the_ledgers_name_is_left_alone() {
        let place = tempfile::tempdir().unwrap();
        fs::write(place.path().join(LEDGER), "my list").unwrap();
        let refused = OutputFolder::open(place.path(), "run", &["a.csv"]).err().unwrap();
        assert!(refused.to_string().contains("morph did not write"));
    }

    #[test]
    fn another_format_is_refused() {
        let place = tempfile::tempdir().unwrap();
        fs::write(place.path().join(LEDGER), "{\"format\":2}").unwrap();
        let refused = OutputFolder::open(place.path(), "run", &["a.csv"]).err().unwrap();
        assert!(refused.to_string().contains("is in format 2"));
    }
}
