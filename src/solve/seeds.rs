//! Finds seeds: places where a field is too small for its tolerance to notice, yet grows
//! exponentially by itself. Long steps would damp them, so each is held to a relative tolerance.

use super::system::System;
use super::tolerance::{NEGLIGIBLE, Tolerances, size};
use crate::compile::Pair;

/// A value below this share of its field's size is a candidate.
const SMALL: f64 = 1e-3;
/// Growth is a node's own if rate/value is this near to d(rate)/d(value). The tail of a front is
/// fed from behind, and a fractional power grows at another rate; neither is a seed.
const MISMATCH: f64 = 0.1;
/// A seed's relative tolerance, in units of rtol.
const LENIENCY: f64 = 10.0;

/// The fastest seed of each field that has one, as an index into a flattened state.
#[derive(Default)]
pub(super) struct Seeds(Vec<usize>);

impl Seeds {
    /// To be called with the rates and the Jacobian of `state`.
    pub fn find(
        &mut self,
        system: &System,
        state: &[Pair],
        rates: &[Pair],
        tolerances: &Tolerances,
    ) {
        self.0.clear();
        let width = system.layout.width;
        for (slot, scale) in tolerances.scales.iter().enumerate() {
            let small = SMALL * size(scale.range);
            if scale.range[0] >= small || Some(slot) == system.equations.velocity {
                continue;
            }
            let mut fastest = (0.0, None);
            for record in 0..system.layout.records() {
                let index = record * width + slot;
                for lane in 0..2 {
                    let (value, rate) = (state[index][lane], rates[index][lane]);
                    if (NEGLIGIBLE..small).contains(&value.abs()) && rate / value > fastest.0 {
                        let slope = system.uniform_slope(record, slot)[lane];
                        if (rate / value - slope).abs() < MISMATCH * slope {
                            fastest = (rate / value, Some(2 * index + lane));
                        }
                    }
                }
            }
            self.0.extend(fastest.1);
        }
    }

    /// The largest `error` at a seed, in tolerances.
    pub fn worst(&self, state: &[Pair], rtol: f64, error: impl Fn(usize) -> f64) -> f64 {
        let tolerance =
            |index: usize| (LENIENCY * rtol * state.as_flattened()[index].abs()).max(NEGLIGIBLE);
        self.0.iter().map(|&index| error(index).abs() / tolerance(index)).fold(0.0, f64::max)
    }
}
