//! Rewrites an expression for a reader, without changing its value.
//!
//! Like terms and like factors are collected, and nothing is multiplied out. So a derivative keeps
//! the brackets that the modeller wrote, at a cost in proportion to its size.

use super::{Binary, Expr, ExprMap, Graph, Node, Unary};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// A sum or product of more parts, or a higher power, is kept as it is.
const MAX_PARTS: usize = 32;
/// So is one whose coefficient needs more bits than any floating-point number.
const MAX_SCALE_BITS: u64 = 2048;
/// A larger denominator comes from a decimal in the model, and reads better as one again.
const MAX_DIVISOR: u32 = 12;

/// A number times whole powers of different bases, in the order written.
#[derive(Clone)]
struct Product {
    scale: BigRational,
    powers: Vec<(Expr, i32)>,
}

impl Product {
    fn number(scale: BigRational) -> Product {
        Product { scale, powers: Vec::new() }
    }

    fn of(base: Expr) -> Product {
        Product { scale: BigRational::one(), powers: vec![(base, 1)] }
    }

    fn exponent(&self, base: Expr) -> i32 {
        self.powers.iter().find(|power| power.0 == base).map_or(0, |power| power.1)
    }

    /// `self*other^count`. `other` is not zero.
    fn times(mut self, other: &Product, count: i32) -> Product {
        self.scale *= other.scale.pow(count);
        for &(base, exponent) in &other.powers {
            match self.powers.iter_mut().find(|power| power.0 == base) {
                Some(power) => power.1 += exponent * count,
                None => self.powers.push((base, exponent * count)),
            }
        }
        self.powers.retain(|power| power.1 != 0);
        self
    }

    fn is_like(&self, other: &Product) -> bool {
        self.powers.len() == other.powers.len()
            && self.powers.iter().all(|power| other.powers.contains(power))
    }

    fn is_small(&self) -> bool {
        self.powers.len() <= MAX_PARTS
            && self.powers.iter().all(|power| power.1.unsigned_abs() as usize <= MAX_PARTS)
            && self.scale.numer().bits() + self.scale.denom().bits() <= MAX_SCALE_BITS
    }
}

fn negated(terms: &[Product]) -> impl Iterator<Item = Product> {
    terms.iter().map(|term| Product { scale: -&term.scale, ..term.clone() })
}

fn collected(terms: impl IntoIterator<Item = Product>) -> Vec<Product> {
    let mut sum: Vec<Product> = Vec::new();
    for term in terms {
        match sum.iter_mut().find(|known| known.is_like(&term)) {
            Some(known) => known.scale += term.scale,
            None => sum.push(term),
        }
    }
    sum.retain(|term| !term.scale.is_zero());
    sum
}

/// What every term has as a factor; with `every_divisor`, over their common denominator.
fn common_factor(terms: &[Product], every_divisor: bool) -> Product {
    let mut common = Product::number(BigRational::one());
    if terms.iter().all(|term| term.scale.abs() == terms[0].scale.abs()) {
        common.scale = terms[0].scale.abs();
    }
    if terms.iter().all(|term| term.scale.is_negative()) {
        common.scale = -common.scale;
    }
    for &(base, _) in terms.iter().flat_map(|term| &term.powers) {
        let exponents = terms.iter().map(|term| term.exponent(base));
        let [low, high] = [exponents.clone().min(), exponents.max()].map(Option::unwrap_or_default);
        let shared = if low > 0 || every_divisor { low } else { high.min(0) };
        if shared != 0 && common.exponent(base) == 0 {
            common.powers.push((base, shared));
        }
    }
    common
}

struct Tidier<'a> {
    graph: &'a mut Graph,
    /// The terms of each expression met, and of each sum that has been made a base.
    terms: ExprMap<Vec<Product>>,
}

