//! Small dense matrices, factorized as the compiled code does it: no pivoting, pivots inverted.

use crate::compile::Pair;

/// Two matrices, one in each lane, or one matrix in the first.
pub(crate) struct Dense {
    size: usize,
    values: Vec<Pair>,
}

impl Dense {
    pub fn new(size: usize) -> Dense {
        Dense { size, values: vec![[0.0; 2]; size * size] }
    }

    pub fn clear(&mut self) {
        self.values.fill([0.0; 2]);
    }

    pub fn at(&mut self, row: usize, column: usize) -> &mut Pair {
        &mut self.values[row * self.size + column]
    }

    /// Eliminates the first `count` unknowns.
    pub fn eliminate(&mut self, count: usize) {
        for pivot in 0..count {
            let (done, rest) = self.values.split_at_mut((pivot + 1) * self.size);
            let (inverse, top) = done[pivot * self.size + pivot..].split_at_mut(1);
            inverse[0] = inverse[0].map(f64::recip);
            for row in rest.chunks_exact_mut(self.size).filter(|row| row[pivot] != [0.0; 2]) {
                let factor = [0, 1].map(|lane| row[pivot][lane] * inverse[0][lane]);
                row[pivot] = factor;
                for (entry, above) in row[pivot + 1..].iter_mut().zip(&*top) {
                    *entry = [0, 1].map(|lane| entry[lane] - factor[lane] * above[lane]);
                }
            }
        }
    }

    /// Solves in place with the first lane's matrix, once all its unknowns are eliminated.
    pub fn solve(&self, values: &mut [f64]) {
        let dot = |row: &[Pair], values: &[f64]| {
            row.iter().zip(values).map(|(a, b)| a[0] * b).sum::<f64>()
        };
        for (index, row) in self.values.chunks_exact(self.size).enumerate() {
            values[index] -= dot(row, &values[..index]);
        }
        for (index, row) in self.values.chunks_exact(self.size).enumerate().rev() {
            values[index] =
                (values[index] - dot(&row[index + 1..], &values[index + 1..])) * row[index][0];
        }
    }
}

/// Inverts in place a matrix of `size` rows, with no pivoting.
pub(crate) fn invert(matrix: &mut [f64], size: usize) {
    for pivot in 0..size {
        let (above, rest) = matrix.split_at_mut(pivot * size);
        let (top, below) = rest.split_at_mut(size);
        let inverse = std::mem::replace(&mut top[pivot], 1.0).recip();
        top.iter_mut().for_each(|entry| *entry *= inverse);
        let rows = above.chunks_exact_mut(size).chain(below.chunks_exact_mut(size));
        for row in rows.filter(|row| row[pivot] != 0.0) {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(&*top).for_each(|(entry, top)| *entry -= factor * top);
        }
    }
}
