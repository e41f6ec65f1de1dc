//! One block's conditions by exact algebra on the factors of its characteristic polynomial.

use std::cell::RefCell;

use super::clauses::{Clause, Workbench};
use super::condition::{Comparison, Condition, Form, PerWave, Shortfall, Waves};
use super::isolate::Presenter;
use super::preferences::Preferences;
use super::present;
use crate::stability::criteria::{
    Onset, Row, characteristic, complex_coefficients, discriminant, no_growth, no_oscillation,
};
use crate::stability::ring::{Exact, Formulas, Ring, Series};
use crate::symbolic::{Binary, Bounded, Expr, Fraction, Node, Poly, Sign, TooLarge};

/// A condition that is solved for a parameter may be this many symbols longer than one that is not.
const SOLVING_WORTH: usize = 6;

/// A factor of the characteristic polynomial, as [`complex_coefficients`] gives it.
type Factor = Vec<[Poly; 2]>;

impl Workbench<'_> {
    /// The distinct factors of the characteristic polynomial, and its degree.
    pub fn factors(
        &mut self,
        rows: &[Row<Expr>],
        is_discrete: bool,
    ) -> Bounded<(Vec<Factor>, usize)> {
        let (budget, wave) = (self.algebra.budget, self.wave);
        let ring = Exact(budget);
        let mut cleared = Vec::new();
        for row in rows {
            let parts = std::iter::once(&row.mass).chain(row.entries.as_flattened());
            let parts =
                parts.map(|&part| self.algebra.convert(part)).collect::<Bounded<Vec<_>>>()?;
            let multiple = parts.iter().try_fold(Poly::constant(1), |multiple, part| {
                multiple.times(&Fraction::new(&part.below, &multiple, budget)?.above, budget)
            })?;
            let whole =
                |part: &Fraction| part.above.times(&multiple.without(&part.below, budget)?, budget);
            let parts = parts.iter().map(whole).collect::<Bounded<Vec<_>>>()?;
            cleared
                .push(Row { mass: parts[0].clone(), entries: parts[1..].as_chunks().0.to_vec() });
        }
        let polynomial = characteristic(&ring, &cleared, is_discrete.then_some(&ring.integer(1)))?;
        let symbol = self.algebra.graph.symbol("lambda");
        let rate = self.algebra.whole(symbol, Expr::ONE, false)?;
        let in_wave = polynomial.iter().map(|in_z| ring.collapsed(in_z, &Poly::variable(wave)));
        let whole =
            ring.collapsed(&in_wave.collect::<Bounded<Vec<_>>>()?, &Poly::variable(rate))?;
        let mut factors = Vec::new();
        for (factor, _) in self.algebra.reduced(&whole)?.above.factored(budget)?.factors {
            let by_rate = factor
                .coefficients(rate)
                .into_iter()
                .map(|c| Series(&ring).trimmed(c.coefficients(wave)));
            factors.push(complex_coefficients(
                &ring,
                &by_rate.collect::<Vec<_>>(),
                &Poly::variable(wave),
            )?);
        }
        factors.retain(|factor| factor.len() > 1);
        Ok((factors, whole.degree(rate)))
    }

    /// On a mesh, a claim in tan(kh/2) is put in terms of `sine` if that is shorter.
    fn with_sine(&mut self, claim: Poly, sine: Option<Expr>) -> Bounded<Poly> {
        let (budget, parts) = (self.algebra.budget, claim.coefficients(self.wave));
        let Some(sine) = sine.filter(|_| parts.iter().skip(1).step_by(2).all(Poly::is_zero)) else {
            return Ok(claim);
        };
        let square = Poly::power_of(self.algebra.whole(sine, Expr::ONE, true)?, 2);
        let (cosine, mut other) = (Poly::constant(1).minus(&square), Poly::default());
        for (power, part) in parts.iter().step_by(2).enumerate() {
            let factors = [
                part,
                &square.power(power, budget)?,
                &cosine.power(parts.len() / 2 - power, budget)?,
            ];
            other = other.plus(&Poly::product(factors, budget)?);
        }
        Ok(if other.term_count() < claim.term_count() { other } else { claim })
    }
}

pub(super) struct ExactDeriver<'a> {
    pub bench: Workbench<'a>,
    pub preferences: &'a Preferences<'a>,
    /// sin(kh/2), on a mesh.
    pub sine: Option<Expr>,
    pub factors: Vec<Factor>,
}

