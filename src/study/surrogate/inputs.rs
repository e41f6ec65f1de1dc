//! The parameters that a surrogate takes, and their ranges.

use serde::{Deserialize, Serialize};

use crate::study::sweep::{Sweep, Values, Variation};

/// With no more values than this, much can happen unseen between one and the next.
const MAX_LEVELS: usize = 8;
/// A change of unit may move a value by this share of itself.
const ROUND_OFF: f64 = 1e-12;
/// A model mostly depends on products of powers of its parameters, which are sums of logarithms.
/// So a positive range is learnt in its logarithm, if its ends are in a ratio within this span. In
/// a wider range even samples would be sparse at the low end, and in a narrower it changes nothing.
const GENTLE_RATIOS: std::ops::Range<f64> = 1.1..2.0;

pub(super) fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUND_OFF * a.abs().max(b.abs())
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Input {
    pub name: String,
    pub unit: Option<String>,
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
    /// Whether the networks take its logarithm.
    pub enters_as_log: bool,
    /// The model's own value, which may lie outside the range.
    pub usual: f64,
    /// The only values that were run, if they are few.
    pub levels: Vec<f64>,
}

impl Input {
    /// Those of a table, and then those of `--vary`, each with its place among the sweep's.
    pub(super) fn all(
        sweep: &Sweep,
        variations: &[Variation],
        usual: &[f64],
    ) -> Vec<(usize, Input)> {
        let design = &sweep.design;
        let flag = |at: usize| variations.iter().position(|one| one.parameter == design.varied[at]);
        let mut order: Vec<usize> = (0..design.varied.len()).collect();
        order.sort_by_key(|&at| flag(at));
        let input = |at: usize| {
            let (mut values, is_sampled) = match flag(at).map(|flag| &variations[flag].values) {
                Some(Values::Range(range)) => (range.ends.to_vec(), true),
                _ => ((0..design.runs()).map(|run| design.point(run)[at]).collect(), false),
            };
            values.sort_by(f64::total_cmp);
            values.dedup();
            let parameter = &sweep.model.parameters[design.varied[at]];
            let (low, high) = (values[0], values[values.len() - 1]);
            let logarithmic = design.logarithmic()[at];
            Input {
                name: parameter.name.clone(),
                unit: parameter.unit.clone(),
                low,
                high,
                logarithmic,
                enters_as_log: logarithmic || low > 0.0 && GENTLE_RATIOS.contains(&(high / low)),
                usual: usual[design.varied[at]],
                levels: if is_sampled || values.len() > MAX_LEVELS { Vec::new() } else { values },
            }
        };
        order.into_iter().map(|at| (at, input(at))).collect()
    }

    fn place(&self, value: f64) -> f64 {
        if self.enters_as_log { libm::log(value) } else { value }
    }

    /// The middle of the range, or of its logarithm, and the factor that gives it a width of 2.
    pub fn centre_and_stretch(&self) -> [f64; 2] {
        let [low, high] = [self.low, self.high].map(|end| self.place(end) / 2.0);
        [low + high, if high > low { 1.0 / (high - low) } else { 0.0 }]
    }

    pub fn holds(&self, value: f64) -> bool {
        is_same(value, value.max(self.low).min(self.high))
    }

    pub(super) fn is_between_levels(&self, value: f64) -> bool {
        !self.levels.is_empty() && !self.levels.iter().any(|&level| is_same(level, value))
    }
}

/// Each value as the networks take it, from −1 to 1.
pub(super) fn scaled(inputs: &[Input], values: &[f64]) -> Vec<f64> {
    let scale = |(input, &value): (&Input, &f64)| {
        let [centre, stretch] = input.centre_and_stretch();
        (input.place(value) - centre) * stretch
    };
    inputs.iter().zip(values).map(scale).collect()
}
