//! Meshes a rectangle or a disc with nearly equilateral triangles, whose size follows a density.
//!
//! The mesh grows in rounds. Each spaces the boundary's nodes anew, puts nodes into the triangles that
//! are largest for their place, and smooths. Both shapes are convex, so the Delaunay triangulation
//! of the nodes is always a mesh of them.

use super::point::{Point, area, between, bounds, centroid, dot, minus, squared_distance};
use super::regular::{RECTANGLE_SIDES, WHOLE_EDGE, on_circle};
use super::triangulation::{Density, Triangulation, heaviest_first};
use crate::diagnostic::Diagnostic;

const FIRST_ELEMENTS: usize = 24;
/// More new nodes in a round would crowd one another.
const GROWTH: f64 = 1.25;
const SMOOTHINGS: usize = 3;
/// At full size, to make up the count and settle.
const LAST_ROUNDS: usize = 8;
/// The area of an equilateral triangle with sides of 1.
const EQUILATERAL: f64 = 0.433;
/// How often the density is sampled along a side.
const SAMPLES: usize = 4096;

#[derive(Clone, Copy)]
pub(super) enum Convex {
    /// The lower left and upper right corners.
    Rectangle {
        corners: [Point; 2],
        is_periodic: bool,
    },
    Disc(f64),
}

impl Convex {
    /// The sides counter-clockwise, each by its place among the mesh's.
    fn circuit(self) -> &'static [usize] {
        if let Convex::Disc(_) = self { &[0] } else { &[2, 1, 3, 0] }
    }

    /// A point on a side. Along a rectangle's, a coordinate rises with `share`.
    fn on_side(self, side: usize, share: f64) -> Point {
        match self {
            Convex::Disc(radius) => on_circle(radius, share),
            Convex::Rectangle { corners: [low, high], .. } => {
                let mut point = if share < 1.0 { between(low, high, share) } else { high };
                point[side / 2] = [low, high][side % 2][side / 2];
                point
            }
        }
    }

    /// The integral of the density along a side, up to each sample. Sides that are joined agree.
    fn profile(self, side: usize, density: Density) -> Result<Vec<f64>, Diagnostic> {
        let at = |side, sample: f64| self.on_side(side, sample / SAMPLES as f64);
        let mut sums = vec![0.0];
        for sample in (0..SAMPLES).map(|sample| sample as f64) {
            let mut here = density(at(side, sample + 0.5))?;
            if let Convex::Rectangle { is_periodic: true, .. } = self {
                here = here.max(density(at(side ^ 1, sample + 0.5))?);
            }
            let length = squared_distance(at(side, sample), at(side, sample + 1.0)).sqrt();
            sums.push(sums[sums.len() - 1] + here * length);
        }
        Ok(sums)
    }

    /// The boundary alone, with edges whose length times the density is about `spacing`.
    fn boundary(self, profiles: &[Vec<f64>], spacing: f64) -> Triangulation {
        let (mut mesh, is_disc) = (Triangulation::default(), matches!(self, Convex::Disc(_)));
        let mut ranges = vec![0..=0; profiles.len()];
        for (turn, &side) in self.circuit().iter().enumerate() {
            let least = match self {
                Convex::Disc(_) => 4,
                Convex::Rectangle { is_periodic, .. } => 1 + usize::from(is_periodic),
            };
            let count = ((profiles[side][SAMPLES] / spacing).round() as usize).max(least);
            ranges[side] = mesh.nodes.len()..=mesh.nodes.len() + count;
            let steps = (0..count).map(|step| if turn < 2 { step } else { count - step });
            let shares = steps.map(|step| share_at(&profiles[side], step as f64 / count as f64));
            mesh.nodes.extend(shares.map(|share| self.on_side(side, share)));
        }
        let count = mesh.nodes.len();
        for (name, range) in RECTANGLE_SIDES.into_iter().zip(ranges) {
            mesh.add_side(if is_disc { WHOLE_EDGE } else { name }, range.map(|node| node % count));
        }
        mesh
    }
}

/// A disc's profile, raised where edges as long as the density asks for would lose the circle.
fn kept_round(profile: &[f64], spacing: f64, elements: usize) -> Vec<f64> {
    let least = spacing * (elements as f64).sqrt() / SAMPLES as f64;
    let sums = profile.array_windows().scan(0.0, |sum, [a, b]| {
        *sum += (b - a).max(least);
        Some(*sum)
    });
    [0.0].into_iter().chain(sums).collect()
}

/// How far along a side its profile reaches this part of its whole.
fn share_at(profile: &[f64], part: f64) -> f64 {
    if part == 0.0 || part == 1.0 {
        return part;
    }
    let level = part * profile[SAMPLES];
    let after = profile.partition_point(|&sum| sum < level).clamp(1, SAMPLES);
    let beyond = (level - profile[after - 1]) / (profile[after] - profile[after - 1]);
    ((after - 1) as f64 + beyond) / SAMPLES as f64
}

