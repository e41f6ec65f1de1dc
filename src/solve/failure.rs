//! Why a trial step could not be completed.

use crate::diagnostic::Error;

#[derive(Debug)]
pub(crate) enum Failure {
    Collapsed,
    NotFinite,
    /// Newton's method or the error test failed, with this slot the worst.
    Unresolved(usize),
    /// No shorter step can help.
    Fatal(Error),
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Fatal(error)
    }
}
