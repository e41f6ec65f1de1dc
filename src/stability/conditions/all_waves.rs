//! A block's conditions for all waves: free of k where that reads well, and else "for every k".

use super::clauses::Removal;
use super::condition::{Condition, Derivation, Shortfall, Waves};
use super::exact::ExactDeriver;
use super::named::{Factor, is_real, is_small};
use crate::stability::criteria::{Criterion, Onset, no_growth};
use crate::stability::ring::Exact;
use crate::symbolic::{Bounded, Expr, Poly};

/// The criteria that have been multiplied out.
#[derive(Default)]
struct Expanded {
    criteria: Vec<(Criterion<Poly>, Waves)>,
    /// For each, its factor of the characteristic polynomial, and its place among that one's.
    places: Vec<[usize; 2]>,
    /// The factors of which only the criterion for a real rate is here.
    partial: Vec<usize>,
    are_sufficient: bool,
}

impl ExactDeriver<'_> {
    fn expanded(&self, expands: bool) -> Bounded<Expanded> {
        let lowest = |poly: &Poly| poly.split_content().0.0.0[self.bench.wave];
        let mut all = Expanded { are_sufficient: true, ..Expanded::default() };
        for (index, factor) in self.factors.iter().enumerate() {
            let criteria = if expands && is_small(factor) {
                let criteria = no_growth(&Exact(self.bench.algebra.budget), factor)?;
                all.are_sufficient &= criteria.are_sufficient;
                criteria.all
            } else {
                all.partial.push(index);
                let factors = vec![factor[factor.len() - 1][0].clone(), factor[0][0].clone()];
                Vec::from_iter(
                    is_real(factor).then_some(Criterion { factors, onset: Onset::Stationary }),
                )
            };
            let vanishes_with_k = |poly: &Poly| lowest(poly) > lowest(&factor[0][0]);
            // If one of two uniform rates is zero, as when a total is conserved, neither oscillates.
            let is_conserving = matches!(&factor[..], [_, _, [last, _]] if vanishes_with_k(last));
            for (place, criterion) in criteria.into_iter().enumerate() {
                let spares_uniform = is_conserving || vanishes_with_k(&criterion.factors[0]);
                all.criteria
                    .push((criterion, if spares_uniform { Waves::Long } else { Waves::Uniform }));
                all.places.push([index, place]);
            }
        }
        Ok(all)
    }

    /// A factor's criteria in its named coefficients, but for those that are `settled`, by their
    /// place and onset. It returns whether they all together are sufficient.
    fn add_every_wave(
        &mut self,
        derivation: &mut Derivation,
        factor: &Factor,
        settled: &[(usize, Onset)],
        symbols: [Expr; 2],
    ) -> Bounded<bool> {
        let named = self.bench.named(factor)?;
        let criteria = no_growth(&Exact(self.bench.algebra.budget), &named.factor)?;
        let open = criteria
            .all
            .into_iter()
            .enumerate()
            .filter(|(place, c)| !settled.contains(&(*place, c.onset)));
        let list = self.per_wave(open.map(|(_, c)| (c.factors, c.onset)).collect(), false, true)?;
        if !list.conditions.is_empty() {
            derivation
                .polynomials
                .push((self.bench.written(&named, symbols)?, named.parts.clone()));
        }
        let graph = &*self.bench.algebra.graph;
        let conditions = list
            .conditions
            .into_iter()
            .map(|c| Condition { waves: Waves::Band, ..c.naming(&named.parts, graph) });
        derivation.every_wave.extend(conditions);
        Ok(criteria.are_sufficient)
    }

    /// Without `expands`, only the criterion for a real rate is freed of k. `symbols` are the
    /// growth rate and the imaginary unit.
    pub fn all_waves(
        &mut self,
        degree: usize,
        expands: bool,
        symbols: [Expr; 2],
    ) -> Bounded<Derivation> {
        let Expanded { criteria, places, partial, are_sufficient } = self.expanded(expands)?;
        let Removal { clauses, bands, mut open } = self.bench.for_all_waves(&criteria)?;
        let drifts = |source: usize| !is_real(&self.factors[places[source][0]]);
        let mut is_complete = open.is_empty() && partial.is_empty() && are_sufficient;
        open.extend(bands.iter().map(|band| band.source).filter(|&source| drifts(source)));
        let mut conditions: Vec<(usize, Condition)> = clauses
            .iter()
            .map(|clause| clause.source)
            .zip(self.presented(&clauses, false)?)
            .collect();
        for band in &bands {
            let condition = self.bench.band_condition(band)?;
            is_complete &= condition.is_some();
            open.extend(condition.as_ref().is_none_or(|c| c.is_implied).then_some(band.source));
            conditions.extend(condition.map(|condition| (band.source, condition)));
        }

        let has_drift = !self.factors.iter().all(is_real);
        let reason = match partial.is_empty() {
            _ if has_drift => Shortfall::Drift,
            true => Shortfall::Degree,
            false => Shortfall::Budget,
        };
        let shortfall = (!is_complete).then_some(reason);
        let mut derivation =
            Derivation { shortfall, is_exact: are_sufficient, ..Derivation::default() };
        for (index, factor) in self.factors.clone().iter().enumerate() {
            let own =
                Vec::from_iter((0..places.len()).filter(|&source| places[source][0] == index));
            if !partial.contains(&index) && !own.iter().any(|source| open.contains(source)) {
                continue;
            }
            // A criterion that is never the first to fail is shorter beside the others, with its k.
            let is_minor = |source: &usize| {
                is_real(factor)
                    && criteria[*source].0.onset == Onset::Unspecified
                    && conditions.iter().any(|c| c.0 == *source)
            };
            let (open, settled): (Vec<usize>, Vec<usize>) =
                own.into_iter().partition(|s| open.contains(s) || is_minor(s));
            let settled =
                Vec::from_iter(settled.iter().map(|&s| (places[s][1], criteria[s].0.onset)));
            let added = self.add_every_wave(&mut derivation, factor, &settled, symbols);
            derivation.is_exact &= added == Ok(true) || is_complete;
            for (source, condition) in conditions.iter_mut().filter(|c| open.contains(&c.0)) {
                let is_brief = condition.is_brief(self.bench.algebra.graph)
                    && (has_drift || criteria[*source].0.onset != Onset::Unspecified);
                condition.is_implied = added.is_ok() && !is_brief;
            }
        }
        derivation.all_waves = conditions.into_iter().map(|pair| pair.1).collect();
        if degree > 2 {
            derivation.all_waves.sort_by_key(|condition| condition.onset);
        }
        Ok(derivation)
    }
}
