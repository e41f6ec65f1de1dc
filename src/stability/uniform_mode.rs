//! The disturbance that is the same everywhere, where mixed fields or measures set it apart.

use num_complex::Complex64;

use super::Verdict;
use super::conditions::{Condition, PerWave, Waves};
use super::group::Group;
use super::spectrum::NoRates;

/// No rate of the uniform mode depends on the wavenumber, so any serves.
pub(super) const ANY_WAVE: f64 = 1.0;

/// A rate of 0 belongs to a total that is conserved, which no disturbance from within can change.
pub(super) fn verdict(rates: &[Complex64]) -> Verdict {
    let of_one = |rate: &Complex64| match rate.re {
        0.0 if rate.im != 0.0 => Verdict::Neutral,
        ..=0.0 => Verdict::Stable,
        _ => Verdict::Unstable,
    };
    rates.iter().map(of_one).max().unwrap_or(Verdict::Stable)
}

/// Once the uniform mode is apart, what fails in a group of waves as k tends to 0 is only long waves.
pub(super) fn leave_to_long_waves(group: &mut Group) {
    let conditions = group.derivation.all_waves.iter_mut();
    conditions.filter(|c| c.waves == Waves::Uniform).for_each(|c| c.waves = Waves::Long);
}

#[derive(Default)]
pub(crate) struct UniformMode {
    /// Empty if the mode is only the limit of long waves.
    pub groups: Vec<Group>,
    /// The largest real part first.
    pub rates: Vec<Complex64>,
}

impl UniformMode {
    /// Takes in a group that was analysed as if it were of waves.
    pub(super) fn add(&mut self, mut group: Group) -> Result<(), NoRates> {
        self.rates.extend(group.rates(ANY_WAVE)?);
        self.rates.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        let derivation = &mut group.derivation;
        (derivation.no_growth, derivation.no_oscillation) =
            (PerWave::default(), PerWave::default());
        derivation.all_waves.iter_mut().for_each(|condition| condition.waves = Waves::Uniform);

        self.groups.push(group);
        Ok(())
    }

    /// Whether it is apart from the waves, and does not share this condition of theirs.
    pub(super) fn is_spared_by(&self, condition: &Condition) -> bool {
        let mut own = self.groups.iter().flat_map(|group| &group.derivation.all_waves);
        !self.groups.is_empty() && own.all(|own| own.shown != condition.shown)
    }

    pub fn verdict(&self) -> Verdict {
        verdict(&self.rates)
    }
}
