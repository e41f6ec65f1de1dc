//! Finds seeds: places where a field is too small for its tolerance to notice, yet grows
//! exponentially by itself. Long steps would damp them, so the step must resolve their growth too.

use super::system::{Extent, System};
use super::tolerance::{NEGLIGIBLE, Tolerances, size};
use crate::compile::Pair;

/// A value below this share of its field's size is a candidate.
const SMALL: f64 = 1e-3;
/// Growth is a node's own if rate/value is this near to d(rate)/d(value). The tail of a front is
/// fed from behind, and a fractional power grows at another rate; neither is a seed.
const MISMATCH: f64 = 0.1;
/// A seed's relative tolerance, in units of rtol.
const LENIENCY: f64 = 10.0;

/// The growth rate of the fastest seed, or 0. The system's Jacobian must be that of `state`.
pub(crate) fn fastest_growth(
    system: &mut dyn System,
    state: &[Pair],
    rates: &[Pair],
    tolerances: &Tolerances,
) -> f64 {
    let (Extent { width, records, .. }, mut fastest) = (system.extent(), 0.0);
    for (slot, scale) in tolerances.scales.iter().enumerate() {
        let small = SMALL * size(scale.range);
        if scale.range[0] >= small || !system.roles()[slot].can_grow {
            continue;
        }
        for record in 0..records {
            let index = record * width + slot;
            for lane in 0..2 {
                let (value, rate) = (state[index][lane], rates[index][lane]);
                if (NEGLIGIBLE..small).contains(&value.abs()) && rate / value > fastest {
                    let slope = system.matrix().uniform_slope(record, slot)[lane];
                    // The rate of a held value is no rate.
                    if (rate / value - slope).abs() < MISMATCH * slope
                        && system.mass()[index][lane] != 0.0
                    {
                        fastest = rate / value;
                    }
                }
            }
        }
    }
    fastest
}

/// The difference ∇^(order + 1) of a seed that grows by the exponent `growth` a step, in tolerances.
pub(crate) fn difference(growth: f64, order: usize, rtol: f64) -> f64 {
    growth.powi(order as i32 + 1) / (LENIENCY * rtol)
}
