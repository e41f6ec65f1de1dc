//! Derives one block's conditions: exactly if the budget allows, else as plainer formulas.

use std::cell::RefCell;

use super::clauses::{Clause, Workbench};
use super::condition::{Comparison, Condition, Waves};
use super::criteria::{
    Onset, Row, characteristic, discriminant, in_kappa, no_growth, no_oscillation,
};
use super::decision;
use super::isolate::{Preferences, Presenter};
use super::linearization::Linearization;
use super::ring::{Exact, Formulas, Numbers, Ring, Series};
use super::simplified::Prover;
use super::waves::Block;
use crate::symbolic::{
    Algebra, Binary, Bounded, Budget, Expr, Fraction, Graph, Node, Poly, Sampled, Sampler,
    TooLarge, Unary,
};

/// The exact algebra allowed for each of a block's three lists, in operations on one term.
pub(crate) const BUDGET: usize = 2_000_000;
/// And for all blocks together.
pub(super) const TOTAL_BUDGET: usize = 10 * BUDGET;
/// The most multiplications, and printed symbols, in formulas that are not multiplied out.
const MAX_FORMULA_SIZE: usize = 20_000;

/// A condition that is solved for a parameter may be this many symbols longer than one that is not.
const SOLVING_WORTH: usize = 6;

/// How far a list of conditions for one wave could be taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Form {
    Simplified,
    Unexpanded,
    /// The parameters' present values are put in.
    Numerical,
    #[default]
    Missing,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PerWave {
    pub conditions: Vec<Condition>,
    pub form: Form,
    /// Whether they are sufficient as well as necessary.
    pub(super) are_sufficient: bool,
}

/// Why conditions for all waves are only necessary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shortfall {
    Drift,
    Degree,
    Budget,
    /// The equilibrium is known only as numbers.
    Near,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Derivation {
    pub all_waves: Vec<Condition>,
    pub shortfall: Option<Shortfall>,
    pub no_growth: PerWave,
    pub no_oscillation: PerWave,
}

pub(super) struct Deriver<'a> {
    pub linear: &'a mut Linearization,
    pub sampler: &'a mut Sampler,
    pub prover: &'a Prover,
    pub preferences: &'a Preferences<'a>,
    /// What is left of [`TOTAL_BUDGET`].
    pub reserve: &'a Budget,
    pub k: Expr,
    /// The symbol for the size of the elements, in a discrete analysis.
    pub h: Option<Expr>,
}

/// A factor of the characteristic polynomial, as [`in_kappa`] gives it.
type Factor = Vec<[Poly; 2]>;

/// `Σ coefficients[i] variable^i`.
fn collapsed<R: Ring>(
    ring: &R,
    coefficients: &[R::Value],
    variable: &R::Value,
) -> Bounded<R::Value> {
    let mut terms = coefficients.iter().enumerate().filter(|term| !ring.is_zero(term.1));
    terms.try_fold(ring.integer(0), |sum, (i, coefficient)| {
        ring.plus(sum, &ring.times(coefficient, &ring.power(variable, i)?)?)
    })
}

/// What [`in_kappa`] gives, with each part collapsed.
fn complex_coefficients<R: Ring>(
    ring: &R,
    polynomial: &[Vec<R::Value>],
    kappa: &R::Value,
) -> Bounded<Vec<[R::Value; 2]>> {
    let both = |[re, im]: &[Vec<R::Value>; 2]| {
        Ok([collapsed(ring, re, kappa)?, collapsed(ring, im, kappa)?])
    };
    in_kappa(ring, polynomial).iter().map(both).collect()
}

/// `function(k*h/2)`.
fn of_half_angle(graph: &mut Graph, function: Unary, k: Expr, h: Expr) -> Expr {
    let (angle, two) = (graph.mul(k, h), graph.integer(2));
    let half = graph.div(angle, two);
    graph.unary(function, half)
}

impl Workbench<'_> {
    /// The distinct factors of the characteristic polynomial, and its degree.
    fn factors(&mut self, rows: &[Row<Expr>], is_discrete: bool) -> Bounded<(Vec<Factor>, usize)> {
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
        let in_wave = polynomial.iter().map(|in_z| collapsed(&ring, in_z, &Poly::variable(wave)));
        let whole =
            collapsed(&ring, &in_wave.collect::<Bounded<Vec<_>>>()?, &Poly::variable(rate))?;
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

/// The exact part of a derivation.
struct ExactDeriver<'a> {
    bench: Workbench<'a>,
    preferences: &'a Preferences<'a>,
    sine: Option<Expr>,
    factors: Vec<Factor>,
}

