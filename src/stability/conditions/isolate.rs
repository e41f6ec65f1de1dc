//! Writes an inequality as a paper would: solved for one parameter where it can be.

use std::cmp::Reverse;

use super::clauses::Workbench;
use super::condition::Comparison;
use super::preferences::Preferences;
use crate::symbolic::{Bounded, Expr, ExprMap, Fraction, Graph, Poly, Sign, Summand};

/// A longer condition on one wave is no clearer for being solved.
const MAX_SOLVED_TERMS: usize = 8;
/// Squaring a longer polynomial costs much, and will not shorten it.
const MAX_SQUARED_TERMS: usize = 60;

/// A claim of the form `slope * parameter^power + rest >= 0`, where the slope has a certain sign.
pub(super) struct Isolation {
    pub parameter: Expr,
    pub is_squared: bool,
    pub is_at_least: bool,
    pub slope: Poly,
    pub rest: Poly,
}

pub(super) struct Presenter<'a, 'b> {
    pub bench: &'b mut Workbench<'a>,
    pub preferences: &'b Preferences<'b>,
    /// Whether to solve for a square first, as for the damping that stops an oscillation.
    pub prefers_squares: bool,
    /// How many of the clauses can be solved for each parameter. One for all makes them comparable.
    pub uses: ExprMap<usize>,
}

impl Presenter<'_, '_> {
    /// The parameter that a variable is a power of, if nothing else in `poly` depends on it.
    pub(super) fn lone_parameter(&self, poly: &Poly, variable: usize) -> Option<Expr> {
        let (algebra, Preferences { parameters, definitions, .. }) =
            (&self.bench.algebra, self.preferences);
        let parameter =
            Some(algebra.generator(variable).base).filter(|base| parameters.contains(base))?;
        let others =
            poly.degrees().with(variable, 0).powers().map(|power| algebra.generator(power.0));
        let mut symbols = algebra
            .graph
            .symbols_in(&others.flat_map(|g| [g.base, g.exponent]).collect::<Vec<_>>());
        let defined: Vec<Expr> =
            symbols.iter().filter_map(|symbol| definitions.get(symbol).copied()).collect();
        symbols.extend(algebra.graph.symbols_in(&defined));
        (!symbols.contains(&parameter)).then_some(parameter)
    }

    /// Every way to solve a claim for one parameter.
    pub(super) fn isolations(&mut self, claim: &Poly) -> Bounded<Vec<Isolation>> {
        let attempts = claim.degrees().powers().map(|power| self.isolation(claim, power));
        attempts.filter_map(Result::transpose).collect()
    }

    /// The claim solved for a variable, which must occur only to its highest `degree`.
    fn isolation(
        &mut self,
        claim: &Poly,
        (variable, degree): (usize, u8),
    ) -> Bounded<Option<Isolation>> {
        let algebra = &self.bench.algebra;
        let (generator, parts) = (algebra.generator(variable), claim.coefficients(variable));
        let power = algebra.graph.as_float(generator.exponent).map(|e| e * f64::from(degree));
        let is_squared = power == Some(2.0) && generator.positive;
        let [rest, between @ .., slope] = &parts[..] else { return Ok(None) };
        if !(power == Some(1.0) || is_squared) || !between.iter().all(Poly::is_zero) {
            return Ok(None);
        }
        let Some(parameter) = self.lone_parameter(claim, variable) else { return Ok(None) };
        let sign = self.bench.sign(slope)?;
        if sign == Sign::Unknown || self.bench.is_now_zero(slope) {
            return Ok(None);
        }
        let (is_at_least, slope, rest) = (sign == Sign::Positive, slope.clone(), rest.clone());
        Ok(Some(Isolation { parameter, is_squared, is_at_least, slope, rest }))
    }

    /// The smaller, the better it reads.
    fn awkwardness(&self, isolation: &Isolation) -> impl Ord + use<> {
        let &Isolation { parameter, is_squared, is_at_least, ref rest, .. } = isolation;
        let form = match is_squared {
            true if self.prefers_squares && is_at_least => 0,
            false => 1,
            true => 2,
        };
        let uses = Reverse(self.uses.get(&parameter).copied().unwrap_or(0));
        let ([is_unwanted, is_derived], role) = self.preferences.rank(parameter);
        let has_mixed_bound = self.bench.algebra.sign(rest) == Sign::Unknown;
        (is_unwanted, form, is_derived, uses, has_mixed_bound, role, !is_at_least, parameter)
    }

    fn best_isolation(&mut self, claim: &Poly) -> Bounded<Option<Isolation>> {
        let is_per_wave = claim.degree(self.bench.wave) > 0;
        if is_per_wave && claim.term_count() > MAX_SOLVED_TERMS {
            return Ok(None);
        }
        Ok(self.isolations(claim)?.into_iter().min_by_key(|isolation| self.awkwardness(isolation)))
    }

