//! A mesh of triangles, with what is next to what.

use super::locator::{Stencil, deepest};
use crate::mesh::{Point, Triangulation, area};
use crate::solve::linear::layout::Layout;
use crate::solve::linear::sparse::pattern::Pattern;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Fewer sites are not worth a thread.
const LEAST_SITES: usize = 400;

#[derive(Debug)]
pub(crate) struct Grid {
    /// As it was at t = 0. The nodes and the boundary never change.
    pub first: Arc<Triangulation>,
    pub triangles: Arc<[[u32; 3]]>,
    /// Where the tissue at each node began. Mending puts the nodes on other points of tissue.
    pub origins: Arc<[Point]>,
    /// Points of tissue that mending has kept track of: where each began, and the nodes about it.
    pub followed: Vec<(Point, Stencil)>,
    pub is_on_rim: Vec<bool>,
    /// The node at which a field that is fixed only up to a constant is tied.
    pub anchor: usize,
    /// The side of a square that is as large as two triangles, on average.
    pub spacing: f64,
    /// Of each triangle when it was made.
    pub areas: Vec<f64>,
    /// By node: its site, which it shares with the nodes that repeat it. By site: its first node.
    /// Sites and triangles are in the order of [`ranks`].
    pub sites: Vec<u32>,
    pub firsts: Vec<u32>,
    /// The corners at each site, each as 3 · triangle + its rank there.
    fan_starts: Vec<usize>,
    corners: Vec<u32>,
    pub jobs: usize,
}

/// The two nodes of the edge that faces a corner, with the triangle on their left.
pub(crate) fn facing(triangle: [u32; 3], corner: usize) -> [u32; 2] {
    [triangle[(corner + 1) % 3], triangle[(corner + 2) % 3]]
}

/// Each node's turn in an order that gives each thread bands of the mesh: from the bottom up, or from both
/// ends if the nodes come in rows and none repeats. That is how a state vector has them, so each thread keeps its own.
fn ranks(Triangulation { nodes, joined, .. }: &Triangulation) -> Vec<usize> {
    let (mut order, layout) =
        (Vec::from_iter(0..nodes.len()), Layout { elements: nodes.len() - 1, width: 1 });
    match joined.is_empty() && nodes.is_sorted_by(|a, b| a[1] <= b[1]) {
        true => order.sort_by_key(|&node| layout.start_of(node)),
        false => order.sort_by(|&a, &b| nodes[a][1].total_cmp(&nodes[b][1])),
    }
    let mut ranks = vec![0; nodes.len()];
    order.into_iter().enumerate().for_each(|(rank, node)| ranks[node] = rank);
    ranks
}

impl Grid {
    pub fn new(mut first: Triangulation, jobs: usize) -> Grid {
        let ranks = ranks(&first);
        first
            .triangles
            .sort_by_key(|nodes| nodes.map(|node| ranks[node as usize]).into_iter().min());
        let (triangles, first) = (first.triangles.clone(), Arc::new(first));
        Grid::connecting(Arc::clone(&first), triangles, &first.nodes, jobs)
    }

