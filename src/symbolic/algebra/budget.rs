//! A limit on exact algebra. It counts work rather than time, so every machine stops at one place.

use std::cell::Cell;

/// The algebra needed more work, variables or degrees than it is allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TooLarge;

pub(crate) type Bounded<T> = Result<T, TooLarge>;

/// The work that is left, in operations on one term of a polynomial.
#[derive(Debug)]
pub(crate) struct Budget(Cell<usize>);

impl Budget {
    pub fn new(work: usize) -> Budget {
        Budget(Cell::new(work))
    }

    pub fn left(&self) -> usize {
        self.0.get()
    }

    /// Gives what is left back to `reserve`, and takes `work` from it, or as much as it has.
    pub fn refill(&self, work: usize, reserve: &Budget) {
        let available = reserve.left() + self.left();
        self.0.set(work.min(available));
        reserve.0.set(available - self.left());
    }

    pub fn spend(&self, work: usize) -> Bounded<()> {
        self.0.set(self.0.get().checked_sub(work).ok_or(TooLarge)?);
        Ok(())
    }
}
