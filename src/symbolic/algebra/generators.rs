//! Exact algebra on expressions: they become rational functions of generators.
//!
//! A generator is a symbol, or something not rational in symbols, such as `sqrt(a + b)` or `n^q`.
//! Whatever holds with the generators independent holds for their values too.

use super::polynomial::MAX_VARIABLES;
use super::{Bounded, Budget, Fraction, Poly, Sign, TooLarge};
use crate::symbolic::{Binary, Expr, ExprMap, ExprSet, Graph, Node, Unary};
use num_integer::Integer;
use num_traits::ToPrimitive;

/// Higher roots are kept whole, since expanding them helps no reader.
pub(super) const MAX_ROOT: u8 = 6;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Origin {
    Whole,
    Root(Fraction, u8),
    Logarithm(Fraction),
    Exponential(Fraction),
}

/// It stands for `base^exponent`.
#[derive(Clone, Debug)]
pub(crate) struct Generator {
    pub base: Expr,
    pub exponent: Expr,
    /// Whether it is never negative.
    pub positive: bool,
    pub(super) origin: Origin,
}

pub(crate) struct Algebra<'a> {
    pub graph: &'a mut Graph,
    pub budget: &'a Budget,
    /// The symbols that are assumed positive.
    positive: &'a ExprSet,
    pub(super) generators: Vec<Generator>,
    /// A symbol under a root is a power of its own root, so that `a/sqrt(a)` cancels.
    roots: ExprMap<u8>,
    converted: ExprMap<Fraction>,
    /// Whether a decimal such as 0.3 has been met. If not, no large integer comes from one.
    pub(super) has_decimals: bool,
}

impl<'a> Algebra<'a> {
    /// `subjects` are the expressions that will be converted.
    pub fn new(
        graph: &'a mut Graph,
        budget: &'a Budget,
        positive: &'a ExprSet,
        subjects: &[Expr],
    ) -> Self {
        let mut roots = ExprMap::<u8>::default();
        for expr in graph.reachable(subjects) {
            let (base, order) = match graph.node(expr) {
                Node::Unary(Unary::Sqrt, base) => (base, Some(2)),
                Node::Binary(Binary::Pow, base, exponent) => {
                    (base, graph.as_number(exponent).and_then(|number| number.denom().to_u8()))
                }
                _ => continue,
            };
            let Some(order @ 2..=MAX_ROOT) = order else { continue };
            let is_factor =
                |e| !matches!(graph.node(e), Node::Binary(Binary::Mul | Binary::Div, ..));
            for symbol in graph.reachable_until(&[base], is_factor) {
                if positive.contains(&symbol) {
                    let known = roots.entry(symbol).or_insert(1);
                    *known =
                        Some(known.lcm(&order)).filter(|&all| all <= MAX_ROOT).unwrap_or(*known);
                }
            }
        }
        Algebra {
            graph,
            budget,
            positive,
            generators: vec![],
            roots,
            converted: ExprMap::default(),
            has_decimals: false,
        }
    }

    pub fn generator(&self, variable: usize) -> &Generator {
        &self.generators[variable]
    }

    /// The expression that a variable stands for.
    pub fn meaning(&mut self, variable: usize) -> Expr {
        self.graph.pow(self.generators[variable].base, self.generators[variable].exponent)
    }

    fn variable_for(&mut self, new: Generator) -> Bounded<usize> {
        let is_same = |old: &Generator| {
            (old.base, old.exponent, &old.origin) == (new.base, new.exponent, &new.origin)
        };
        match self.generators.iter().position(is_same) {
            Some(variable) => Ok(variable),
            None if self.generators.len() == MAX_VARIABLES => Err(TooLarge),
            None => {
                self.generators.push(new);
                Ok(self.generators.len() - 1)
            }
        }
    }

    pub(super) fn generated(
        &mut self,
        base: Expr,
        exponent: Expr,
        positive: bool,
        origin: Origin,
    ) -> Bounded<Fraction> {
        Ok(Poly::variable(self.variable_for(Generator { base, exponent, positive, origin })?)
            .into())
    }

    /// The variable for `base^exponent`, which the algebra does not look into.
    pub fn whole(&mut self, base: Expr, exponent: Expr, positive: bool) -> Bounded<usize> {
        self.variable_for(Generator { base, exponent, positive, origin: Origin::Whole })
    }

    /// An expression kept whole, with what is known of its sign.
    pub fn opaque(&mut self, expr: Expr, sign: Sign) -> Bounded<Fraction> {
        match self.graph.node(expr) {
            Node::Number(_) | Node::Symbol(_) => self.convert(expr),
            Node::Unary(Unary::Neg, inner) => {
                Ok(self.opaque(inner, sign.times(Sign::Negative))?.negated())
            }
            _ if sign == Sign::Negative => {
                let size = self.graph.neg(expr);
                Ok(self.generated(size, Expr::ONE, true, Origin::Whole)?.negated())
            }
            _ => self.generated(expr, Expr::ONE, sign == Sign::Positive, Origin::Whole),
        }
    }

    /// From now on, does not look into `expr`, whose sign is known to be `sign`.
    pub fn keep_whole(&mut self, expr: Expr, sign: Sign) -> Bounded<()> {
        let fraction = self.opaque(expr, sign)?;
        self.converted.insert(expr, fraction);
        Ok(())
    }

