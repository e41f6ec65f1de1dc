//! The small dense matrices of training, in single precision.
//!
//! Sums have a fixed order and are never fused, so every processor gives the same digits.

use multiversion::multiversion;

/// Both sides of a matrix are multiples of this, so that products have no ragged edges.
pub(super) const LANES: usize = 8;
/// The rows of a product that are summed together, in registers.
const TILE_ROWS: usize = 4;

type Lanes = [f32; LANES];

#[derive(Clone)]
pub(super) struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Row after row.
    pub cells: Vec<f32>,
}

impl Matrix {
    /// A matrix of zeros that has at least this size.
    pub fn zeros(rows: usize, columns: usize) -> Matrix {
        let [rows, columns] = [rows, columns].map(|side| side.next_multiple_of(LANES));
        Matrix { rows, columns, cells: vec![0.0; rows * columns] }
    }

    pub fn identity(side: usize) -> Matrix {
        let mut matrix = Matrix::zeros(side, side);
        matrix.cells.iter_mut().step_by(matrix.columns + 1).for_each(|cell| *cell = 1.0);
        matrix
    }

    pub fn row(&self, row: usize) -> &[f32] {
        &self.cells[row * self.columns..][..self.columns]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.cells[row * self.columns..][..self.columns]
    }

    /// The matrix of these rows, whose number is a multiple of [`LANES`].
    pub fn select(&self, rows: &[usize]) -> Matrix {
        let mut cells = Vec::with_capacity(rows.len() * self.columns);
        rows.iter().for_each(|&row| cells.extend_from_slice(self.row(row)));
        Matrix { rows: rows.len(), columns: self.columns, cells }
    }

    pub fn transposed(&self) -> Matrix {
        let mut result = Matrix::zeros(self.columns, self.rows);
        for (band, cells) in self.cells.chunks_exact(LANES * self.columns).enumerate() {
            let row = |row: usize| &cells[row * self.columns..][..self.columns];
            let (a, b, c, d) = (row(0), row(1), row(2), row(3));
            let (e, f, g, h) = (row(4), row(5), row(6), row(7));
            for (at, row) in (0..self.columns).zip(result.cells.chunks_exact_mut(self.rows)) {
                row.as_chunks_mut().0[band] =
                    [a[at], b[at], c[at], d[at], e[at], f[at], g[at], h[at]];
            }
        }
        result
    }

    /// The transpose of this matrix times `other`. In that form both are read along their rows.
    pub fn cross(&self, other: &Matrix) -> Matrix {
        debug_assert_eq!(self.rows, other.rows);
        let mut product = Matrix::zeros(self.columns, other.columns);
        multiply::<true>(self, other, &mut product);
        product
    }

    /// Overwrites this matrix with `left` times `right`.
    pub fn set_product(&mut self, left: &Matrix, right: &Matrix) {
        debug_assert_eq!(
            [self.rows, left.columns, self.columns],
            [left.rows, right.rows, right.columns]
        );
        multiply::<false>(left, right, self);
    }

    pub fn scale_cells(&mut self, factors: &[f32]) {
        self.cells.iter_mut().zip(factors).for_each(|(cell, factor)| *cell *= factor);
    }

    /// Makes the rows orthonormal, each in turn. They must be independent.
    pub fn orthonormalize(&mut self) {
        gram_schmidt(&mut self.cells, self.columns);
    }
}

/// Written out, since a loop here is many times slower in builds that are not fully optimised.
#[inline(always)]
fn add_scaled(sum: &mut Lanes, factor: f32, lanes: &Lanes) {
    *sum = [
        sum[0] + factor * lanes[0],
        sum[1] + factor * lanes[1],
        sum[2] + factor * lanes[2],
        sum[3] + factor * lanes[3],
        sum[4] + factor * lanes[4],
        sum[5] + factor * lanes[5],
        sum[6] + factor * lanes[6],
        sum[7] + factor * lanes[7],
    ];
}

type Tile = [[Lanes; 2]; TILE_ROWS];

#[inline(always)]
fn add_outer([a, b, c, d]: &mut Tile, factors: &[f32; TILE_ROWS], [first, second]: [&Lanes; 2]) {
    add_scaled(&mut a[0], factors[0], first);
    add_scaled(&mut a[1], factors[0], second);
    add_scaled(&mut b[0], factors[1], first);
    add_scaled(&mut b[1], factors[1], second);
    add_scaled(&mut c[0], factors[2], first);
    add_scaled(&mut c[1], factors[2], second);
    add_scaled(&mut d[0], factors[3], first);
    add_scaled(&mut d[1], factors[3], second);
}

/// `left`, or its transpose, times `right`.
#[multiversion(targets("x86_64+avx2"))]
fn multiply<const TRANSPOSED: bool>(left: &Matrix, right: &Matrix, product: &mut Matrix) {
    let (factors, lanes) = (left.cells.as_chunks::<TILE_ROWS>().0, right.cells.as_chunks().0);
    let (bands, across, depth) = (product.rows / TILE_ROWS, right.columns / LANES, right.rows);
    let product = product.cells.as_chunks_mut::<LANES>().0;
    for band in 0..bands {
        let row = |row: usize| &left.cells[(band * TILE_ROWS + row) * depth..][..depth];
        // An odd last tile is computed twice.
        for pair in (0..across).step_by(2).map(|first| [first, (first + 1).min(across - 1)]) {
            let mut sums = [[[0.0; LANES]; 2]; TILE_ROWS];
            let right =
                |inner: usize| [&lanes[inner * across + pair[0]], &lanes[inner * across + pair[1]]];
            if TRANSPOSED {
                for inner in 0..depth {
                    add_outer(&mut sums, &factors[inner * bands + band], right(inner));
                }
            } else {
                let (a, b, c, d) = (row(0), row(1), row(2), row(3));
                for inner in 0..depth {
                    add_outer(&mut sums, &[a[inner], b[inner], c[inner], d[inner]], right(inner));
                }
            }
            for (row, [first, second]) in sums.into_iter().enumerate() {
                let start = (band * TILE_ROWS + row) * across;
                (product[start + pair[0]], product[start + pair[1]]) = (first, second);
            }
        }
    }
}

#[inline(always)]
fn dot(left: &[f32], right: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let [a, b, c, d, e, f, g, h] = sums;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[multiversion(targets("x86_64+avx2"))]
fn gram_schmidt(cells: &mut [f32], columns: usize) {
    for start in (0..cells.len()).step_by(columns) {
        let (earlier, rest) = cells.split_at_mut(start);
        let row = &mut rest[..columns];
        // The second pass removes what round-off left of the first.
        for _ in 0..2 {
            for other in earlier.chunks_exact(columns) {
                let overlap = dot(row, other);
                for (sum, lanes) in row.as_chunks_mut().0.iter_mut().zip(other.as_chunks().0) {
                    add_scaled(sum, -overlap, lanes);
                }
            }
            let shrink = 1.0 / dot(row, row).sqrt().max(f32::MIN_POSITIVE);
            row.iter_mut().for_each(|cell| *cell *= shrink);
        }
    }
}
