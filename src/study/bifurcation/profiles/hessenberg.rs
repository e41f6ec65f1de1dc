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

/// One sweep over the rows from `start` to before `end`, shifted by the eigenvalues of two rows.
fn sweep(h: &mut [Vec<f64>], [start, end]: [usize; 2], [a, b, c, d]: [f64; 4]) {
    let (first, below) = (h[start][start], h[start + 1][start]);
    // Differences come first, or a cluster of equal eigenvalues would leave nothing but rounding.
    let mut bulge = [
        (first - a) * (first - d) - b * c + h[start][start + 1] * below,
        below * ((first - a) + (h[start + 1][start + 1] - d)),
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
        // A stubborn block is split at a larger entry, by a factor of 2 every few sweeps.
        let negligible = f64::EPSILON * 2_f64.powi((sweeps / 5) as i32);
        let is_split =
            |&i: &usize| h[i][i - 1].abs() <= negligible * (h[i][i].abs() + h[i - 1][i - 1].abs());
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
                let is_kicked = sweeps % SWEEPS_PER_KICK == 0;
                sweep(
                    &mut h,
                    [start, end],
                    if is_kicked { [kick, 0.0, 0.0, kick] } else { [a, b, c, d] },
                );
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

    #[test]
    fn a_cluster_that_only_rounding_parts_converges() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20 {
            let mut entry = |i: usize, j: usize| f64::from(i == j) + 1e-14 * (random.f64() - 0.5);
            let matrix = (0..9).map(|i| (0..9).map(|j| entry(i, j)).collect()).collect();
            let roots = super::eigenvalues(matrix).unwrap();
            assert!(roots.iter().all(|root| (root - 1.0).norm() < 1e-13), "{roots:?}");
        }
    }
}
