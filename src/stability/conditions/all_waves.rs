//! A block's conditions for all waves: free of k where that reads well, and else "for every k".

use super::clauses::Removal;
use super::condition::{Condition, Derivation, Shortfall, Waves, size_with_names};
use super::exact::ExactDeriver;
use super::named::{Factor, is_real, is_small};
use crate::stability::criteria::{Criterion, Onset, no_growth};
use crate::stability::ring::Exact;
use crate::symbolic::{Bounded, Expr, Graph, Poly, Sign};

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
    /// Whether its minor criteria, which are never the first to fail, certainly hold for the longest
    /// or the shortest waves. They then follow from the other two: as k varies, a rate can start
    /// to grow only through 0 or as a complex pair.
    fn is_anchored(&mut self, factor: &Factor) -> Bounded<bool> {
        let (bench, degree) = (&mut self.bench, factor.len() - 1);
        let (wave, budget) = (bench.wave, bench.algebra.budget);
        let has_gap = factor.iter().any(|[real, _]| real.is_zero());
        if !is_real(factor)
            || has_gap
            || !(3..=5).contains(&degree)
            || !bench.algebra.is_strictly_signed(&factor[0][0])
        {
            return Ok(false);
        }
        for direction in [1, -1] {
            let end = |poly: &Poly| {
                let powers = poly.grouped(|term| term.0.0[wave]).into_iter();
                powers.max_by_key(|part| direction * part.degree(wave) as i32).unwrap_or_default()
            };
            let a = Vec::from_iter(factor[..degree - 1].iter().map(|[real, _]| end(real)));
            let mut minors =
                a[1..].iter().map(|c| c.times(&a[0], budget)).collect::<Bounded<Vec<_>>>()?;
            if let [a0, a1, a2, a3] = &a[..] {
                minors.push(end(&a1.times(a2, budget)?.minus(&a0.times(a3, budget)?)));
            }
            let is_positive = |minor: &Poly| {
                bench.algebra.is_strictly_signed(minor)
                    && bench.algebra.sign(minor) == Sign::Positive
                    && !bench.is_now_zero(minor)
            };
            if minors.iter().all(is_positive) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn expanded(&mut self, expands: bool) -> Bounded<Expanded> {
        let wave = self.bench.wave;
        let lowest = |poly: &Poly| poly.split_content().0.0.0[wave];
        let mut all = Expanded { are_sufficient: true, ..Expanded::default() };
        for (index, factor) in self.factors.clone().iter().enumerate() {
            let is_anchored = self.is_anchored(factor)?;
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
            let is_needed =
                |criterion: &Criterion<Poly>| !is_anchored || criterion.onset != Onset::Unspecified;
            for (place, criterion) in criteria.into_iter().enumerate().filter(|c| is_needed(&c.1)) {
                let spares_uniform = is_conserving || vanishes_with_k(&criterion.factors[0]);
                all.criteria
                    .push((criterion, if spares_uniform { Waves::Long } else { Waves::Uniform }));
                all.places.push([index, place]);
            }
        }
        Ok(all)
    }

    /// A factor's criteria as conditions for every k, but for those that are `settled`, by their
    /// place and onset, and whether they all together are sufficient.
    fn open_criteria(
        &mut self,
        factor: &Factor,
        settled: &[(usize, Onset)],
        is_anchored: bool,
    ) -> Bounded<(Vec<Condition>, bool)> {
        let criteria = no_growth(&Exact(self.bench.algebra.budget), factor)?;
        let open = criteria
            .all
            .into_iter()
            .enumerate()
            .filter(|(place, c)| !settled.contains(&(*place, c.onset)));
        // A pattern that drifts oscillates at each place.
        let onset = |onset| if is_real(factor) { onset } else { Onset::Oscillatory };
        let (minor, major): (Vec<_>, Vec<_>) = open
            .map(|(_, c)| (c.factors, onset(c.onset)))
            .partition(|c| is_anchored && c.1 == Onset::Unspecified);
        let mut conditions = Vec::new();
        for (products, is_implied) in [(major, false), (minor, true)] {
            let list = self.per_wave(products, false, true)?.conditions.into_iter();
            conditions.extend(list.map(|c| Condition { waves: Waves::Band, is_implied, ..c }));
        }
        Ok((conditions, criteria.are_sufficient))
    }

    /// Adds those in the factor's named coefficients, unless they are shorter without.
    fn add_every_wave(
        &mut self,
        derivation: &mut Derivation,
        factor: &Factor,
        settled: &[(usize, Onset)],
        symbols: [Expr; 2],
    ) -> Bounded<bool> {
        let (named, is_anchored) = (self.bench.named(factor)?, self.is_anchored(factor)?);
        let (conditions, are_sufficient) =
            self.open_criteria(&named.factor, settled, is_anchored)?;
        let polynomial = self.bench.written(&named, symbols)?;
        let is_tried = factor.len() == 3 && is_small(factor);
        let unnamed = is_tried.then(|| self.open_criteria(factor, settled, false).ok()).flatten();

        let graph: &Graph = self.bench.algebra.graph;
        let sides = |list: &[Condition]| Vec::from_iter(list.iter().flat_map(Condition::sides));
        let parts = Vec::from_iter(named.parts.iter().map(|part| part.value));
        let lines = [sides(&conditions), vec![polynomial], parts.clone()].concat();
        let size = size_with_names(graph, &lines, &parts);
        if let Some((list, are_sufficient)) =
            unnamed.filter(|list| graph.printed_size(&sides(&list.0)) <= size)
        {
            derivation.every_wave.extend(list);
            return Ok(are_sufficient);
        }
        if conditions.iter().any(|condition| !condition.is_implied) {
            derivation.polynomials.push((polynomial, named.parts.clone()));
        }
        derivation.every_wave.extend(conditions.into_iter().map(|c| c.naming(&named.parts, graph)));
        Ok(are_sufficient)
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
                let is_telling = criteria[*source].0.onset != Onset::Unspecified
                    && condition.waves != Waves::Short;
                let is_brief =
                    condition.is_brief(self.bench.algebra.graph) && (has_drift || is_telling);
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
