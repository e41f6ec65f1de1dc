//! Block-tridiagonal LDU factorization and solves, written out for the model's own sparsity.
//!
//! One iteration eliminates a node's unknowns from the front: the 2w × 2w matrix of that node and
//! the next. Rows are never exchanged, so a field that nothing else feeds stays exactly zero. A bad
//! pivot shows as a failed Newton iteration, and a shorter step cures it.

use super::stencil::{Neighbour, Stencil};
use crate::compile::{Compiler, Kernel, Loop, Place};
use crate::diagnostic::Result;
use crate::symbolic::{Expr, Graph};

/// A factorization of up to so many multiplications is compiled. Beyond the first number it must also
/// have under a quarter of a dense one's, which are done in wider vectors.
const COMPILED_PRODUCTS: [usize; 2] = [4000, 100_000];

/// The elimination of one pattern of blocks.
pub(crate) struct Elimination {
    pub stencil: Stencil,
    /// `None` if the blocks are so large and full that dense loops are faster.
    pub compiled: Option<Compiled>,
}

pub(crate) struct Compiled {
    pub front: Front,
    pub factor: Kernel,
    pub sweeps: [Kernel; 2],
}

impl Elimination {
    pub fn compile(graph: &mut Graph, compiler: &mut Compiler, stencil: Stencil) -> Result<Self> {
        let Some(front) = Front::new(&stencil) else {
            return Ok(Elimination { stencil, compiled: None });
        };
        let (factor, [inward, outward]) =
            (front.factor_loop(graph, &stencil), front.solve_loops(graph));
        let compiled = Some(Compiled {
            factor: compiler.compile(graph, &factor)?,
            sweeps: [compiler.compile(graph, &inward)?, compiler.compile(graph, &outward)?],
            front,
        });
        Ok(Elimination { stencil, compiled })
    }
}

/// Where the entries of the front are kept in a record of the factors. Each sweep has an array of
/// its own, so that on a mesh too large for the cache it reads nothing that it does not use.
pub(crate) struct Front {
    /// The unknowns of one node; the front has twice as many rows.
    pub width: usize,
    /// The row and column of each entry of a record. The diagonal is kept as its reciprocal, and
    /// both factors are divided by it, which shortens the chain of dependence in each sweep.
    pub entries: Vec<(usize, usize)>,
    /// How many of `entries` are in the lower factor's record, and how many in the upper's.
    pub strides: [usize; 2],
    /// Those of `entries` that hold, before a node is eliminated, what is left of its own block.
    pub pending: Vec<usize>,
}

/// The place in the front of a Jacobian entry, and whether it is in the second node's record.
fn place_in_front(
    width: usize,
    (neighbour, row, column): (Neighbour, usize, usize),
) -> ((usize, usize), bool) {
    match neighbour {
        Neighbour::Inner => ((row, width + column), false),
        Neighbour::Outer => ((width + row, column), true),
        Neighbour::Own => ((width + row, width + column), true),
    }
}

impl Front {
    /// Finds the fill. What one node leaves is the next one's start, so repeat until it settles.
    /// `None` if there is too much to compile.
    fn new(stencil: &Stencil) -> Option<Front> {
        let (width, size) = (stencil.width, 2 * stencil.width);
        let mut nonzero = vec![vec![false; size]; size];
        for &entry in stencil.entries() {
            let ((row, column), _) = place_in_front(width, entry);
            nonzero[row][column] = true;
        }
        let most = (width.pow(3) / 4).clamp(COMPILED_PRODUCTS[0], COMPILED_PRODUCTS[1]);
        let mut count = usize::MAX;
        loop {
            let previous = std::mem::replace(&mut count, 0);
            for (row, column) in
                (0..width).flat_map(|row| (0..width).map(move |column| (row, column)))
            {
                nonzero[row][column] |= nonzero[width + row][width + column];
                count += usize::from(nonzero[width + row][width + column]);
            }
            if count == previous {
                break;
            }
            let mut products = 0;
            for pivot in 0..width {
                let columns: Vec<usize> =
                    (pivot + 1..size).filter(|&j| nonzero[pivot][j]).collect();
                for row in nonzero[pivot + 1..].iter_mut().filter(|row| row[pivot]) {
                    columns.iter().for_each(|&column| row[column] = true);
                    products += columns.len();
                }
                if products > most {
                    return None;
                }
            }
        }
        // Column by column below the diagonal and row by row above it. The sweep in then reads
        // straight forward and the sweep out straight back, which the processor can fetch ahead.
        let lower = (0..width).flat_map(|k| (k + 1..size).map(move |row| (row, k)));
        let upper = (0..width).flat_map(|k| (k..size).map(move |column| (k, column)));
        let entries: Vec<_> =
            lower.chain(upper).filter(|&(row, column)| nonzero[row][column]).collect();
        let is_pending = |(row, column): (usize, usize)| {
            row < width && column < width && nonzero[width + row][width + column]
        };
        let pending = (0..entries.len()).filter(|&index| is_pending(entries[index])).collect();
        let lower = entries.partition_point(|&(row, column)| row > column);
        Some(Front { width, strides: [lower, entries.len() - lower], entries, pending })
    }

