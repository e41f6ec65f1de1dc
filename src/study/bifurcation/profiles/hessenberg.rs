//! The eigenvalues of a small real matrix, by Francis's double-shift QR iteration.
//!
//! In real arithmetic a real eigenvalue stays exactly real, which is what tells a fold from a Hopf point.

use num_complex::Complex64;

const MAX_SWEEPS: usize = 100;
/// After this many sweeps without progress, a different shift breaks the cycle.
const SWEEPS_PER_KICK: usize = 10;

/// The similarity transformation, of the rows and columns from `top` on, that turns `column` into
/// a multiple of its first axis. Only `rows` and `columns` are touched.
fn reflect(
    matrix: &mut [Vec<f64>],
    top: usize,
    column: &mut [f64],
    columns: [usize; 2],
    rows: [usize; 2],
) {
    let length = column.iter().map(|part| part * part).sum::<f64>().sqrt();
    if length == 0.0 || column[1..].iter().all(|&part| part == 0.0) {
        return;
    }
    column[0] += length.copysign(column[0]);
    let weight = 1.0 / (length * column[0].abs());
    for j in columns[0]..columns[1] {
        let part =
            weight * column.iter().zip(&matrix[top..]).map(|(v, row)| v * row[j]).sum::<f64>();
        column.iter().zip(&mut matrix[top..]).for_each(|(v, row)| row[j] -= part * v);
    }
    for row in &mut matrix[rows[0]..rows[1]] {
        let part = weight * column.iter().zip(&row[top..]).map(|(v, entry)| v * entry).sum::<f64>();
        column.iter().zip(&mut row[top..]).for_each(|(v, entry)| *entry -= part * v);
    }
}

fn of_two_rows([a, b, c, d]: [f64; 4]) -> [Complex64; 2] {
    let half_gap = (a - d) / 2.0;
    let square = half_gap * half_gap + b * c;
    if square < 0.0 {
        return [1.0, -1.0].map(|sign| Complex64::new(d + half_gap, sign * (-square).sqrt()));
    }
    let far = half_gap + square.sqrt().copysign(half_gap);
    [d + far, if far == 0.0 { d } else { d - b * c / far }].map(Complex64::from)
}

/// One sweep over the rows from `start` to before `end`, with shifts of this sum and product.
fn sweep(h: &mut [Vec<f64>], [start, end]: [usize; 2], sum: f64, product: f64) {
    let (first, below) = (h[start][start], h[start + 1][start]);
    let mut bulge = [
        first * (first - sum) + product + h[start][start + 1] * below,
        below * (first + h[start + 1][start + 1] - sum),
        below * h[start + 2][start + 1],
    ];
    for top in start..end - 1 {
        let (count, left) = ((end - top).min(3), top.max(start + 1) - 1);
        if top > start {
            (0..count).for_each(|i| bulge[i] = h[top + i][left]);
        }
        reflect(h, top, &mut bulge[..count], [left, end], [start, end.min(top + 4)]);
        (1..count).filter(|_| top > start).for_each(|i| h[top + i][left] = 0.0);
    }
}

/// `None` if the iteration does not converge.
pub(super) fn eigenvalues(mut h: Vec<Vec<f64>>) -> Option<Vec<Complex64>> {
    let (mut end, mut found, mut sweeps) = (h.len(), Vec::new(), 0);
    let largest = h.iter().flatten().fold(f64::MIN_POSITIVE, |most, entry| entry.abs().max(most));
    h.iter_mut().flatten().for_each(|entry| *entry /= largest);
    for left in 0..end.saturating_sub(2) {
        let mut column: Vec<f64> = h[left + 1..].iter().map(|row| row[left]).collect();
        reflect(&mut h, left + 1, &mut column, [left, end], [0, end]);
        h[left + 2..].iter_mut().for_each(|row| row[left] = 0.0);
    }
    while end > 0 {
        let is_split = |&i: &usize| {
            h[i][i - 1].abs() <= f64::EPSILON * (h[i][i].abs() + h[i - 1][i - 1].abs())
        };
        let (start, last) = ((1..end).rev().find(is_split).unwrap_or(0), end - 1);
        let corner = |h: &[Vec<f64>]| {
            [h[last - 1][last - 1], h[last - 1][last], h[last][last - 1], h[last][last]]
        };
        match end - start {
            1 => found.push(h[last][last].into()),
            2 => found.extend(of_two_rows(corner(&h))),
            _ if sweeps == MAX_SWEEPS => return None,
            _ => {
                let [a, b, c, d] = corner(&h);
                sweeps += 1;
                let kick = d + c.abs() + h[last - 1][last - 2].abs();
                let (sum, product) = match sweeps % SWEEPS_PER_KICK {
                    0 => (2.0 * kick, kick * kick),
                    _ => (a + d, a * d - b * c),
                };
                sweep(&mut h, [start, end], sum, product);
                continue;
            }
        }
        (end, sweeps) = (start, 0);
    }
    Some(found.into_iter().map(|value| value * largest).collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_ring_has_the_roots_of_unity() {
        for size in [1, 2, 3, 7, 30] {
            let entry = |i: usize, j: usize| f64::from((i + 1) % size == j);
            let ring = (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect();
            let roots = super::eigenvalues(ring).unwrap();
            assert!(
                roots.iter().all(|root| (root.powi(size as i32) - 1.0).norm() < 1e-11),
                "{roots:?}"
            );
            assert_eq!(roots.iter().filter(|root| root.im == 0.0).count(), 2 - size % 2);
            assert_eq!(roots.len(), size);
        }
    }
}
