//! Which entries of a node's three Jacobian blocks can be nonzero, and where each is stored.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Neighbour {
    Outer,
    Own,
    Inner,
}

impl Neighbour {
    pub const ALL: [Neighbour; 3] = [Neighbour::Outer, Neighbour::Own, Neighbour::Inner];
}

/// A block, a row and a column.
pub(super) type Entry = (Neighbour, usize, usize);

pub(super) struct Stencil {
    pub width: usize,
    entries: Vec<Entry>,
}

impl Stencil {
    pub fn new(width: usize, nonzero: impl Iterator<Item = Entry>) -> Stencil {
        let mut entries: Vec<Entry> = (0..width).map(|slot| (Neighbour::Own, slot, slot)).collect();
        for (neighbour, row, column) in nonzero {
            entries.push((neighbour, row, column));
            // An end node is its own outer neighbour.
            if neighbour == Neighbour::Outer {
                entries.push((Neighbour::Own, row, column));
            }
        }
        entries.sort_unstable_by_key(Stencil::key);
        entries.dedup();
        Stencil { width, entries }
    }

    /// Row by row, since the entries of a row share most of their subexpressions.
    fn key(&(neighbour, row, column): &Entry) -> (usize, usize, Neighbour) {
        (row, column, neighbour)
    }

    /// In the order of a record of the Jacobian.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn find(&self, entry: Entry) -> Option<usize> {
        self.entries.binary_search_by_key(&Stencil::key(&entry), Stencil::key).ok()
    }
}
