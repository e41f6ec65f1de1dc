//! Sobol indices and their confidence intervals, from Saltelli's blocks of runs.
//!
//! A block has the results a and b at two independent points, and for each parameter the result m
//! at the first point with that parameter taken from the second. With results measured from their
//! mean, and w = (a² + b²)/2, whose mean is the variance:
//!
//! - the first-order index is mean(b (m − a)) / mean(w) (Saltelli and others, 2010);
//! - the total index is mean((m − a)²/2) / mean(w) (Jansen, 1999).
//!
//! Each is a ratio S = mean(u)/mean(w), whose variance over n independent blocks tends to
//! mean((u − S w)²) / (n mean(w)²). That needs a few sums, however many blocks there are.

/// A normal variable lies within this many standard deviations of its mean 95% of the time.
const NORMAL_95: f64 = 1.959_963_984_540_054;

/// An index and its 95% confidence interval; NaN if the result does not vary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub value: f64,
    pub interval: [f64; 2],
}

/// The sums of u, u² and u w over the blocks.
#[derive(Clone, Copy, Default)]
struct Numerator {
    sum: f64,
    squares: f64,
    products: f64,
}

pub(super) struct Estimator {
    mean: f64,
    spread: f64,
    blocks: f64,
    /// The sums of w and w².
    sum: f64,
    squares: f64,
    /// For each parameter, of its first-order and its total index.
    numerators: Vec<[Numerator; 2]>,
}

impl Estimator {
    /// Results are measured in units of `spread`, so that their fourth powers stay in range.
    pub fn new(parameters: usize, mean: f64, spread: f64) -> Estimator {
        let numerators = vec![Default::default(); parameters];
        Estimator { mean, spread, blocks: 0.0, sum: 0.0, squares: 0.0, numerators }
    }

    pub fn add(&mut self, block: &[f64]) {
        let scaled = |result: f64| (result - self.mean) / self.spread;
        let (a, b) = (scaled(block[0]), scaled(block[1]));
        let w = (a * a + b * b) / 2.0;
        for (numerators, &mixed) in self.numerators.iter_mut().zip(&block[2..]) {
            let change = scaled(mixed) - a;
            for (numerator, u) in numerators.iter_mut().zip([b * change, change * change / 2.0]) {
                numerator.sum += u;
                numerator.squares += u * u;
                numerator.products += u * w;
            }
        }
        self.blocks += 1.0;
        self.sum += w;
        self.squares += w * w;
    }

    /// Each parameter's first-order and total index.
    pub fn indices(&self) -> impl Iterator<Item = [Estimate; 2]> {
        let estimate = |u: Numerator| {
            let value = if self.blocks > 1.0 { u.sum / self.sum + 0.0 } else { f64::NAN };
            let residual = u.squares - 2.0 * value * u.products + value * value * self.squares;
            let correction = self.blocks / (self.blocks - 1.0);
            let reach = NORMAL_95 * (residual.max(0.0) * correction).sqrt() / self.sum;
            Estimate { value, interval: [value - reach, value + reach] }
        };
        self.numerators.iter().map(move |pair| pair.map(estimate))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For y = 2 x₁ + x₂ + 6 x₁ x₂ on [−½, ½]², the three terms have variances 4/12, 1/12, 3/12.
    #[test]
    fn intervals_cover_the_true_index_95_times_in_100() {
        let truth = [[4.0 / 8.0, 7.0 / 8.0], [1.0 / 8.0, 4.0 / 8.0]];
        let y = |x1: f64, x2: f64| 1e-100 * (50.0 + 2.0 * x1 + x2 + 6.0 * x1 * x2);
        let (mut random, mut covered) = (fastrand::Rng::with_seed(3), [[0; 2]; 2]);
        for _ in 0..1000 {
            let mut estimator = Estimator::new(2, 50e-100, 6e-100);
            for _ in 0..500 {
                let [a1, a2, b1, b2] = [(); 4].map(|()| random.f64() - 0.5);
                estimator.add(&[y(a1, a2), y(b1, b2), y(b1, a2), y(a1, b2)]);
            }
            for (parameter, pair) in estimator.indices().enumerate() {
                for (kind, Estimate { interval: [low, high], .. }) in pair.into_iter().enumerate() {
                    covered[parameter][kind] +=
                        usize::from((low..high).contains(&truth[parameter][kind]));
                }
            }
        }
        assert!(covered.as_flattened().iter().all(|n| (925..=975).contains(n)), "{covered:?}");
    }
}
