//! Arranges the links of each slice in bundles, which have at most one link of each of its sites.
//!
//! Where the mesh is regular, the links of a bundle all go the same way, so their far ends are
//! consecutive sites and are read as one tile.

use super::pattern::Pattern;
use super::tile::{LANES, Tile, lanes};
use crate::solve::array::keep_blocks_whole;
use std::array::from_fn;
use std::ops::Range;

/// A slice may have this many more bundles than it needs, if that makes their ends consecutive.
const SPARE: usize = 1;

pub(super) struct Bundles {
    /// By slice: its first bundle, which links each site to itself.
    starts: Vec<usize>,
    /// By bundle: the far end of each link. A lane to spare has any site, and zeros for entries.
    pub ends: Vec<[u32; LANES]>,
    /// By slice: whether the ends of each bundle are consecutive. By bundle: the first of them.
    is_regular: Vec<bool>,
    runs: Vec<u32>,
    /// By link of the pattern: the rank of its bundle in its slice.
    pub ranks: Vec<u32>,
}

impl Bundles {
    pub fn new(pattern: &Pattern) -> Bundles {
        let (mut starts, mut ends, mut ranks) = (vec![0], Vec::new(), Vec::new());
        let last = pattern.sites().next_multiple_of(LANES) as i64 - 1;
        for first in (0..pattern.sites()).step_by(LANES) {
            let sites = first..pattern.sites().min(first + LANES);
            let steps_of = |site: usize| {
                pattern.row(site).iter().map(move |&end| i64::from(end) - site as i64)
            };
            let mut steps: Vec<i64> = sites.clone().flat_map(steps_of).collect();
            steps.sort_unstable_by_key(|&step| (step != 0, step));
            steps.dedup();
            let needed = sites.clone().map(|site| pattern.row(site).len()).max().unwrap_or(0);
            let is_regular = steps.len() <= needed + SPARE;
            if !is_regular {
                steps = vec![0; needed];
            }
            let start = ends.len();
            ends.extend(steps.iter().map(|step| -> [u32; LANES] {
                from_fn(|lane| ((first + lane) as i64 + step).clamp(0, last) as u32)
            }));
            for site in sites {
                for (index, step) in steps_of(site).enumerate() {
                    let rank = steps.iter().position(|&other| is_regular && other == step);
                    let rank = rank.unwrap_or(index);
                    ends[start + rank][site - first] = pattern.row(site)[index];
                    ranks.push(rank as u32);
                }
            }
            starts.push(ends.len());
        }
        let is_run = |ends: &[u32; LANES]| ends.windows(2).all(|two| two[0] + 1 == two[1]);
        let is_regular =
            starts.windows(2).map(|of| ends[of[0]..of[1]].iter().all(is_run)).collect();
        Bundles { starts, is_regular, runs: ends.iter().map(|ends| ends[0]).collect(), ends, ranks }
    }

    #[inline(always)]
    pub fn slices(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn start(&self, slice: usize) -> usize {
        self.starts[slice]
    }

    #[inline(always)]
    pub fn of(&self, slice: usize) -> Range<usize> {
        self.starts[slice]..self.starts[slice + 1]
    }

    /// Hands `take` one slot's values at the far ends of some of a slice's bundles, each with its rank among those.
    #[inline(always)]
    pub fn gather(
        &self,
        (slice, bundles): (usize, Range<usize>),
        values: &[f64],
        mut take: impl FnMut(usize, Tile),
    ) {
        // With the choice inside one loop, the compiler would read every tile lane by lane.
        if self.is_regular[slice] {
            for (rank, &first) in self.runs[bundles].iter().enumerate() {
                take(rank, *values[first as usize..].first_chunk().expect("the ends are sites"));
                keep_blocks_whole();
            }
        } else {
            // Bounding each index spares a branch for it.
            let last = values.len().saturating_sub(1);
            let values = &values[..=last];
            for (rank, ends) in self.ends[bundles].iter().enumerate() {
                take(rank, lanes!(|lane| values[last.min(ends[lane] as usize)]));
                keep_blocks_whole();
            }
        }
    }
}
