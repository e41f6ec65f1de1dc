//! Holds every closed form against the numerical growth rates before it may be printed.

use num_complex::Complex64;

use super::Verdict;
use super::conditions::{Condition, Form, PerWave, any_positive};
use super::group::Group;
use super::spectrum::wavenumber_of;
use crate::numbers::brief;
use crate::symbolic::{Expr, Graph, Sampler};

/// How many wavenumbers are tried, spread over a block's own scales: now, and at other values.
pub(super) const POINTS: [usize; 2] = [24, 5];
/// And this factor beyond them.
const MARGIN: f64 = 10.0;
/// Chance puts at most this many of them on a border.
const MAX_UNDECIDED: usize = 2;

/// A value of κ, and the rates there.
type Wave = (f64, Vec<Complex64>);

/// Whether the rates that are not real come in conjugate pairs.
fn is_mirrored(rates: &[Complex64]) -> bool {
    let has_partner = |rate: &Complex64| {
        rates
            .iter()
            .any(|other| (other - rate.conj()).norm() <= f64::EPSILON.sqrt() * rate.im.abs())
    };
    rates.iter().all(has_partner)
}

pub(super) struct Checker<'a> {
    pub graph: &'a mut Graph,
    pub sampler: &'a Sampler,
    pub k: Expr,
    pub spacing: Option<f64>,
    pub points: usize,
}

impl Checker<'_> {
    /// Whether all the conditions hold, unless that is too close to call.
    fn all_hold(
        &mut self,
        conditions: &[Condition],
        sampler: &mut Sampler,
    ) -> Result<Option<bool>, String> {
        let mut answers = Vec::new();
        for condition in conditions {
            let margins: Vec<Expr> =
                condition.shown.iter().map(|shown| shown.margin(self.graph)).collect();
            let [stored, shown] =
                [&condition.any_of, &margins].map(|forms| any_positive(self.graph, sampler, forms));
            if stored.zip(shown).is_some_and(|(stored, shown)| stored != shown) {
                return Err("two forms of one condition disagree".into());
            }
            answers.push(stored);
        }
        let are_all_clear = answers.iter().all(Option::is_some);
        Ok(if answers.contains(&Some(false)) { Some(false) } else { are_all_clear.then_some(true) })
    }

    /// Compares conditions with the `truth` that they are about. It returns whether they decided.
    fn compare(
        &mut self,
        conditions: &[Condition],
        are_sufficient: bool,
        sampler: &mut Sampler,
        (truth, subject): (bool, &str),
    ) -> Result<bool, String> {
        match self.all_hold(conditions, sampler)? {
            Some(true) if are_sufficient && !truth => {
                Err(format!("the conditions for {subject} hold, but should fail"))
            }
            Some(false) if truth => {
                Err(format!("the conditions for {subject} fail, but should hold"))
            }
            answer => Ok(answer.is_some()),
        }
    }

    /// Checks a list against the `truth` of each wave's rates.
    ///
    /// A numerical list is dropped instead, if rounding its coefficients has spoilt it.
    fn check_list(
        &mut self,
        list: &mut PerWave,
        waves: &[Wave],
        subject: &str,
        truth: fn(&Complex64) -> bool,
    ) -> Result<(), String> {
        let compare = |(kappa, rates): &Wave| {
            let (k, mut sampler) = (wavenumber_of(*kappa, self.spacing), self.sampler.clone());
            sampler.set(self.k, k);
            self.compare(
                &list.conditions,
                list.are_sufficient,
                &mut sampler,
                (rates.iter().all(truth), subject),
            )
            .map_err(|fault| format!("{fault} at the wavenumber {}", brief(k)))
        };
        let decided: Result<Vec<bool>, String> = waves.iter().map(compare).collect();
        if list.form != Form::Numerical {
            return decided.map(drop);
        }
        if !decided.is_ok_and(|decided| {
            decided.iter().filter(|&&is_decided| !is_decided).count() <= MAX_UNDECIDED
        }) {
            *list = PerWave::default();
        }
        Ok(())
    }

    /// What disagrees, if anything does. `asked` are the values of κ whose results will be printed.
    pub fn check(&mut self, group: &mut Group, asked: &[f64]) -> Result<(), String> {
        let derivation = &group.derivation;
        let is_quiet = (group.verdict != Verdict::Unstable, "all waves");
        self.compare(
            &derivation.all_waves,
            derivation.shortfall.is_none(),
            &mut self.sampler.clone(),
            is_quiet,
        )?;
        if derivation.every_wave.is_empty()
            && derivation.no_growth.form == Form::Missing
            && derivation.no_oscillation.form == Form::Missing
        {
            return Ok(());
        }
        let [low, high] = group.scales.unwrap_or([1.0; 2]);
        let spread = (0..self.points).map(|i| {
            low / MARGIN * (high / low * MARGIN * MARGIN).powf(i as f64 / (self.points - 1) as f64)
        });
        let kappas = spread.chain([group.fastest.kappa]).filter(|kappa| kappa.is_normal());
        let waves = kappas.chain(
            asked.iter().copied().filter(|kappa| (low / MARGIN..high * MARGIN).contains(kappa)),
        );
        let mut waves: Vec<Wave> =
            waves.filter_map(|kappa| Some((kappa, group.rates(kappa).ok()?))).collect();
        // A real part too small to resolve decides nothing, unless it is zero for every wave.
        let zeros = |rates: &[Complex64]| rates.iter().filter(|rate| rate.re == 0.0).count();
        let fewest_zeros = waves.iter().map(|wave| zeros(&wave.1)).min();
        waves.retain(|wave| Some(zeros(&wave.1)) == fewest_zeros);
        let derivation = &mut group.derivation;
        if !derivation.every_wave.is_empty() {
            // Those that are free of k may fail through another wave, so they count only if they hold.
            let settled =
                Vec::from_iter(derivation.all_waves.iter().filter(|c| !c.is_implied).cloned());
            let are_met = self.all_hold(&settled, &mut self.sampler.clone())? == Some(true);
            let (conditions, are_sufficient) =
                (derivation.every_wave.clone(), derivation.is_exact && are_met);
            let list = &mut PerWave { conditions, form: Form::Simplified, are_sufficient };
            self.check_list(list, &waves, "every wave", |rate| rate.re <= 0.0)?;
        }
        self.check_list(&mut derivation.no_growth, &waves, "no growth", |rate| rate.re <= 0.0)?;
        // Under a drift, rates that look real have an imaginary part too small to resolve.
        if waves.iter().any(|wave| !is_mirrored(&wave.1)) {
            waves.retain(|wave| wave.1.iter().any(|rate| rate.im != 0.0));
        }
        self.check_list(&mut derivation.no_oscillation, &waves, "no oscillation", |rate| {
            rate.im == 0.0
        })
    }
}