fn connect(mesh: &mut Triangulation) {
    // The library's tolerance is absolute. A power of 2 rescales without rounding.
    let [low, high] = bounds(mesh.nodes.iter().copied());
    let scale = libm::scalbn(1.0, -libm::ilogb((high[0] - low[0]).max(high[1] - low[1])));
    let point = |&[x, y]: &Point| delaunator::Point { x: x * scale, y: y * scale };
    let found = delaunator::triangulate(&mesh.nodes.iter().map(point).collect::<Vec<_>>());
    let turned = |&[a, b, c]: &[usize; 3]| [a, c, b].map(|node| node as u32);
    mesh.triangles = found.triangles.as_chunks().0.iter().map(turned).collect();
}

fn circumcentre(corners @ [a, b, c]: [Point; 3]) -> Point {
    let (u, v, divisor) = (minus(b, a), minus(c, a), 4.0 * area(corners));
    let (uu, vv) = (dot(u, u), dot(v, v));
    [a[0] + (v[1] * uu - u[1] * vv) / divisor, a[1] + (u[0] * vv - v[0] * uu) / divisor]
}

/// Moves each inner node to the mean of its triangles' centres, weighted towards the dense, unless that
/// lies beyond its neighbours.
fn smooth(mesh: &mut Triangulation, density: Density) -> Result<(), Diagnostic> {
    let (fixed, mut sums) = (mesh.edges.len(), vec![[0.0; 3]; mesh.nodes.len()]);
    for (&triangle, load) in mesh.triangles.iter().zip(mesh.loads(density)?) {
        let (corners, is_inner) =
            (mesh.corners(triangle), triangle.iter().all(|&node| node as usize >= fixed));
        // With the load alone as its weight, smoothing would slowly even the mesh out.
        let load = load * density(centroid(corners))?;
        let [x, y] = if is_inner { circumcentre(corners) } else { centroid(corners) };
        for node in triangle {
            let sum = &mut sums[node as usize];
            *sum = [sum[0] + load * x, sum[1] + load * y, sum[2] + load];
        }
    }
    let mut goals: Vec<Point> = sums.iter().map(|sum| [sum[0] / sum[2], sum[1] / sum[2]]).collect();
    for &triangle in &mesh.triangles {
        let corners = mesh.corners(triangle);
        for (corner, node) in triangle.into_iter().map(|node| node as usize).enumerate() {
            let left = area([goals[node], corners[(corner + 1) % 3], corners[(corner + 2) % 3]]);
            if left.is_nan() || left <= 0.0 {
                goals[node] = mesh.nodes[node];
            }
        }
    }
    mesh.nodes[fixed..].copy_from_slice(&goals[fixed..]);
    connect(mesh);
    Ok(())
}

/// Drops the inner nodes that a disc's new boundary has left outside, or on it.
fn drop_strays(mesh: &mut Triangulation) {
    let inner = mesh.nodes.split_off(mesh.edges.len());
    let turn = |[x, y]: Point| libm::atan2(y, x).rem_euclid(std::f64::consts::TAU);
    let is_inside = |&point: &Point| {
        let edge = mesh.nodes[1..].partition_point(|&node| turn(node) < turn(point));
        let [a, b] = mesh.edges[edge].map(|node| mesh.nodes[node as usize]);
        area([a, b, point]) > 0.05 * squared_distance(a, b)
    };
    let kept: Vec<Point> = inner.into_iter().filter(is_inside).collect();
    mesh.nodes.extend(kept);
}

pub(super) fn graded(
    shape: Convex,
    elements: usize,
    density: Density,
) -> Result<Triangulation, Diagnostic> {
    let profiles = (0..shape.circuit().len()).map(|side| shape.profile(side, density));
    let profiles = profiles.collect::<Result<Vec<_>, _>>()?;
    let perimeter: f64 = profiles.iter().map(|profile| profile[SAMPLES]).sum();
    let mut mesh = shape.boundary(&profiles, perimeter / 8.0);
    connect(&mut mesh);
    let grow = |&count: &usize| Some((count as f64 * GROWTH) as usize);
    let growing = std::iter::successors(Some(FIRST_ELEMENTS), grow).take_while(|&n| n < elements);
    for count in growing.chain([elements; LAST_ROUNDS]) {
        let each = mesh.loads(density)?.iter().sum::<f64>() / count as f64;
        let spacing = (each / EQUILATERAL).sqrt().max(perimeter / count as f64);
        let inner = mesh.nodes.split_off(mesh.edges.len());
        mesh = match shape {
            Convex::Disc(_) => shape.boundary(&[kept_round(&profiles[0], spacing, count)], spacing),
            Convex::Rectangle { .. } => shape.boundary(&profiles, spacing),
        };
        // By Euler's formula.
        let wanted = (count + 2).saturating_sub(mesh.edges.len()) / 2;
        mesh.nodes.extend(inner.into_iter().take(wanted));
        if let Convex::Disc(_) = shape {
            drop_strays(&mut mesh);
        }
        connect(&mut mesh);
        let lacking = wanted + mesh.edges.len() - mesh.nodes.len();
        for triangle in heaviest_first(&mesh.loads(density)?).into_iter().take(lacking) {
            mesh.nodes.push(centroid(mesh.corners(mesh.triangles[triangle])));
        }
        connect(&mut mesh);
        (0..SMOOTHINGS).try_for_each(|_| smooth(&mut mesh, density))?;
    }
    Ok(mesh)
}
