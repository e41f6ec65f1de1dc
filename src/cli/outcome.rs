//! How a command ends, if not with an error.

/// How a command ended, short of an error. An error exits with 1, and a wrong command line with 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Done = 0,
    /// A simulation stopped early, and all that it computed was written.
    Stopped = 3,
}

/// Exits with 2, for flags that are wrong together in a way that clap cannot check.
pub(super) fn usage_error(message: &str) -> ! {
    if super::host::is_present() {
        std::panic::resume_unwind(Box::new(super::host::Misuse(message.into())));
    }
    clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, format!("{message}\n")).exit()
}
