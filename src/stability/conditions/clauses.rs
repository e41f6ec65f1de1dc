//! Turns criteria for one wave into clauses for all waves, and drops whatever is certain.

use num_traits::Signed;

use super::condition::Waves;
use crate::stability::criteria::{Criterion, Onset};
use crate::symbolic::{Algebra, Bounded, Expr, Poly, Sampled, Sampler, Sign};

/// One of these polynomials must not be negative.
#[derive(Clone)]
pub(super) struct Clause {
    pub any_of: Vec<Poly>,
    /// The quadratic in k² that must not dip below zero, if that is what the clause says.
    pub quadratic: Option<[Poly; 3]>,
    pub onset: Onset,
    pub waves: Waves,
    /// The index of the criterion that it comes from.
    pub source: usize,
}

/// A cubic or quartic in k² that must not dip below zero between its ends.
pub(super) struct Band {
    pub coefficients: Vec<Poly>,
    /// The places of the middle coefficients that might be negative.
    pub doubtful: Vec<usize>,
    pub onset: Onset,
    pub source: usize,
}

/// What criteria come to, once the wavenumber is removed from them.
pub(super) struct Removal {
    pub clauses: Vec<Clause>,
    pub bands: Vec<Band>,
    /// The criteria of too high a degree, of which only the ends are used.
    pub open: Vec<usize>,
}

impl Clause {
    pub fn unit(claim: Poly, onset: Onset, waves: Waves) -> Clause {
        Clause { any_of: vec![claim], quadratic: None, onset, waves, source: 0 }
    }
}

/// The algebra of one block, with the present values beside it.
pub(super) struct Workbench<'a> {
    pub algebra: Algebra<'a>,
    pub sampler: &'a mut Sampler,
    /// The variable for the wavenumber, or for its square while that is being removed.
    pub wave: usize,
}

/// The factors of unknown sign in a product, and the sign of the rest.
struct Doubtful {
    sign: i32,
    factors: Vec<Poly>,
}

