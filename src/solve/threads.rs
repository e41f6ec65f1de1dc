//! Shares a loop among threads. Each number is computed by one thread in one order, so the results do
//! not depend on how many there are.

/// Starting a thread takes about as long as a tenth of this many multiplications.
const LEAST_WORK: usize = 200_000;

/// How many of `jobs` threads so many multiplications are worth.
pub(crate) fn worthwhile(jobs: usize, work: usize) -> usize {
    jobs.min(work / LEAST_WORK).max(1)
}

/// Does each part on a thread of its own, and the last on this one.
pub(crate) fn for_each<Part: Send>(parts: impl Iterator<Item = Part>, work: impl Fn(Part) + Sync) {
    let mut parts = parts.peekable();
    let Some(first) = parts.next() else { return };
    if parts.peek().is_none() {
        return work(first);
    }
    std::thread::scope(|scope| {
        let (work, mut last) = (&work, first);
        for next in parts {
            let part = std::mem::replace(&mut last, next);
            scope.spawn(move || work(part));
        }
        work(last);
    });
}

/// Cuts rows of `width` values into `jobs` runs, each with the index of its first row.
pub(crate) fn runs<T>(
    values: &mut [T],
    width: usize,
    jobs: usize,
) -> impl Iterator<Item = (usize, &mut [T])> {
    let width = width.max(1);
    let rows = (values.len() / width).div_ceil(jobs).max(1);
    (0..).step_by(rows).zip(values.chunks_mut(rows * width))
}
