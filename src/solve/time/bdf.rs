//! The numerical differentiation formulas of orders 1 to 5, on a table of backward differences.
//!
//! They are the BDF methods with Klopfenstein and Shampine's extra term, which allows steps about a
//! quarter longer for the same error. Row j of the table is ∇ʲy at the latest step.

pub(crate) const MAX_ORDER: usize = 5;

/// κ for each order, from Shampine and Reichelt, "The MATLAB ODE suite" (1997).
const KAPPA: [f64; MAX_ORDER + 1] = [0.0, -0.185, -1.0 / 9.0, -0.0823, -0.0415, 0.0];

pub(crate) type Weights = [f64; MAX_ORDER + 1];

fn harmonic(count: usize) -> f64 {
    (1..=count).map(|j| 1.0 / j as f64).sum()
}

/// The step divided by the γ of its implicit equation.
pub(crate) fn leading_coefficient(order: usize) -> f64 {
    (1.0 - KAPPA[order]) * harmonic(order)
}

/// The weights of the rows in the base of the implicit equation.
pub(crate) fn base_weights(order: usize) -> Weights {
    std::array::from_fn(|row| 1.0 - harmonic(row) / leading_coefficient(order))
}

/// The local error for each unit of ∇^(order + 1) y.
pub(crate) fn error_constant(order: usize) -> f64 {
    KAPPA[order] * harmonic(order) + 1.0 / (order + 1) as f64
}

/// The weights of the rows in the solution `steps` after the latest: Newton's backward formula.
pub(crate) fn interpolation_weights(steps: f64) -> Weights {
    let mut weights = [1.0; MAX_ORDER + 1];
    for row in 1..weights.len() {
        weights[row] = weights[row - 1] * (steps + (row - 1) as f64) / row as f64;
    }
    weights
}

/// The weights of the old rows in each row of the table for a step `ratio` times as long.
pub(crate) fn rescaling_weights(ratio: f64) -> [Weights; MAX_ORDER + 1] {
    let mut table = std::array::from_fn(|back| interpolation_weights(-(back as f64) * ratio));
    for row in 1..=MAX_ORDER {
        for back in (row..=MAX_ORDER).rev() {
            let [later, earlier]: [Weights; 2] = [table[back - 1], table[back]];
            table[back] = std::array::from_fn(|old| later[old] - earlier[old]);
        }
        // A lower difference has no part in a higher one, though rounding gives it some.
        table[row][..row].fill(0.0);
    }
    table
}
