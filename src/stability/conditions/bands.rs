//! When a cubic or quartic in k², whose end coefficients are positive, stays positive between.

use super::clauses::{Band, Workbench};
use super::condition::{Comparison, Condition, Part, Waves};
use crate::symbolic::{Binary, Bounded, Expr, Graph, Unary};

/// Longer coefficients, in symbols all together, make a rule that not even a program wants.
const MAX_SIZES: [usize; 2] = [3000, 600];
/// A cubic's rule is printed if they are no longer than this.
const MAX_SHOWN_SIZE: usize = 260;

/// A sum of terms, each a multiple of powers of the coefficients.
fn form(graph: &mut Graph, coefficients: &[Expr], terms: &[(i64, &[i64])]) -> Expr {
    terms.iter().fold(Expr::ZERO, |sum, &(multiple, powers)| {
        let mut term = graph.integer(multiple.abs());
        for (&base, &power) in coefficients.iter().zip(powers) {
            let power = graph.integer(power);
            let factor = graph.pow(base, power);
            term = graph.mul(term, factor);
        }
        if multiple < 0 { graph.sub(sum, term) } else { graph.add(sum, term) }
    })
}

fn not_negative(left: Expr) -> Comparison {
    Comparison { left, is_at_least: true, right: Expr::ZERO }
}

/// Two roots are complex, so that the third is negative.
pub(super) fn cubic(graph: &mut Graph, c: &[Expr]) -> Vec<Comparison> {
    let left = form(graph, c, &[(4, &[1, 0, 3]), (4, &[0, 3, 0, 1]), (27, &[2, 0, 0, 2])]);
    let right = form(graph, c, &[(1, &[0, 2, 2]), (18, &[1, 1, 1, 1])]);
    vec![Comparison { left, is_at_least: true, right }]
}

/// Two roots are complex and the other two negative, or all four are complex.
fn quartic(graph: &mut Graph, c: &[Expr]) -> Vec<Comparison> {
    let i = form(graph, c, &[(1, &[0, 0, 2]), (-3, &[0, 1, 0, 1]), (12, &[1, 0, 0, 0, 1])]);
    #[rustfmt::skip]
    let j = form(graph, c, &[
        (2, &[0, 0, 3]), (-9, &[0, 1, 1, 1]), (27, &[1, 0, 0, 2]), (27, &[0, 2, 0, 0, 1]),
        (-72, &[1, 0, 1, 0, 1]),
    ]);
    let discriminant = form(graph, &[i, j], &[(4, &[3]), (-1, &[0, 2])]);
    // With two real roots, this has the opposite sign to theirs.
    let [low, high] = [c[1], c[3]].map(|odd| graph.unary(Unary::Abs, odd));
    let parts = [c[0], c[1], low, c[3], high, c[4]];
    let side = form(graph, &parts, &[(1, &[1, 0, 0, 1, 1]), (1, &[0, 1, 1, 0, 0, 1])]);
    // With a positive discriminant, the roots are all real only if both of these are negative.
    let p = form(graph, c, &[(8, &[0, 0, 1, 0, 1]), (-3, &[0, 0, 0, 2])]);
    #[rustfmt::skip]
    let d = form(graph, c, &[
        (64, &[1, 0, 0, 0, 3]), (-16, &[0, 0, 2, 0, 2]), (16, &[0, 0, 1, 2, 1]),
        (-16, &[0, 1, 0, 1, 2]), (-3, &[0, 0, 0, 4]),
    ]);
    let (opposite, either) = (graph.neg(discriminant), graph.binary(Binary::Max, p, d));
    [(opposite, side), (discriminant, either)]
        .map(|(a, b)| not_negative(graph.binary(Binary::Min, a, b)))
        .into()
}

impl Workbench<'_> {
    /// The condition in the coefficients, which are named and never multiplied together.
    /// `None` if they are too long.
    pub fn band_condition(&mut self, band: &Band) -> Bounded<Option<Condition>> {
        let is_cubic = band.coefficients.len() == 4;
        let limit = MAX_SIZES[usize::from(!is_cubic)];
        if band.coefficients.iter().map(|c| c.term_count()).sum::<usize>() > limit / 2 {
            return Ok(None);
        }
        let formulas = band.coefficients.iter().map(|c| self.algebra.formula(&c.clone().into()));
        let c: Vec<Expr> = formulas.collect::<Bounded<_>>()?;
        let wave = self.algebra.meaning(self.wave);
        let graph = &mut *self.algebra.graph;
        let size = graph.printed_size(&c);
        let middles = band.doubtful.iter().map(|&index| c[index]);
        let least = middles.reduce(|a, b| graph.binary(Binary::Min, a, b));
        let mut shown = Vec::from_iter(least.map(not_negative));
        shown.extend(if is_cubic { cubic(graph, &c) } else { quartic(graph, &c) });
        let terms = (0..).zip(&c).map(|(i, &c)| form(graph, &[c, wave], &[(1, &[1, 2 * i])]));
        let terms: Vec<Expr> = terms.collect();
        let condition = Condition {
            any_of: shown.iter().map(|comparison| comparison.margin(graph)).collect(),
            shown,
            parts: (0..)
                .zip(&c)
                .map(|(number, &value)| Part { value, stem: "c", number })
                .collect(),
            polynomial: Some(graph.sum(terms)),
            is_impossible: false,
            is_given: false,
            is_implied: !is_cubic || size > MAX_SHOWN_SIZE,
            onset: band.onset,
            waves: Waves::Band,
        };
        Ok((size <= limit).then_some(condition))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rules_agree_with_the_roots_that_the_polynomial_was_made_from() {
        let (mut graph, mut random) = (Graph::default(), fastrand::Rng::with_seed(3));
        let symbols = [(); 5].map(|()| graph.symbol("c"));
        let rules = [cubic(&mut graph, &symbols[..4]), quartic(&mut graph, &symbols)];
        let rules = rules.map(|rule| Vec::from_iter(rule.iter().map(|c| c.margin(&mut graph))));
        for round in 0..2000 {
            let mut size = || 10_f64.powf(2.0 * random.f64() - 1.0);
            let [scale, a, b, c, d] = [(); 5].map(|()| size());
            // A quadratic with a positive constant has positive roots if its slope is steep enough.
            let (first, mut dips) = ([a * a, b - 5.0, 1.0], b - 5.0 < -2.0 * a);
            let second = if round % 2 == 0 { vec![c, 1.0] } else { vec![c * c, d - 5.0, 1.0] };
            let is_quartic = second.len() == 3;
            dips |= is_quartic && d - 5.0 < -2.0 * c;
            let mut product = vec![0.0; second.len() + 2];
            for (i, j) in (0..3).flat_map(|i| (0..second.len()).map(move |j| (i, j))) {
                product[i + j] += scale * first[i] * second[j];
            }
            let values = symbols.into_iter().zip(product.iter().copied()).collect();
            let margins = graph.evaluate_all(&rules[usize::from(is_quartic)], &values);
            let holds = product.iter().all(|&c| c >= 0.0) || margins.iter().any(|&m| m >= 0.0);
            assert_eq!(holds, !dips, "{product:?}");
        }
    }
}