    /// Which factor holds an entry, and where.
    pub fn locate(&self, record: usize, index: usize) -> (usize, usize) {
        let factor = usize::from(index >= self.strides[0]);
        (factor, record * self.strides[factor] + index - factor * self.strides[0])
    }

    /// (Jacobian, shifts) → factors of the Jacobian with the shifts taken off its diagonal.
    fn factor_loop(&self, graph: &mut Graph, stencil: &Stencil) -> Loop {
        let (width, size, [lower, upper]) = (self.width, 2 * self.width, self.strides);
        let mut spec = Loop::over(&[stencil.entries().len(), 0, lower, upper]);
        let mut input = |graph: &mut Graph, array, index| {
            let symbol = graph.symbol("");
            spec.inputs.insert(symbol, Place { array, index });
            symbol
        };
        let mut front = vec![vec![Expr::ZERO; size]; size];
        for (index, &entry) in stencil.entries().iter().enumerate() {
            let ((row, column), is_next) = place_in_front(width, entry);
            front[row][column] =
                input(graph, 0, index + usize::from(is_next) * stencil.entries().len());
            if row == column {
                let shift = input(graph, 1, row - width);
                front[row][column] = graph.sub(front[row][column], shift);
            }
        }
        for &index in &self.pending {
            let (row, column) = self.entries[index];
            let (factor, place) = self.locate(0, index);
            front[row][column] = input(graph, 2 + factor, place);
        }
        for pivot in 0..width {
            let (done, rest) = front.split_at_mut(pivot + 1);
            let top = &mut done[pivot];
            top[pivot] = graph.div(Expr::ONE, top[pivot]);
            let columns: Vec<usize> = (pivot + 1..size).filter(|&j| top[j] != Expr::ZERO).collect();
            for row in rest.iter_mut().filter(|row| row[pivot] != Expr::ZERO) {
                row[pivot] = graph.mul(row[pivot], top[pivot]);
                for &column in &columns {
                    let product = graph.mul(row[pivot], top[column]);
                    row[column] = graph.sub(row[column], product);
                }
            }
            columns.iter().for_each(|&column| top[column] = graph.mul(top[column], top[pivot]));
        }
        let mut order: Vec<usize> = (0..self.entries.len()).collect();
        order.sort_by_key(|&index| {
            (self.entries[index].0.min(self.entries[index].1), self.entries[index])
        });
        for (record, indices) in [order, self.pending.clone()].into_iter().enumerate() {
            for index in indices {
                let ((row, column), (factor, place)) =
                    (self.entries[index], self.locate(record, index));
                spec.write(
                    2 + factor,
                    place,
                    &[front[record * width + row][record * width + column]],
                );
            }
        }
        spec
    }

    /// The sweep to the middle and the sweep back, each (its factor) → right-hand side, in place.
    fn solve_loops(&self, graph: &mut Graph) -> [Loop; 2] {
        let width = self.width;
        let factors: Vec<Expr> = self.entries.iter().map(|_| graph.symbol("")).collect();
        let given: Vec<Expr> = (0..2 * width).map(|_| graph.symbol("")).collect();
        let (mut inward, mut outward) = (given.clone(), given.clone());
        let mut subtract = |values: &mut [Expr], row: usize, factor, column: usize| {
            if row == column {
                values[row] = graph.mul(values[row], factor);
            } else {
                let product = graph.mul(factor, values[column]);
                values[row] = graph.sub(values[row], product);
            }
        };
        let entries = || self.entries.iter().copied().zip(factors.iter().copied());
        for ((row, column), factor) in entries().take(self.strides[0]) {
            subtract(&mut inward, row, factor, column);
        }
        // The newest unknown is used last in each row, so that rows overlap in the processor.
        let upper: Vec<_> = entries().skip(self.strides[0]).collect();
        for entries in upper.chunk_by(|a, b| a.0.0 == b.0.0).rev() {
            for &((row, column), factor) in entries[..1].iter().chain(entries[1..].iter().rev()) {
                subtract(&mut outward, row, factor, column);
            }
        }
        let (lower, upper) = factors.split_at(self.strides[0]);
        [(inward, lower, false), (outward, upper, true)].map(|(values, factors, reversed)| {
            let mut spec = Loop { reversed, ..Loop::over(&[factors.len(), width]) };
            spec.read(0, 0, factors);
            spec.read(1, 0, &given);
            for index in (0..2 * width).filter(|&index| values[index] != given[index]) {
                spec.write(1, index, &[values[index]]);
            }
            if reversed {
                spec.outputs.reverse();
            }
            spec
        })
    }
}