impl Tidier<'_> {
    fn visit(&mut self, expr: Expr) {
        let terms = match self.graph.node(expr) {
            Node::Number(_) => {
                self.graph.as_number(expr).map(|n| collected([Product::number(n.clone())]))
            }
            Node::Unary(Unary::Neg, a) => Some(negated(&self.terms[&a]).collect()),
            Node::Binary(op, a, b) => self.combined(op, a, b),
            _ => None,
        };
        let is_small =
            |terms: &Vec<Product>| terms.len() <= MAX_PARTS && terms.iter().all(Product::is_small);
        let terms = terms.filter(is_small).unwrap_or_else(|| {
            let operands = self.graph.node(expr).operands();
            let written: ExprMap<Expr> =
                operands.map(|a| (a, self.graph.write_sum(&self.terms[&a]))).collect();
            vec![Product::of(self.graph.rebuild(expr, |a| written[&a]))]
        });
        self.terms.insert(expr, terms);
    }

    fn combined(&mut self, op: Binary, a: Expr, b: Expr) -> Option<Vec<Product>> {
        let (first, second) = (self.terms[&a].iter().cloned(), &self.terms[&b]);
        let product = match op {
            Binary::Add => return Some(collected(first.chain(second.iter().cloned()))),
            Binary::Sub => return Some(collected(first.chain(negated(second)))),
            Binary::Mul if first.len() == 0 || second.is_empty() => return Some(Vec::new()),
            Binary::Mul => self.factored(a)?.times(&self.factored(b)?, 1),
            Binary::Div => self.factored(a)?.times(&self.factored(b)?, -1),
            Binary::Pow => {
                let count = self.graph.as_number(b).filter(|count| count.is_integer())?.to_i32();
                let count = count.filter(|count| count.unsigned_abs() as usize <= MAX_PARTS)?;
                Product::number(BigRational::one()).times(&self.factored(a)?, count)
            }
            _ => return None,
        };
        Some(vec![product])
    }

    /// An expression as one product, or `None` if it is zero.
    fn factored(&mut self, expr: Expr) -> Option<Product> {
        let terms = &self.closed(self.terms[&expr].clone());
        if terms.len() < 2 {
            return terms.first().cloned();
        }
        let [plain, joined] = [false, true].map(|every_divisor| {
            let common = common_factor(terms, every_divisor);
            let rest = terms.iter().flat_map(|term| self.opened(term.clone().times(&common, -1)));
            (collected(rest), common)
        });
        // A common denominator is worth having where terms cancel: 1 - c/(a + c) is a/(a + c).
        let (rest, common) = if joined.0.len() < plain.0.len() { joined } else { plain };
        if rest.len() < 2 {
            return Some(common.times(rest.first()?, 1));
        }
        let base = self.graph.write_sum(&rest);
        self.terms.entry(base).or_insert(rest);
        Some(common.times(&Product::of(base), 1))
    }

    /// Puts brackets round the terms that make up a sum which another term has as a factor.
    fn closed(&self, mut terms: Vec<Product>) -> Vec<Product> {
        let bases: Vec<_> = terms.iter().flat_map(|term| &term.powers).copied().collect();
        for (base, _) in bases.into_iter().filter(|power| power.1 > 0) {
            let Some(inside) = self.terms.get(&base).filter(|inside| inside.len() > 1) else {
                continue;
            };
            let without = collected(terms.iter().cloned().chain(negated(inside)));
            if without.len() + inside.len() == terms.len() {
                terms = collected([Product::of(base)].into_iter().chain(without));
            }
        }
        terms
    }

    /// The terms of a product that is only a sum in brackets, with a sign.
    fn opened(&self, product: Product) -> Vec<Product> {
        let inside = match product.powers[..] {
            [(base, 1)] if product.scale.abs().is_one() => self.terms.get(&base),
            _ => None,
        };
        match inside {
            Some(terms) if product.scale.is_negative() => negated(terms).collect(),
            Some(terms) => terms.clone(),
            None => vec![product],
        }
    }
}

