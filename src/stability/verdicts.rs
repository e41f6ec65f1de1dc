//! The verdict alone, quickly, for the many parameter values of a sweep.

use super::Verdict;
use super::equilibria::Uniform;
use super::linearize::{Linearization, expand, values_at};
use super::spectrum::Block;
use super::uniform_mode::{self, ANY_WAVE};
use crate::model::Model;
use crate::symbolic::Expr;

/// Verdicts on one of a model's equilibria.
pub(crate) struct Verdicts {
    model: Model,
    /// Its index, which is past the end if the model has none.
    equilibrium: usize,
    varied: Vec<usize>,
    search: Option<Uniform>,
    /// At the model's own values. It serves wherever its guards hold.
    usual: Option<Linearization>,
}

impl Verdicts {
    /// The parameters in `varied` no longer follow their definitions.
    pub fn new(model: &Model, equilibrium: usize, varied: &[usize]) -> Verdicts {
        let search = model
            .equilibria
            .get(equilibrium)
            .filter(|e| e.near)
            .map(|_| Uniform::new(model, equilibrium));
        let usual = model.equilibria.get(equilibrium).and_then(|_| {
            let values = model.parameter_values(&[]).ok()?;
            expand(
                model,
                equilibrium,
                &mut values_at(model, search.as_ref(), &values, varied).ok()?,
                true,
            )
            .ok()
        });
        Verdicts { model: model.clone(), equilibrium, varied: varied.to_vec(), search, usual }
    }

    /// `None` without a true equilibrium, or a linearization there.
    pub fn at(&self, values: &[f64]) -> Option<Verdict> {
        self.model.equilibria.get(self.equilibrium)?;
        let mut sampler =
            values_at(&self.model, self.search.as_ref(), values, &self.varied).ok()?;
        let mut trial = sampler.clone();
        let fits = |linear: &&Linearization| {
            linear.guards.iter().all(|guard| guard.holds(&linear.graph, &mut trial))
        };
        let fresh;
        let (linear, mut sampler) = match self.usual.as_ref().filter(fits) {
            Some(usual) => (usual, trial),
            None => {
                fresh = expand(&self.model, self.equilibrium, &mut sampler, true).ok()?;
                (&fresh, sampler)
            }
        };
        let mut coefficients =
            linear.entries.iter().flatten().flatten().filter(|&&e| e != Expr::ZERO);
        let is_finite = coefficients.all(|&entry| sampler.value(&linear.graph, entry).is_finite());
        if !is_finite || linear.unsteady(&mut sampler).is_some() {
            return None;
        }
        let verdict = |block: &Block| {
            let decided = block.decide(false).ok().and_then(|decision| decision.verdict);
            decided.or_else(|| Some(block.scan(false).ok()?.verdict))
        };
        let [blocks, uniform] = [0..linear.wave_rows, linear.wave_rows..linear.fields.len()]
            .map(|rows| linear.present_blocks(&Vec::from_iter(rows), &mut sampler, None));
        let rates: Vec<_> =
            uniform.iter().map(|block| block.rates(ANY_WAVE).ok()).collect::<Option<_>>()?;
        blocks.iter().try_fold(uniform_mode::verdict(&rates.concat()), |worst, block| {
            Some(worst.max(verdict(block)?))
        })
    }
}
