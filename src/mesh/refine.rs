//! Splits triangles at the middles of their edges: all of them, or those that are too large.

use rustc_hash::FxHashMap;

use super::point::{Point, between, squared_distance};
use super::triangulation::{Density, Triangulation, heaviest_first};
use crate::diagnostic::Diagnostic;

/// The edges to split, each by its ends in rising order, with the node that it gains.
#[derive(Default)]
struct Cuts {
    middles: FxHashMap<[u32; 2], u32>,
    nodes: Vec<Point>,
}

fn key([a, b]: [u32; 2]) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

pub(super) fn edges_of([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// The same triangle, starting with its longest edge.
fn longest_first(mesh: &Triangulation, [a, b, c]: [u32; 3]) -> [u32; 3] {
    let length = |turn: &[u32; 3]| {
        let [from, to, _] = mesh.corners(*turn);
        squared_distance(from, to)
    };
    let longer = |best, other| if length(&other) > length(&best) { other } else { best };
    [[b, c, a], [c, a, b]].into_iter().fold([a, b, c], longer)
}

impl Cuts {
    /// Returns whether the edge was whole.
    fn add(&mut self, mesh: &Triangulation, edge: [u32; 2]) -> bool {
        let next = (mesh.nodes.len() + self.nodes.len()) as u32;
        let is_new = *self.middles.entry(key(edge)).or_insert(next) == next;
        let [a, b] = edge.map(|node| mesh.nodes[node as usize]);
        self.nodes.extend(is_new.then(|| [a[0].midpoint(b[0]), a[1].midpoint(b[1])]));
        is_new
    }

    fn middle(&self, edge: [u32; 2]) -> Option<u32> {
        self.middles.get(&key(edge)).copied()
    }

    /// The pieces of a triangle whose first edge is cut if any is.
    fn split(&self, triangle @ [a, b, c]: [u32; 3], pieces: &mut Vec<[u32; 3]>) {
        match edges_of(triangle).map(|edge| self.middle(edge)) {
            [None, ..] => pieces.push(triangle),
            [Some(p), Some(q), Some(r)] => {
                pieces.extend([[a, p, r], [p, b, q], [r, q, c], [p, q, r]]);
            }
            [Some(p), ..] => [[c, a, p], [b, c, p]].into_iter().for_each(|t| self.split(t, pieces)),
        }
    }

    fn apply(&self, mesh: &Triangulation) -> Triangulation {
        let nodes = [&mesh.nodes[..], &self.nodes].concat();
        let mut finer = Triangulation { nodes, ..Triangulation::default() };
        for &triangle in &mesh.triangles {
            self.split(longest_first(mesh, triangle), &mut finer.triangles);
        }
        for (name, edges) in &mesh.sides {
            let first = finer.edges.len();
            for edge @ [a, b] in edges.iter().map(|&edge| mesh.edges[edge]) {
                match self.middle(edge) {
                    Some(middle) => finer.edges.extend([[a, middle], [middle, b]]),
                    None => finer.edges.push(edge),
                }
            }
            finer.sides.push((name.clone(), (first..finer.edges.len()).collect()));
        }
        finer
    }
}

/// Each triangle as four of its shape. The nodes keep their numbers.
pub(super) fn quartered(mesh: &Triangulation) -> Triangulation {
    let mut cuts = Cuts::default();
    for edge in mesh.triangles.iter().copied().flat_map(edges_of) {
        cuts.add(mesh, edge);
    }
    cuts.apply(mesh)
}

/// Moves the boundary's nodes onto the circle of this radius.
pub(super) fn round_off(mesh: &mut Triangulation, radius: f64) {
    for &[node, _] in &mesh.edges {
        let point = &mut mesh.nodes[node as usize];
        *point = between([0.0; 2], *point, radius / libm::hypot(point[0], point[1]));
    }
}

/// Halves the triangles that are largest for their place, until there are `elements`. Each is cut
/// across its longest edge first, which keeps the angles from closing.
pub(super) fn bisected(
    mut mesh: Triangulation,
    elements: usize,
    density: Density,
) -> Result<Triangulation, Diagnostic> {
    /// A round cuts at least one triangle in so many, which bounds the number of rounds.
    const ONE_IN: usize = 16;
    while mesh.triangles.len() < elements {
        let (loads, mut count) = (mesh.loads(density)?, mesh.triangles.len());
        let sides = |(&triangle, index)| edges_of(triangle).map(|edge| (edge, index));
        let owners: FxHashMap<[u32; 2], usize> =
            mesh.triangles.iter().zip(0..).flat_map(sides).collect();
        let (order, mut cuts) = (heaviest_first(&loads), Cuts::default());
        for (rank, &triangle) in order.iter().enumerate() {
            let is_small = loads[triangle] < loads[order[0]] / 2.0 && rank > order.len() / ONE_IN;
            if count >= elements || is_small {
                break;
            }
            let mut next = Some(triangle);
            while let Some([a, b, _]) = next.map(|at| longest_first(&mesh, mesh.triangles[at]))
                && cuts.add(&mesh, [a, b])
            {
                next = owners.get(&[b, a]).copied();
                count += 1 + usize::from(next.is_some());
            }
        }
        mesh = cuts.apply(&mesh);
    }
    Ok(mesh)
}
