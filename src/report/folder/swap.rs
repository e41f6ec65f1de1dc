//! Puts a set of whole files in place of the earlier ones: all of them, or none.

use std::fs;
use std::path::{Path, PathBuf};

use super::errors::cannot_write;
use super::ledger::{Entry, LEDGER, Ledger};
use crate::diagnostic::Result;
use crate::disk::Partial;

/// How the hidden name of an earlier file ends, until the new files all have their names.
const SET_ASIDE: &str = ".morph-earlier";

/// The earlier files all leave before a new one comes, so not even a crash mixes the two sets. The
/// last written leaves first and comes last, so that a folder which has it is whole.
pub(super) fn swap(folder: &Path, ledger: &Ledger, new: Vec<(Entry, Partial)>) -> Result<()> {
    let (entries, partials): (Vec<Entry>, Vec<Partial>) = new.into_iter().unzip();
    let earlier = ledger.own_files();
    // The one step that needs room on the disk comes before anything has moved.
    ledger.append(&entries).map_err(|error| cannot_write(&folder.join(LEDGER), &error))?;
    let mut moves = Moves::default();
    for name in earlier {
        let (path, aside) = (folder.join(name), folder.join(format!(".{name}{SET_ASIDE}")));
        // Windows refuses this while another program has the file open.
        fs::rename(&path, &aside).map_err(|error| cannot_write(&path, &error))?;
        moves.set_aside.push((aside, path));
    }
    entries.iter().try_for_each(|entry| ledger.check_replaceable(&entry.file))?;
    for (entry, partial) in entries.iter().zip(&partials) {
        let path = folder.join(&entry.file);
        partial.rename(&path).map_err(|error| cannot_write(&path, &error))?;
        moves.placed.push(path);
    }
    moves.keep();
    remove_all(folder, |name| name.starts_with('.') && name.ends_with(SET_ASIDE));
    // Lines for files that have gone do no harm.
    let _ = ledger.keep_only(&entries);
    Ok(())
}

/// Removes what it can of morph's hidden leftovers.
pub(super) fn remove_all(folder: &Path, is_leftover: impl Fn(&str) -> bool) {
    for item in fs::read_dir(folder).into_iter().flatten().flatten() {
        if is_leftover(&item.file_name().to_string_lossy()) {
            let _ = fs::remove_file(item.path());
        }
    }
}

/// What a swap has done so far. Dropping it undoes that.
#[derive(Default)]
struct Moves {
    /// Where each earlier file is, and where it was.
    set_aside: Vec<(PathBuf, PathBuf)>,
    placed: Vec<PathBuf>,
}

impl Moves {
    fn keep(mut self) {
        self.set_aside.clear();
        self.placed.clear();
    }
}

impl Drop for Moves {
    fn drop(&mut self) {
        for path in &self.placed {
            let _ = fs::remove_file(path);
        }
        for (aside, path) in self.set_aside.iter().rev() {
            let _ = fs::rename(aside, path);
        }
    }
}
