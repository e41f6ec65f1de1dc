//! The finished runs of a sweep, on disk: a manifest, and a journal from each process.
//!
//! No process writes to another's journal, so nothing depends on locks, which some clusters' file
//! systems lack; they only save repeated work. Memory holds a bit per run and a window of rows.

use std::collections::BTreeMap;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::definition::Sweep;
use super::errors::{foreign, io_failure};
use super::journal::{Reader, Row};
use super::manifest::{MANIFEST_FILE, Manifest};
use crate::diagnostic::Result;

/// The store's name inside the folder of `--out`.
pub(crate) const STORE_FOLDER: &str = "runs";
const LOCK_FILE: &str = "lock";
const JOURNAL_ENDING: &str = ".journal";
/// How many rows are put in order at a time: few megabytes, and few visits to each journal.
const WINDOW: usize = 4096;

/// Every `count`-th run, starting with run `number`; both count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    pub number: usize,
    pub count: usize,
}

impl Share {
    pub const ALL: Share = Share { number: 1, count: 1 };

    pub fn runs(self, total: usize) -> impl Iterator<Item = usize> + Send {
        (self.number - 1..total).step_by(self.count)
    }

    fn holds(self, run: usize) -> bool {
        run % self.count == self.number - 1
    }

    /// The share that a journal's name starts with.
    fn of_journal(name: &str) -> Option<Share> {
        name.split('.').next()?.replace("-of-", "/").parse().ok()
    }
}

impl FromStr for Share {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Share, Self::Err> {
        let numbers = text.split_once('/').map(|(number, count)| (number.parse(), count.parse()));
        match numbers {
            Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => {
                Ok(Share { number, count })
            }
            _ => Err("a shard is written I/N with I from 1 to N, as in `2/8`"),
        }
    }
}

pub(crate) struct Store {
    folder: PathBuf,
    header: String,
    runs: usize,
    share: Share,
    /// Each journal, and how much of it has been read.
    journals: Vec<(PathBuf, u64)>,
    /// For each window, the bytes of each journal among which its records lie.
    extents: Vec<BTreeMap<usize, Range<u64>>>,
    /// A bit for each run of the sweep, set if it is in the share and done.
    done: Vec<u64>,
    lock: File,
}

/// Where a row's series is.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    journal: usize,
    offset: u64,
}

