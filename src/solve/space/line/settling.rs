//! Decides what a limiter is to do, from how each drifting field looks and moves.
//!
//! A profile that a fast drift runs through, as water runs through bands of plants, may itself move
//! slowly. A limiter then clips each smooth peak as it passes each node, and every clip takes dozens of
//! steps. Such a profile carries its errors away, so while it is smooth it needs no limiter.

use crate::solve::space::scheme::Scheme;

/// A profile is settled once it moves at less than the first share of the speed of its drift, and
/// until it passes the second.
const SETTLED: [f64; 2] = [0.05, 0.3];
/// Likewise smooth, by [`Survey::roughness`].
const SMOOTH: [f64; 2] = [1.0, 1.5];
/// Newton's method is slow if it takes more than so many iterations a step, in so many reviews in a row.
const SLOW_ITERATIONS: f64 = 2.0;
const SLOW_REVIEWS: u32 = 8;
/// The steps between reviews.
pub(crate) const INTERVAL: u64 = 8;

/// What is known of one drifting field.
pub(crate) struct Survey {
    pub slot: usize,
    /// Whether the limiter would change any slope.
    pub is_cut: bool,
    /// The most that a central slope is, against the variation on its gentler side. Beside a corner or a
    /// layer that is large, and at a rounded peak it is not.
    pub roughness: f64,
    /// How fast the profile moves, as a share of the speed of its drift.
    pub pace: f64,
}

#[derive(Default)]
pub(crate) struct Settling {
    /// The linear solves since the last review.
    pub solves: u64,
    slow_reviews: u32,
}

impl Settling {
    /// Brings the scheme up to date.
    pub fn review(&mut self, surveys: &[Survey], scheme: &mut Scheme) {
        let iterations = std::mem::take(&mut self.solves) as f64 / INTERVAL as f64;
        self.slow_reviews = if iterations > SLOW_ITERATIONS { self.slow_reviews + 1 } else { 0 };
        let needs_none = |survey: &&Survey| {
            let was_so = scheme.unlimited.contains(&survey.slot);
            let bound = usize::from(was_so);
            (was_so || survey.is_cut)
                && survey.pace < SETTLED[bound]
                && survey.roughness < SMOOTH[bound]
        };
        scheme.unlimited = surveys.iter().filter(needs_none).map(|survey| survey.slot).collect();
        scheme.follows_limiter |= self.slow_reviews >= SLOW_REVIEWS || !scheme.unlimited.is_empty();
    }
}