    /// The same nodes, which are now at `points`, joined by these triangles.
    pub fn connecting(
        first: Arc<Triangulation>,
        triangles: Vec<[u32; 3]>,
        points: &[Point],
        jobs: usize,
    ) -> Grid {
        let mut originals: Vec<u32> = (0..points.len() as u32).collect();
        first.joined.iter().for_each(|&[copy, original]| originals[copy as usize] = original);
        let (mut firsts, mut is_known) =
            (Vec::from_iter(0..points.len() as u32), vec![false; points.len()]);
        let original = |node: u32| originals[node as usize] as usize;
        firsts.retain(|&node| !std::mem::replace(&mut is_known[original(node)], true));
        let ranks = ranks(&first);
        firsts.sort_by_key(|&node| ranks[node as usize]);
        let mut numbers = vec![0; points.len()];
        (0..).zip(&firsts).for_each(|(site, &node)| numbers[original(node)] = site);
        let sites: Vec<u32> =
            (0..points.len() as u32).map(|node| numbers[original(node)]).collect();
        let site_of = |&corner: &u32| sites[triangles.as_flattened()[corner as usize] as usize];
        let mut corners: Vec<u32> = (0..3 * triangles.len() as u32).collect();
        corners.sort_by_key(site_of);
        let start = |site| corners.partition_point(|corner| site_of(corner) < site);
        let areas: Vec<f64> =
            triangles.iter().map(|nodes| area(nodes.map(|n| points[n as usize]))).collect();
        let (spacing, mut is_on_rim) = (
            (2.0 * areas.iter().sum::<f64>() / areas.len() as f64).sqrt(),
            vec![false; points.len()],
        );
        first.edges.iter().flatten().for_each(|&node| is_on_rim[node as usize] = true);
        let mut grid = Grid {
            origins: first.nodes.clone().into(),
            followed: Vec::new(),
            is_on_rim,
            anchor: 0,
            spacing,
            fan_starts: (0..=firsts.len() as u32).map(start).collect(),
            areas,
            triangles: triangles.into(),
            first,
            sites,
            firsts,
            corners,
            jobs,
        };
        // The tie's stiffness is right for a node of the mean size.
        let misfit = |&site: &usize| {
            (grid.fan(site).map(|corner| grid.areas[corner.0]).sum::<f64>()
                - 3.0 * spacing * spacing)
                .abs()
        };
        let site = (0..grid.firsts.len()).min_by(|a, b| misfit(a).total_cmp(&misfit(b)));
        grid.anchor = site.map_or(0, |site| grid.firsts[site] as usize);
        grid
    }

    /// How many threads share each loop. It is the same for all, so that a site's numbers stay in one cache.
    pub fn threads(&self) -> usize {
        self.jobs.min(self.firsts.len() / LEAST_SITES).max(1)
    }

    /// The triangles that meet at a site, each with the rank of that corner.
    #[inline]
    pub fn fan(&self, site: usize) -> impl ExactSizeIterator<Item = (usize, usize)> {
        let corners = self.corners[self.fan_starts[site]..self.fan_starts[site + 1]].iter();
        corners.map(|&corner| (corner as usize / 3, corner as usize % 3))
    }

    /// How many corners the sites before this one have.
    pub fn corners_before(&self, site: usize) -> usize {
        self.fan_starts[site]
    }

    /// The fan of a node's site.
    #[inline]
    pub fn around(&self, node: usize) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.fan(self.sites[node] as usize)
    }

    /// Each node that shares a triangle with this one, once for each.
    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        self.around(node)
            .flat_map(|(triangle, corner)| facing(self.triangles[triangle], corner))
            .map(|node| node as usize)
    }

    pub fn pattern(&self) -> Pattern {
        Pattern::new(self.firsts.len(), |site, row| {
            let nodes = self.fan(site).flat_map(|(triangle, _)| self.triangles[triangle]);
            row.extend(nodes.map(|node| self.sites[node as usize]));
        })
    }

    /// Each node that repeats another, with that one.
    pub fn repeats(&self) -> impl Iterator<Item = (usize, usize)> {
        let nodes = self.first.joined.iter().flatten().map(|&node| node as usize);
        let pairs = nodes.map(|node| (node, self.firsts[self.sites[node] as usize] as usize));
        pairs.filter(|(node, first)| node != first)
    }

    /// Each edge of the boundary, with the index of its side.
    pub fn edges(&self) -> impl Iterator<Item = ([u32; 2], usize)> {
        let sides = self.first.sides.iter().enumerate();
        sides.flat_map(move |(side, (_, edges))| {
            edges.iter().map(move |&e| (self.first.edges[e], side))
        })
    }

    /// By corner: the side that the edge facing it lies on, if any.
    pub fn facing_sides(&self) -> Vec<[Option<usize>; 3]> {
        let sides: FxHashMap<[u32; 2], usize> = self.edges().collect();
        let of = |&triangle| [0, 1, 2].map(|corner| sides.get(&facing(triangle, corner)).copied());
        self.triangles.iter().map(of).collect()
    }

    /// The nodes about the point of tissue that began at `start`.
    pub fn find(&self, start: Point) -> Option<Stencil> {
        let followed = self.followed.iter().find(|followed| followed.0 == start);
        followed
            .map(|followed| followed.1)
            .or_else(|| deepest(&self.origins, self.triangles.iter().copied(), start))
    }
}
