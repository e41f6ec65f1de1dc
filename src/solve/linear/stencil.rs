//! Which entries of a node's three Jacobian blocks can be nonzero, and where each is stored.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Neighbour {
    Outer,
    Own,
    Inner,
}

impl Neighbour {
    pub const ALL: [Neighbour; 3] = [Neighbour::Outer, Neighbour::Own, Neighbour::Inner];
}

/// A block, a row and a column.
pub(crate) type Entry = (Neighbour, usize, usize);

pub(crate) struct Stencil {
    pub width: usize,
    entries: Vec<Entry>,
    /// For each slot, the entries of its row in its own column, of any block.
    pub diagonals: Vec<std::ops::Range<usize>>,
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
        let start =
            |row, column| entries.partition_point(|entry| (entry.1, entry.2) < (row, column));
        let diagonals = (0..width).map(|slot| start(slot, slot)..start(slot, slot + 1)).collect();
        Stencil { width, entries, diagonals }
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
