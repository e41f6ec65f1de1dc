//! Every growth rate of a profile that is positive, and those that nearly are.
//!
//! With a shift σ, a rate λ is an eigenvalue 1/(λ − σ) of one linear solve. At σ = 0 the slowest rates
//! stand out. Each larger σ makes those that grow stand out from all that decay, among rates of about
//! its own size, so a few shifts climb to the fastest reaction. No count here depends on the mesh.

use num_complex::Complex64;

use super::arnoldi::{Arnoldi, Ritz};
use super::linear::Linear;
use crate::study::bifurcation::problem::Rates;

/// The sizes of the space that are tried in turn, for each vector that it starts from.
const SIZES: [usize; 7] = [14, 22, 32, 46, 66, 95, 135];
/// An estimate with a smaller residual, for its size, is an eigenvalue.
const CONVERGED: f64 = 1e-8;
/// At least this many of the slowest rates are found.
const SLOWEST: usize = 3;
/// A shift is this many times the size of the rates that are known, and answers for those up to
/// the second multiple of it.
const RUNG: [f64; 2] = [3.0, 24.0];
/// The shifts climb to this many times the rate of the fastest reaction.
const ABOVE_REACTIONS: f64 = 2.0;
/// A rate whose real part is a smaller share of it is about to grow.
const NEARLY: f64 = 0.03;
/// A smaller imaginary part, for the rate's size or the shift, is the rounding of a repeated real rate.
const REAL: f64 = 1e-6;
/// No true rate is this many times the largest entry of the Jacobian.
const INFINITE: f64 = 1e6;
/// Of the typical rate, the most that one can change within the bracket of a special point.
const REACH: f64 = 0.02;

struct Estimate {
    rate: Complex64,
    is_converged: bool,
    /// Whether it may be a rate that grows, or nearly does.
    may_grow: bool,
}

fn estimate(Ritz { value, residual }: Ritz, shift: f64) -> Estimate {
    let rate = value.inv().conj() + shift;
    // The rates that decay fill a disc that touches 0 from the left.
    let depth = if shift > 0.0 { 0.5 / shift - (value + 0.5 / shift).norm() } else { -value.re };
    Estimate {
        rate,
        is_converged: residual <= CONVERGED * value.norm(),
        may_grow: residual > depth || rate.re > -NEARLY * rate.norm(),
    }
}

/// The estimates in order of size, once they are `enough` or no more can be afforded, and whether they
/// are all that there are.
fn search(
    linear: &mut Linear,
    shift: f64,
    enough: impl Fn(&[Estimate]) -> bool,
) -> Option<(Vec<Estimate>, bool)> {
    linear.aim(shift);
    let mut random = fastrand::Rng::with_seed(1);
    let count = if linear.is_periodic { Arnoldi::MAX_STARTS } else { 1 };
    let mut start = || {
        let noise: Vec<f64> = linear.masses.iter().map(|_| random.f64() - 0.5).collect();
        linear.respond(&noise)
    };
    let (mut arnoldi, mut all) = (Arnoldi::new((0..count).map(|_| start())), Vec::new());
    for size in SIZES {
        let found = arnoldi.estimates(size * count, |vector| linear.respond(vector))?;
        all = found.into_iter().map(|ritz| estimate(ritz, shift)).collect();
        // Where the space runs out, what is held fixed shows as a rate that is all but infinite.
        let fastest = linear.survey().fastest.max(shift);
        all.retain(|estimate| estimate.rate.norm() < INFINITE * fastest || fastest == 0.0);
        all.sort_by(|a, b| a.rate.norm().total_cmp(&b.rate.norm()));
        if arnoldi.is_exhausted() || enough(&all) {
            break;
        }
    }
    Some((all, arnoldi.is_exhausted()))
}

fn leading(all: &[Estimate]) -> usize {
    all.iter().take_while(|estimate| estimate.is_converged).count()
}

/// The rates, and whether none that grows can have been missed.
pub(super) fn rates(linear: &mut Linear) -> Option<(Rates, bool)> {
    let (slowest, is_all) = search(linear, 0.0, |all| leading(all) >= SLOWEST)?;
    let (count, mut found) = (leading(&slowest), Vec::new());
    let mut keep = |rate: Complex64, shift: f64| match rate.im {
        0.0 => found.push(rate),
        im if im < REAL * rate.norm().max(shift) => found.extend([Complex64::from(rate.re); 2]),
        _ => found.extend([rate, rate.conj()]),
    };
    // The twin of a repeated rate must not fall on the other side of the limit.
    let mut known =
        match (count.checked_sub(1).map(|last| slowest[last].rate.norm()), slowest.first()) {
            (Some(last), _) => last * (1.0 + 1e-4),
            (None, first) => first.map_or(0.0, |first| first.rate.norm() / 2.0),
        };
    let typical = known.max(linear.survey().reacting);
    slowest[..count].iter().for_each(|estimate| keep(estimate.rate, known * REAL));
    let (top, mut is_sure) = (ABOVE_REACTIONS * typical, true);
    while !is_all && 0.0 < known && known < top {
        let (shift, limit) = (RUNG[0] * known, RUNG[1] * known);
        let is_own = |estimate: &&Estimate| (known..limit).contains(&estimate.rate.norm());
        let is_settled =
            |all: &[Estimate]| all.iter().filter(is_own).all(|e| e.is_converged || !e.may_grow);
        let (all, _) = search(linear, shift, is_settled)?;
        is_sure &= is_settled(&all);
        all.iter().filter(is_own).filter(|e| e.is_converged).for_each(|e| keep(e.rate, shift));
        known = limit;
    }
    Some((Rates { all: found, reach: REACH * typical }, is_sure))
}
