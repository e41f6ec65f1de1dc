//! Which sites are linked to which.

use std::ops::Range;

/// Links go both ways. Each site's first link is to itself, and the others are in order.
#[derive(Clone)]
pub(crate) struct Pattern {
    starts: Vec<usize>,
    ends: Vec<u32>,
}

impl Pattern {
    /// `neighbours` adds those of a site to a list, in any order and any number of times.
    pub fn new(sites: usize, neighbours: impl Fn(usize, &mut Vec<u32>)) -> Pattern {
        let (mut starts, mut ends, mut row) = (vec![0], Vec::new(), Vec::new());
        for site in 0..sites {
            neighbours(site, &mut row);
            row.sort_unstable();
            row.dedup();
            ends.push(site as u32);
            ends.extend(row.drain(..).filter(|&other| other as usize != site));
            starts.push(ends.len());
        }
        Pattern { starts, ends }
    }

    /// With a link to each neighbour's neighbours too.
    pub fn widened(&self) -> Pattern {
        Pattern::new(self.sites(), |site, row| {
            row.extend(self.row(site).iter().flat_map(|&near| self.row(near as usize)));
        })
    }

    pub fn sites(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn link_count(&self) -> usize {
        self.ends.len()
    }

    pub fn links(&self, site: usize) -> Range<usize> {
        self.starts[site]..self.starts[site + 1]
    }

    pub fn row(&self, site: usize) -> &[u32] {
        &self.ends[self.links(site)]
    }

    /// Where a neighbour is in a site's row.
    pub fn rank(&self, site: usize, neighbour: usize) -> usize {
        let rank = self.row(site).iter().position(|&other| other as usize == neighbour);
        rank.expect("the sites are linked")
    }
}
