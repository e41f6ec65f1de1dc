//! Even meshes: a grid on a rectangle, and rings on a disc.

use std::f64::consts::TAU;

use super::point::Point;
use super::triangulation::{Triangulation, is_near};

/// In the order of a rectangle's `sides`.
pub(crate) const RECTANGLE_SIDES: [&str; 4] = ["left", "right", "bottom", "top"];
/// The name of a side that has no other.
pub(crate) const WHOLE_EDGE: &str = "edge";

/// Twice the divisions of the mesh with a quarter of the triangles, so that the two share nodes. If
/// that misses the count, it is those that `fit` gives.
fn divisions<const N: usize>(
    elements: usize,
    fit: &dyn Fn(usize) -> [usize; N],
    count: fn([usize; N]) -> usize,
) -> [usize; N] {
    const LEAST_COARSE: usize = 24;
    let has_coarser = elements.is_multiple_of(4) && elements / 4 >= LEAST_COARSE;
    let doubled = has_coarser.then(|| divisions(elements / 4, fit, count).map(|n| 2 * n));
    doubled.filter(|&doubled| is_near(count(doubled), elements)).unwrap_or_else(|| fit(elements))
}

/// The cells along x and y: squares if their number allows.
fn cells([width, height]: Point, elements: usize, least: usize) -> [usize; 2] {
    let (wanted, whole) = (elements as f64 / 2.0, |n: f64| (n.round() as usize).max(least));
    let slenderness = (width / height).max(height / width);
    let across = whole((wanted / slenderness).sqrt());
    let square = whole((across as f64 * slenderness).min(elements as f64));
    let along =
        if is_near(2 * across * square, elements) { square } else { whole(wanted / across as f64) };
    if width < height { [across, along] } else { [along, across] }
}

/// Equal cells, at least `least` each way. All are cut the same way, so that every inner node has
/// the same neighbours: where the cuts turn, a lumped mass is inconsistent.
pub(super) fn grid([low, high]: [Point; 2], elements: usize, least: usize) -> Triangulation {
    let size = [high[0] - low[0], high[1] - low[1]];
    let counts = divisions(elements, &|n| cells(size, n, least), |[nx, ny]| 2 * nx * ny);
    // Weighting the ends makes a symmetric domain exactly so.
    let place = |axis: usize, before: usize| match (before, counts[axis] - before) {
        (0, _) => low[axis],
        (_, 0) => high[axis],
        (_, after) => (low[axis] * after as f64 + high[axis] * before as f64) / counts[axis] as f64,
    };
    let ([nx, ny], mut mesh) = (counts, Triangulation::default());
    let node = |i: usize, j: usize| j * (nx + 1) + i;
    for (i, j) in (0..=ny).flat_map(|j| (0..=nx).map(move |i| (i, j))) {
        mesh.nodes.push([place(0, i), place(1, j)]);
        if i < nx && j < ny {
            let [a, b, c, d] =
                [node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)].map(|n| n as u32);
            mesh.triangles.extend([[a, b, c], [a, c, d]]);
        }
    }
    let [left, right, bottom, top] = RECTANGLE_SIDES;
    mesh.add_side(left, (0..=ny).rev().map(|j| node(0, j)));
    mesh.add_side(right, (0..=ny).map(|j| node(nx, j)));
    mesh.add_side(bottom, (0..=nx).map(|i| node(i, 0)));
    mesh.add_side(top, (0..=nx).rev().map(|i| node(i, ny)));
    mesh
}

/// Joins the opposite sides of a rectangle, whose nodes face one another.
pub(super) fn joined(mut mesh: Triangulation) -> Triangulation {
    let path = |side: usize| -> Vec<u32> {
        let edges = &mesh.sides[side].1;
        let ends = edges.iter().map(|&edge| mesh.edges[edge][1]);
        [mesh.edges[edges[0]][0]].into_iter().chain(ends).collect()
    };
    let mut originals: Vec<u32> = (0..mesh.nodes.len() as u32).collect();
    for (original, copy) in [(0, 1), (2, 3)] {
        for (original, copy) in path(original).into_iter().rev().zip(path(copy)) {
            originals[copy as usize] = originals[original as usize];
        }
    }
    let pairs = (0..).zip(originals).filter(|(node, original)| node != original);
    mesh.joined = pairs.map(<[u32; 2]>::from).collect();
    (mesh.edges, mesh.sides) = Default::default();
    mesh
}

/// The point of a circle round the origin, this `share` of a turn from the x axis.
pub(super) fn on_circle(radius: f64, share: f64) -> Point {
    let (sine, cosine) = libm::sincos(TAU * share);
    [radius * cosine, radius * sine]
}

/// Equally spaced rings, with six more nodes in each.
pub(super) fn rings(radius: f64, elements: usize) -> Triangulation {
    let fit = |n: usize| [((n as f64 / 6.0).sqrt().round() as usize).max(1)];
    let [count] = divisions(elements, &fit, |[rings]| 6 * rings * rings);
    let node = |ring: usize, step: usize| match ring {
        0 => 0,
        _ => 1 + 3 * ring * (ring - 1) + step % (6 * ring),
    };
    let mut mesh = Triangulation { nodes: vec![[0.0; 2]], ..Triangulation::default() };
    for ring in 1..=count {
        let distance = radius * (ring as f64 / count as f64);
        for step in 0..6 * ring {
            mesh.nodes.push(on_circle(distance, step as f64 / (6 * ring) as f64));
            let below = step - step / ring;
            let [a, b] = [step, step + 1].map(|step| node(ring, step) as u32);
            let [c, d] = [below, below + 1].map(|step| node(ring - 1, step) as u32);
            mesh.triangles.push([c, a, b]);
            mesh.triangles.extend((step % ring < ring - 1).then_some([c, b, d]));
        }
    }
    mesh.add_side(WHOLE_EDGE, (0..=6 * count).map(|step| node(count, step)));
    mesh
}
