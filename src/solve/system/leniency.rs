//! A front that passes a node puts a kink in time which the equations themselves do not have. A step
//! then need be no more exact than the mesh is.

use crate::solve::time::tolerance::DEFAULT_RTOL;

/// For this many steps after a front has passed a node, a field that diffuses may err by its range
/// over the square of the number of elements, if that is at most so many default tolerances.
const FRONT_STEPS: u64 = 12;
const MOST: f64 = 100.0;

#[derive(Default)]
pub(super) struct Leniency {
    /// The attempt until which a front excuses errors, and by how much.
    until: u64,
    excuse: f64,
}

impl Leniency {
    /// `elements` counts those along one line across the mesh.
    pub fn note_front(&mut self, attempt: u64, elements: f64) {
        self.until = attempt + FRONT_STEPS;
        self.excuse = (1.0 / DEFAULT_RTOL / elements.powi(2)).clamp(1.0, MOST);
    }

    /// How many times its tolerance a field may err.
    pub fn of_field(&self, attempt: u64, diffuses: bool) -> f64 {
        if diffuses && attempt < self.until { self.excuse } else { 1.0 }
    }
}