impl ExactDeriver<'_> {
    fn presented(&mut self, clauses: &[Clause], prefers_squares: bool) -> Bounded<Vec<Condition>> {
        let (bench, preferences) = (&mut self.bench, self.preferences);
        Presenter { bench, preferences, prefers_squares, uses: Default::default() }
            .conditions(clauses)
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
        for claim in clauses.iter_mut().flat_map(|clause| &mut clause.any_of) {
            *claim = self.bench.with_sine(std::mem::take(claim), self.sine)?;
        }
        Ok(PerWave {
            conditions: self.presented(&clauses, prefers_squares)?,
            form: Form::Simplified,
            are_sufficient,
        })
    }

    fn all_waves(&mut self, degree: usize) -> Bounded<(Vec<Condition>, Option<Shortfall>)> {
        let (wave, mut all, mut shortfall) = (self.bench.wave, Vec::new(), None);
        let lowest = |poly: &Poly| poly.split_content().0.0.0[wave];
        for factor in &self.factors {
            let criteria = no_growth(&Exact(self.bench.algebra.budget), factor)?;
            shortfall = shortfall.or(criteria.drifts.then_some(Shortfall::Drift));
            shortfall = shortfall.or((!criteria.are_sufficient).then_some(Shortfall::Degree));
            for criterion in criteria.all {
                let spares_uniform = lowest(&criterion.factors[0]) > lowest(&factor[0][0]);
                all.push((criterion, if spares_uniform { Waves::Long } else { Waves::Uniform }));
            }
        }
        // Two fields reach a cubic in k² when a velocity between them is eliminated.
        let (clauses, is_complete) = self.bench.for_all_waves(&all, degree <= 2)?;
        Ok((
            self.presented(&clauses, false)?,
            shortfall.or((!is_complete).then_some(Shortfall::Degree)),
        ))
    }

    fn no_growth(&mut self) -> Bounded<PerWave> {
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
        let divisor = if algebra.is_strictly_signed(lead) { lead } else { &Poly::constant(1) };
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

    fn no_oscillation(&mut self) -> Bounded<PerWave> {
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

/// The criteria for no growth and for no oscillation in any ring, each written by `formula`.
fn plain_lists<R: Ring>(
    ring: &R,
    coefficients: &[[R::Value; 2]],
    form: Form,
    mut formula: impl FnMut(&R::Value) -> Bounded<Expr>,
) -> [Bounded<PerWave>; 2] {
    let mut list = |claims: Vec<(R::Value, Onset)>| {
        let are_sufficient = !claims.iter().any(|claim| ring.is_zero(&claim.0));
        let claims = claims.iter().filter(|claim| !ring.is_zero(&claim.0));
        let conditions = claims.map(|(claim, onset)| Ok(Condition::plain(formula(claim)?, *onset)));
        Ok(PerWave { conditions: conditions.collect::<Bounded<_>>()?, form, are_sufficient })
    };
    let growth = no_growth(ring, coefficients).and_then(|criteria| {
        list(
            criteria
                .all
                .iter()
                .map(|c| Ok((ring.product(&c.factors)?, c.onset)))
                .collect::<Bounded<_>>()?,
        )
    });
    let claims = no_oscillation(ring, coefficients);
    [
        growth,
        claims.and_then(|claims| {
            list(claims.into_iter().map(|claim| (claim, Onset::Oscillatory)).collect())
        }),
    ]
}

impl Deriver<'_> {
    /// The rows in terms of the variable of their polynomials: k, or on a mesh tan(kh/2).
    fn rows(&mut self, indices: &[usize]) -> (Vec<Row<Expr>>, Expr) {
        let Linearization { graph, mass, entries, .. } = &mut *self.linear;
        let (mut scales, two) = ([Expr::ONE; 3], graph.integer(2));
        if let Some(h) = self.h {
            scales[1] = graph.div(two, h);
            scales[2] = graph.pow(scales[1], two);
        }
        let mut entry = |i: usize, j: usize| {
            [0, 1, 2].map(|order| graph.mul(entries[i][j][order], scales[order]))
        };
        let row = |&i: &usize| Row {
            mass: mass[i],
            entries: indices.iter().map(|&j| entry(i, j)).collect(),
        };
        let rows = indices.iter().map(row).collect();
        (rows, self.h.map_or(self.k, |h| of_half_angle(graph, Unary::Tan, self.k, h)))
    }

    /// Fills in whichever parts fit the budget.
    fn exactly(
        &mut self,
        rows: &[Row<Expr>],
        variable: Expr,
        derivation: &mut Derivation,
    ) -> Bounded<()> {
        let (graph, budget) = (&mut self.linear.graph, &Budget::new(0));
        let sine = self.h.map(|h| of_half_angle(graph, Unary::Sin, self.k, h));
        let parts =
            rows.iter().flat_map(|row| row.entries.as_flattened().iter().chain([&row.mass]));
        let subjects: Vec<Expr> = parts.copied().collect();
        let symbols = graph.symbols_in(&subjects);
        budget.refill(BUDGET, self.reserve);
        let mut algebra = Algebra::new(graph, budget, &self.prover.positive, &subjects);
        // Variables in the order declared make every block write the same condition alike.
        symbols.into_iter().try_for_each(|symbol| algebra.convert(symbol).map(drop))?;
        let wave = algebra.whole(variable, Expr::ONE, true)?;
        let mut bench = Workbench { algebra, sampler: self.sampler, wave };
        let (factors, degree) = bench.factors(rows, self.h.is_some())?;
        let mut exact = ExactDeriver { bench, preferences: self.preferences, sine, factors };
        if let Ok(found) = exact.all_waves(degree) {
            (derivation.all_waves, derivation.shortfall) = found;
            budget.refill(BUDGET, self.reserve);
            derivation.no_growth = exact.no_growth().unwrap_or_default();
        }
        budget.refill(BUDGET, self.reserve);
        derivation.no_oscillation = exact.no_oscillation().unwrap_or_default();
        budget.refill(0, self.reserve);
        Ok(())
    }

    fn unexpanded(&mut self, rows: &[Row<Expr>], variable: Expr) -> Bounded<[Bounded<PerWave>; 2]> {
        let budget = Budget::new(MAX_FORMULA_SIZE);
        let ring = Formulas(RefCell::new(&mut self.linear.graph), &budget);
        let mut polynomial = characteristic(&ring, rows, self.h.map(|_| &Expr::ONE))?;
        for in_z in &mut polynomial {
            let mut settled = |&c| {
                if self.prover.vanishes(&mut ring.0.borrow_mut(), self.sampler, c) {
                    Expr::ZERO
                } else {
                    c
                }
            };
            let coefficients = in_z.iter().map(&mut settled).collect();
            *in_z = Series(&ring).trimmed(coefficients);
        }
        while polynomial.pop_if(|in_z| in_z.is_empty()).is_some() {}
        let coefficients = complex_coefficients(&ring, &polynomial, &variable)?;
        let fitting = |&claim: &Expr| {
            (ring.0.borrow().printed_size(&[claim]) <= MAX_FORMULA_SIZE)
                .then_some(claim)
                .ok_or(TooLarge)
        };
        Ok(plain_lists(&ring, &coefficients, Form::Unexpanded, fitting))
    }

    fn numerical(&mut self, block: &Block) -> Bounded<[Bounded<PerWave>; 2]> {
        let (graph, budget) = (&mut self.linear.graph, Budget::new(decision::BUDGET));
        let (numbers, mut kappa) = (Numbers(&budget), self.k);
        if let Some(h) = self.h {
            let (tangent, two) = (of_half_angle(graph, Unary::Tan, self.k, h), graph.integer(2));
            let doubled = graph.mul(two, tangent);
            kappa = graph.div(doubled, h);
        }
        let coefficients = in_kappa(&numbers, &block.polynomial(&numbers)?);
        Ok(plain_lists(
            &Series(&numbers),
            &coefficients,
            Form::Numerical,
            |claim: &Vec<Sampled>| {
                let terms = claim.iter().map(|c| c.value()).skip_while(|&c| c == 0.0);
                let terms: Vec<Expr> = terms.map(|value| graph.shortest_decimal(value)).collect();
                let ring = Formulas(RefCell::new(graph), &budget);
                collapsed(&ring, &terms, &kappa)
            },
        ))
    }

    /// The conditions of some rows, which make up `block`. Those of a `near` equilibrium are numerical.
    pub fn derive(&mut self, indices: &[usize], block: &Block, is_near: bool) -> Derivation {
        let shortfall = Some(if is_near { Shortfall::Near } else { Shortfall::Budget });
        let mut derivation = Derivation { shortfall, ..Derivation::default() };
        let (rows, variable) = self.rows(indices);
        if !is_near {
            self.exactly(&rows, variable, &mut derivation).ok();
        }
        for form in [Form::Unexpanded, Form::Numerical].into_iter().skip(usize::from(is_near)) {
            let lists = [&mut derivation.no_growth, &mut derivation.no_oscillation];
            if lists.iter().all(|list| list.form != Form::Missing) {
                break;
            }
            let found = if form == Form::Unexpanded {
                self.unexpanded(&rows, variable)
            } else {
                self.numerical(block)
            };
            for (list, found) in lists.into_iter().zip(found.into_iter().flatten()) {
                if list.form == Form::Missing {
                    *list = found.unwrap_or_default();
                }
            }
        }
        derivation
    }
}