    pub(super) fn shortest(
        &self,
        comparisons: impl IntoIterator<Item = Comparison>,
    ) -> Option<Comparison> {
        comparisons
            .into_iter()
            .min_by_key(|c| self.bench.algebra.graph.printed_size(&[c.left, c.right]))
    }

    /// What is added on one side and what is subtracted on the other, or else a product against 0.
    fn balanced(&mut self, claim: &Poly) -> Bounded<Comparison> {
        let algebra = &mut self.bench.algebra;
        let scale = Poly::constant(algebra.decimal_scale(claim));
        let product = algebra.product(&Fraction::new(claim, &scale, algebra.budget)?)?;
        let whole = Comparison {
            left: product.size,
            is_at_least: !product.is_subtracted,
            right: Expr::ZERO,
        };
        let summands = algebra.summands(claim, &scale)?;
        let mut sides = Vec::new();
        for side in claim.grouped(|term| term.1.sign()) {
            let is_subtracted = side.leads_with_minus();
            let size = Fraction::new(
                &side.scaled(if is_subtracted { -1 } else { 1 }),
                &scale,
                algebra.budget,
            )?;
            sides.push(Summand { is_subtracted, size: algebra.formula(&size)? });
        }
        let [parted, collected] = [summands, sides].map(|parts| parted(algebra.graph, &parts));
        let square = self.completed_square(claim)?;
        Ok(self
            .shortest([parted, whole].into_iter().chain(square).chain([collected]))
            .unwrap_or(whole))
    }

    /// `aK² + bK + c >= 0` as `(2aK + b)²/(4a) >= (b² − 4ac)/(4a)`, where K is the wavenumber's square.
    fn completed_square(&mut self, claim: &Poly) -> Bounded<Option<Comparison>> {
        let (algebra, wave) = (&mut self.bench.algebra, self.bench.wave);
        let (budget, parts) = (algebra.budget, claim.coefficients(wave));
        let [c, odd, b, cubed, a] = &parts[..] else { return Ok(None) };
        if !odd.is_zero() || !cubed.is_zero() || claim.term_count() > MAX_SQUARED_TERMS {
            return Ok(None);
        }
        let inner = a.scaled(2).times(&Poly::power_of(wave, 2), budget)?.plus(b);
        let sides =
            [inner.power(2, budget)?, Poly::discriminant(&[c, b, a].map(Poly::clone), budget)?];
        let [left, right] = sides.map(|side| Fraction::new(&side, &a.scaled(4), budget));
        let (left, right) = (left?, right?);
        if !algebra.is_strictly_signed(&left.below) {
            return Ok(None);
        }
        let left = algebra.product(&left)?;
        Ok(Some(Comparison {
            left: algebra.graph.signed_sum(&[left]),
            is_at_least: true,
            right: algebra.formula(&right)?,
        }))
    }

    /// A formula with the claim's sign, and comparisons of which one holds exactly when it does.
    pub(super) fn solved(&mut self, claim: &Poly) -> Bounded<(Expr, Vec<Comparison>)> {
        let Some(Isolation { parameter, is_squared, is_at_least, slope, rest }) =
            self.best_isolation(claim)?
        else {
            let comparison = self.balanced(claim)?;
            return Ok((comparison.margin(self.bench.algebra.graph), vec![comparison]));
        };
        let algebra = &mut self.bench.algebra;
        let bound = Fraction::new(&rest.negated(), &slope, algebra.budget)?;
        let bound = if is_squared { algebra.root(&bound, 2)? } else { bound };
        let comparison =
            Comparison { left: parameter, is_at_least, right: algebra.formula(&bound)? };
        let is_always_defined = !is_squared && algebra.is_strictly_signed(&slope);
        let safe = if is_always_defined { comparison } else { self.balanced(claim)? };
        let mut shown = vec![comparison];
        if is_squared && is_at_least {
            // Where the root is not real, any value is large enough.
            let trivially = self.bench.stripped(&[rest], &[])?;
            if !trivially.is_constant() {
                let was = std::mem::replace(&mut self.prefers_squares, false);
                shown.extend(self.solved(&trivially)?.1);
                self.prefers_squares = was;
            }
        }
        Ok((safe.margin(self.bench.algebra.graph), shown))
    }
}

/// That a sum is not negative, with the shorter of its added and subtracted parts on the left.
pub(super) fn parted(graph: &mut Graph, summands: &[Summand]) -> Comparison {
    let [more, less] = [false, true].map(|is_subtracted| {
        let side = summands.iter().filter(|summand| summand.is_subtracted == is_subtracted);
        graph.sum(side.map(|summand| summand.size))
    });
    let weight = |side| match graph.as_number(side) {
        Some(_) => usize::MAX,
        None => graph.printed_size(&[side]),
    };
    let is_at_least = weight(more) <= weight(less);
    let (left, right) = if is_at_least { (more, less) } else { (less, more) };
    Comparison { left, is_at_least, right }
}
