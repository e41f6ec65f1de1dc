//! Takes the uniform part of a solution out before iterating.
//!
//! The iteration's error differs from site to site. Were that a share of a uniform change, it would seed
//! a pattern in a state that should stay uniform, or swamp a faint one.

use super::krylov::size;
use super::matrix::Matrix;
use super::tile::{Tile, Tiles, add_products, for_slices};

/// A right side is level if it varies by less than this share of its size.
const LEVEL: f64 = 1e-2;

/// A value for each slot whose right side is level.
pub(super) struct Levels(Vec<(usize, f64)>);

impl Levels {
    /// Those that solve the equations of the first site. `None` if all would be zero.
    pub fn find(matrix: &Matrix, given: &[Tile]) -> Option<Levels> {
        let side = |slot| &matrix.part(given, slot).as_flattened()[..matrix.pattern.sites()];
        let is_level = |&slot: &usize| {
            let first = side(slot)[0];
            side(slot).iter().all(|value| (value - first).abs() <= LEVEL * first.abs())
        };
        let all = 0..matrix.entries.width;
        all.clone().filter(|&slot| side(slot)[0] != 0.0).find(is_level)?;
        let slots: Vec<usize> = all.filter(is_level).collect();
        let values = matrix.solve_at(0, &slots, |slot| side(slot)[0]);
        let levels = Levels(slots.into_iter().zip(values).collect());
        levels.0.iter().all(|level| level.1.is_finite()).then_some(levels)
    }

    pub fn add_to(&self, matrix: &Matrix, vector: &mut [Tile]) {
        for &(slot, level) in &self.0 {
            let values = vector[slot * matrix.slices()..].as_flattened_mut();
            values[..matrix.pattern.sites()].iter_mut().for_each(|value| *value += level);
        }
    }

    /// Takes their product with the matrix from a right side, if that leaves less in each of their slots. It does
    /// not where the first site's equations are unlike the others'.
    pub fn take_from(&self, matrix: &Matrix, given: &mut Tiles, jobs: usize) -> bool {
        let (mut vector, whole) = (matrix.new_vector(), matrix.entries.select_by(|_, _| true));
        self.add_to(matrix, &mut vector);
        let mut left = matrix.new_vector();
        left.copy_from_slice(given);
        add_products(&mut left, 1.0, &matrix.shift, &vector);
        for_slices([&mut left], [matrix.slices(), jobs], |slices, [rows]| {
            matrix.add_product(&whole, (-1.0, &vector), slices, rows);
        });
        let lessens = self.0.iter().all(|&(slot, _)| {
            let [before, after] = [&*given, &left].map(|side| size(matrix.part(side, slot)));
            after <= before || before == 0.0
        });
        if lessens {
            *given = left;
        }
        lessens
    }
}
