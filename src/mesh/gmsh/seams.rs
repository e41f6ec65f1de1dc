//! Finds surfaces that were meshed apart, and so touch or overlap without being joined.

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::mesh::point::{Point, area, between, bounds, minus};
use crate::mesh::triangulation::Triangulation;
use crate::numbers::brief;

/// What lies this share of an edge's length beyond it touches it.
const TOUCHING: f64 = 1e-4;

fn doubled_node(mesh: &Triangulation) -> Option<Point> {
    let mut seen = FxHashMap::default();
    mesh.edges.iter().find_map(|&[node, _]| {
        let point = mesh.nodes[node as usize];
        (*seen.entry(point.map(|part| (part + 0.0).to_bits())).or_insert(node) != node)
            .then_some(point)
    })
}

/// The middle of an edge of the boundary that has more of the mesh just outside it: the boundary
/// winds round such a point.
fn covered_edge(mesh: &Triangulation) -> Option<Point> {
    let edges = || mesh.edges.iter().map(|edge| edge.map(|node| mesh.nodes[node as usize]));
    // Rays across the mesh's length meet the fewest edges.
    let [low, high] = bounds(mesh.nodes.iter().copied());
    let axis = usize::from(high[1] - low[1] > high[0] - low[0]);
    let outside = |[from, to]: [Point; 2]| {
        let (middle, [x, y]) = (between(from, to, 0.5), minus(to, from));
        ([middle[0] + TOUCHING * y, middle[1] - TOUCHING * x], middle, 0)
    };
    let mut probes: Vec<(Point, Point, i32)> = edges().map(outside).collect();
    probes.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
    for [from, to] in edges() {
        let (ends, turn) = if from[axis] < to[axis] { ([from, to], 1) } else { ([to, from], -1) };
        let [first, last] = ends.map(|end| probes.partition_point(|p| p.0[axis] < end[axis]));
        for (point, _, winding) in &mut probes[first..last] {
            *winding += turn * i32::from(area([ends[0], ends[1], *point]) > 0.0);
        }
    }
    probes.into_iter().find(|probe| probe.2 != 0).map(|probe| probe.1)
}

pub(super) fn seam_warning(mesh: &Triangulation, name: &str) -> Option<Diagnostic> {
    if let Some([x, y]) = doubled_node(mesh) {
        let message =
            format!("the mesh `{name}` has two nodes at ({x}, {y}), so it is cut open there");
        let help = "nothing crosses the cut; to close it, put `Coherence;` in the geometry";
        return Some(Diagnostic::warning(message).with_help(help));
    }
    let [x, y] = covered_edge(mesh)?.map(brief);
    let message = format!(
        "the mesh `{name}` has triangles that touch or overlap near ({x}, {y}) without sharing an edge"
    );
    let help = "nothing passes between them, and an overlap counts twice; to join the surfaces, put `Coherence;` or `BooleanFragments` in the geometry";
    Some(Diagnostic::warning(message).with_help(help))
}