impl Store {
    /// Makes the store if it is new, and refuses one that holds anything but this sweep.
    /// It knows of no run until [`Store::refresh`].
    pub fn open(folder: &Path, sweep: &Sweep, share: Share) -> Result<Store> {
        fs::create_dir_all(folder).map_err(io_failure("write", folder))?;
        let (manifest, names) = (Manifest::of(sweep), file_names(folder)?);
        let (header, is_described) = (manifest.journal_header(), manifest.is_in(folder)?);
        if !is_described {
            for name in &names {
                if name.ends_with(JOURNAL_ENDING) {
                    has_header(&folder.join(name), &header, folder)?;
                } else if !names.iter().any(|name| name == MANIFEST_FILE) && name != LOCK_FILE {
                    let path = folder.join(name);
                    return Err(foreign(
                        folder,
                        &format!("morph did not write `{}`", path.display()),
                    ));
                }
            }
            manifest.write(folder)?;
        }
        let path = folder.join(LOCK_FILE);
        let lock = OpenOptions::new().read(true).append(true).create(true).open(&path);
        let runs = sweep.design.runs();
        Ok(Store {
            folder: folder.to_owned(),
            header,
            runs,
            share,
            journals: Vec::new(),
            extents: vec![BTreeMap::new(); runs.div_ceil(WINDOW)],
            done: vec![0; runs.div_ceil(64)],
            lock: lock.map_err(io_failure("write", &path))?,
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Shards hold the store together, and a whole sweep alone. Calls `waiting` if it must wait.
    pub fn lock(&self, alone: bool, waiting: impl FnOnce()) {
        let _ = self.lock.unlock();
        let attempt = if alone { self.lock.try_lock() } else { self.lock.try_lock_shared() };
        if let Err(TryLockError::WouldBlock) = attempt {
            waiting();
            let _ = if alone { self.lock.lock() } else { self.lock.lock_shared() };
        }
    }

    /// Reads what has been added to the journals since the last call.
    pub fn refresh(&mut self) -> Result<()> {
        for name in file_names(&self.folder)?.iter().filter(|name| name.ends_with(JOURNAL_ENDING)) {
            // Else each of a thousand tasks would read the work of all the others.
            let is_siblings = Share::of_journal(name)
                .is_some_and(|other| other.count == self.share.count && other != self.share);
            let path = self.folder.join(name);
            let is_new = !is_siblings && self.journals.iter().all(|known| known.0 != path);
            if is_new && has_header(&path, &self.header, &self.folder)? {
                self.journals.push((path, self.header.len() as u64));
            }
        }
        for journal in 0..self.journals.len() {
            let path = self.journals[journal].0.clone();
            self.scan(journal).map_err(io_failure("read", &path))?;
        }
        Ok(())
    }

    fn scan(&mut self, journal: usize) -> io::Result<()> {
        let (path, offset) = &mut self.journals[journal];
        let mut reader = Reader::open(path, *offset)?;
        while let Some(Row { run, .. }) = reader.next_row()? {
            if run < self.runs && self.share.holds(run) {
                self.done[run / 64] |= 1 << (run % 64);
                let extent = self.extents[run / WINDOW].entry(journal).or_insert(*offset..*offset);
                extent.end = reader.offset;
            }
            *offset = reader.offset;
        }
        Ok(())
    }

    pub fn is_done(&self, run: usize) -> bool {
        self.done[run / 64] >> (run % 64) & 1 == 1
    }

    pub fn done(&self) -> usize {
        self.done.iter().map(|bits| bits.count_ones() as usize).sum()
    }

    /// The runs of the share that are still to do.
    pub fn pending(&self) -> impl Iterator<Item = usize> + Send {
        self.share.runs(self.runs).filter(|&run| !self.is_done(run))
    }

    /// A new journal for this process to append records to, and its path.
    pub(super) fn new_journal(&self) -> Result<(File, PathBuf)> {
        let Share { number, count } = self.share;
        let mut attempt = 0;
        loop {
            attempt += 1;
            let path = self.folder.join(format!("{number}-of-{count}.{attempt}{JOURNAL_ENDING}"));
            let file = File::create_new(&path)
                .and_then(|mut file| file.write_all(self.header.as_bytes()).map(|()| file));
            match file {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => return Ok((file.map_err(io_failure("write", &path))?, path)),
            }
        }
    }

    /// Visits the finished runs in order, each once.
    pub fn each_row(&self, mut visit: impl FnMut(&Row, Place) -> io::Result<()>) -> io::Result<()> {
        for (window, extents) in self.extents.iter().enumerate() {
            let mut rows = vec![None; WINDOW];
            for (&journal, extent) in extents {
                let mut reader = self.reader(Place { journal, offset: extent.start })?;
                while reader.offset < extent.end {
                    let place = Place { journal, offset: reader.offset };
                    let row = reader.next_row()?.ok_or_else(|| self.changed(journal))?;
                    if row.run / WINDOW == window && row.run < self.runs && self.is_done(row.run) {
                        rows[row.run % WINDOW].get_or_insert((row, place));
                    }
                }
            }
            rows.iter().flatten().try_for_each(|(row, place)| visit(row, *place))?;
        }
        Ok(())
    }

    /// [`Store::each_row`] for a visitor that writes nothing.
    pub fn read_rows(&self, mut visit: impl FnMut(&Row)) -> Result<()> {
        let visit = |row: &Row, _| {
            visit(row);
            Ok(())
        };
        self.each_row(visit).map_err(io_failure("read", &self.folder))
    }

    /// A run's series: for each time, t and then each output.
    pub fn series(&self, place: Place) -> io::Result<Vec<f64>> {
        let mut reader = self.reader(place)?;
        reader.next_row()?.ok_or_else(|| self.changed(place.journal))?;
        Ok(reader.series())
    }

    fn reader(&self, Place { journal, offset }: Place) -> io::Result<Reader> {
        Reader::open(&self.journals[journal].0, offset).map_err(|_| self.changed(journal))
    }

    fn changed(&self, journal: usize) -> io::Error {
        io::Error::other(format!("`{}` can no longer be read", self.journals[journal].0.display()))
    }
}

fn file_names(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
    (fs::read_dir(folder).and_then(|entries| entries.map(name).collect::<io::Result<_>>()))
        .map_err(io_failure("read", folder))
}

/// Whether a journal got as far as its first line. It is an error if that is another sweep's.
fn has_header(path: &Path, header: &str, folder: &Path) -> Result<bool> {
    let mut found = Vec::new();
    (File::open(path).and_then(|file| file.take(header.len() as u64).read_to_end(&mut found)))
        .map_err(io_failure("read", path))?;
    // A power cut can leave zeros in place of what was written.
    if header.as_bytes().starts_with(&found) || found.contains(&0) {
        return Ok(found == header.as_bytes());
    }
    Err(foreign(folder, &format!("`{}` was made from something else", path.display())))
}
