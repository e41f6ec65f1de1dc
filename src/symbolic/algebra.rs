//! Exact algebra on expressions: they become rational functions of generators.
//!
//! A generator is a symbol, or something not rational in symbols, such as `sqrt(a + b)` or `n^q`.
//! Whatever holds with the generators independent holds for their values too.

use super::polynomial::MAX_VARIABLES;
use super::{
    Binary, Bounded, Budget, Expr, ExprMap, ExprSet, Fraction, Graph, Monomial, Node, Poly,
};
use super::{Sign, TooLarge, Unary};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};

/// Higher powers and roots are kept whole, since expanding them helps no reader.
const MAX_EXPANDED_POWER: i32 = 24;
const MAX_ROOT: u8 = 6;
/// Small square factors come out of a root, as in `sqrt(8) = 2*sqrt(2)`.
const SMALL_PRIMES: [u32; 6] = [2, 3, 5, 7, 11, 13];

#[derive(Clone, Debug, PartialEq)]
enum Origin {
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
    origin: Origin,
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

    fn generated(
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
            Node::Number(_) => Ok(self.graph.as_number(expr).ok_or(TooLarge)?.into()),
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
            (Unary::Abs | Unary::Cosh | Unary::Acos, _) => Sign::Positive,
            (
                Unary::Tanh | Unary::Sinh | Unary::Atan | Unary::Asin | Unary::Erf | Unary::Sign,
                sign,
            ) => sign,
            _ => Sign::Unknown,
        };
        let argument = self.formula(a)?;
        let call = self.graph.unary(op, argument);
        self.opaque(call, sign)
    }

    fn power(&mut self, base: &Fraction, exponent: &BigRational) -> Bounded<Fraction> {
        let count = exponent
            .numer()
            .to_i32()
            .filter(|count| count.unsigned_abs() <= MAX_EXPANDED_POWER as u32);
        if let (Some(count), Some(order @ 1..=MAX_ROOT)) = (count, exponent.denom().to_u8()) {
            return self.root(base, order)?.power(count, self.budget);
        }
        // The whole part is split off, so that a power and its derivative share a generator.
        let whole = exponent
            .floor()
            .to_i32()
            .filter(|whole| whole.unsigned_abs() <= MAX_EXPANDED_POWER as u32)
            .unwrap_or(0);
        let (formula, rest) =
            (self.formula(base)?, self.graph.number(exponent - BigInt::from(whole)));
        let positive = !exponent.is_integer() || self.sign_of(base) == Sign::Positive;
        self.generated(formula, rest, positive, Origin::Whole)?
            .times(&base.power(whole, self.budget)?, self.budget)
    }

    /// Splits `poly` into `outside^order * inside`, where `outside` is positive.
    fn split_power(&self, poly: &Poly, order: u8) -> Bounded<[Poly; 2]> {
        let factored = poly.factored(self.budget)?;
        let mut scale = factored.scale.abs().nth_root(order.into());
        if scale.pow(order.into()) != factored.scale.abs() {
            scale = BigInt::one();
            for prime in SMALL_PRIMES {
                while factored.scale.is_multiple_of(&BigInt::pow(&(&scale * prime), order.into())) {
                    scale *= prime;
                }
            }
        }
        let mut outside = Poly::constant(scale);
        for (factor, count) in factored.factors.iter().filter(|f| self.sign(&f.0) == Sign::Positive)
        {
            outside = outside
                .times(&factor.power(count / usize::from(order), self.budget)?, self.budget)?;
        }
        let inside = poly.without(&outside.power(order.into(), self.budget)?, self.budget)?;
        Ok([outside, inside])
    }

    /// The root that is not negative.
    pub fn root(&mut self, radicand: &Fraction, order: u8) -> Bounded<Fraction> {
        if order == 1 || radicand.above.is_zero() {
            return Ok(radicand.clone());
        }
        let [above, inside_above] = self.split_power(&radicand.above, order)?;
        let [below, inside_below] = self.split_power(&radicand.below, order)?;
        let (outside, inside) =
            (Fraction { above, below }, Fraction { above: inside_above, below: inside_below });
        if inside == Fraction::integer(1) {
            return Ok(outside);
        }
        let (base, exponent) = (self.formula(&inside)?, self.graph.ratio(1, order.into()));
        self.generated(base, exponent, true, Origin::Root(inside, order))?
            .times(&outside, self.budget)
    }

    fn plain_logarithm(&mut self, argument: Fraction) -> Bounded<Fraction> {
        if argument.above.is_one() && argument.below.is_one() {
            return Ok(Fraction::integer(0));
        }
        if argument.above.is_one() {
            return Ok(self.plain_logarithm(argument.below.into())?.negated());
        }
        let formula = self.formula(&argument)?;
        let call = self.graph.unary(Unary::Ln, formula);
        let exceeds_one =
            self.sign(&argument.above.minus(&argument.below)).times(self.sign(&argument.below));
        self.generated(call, Expr::ONE, exceeds_one == Sign::Positive, Origin::Logarithm(argument))
    }

    /// Positive factors get logarithms of their own, so that `(a/b)^n` is `a^n/b^n`.
    fn logarithm(&mut self, argument: &Fraction) -> Bounded<Fraction> {
        let (mut total, mut rest, budget) = (Fraction::integer(0), argument.clone(), self.budget);
        for (poly, direction) in [(&argument.above, 1), (&argument.below, -1)] {
            let (monomial, scale) = poly.split_content().0;
            let mut parts = vec![(Fraction::from(Poly::constant(scale.abs())), 1, None)];
            for (variable, power) in
                monomial.powers().filter(|power| self.generators[power.0].positive)
            {
                parts.push((Poly::variable(variable).into(), i32::from(power), Some(variable)));
            }
            for (part, power, variable) in parts {
                let logarithm =
                    match variable.map(|variable| self.generators[variable].origin.clone()) {
                        Some(Origin::Exponential(exponent)) => exponent,
                        Some(Origin::Root(radicand, order)) => self
                            .logarithm(&radicand)?
                            .over(&Fraction::integer(order.into()), budget)?,
                        _ => self.plain_logarithm(part.clone())?,
                    };
                total = total.plus(
                    &logarithm.times(&Fraction::integer((direction * power).into()), budget)?,
                    budget,
                )?;
                rest = rest.over(&part.power(direction * power, budget)?, budget)?;
            }
        }
        total.plus(&self.plain_logarithm(rest)?, budget)
    }

    /// The one logarithm that a monomial holds to the first power, with its argument.
    fn logarithm_in(&self, monomial: Monomial) -> Option<(usize, Fraction)> {
        let mut found = monomial.powers().filter_map(|(variable, power)| {
            match &self.generators[variable].origin {
                Origin::Logarithm(argument) if power == 1 => Some((variable, argument.clone())),
                _ => None,
            }
        });
        found.next().filter(|_| found.next().is_none())
    }

    /// Each term with a logarithm becomes a power. The others stay together, lest a part overflow.
    fn exponential(&mut self, exponent: &Fraction) -> Bounded<Fraction> {
        let (mut product, mut others, budget) = (Fraction::integer(1), Vec::new(), self.budget);
        for term in exponent.above.terms() {
            let part = Fraction::new(&term.clone().into(), &exponent.below, budget)?;
            let Some((variable, base)) = self.logarithm_in(part.above.degrees()) else {
                others.push(term.clone());
                continue;
            };
            let power = part.over(&Poly::variable(variable).into(), budget)?;
            let factor = if let Some(number) = power.as_number() {
                self.power(&base, &number)?
            } else {
                let scale = power.above.split_content().0.1;
                let count = scale
                    .to_i32()
                    .filter(|count| count.unsigned_abs() <= MAX_ROOT.into())
                    .unwrap_or(1);
                let [power, part] =
                    [power, part].map(|f| f.over(&Fraction::integer(count.into()), budget));
                let (formula, raised) = (self.formula(&base)?, self.formula(&power?)?);
                let positive = self.sign_of(&base) == Sign::Positive;
                self.generated(formula, raised, positive, Origin::Exponential(part?))?
                    .power(count, budget)?
            };
            product = product.times(&factor, budget)?;
        }
        let rest = Fraction::new(&others.into_iter().collect(), &exponent.below, budget)?;
        let opposite = Origin::Exponential(rest.negated());
        match self.generators.iter().position(|generator| generator.origin == opposite) {
            _ if rest.above.is_zero() => Ok(product),
            Some(variable) => product.over(&Poly::variable(variable).into(), budget),
            None => {
                let formula = self.formula(&rest)?;
                let call = self.graph.unary(Unary::Exp, formula);
                product.times(
                    &self.generated(call, Expr::ONE, true, Origin::Exponential(rest))?,
                    budget,
                )
            }
        }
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
