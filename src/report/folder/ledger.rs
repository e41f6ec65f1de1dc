//! The hidden list of the files that morph wrote in a folder, with their sizes and checksums.
//!
//! A file that matches no line was made or edited by someone else. A line is added before its file
//! takes its name, so a crash leaves no file unaccounted for.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::errors::{cannot_write, refusal};
use crate::diagnostic::{Diagnostic, Result};
use crate::disk::{self, Partial};

/// The version of the ledger and of the files that it lists.
pub(crate) const FORMAT: u64 = 1;
pub(super) const LEDGER: &str = ".morph-files";

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    format: u64,
    command: String,
    pub file: String,
    bytes: u64,
    crc32: u32,
}

impl Entry {
    pub fn new(command: &str, file: String, (bytes, crc32): (u64, u32)) -> Entry {
        Entry { format: FORMAT, command: command.into(), file, bytes, crc32 }
    }
}

/// The break comes first, so that a line which a full disk cut short spoils no other.
fn lines(entries: &[Entry]) -> io::Result<String> {
    entries.iter().map(|entry| Ok(format!("\n{}", serde_json::to_string(entry)?))).collect()
}

pub(super) struct Ledger {
    folder: PathBuf,
    entries: Vec<Entry>,
}

impl Ledger {
    pub fn read(folder: &Path) -> Result<Ledger> {
        let path = folder.join(LEDGER);
        let text = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            read => read.map_err(|error| cannot_write(folder, &error))?,
        };
        let lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
        if path.is_symlink() || lines.clone().any(|line| line.first().is_some_and(|&b| b != b'{')) {
            return Err(refusal(format!("morph did not write `{}`", path.display())));
        }
        let lines: Vec<serde_json::Value> = lines.flat_map(serde_json::from_slice).collect();
        if let Some(format) =
            lines.iter().filter_map(|line| line["format"].as_u64()).find(|&found| found != FORMAT)
        {
            let path = folder.display();
            return Err(refusal(format!(
                "`{path}` is in format {format}, and this version of morph writes format {FORMAT}"
            )));
        }
        let entries = lines.into_iter().flat_map(serde_json::from_value).collect();
        Ok(Ledger { folder: folder.to_owned(), entries })
    }

    pub fn append(&self, entries: &[Entry]) -> io::Result<()> {
        let mut file =
            OpenOptions::new().create(true).append(true).open(self.folder.join(LEDGER))?;
        file.write_all(lines(entries)?.as_bytes())?;
        disk::sync(&file)
    }

    /// Forgets every file but these.
    pub fn keep_only(&self, entries: &[Entry]) -> io::Result<()> {
        Partial::holding(&self.folder, lines(entries)?.as_bytes())?
            .rename(&self.folder.join(LEDGER))
    }

    /// The command, if not this one, whose results the folder holds.
    pub fn other_command(&self, command: &str) -> Option<&str> {
        let is_other =
            |entry: &&Entry| entry.command != command && self.folder.join(&entry.file).exists();
        self.entries.iter().find(is_other).map(|entry| &*entry.command)
    }

    /// The files that are there just as morph wrote them, the last written first.
    pub fn own_files(&self) -> Vec<&str> {
        let mut seen = std::collections::HashSet::new();
        let names = self.entries.iter().rev().map(|entry| &*entry.file);
        let is_plain = |name: &str| Path::new(name).file_name().is_some_and(|last| last == name);
        names.filter(|name| seen.insert(*name) && is_plain(name) && self.is_own(name)).collect()
    }

    fn is_own(&self, name: &str) -> bool {
        let path = self.folder.join(name);
        let entries = || self.entries.iter().filter(|entry| entry.file == name);
        let fits =
            |found: fs::Metadata| found.is_file() && entries().any(|e| e.bytes == found.len());
        let mut sum = Checksummed::new(io::sink());
        path.symlink_metadata().is_ok_and(fits)
            && File::open(path).and_then(|mut file| io::copy(&mut file, &mut sum)).is_ok()
            && entries().any(|entry| (entry.bytes, entry.crc32) == sum.fingerprint())
    }

    pub fn check_replaceable(&self, name: &str) -> Result<()> {
        let path = self.folder.join(name);
        if path.symlink_metadata().is_err() || self.is_own(name) {
            return Ok(());
        }
        let reason = match self.entries.iter().any(|entry| entry.file == name) {
            true => "it has changed since morph wrote it",
            false => "morph did not write it",
        };
        let error = Diagnostic::error(format!("will not replace `{}`: {reason}", path.display()));
        Err(error.with_help("move that file, or give `--out` another folder").into())
    }
}

/// Measures what passes through it.
pub(super) struct Checksummed<W> {
    pub out: W,
    bytes: u64,
    crc32: crc32fast::Hasher,
}

impl<W> Checksummed<W> {
    pub fn new(out: W) -> Self {
        Checksummed { out, bytes: 0, crc32: crc32fast::Hasher::new() }
    }

    pub fn fingerprint(&self) -> (u64, u32) {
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
