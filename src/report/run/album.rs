//! The snapshots in the plane that are kept for drawing: evenly spread, and within a bound on memory.

use crate::solve::Snapshot;

/// More than a slider can pick from, or a page can hold.
const MAX_KEPT: usize = 64;
const MAX_BYTES: usize = 300 << 20;
const LEAST_KEPT: usize = 4;

#[derive(Default)]
pub(super) struct Album {
    /// Each with its number. The last is the latest, whatever its number.
    kept: Vec<(usize, Snapshot)>,
    /// The others' numbers are multiples of 2 to this power.
    halvings: u32,
}

impl Album {
    pub fn add(&mut self, snapshot: Snapshot) {
        // Positions, origins and triangles take about as much as this many columns.
        const MESH_COLUMNS: usize = 7;
        let bytes = size_of::<f64>() * snapshot.x.len() * (snapshot.columns.len() + MESH_COLUMNS);
        let room = (MAX_BYTES / bytes.max(1)).clamp(LEAST_KEPT, MAX_KEPT);
        let number = self.kept.last().map_or(0, |last| last.0 + 1);
        loop {
            self.kept.retain(|kept| kept.0.is_multiple_of(1 << self.halvings));
            if self.kept.len() < room {
                break;
            }
            self.halvings += 1;
        }
        self.kept.push((number, snapshot));
    }

    pub fn into_snapshots(self) -> Vec<Snapshot> {
        self.kept.into_iter().map(|kept| kept.1).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_snapshots_are_thinned_evenly_and_the_last_is_kept() {
        let mut album = Album::default();
        for t in 0..=201 {
            album.add(Snapshot { t: t.into(), ..Snapshot::default() });
        }
        let times: Vec<f64> = album.into_snapshots().iter().map(|kept| kept.t).collect();
        assert_eq!(times, (0..=200).step_by(4).chain([201]).map(f64::from).collect::<Vec<_>>());
    }
}
