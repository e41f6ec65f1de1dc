//! What several files may each give, with the last one winning.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Span};

/// Items in the order first given, each with the number of the file that last gave it.
pub(super) struct Layered<K, T> {
    pub items: Vec<Option<(usize, T)>>,
    pub places: FxHashMap<K, usize>,
}

impl<K, T> Default for Layered<K, T> {
    fn default() -> Self {
        Layered { items: Vec::new(), places: FxHashMap::default() }
    }
}

impl<K: Hash + Eq, T> Layered<K, T> {
    pub fn get(&self, key: &K) -> Option<&(usize, T)> {
        self.items[*self.places.get(key)?].as_ref()
    }

    pub fn remove(&mut self, key: &K) -> Option<(usize, T)> {
        self.items[*self.places.get(key)?].take()
    }

    /// Returns what the same file gave before, if it did.
    pub fn put(&mut self, key: K, layer: usize, item: T) -> Option<T> {
        let place = *self.places.entry(key).or_insert_with(|| {
            self.items.push(None);
            self.items.len() - 1
        });
        self.items[place].replace((layer, item)).filter(|old| old.0 == layer).map(|old| old.1)
    }

    pub fn into_items(self) -> impl Iterator<Item = (usize, T)> {
        self.items.into_iter().flatten()
    }
}

pub(super) fn twice(what: &str, second: &Span, first: &Span) -> Diagnostic {
    (Diagnostic::error(format!("{what} is given twice in one file")))
        .at(second, "again here")
        .at(first, "first here")
        .with_help("keep one of them")
}
