//! The rise along each edge that the gradients at its ends vouch for, cut so as to make no new extreme.

use super::boundary::Hold;
use super::grid::{Grid, facing};
use super::surface::Surface;
use crate::compile::Pair;
use crate::mesh::{Point, dot, minus};
use crate::solve::array::{larger, smaller};
use crate::solve::threads;

/// How many times its distance from an extreme among its neighbours a node may vouch for. Less would
/// cut a plane's rises on an uneven mesh, and more makes Newton's method slow.
const STEEPENING: f64 = 2.0;

/// A site's gradient, and how far the lowest and the highest of its neighbours are from it.
#[derive(Clone, Copy, Default)]
struct Outlook {
    gradient: Point,
    room: [f64; 2],
}

impl Outlook {
    fn new(grid: &Grid, site: usize, points: &[Point], values: &[f64]) -> Outlook {
        let (mut sum, mut total, mut room) = ([0.0; 2], 0.0, [0.0; 2]);
        for (triangle, corner) in grid.fan(site) {
            let nodes = grid.triangles[triangle];
            let (hub, [first, second]) = (nodes[corner] as usize, facing(nodes, corner));
            let spoke = |node: u32| {
                (minus(points[node as usize], points[hub]), values[node as usize] - values[hub])
            };
            let ((a, along_a), (b, along_b)) = (spoke(first), spoke(second));
            sum = [
                sum[0] + along_a * b[1] - along_b * a[1],
                sum[1] + along_b * a[0] - along_a * b[0],
            ];
            total += a[0] * b[1] - a[1] * b[0];
            let [low, high] = [smaller(along_a, along_b), larger(along_a, along_b)];
            room = [larger(-low, room[0]), larger(high, room[1])];
        }
        Outlook { gradient: [sum[0] / total, sum[1] / total], room }
    }
}

/// Writes the limited rise of a slot along each edge into `records`, which have `width` pairs for each two
/// triangles. `columns` says where, by the corner that the edge faces.
pub(super) fn limit_rises(
    surface: Surface,
    (slot, holds): (usize, &[Hold]),
    records: &mut [Pair],
    width: usize,
    columns: [usize; 3],
) {
    let (grid, points) = (surface.grid, surface.points());
    let (mut values, mut outlooks) =
        (vec![0.0; points.len()], vec![Outlook::default(); grid.firsts.len()]);
    surface.layout.read(surface.state, 0..points.len(), slot, |node, value| values[node] = value);
    threads::for_each(threads::runs(&mut outlooks, 1, grid.threads()), |(first, outlooks)| {
        for (site, outlook) in (first..).zip(outlooks) {
            *outlook = Outlook::new(grid, site, &points, &values);
            // A held node cannot overshoot.
            if holds[grid.firsts[site] as usize] != Hold::Free {
                outlook.room = [f64::INFINITY; 2];
            }
        }
    });
    let at = |node: u32| (points[node as usize], &outlooks[grid.sites[node as usize] as usize]);
    let rise = |(from, behind): (Point, &Outlook), (to, ahead): (Point, &Outlook)| {
        let step = minus(to, from);
        let most = STEEPENING * smaller(behind.room[0], ahead.room[1]);
        let least = -STEEPENING * smaller(behind.room[1], ahead.room[0]);
        let mean = (dot(behind.gradient, step) + dot(ahead.gradient, step)) / 2.0;
        larger(smaller(mean, most), least)
    };
    threads::for_each(threads::runs(records, width, grid.threads()), |(first, records)| {
        for (record, two) in
            records.chunks_exact_mut(width).zip(grid.triangles[2 * first..].chunks(2))
        {
            for (lane, nodes) in two.iter().enumerate() {
                let (a, b, c) = (at(nodes[0]), at(nodes[1]), at(nodes[2]));
                for (column, rise) in columns.into_iter().zip([rise(b, c), rise(c, a), rise(a, b)])
                {
                    record[column][lane & 1] = rise;
                }
            }
        }
    });
}
