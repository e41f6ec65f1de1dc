//! Writes a clause as a paper would: solved for one parameter where it can be.

use std::cmp::Reverse;

use super::clauses::{Clause, Workbench};
use super::condition::{Comparison, Condition};
use crate::model::Model;
use crate::symbolic::{
    Binary, Bounded, Expr, ExprMap, ExprSet, Fraction, Graph, Node, Poly, Sign, Summand, Unary,
};

/// A longer condition on one wave is no clearer for being solved.
const MAX_SOLVED_TERMS: usize = 8;

/// Which parameters a reader would rather see on the left.
pub(crate) struct Preferences<'a> {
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

    pub(super) fn isolations(&mut self, claim: &Poly) -> Bounded<Vec<Isolation>> {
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
    pub(super) fn rank(&self, parameter: Expr) -> (bool, [bool; 2]) {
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

    pub(crate) fn shortest(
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
        let is_impossible = self.bench.is_impossible(clause);
        Ok(Condition {
            any_of,
            shown,
            parts: Vec::new(),
            is_impossible,
            onset: clause.onset,
            waves: clause.waves,
        })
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
