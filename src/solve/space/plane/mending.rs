//! Judges the shapes of triangles, and finds a better mesh for the region that a worn one covers.

use super::grid::{Grid, facing};
use super::rezoning::rezone;
use crate::mesh::{Point, area, dot, minus};
use crate::solve::array::larger;
use rustc_hash::FxHashMap;

/// The openness of 135°. A wider angle spoils a triangle's gradients.
pub(crate) const SOUND: f64 = 0.29;
/// A flip must gain this much, so that four nodes on one circle are left alone.
const LEAST_GAIN: f64 = 1e-3;
/// New places for the nodes are worth taking if one is this many spacings from the old.
const LEAST_MOVE: f64 = 0.5;

#[inline]
pub(crate) fn corners(points: &[Point], [a, b, c]: [u32; 3]) -> [Point; 3] {
    [points[a as usize], points[b as usize], points[c as usize]]
}

/// 1 + the cosine of a triangle's widest angle, which is 0 when it is flat or has turned over.
pub(crate) fn openness(corners @ [a, b, c]: [Point; 3]) -> f64 {
    let [p, q, r] = [minus(a, b), minus(b, c), minus(c, a)].map(|edge| dot(edge, edge));
    let longest = p.max(q).max(r);
    let cosine = (p + q + r - 2.0 * longest) / (2.0 * (p * q * r / longest).sqrt());
    if area(corners) > 0.0 { 1.0 + cosine } else { 0.0 }
}

/// Whether its [`openness`] is below a limit of at most 1. This is asked at every step, so it takes no root.
#[inline]
pub(crate) fn is_flatter(corners @ [a, b, c]: [Point; 3], limit: f64) -> bool {
    let square = |from, to| dot(minus(from, to), minus(from, to));
    let (p, q, r) = (square(a, b), square(b, c), square(c, a));
    let longest = larger(larger(p, q), r);
    let excess = 2.0 * longest - (p + q + r);
    let is_wide = excess * excess.abs() * longest > 4.0 * p * q * r * (1.0 - limit).powi(2);
    limit > 0.0 && (is_wide || area(corners) <= 0.0)
}

/// Of the least of a triangle's three heights.
#[inline]
pub(crate) fn squared_height(corners @ [a, b, c]: [Point; 3]) -> f64 {
    let square = |from, to| dot(minus(from, to), minus(from, to));
    (2.0 * area(corners)).powi(2) / larger(larger(square(a, b), square(b, c)), square(c, a))
}

/// Whether every direction in a triangle has been stretched by a factor between these.
#[inline]
pub(crate) fn is_stretched_within(
    before: [Point; 3],
    now: [Point; 3],
    [least, most]: [f64; 2],
) -> bool {
    let (a, b) = (minus(before[1], before[0]), minus(before[2], before[0]));
    let (p, q) = (minus(now[1], now[0]), minus(now[2], now[0]));
    // The squares of the extreme stretches are the roots of a quadratic with these coefficients.
    let (first, last) = ((2.0 * area(before)).powi(2), (2.0 * area(now)).powi(2));
    let middle = dot(p, p) * dot(b, b) + dot(q, q) * dot(a, a) - 2.0 * dot(p, q) * dot(a, b);
    let is_outside = |square: f64| (first * square - middle) * square + last >= 0.0;
    let (least, most) = (least * least, most * most);
    (2.0 * least * first..2.0 * most * first).contains(&middle)
        && is_outside(least)
        && is_outside(most)
}

/// The cotangent of the angle at the first corner.
fn cotangent([a, b, c]: [Point; 3]) -> f64 {
    dot(minus(b, a), minus(c, a)) / (2.0 * area([a, b, c]))
}

/// Flips edges until each is Delaunay's.
fn flip(triangles: &mut [[u32; 3]], points: &[Point]) {
    let edges = |(index, nodes): (usize, [u32; 3])| {
        [0, 1, 2].map(|k| (facing(nodes, k), (index, nodes[k])))
    };
    let mut pending: Vec<[u32; 2]> =
        triangles.iter().flat_map(|&nodes| [0, 1, 2].map(|k| facing(nodes, k))).collect();
    // The triangle on the left of each edge, and its third node.
    let mut left: FxHashMap<[u32; 2], (usize, u32)> =
        triangles.iter().copied().enumerate().flat_map(edges).collect();
    let at = |nodes| corners(points, nodes);
    while let Some([a, b]) = pending.pop() {
        let (Some(&(first, c)), Some(&(second, d))) = (left.get(&[a, b]), left.get(&[b, a])) else {
            continue;
        };
        let (new, gain) = (
            [(first, [c, a, d]), (second, [d, b, c])],
            -cotangent(at([c, a, b])) - cotangent(at([d, b, a])),
        );
        if gain > LEAST_GAIN && new.iter().all(|new| area(at(new.1)) > 0.0) {
            left.remove(&[a, b]);
            left.remove(&[b, a]);
            left.extend(new.into_iter().flat_map(edges));
            new.iter().for_each(|&(index, nodes)| triangles[index] = nodes);
            pending.extend([[c, a], [a, d], [d, b], [b, c]]);
        }
    }
}

/// Places for the nodes, and triangles between them.
pub(crate) struct Mended {
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    openness: f64,
}

impl Mended {
    fn new(points: Vec<Point>, triangles: &[[u32; 3]]) -> Mended {
        let worst = |triangles: &[[u32; 3]]| {
            triangles.iter().map(|&nodes| openness(corners(&points, nodes))).fold(2.0, f64::min)
        };
        let mut triangles = triangles.to_vec();
        // Flips cannot unfold a mesh.
        if (f64::MIN_POSITIVE..SOUND).contains(&worst(&triangles)) {
            flip(&mut triangles, &points);
        }
        Mended { openness: worst(&triangles), points, triangles }
    }
}

/// A better mesh than the one whose nodes are now at `points`, if one is found. A solid keeps its nodes
/// if flipping edges is enough, as then nothing is interpolated.
pub(crate) fn mend(grid: &Grid, points: &[Point], is_solid: bool) -> Option<Mended> {
    let flipped = Mended::new(points.to_vec(), &grid.triangles);
    if !(is_solid && flipped.openness >= SOUND) {
        let rezoned = Mended::new(rezone(grid, points), &grid.first.triangles);
        let moves = rezoned.points.iter().zip(points).map(|(&to, &from)| minus(to, from));
        let has_moved = moves
            .map(|step| dot(step, step))
            .any(|square| square > (LEAST_MOVE * grid.spacing).powi(2));
        if rezoned.openness > 2.0 * flipped.openness.min(if has_moved { SOUND / 8.0 } else { 1.0 })
        {
            return Some(rezoned);
        }
    }
    (flipped.triangles[..] != grid.triangles[..]).then_some(flipped)
}