    pub fn convert(&mut self, root: Expr) -> Bounded<Fraction> {
        let is_choice = |expr| matches!(self.graph.node(expr), Node::If(..));
        for expr in
            self.graph.reachable_until(&[root], |e| self.converted.contains_key(&e) || is_choice(e))
        {
            if !self.converted.contains_key(&expr) {
                self.budget.spend(1)?;
                let fraction = self.convert_node(expr)?;
                self.converted.insert(expr, fraction);
            }
        }
        Ok(self.converted[&root].clone())
    }

    fn convert_node(&mut self, expr: Expr) -> Bounded<Fraction> {
        let budget = self.budget;
        match self.graph.node(expr) {
            Node::Number(_) => {
                let number = self.graph.as_number(expr).ok_or(TooLarge)?;
                self.has_decimals |= number.denom().is_multiple_of(&5.into());
                Ok(number.into())
            }
            Node::Pi => self.opaque(expr, Sign::Positive),
            Node::If(..) => self.opaque(expr, Sign::Unknown),
            Node::Symbol(_) => {
                let order = self.roots.get(&expr).copied().unwrap_or(1);
                let exponent = self.graph.ratio(1, order.into());
                Ok(Poly::power_of(
                    self.whole(expr, exponent, self.positive.contains(&expr))?,
                    order,
                )
                .into())
            }
            Node::Unary(op, a) => self.unary(op, &self.converted[&a].clone()),
            Node::Binary(op, a, b) => {
                let (a, b) = (self.converted[&a].clone(), self.converted[&b].clone());
                match op {
                    Binary::Add => a.plus(&b, budget),
                    Binary::Sub => a.plus(&b.negated(), budget),
                    Binary::Mul => a.times(&b, budget),
                    Binary::Div => a.over(&b, budget),
                    Binary::Pow => match b.as_number() {
                        Some(exponent) => self.power(&a, &exponent),
                        None if a.above.is_zero() || self.sign_of(&a) == Sign::Negative => {
                            self.opaque(expr, Sign::Unknown)
                        }
                        None => {
                            let logarithm = self.logarithm(&a)?;
                            self.exponential(&logarithm.times(&b, budget)?)
                        }
                    },
                    Binary::Min | Binary::Max if self.sign_of(&a) == self.sign_of(&b) => {
                        self.opaque(expr, self.sign_of(&a))
                    }
                    _ => self.opaque(expr, Sign::Unknown),
                }
            }
        }
    }

    fn unary(&mut self, op: Unary, a: &Fraction) -> Bounded<Fraction> {
        let sign = match (op, self.sign_of(a)) {
            (Unary::Neg, _) | (Unary::Abs, Sign::Negative) => return Ok(a.negated()),
            (Unary::Abs, Sign::Positive) => return Ok(a.clone()),
            (Unary::Sqrt, _) => return self.root(a, 2),
            (Unary::Ln, _) => return self.logarithm(a),
            (Unary::Exp, _) => return self.exponential(a),
            (Unary::Abs | Unary::Cosh | Unary::Acos | Unary::Acosh | Unary::Erfc, _)
            | (Unary::Gamma, Sign::Positive) => Sign::Positive,
            (
                Unary::Tanh
                | Unary::Sinh
                | Unary::Atan
                | Unary::Asin
                | Unary::Asinh
                | Unary::Atanh
                | Unary::Erf
                | Unary::Sign,
                sign,
            ) => sign,
            _ => Sign::Unknown,
        };
        let argument = self.formula(a)?;
        let call = self.graph.unary(op, argument);
        self.opaque(call, sign)
    }

    /// The same value, with `sqrt(a)^2` written as `a`.
    pub fn reduced(&self, poly: &Poly) -> Bounded<Fraction> {
        let mut result = Fraction::from(poly.clone());
        for (variable, generator) in self.generators.iter().enumerate().rev() {
            let Origin::Root(radicand, order) = &generator.origin else { continue };
            if result.above.degree(variable) < usize::from(*order) {
                continue;
            }
            let mut sum = Fraction::integer(0);
            for (coefficient, power) in result.above.coefficients(variable).into_iter().zip(0_u8..)
            {
                let rest =
                    coefficient.times(&Poly::power_of(variable, power % order), self.budget)?;
                let part = radicand
                    .power((power / order).into(), self.budget)?
                    .times(&rest.into(), self.budget)?;
                sum = sum.plus(&part, self.budget)?;
            }
            result = sum.over(&result.below.into(), self.budget)?;
        }
        Ok(result)
    }

    pub fn vanishes(&self, poly: &Poly) -> Bounded<bool> {
        Ok(self.reduced(poly)?.above.is_zero())
    }

    /// `poly` with fewer terms, if adding multiples of `relation`, which is zero, can do that.
    pub fn shortened(&self, poly: &Poly, relation: &Poly) -> Bounded<Poly> {
        let mut best = poly.clone();
        loop {
            let start = best.clone();
            for term in start.terms() {
                for divisor in relation.terms() {
                    let Some(multiple) =
                        Poly::from(term.clone()).divided(&divisor.clone().into(), self.budget)?
                    else {
                        continue;
                    };
                    self.budget.spend(start.weight())?;
                    let candidate = start.minus(&relation.times(&multiple, self.budget)?);
                    if candidate.term_count() < best.term_count() {
                        best = candidate;
                    }
                }
            }
            if best == start {
                return Ok(best);
            }
        }
    }
}
