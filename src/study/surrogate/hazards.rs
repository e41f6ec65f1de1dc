//! Where in the box runs stopped, so that a prediction near them can be warned of.
//!
//! Distance alone means little among many parameters, of which few may matter, and a network
//! alone may smooth over a lone failure. So either can raise the warning.

use serde::{Deserialize, Serialize};

use super::learn::Predictor;

/// A network learns 1 for a run that stopped and 0 for one that finished. It warns above this.
pub(crate) const RISKY: f64 = 0.2;
/// Near a run is as far as this many others, where the samples are dense.
const NEIGHBOURS: usize = 3;
/// Where they are sparse, it is an eighth of a range, which runs from −1 to 1.
const MAX_RADIUS: f64 = 0.25;

/// The surroundings of a run that stopped.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Spot {
    centre: Vec<f64>,
    radius: f64,
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

impl Spot {
    /// `points` are those of all the runs, this one's included.
    pub(super) fn around(centre: &[f64], points: &[Vec<f64>]) -> Spot {
        let distances = points.iter().map(|point| distance(centre, point));
        let mut near: Vec<f64> = distances.filter(|&distance| distance < MAX_RADIUS).collect();
        near.sort_by(f64::total_cmp);
        Spot {
            centre: centre.to_vec(),
            radius: near.get(NEIGHBOURS).copied().unwrap_or(MAX_RADIUS),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Hazards {
    pub(super) spots: Vec<Spot>,
    pub(super) risk: Option<Predictor>,
}

impl Hazards {
    pub(super) fn are_near(&self, scaled: &[f64]) -> bool {
        self.risk.iter().any(|risk| risk.apply(scaled)[0] > RISKY)
            || self.spots.iter().any(|spot| distance(&spot.centre, scaled) <= spot.radius)
    }
}
