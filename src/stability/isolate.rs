//! Writes a clause as a paper would: solved for one parameter where it can be.

use std::cmp::Reverse;

use super::clauses::{Clause, Workbench};
use super::condition::{Comparison, Condition};
use crate::model::Model;
use crate::symbolic::{
    Binary, Bounded, Expr, ExprMap, ExprSet, Fraction, Graph, Node, Poly, Sign, Summand, Unary,
};

/// Squaring a longer polynomial costs much, and will not shorten it.
const MAX_SQUARED_TERMS: usize = 60;

/// A longer condition on one wave is no clearer for being solved.
const MAX_SOLVED_TERMS: usize = 8;

/// Which parameters a reader would rather see on the left.
pub(super) struct Preferences<'a> {
    /// Those that scale a whole term, such as a rate constant.
    multipliers: ExprSet,
    /// Those in the equilibrium's values, which describe the state rather than act on it.
    in_state: Vec<Expr>,
    parameters: ExprSet,
    definitions: &'a ExprMap<Expr>,
}

impl<'a> Preferences<'a> {
    pub fn new(
        model: &Model,
        state: &[Expr],
        graph: &Graph,
        definitions: &'a ExprMap<Expr>,
    ) -> Self {
        let mut multipliers = ExprSet::default();
        let mut pending: Vec<Expr> = model.terms.iter().map(|term| term.value).collect();
        while let Some(expr) = pending.pop() {
            match graph.node(expr) {
                _ if !multipliers.insert(expr) => {}
                Node::Binary(Binary::Mul, a, b) => pending.extend([a, b]),
                Node::Binary(Binary::Div, a, _) | Node::Unary(Unary::Neg, a) => pending.push(a),
                _ => {}
            }
        }
        let parameters = model.parameters.iter().map(|parameter| parameter.symbol).collect();
        Preferences { multipliers, in_state: graph.symbols_in(state), parameters, definitions }
    }
}

