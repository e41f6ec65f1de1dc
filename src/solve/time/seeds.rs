//! Finds seeds: places where a field is too small for its tolerance to notice, yet grows
//! exponentially by itself. Long steps would damp them, so the step must resolve their growth too.

use super::system::{Extent, System};
use super::tolerance::{NEGLIGIBLE, Tolerances, size};
use crate::compile::Pair;

/// A value below this share of its field's size is a candidate.
const SMALL: f64 = 1e-3;
/// Growth is a node's own if rate/value is this near to d(rate)/d(value). A seed that is also fed from
/// behind rises faster still, but so does a fractional power, whose slope says nothing of its growth.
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
                    let excess = rate / value - slope;
                    let growth = match excess < MISMATCH * slope {
                        true if excess > -MISMATCH * slope => rate / value,
                        false if !system.roles()[slot].is_singular_at_zero => slope,
                        _ => 0.0,
                    };
                    // The rate of a held value is no rate.
                    if growth > fastest && system.mass()[index][lane] != 0.0 {
                        fastest = growth;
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