impl Graph {
    /// Whether a product or quotient starts with a minus, and what it is without that.
    pub fn without_sign(&mut self, expr: Expr) -> (bool, Expr) {
        let (mut later, mut first, mut is_negative) = (Vec::new(), expr, false);
        loop {
            match self.node(first) {
                Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
                    later.push((op, b));
                    first = a;
                }
                Node::Unary(Unary::Neg, inner) => (first, is_negative) = (inner, !is_negative),
                _ => break,
            }
        }
        if self.as_number(first).is_some_and(Signed::is_negative) {
            (first, is_negative) = (self.neg(first), !is_negative);
        }
        (is_negative, later.into_iter().rfold(first, |a, (op, b)| self.binary(op, a, b)))
    }

    /// The same value wherever `root` has one, with like terms and factors collected.
    pub fn tidied(&mut self, root: Expr) -> Expr {
        let order = self.reachable(&[root]);
        let mut tidier = Tidier { graph: self, terms: ExprMap::default() };
        order.into_iter().for_each(|expr| tidier.visit(expr));
        tidier.graph.write_sum(&tidier.terms[&root])
    }

    fn write_sum(&mut self, terms: &[Product]) -> Expr {
        terms.iter().fold(Expr::ZERO, |total, term| match term.scale.is_negative() {
            true if total != Expr::ZERO => {
                let size = self.write_product(-&term.scale, &term.powers);
                self.sub(total, size)
            }
            _ => {
                let whole = self.write_product(term.scale.clone(), &term.powers);
                self.add(total, whole)
            }
        })
    }

    fn write_product(&mut self, scale: BigRational, powers: &[(Expr, i32)]) -> Expr {
        let is_plain = !powers.is_empty() && *scale.denom() <= MAX_DIVISOR.into();
        let divisor = if is_plain { scale.denom().clone() } else { One::one() };
        let mut sides = [self.number(scale * &divisor), self.number(divisor.into())];
        let mut powers = powers.to_vec();
        // Names come before functions and brackets.
        powers.sort_by_key(|power| self.node(power.0).operands().next().is_some());
        for (base, exponent) in powers {
            let (side, size) = (usize::from(exponent < 0), self.integer(exponent.abs().into()));
            let factor = self.pow(base, size);
            sides[side] = self.mul(sides[side], factor);
        }
        self.div(sides[0], sides[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slope_of_a_saturating_rate_is_the_textbook_one() {
        let mut graph = Graph::default();
        let ([k, a, c], two) = (["k", "a", "c"].map(|name| graph.symbol(name)), graph.integer(2));
        let square = graph.pow(c, two);
        for (power, expected) in [(c, "k*a/(a + c)^2"), (square, "2*k*c*a/(a + c^2)^2")] {
            let (above, below) = (graph.mul(k, power), graph.add(a, power));
            let rate = graph.div(above, below);
            let slope = graph.derivative(rate, c);
            let slope = graph.tidied(slope);
            assert_eq!(graph.text(slope), expected);
        }
    }

    #[test]
    fn tidying_keeps_the_value_of_random_expressions() {
        use Binary::*;
        let (mut random, mut compared) = (fastrand::Rng::with_seed(5), 0);
        for _ in 0..3000 {
            let mut graph = Graph::default();
            let mut pool = vec![graph.symbol("a"), graph.symbol("b"), graph.symbol("c")];
            let values = pool.iter().copied().zip([0.737, -1.319, 2.173]).collect();
            let numbers = [(1, 1), (2, 1), (-1, 2), (-3, 1)].map(|(a, b)| graph.ratio(a, b));
            pool.extend(numbers);
            for _ in 0..12 {
                let [a, b] = [(); 2].map(|()| pool[random.usize(..pool.len())]);
                pool.push(match random.usize(..11) {
                    0 => graph.neg(a),
                    1 => graph.unary(Unary::Sin, a),
                    2 => graph.pow(a, numbers[random.usize(..4)]),
                    op => graph.binary([Add, Sub, Mul, Div][op % 4], a, b),
                });
            }
            let last = pool[pool.len() - 1];
            for root in [last, graph.derivative(last, pool[0])] {
                // Where parts cancel to round-off, neither form has digits to compare.
                let parts = graph.evaluate_all(&graph.reachable(&[root]), &values);
                if parts.iter().all(|part| (1e-4..1e4).contains(&part.abs())) {
                    let tidy = graph.tidied(root);
                    let [before, after] = [root, tidy].map(|expr| graph.evaluate(expr, &values));
                    let texts = [root, tidy].map(|expr| graph.text(expr));
                    assert!((after - before).abs() < 1e-7 * before.abs(), "{texts:?}");
                    compared += 1;
                }
            }
        }
        assert!(compared > 3000, "{compared}");
    }
}