impl ExactDeriver<'_> {
    fn presented(&mut self, clauses: &[Clause], prefers_squares: bool) -> Bounded<Vec<Condition>> {
        let (bench, preferences) = (&mut self.bench, self.preferences);
        let mut presenter =
            Presenter { bench, preferences, prefers_squares, uses: Default::default() };
        present::conditions(&mut presenter, clauses)
    }

    fn per_wave(
        &mut self,
        products: Vec<(Vec<Poly>, Onset)>,
        prefers_squares: bool,
        are_sufficient: bool,
    ) -> Bounded<PerWave> {
        let mut clauses = Vec::new();
        for (product, onset) in products {
            clauses.push(Clause::unit(self.bench.claim(&product)?, onset, Waves::Any));
        }
        let mut clauses = self.bench.pruned(clauses)?;
        // Beside a condition that no wave meets, the others say nothing.
        if let Some(impossible) = clauses.iter().find(|clause| self.bench.is_impossible(clause)) {
            clauses = vec![impossible.clone()];
        }
        for claim in clauses.iter_mut().flat_map(|clause| &mut clause.any_of) {
            *claim = self.bench.with_sine(std::mem::take(claim), self.sine)?;
        }
        Ok(PerWave {
            conditions: self.presented(&clauses, prefers_squares)?,
            form: Form::Simplified,
            are_sufficient,
        })
    }

    pub fn all_waves(&mut self, degree: usize) -> Bounded<(Vec<Condition>, Option<Shortfall>)> {
        let (wave, mut all, mut shortfall) = (self.bench.wave, Vec::new(), None);
        let lowest = |poly: &Poly| poly.split_content().0.0.0[wave];
        for factor in &self.factors {
            let criteria = no_growth(&Exact(self.bench.algebra.budget), factor)?;
            shortfall = criteria.drifts.then_some(Shortfall::Drift).or(shortfall);
            shortfall = shortfall.or((!criteria.are_sufficient).then_some(Shortfall::Degree));
            let vanishes_with_k = |poly: &Poly| lowest(poly) > lowest(&factor[0][0]);
            // If one of two uniform rates is zero, as when a total is conserved, neither oscillates.
            let is_conserving = matches!(&factor[..], [_, _, [last, _]] if vanishes_with_k(last));
            for criterion in criteria.all {
                let spares_uniform = is_conserving || vanishes_with_k(&criterion.factors[0]);
                all.push((criterion, if spares_uniform { Waves::Long } else { Waves::Uniform }));
            }
        }
        let max_degree = match degree {
            _ if shortfall == Some(Shortfall::Drift) => 1,
            // Two fields reach a cubic in k² when a velocity between them is eliminated.
            ..=2 => 3,
            _ => 2,
        };
        let (clauses, is_complete) = self.bench.for_all_waves(&all, max_degree)?;
        Ok((
            self.presented(&clauses, false)?,
            shortfall.or((!is_complete).then_some(Shortfall::Degree)),
        ))
    }

    pub fn no_growth(&mut self) -> Bounded<PerWave> {
        let (mut products, mut are_sufficient) = (Vec::new(), true);
        for factor in &self.factors {
            let criteria = no_growth(&Exact(self.bench.algebra.budget), factor)?;
            are_sufficient &= criteria.are_sufficient;
            products.extend(
                criteria.all.into_iter().map(|criterion| (criterion.factors, criterion.onset)),
            );
        }
        self.per_wave(products, false, are_sufficient)
    }

    /// The discriminant of a real quadratic or cubic, in its coefficients rather than multiplied out.
    fn plain_discriminant(&mut self, factor: &Factor) -> Bounded<Option<Condition>> {
        if !(3..=4).contains(&factor.len())
            || factor.iter().any(|[_, imaginary]| !imaginary.is_zero())
        {
            return Ok(None);
        }
        let (algebra, lead, mut parts) = (&mut self.bench.algebra, &factor[0][0], Vec::new());
        let divisor = match algebra.sign(lead) {
            _ if factor.len() == 4 && algebra.is_strictly_signed(lead) => lead,
            Sign::Negative => &Poly::constant(-1),
            _ => &Poly::constant(1),
        };
        for [coefficient, _] in factor {
            parts.push(algebra.formula(&Fraction::new(coefficient, divisor, algebra.budget)?)?);
        }
        let formula = discriminant(&Formulas(RefCell::new(algebra.graph), algebra.budget), &parts)?;
        let mut condition = Condition::plain(formula, Onset::Oscillatory);
        match algebra.graph.node(formula) {
            _ if factor.len() == 4 => condition.parts = parts,
            Node::Binary(Binary::Sub, left, right) => {
                condition.shown[0] = Comparison { left, is_at_least: true, right }
            }
            _ => {}
        }
        Ok(Some(condition))
    }

    pub fn no_oscillation(&mut self) -> Bounded<PerWave> {
        let mut all =
            PerWave { conditions: Vec::new(), form: Form::Simplified, are_sufficient: true };
        for factor in self.factors.clone() {
            let plain = self.plain_discriminant(&factor)?;
            let simplified =
                no_oscillation(&Exact(self.bench.algebra.budget), &factor).and_then(|claims| {
                    let are_sufficient = !claims.iter().any(Poly::is_zero);
                    self.per_wave(
                        claims.into_iter().map(|claim| (vec![claim], Onset::Oscillatory)).collect(),
                        true,
                        are_sufficient,
                    )
                });
            let size = |condition: &Condition| condition.printed_size(self.bench.algebra.graph);
            match (simplified, plain) {
                (Ok(list), Some(plain))
                    if list
                        .conditions
                        .first()
                        .is_some_and(|first| size(first) > size(&plain) + SOLVING_WORTH) =>
                {
                    all.conditions.push(plain)
                }
                (Ok(list), _) => {
                    all.are_sufficient &= list.are_sufficient;
                    all.conditions.extend(list.conditions);
                }
                (Err(TooLarge), plain) => all.conditions.push(plain.ok_or(TooLarge)?),
            }
        }
        Ok(all)
    }
}
