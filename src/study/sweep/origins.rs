//! The manifests of a store, which say what each journal was made from and by which version.
//!
//! The first to use a folder writes `manifest.json`. Another version, or another spelling of the
//! model, adds a manifest of its own before its first run, and changes none that is there.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::definition::Sweep;
use super::errors::{foreign, io_failure};
use super::manifest::Manifest;
use crate::diagnostic::{Diagnostic, Result};
use crate::disk::{self, Partial};
use crate::model::Model;

pub(super) const FIRST_MANIFEST: &str = "manifest.json";
pub(super) const JOURNAL_ENDING: &str = ".journal";
pub(super) const LOCK_FILE: &str = "lock";

pub(super) struct Origins {
    folder: PathBuf,
    model: Arc<Model>,
    own: Manifest,
    /// The header of the journals and the version, for each manifest known to be in the folder.
    stored: Vec<(String, String)>,
}

impl Origins {
    /// Describes the folder if it is new, and refuses one that holds anything but this sweep.
    pub fn open(folder: &Path, sweep: &Sweep) -> Result<Origins> {
        let (model, own) = (Arc::clone(&sweep.model), Manifest::of(sweep));
        let mut origins = Origins { folder: folder.to_owned(), model, own, stored: Vec::new() };
        // Listed first, since the manifest comes before any other file of a process that is starting.
        let (names, path) = (file_names(folder)?, folder.join(FIRST_MANIFEST));
        if origins.read(&path)? {
            return Ok(origins);
        }
        let is_torn = names.iter().any(|name| name == FIRST_MANIFEST);
        for name in &names {
            let path = folder.join(name);
            if name.ends_with(JOURNAL_ENDING) {
                origins.version_of(&path)?;
            } else if !is_torn && name != LOCK_FILE && !name.starts_with("manifest-") {
                return Err(foreign(folder, &format!("morph did not write `{}`", path.display())));
            }
        }
        let place = if is_torn { Partial::rename } else { Partial::claim };
        (Partial::holding(folder, origins.own.text.as_bytes()))
            .and_then(|partial| place(&partial, &path))
            .map_err(io_failure("write", &path))?;
        // Another sweep may have come first.
        origins.read(&path)?;
        Ok(origins)
    }

    /// Whether a whole manifest is there. It is an error if it is another sweep's.
    fn read(&mut self, path: &Path) -> Result<bool> {
        let bytes = match fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(false),
            read => read.map_err(io_failure("read", path))?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let reason = match Manifest::parse(&text) {
            None if Manifest::is_torn(&text) => return Ok(false),
            None => format!("`{}` is not one of morph's", path.display()),
            Some(found) => match self.own.difference(&self.model, &found) {
                Some(difference) => difference,
                None => {
                    self.stored.push((found.journal_header(), found.version().into()));
                    return Ok(true);
                }
            },
        };
        Err(foreign(&self.folder, &reason))
    }

    fn version_with(&self, header: &[u8]) -> Option<String> {
        self.stored.iter().find(|known| known.0.as_bytes() == header).map(|known| known.1.clone())
    }

    /// Stores a manifest unless it is there, so that later versions can place its journals.
    fn keep(&mut self, manifest: &Manifest) -> Result<()> {
        if self.version_with(manifest.journal_header().as_bytes()).is_none() {
            let path = self.folder.join(format!("manifest-{:08x}.json", manifest.checksum));
            if !fs::read(&path).is_ok_and(|found| found == manifest.text.as_bytes()) {
                (Partial::holding(&self.folder, manifest.text.as_bytes()))
                    .and_then(|partial| partial.rename(&path))
                    .map_err(io_failure("write", &path))?;
            }
            self.stored.push((manifest.journal_header(), manifest.version().into()));
        }
        Ok(())
    }

    /// The line that opens a journal of this process.
    pub fn new_header(&mut self) -> Result<String> {
        self.keep(&self.own.clone())?;
        Ok(self.own.journal_header())
    }

    pub fn header_bytes(&self) -> usize {
        self.own.journal_header().len()
    }

    /// The version that wrote a journal, or `None` if it did not get as far as its first line.
    /// It is an error if that is another sweep's.
    pub fn version_of(&mut self, journal: &Path) -> Result<Option<String>> {
        let (mut header, own) = (Vec::new(), self.own.journal_header());
        (File::open(journal).and_then(|file| file.take(own.len() as u64).read_to_end(&mut header)))
            .map_err(io_failure("read", journal))?;
        // A power cut can leave zeros in place of what was written.
        let is_start =
            header.iter().zip(own.bytes()).take("morph runs".len()).all(|(a, b)| *a == b);
        if header.contains(&0) || header.len() < own.len() && is_start {
            return Ok(None);
        }
        if self.version_with(&header).is_none() {
            self.look_for(&header)?;
        }
        self.version_with(&header).map(Some).ok_or_else(|| {
            let message = format!("`{}` was made from something else", journal.display());
            let help = "if it is of this sweep, copy in the `manifest.json` that lay beside it, \
                        as `manifest-2.json`; if not, take it out";
            Diagnostic::error(message).with_help(help).into()
        })
    }

    /// Finds the manifest of a journal that a later process wrote, or that was copied in.
    fn look_for(&mut self, header: &[u8]) -> Result<()> {
        let is_wanted = |manifest: &Manifest| manifest.journal_header().as_bytes() == header;
        for name in file_names(&self.folder)?.iter().filter(|name| name.starts_with("manifest")) {
            let path = self.folder.join(name);
            let found = fs::read_to_string(&path).ok().and_then(|text| Manifest::parse(&text));
            if found.is_some_and(|found| is_wanted(&found)) {
                return self.read(&path).map(drop);
            }
        }
        // The first release has shards gathered by copying their journals alone.
        let guesses = [self.own.clone(), self.own.by_first_release()];
        guesses.into_iter().find(is_wanted).map_or(Ok(()), |manifest| self.keep(&manifest))
    }
}

/// In order, and without hidden files: macOS gives each journal a twin whose name starts with `._`.
pub(super) fn file_names(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
    let mut names: Vec<String> = (fs::read_dir(folder)
        .and_then(|entries| entries.map(name).collect::<io::Result<_>>()))
    .map_err(io_failure("read", folder))?;
    names.retain(|name| !disk::is_hidden(name));
    names.sort();
    Ok(names)
}
