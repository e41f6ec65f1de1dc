//! The arithmetic of points in the plane.

pub(crate) type Point = [f64; 2];

#[inline]
pub(crate) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline]
pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub(super) fn squared_distance(a: Point, b: Point) -> f64 {
    dot(minus(a, b), minus(a, b))
}

/// The point that lies this `share` of the way from `a` to `b`.
#[inline]
pub(crate) fn between(a: Point, b: Point, share: f64) -> Point {
    [0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis]))
}

/// Positive if the corners run counter-clockwise.
#[inline]
pub(crate) fn area([a, b, c]: [Point; 3]) -> f64 {
    let (u, v) = (minus(b, a), minus(c, a));
    (u[0] * v[1] - u[1] * v[0]) / 2.0
}

pub(super) fn centroid([a, b, c]: [Point; 3]) -> Point {
    [0, 1].map(|axis| (a[axis] + b[axis] + c[axis]) / 3.0)
}

/// Whether a triangle's height is lost beside its longest edge.
pub(super) fn is_flat(corners: [Point; 3]) -> bool {
    const LEAST_HEIGHT: f64 = 1e-10;
    let squares = [0, 1, 2].map(|at| squared_distance(corners[at], corners[(at + 1) % 3]));
    let is_sound = area(corners).abs() > LEAST_HEIGHT * squares.into_iter().fold(0.0, f64::max);
    !is_sound
}

/// The least and the greatest coordinates of some points.
pub(crate) fn bounds(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    points.into_iter().fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], |[low, high], [x, y]| {
        [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
    })
}
