//! Writing files safely on any file system: hidden drafts, syncing and locks.
//!
//! Network shares and clusters' file systems may lack syncing, locks or hard links, so each is used
//! where it works and is no error where it does not.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

/// How the name of a file ends while it is being written.
const PARTIAL: &str = ".morph-partial";
/// How soon a wait for a lock notices that it is free, or that it should stop.
const LOCK_TICK: Duration = Duration::from_millis(50);
/// The system's codes for a call that a file does not take, which `ErrorKind` has no name for:
/// ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED, or ENOTTY and ENOTSUP.
const NOT_SUPPORTED: &[i32] = match (cfg!(windows), cfg!(target_os = "linux")) {
    (true, _) => &[1, 50],
    (_, true) => &[25, 524],
    _ => &[25, 45],
};

/// Has the file's contents stored. A network share may report a full disk only now.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    file.sync_data().or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

fn is_unsupported(error: &io::Error) -> bool {
    use ErrorKind::{InvalidInput, PermissionDenied, ReadOnlyFilesystem, Unsupported};
    matches!(error.kind(), Unsupported | InvalidInput | PermissionDenied | ReadOnlyFilesystem)
        || error.raw_os_error().is_some_and(|code| NOT_SUPPORTED.contains(&code))
}

/// Whether a file is hidden, or is one that a desktop leaves in the folders that it shows.
pub(crate) fn is_hidden(name: &str) -> bool {
    let desktops = ["Thumbs.db", "ehthumbs.db", "desktop.ini", "Icon\r", "__MACOSX", "@eaDir"];
    name.starts_with('.')
        || name.ends_with("Zone.Identifier")
        || desktops.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// A hidden file being written. It is removed when dropped, unless it has been renamed.
pub(crate) struct Partial(PathBuf);

impl Partial {
    pub fn create(folder: &Path) -> io::Result<(Partial, File)> {
        loop {
            // Processes on different machines can share both a folder and a process number.
            let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
            let path = folder.join(format!(".{}-{now}{PARTIAL}", std::process::id()));
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                created => return created.map(|file| (Partial(path), file)),
            }
        }
    }

    pub fn holding(folder: &Path, bytes: &[u8]) -> io::Result<Partial> {
        let (partial, mut file) = Partial::create(folder)?;
        io::Write::write_all(&mut file, bytes)?;
        sync(&file).map(|()| partial)
    }

    pub fn is_named(name: &str) -> bool {
        name.starts_with('.') && name.ends_with(PARTIAL)
    }

    pub fn rename(&self, path: &Path) -> io::Result<()> {
        fs::rename(&self.0, path)
    }

    /// Takes the name only if it is free, so that of two processes the first keeps it.
    pub fn claim(&self, path: &Path) -> io::Result<()> {
        match fs::hard_link(&self.0, path) {
            Err(_) if !path.exists() => self.rename(path),
            _ => Ok(()),
        }
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

/// An empty file that processes take turns with. The system frees it however its holder ends.
pub(crate) struct Lock(File);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Turn {
    Taken,
    /// The file system has no locks.
    Unguarded,
    GivenUp,
}

impl Lock {
    pub fn open(path: &Path) -> io::Result<Lock> {
        OpenOptions::new().read(true).append(true).create(true).open(path).map(Lock)
    }

    /// Takes the lock, alone or shared, and waits for that as long as `go_on` says.
    ///
    /// It asks again and again, since a call that blocks is restarted after a signal.
    pub fn take(&self, alone: bool, mut go_on: impl FnMut() -> bool) -> Turn {
        self.release();
        loop {
            match if alone { self.0.try_lock() } else { self.0.try_lock_shared() } {
                Ok(()) => return Turn::Taken,
                Err(TryLockError::Error(_)) => return Turn::Unguarded,
                Err(TryLockError::WouldBlock) if go_on() => std::thread::sleep(LOCK_TICK),
                Err(TryLockError::WouldBlock) => return Turn::GivenUp,
            }
        }
    }

    pub fn release(&self) {
        let _ = self.0.unlock();
    }
}

/// A lock held alone, whose file is there only while it is held. On Windows the file stays, since
/// a removed file that another process has open can keep its name from being used again.
pub(crate) struct PassingLock {
    lock: Lock,
    path: PathBuf,
    pub is_guarded: bool,
}

impl PassingLock {
    /// `None` if `go_on` ended the wait.
    pub fn take(path: &Path, mut go_on: impl FnMut() -> bool) -> io::Result<Option<PassingLock>> {
        loop {
            let lock = Lock::open(path)?;
            let turn = lock.take(true, &mut go_on);
            // The last holder may have removed this file, and a third process made another.
            if turn == Turn::Unguarded || turn == Turn::Taken && is_at(&lock.0, path) {
                let is_guarded = turn == Turn::Taken;
                return Ok(Some(PassingLock { lock, path: path.to_owned(), is_guarded }));
            } else if turn == Turn::GivenUp || !go_on() {
                return Ok(None);
            }
        }
    }
}

impl Drop for PassingLock {
    fn drop(&mut self) {
        if cfg!(unix) {
            let _ = fs::remove_file(&self.path);
        }
        self.lock.release();
    }
}

/// A short turn on a file system that has no locks: a file that only one process can create.
pub(crate) struct Marker(PathBuf);

impl Marker {
    /// A marker that stays this long was left by a process that was killed.
    const PATIENCE: Duration = Duration::from_secs(60);

    pub fn wait(path: PathBuf) -> Marker {
        let started = Instant::now();
        while File::create_new(&path).is_err_and(|error| error.kind() == ErrorKind::AlreadyExists)
            && started.elapsed() < Marker::PATIENCE
        {
            std::thread::sleep(LOCK_TICK);
        }
        Marker(path)
    }
}

impl Drop for Marker {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

pub(crate) fn is_idle_for(path: &Path, time: Duration) -> bool {
    let modified = path.metadata().and_then(|found| found.modified());
    modified.is_ok_and(|then| then.elapsed().is_ok_and(|age| age > time))
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.metadata()), (Ok(a), Ok(b)) if a.ino() == b.ino())
}

#[cfg(not(unix))]
fn is_at(_: &File, _: &Path) -> bool {
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(target_os = "linux")]
    fn a_file_that_cannot_be_synced_is_no_error() {
        let device = File::create("/dev/null").unwrap();
        assert!(device.sync_data().is_err());
        sync(&device).unwrap();
    }

    #[test]
    fn a_sync_that_lost_data_is_an_error() {
        assert!(is_unsupported(&ErrorKind::Unsupported.into()));
        for kind in [ErrorKind::StorageFull, ErrorKind::QuotaExceeded, ErrorKind::Other] {
            assert!(!is_unsupported(&kind.into()));
        }
    }

    #[test]
    fn the_first_claim_keeps_a_name() {
        let place = tempfile::tempdir().unwrap();
        let path = place.path().join("name");
        for text in ["first", "second"] {
            Partial::holding(place.path(), text.as_bytes()).unwrap().claim(&path).unwrap();
        }
        assert_eq!(fs::read_to_string(path).unwrap(), "first");
        assert_eq!(fs::read_dir(place.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_passing_lock_has_one_holder_at_a_time() {
        let place = tempfile::tempdir().unwrap();
        let (path, inside) = (place.path().join("lock"), std::sync::Mutex::new(()));
        let take_turns = || {
            for _ in 0..200 {
                let _held = PassingLock::take(&path, || true).unwrap().unwrap();
                let _alone = inside.try_lock().unwrap();
                std::thread::yield_now();
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(take_turns))));
    }
}