impl Workbench<'_> {
    /// The present value of the coefficient of each power of the wavenumber.
    fn present_coefficients(&mut self, poly: &Poly) -> Vec<f64> {
        let mut values = Vec::new();
        for (variable, _) in poly.degrees().with(self.wave, 0).powers() {
            let power = self.algebra.meaning(variable);
            values.resize(variable + 1, Sampled::default());
            values[variable] = self.sampler.sample(self.algebra.graph, power);
        }
        let value = |coefficient: &Poly| {
            let terms = coefficient.terms().iter().map(|(monomial, scale)| {
                let scale = Sampled::whole(scale);
                monomial.powers().fold(scale, |term, (v, power)| {
                    term.zip(values[v], |a, b| a * b.powi(power.into()))
                })
            });
            terms.fold(Sampled::default(), Sampled::plus).value()
        };
        poly.coefficients(self.wave).iter().map(value).collect()
    }

    /// Whether it is zero for every wave at the present values.
    pub fn is_now_zero(&mut self, poly: &Poly) -> bool {
        self.present_coefficients(poly).iter().all(|&value| value == 0.0)
    }

    /// The sign of a factor, by itself or from any one of `facts`, which are not negative.
    fn sign_given(&mut self, factor: &Poly, facts: &[&Poly]) -> Bounded<Sign> {
        let meanings: Vec<Expr> =
            factor.degrees().powers().map(|power| self.algebra.meaning(power.0)).collect();
        if self.algebra.graph.symbols_in(&meanings).is_empty() {
            return Ok(if self.present_coefficients(factor)[0] < 0.0 {
                Sign::Negative
            } else {
                Sign::Positive
            });
        }
        let own = self.algebra.sign_by_squares(factor)?;
        for &fact in facts.iter().filter(|_| own == Sign::Unknown) {
            for (claim, sign) in
                [(factor.clone(), Sign::Positive), (factor.negated(), Sign::Negative)]
            {
                if self.algebra.follows(&claim, &[fact]) {
                    return Ok(sign);
                }
            }
        }
        Ok(own)
    }

    /// The sign that it has for all values, as far as its factors show.
    pub fn sign(&self, poly: &Poly) -> Bounded<Sign> {
        if self.algebra.sign(poly) != Sign::Unknown {
            return Ok(self.algebra.sign(poly));
        }
        let factored = poly.factored(self.algebra.budget)?;
        let first = if factored.scale.is_negative() { Sign::Negative } else { Sign::Positive };
        let mut odd = factored.factors.iter().filter(|factor| factor.1 % 2 == 1);
        odd.try_fold(first, |sign, factor| Ok(sign.times(self.algebra.sign_by_squares(&factor.0)?)))
    }

    /// The same product, factored wherever writing `sqrt(a)^2` as `a` would hide its factors.
    fn before_reducing(&self, product: &[Poly]) -> Bounded<Vec<Poly>> {
        let mut parts = Vec::new();
        for part in product {
            if self.algebra.reduced(part)?.above == *part {
                parts.push(part.clone());
                continue;
            }
            let factored = part.factored(self.algebra.budget)?;
            parts.push(Poly::constant(factored.scale));
            parts.extend(
                factored.factors.into_iter().flat_map(|(factor, count)| vec![factor; count]),
            );
        }
        Ok(parts)
    }

    fn doubtful(&mut self, product: &[Poly], facts: &[&Poly]) -> Bounded<Doubtful> {
        let (mut sign, mut counts) = (1, Vec::<(Poly, usize)>::new());
        for part in &self.before_reducing(product)? {
            let reduced = self.algebra.reduced(part)?;
            if reduced.above.is_zero() {
                return Ok(Doubtful { sign: 1, factors: Vec::new() });
            }
            for poly in [reduced.above, reduced.below] {
                // Whatever its factors are, a sum of like terms needs no factoring.
                if self.algebra.sign(&poly) != Sign::Unknown && !self.is_now_zero(&poly) {
                    sign *= if self.algebra.sign(&poly) == Sign::Negative { -1 } else { 1 };
                    continue;
                }
                let factored = poly.factored(self.algebra.budget)?;
                sign *= if factored.scale.is_negative() { -1 } else { 1 };
                for (factor, count) in factored.factors {
                    match counts.iter_mut().find(|known| known.0 == factor) {
                        Some(known) => known.1 += count,
                        None => counts.push((factor, count)),
                    }
                }
            }
        }
        let (mut factors, mut zeros) = (Vec::new(), Vec::new());
        for (factor, count) in counts {
            let certain =
                if count % 2 == 0 { Sign::Positive } else { self.sign_given(&factor, facts)? };
            sign *= if certain == Sign::Negative { -1 } else { 1 };
            if certain == Sign::Unknown {
                factors.push(factor);
            } else if self.is_now_zero(&factor) {
                zeros.extend([factor.clone(), factor]);
            }
        }
        // Without a factor that is now zero, the rest could fail where the whole holds.
        if sign < 0 || !factors.is_empty() {
            factors.extend(zeros);
        }
        Ok(Doubtful { sign, factors })
    }

    /// The product without its factors of certain sign: 1 or -1 if it has no others.
    pub fn stripped(&mut self, product: &[Poly], facts: &[&Poly]) -> Bounded<Poly> {
        let Doubtful { sign, factors } = self.doubtful(product, facts)?;
        Ok(Poly::product(&factors, self.algebra.budget)?.scaled(sign))
    }

    /// Like [`Workbench::stripped`], but what never holds stays whole, to show why.
    pub fn claim(&mut self, product: &[Poly]) -> Bounded<Poly> {
        match self.stripped(product, &[])? {
            claim if claim.is_constant() && !claim.is_one() => {
                Poly::product(product, self.algebra.budget)
            }
            claim => Ok(claim),
        }
    }

    pub fn is_impossible(&self, clause: &Clause) -> bool {
        let is_negative = |claim| {
            self.algebra.is_strictly_signed(claim) && self.algebra.sign(claim) == Sign::Negative
        };
        clause.any_of.iter().all(is_negative)
    }

    /// The clauses that say something: one polynomial, which is neither always nor never positive.
    fn facts<'c>(&self, clauses: impl Iterator<Item = &'c Clause>) -> Vec<&'c Poly> {
        let units =
            clauses.filter(|clause| clause.any_of.len() == 1).map(|clause| &clause.any_of[0]);
        units.filter(|claim| self.algebra.sign(claim) == Sign::Unknown).collect()
    }

    /// Drops what is always true, repeated, or follows from one other clause.
    ///
    /// What follows only from several stays, since it is the first to fail for some waves.
    pub fn pruned(&mut self, mut clauses: Vec<Clause>) -> Bounded<Vec<Clause>> {
        for index in (0..clauses.len()).rev() {
            let mut clause = clauses.remove(index);
            let (facts, mut claims) = (self.facts(clauses.iter()), Vec::new());
            for claim in &clause.any_of {
                claims.push(self.stripped(std::slice::from_ref(claim), &facts)?);
            }
            if claims.iter().any(Poly::is_one) {
                continue;
            }
            claims.retain(|claim| !claim.is_constant());
            if !claims.is_empty() {
                clause.any_of = claims;
            }
            if clauses.iter().all(|other| other.any_of != clause.any_of) {
                clauses.insert(index, clause);
            }
        }
        Ok(clauses)
    }

    /// Polynomials in k², as coefficients, none of which may be negative if the product may not.
    fn separated(&mut self, product: &[Poly]) -> Bounded<Vec<Vec<Poly>>> {
        let (budget, wave) = (self.algebra.budget, self.wave);
        let halved =
            |poly: &Poly| poly.map(|(m, scale)| (m.with(wave, m.0[wave] / 2), scale.clone()));
        let product: Vec<Poly> = product.iter().map(halved).collect();
        let Doubtful { sign, factors } = self.doubtful(&product, &[])?;
        let (varying, mut fixed): (Vec<Poly>, Vec<Poly>) =
            factors.into_iter().partition(|f| f.degree(wave) > 0);
        let coefficients = |poly: Poly| {
            poly.coefficients(wave).into_iter().skip_while(Poly::is_zero).collect::<Vec<_>>()
        };
        if varying.is_empty() && fixed.is_empty() && sign < 0 {
            return Ok(vec![coefficients(Poly::product(&product, budget)?)[..1].to_vec()]);
        }
        fixed.push(Poly::constant(sign));
        if varying.len() <= 1 {
            return Ok(vec![coefficients(Poly::product(varying.iter().chain(&fixed), budget)?)]);
        }
        // Distinct factors vanish at distinct places, so each must keep the sign of its ends.
        let mut separate = Vec::new();
        for factor in varying {
            let parts = coefficients(factor.clone());
            let ends = [&parts[0], &parts[parts.len() - 1]];
            let end = ends
                .into_iter()
                .min_by_key(|end| (self.is_now_zero(end), self.algebra.sign(end) == Sign::Unknown));
            let end = self.stripped(&Vec::from_iter(end.cloned()), &[])?;
            separate.push(coefficients(factor.times(&end, budget)?));
            fixed.push(end);
        }
        separate.push(vec![Poly::product(&fixed, budget)?]);
        Ok(separate)
    }

    /// Each criterion comes with the waves that its lowest coefficient is about.
    pub fn for_all_waves(&mut self, criteria: &[(Criterion<Poly>, Waves)]) -> Bounded<Removal> {
        let (mut ends, mut polynomials) = (Vec::new(), Vec::new());
        for (source, (Criterion { factors, onset }, longest)) in criteria.iter().enumerate() {
            for coefficients in self.separated(factors)? {
                let places = match coefficients.len() - 1 {
                    0 => vec![(0, if *longest == Waves::Uniform { *longest } else { Waves::Any })],
                    degree => vec![(0, *longest), (degree, Waves::Short)],
                };
                for (place, waves) in places {
                    let claim = self.claim(&coefficients[place..=place])?;
                    ends.push(Clause { source, ..Clause::unit(claim, *onset, waves) });
                }
                polynomials.push(Band {
                    coefficients,
                    doubtful: Vec::new(),
                    onset: *onset,
                    source,
                });
            }
        }
        let facts = self.facts(ends.iter());
        let mut removal = Removal { clauses: ends.clone(), bands: Vec::new(), open: Vec::new() };
        for mut band in polynomials {
            for place in 1..band.coefficients.len() - 1 {
                let claim = self.stripped(&band.coefficients[place..=place], &[])?;
                band.doubtful.extend((!self.algebra.follows(&claim, &facts)).then_some(place));
            }
            match <[Poly; 3]>::try_from(band.coefficients.clone()) {
                _ if band.doubtful.is_empty() => {}
                // It dips below zero exactly when its slope is negative and its roots are real.
                Ok(quadratic) => {
                    let complex_roots =
                        Poly::discriminant(&quadratic, self.algebra.budget)?.negated();
                    let (any_of, Band { onset, source, .. }) =
                        (vec![quadratic[1].clone(), complex_roots], band);
                    let (quadratic, waves) = (Some(quadratic), Waves::Band);
                    removal.clauses.push(Clause { any_of, quadratic, onset, waves, source });
                }
                Err(higher) if higher.len() <= 5 => removal.bands.push(band),
                Err(_) => removal.open.push(band.source),
            }
        }
        Ok(Removal { clauses: self.pruned(removal.clauses)?, ..removal })
    }
}