/// A claim of the form `slope * parameter^power + rest >= 0`, where the slope has a certain sign.
struct Isolation {
    parameter: Expr,
    is_squared: bool,
    is_at_least: bool,
    slope: Poly,
    rest: Poly,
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
    fn lone_parameter(&self, poly: &Poly, variable: usize) -> Option<Expr> {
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

    fn isolations(&mut self, claim: &Poly) -> Bounded<Vec<Isolation>> {
        let mut found = Vec::new();
        for (variable, degree) in claim.degrees().powers() {
            let (generator, parts) =
                (self.bench.algebra.generator(variable), claim.coefficients(variable));
            let power = self
                .bench
                .algebra
                .graph
                .as_float(generator.exponent)
                .map(|e| e * f64::from(degree));
            let is_squared = power == Some(2.0) && generator.positive;
            let [rest, between @ .., slope] = &parts[..] else { continue };
            if !(power == Some(1.0) || is_squared) || !between.iter().all(Poly::is_zero) {
                continue;
            }
            let Some(parameter) = self.lone_parameter(claim, variable) else { continue };
            let sign = self.bench.sign(slope)?;
            if sign != Sign::Unknown && !self.bench.is_now_zero(slope) {
                let (is_at_least, slope, rest) =
                    (sign == Sign::Positive, slope.clone(), rest.clone());
                found.push(Isolation { parameter, is_squared, is_at_least, slope, rest });
            }
        }
        Ok(found)
    }

    /// The smaller, the more natural it is to solve for this parameter.
    fn rank(&self, parameter: Expr) -> (bool, [bool; 2]) {
        let Preferences { multipliers, in_state, definitions, .. } = self.preferences;

        (
            definitions.contains_key(&parameter),
            [in_state.contains(&parameter), !multipliers.contains(&parameter)],
        )
    }

    fn best_isolation(&mut self, claim: &Poly) -> Bounded<Option<Isolation>> {
        let is_per_wave = claim.degree(self.bench.wave) > 0;
        if is_per_wave && claim.term_count() > MAX_SOLVED_TERMS {
            return Ok(None);
        }
        let mut found = self.isolations(claim)?;
        found.sort_by_key(|i| {
            let form = if i.is_squared {
                2 * u8::from(!(self.prefers_squares && i.is_at_least))
            } else {
                1
            };
            let uses = Reverse(self.uses.get(&i.parameter).copied().unwrap_or(0));
            let (is_derived, role) = self.rank(i.parameter);
            let has_mixed_bound = self.bench.algebra.sign(&i.rest) == Sign::Unknown;
            (form, is_derived, uses, has_mixed_bound, role, !i.is_at_least, i.parameter)
        });
        Ok(found.into_iter().next())
    }

    fn shortest(&self, comparisons: impl IntoIterator<Item = Comparison>) -> Option<Comparison> {
        comparisons
            .into_iter()
            .min_by_key(|c| self.bench.algebra.graph.printed_size(&[c.left, c.right]))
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
        let [more, less] = [false, true].map(|is_subtracted| {
            let side =
                summands.iter().filter(|summand: &&Summand| summand.is_subtracted == is_subtracted);
            algebra.graph.sum(side.map(|summand| summand.size))
        });
        let weight = |side| {
            if algebra.graph.as_number(side).is_some() {
                usize::MAX
            } else {
                algebra.graph.printed_size(&[side])
            }
        };
        let is_at_least = weight(more) <= weight(less);
        let (left, right) = if is_at_least { (more, less) } else { (less, more) };
        let square = self.completed_square(claim)?;
        Ok(self
            .shortest([Comparison { left, is_at_least, right }, whole].into_iter().chain(square))
            .unwrap_or(whole))
    }

    /// A formula with the claim's sign, and comparisons of which one holds exactly when it does.
    fn solved(&mut self, claim: &Poly) -> Bounded<(Expr, Vec<Comparison>)> {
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

    /// `b + 2 sqrt(ac)`, if the quadratic `c + bK + aK²` has ends whose product is certainly positive.
    fn lowest_point(&mut self, [c, b, a]: &[Poly; 3]) -> Bounded<Option<Poly>> {
        let budget = self.bench.algebra.budget;
        let product = a.times(c, budget)?;
        if self.bench.sign(&product)? != Sign::Positive {
            return Ok(None);
        }
        let root = self.bench.algebra.root(&product.into(), 2)?;
        Ok(Some(self.bench.claim(&[b.plus(&root.above.scaled(2))])?))
    }

    /// Solves `α − βx + 2 sqrt(mx) >= 0` for x, as for the ratio of diffusivities in a Turing pattern:
    /// `β <= 0` or `x <= (2m + αβ + 2 sqrt(m (m + αβ)))/β²`.
    fn threshold(&mut self, [c, b, a]: &[Poly; 3]) -> Bounded<Option<Vec<Comparison>>> {
        let budget = self.bench.algebra.budget;
        let product = a.times(c, budget)?;
        let (mut options, all) = (Vec::new(), product.plus(&b.times(b, budget)?));
        for (variable, _) in b.degrees().powers() {
            let generator = self.bench.algebra.generator(variable);
            let (ends, middle) = (product.coefficients(variable), b.coefficients(variable));
            let ([none, m], [alpha, slope]) = (&ends[..], &middle[..]) else { continue };
            if generator.exponent == Expr::ONE
                && generator.positive
                && none.is_zero()
                && self.bench.sign(alpha)? == Sign::Positive
            {
                options.extend(
                    self.lone_parameter(&all, variable)
                        .map(|x| (x, m.clone(), alpha.clone(), slope.clone())),
                );
            }
        }
        let best = options.into_iter().min_by_key(|option| (self.rank(option.0), option.0));
        let Some((parameter, m, alpha, slope)) = best else { return Ok(None) };
        let algebra = &mut self.bench.algebra;
        let sum = m.minus(&alpha.times(&slope, budget)?);
        let root = algebra.root(&m.times(&sum, budget)?.into(), 2)?;
        let bound = Fraction::new(
            &m.plus(&sum).plus(&root.above.scaled(2)),
            &slope.power(2, budget)?,
            budget,
        )?;
        let bound = algebra.product(&bound)?;
        let mut shown = vec![Comparison {
            left: parameter,
            is_at_least: false,
            right: algebra.graph.signed_sum(&[bound]),
        }];
        let trivially = self.bench.stripped(&[slope], &[])?;
        if !trivially.is_constant() {
            shown.extend(self.solved(&trivially)?.1);
        }
        Ok(Some(shown))
    }

    /// Writes a bound `(p + q + 2 sqrt(pq))/s`, which a quadratic's lowest point gives, as a square.
    fn as_square(&mut self, [c, b, a]: &[Poly; 3], comparison: Comparison) -> Bounded<Comparison> {
        let budget = self.bench.algebra.budget;
        let is_subject =
            |i: &Isolation| i.parameter == comparison.left && !i.is_squared && !i.is_at_least;
        let Some(Isolation { slope, rest, .. }) = self.isolations(b)?.into_iter().find(is_subject)
        else {
            return Ok(comparison);
        };
        let (algebra, [p, q]) = (&mut self.bench.algebra, rest.terms()) else {
            return Ok(comparison);
        };
        let parts = [p, q].map(|term| Poly::from(term.clone()));
        if algebra.sign(&rest) != Sign::Positive
            || Poly::product(&parts, budget)? != a.times(c, budget)?
        {
            return Ok(comparison);
        }
        let mut roots = Vec::new();
        for part in &parts {
            let root = algebra.root(&Fraction::new(part, &slope.negated(), budget)?, 2)?;
            roots.push(algebra.formula(&root)?);
        }
        roots.sort_by_key(|&root| algebra.graph.printed_size(&[root]));
        let (sum, two) = (algebra.graph.sum(roots), algebra.graph.integer(2));
        let square = Comparison { right: algebra.graph.pow(sum, two), ..comparison };
        Ok(self.shortest([square, comparison]).unwrap_or(comparison))
    }

    /// `b² <= 4ac`, not multiplied out.
    fn unexpanded(&mut self, quadratic: &[Poly; 3]) -> Bounded<Comparison> {
        let algebra = &mut self.bench.algebra;
        let [c, b, a] = quadratic;
        let sides = [b.times(b, algebra.budget)?, a.times(c, algebra.budget)?.scaled(4)];
        let mut common = sides[0].gcd(&sides[1], algebra.budget)?;
        if !algebra.is_strictly_signed(&common) {
            common = Poly::constant(1);
        }
        let [left, right] = sides.map(|side| {
            let product = algebra.product(&side.without(&common, algebra.budget)?.into())?;
            Ok(algebra.graph.signed_sum(&[product]))
        });
        Ok(Comparison { left: left?, is_at_least: false, right: right? })
    }

    fn condition(&mut self, clause: &Clause, lowest: Option<&Poly>) -> Bounded<Condition> {
        let (mut any_of, mut shown) = (Vec::new(), Vec::new());
        if let (Some(quadratic), Some(claim)) = (&clause.quadratic, lowest) {
            let (formula, solved) = self.solved(claim)?;
            any_of.push(formula);
            shown = match solved[..] {
                _ if self.isolations(claim)?.is_empty() => {
                    self.threshold(quadratic)?.unwrap_or(solved)
                }
                [only] => vec![self.as_square(quadratic, only)?],
                _ => solved,
            };
        }
        for (index, claim) in clause.any_of.iter().enumerate().filter(|_| lowest.is_none()) {
            let (mut formula, mut solved) = self.solved(claim)?;
            if let Some(quadratic) = clause.quadratic.as_ref().filter(|_| index == 1) {
                let unexpanded = self.unexpanded(quadratic)?;
                if self.shortest([solved[0], unexpanded]) == Some(unexpanded) {
                    (formula, solved) =
                        (unexpanded.margin(self.bench.algebra.graph), vec![unexpanded]);
                }
            }
            any_of.push(formula);
            shown.extend(solved);
        }
        Ok(Condition { any_of, shown, parts: Vec::new(), onset: clause.onset, waves: clause.waves })
    }

    pub fn conditions(&mut self, clauses: &[Clause]) -> Bounded<Vec<Condition>> {
        let mut lowest_points = Vec::new();
        for clause in clauses {
            let lowest = clause
                .quadratic
                .as_ref()
                .map(|quadratic| self.lowest_point(quadratic))
                .transpose()?
                .flatten();
            for isolation in self.isolations(lowest.as_ref().unwrap_or(&clause.any_of[0]))? {
                *self.uses.entry(isolation.parameter).or_default() += 1;
            }
            lowest_points.push(lowest);
        }
        clauses
            .iter()
            .zip(&lowest_points)
            .map(|(clause, lowest)| self.condition(clause, lowest.as_ref()))
            .collect()
    }
}
